"""Dagster's instance on a real PostgreSQL server, set up as the operations page says."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import dagster as dg
import pytest

from indexsmith.pipelines.instance import prepare_instance
from indexsmith.warehouse.home import Home
from tests.support import ROOT, cli, free_port, query, two_stocks


@pytest.fixture
def postgres_url():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None and not os.environ.get("CI"):
        pytest.skip("PostgreSQL is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            subprocess.run(
                [Path(initdb).with_name(program), "-D", f"{folder}/db", *arguments], user=user, cwd=folder, check=True
            )

        port = free_port()
        run("initdb", "--username=dagster", "--auth=trust", "--encoding=UTF8")
        run("pg_ctl", "start", "--wait", "--log", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        yield f"postgresql://dagster@127.0.0.1:{port}/postgres"
        run("pg_ctl", "stop", "--mode=immediate")


def test_runs_are_recorded_in_postgresql(postgres_url, tmp_path, monkeypatch):
    monkeypatch.setenv("DAGSTER_POSTGRES_URL", postgres_url)
    instance_folder = prepare_instance(Home(tmp_path / "home"))
    with (instance_folder / "dagster.yaml").open("a") as settings:
        settings.write(re.search(r"```yaml\n(storage:.*?)```", (ROOT / "docs/operations.md").read_text(), re.DOTALL)[1])

    cli("run", "--data", two_stocks(tmp_path / "data", [100, 110]), "--home", tmp_path / "home")
    with dg.DagsterInstance.from_config(str(instance_folder)) as instance:
        [run] = instance.get_runs()
        assert (run.run_id, run.is_success) == (query(tmp_path / "home", "FROM runs")["run_id"][0], True)
        assert instance.get_latest_materialization_event(dg.AssetKey(["publication", "publish"])).run_id == run.run_id
    assert not list(instance_folder.rglob("*.db"))
