"""Backfills with the `dagster` command."""

import os
import subprocess

import duckdb
import pandas as pd
import pytest

from indexsmith.operations import ledger
from indexsmith.pipelines import definitions_for
from indexsmith.pipelines.instance import prepare_instance
from indexsmith.warehouse.home import Home
from tests.support import BIN, assert_same_tables, cli, contract_tables, query, write_market

ONLY = "--index", "NQFFUSLV", "--index", "NQ7HANDL"


@pytest.fixture
def desk(small_data, tmp_path):
    """A published home, and the folder in which its corrections go."""
    fixes = write_market(tmp_path / "fixes")
    cli("run", "--data", small_data, "--data", fixes, "--home", tmp_path / "home", *ONLY)
    return tmp_path / "home", fixes


def backfill(home, selection, years):
    env = os.environ | {"INDEXSMITH_HOME": str(home), "DAGSTER_HOME": str(prepare_instance(Home(home)))}
    arguments = ["asset", "materialize", "-m", "indexsmith.pipelines.definitions", "--select", selection]
    return subprocess.run(
        [BIN / "dagster", *arguments, "--partition-range", years], capture_output=True, text=True, env=env, cwd=home
    )


def test_on_unchanged_inputs_it_equals_a_fresh_run_and_other_years_are_untouched(desk):
    home, _ = desk
    before = contract_tables(home)
    with duckdb.connect(home / "warehouse.duckdb") as db:
        db.execute("UPDATE store.weights SET details = '\"marked\"'")
        sheets = "SELECT sheet FROM work.stage_rules WHERE index_id = 'NQ7HANDL' AND year(reference_date) = 2020"
        db.execute(f"UPDATE store.index_shares SET value = 1 WHERE sheet IN ({sheets})")
    done = backfill(home, "handl/selection*", "2020...2021")
    assert done.returncode == 0, done.stderr
    assert_same_tables(contract_tables(home), before)
    redone = query(
        home,
        "SELECT DISTINCT index_id, year(reference_date) FROM work.weights WHERE details != '\"marked\"' ORDER BY 2",
    )
    assert redone.to_numpy().tolist() == [["NQ7HANDL", 2020], ["NQ7HANDL", 2021]]


def test_on_changed_inputs_nothing_is_published_until_every_stale_year_is_recalculated(desk, small_data, tmp_path):
    home, fixes = desk
    before = contract_tables(home)
    closes = pd.read_parquet(small_data / "prices.parquet")
    write_market(fixes, prices=closes[closes["date"] == "2022-09-30"][::2].eval("close = close * 1.05"))

    refused = backfill(home, "*", "2022...2022")
    assert refused.returncode != 0
    assert "for 2023 to 2024" in refused.stderr
    assert_same_tables(contract_tables(home), before)

    done = backfill(home, "*", "2023...2024")
    assert done.returncode == 0, done.stderr
    cli("run", "--data", small_data, "--data", fixes, "--home", tmp_path / "fresh", *ONLY)
    after, fresh = contract_tables(home), contract_tables(tmp_path / "fresh")
    assert len(after.pop("restatements")) > len(fresh.pop("restatements"))
    assert_same_tables(after, fresh)


def test_definitions_of_ones_own_keep_one_home_up_to_date(small_data, tmp_path):
    job = definitions_for(tmp_path, data=[small_data], indexes=["NQFFUSQ"]).resolve_job_def("publish_indexes")
    result = job.execute_in_process(partition_key="2024")
    assert result.success
    made = (each.step_materialization_data.materialization for each in result.get_asset_materialization_events())
    versions = {each.asset_key.to_user_string(): each.tags["dagster/data_version"] for each in made}
    with duckdb.connect(tmp_path / "warehouse.duckdb") as db:
        assert versions["inputs/prices"] == ledger.entries(db, ledger.INPUT, ["prices"])["prices"].hash
        for step in ledger.INDEX_STEPS:
            assert versions[f"factor_family/{step}"] == ledger.data_version(db, step, ["NQFFUSQ"])
    assert query(tmp_path, "SELECT DISTINCT index_id, min(year(date)) FROM levels GROUP BY 1").to_numpy().tolist() == [
        ["NQFFUSQ", 2017]
    ]
