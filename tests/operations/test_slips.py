"""Slips in retiring an index, approving a change and repeating a run; and a kill among the published files."""

import os
import shlex

import pandas as pd
import pytest

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.publishing.retiring import retire
from indexsmith.operations.record.launching import launch
from indexsmith.pipelines import definitions_for
from indexsmith.pipelines.cli import main
from indexsmith.pipelines.console import failure_reason
from indexsmith.warehouse.home import Home
from tests.killing import Entering, killed_at
from tests.operations.support import DAYS, SETTINGS
from tests.operations.test_shards import POINTS
from tests.support import cli, holdings, query, write_market

NOT_UTF_8 = os.fsdecode(b"Comit\xe9")


def test_an_index_that_is_still_defined_and_only_held_is_not_retired(desk):
    desk.launched("2025-02-20").correct("2025-01-22", "A", 122)
    desk.run("2025-02-21")
    with pytest.raises(IndexsmithError, match=r"only held: It would restate.*--dry-run"):
        retire(Home(desk.home), "TOP2", "To clear the hold")
    assert desk.published_to()["TOP2"] == "2025-02-20" and desk.rows("FROM approvals") == []


@pytest.mark.parametrize("words", [["run"], ["retire", "TOP2"]])
def test_a_reason_that_is_not_utf_8_is_refused_before_any_work(tmp_path, words):
    assert "not valid UTF-8" in cli(*words, "--home", tmp_path / "home", "--approve", NOT_UTF_8, status=2).stderr
    assert not (tmp_path / "home").exists()


def test_the_ui_refuses_such_a_reason_too(desk):
    job = definitions_for(desk.home, data=[desk.data]).resolve_job_def("approve")
    events = job.execute_in_process({"reason": NOT_UTF_8}, raise_on_error=False).all_events
    assert "not valid UTF-8" in next(failure_reason(each) for each in events if each.is_failure)


def repeated(desk, tmp_path):
    """Returns a new home, in which the last run was repeated with the options that `export --inputs` prints."""
    [[run_id]] = desk.rows("SELECT arg_max(run_id, number) FROM runs")
    export = "export", "--home", desk.home, "--run", run_id, "--inputs", "--out", tmp_path / "was"
    words = shlex.split(cli(*export).stdout.partition("To repeat the run: ")[2])
    asked = main.get_command(None, "run").make_context("run", words[2:]).params
    as_of = asked["as_of"] and str(asked["as_of"])
    desk.run(as_of, data=asked["data"], home=tmp_path / "new", indexes=asked["index_ids"])
    return tmp_path / "new"


def levels(home, *index_ids):
    text = "SELECT index_id, variant, date, level FROM levels WHERE index_id IN ? ORDER BY ALL"
    return query(home, text, list(index_ids)).to_numpy().tolist()


@pytest.mark.parametrize(("launched", "published"), [("POINTS", ["POINTS", "TOP2"]), ("TOP2", ["POINTS"])])
def test_a_run_that_named_only_a_child_is_repeated_with_what_it_published(desk, tmp_path, launched, published):
    write_market(desk.data, SETTINGS + POINTS)
    desk.run("2025-03-07")
    launch(Home(desk.home), [launched])
    desk.run("2025-03-13", indexes=("POINTS",))
    assert levels(repeated(desk, tmp_path), "POINTS", "TOP2", "OTHER") == levels(desk.home, *published)


def test_a_run_that_kept_a_holidays_level_is_repeated_with_it(desk, tmp_path):
    closes = pd.read_parquet(desk.data / "prices.parquet")
    write_market(desk.data, prices=closes[closes["date"] <= "2025-02-14"])
    write_market(desk.fixes, holdings=holdings("DWAMV", DAYS[0], A=1))
    desk.run("2025-02-17")  # Presidents' Day, on which only DWAMV has a level.
    desk.run(None)
    assert desk.published_to()["DWAMV"] == "2025-02-17"
    assert levels(repeated(desk, tmp_path), "DWAMV", "TOP2") == levels(desk.home, "DWAMV", "TOP2")


def test_a_killed_run_leaves_no_temporary_file_among_the_published_ones(desk):
    desk.run("2025-02-20")
    desk.correct("2025-02-20", "A", 121)
    run = "run", "--data", desk.data, "--data", desk.fixes, "--home", desk.home, "--as-of", "2025-02-20"
    killed_at(Entering("os.replace", naming="published/2025-02-20/manifest.json"), *run)
    assert list((desk.home / "published").rglob(".*")) == []
    desk.run("2025-02-20")
    assert "correction-" in (desk.home / "published/2025-02-20/manifest.json").read_text()


def test_a_corrected_closes_volume_and_a_symbols_open_start_are_in_the_kept_input(desk, tmp_path):
    rows = pd.read_parquet(desk.data / "prices.parquet").assign(volume=700).replace({"security_id": {"E": "OLD"}})
    write_market(desk.data, SETTINGS, prices=rows, symbols="symbol,security_id\nOLD,E")
    desk.correct("2025-03-03", "A", 120.5)
    desk.run("2025-03-07")
    assert levels(repeated(desk, tmp_path), "TOP2", "OTHER") == levels(desk.home, "TOP2", "OTHER")
    kept = pd.read_csv(tmp_path / "was" / "prices.csv").set_index(["date", "security_id"])
    assert kept.loc[("2025-03-03", "A"), ["close", "volume"]].tolist() == [120.5, 700]
