"""A home with shards, held against a single home that is given the same."""

import hashlib
import json
import shutil

import pandas as pd
import pytest

import indexsmith
from indexsmith.core.errors import IndexsmithError
from indexsmith.inputs.settings import read_settings
from indexsmith.operations.publishing.retiring import retire
from indexsmith.operations.record.launching import launch
from indexsmith.operations.record.past_runs import export_inputs, find_run, levels_after
from indexsmith.operations.splitting import split_home
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from tests.killing import Entering, killed_at
from tests.operations.support import EFFECTIVE, SETTINGS
from tests.support import assert_same_tables, cli, query, write_market

POINTS = '[indexes.POINTS]\nbased_on = "NQVDIVDVP"\nparent = "TOP2"\n'
TOP3 = '[indexes.TOP3]\nbased_on = "TOP2"\ncount = 3\n'
DOG = """
[indexes.DOG]
based_on = "NQDOG"
parents = ["TOP2", "{}"]
months = [3]
effective_day = 3
notice_days = 1
return_months = 1
"""
OF_A_RUN = {"run_id", "sealed_by", "restated_at", "approved_at", "launched_at", "applied_at"}


def set_up(desk, shards, more=POINTS + TOP3):
    write_market(desk.data, f"{SETTINGS}\n{more}\n[cluster]\nshards = {shards}")
    return split_home(Home(desk.home), read_settings([desk.data]))


def run_all(desk, as_of, **options):
    """Returns the indexes that are held."""
    return {each for part in Home(desk.home).shards_or_self for each in desk.run(as_of, home=part.path, **options).held}


def tables(home, with_runs=False):
    """All that a reader sees. Each shard has runs of its own, so those are compared only across a split."""
    with reading(Home(home)) as db:
        names = {name for (name,) in db.execute("SHOW TABLES").fetchall()}
        found = {
            name: db.execute(f"FROM {name}").df() for name in names - (set() if with_runs else {"runs", "run_inputs"})
        }
    ignored = {"shard", "number_in_shard"} | (set() if with_runs else OF_A_RUN)
    found = {name: rows[[each for each in rows if each not in ignored]] for name, rows in found.items()}
    return {
        name: rows.loc[rows.astype(str).sort_values(list(rows)).index].reset_index(drop=True)
        for name, rows in found.items()
    }


def places(desk):
    parts = Home(desk.home).shards_or_self
    return {each: part.shard for part in parts for each in query(part.path, "FROM indexes")["index_id"]}


def levels_by_run(home):
    with reading(Home(home)) as db:
        runs = [each for (each,) in db.execute("SELECT run_id FROM runs ORDER BY number").fetchall()]
        return [db.execute(f"{levels_after(find_run(db, each))} ORDER BY ALL").fetchall() for each in runs]


def test_a_launched_home_is_split_whole_and_goes_on_like_a_single_one(desk, tmp_path):
    set_up(desk, 1)
    desk.launched("2025-03-07")
    desk.correct("2025-03-07", "A", 120.5)
    desk.run("2025-03-10")
    single = shutil.copytree(desk.home, tmp_path / "single")
    assert set_up(desk, 2) == [desk.home / "before-shards.duckdb"]
    assert not (desk.home / "snapshot.duckdb").exists()
    assert places(desk)["POINTS"] == places(desk)["TOP2"] and set(places(desk).values()) == {1, 2}
    assert_same_tables(tables(desk.home, with_runs=True), tables(single, with_runs=True))
    assert levels_by_run(desk.home) == levels_by_run(single)

    desk.correct("2025-03-05", "C", 90)  # Which would change a sealed review, and restates TOP3.
    assert run_all(desk, "2025-03-13") == set(desk.run("2025-03-13", home=single).held) == {"TOP3"}
    reopening = {"approve": "Committee", "reopen": (f"TOP2:{EFFECTIVE}",)}
    assert not run_all(desk, "2025-03-13", **reopening) | set(desk.run("2025-03-13", home=single, **reopening).held)
    assert_same_tables(tables(desk.home), tables(single))
    assert levels_by_run(desk.home)[3::2] == levels_by_run(single)[2:]

    before, by_run = tables(desk.home, with_runs=True), levels_by_run(desk.home)
    set_up(desk, 5)
    assert len(set(places(desk).values())) > 2 and places(desk)["POINTS"] == places(desk)["TOP2"]
    assert_same_tables(tables(desk.home, with_runs=True), before)
    assert levels_by_run(desk.home) == by_run
    with pytest.raises(IndexsmithError, match="is not in use"):
        desk.run("2025-03-14", home=desk.home / "2-shards/1")
    assert not run_all(desk, "2025-03-14") | set(desk.run("2025-03-14", home=single).held)
    assert_same_tables(tables(desk.home), tables(single))
    with pytest.raises(IndexsmithError, match="cannot be merged"):
        set_up(desk, 4)

    day = desk.home / "published/2025-03-14"
    listed = {name: each["sha256"] for name, each in json.loads((day / "manifest.json").read_bytes())["files"].items()}
    theirs = (single / "published" / day.name).glob("*/*")
    assert listed == {
        f"{path.parent.name}/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest() for path in theirs
    }
    assert not list(desk.home.glob("published/superseded-*/2025-03-14"))


def test_a_shards_kept_input_gives_its_levels_again_in_a_plain_home(desk, tmp_path):
    set_up(desk, 2)
    run_all(desk, "2025-03-07")
    launch(Home(desk.home), ["POINTS", "OTHER"])
    assert set(tables(desk.home)["launches"]["index_id"]) == {"POINTS", "TOP2", "OTHER"}
    desk.correct("2025-03-05", "C", 90)
    shard = Home(desk.home).shards_or_self[places(desk)["TOP2"] - 1].path
    desk.run("2025-03-13", home=shard)
    with reading(Home(desk.home)) as db:
        export_inputs(db, find_run(db, query(shard, "FROM runs ORDER BY number")["run_id"][1]), tmp_path / "was", "csv")
    assert read_settings([tmp_path / "was"]).shards == 1
    desk.run("2025-03-13", data=[tmp_path / "was"], home=tmp_path / "again")
    levels = "FROM levels WHERE index_id = 'TOP2' ORDER BY ALL"
    pd.testing.assert_frame_equal(query(tmp_path / "again", levels), query(shard, levels), rtol=1e-12)


def test_indexes_stay_put_as_others_come_and_go(desk):
    set_up(desk, 2, TOP3)
    run_all(desk, "2025-03-07")
    launch(Home(desk.home))
    first = places(desk)
    assert first["TOP2"] != first["TOP3"]

    more = "".join(f'[indexes.A{n}]\nbased_on = "TOP2"\n' for n in range(4)) + POINTS
    set_up(desk, 2, TOP3 + more + DOG.format("TOP3"))
    assert not run_all(desk, "2025-03-10")
    now = places(desk)
    assert first.items() <= now.items() and now["POINTS"] == now["TOP2"] and "DOG" not in now
    assert {now[f"A{n}"] for n in range(4)} == {1, 2}
    assert tables(desk.home)["indexes"]["out_of_date"].isna().all()
    with pytest.raises(IndexsmithError, match=r"DOG needs its parents in its own shard.*TOP3 is in shard"):
        run_all(desk, "2025-03-10", indexes=("DOG",))

    set_up(desk, 2, more + TOP3.replace("TOP3", "TWIN") + DOG.format("TWIN"))
    assert run_all(desk, "2025-03-11") == {"TOP3"}
    assert places(desk)["DOG"] == places(desk)["TWIN"] == first["TOP2"]
    retire(Home(desk.home), "TOP3", "Renamed")
    assert "TOP3" not in places(desk) and not run_all(desk, "2025-03-11")


def test_a_split_that_is_killed_changes_nothing(desk):
    set_up(desk, 1)
    desk.launched("2025-03-07")
    before = tables(desk.home, with_runs=True)
    write_market(desk.fixes, "[cluster]\nshards = 12")
    run = "run", "--data", desk.data, "--data", desk.fixes, "--home", desk.home
    killed_at(Entering("indexsmith.operations.splitting.attach", call=2), *run)
    assert (desk.home / ".splitting/2").exists()
    assert Home(desk.home).shards_or_self == [Home(desk.home)]
    assert_same_tables(tables(desk.home, with_runs=True), before)
    set_up(desk, 2)
    assert_same_tables(tables(desk.home, with_runs=True), before)


def test_the_commands_take_the_shards_as_one_home_and_one_failure_holds_up_no_other(desk, tmp_path):
    set_up(desk, 2, TOP3)
    run_all(desk, "2025-03-07")
    home, run = ("--home", desk.home), ("run", "--data", desk.data, "--data", desk.fixes, "--home", desk.home)
    cli("launch", *home)
    desk.correct("2025-02-20", "C", 90)
    assert "held, and not published: TOP3" in cli(*run, "--as-of", "2025-03-10", status=3).stderr

    broken = desk.home / "2-shards/1/warehouse.duckdb"
    broken.rename(tmp_path / "backup")
    done = cli(*run, "--as-of", "2025-03-11", "--approve", "Checked", status=1)
    assert f"{broken} is missing" in done.stderr and "Done: shard 2. Failed: shard 1." in done.stdout
    assert f"{broken} is missing" in cli("export", *home, "--out", tmp_path / "out", status=1).stderr
    (tmp_path / "backup").rename(broken)

    cli("export", *home, "--out", tmp_path / "out")
    last_days = pd.read_csv(tmp_path / "out/levels.csv").groupby("index_id")["date"].max()
    assert {each for each, day in last_days.items() if day == "2025-03-11"} == {
        each for each, shard in places(desk).items() if shard == 2
    }
    assert set(last_days.index) == {"TOP2", "TOP3", "OTHER"}
    cli("report", *home, "--out", tmp_path / "site")
    assert {"TOP2", "TOP3", "OTHER"} <= {page.stem for page in (tmp_path / "site").glob("*.html")}
    assert all(indexsmith.explain(each, "2025-03-07", "A", home=desk.home)["in_index"] for each in ("TOP2", "TOP3"))
    assert "Checked" in cli("history", *home, "--format", "csv").stdout.splitlines()[-1]
    assert "cannot be merged" in cli("run", *home, status=1).stderr
    assert "cannot be merged" in cli("run", *home, "--dry-run", status=1).stderr


def test_synthetic_results_are_not_split_for_real_data(desk):
    set_up(desk, 1)
    write_market(desk.fixes, "synthetic = true")
    desk.run("2025-03-07")
    with pytest.raises(IndexsmithError, match="holds synthetic results"):
        set_up(desk, 2)
    assert Home(desk.home).shards_or_self == [Home(desk.home)]
