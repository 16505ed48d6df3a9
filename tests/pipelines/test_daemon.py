"""The real web server and daemon, started as a desk starts them."""

import os
import re
import sys

import pandas as pd

from tests.killing import Entering, killed_at
from tests.pipelines.browsing import LOCATION, offline, serving
from tests.support import (
    BIN,
    ROOT,
    cli,
    command,
    eventually,
    two_stocks,
)


def test_dropping_in_a_days_prices_publishes_it_and_a_refusal_raises_the_alarm(tmp_path):
    data, home = two_stocks(tmp_path / "data", [100, 110]), tmp_path / "a$home?"
    (data / "prices").mkdir()
    (data / "prices.parquet").rename(data / "prices/history.parquet")
    cli("run", "--data", data, "--home", home, dagster=True)
    # Dagster still has this run as started, and only one run may go at a time.
    killed_at(Entering("indexsmith.operations.run.stage_input"), "run", "--data", data, "--home", home, dagster=True)

    alert = f"{sys.executable} -c \"import sys; open(sys.argv[1], 'w').write(sys.stdin.read())\" {tmp_path / 'alert'}"
    env = os.environ | {"INDEXSMITH_ON_FAILURE": alert}
    with serving(command("ui", "--data", data, "--home", home, "--strict"), tmp_path / "log", env=env):
        (data / "prices/new.csv").write_text("date,security_id,close\n2025-03-05,A,120\n2025-03-05,B,100\n")
        eventually((home / "published/2025-03-05").exists)
        assert pd.read_csv(home / "published/2025-03-05/T/levels.csv")["level"].round(6).tolist() == [1100] * 3

        (data / "prices/next.csv").write_text("date,security_id,close\n2025-03-06,A,60\n2025-03-06,B,100\n")
        eventually(lambda: (tmp_path / "alert").exists() and "A 2025-03-06" in (tmp_path / "alert").read_text())
    assert "--strict is set" in (home / "failures.log").read_text()
    said = (tmp_path / "log").read_text()
    assert "--strict is set" in said
    assert not re.search("Stack Trace|Traceback", said), said


def test_dagster_dev_works_from_the_workspace_file(tmp_path, page):
    (tmp_path / "dagster").mkdir()
    (tmp_path / "dagster/dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    env = os.environ | {"INDEXSMITH_HOME": str(tmp_path), "DAGSTER_HOME": str(tmp_path / "dagster")}
    offline(page)
    with serving([BIN / "dagster", "dev", "--host", "127.0.0.1"], tmp_path / "log", cwd=ROOT, env=env) as address:
        page.goto(f"{address}/{LOCATION}/asset-groups/laggard")
        page.get_by_text("index_shares", exact=True).first.wait_for()
