"""A home that the released commit wrote, carried on by this one."""

import io
import os
import shutil
import subprocess
import sys

import dagster as dg
import pandas as pd
import pytest

import indexsmith
from tests.killing import Entering, Leaving, killed_at
from tests.support import BIN, cli, contract_tables, query, two_stocks, write_market
from tests.warehouse.releases import FORMAT_1, release

MOMENTUM_PLUS = {"DWAMLV", "DWAMY", "DWAMV"}
ON_YIELD = {"NQFFUSHY", "NQDOG"}


@pytest.fixture(scope="module")
def released(made_once):
    return release(FORMAT_1, made_once)


@pytest.fixture(scope="module")
def old_desk(made_once, released):
    """Two runs, the second with a correction. A left at a price that is in cents, which the release let pass."""

    def make(root):
        data = two_stocks(root / "data", [100, 101, 102], [100] * 5, ("A", "2025-03-06", "merger", {"price": 10200}))
        released("run", "--data", data, "--home", root / "home", "--as-of", "2025-03-04", "--strict")
        write_market(root / "fix", prices="date,security_id,close\n2025-03-04,A,99")
        released(
            "run", "--data", data, "--data", root / "fix", "--home", root / "home", "--as-of", "2025-03-06", "--strict"
        )

    root = made_once("old-desk", make)
    return root / "home", ("run", "--data", root / "data", "--data", root / "fix", "--strict")


def test_the_corrected_indexes_are_restated_with_the_upgrade_as_the_cause(released, small_data, small_home, tmp_path):
    released("run", "--data", small_data, "--home", tmp_path, "--as-of", "2024-06-27")
    before = query(tmp_path, "FROM levels")
    cli("run", "--data", small_data, "--home", tmp_path)

    restated = set(query(tmp_path, "FROM restatements")["index_id"])
    assert MOMENTUM_PLUS <= restated <= MOMENTUM_PLUS | ON_YIELD
    after = before.merge(query(tmp_path, "FROM levels"), on=["index_id", "variant", "date"], how="left")
    assert (
        set(after[~((after["level_x"] - after["level_y"]).abs() <= 1e-12 * after["level_x"])]["index_id"]) == restated
    )
    for index_id in restated:
        [summary] = tmp_path.glob(f"published/correction-*/{index_id}/summary.txt")
        assert f"indexsmith was upgraded from 1.0.0 to {indexsmith.__version__}" in summary.read_text()
    for name in ("levels", "divisors", "review_weights", "constituents"):
        pd.testing.assert_frame_equal(contract_tables(tmp_path)[name], contract_tables(small_home)[name], rtol=1e-12)


def test_it_is_read_whole_and_untouched_and_its_runs_have_no_kept_input(old_desk, tmp_path):
    home = shutil.copytree(old_desk[0], tmp_path / "home")
    stored = (home / "warehouse.duckdb").read_bytes()
    runs = pd.read_csv(io.StringIO(cli("history", "--home", home, "--format", "csv").stdout))
    assert runs["what_changed"].str.startswith("no kept input").tolist() == [True, True]
    cli("export", "--home", home, "--run", runs["run_id"][0], "--out", tmp_path / "first")
    assert pd.read_csv(tmp_path / "first/levels.csv")["level"].round(6).tolist() == [1000, 1005] * 3
    refused = cli("export", "--home", home, "--run", runs["run_id"][0], "--inputs", "--out", tmp_path / "in", status=1)
    assert "no kept input" in refused.stderr
    assert indexsmith.explain("T", "2025-03-04", "A", home=home)["in_index"]
    cli("report", "--home", home, "--out", tmp_path / "report")
    cli("export", "--home", home, "--out", tmp_path / "day", "--date", "2025-03-04")
    assert (home / "warehouse.duckdb").read_bytes() == stored


def test_strict_survives_a_new_kind_of_warning_about_a_published_day_and_old_duckdb_opens_the_snapshot(
    old_desk, tmp_path
):
    home = shutil.copytree(old_desk[0], tmp_path / "home")
    assert "Warnings (1)" in cli(*old_desk[1], "--home", home, dagster=True).stdout
    cli(*old_desk[1], "--home", tmp_path / "fresh", status=1)
    cli(*old_desk[1][:-1], "--home", tmp_path / "fresh")
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        assert [run.is_success for run in instance.get_runs()] == [True] * 3

    if not (older := BIN.parent / "duckdb-1.4").exists() and not os.environ.get("CI"):
        pytest.skip("DuckDB 1.4 is not installed: `make test` does that")
    read_all = """if True:
        import sys, duckdb
        db = duckdb.connect(sys.argv[1], read_only=True)
        for table in db.execute("SELECT table_schema, table_name FROM information_schema.tables").fetchall():
            db.execute("FROM " + ".".join(table)).fetchall()
        print(duckdb.__version__[:3], len(db.execute("FROM levels").fetchall()))"""
    for snapshot in (home / "snapshot.duckdb", tmp_path / "fresh/snapshot.duckdb"):
        done = subprocess.run(
            [sys.executable, "-c", read_all, snapshot], env={"PYTHONPATH": str(older)}, capture_output=True, text=True
        )
        assert done.stdout == "1.4 15\n", done.stderr


WHILE_MIGRATING = {
    "before the copy": Entering("indexsmith.warehouse.access.attach"),
    "before the migrations": Entering("indexsmith.warehouse.access.migrate"),
    "before it is in place": Entering("os.replace", naming="new.duckdb"),
    "once it is in place": Leaving("os.replace", naming="new.duckdb"),
}


@pytest.mark.parametrize("point", WHILE_MIGRATING)
def test_a_run_killed_while_it_migrates_loses_nothing(old_desk, tmp_path, point):
    home = shutil.copytree(old_desk[0], tmp_path / "home")
    killed_at(WHILE_MIGRATING[point], *old_desk[1], "--home", home)
    if point == "before it is in place":
        cli(*old_desk[1], "--home", home)
    for table in ("levels", "restatements"):
        old = query(old_desk[0], f"FROM {table} ORDER BY ALL")
        pd.testing.assert_frame_equal(
            query(home, f"FROM {table} WHERE date < '2025-03-07' ORDER BY ALL")[old.columns], old
        )
