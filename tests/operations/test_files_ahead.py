"""Runs after an older backup was put in place, when clients have files that the warehouse knows nothing of."""

import datetime as dt
import shutil

import pandas as pd
import pytest

from indexsmith.core.errors import IndexsmithError
from indexsmith.operations.request import Request
from indexsmith.operations.run import dry_run
from indexsmith.warehouse.home import Home
from tests.operations.support import ANNOUNCED, EFFECTIVE, REFERENCE
from tests.operations.test_restoring import files_in
from tests.support import write_market

BACKED_UP, LAST = "2025-02-20", "2025-02-27"


def back_up(desk):
    """Returns the function that copies the backup over the warehouse."""
    backup = shutil.copy(desk.home / "snapshot.duckdb", desk.home.parent)
    return lambda: shutil.copy(backup, desk.home / "warehouse.duckdb")


@pytest.fixture
def behind(desk):
    go_back = back_up(desk.launched(BACKED_UP))
    desk.run(LAST)
    go_back()
    return desk


def price_in_file(desk, day):
    rows = pd.read_csv(desk.home / f"published/{day}/TOP2/levels.csv", float_precision="round_trip")
    return rows.set_index("variant")["level"]["price"]


def test_the_same_input_catches_up_and_changes_no_file_and_the_newer_snapshot_is_kept(behind):
    files, snapshot = files_in(behind.home / "published"), (behind.home / "snapshot.duckdb").read_bytes()
    assert not behind.run(LAST).held
    assert set(behind.published_to().values()) == {LAST} and behind.rows("FROM restatements") == []
    assert files_in(behind.home / "published") == files
    assert [each.read_bytes() for each in behind.home.glob("set-aside/*")] == [snapshot]


def test_a_level_that_differs_from_a_file_is_held_until_approved_and_then_gets_its_notice(behind):
    files, given_out = files_in(behind.home / "published"), price_in_file(behind, "2025-02-21")
    behind.correct("2025-02-21", "A", 122)
    request = Request((behind.data, behind.fixes), as_of=dt.date.fromisoformat(LAST))
    assert list(dry_run(Home(behind.home), request, print).ruling.held) == ["TOP2"]
    for _ in range(2):
        said = behind.run(LAST).hold_message()
        assert "restate 1 day (2025-02-21)" in said and "older than the published files" in said
        assert files_in(behind.home / "published") == files
    assert behind.published_to() == {"TOP2": BACKED_UP, "OTHER": LAST}

    behind.run(LAST, approve="The exchange's notice")
    [notice] = behind.home.glob("published/correction-*/TOP2/closes.csv")
    [close] = pd.read_csv(notice, float_precision="round_trip").query("variant == 'price'").to_dict("records")
    assert (close["date"], close["old_level"]) == ("2025-02-21", given_out) and close["new_level"] > given_out
    assert price_in_file(behind, "2025-02-21") == given_out
    assert not behind.run("2025-02-28").publish["TOP2"].restated


def test_the_days_that_need_no_approval_are_counted_back_from_the_last_file(behind):
    behind.correct("2025-02-26", "A", 122)
    assert list(behind.run(LAST).publish["TOP2"].restated) == [dt.date(2025, 2, 26)]
    assert list(behind.home.glob("published/correction-*/TOP2/summary.txt"))


def test_days_that_only_the_files_have_are_withdrawn_like_any_other(behind):
    assert "remove 2 days (2025-02-26 to 2025-02-27)" in behind.run("2025-02-25").hold_message()
    behind.run("2025-02-25", approve="The vendor withdrew them")
    [notice] = behind.home.glob("published/withdrawn-*/TOP2/closes.csv")
    assert set(pd.read_csv(notice)["date"]) == {"2025-02-26", LAST}
    assert not (behind.home / "published" / LAST).exists() and not behind.run("2025-02-25").held


def test_a_correction_that_was_given_out_since_the_backup_is_neither_undone_nor_repeated(desk):
    go_back = back_up(desk.launched(BACKED_UP))
    desk.correct("2025-01-22", "A", 122)
    desk.run(BACKED_UP, approve="The exchange's notice")
    go_back()
    assert "restate 1 day (2025-01-22)" in desk.run(BACKED_UP, data=[desk.data]).hold_message()
    assert not desk.run(BACKED_UP).held and len(list(desk.home.glob("published/correction-*"))) == 1

    # Once the warehouse has caught up, that notice is no longer the latest word.
    desk.run(BACKED_UP, data=[desk.data], approve="The notice was wrong")
    assert len(list(desk.home.glob("published/correction-*"))) == 2
    assert not desk.run(LAST, data=[desk.data]).held


def test_a_review_that_was_announced_since_the_backup_does_not_change_in_silence(desk):
    go_back = back_up(desk.launched("2025-03-06"))
    desk.run(ANNOUNCED)
    go_back()
    assert not desk.run(ANNOUNCED).held
    go_back()
    desk.correct(REFERENCE, "C", 99)
    assert f"review effective {EFFECTIVE} was announced with C" in desk.run(ANNOUNCED).hold_message()


def test_a_file_that_is_ahead_and_cut_short_stops_the_run(behind):
    path = behind.home / f"published/{LAST}/TOP2/levels.csv"
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(IndexsmithError, match=r"levels.csv is newer than the warehouse, and cannot be read"):
        behind.run(LAST)


def test_real_files_are_not_replaced_with_synthetic_ones_when_the_warehouse_is_gone(desk):
    desk.run(BACKED_UP)
    (desk.home / "warehouse.duckdb").unlink()
    write_market(desk.fixes, "synthetic = true")
    with pytest.raises(IndexsmithError, match="holds results from real data"):
        desk.run(BACKED_UP)
