"""Columns and countries under other names, open starts, and corrections that give only a close."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.inputs.folders import read_inputs
from tests.inputs.support import FIRST, D, actions, base_case, closes, findings, levels, prices, refusal, table, write

NEXT = "2025-03-05"
DIVIDEND = {"prices": prices(a=98), "corporate_actions": actions(f"A,{D},dividend,2,")}


@pytest.mark.parametrize("header", ["valid_from", "start_date", "Effective Date", "From", "date"])
def test_a_later_withholding_rate_does_not_reach_back(tmp_path, header):
    base_case(tmp_path, **DIVIDEND, withholding_rates=f"country,{header},rate\nUS,{NEXT},0.15\n")
    assert levels(tmp_path, "net")[D] == pytest.approx(997)
    assert not findings(tmp_path)


@pytest.mark.parametrize("header", ["start_date", "Effective Date", "From"])
def test_a_later_country_does_not_reach_back(tmp_path, header):
    rates, securities = "country,rate\nUS,0.3\nGB,0\n", f"security_id,{header},country\nA,{NEXT},GB\n"
    base_case(tmp_path, **DIVIDEND, withholding_rates=rates, securities=securities)
    assert levels(tmp_path, "net")[D] == pytest.approx(997)


@pytest.mark.parametrize("date", [NEXT, "05/03/2025", "20250305", "5-Mar-2025"])
def test_an_unknown_column_of_dates_warns(tmp_path, date):
    (finding,) = findings(base_case(tmp_path, withholding_rates=f"country,updated,rate\nGB,,0\nUS,{date},0.15\n"))
    assert finding.kind == "unknown_column"
    assert "'updated'" in finding.message and "rename it valid_from" in finding.message


def test_so_does_one_that_is_typed_or_in_another_table(tmp_path):
    rates = pd.DataFrame({"country": ["US"], "valid_from": [None], "rate": [0.3], "expiry": [dt.date(2025, 3, 5)]})
    rates.to_parquet(base_case(tmp_path) / "withholding_rates.parquet")
    write(tmp_path, financing_rates=f"date,rate,fixed\n{D},5,{FIRST}\n")
    assert ["holds dates" in each.message for each in findings(tmp_path)] == [True, True]


def test_other_unknown_columns_and_bookkeeping_dates_do_not(tmp_path):
    rates = f"date,rate,count,size,desk,lastupdated\n{D},5,45000,12345678,Mar,{NEXT}\n"
    assert not findings(base_case(tmp_path, financing_rates=rates))
    assert len(findings(tmp_path, severity="info")) == 4


@pytest.mark.parametrize(
    "symbols",
    [f"symbol,start_date,end_date,security_id\nN,{D},,B\nO,,{FIRST},A\nN,,{FIRST},C\n", "symbol,security_id\nO,A\n"],
)
def test_a_symbol_without_a_start_holds_from_the_beginning(tmp_path, symbols):
    base_case(tmp_path, prices=prices(a=110).replace(f"{FIRST},A", f"{FIRST},O"), symbols=symbols)
    assert levels(tmp_path)[D] == pytest.approx(1050)
    tickers = indexsmith.load(tmp_path).facts.tickers(np.array([0, 0]), np.array([FIRST, D], "datetime64[D]"))
    assert tickers.texts().tolist() == ["O", "A" if "end_date" in symbols else "O"]


def test_an_open_start_overlaps_as_any_other(tmp_path):
    base_case(tmp_path, symbols=f"symbol,start_date,end_date,security_id\nN,{FIRST},,B\nN,,{D},A\n")
    assert f"row 2, column start_date, value '{FIRST}': N means B" in str(refusal(tmp_path))


@pytest.mark.parametrize("header", ["close,closeunadj", "Close,Unadjusted Close", "Price,raw_close"])
def test_the_unadjusted_close_wins_with_a_note(tmp_path, header):
    rows = f"date,ticker,{header}\n{FIRST},A,100,105\n{D},A,100,100\n{FIRST},B,100,100\n{D},B,100,100\n"
    base_case(tmp_path, prices=rows, corporate_actions=actions(f"A,{D},split,,1.05"))
    assert levels(tmp_path)[D] == pytest.approx(1000)
    assert not findings(tmp_path)
    (note,) = findings(tmp_path, severity="info")
    assert f"close was read from {header.split(',')[1]!r}" in note.message


def test_but_not_if_it_is_empty_or_the_settings_choose_the_other(tmp_path):
    assert closes(write(tmp_path, prices=f"date,ticker,close,closeunadj\n{D},A,100,\n")) == {(D, "A"): 100}
    settings = '[input.prices]\ncolumns.close = "close"'
    write(tmp_path, prices=f"date,ticker,close,closeunadj\n{D},A,100,105\n", settings=settings)
    assert closes(tmp_path) == {(D, "A"): 100}


def test_a_country_may_be_given_by_name(tmp_path):
    names = {
        "Ireland": "IE", "deu": "DE", "South Korea": "KR", "Korea, Republic of": "KR", "Russia": "RU", "Taiwan": "TW",
        "Great Britain": "GB", "UK": "GB", "U.S.A.": "US", "The Netherlands": "NL", "Curacao": "CW", "NA": "NA",
        "Czech Republic": "CZ", "St. Kitts & Nevis": "KN", "British Virgin Islands": "VG", "Türkiye": "TR",
    }  # fmt: skip
    rows = "".join(f'S{number:02},"{name}"\n' for number, name in enumerate(names))
    base_case(tmp_path, securities=f"security_id,country\n{rows}")
    assert table(tmp_path, "securities")["country"].tolist() == list(names.values())
    assert "such as US, IRL or Ireland" in str(refusal(write(tmp_path, securities="security_id,country\nA,Irland\n")))


def test_a_named_country_finds_its_rate(tmp_path):
    base_case(tmp_path, **DIVIDEND, securities="id,country\nA,Ireland\n", withholding_rates="country,rate\nIRL,0.25\n")
    assert levels(tmp_path, "net")[D] == pytest.approx(997.5)


def with_volumes(close=100):
    return f"date,security_id,close,volume\n{FIRST},A,100,5\n{FIRST},B,100,6\n{D},A,{close},7\n{D},B,100,8\n"


@pytest.mark.parametrize("wrong", [1, "abc", -5, ""])
@pytest.mark.parametrize(
    "correction",
    [f"date,security_id,close\n{D},A,101\n", f"date,security_id,close,volume\n{D},A,101,\n", f"date,A\n{D},101\n"],
)
def test_a_corrected_close_keeps_its_volume(tmp_path, wrong, correction):
    inputs = read_inputs([write(tmp_path / "1", prices=with_volumes(wrong)), write(tmp_path / "2", prices=correction)])
    assert (inputs.prices.close[1].tolist(), inputs.prices.volume[1].tolist()) == ([101, 100], [7, 8])
    assert not [each for each in inputs.findings if each.severity == "warning"]


def test_a_volume_that_is_given_wins_and_a_deleted_row_takes_its_volume_with_it(tmp_path):
    later = f"date,security_id,close,volume,deleted\n{FIRST},A,100,0,\n{FIRST},B,,,\n{D},A,,,true\n"
    folders = [write(tmp_path / str(n), prices=text) for n, text in enumerate([with_volumes(), later, prices()])]
    assert read_inputs(folders[:2]).prices.volume[:2].tolist() == [[0, 0], [0, 8]]
    assert read_inputs(folders).prices.volume[:2].tolist() == [[0, 0], [0, 8]]


def test_in_other_tables_a_later_row_replaces_the_whole_row(tmp_path):
    first = base_case(tmp_path / "1", securities="security_id,name,country\nA,Acme,GB\n")
    later = write(tmp_path / "2", securities="security_id,name\nA,Acme plc\n")
    assert read_inputs([first, later]).tables["securities"]["country"].tolist() == ["US"]
