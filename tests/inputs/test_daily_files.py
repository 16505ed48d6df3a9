"""Alike files are typed in batches, and must read just as each would on its own."""

import os

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import indexsmith
from indexsmith.files.read_options import ReadOptions
from indexsmith.files.reading import read_rows
from indexsmith.inputs.folders import read_inputs
from indexsmith.inputs.schema import GIVEN
from indexsmith.operations.request import Request
from tests.inputs.support import closes, findings, refusal, write

DAYS = ["2025-03-03", "2025-03-04", "2025-03-05", "2025-03-06"]
HEADER = "date,security_id,close,volume\n"


def daily(folder, changes=()):
    """A and B close at 100.5 each day, unless `changes` has other rows for it."""
    rows = {day: f"{day},A,100.5,1\n{day},B,100.5,1\n" for day in DAYS} | dict(changes)
    return write(folder, **{f"prices/{day}.csv": HEADER + text for day, text in rows.items()})


def test_alike_files_make_one_batch_whose_prices_keep_their_files_and_rows(tmp_path):
    paths = sorted((daily(tmp_path) / "prices").iterdir())
    assert [len(rows) for rows in read_rows(paths, GIVEN["prices"], ReadOptions(), [])] == [8]
    origins = read_inputs([tmp_path]).prices.origins
    assert [origins.of(day, 1) for day in range(4)] == [(str(path), 3) for path in paths]


def test_a_refusal_names_each_file_and_row(tmp_path):
    daily(tmp_path, {DAYS[1]: f"{DAYS[1]},A,1.5,1\n\n{DAYS[1]},B,x,1\n", DAYS[3]: f"{DAYS[3]},,1.5,1\n"})
    places = [(each.file[-14:-4], each.row, each.column) for each in refusal(tmp_path).problems]
    assert places == [(DAYS[1], 4, "close"), (DAYS[3], 2, "security_id")]


@pytest.mark.parametrize(
    ("row", "kind"),
    [
        (f"{DAYS[2]},B,,1", "blank_close"),
        (f"{DAYS[0]},B,100.5,1", "repeated_row"),
        ("2025-03-08,B,100.5,1", "closed_day_price"),
        (f"{DAYS[2]},b,100.5,1", "similar_ids"),
        (f"{DAYS[2]},B,€100.5,1", "other_currency"),
    ],
)
def test_a_warning_names_its_own_file_and_row(tmp_path, row, kind):
    daily(tmp_path, {DAYS[2]: f"{DAYS[2]},A,100.5,1\n{row}\n"})
    (message,) = (each.message for each in findings(tmp_path) if each.kind == kind)
    assert message.startswith(f"{tmp_path}/prices/{DAYS[2]}.csv, row 3")


def test_a_file_does_not_borrow_its_neighbours_date_order_or_decimal_mark(tmp_path):
    files = {"prices/1.csv": "date;id;close\n28/02/2025;A;1,5\n", "prices/2.csv": "date;id;close\n04/03/2025;A;1,5\n"}
    (problem,) = refusal(write(tmp_path, **files)).problems
    assert (problem.file[-5:], problem.value) == ("2.csv", "04/03/2025")
    (problem,) = refusal(write(tmp_path, **{"prices/2.csv": "date;id;close\n27/02/2025;A;1,500\n"})).problems
    assert (problem.file[-5:], problem.value) == ("2.csv", "1,500")
    write(tmp_path, **{"prices/2.csv": "date;id;close\n02/27/2025;A;1.25\n"})
    assert closes(tmp_path) == {("2025-02-27", "A"): 1.25, ("2025-02-28", "A"): 1.5}


def test_parquet_files_partitioned_by_day_join_though_one_has_float_volumes(tmp_path):
    for day, volumes in zip(DAYS, ([1, 2], [3, None], [5, 6]), strict=False):
        (folder := tmp_path / "prices" / f"date={day}").mkdir(parents=True)
        pd.DataFrame({"security_id": ["B", "A"], "close": 1.5, "volume": volumes}).to_parquet(folder / "0.parquet")
    assert len(read_rows(sorted(tmp_path.rglob("*.parquet")), GIVEN["prices"], ReadOptions(), [])) == 1
    assert read_inputs([tmp_path]).prices.volume[:3].tolist() == [[2, 1], [0, 3], [6, 5]]


CELLS = st.tuples(
    st.sampled_from(["2025-03-03", "13/03/2025", "03/13/2025", "04/03/2025", "Total", "date", ""]),
    st.sampled_from(["A", "B", " A", ""]),
    st.sampled_from(["1.5", "1,5", "1.500", "1,500", "2", "$2", "x", "-1", ""]),
)
FILES = st.tuples(
    st.sampled_from(["date;id;close", "Prices\ndate;id;close", "date;ticker;close"]), st.lists(CELLS, max_size=2)
)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.lists(FILES, min_size=2, max_size=5))
def test_files_read_together_as_they_do_apart(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("files")
    write(folder, **{f"{n}": "\n".join([head, *map(";".join, rows), ""]) for n, (head, rows) in enumerate(files)})

    def outcome(groups):
        problems, table = [], GIVEN["prices"]
        read = [rows for paths in groups for rows in read_rows(paths, table, ReadOptions(), problems)]
        problems += [problem for rows in read for fault in rows.faults for problem in rows.problems(fault)]
        values = [row for rows in read for row in rows.as_given(table).astype(str).to_numpy().tolist()]
        return values, sorted(map(str, problems)), [finding for rows in read for finding in rows.findings]

    paths = sorted(folder.iterdir())
    assert outcome([paths]) == outcome([[path] for path in paths])


def test_corrections_reach_into_a_batch(tmp_path):
    first = daily(tmp_path / "1", {DAYS[3]: f"{DAYS[3]},A,x,1\n{DAYS[3]},B,100.5,1\n"})
    later = f"date,security_id,close,deleted\n{DAYS[1]},A,,true\n{DAYS[2]},B,99,\n{DAYS[3]},A,98,\n"
    market = indexsmith.load([first, write(tmp_path / "2", prices=later)])
    assert market.close[:4].tolist() == [[100.5, 100.5], [100.5, 100.5], [100.5, 99], [98, 100.5]]
    assert market.inputs.prices.origins.of(3, 1) == (f"{first}/prices/{DAYS[3]}.csv", 3)


def test_a_file_that_changed_is_noticed_though_its_size_and_time_are_as_before(tmp_path):
    request = Request((daily(tmp_path),))
    first_hash, before = request.files_hash(), (path := tmp_path / "prices" / f"{DAYS[1]}.csv").stat()
    assert closes(tmp_path)[DAYS[1], "A"] == 100.5
    path.write_text(path.read_text().replace("100.5", "110.5"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert closes(tmp_path)[DAYS[1], "A"] == 110.5
    assert request.files_hash() != first_hash
