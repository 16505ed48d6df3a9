"""Slips with the warehouse and its backups, and the way back from each."""

import datetime as dt
import os
import re
import resource
import shutil
import subprocess

import duckdb
import pandas as pd
import pytest

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.publishing.retiring import retire
from indexsmith.operations.record.launching import launch
from indexsmith.operations.request import LastRun, Request
from indexsmith.operations.restoring import restore
from indexsmith.operations.run import dry_run
from indexsmith.pipelines import definitions_for
from indexsmith.pipelines.console import failure_reason
from indexsmith.warehouse.access import writing
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.integrity import checksums_match, damage_in
from tests.operations.support import DAYS
from tests.operations.test_shards import TOP3, run_all, set_up
from tests.support import BIN, ROOT, cli, cli_process, query

BLOCKS_START, BLOCK_BYTES = 3 * 4096, 262_144


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def damage_a_block_of(path, table):
    with duckdb.connect(path, read_only=True) as db:
        [(block,)] = db.execute(f"SELECT max(block_id) FROM pragma_storage_info('{table}')").fetchall()
    with path.open("r+b") as file:
        file.seek(BLOCKS_START + block * BLOCK_BYTES + 100)
        file.write(b"damage")


def restore_says(home, *options):
    return cli("restore", "--home", home, *options).stdout


def test_a_launched_home_without_its_warehouse_is_left_alone_until_it_is_restored(desk):
    home = Home(desk.launched("2025-02-20").home)
    home.warehouse.unlink()
    before = files_in(desk.home)
    for attempt in (
        lambda: desk.run("2025-02-21"),
        lambda: dry_run(home, Request((desk.data,)), print),
        lambda: launch(home),
        lambda: retire(home, "TOP2", "Ended"),
        lambda: set_up(desk, 2, ""),
    ):
        with pytest.raises(IndexsmithError, match=r"is missing.*indexsmith restore --home"):
            attempt()
        assert files_in(desk.home) == before
    job = definitions_for(desk.home, data=[desk.data]).resolve_job_def("approve")
    events = job.execute_in_process({"reason": "From the UI"}, raise_on_error=False).all_events
    assert "indexsmith restore" in next(failure_reason(each) for each in events if each.is_failure)

    assert "No run or published day is newer" in restore_says(desk.home)
    assert LastRun.of(home).files_hash != LastRun.of(home).request.files_hash()
    desk.correct("2025-01-22", "A", 122)
    assert list(desk.run("2025-02-21").held) == ["TOP2"]


def test_a_snapshot_with_no_launch_is_set_aside_and_one_that_cannot_be_read_stops_the_run(desk, capsys):
    desk.run("2025-02-20")
    home = Home(desk.home)
    home.warehouse.unlink()
    snapshot = home.snapshot.read_bytes()
    home.snapshot.write_bytes(snapshot[:5000])
    with pytest.raises(IndexsmithError, match="cannot be read"):
        desk.run("2025-02-21")
    home.snapshot.write_bytes(snapshot)
    desk.correct("2025-02-20", "A", 121)
    assert list(desk.run("2025-02-21").publish["TOP2"].restated) == [dt.date(2025, 2, 20)]
    [kept] = home.set_aside.iterdir()
    assert kept.read_bytes() == snapshot and f"set aside as {kept}" in capsys.readouterr().err


def test_a_backup_from_before_the_launch_is_not_taken_in_silence(desk, tmp_path):
    desk.run("2025-02-20")
    backup = shutil.copy(desk.home / "snapshot.duckdb", tmp_path)
    launch(Home(desk.home))
    shutil.copy(backup, desk.home / "warehouse.duckdb")
    with pytest.raises(IndexsmithError, match=r"older than its snapshot.*OTHER, TOP2.*indexsmith restore"):
        desk.run("2025-02-21")
    assert "before the launch of OTHER, TOP2" in restore_says(desk.home, "--from", backup)


@pytest.mark.parametrize("table", ["levels", "users_own"])
def test_a_damaged_warehouse_never_replaces_the_snapshot_whether_or_not_the_run_reads_the_damage(desk, capsys, table):
    home = Home(desk.launched("2025-02-20").home)
    with writing(home) as db:
        db.execute("CREATE TABLE users_own AS SELECT hash(range) AS noise FROM range(100000)")
    assert checksums_match(home.snapshot)
    snapshot = home.snapshot.read_bytes()
    damage_a_block_of(home.warehouse, "record.levels" if table == "levels" else table)
    if table == "levels":
        with pytest.raises(IndexsmithError, match="indexsmith restore"):
            desk.run("2025-02-21")
    else:
        assert desk.run("2025-02-21").publish
        assert re.search("could not be refreshed.*damaged.*indexsmith restore", capsys.readouterr().err)
    assert home.snapshot.read_bytes() == snapshot

    damaged = home.warehouse.read_bytes()
    [restored] = restore(home)
    assert [path.read_bytes() for path in restored.kept] == [damaged]
    assert not desk.run("2025-02-24").held and desk.rows("FROM restatements") == []


def test_damage_counts_only_in_a_block_that_is_in_use_and_a_short_file_is_damaged(tmp_path):
    with duckdb.connect(path := tmp_path / "any.duckdb", config={"storage_compatibility_version": "v1.4.0"}) as db:
        for name in ("dropped", "kept"):
            db.execute(f"CREATE TABLE {name} AS SELECT hash(range) FROM range(100000); CHECKPOINT")
    damage_a_block_of(path, "dropped")
    assert "checksum" in damage_in(path)
    with duckdb.connect(path) as db:
        db.execute("DROP TABLE dropped")
    assert not checksums_match(path) and damage_in(path) is None
    os.truncate(path, path.stat().st_size // 2)
    assert damage_in(path)


def test_restore_refuses_what_is_damaged_or_foreign_and_changes_nothing(desk, tmp_path):
    home = Home(desk.launched("2025-02-20").home)
    damage_a_block_of(damaged := shutil.copy(home.snapshot, tmp_path / "damaged"), "record.prices")
    with duckdb.connect(newer := shutil.copy(home.snapshot, tmp_path / "newer")) as db:
        db.execute("INSERT INTO schema_version VALUES (999, '99.0', '2099-01-01')")
    duckdb.connect(tmp_path / "empty").close()
    (tmp_path / "text").write_text("date,close\n")
    desk.run("2025-02-20", home=tmp_path / "other")
    before = files_in(desk.home)
    for source, said in {
        damaged: "is damaged",
        newer: "newer release",
        tmp_path / "empty": "not an indexsmith warehouse",
        tmp_path / "text": "no snapshot",
        tmp_path / "nothing": "there is no file",
        tmp_path / "other/snapshot.duckdb": "of another home",
    }.items():
        with pytest.raises(IndexsmithError, match=said):
            restore(home, source)
        assert files_in(desk.home) == before


def test_restore_lists_what_is_newer_and_what_it_kept_undoes_it(desk, tmp_path):
    backup = shutil.copy(desk.launched("2025-02-20").home / "snapshot.duckdb", tmp_path)
    desk.run("2025-02-24")
    runs = desk.rows("SELECT run_id FROM runs ORDER BY number")
    [[first], [second]] = runs
    said = restore_says(desk.home, "--from", backup)
    assert second in said and first not in said and "newer than it: 2025-02-21, 2025-02-24\n" in said
    assert desk.rows("SELECT run_id FROM runs") == [[first]]
    [warehouse], [_] = desk.home.glob("set-aside/warehouse-*"), desk.home.glob("set-aside/snapshot-*")
    restore(Home(desk.home), warehouse)
    assert desk.rows("SELECT run_id FROM runs ORDER BY number") == runs

    for path in desk.home.glob("*.duckdb"):
        path.unlink()
    assert second in restore_says(desk.home, "--from", backup)  # From the manifests alone.


def test_a_shard_is_restored_by_its_folder_or_through_the_whole_home(desk, tmp_path):
    set_up(desk, 2, TOP3)
    run_all(desk, "2025-02-20")
    launch(home := Home(desk.home))
    first, second = home.shards_or_self
    backup = shutil.copy(first.snapshot, tmp_path / "backup.duckdb")
    run_all(desk, "2025-02-21")
    with pytest.raises(IndexsmithError, match="not a snapshot of shard 2"):
        restore(second, backup)
    with pytest.raises(IndexsmithError, match="none of its shards"):
        restore(home)
    second.warehouse.unlink()
    with pytest.raises(IndexsmithError, match=re.escape(f"indexsmith restore --home {second.path}")):
        run_all(desk, "2025-02-21")
    assert [(each.home, each.newer_runs) for each in restore(home)] == [(second, {})]

    shutil.rmtree(first.path)
    [restored] = restore(home, backup)
    assert (restored.home, restored.newer_days) == (first, [dt.date(2025, 2, 21)])
    assert not run_all(desk, "2025-02-26")
    restore(first, backup)
    for security in "AE":
        desk.correct("2025-02-21", security, 121 if security == "A" else 50.5)
    assert set(desk.run("2025-02-26", home=first.path).held) == set(restored.contents.data_to)


def test_a_run_that_cannot_refresh_the_snapshot_says_so_and_raises_the_alert(desk):
    home = Home(desk.launched(DAYS[-2]).home)
    with writing(home) as db:  # So that the blocks which the run frees and fills lie beyond the limit.
        db.execute("CREATE TABLE users_own AS SELECT hash(range) AS noise FROM range(3000000)")
    snapshot, room = home.snapshot.read_bytes(), 20_000_000
    run = "run", "--data", desk.data, "--home", desk.home
    done = cli_process(*run, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "could not be refreshed" in done.stderr and "could not be refreshed" in home.failures.read_text()
    assert home.snapshot.read_bytes() == snapshot
    desk.run(None)
    assert home.snapshot.read_bytes() == home.warehouse.read_bytes() and not home.set_aside.exists()


def test_the_runbook_backs_up_a_home_and_brings_it_back(desk, tmp_path):
    section = (ROOT / "docs/runbook.md").read_text().partition("## Backing up and restoring")[2].partition("\n## ")[0]
    back_up, bring_back = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    desk.home, desk.data = tmp_path / "indexsmith-home", desk.data.rename(tmp_path / "vendor")
    desk.fixes = desk.fixes.rename(tmp_path / "decisions")
    record = (
        "SELECT index_id, launched_at, effective_date FROM launches JOIN sealed_reviews USING (index_id) ORDER BY 3"
    )
    before = desk.launched(DAYS[-2]).rows(record)

    subprocess.run(["sh", "-ec", back_up], cwd=tmp_path, env=environment, check=True)
    shutil.rmtree(desk.home)
    subprocess.run(["sh", "-ec", bring_back], cwd=tmp_path, env=environment, check=True)
    assert before and desk.rows(record) == before
    assert query(desk.home, "FROM runs ORDER BY number")["data_to"].tolist() == pd.to_datetime(DAYS[-2:]).tolist()
    assert sorted(each.name for each in (desk.home / "published").iterdir()) == DAYS[-2:]
