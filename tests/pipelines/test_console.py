"""An analyst's day in the browser, from an empty home to an approval."""

import os
import re
import shutil
import subprocess
from urllib.parse import quote

import dagster as dg
import pandas as pd

from indexsmith.pipelines.instance import prepare_instance
from indexsmith.warehouse.home import Home
from tests.pipelines.browsing import LOCATION, offline, serving
from tests.support import BIN, BUILT_IN, calculated, cli, command, eventually, free_port, query, write_market

LAGGARD = "NQFFLUSM"


def without_the_sensor(home, env):
    """It would fill an empty home before any button could be pressed."""
    env = env | {"INDEXSMITH_HOME": str(home), "DAGSTER_HOME": str(prepare_instance(Home(home)))}
    stop = ["sensor", "stop", "input_files_changed", "-m", "indexsmith.pipelines.definitions"]
    subprocess.run([BIN / "dagster", *stop], env=env, cwd=home, check=True, capture_output=True)
    return dg.DagsterInstance.from_config(env["DAGSTER_HOME"])


def row_with(page, text):
    return page.get_by_role("row").filter(has_text=text).last


def test_materialize_all_then_read_a_review_and_a_failed_check_then_approve(small_data, tmp_path, page):
    data = shutil.copytree(small_data, tmp_path / "data", ignore=shutil.ignore_patterns("funds.*"))
    home, fixes = tmp_path / "home", tmp_path / "fixes"
    reviews = calculated(data, LAGGARD).reviews.astype({"effective_date": str}).groupby("effective_date")["security_id"]
    before, after = (set(reviews.get_group(day)) for day in ("2023-04-06", "2023-10-05"))
    wrong = min(after - before)
    close = pd.read_parquet(data / "prices.parquet").query("date == '2023-11-15' and security_id == @wrong")
    write_market(fixes, prices=close.eval("close = close * 2"))
    env = os.environ | {"INDEXSMITH_PAGES_PORT": str(free_port())}
    folders = "--data", data, "--data", fixes, "--home", home
    offline(page)
    with (
        without_the_sensor(home, env) as instance,
        serving(command("ui", *folders), tmp_path / "log", env=env) as address,
    ):
        page.goto(f"{address}/asset-groups")
        page.get_by_role("button", name=re.compile("Materialize all")).click()
        page.get_by_role("dialog").get_by_role("button", name="All", exact=True).click()
        page.get_by_role("dialog").get_by_role("button", name=re.compile("Launch")).click()
        [done] = eventually(lambda: [each for each in instance.get_backfills() if each.backfill_end_timestamp], 1200)
        assert done.status.value == "COMPLETED_SUCCESS", (tmp_path / "log").read_text()
        assert not instance.get_latest_materialization_event(dg.AssetKey(["handl", "levels"]))
        assert "2023" in instance.get_materialized_partitions(dg.AssetKey(["dog", "selection"]))

        page.goto(f"{address}/assets/publication/publish")
        assert "published" in row_with(page, "NQDOG").inner_text()
        assert "funds" in row_with(page, "NQ7HANDL").inner_text()

        page.goto(f"{address}/assets/laggard/weights?view=partitions&partition=2023")
        said = row_with(page, f"{LAGGARD} 2023-10-05").inner_text()
        assert f"Additions: {', '.join(sorted(after - before))}." in said

        page.goto(f"{address}/assets/dog/selection?view=partitions&partition=2022")
        assert "Additions: " in row_with(page, "NQDOG 2023").inner_text()

        page.goto(f"{address}/assets/inputs/prices?view=checks&checkDetail=big_moves")
        assert "2023-11-1" in row_with(page, wrong).inner_text()

        page.goto(f"{address}/assets/dog/levels")
        with page.context.expect_page() as opened:
            row_with(page, "NQDOG factsheet").get_by_role("link").last.click()
        opened.value.get_by_role("heading", name="Dog").first.wait_for()

        page.goto(f"{address}/automation")
        page.get_by_text("only in January").first.wait_for()

        cli("launch", "--home", home, "--index", LAGGARD)
        write_market(fixes, prices=close)
        assert f"not published: {LAGGARD}" in cli("run", *folders, "--index", LAGGARD, status=3, dagster=True).stderr
        config = quote("reason: The exchange confirms it")
        page.goto(f"{address}/{LOCATION}/jobs/approve/playground/setup?config={config}")
        page.get_by_role("button", name=re.compile("Launch run", re.IGNORECASE)).click()
        [run] = eventually(
            lambda: [each for each in instance.get_runs(dg.RunsFilter(job_name="approve")) if each.is_finished]
        )
        assert run.is_success, (tmp_path / "log").read_text()
    approvals = query(home, "SELECT index_id, reason FROM approvals")
    assert approvals.to_numpy().tolist() == [[LAGGARD, "The exchange confirms it"]]
    assert set(query(home, "FROM indexes")["index_id"]) >= set(BUILT_IN) - {"NQ7HANDL"}
    assert query(home, "FROM restatements WHERE index_id = ? AND date = '2023-11-15'", LAGGARD).size
