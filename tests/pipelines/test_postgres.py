"""Dagster's instance on a real PostgreSQL server, set up as the operations page says."""

import re

import dagster as dg
import pytest

from indexsmith.pipelines.instance import prepare_instance
from indexsmith.warehouse.home import Home
from tests.pipelines.servers import postgres
from tests.support import ROOT, cli, query, two_stocks


@pytest.fixture
def postgres_url():
    with postgres() as url:
        yield url


def test_runs_are_recorded_in_postgresql(postgres_url, tmp_path, monkeypatch):
    monkeypatch.setenv("DAGSTER_POSTGRES_URL", postgres_url)
    instance_folder = prepare_instance(Home(tmp_path / "home"))
    with (instance_folder / "dagster.yaml").open("a") as settings:
        settings.write(re.search(r"```yaml\n(storage:.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[1])

    cli("run", "--data", two_stocks(tmp_path / "data", [100, 110]), "--home", tmp_path / "home", dagster=True)
    with dg.DagsterInstance.from_config(str(instance_folder)) as instance:
        [run] = instance.get_runs()
        assert (run.run_id, run.is_success) == (query(tmp_path / "home", "FROM runs")["run_id"][0], True)
        assert instance.get_latest_materialization_event(dg.AssetKey(["publication", "publish"])).run_id == run.run_id
    assert not list(instance_folder.rglob("*.db"))
