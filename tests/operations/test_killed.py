"""A run that is killed leaves the old publication or the new one, and the next run finishes its work."""

import shutil

import pytest

from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from tests.killing import Entering, Leaving, killed_at
from tests.operations.support import Desk
from tests.support import cli, exported

RUN, PUBLISHING = "indexsmith.operations.run", "indexsmith.operations.publishing"
BEFORE_THE_COMMIT = {
    "reading the input": Entering(f"{RUN}.make_plan"),
    "with the input stored": Leaving(f"{RUN}.stage_input"),
    "between reviews and levels": Leaving(f"{RUN}.calculate_reviews"),
    "while levels are written": Leaving(
        "indexsmith.warehouse.batched_writes.BatchedWrites.flush", within="calculate_levels"
    ),
    "with the audit done": Leaving(f"{RUN}.audit"),
    "early in the transaction": Leaving(f"{PUBLISHING}.transaction.replace_rows"),
    "at the end of the transaction": Leaving(f"{PUBLISHING}.transaction._mark_out_of_date"),
}
AFTER_THE_COMMIT = {
    "before the files": Entering(f"{PUBLISHING}.transaction.write_files_due", call=2),
    "between two files": Leaving(f"{PUBLISHING}.day_folders.write_parts"),
    "between two folders": Leaving("os.rename", naming="published/2025-02-21"),
    "before a manifest": Entering("os.replace", naming="published/2025-02-20/manifest.json"),
    "after the files": Leaving(f"{PUBLISHING}.transaction.write_files_due", call=2),
    "while the snapshot is copied": Entering("os.sendfile", within="refresh_snapshot"),
}
POINTS = BEFORE_THE_COMMIT | AFTER_THE_COMMIT
RECORD = (
    "SELECT index_id, variant, date, level FROM levels",
    "SELECT index_id, date, security_id, close FROM constituents",
    "SELECT index_id, variant, date, old_level, new_level FROM restatements",
    "SELECT index_id, reason FROM approvals",
    "SELECT index_id, held FROM launches",
    "SELECT number, reason FROM runs",
)


def record(home):
    with reading(Home(home)) as db:
        return [db.execute(f"{each} ORDER BY ALL").fetchall() for each in RECORD]


def day_folders(home):
    return {str(path.relative_to(home)): path.read_bytes() for path in home.glob("published/2025-*/*/*")}


def two_more_days(folder, home):
    return "run", "--data", folder / "data", "--data", folder / "fixes", "--as-of", "2025-02-24", "--home", home


@pytest.fixture(scope="module")
def corrected(made_once, auditor):
    """A home as it is before and after a run that restates it and adds two days."""

    def make(folder):
        desk = Desk(folder, auditor)
        desk.run("2025-02-20", home=folder / "old")
        desk.correct("2025-02-05", "A", 122)  # The reference date of a review.
        desk.correct("2025-02-20", "A", 121)
        cli(*two_more_days(folder, shutil.copytree(folder / "old", folder / "new")))

    return made_once("corrected-desk", make)


@pytest.mark.parametrize("point", POINTS)
def test_a_run_killed_at_any_point_leaves_the_old_or_the_new_publication(corrected, tmp_path, point):
    old, new = corrected / "old", corrected / "new"
    before, after = exported(old, tmp_path), exported(new, tmp_path)
    assert before != after
    run = two_more_days(corrected, home := shutil.copytree(old, tmp_path / "home"))
    through_dagster = point == "before the files"  # Which then has a run that never ended.

    killed_at(POINTS[point], *run, dagster=through_dagster)
    assert exported(home, tmp_path) == (before if point in BEFORE_THE_COMMIT else after)
    assert day_folders(home).items() <= day_folders(new).items() | day_folders(old).items()

    cli(*run, dagster=through_dagster)
    assert exported(home, tmp_path) == after
    assert day_folders(home) == day_folders(new)
    assert len(list(home.glob("published/correction-*"))) == 1


@pytest.mark.parametrize(("options", "status"), [((), 3), (("--approve", "The exchange's notice"), 0)])
def test_a_held_or_approved_run_that_is_killed_leaves_the_old_record_or_the_new(desk, tmp_path, options, status):
    desk.launched("2025-02-20").correct("2025-01-22", "A", 122)

    def run(home):
        return *two_more_days(tmp_path, home), *options

    cli(*run(whole := shutil.copytree(desk.home, tmp_path / "whole")), status=status)
    old, new = record(desk.home), record(whole)
    assert old != new and bool(new[2]) == bool(new[3]) == bool(options)
    for point in ("at the end of the transaction", "before the files", "between two folders"):
        killed_at(POINTS[point], *run(home := shutil.copytree(desk.home, tmp_path / point)))
        assert record(home) == (old if point in BEFORE_THE_COMMIT else new), point
    cli(*run(home), status=status)
    assert record(home)[:5] == new[:5]
    assert len(list(home.glob("published/correction-*"))) == bool(options)
