"""Small files that would take a great deal of memory are refused first."""

import gzip

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from tests.inputs.support import D, closes, prices, refusal, write


def listing(count):
    return "date,security_id,close\n" + "".join(f"{D},S{number},1\n" for number in range(count))


def test_securities(tmp_path):
    assert len(closes(write(tmp_path, prices=listing(50_000)))) == 50_000
    assert "50,000 securities" in str(refusal(write(tmp_path, prices=listing(50_001))))


def test_securities_of_a_wide_file(tmp_path):
    text = "date," + ",".join(f"S{number}" for number in range(50_001)) + f"\n{D}" + ",1" * 50_001
    assert "50,000 securities" in str(refusal(write(tmp_path, prices=text)))


def years(first):
    return "".join(
        f"{year}-{month}-1{day},S0,1\n" for year in range(first, 2025) for month in ("03", "09") for day in "45"
    )


def test_securities_times_days(tmp_path):
    assert "securities × days" in str(refusal(write(tmp_path, prices=listing(40_000) + years(1990))))


def test_years(tmp_path):
    assert "100 years" in str(refusal(write(tmp_path, prices=listing(1) + years(1910))))


def test_a_compressed_files_expansion(tmp_path):
    packed = gzip.compress(prices().encode()) + gzip.compress(b"\n" * 2**24) * 200
    assert "unpacks to more than" in str(refusal(write(tmp_path, **{"prices.csv.gz": packed})))


def test_empty_lines_under_a_long_header(tmp_path):
    text = "date,security_id,close" + "," * 100_000 + "\n" * 100_000
    assert "beyond the limits" in str(refusal(write(tmp_path, prices=text)))


def test_a_stray_cell_in_a_workbooks_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "security_id", "close"])
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "prices.xlsx")
    assert "stray cells" in str(refusal(tmp_path))


def test_a_tiny_parquet_file_of_very_many_rows(tmp_path):
    same = np.ones(3_000_000, np.int8)
    pq.write_table(pa.table({"date": same, "security_id": same, "close": same}), tmp_path / "prices.parquet")
    assert "beyond the limits" in str(refusal(tmp_path))


LONG = "x" * 100_000
"""A thousand of these are 100 MB: beyond the limit, and no harm if it fails."""


def write_parquet(folder, name, cells, **options):
    columns = {"date": [D] * len(cells), "security_id": [f"S{n}" for n in range(len(cells))], "close": [1] * len(cells)}
    options |= {"compression": "zstd", "write_statistics": False}
    pq.write_table(pa.table(columns | {name: cells}), folder / "prices.parquet", **options)
    return folder


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("close", pa.string(), {}),
        ("security_id", pa.large_string(), {}),
        ("note", pa.binary(), {}),
        ("note", pa.binary(len(LONG)), {}),
        ("note", pa.json_(), {}),
        ("note", pa.string(), {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}),
    ],
)
def test_a_parquet_file_that_stores_a_long_text_once_for_many_rows(tmp_path, name, kind, options):
    cells = pa.chunked_array([pa.array([LONG] * 10).cast(kind)] * 100)
    assert "unpacks to more than 64 MB" in str(refusal(write_parquet(tmp_path, name, cells, **options)))


def test_a_parquet_file_of_many_constant_columns(tmp_path):
    same = pa.array(np.ones(500_000))
    columns = {"date": pa.repeat(D, len(same))} | {f"S{number}": same for number in range(40)}
    pq.write_table(pa.table(columns), tmp_path / "prices.parquet")
    assert "unpacks to more than" in str(refusal(tmp_path))


def test_lists_in_a_parquet_file_are_refused_if_they_are_needed(tmp_path):
    assert "holds a list or a record" in str(refusal(write_parquet(tmp_path, "note", [["a"], ["b"]])))
    assert len(closes(write_parquet(tmp_path, "tags", [["a"], ["b"]]))) == 2


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_ordinary_text_in_a_delta_encoding_is_read(tmp_path, encoding):
    write_parquet(
        tmp_path, "security_id", ["AA", "AB"], use_dictionary=False, column_encoding={"security_id": encoding}
    )
    assert closes(tmp_path) == {(D, "AA"): 1, (D, "AB"): 1}


def test_a_workbook_that_stores_a_long_text_once_for_many_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "prices.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["date", *[LONG[:32_000]] * 3000])
    assert "unpacks to more than 64 MB" in str(refusal(tmp_path))


def test_a_wide_file_whose_long_note_or_header_would_be_kept_with_each_cell(tmp_path):
    text = f"date,{','.join(f'S{number}' for number in range(1000))},note\n{D},{'1,' * 1000}{LONG}\n"
    assert "notes that are too long" in str(refusal(write(tmp_path, prices=text)))
    assert "longer than an identifier" in str(refusal(write(tmp_path, prices=f"date,{LONG}\n{D},1\n")))


@pytest.mark.parametrize("depth", [40, 3000])
@pytest.mark.parametrize(
    ("name", "start", "opening", "middle", "closing"),
    [
        ("settings", "[fetch]\na = ", "[", "", "]"),
        ("settings", "[fetch]\na = ", "{a = ", "1", "}"),
        ("settings", "[fetch]\n", '"a" . ', "b = 1", ""),
        ("settings", "[fetch.", "a.", "b]", ""),
        ("expectations/prices.json", "", '{"a": ', "1", "}"),
    ],
)
def test_deep_nesting(tmp_path, name, start, opening, middle, closing, depth):
    write(tmp_path, prices=prices(), **{name: start + opening * depth + middle + closing * depth})
    assert "nests deeper than the limit of 32" in str(refusal(tmp_path))


def test_a_number_of_thousands_of_digits_in_the_settings(tmp_path):
    write(tmp_path, prices=prices(), settings="[audits]\nstale_days = " + "9" * 5000)
    assert "cannot be read as TOML" in str(refusal(tmp_path))
