"""The real web server and daemon, started as a desk starts them."""

import os
import re
import shutil
import signal
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress

import dagster as dg
import duckdb
import pandas as pd
import psutil

from tests.support import (
    BIN,
    ROOT,
    assert_same_tables,
    cli,
    command,
    contract_tables,
    eventually,
    free_port,
    query,
    two_stocks,
)

LOCATION = "locations/indexsmith.pipelines.definitions"


@contextmanager
def serving(start, log, **options):
    port = free_port()

    def answers():
        assert server.poll() is None, log.read_text()
        with suppress(OSError):
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://127.0.0.1:{port}/server_info"
            )

    with log.open("w") as output:
        server = subprocess.Popen([*start, "--port", str(port)], stdout=output, stderr=output, **options)
    try:
        eventually(answers).close()
        yield f"http://127.0.0.1:{port}"
    finally:
        family = psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
        server.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            server.wait(30)
        for process in [*family, server]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def instance_of(home):
    return dg.DagsterInstance.from_config(str(home / "dagster"))


def offline(page):
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
    page.set_default_timeout(120_000)


def test_dropping_in_a_days_prices_publishes_it_and_a_bad_file_raises_the_alarm(tmp_path):
    data, home = two_stocks(tmp_path / "data", [100, 110]), tmp_path / "home"
    (data / "prices").mkdir()
    (data / "prices.parquet").rename(data / "prices/history.parquet")
    cli("run", "--data", data, "--home", home)
    with subprocess.Popen(command("run", "--data", data, "--home", home), stderr=subprocess.PIPE, text=True) as killed:
        next(line for line in killed.stderr if line.startswith("Storing"))
        killed.kill()  # Dagster still has it as started, and only one run may go at a time.

    alert = f"{sys.executable} -c \"import sys; open(sys.argv[1], 'w').write(input())\" {tmp_path / 'alert'}"
    env = os.environ | {"INDEXSMITH_ON_FAILURE": alert}
    with serving(command("ui", "--data", data, "--home", home), tmp_path / "log", env=env):
        (data / "prices/new.csv").write_text("date,security_id,close\n2025-03-05,A,120\n2025-03-05,B,100\n")
        eventually((home / "published/2025-03-05").exists)
        assert pd.read_csv(home / "published/2025-03-05/T/levels.csv")["level"].round(6).tolist() == [1100] * 3

        (data / "prices/next.csv").write_text("date,security_id,close\n2025-03-06,A,abc\n")
        eventually(lambda: (tmp_path / "alert").exists() and "next.csv, row 2" in (tmp_path / "alert").read_text())
    assert "next.csv, row 2" in (home / "failures.log").read_text()


def test_the_ui_shows_the_graph_the_run_and_the_schedules_and_backfills(small_home, tmp_path, page):
    home = shutil.copytree(small_home, tmp_path / "home")
    with duckdb.connect(home / "warehouse.duckdb") as db:  # Only a real recalculation brings these back.
        for table in ("work.eligibility", "work.index_shares", "work.levels", "review_weights"):
            db.execute(f"DELETE FROM {table} WHERE index_id = 'NQ7HANDL'")
    offline(page)
    with serving(command("ui", "--home", home), tmp_path / "log") as address, instance_of(home) as instance:
        page.goto(f"{address}/runs")
        page.get_by_text(query(home, "FROM runs")["run_id"][0][:8]).wait_for()
        page.get_by_text("Success", exact=True).wait_for()
        page.goto(f"{address}/automation")
        for name in ("daily_close", "dog_switch", "handl_rebalance"):
            page.get_by_text(name, exact=True).wait_for()

        page.goto(f"{address}/{LOCATION}/asset-groups/handl")
        for stage in ("eligibility", "scores", "selection", "weights", "index_shares", "levels"):
            page.get_by_text(stage, exact=True).first.wait_for()
        page.goto(f'{address}/asset-groups/group:"handl" or group:"publication"')
        page.get_by_role("button", name=re.compile("Materialize (all|selected)")).click()
        page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
        page.get_by_role("dialog").get_by_role("button", name=re.compile("Launch")).click()
        [backfill] = eventually(
            lambda: [each for each in instance.get_backfills() if each.status.value != "REQUESTED"], 600
        )
    assert backfill.status.value == "COMPLETED_SUCCESS"
    assert_same_tables(contract_tables(home), contract_tables(small_home))


def test_dagster_dev_works_from_the_workspace_file(tmp_path, page):
    (tmp_path / "dagster").mkdir()
    (tmp_path / "dagster/dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    env = os.environ | {"INDEXSMITH_HOME": str(tmp_path), "DAGSTER_HOME": str(tmp_path / "dagster")}
    offline(page)
    with serving([BIN / "dagster", "dev", "--host", "127.0.0.1"], tmp_path / "log", cwd=ROOT, env=env) as address:
        page.goto(f"{address}/{LOCATION}/asset-groups/laggard")
        page.get_by_text("index_shares", exact=True).first.wait_for()
