import os
import resource
import shutil
import subprocess
import time

import duckdb
import pandas as pd
import pytest

from tests.support import cli, cli_process, command, exported, query, two_stocks, write_market


@pytest.fixture(scope="module")
def desk(made_once, small_data):
    """A home that is published to 26 June, and a run that restates it and adds two days."""

    def run(home, root):
        return (
            "run",
            "--data",
            small_data,
            "--data",
            root / "fix",
            "--home",
            home,
            "--index",
            "NQFFUSLV",
            "--index",
            "SYNTH10",
        )

    def make(root):
        write_market(root / "fix")
        cli(*run(root / "old", root), "--as-of", "2024-06-26")
        closes = pd.read_parquet(small_data / "prices.parquet")
        write_market(root / "fix", prices=closes[closes["date"] == "2023-05-01"].eval("close = close * 1.01"))
        cli(*run(shutil.copytree(root / "old", root / "new"), root))

    root = made_once("desk", make)
    return root, lambda home: run(home, root)


def test_four_runs_at_once_take_turns_while_readers_carry_on(desk, tmp_path):
    root, run = desk
    old, new = exported(root / "old", tmp_path), exported(root / "new", tmp_path)
    home = shutil.copytree(root / "old", tmp_path / "home")
    patient = os.environ | {"INDEXSMITH_WAIT": "600"}
    runs = [
        subprocess.Popen(command(*run(home)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=patient)
        for _ in range(4)
    ]
    while any(each.poll() is None for each in runs):
        assert exported(home, tmp_path) in (old, new)
        time.sleep(1)
    said = "".join(each.communicate()[1] for each in runs)
    assert [each.returncode for each in runs] == [0] * 4, said
    assert "held by another run (PID" in said
    assert exported(home, tmp_path) == new


def test_a_full_disk_leaves_the_last_publication_and_the_next_run_works(desk, tmp_path):
    root, run = desk
    home = shutil.copytree(root / "old", tmp_path / "home")
    for room in (20_000, 3_000_000):
        cli_process(
            *run(home), status=1, preexec_fn=lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        )
        assert exported(home, tmp_path) in (exported(root / "old", tmp_path), exported(root / "new", tmp_path))
    cli(*run(home))
    assert exported(home, tmp_path) == exported(root / "new", tmp_path)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_notebook_that_holds_the_warehouse_is_named_and_export_still_works(desk, tmp_path, read_only):
    root, run = desk
    home = shutil.copytree(root / "old", tmp_path / "home")
    with duckdb.connect(home / "warehouse.duckdb", read_only=read_only):
        assert f"PID {os.getpid()}" in cli_process(*run(home), status=1, env={"INDEXSMITH_WAIT": "1"}).stderr
        cli_process("export", "--home", home, "--out", tmp_path / "out", "--table", "levels")


def test_a_warehouse_from_a_newer_release_is_refused_untouched(desk, tmp_path):
    root, run = desk
    home = shutil.copytree(root / "old", tmp_path / "home")
    with duckdb.connect(home / "warehouse.duckdb") as db:
        db.execute("INSERT INTO schema_version VALUES (999, '99.0', '2099-01-01')")
    before = (home / "warehouse.duckdb").read_bytes()
    assert "newer release" in cli(*run(home), status=1).stderr
    assert "newer release" in cli("export", "--home", home, "--out", tmp_path / "out", status=1).stderr
    assert (home / "warehouse.duckdb").read_bytes() == before


def test_the_warehouse_file_alone_is_a_backup(tmp_path):
    data = two_stocks(tmp_path / "data", [100, 110, 120])
    cli("run", "--data", data, "--home", tmp_path / "home", "--as-of", "2025-03-04")
    (tmp_path / "restored").mkdir()
    shutil.copy(tmp_path / "home/snapshot.duckdb", tmp_path / "restored/warehouse.duckdb")
    cli("run", "--data", data, env={"INDEXSMITH_HOME": str(tmp_path / "restored")})
    assert len(query(tmp_path / "restored", "FROM runs")) == 2


def test_a_damaged_warehouse_gets_advice(tmp_path):
    (tmp_path / "warehouse.duckdb").write_bytes(b"not a database" * 1000)
    assert "restore it from a backup" in cli("export", "--home", tmp_path, "--out", tmp_path / "out", status=1).stderr
