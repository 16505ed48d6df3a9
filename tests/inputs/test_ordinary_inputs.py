"""Input that is a little untidy, and must be read as it was meant."""

import datetime as dt

import pytest

import indexsmith
from indexsmith.audits.thresholds import Thresholds
from indexsmith.core import trading_days
from indexsmith.inputs.folders import read_inputs
from indexsmith.inputs.settings import read_settings
from tests.inputs.support import FIRST, D, base_case, closes, findings, levels, prices, refusal, table, write

CLEAN = {(FIRST, "A"): 100, (FIRST, "B"): 100, (D, "A"): 110, (D, "B"): 100}
IN_PENCE = {"securities": "security_id,currency\nA,GBp\n", "fx_rates": f"date,currency,rate\n{FIRST},GBP,1.25\n"}


@pytest.mark.parametrize("remark", ["note", "Remarks", "NOTES", "Comment"])
@pytest.mark.parametrize("last_row", ["", "Total,210,200,\n", "Average,105,100,of two days\n"])
def test_wide_prices_with_remarks_or_a_total(tmp_path, remark, last_row):
    write(tmp_path, prices=f"date,A,B,{remark}\n{FIRST},100,100,\n{D},110,100,late print\n{last_row}")
    assert closes(tmp_path) == CLEAN and not findings(tmp_path)


def test_a_wide_files_note_is_kept_and_a_company_called_note_is_a_company(tmp_path):
    write(tmp_path, prices=f"date,A,NOTE,note\n{FIRST},100,1.5,\n{D},110,,late print\n")
    assert closes(tmp_path)[FIRST, "NOTE"] == 1.5
    assert read_inputs([tmp_path]).prices.remarks[["security_id", "note"]].to_numpy().tolist() == [["A", "late print"]]


@pytest.mark.parametrize(
    ("name", "rates"),
    [
        ("fx_rates", f"date,currency,rate\n{FIRST},EUR,1.1\n{D},EUR,\n2025-03-05,EUR,1.2\n"),
        ("fx_rates", f"date,EUR\n{FIRST},1.1\n{D},N/A\n2025-03-05,1.2\n"),
        ("financing_rates", f"date,rate\n{FIRST},1.1\n{D},.\n2025-03-05,1.2\n"),
    ],
)
def test_a_blank_rate_is_carried_and_noted(tmp_path, name, rates):
    assert table(base_case(tmp_path, **{name: rates}), name)["rate"].tolist() == [1.1, 1.2]
    (note,) = [each for each in findings(tmp_path, severity="info") if each.kind == "blank_rate"]
    assert "row 3" in note.message and str(note.date) == D


def test_dates_with_dots_have_the_day_first_unless_that_cannot_be(tmp_path):
    assert list(closes(write(tmp_path, prices="date,security_id,close\n06.03.2025,A,1\n"))) == [("2025-03-06", "A")]
    assert list(closes(write(tmp_path, prices="date,security_id,close\n03.28.2025,A,1\n"))) == [("2025-03-28", "A")]


def test_settings_pasted_from_a_page(tmp_path):
    text = "[audits]\nstale_days\xa0=\xa0\u201c3\u201d\nbig_move = '30%'\n"
    limits = Thresholds.of(read_settings([write(tmp_path, settings=text)]))
    assert (limits.stale_days, limits.big_move) == (3, 0.3)


@pytest.mark.parametrize("cell", ["abc", "-1", "n/a", ""])
def test_a_bad_weight_is_named_and_quoted(tmp_path, cell):
    base_case(tmp_path, holdings=f"index_id,effective_date,security_id,weight\nT,{FIRST},A,1\nT,{FIRST},B,{cell}\n")
    (problem,) = refusal(tmp_path).problems
    assert (problem.row, problem.column, problem.value) == (3, "weight", cell)


def test_a_placeholder_where_a_figure_is_needed_is_quoted(tmp_path):
    (problem,) = refusal(
        base_case(tmp_path, corporate_actions=f"security_id,ex_date,type,ratio\nA,{D},split,n/a\n")
    ).problems
    assert (problem.column, problem.value) == ("ratio", "n/a")


@pytest.mark.parametrize(
    ("header", "amount", "dollars"),
    [
        ("amount", "$2.00", 2),
        ("amount", "2 USD", 2),
        ("amount (USD)", "2", 2),
        ("amount", "£2", 2.5),
        ("amount", "2", 0.025),
    ],
)
def test_a_dividend_is_in_the_currency_of_its_sign(tmp_path, header, amount, dollars):
    quotes = f"date,A,B\n{FIRST},8000,100\n{D},8000,100\n"
    paid = f"security_id,ex_date,type,{header}\nA,{D},dividend,{amount}\nB,{D},dividend,0\n"
    base_case(tmp_path, prices=quotes, corporate_actions=paid, **IN_PENCE)
    assert levels(tmp_path, "gross")[D] == pytest.approx(1000 + 5 * dollars) and not findings(tmp_path)


def test_a_sign_that_contradicts_its_row_is_refused_and_one_beside_a_close_is_reported(tmp_path):
    paid = f"security_id,ex_date,type,amount,currency\nA,{D},dividend,$2,GBP\n"
    assert refusal(base_case(tmp_path / "a", corporate_actions=paid, **IN_PENCE)).problems[0].column == "amount"
    (finding,) = findings(base_case(tmp_path / "b", prices=prices("$100", "$100"), **IN_PENCE))
    assert (finding.kind, finding.security_id) == ("other_currency", "A") and "row 4" in finding.message


@pytest.mark.parametrize(("time", "last"), [("15:59", FIRST), ("16:00", D)])
def test_todays_prices_are_left_out_until_the_close(tmp_path, monkeypatch, time, last):
    monkeypatch.setattr(trading_days, "_now", lambda: dt.datetime.fromisoformat(f"{D}T{time}-05:00"))
    market = indexsmith.load(base_case(tmp_path))
    assert str(market.last_date) == last
    assert [(each.kind, each.severity) for each in market.findings] == [("unfinished_day", "info")] * (last == FIRST)


@pytest.mark.parametrize("rows", ["0", "-5", "abc", "inf", f"101\n{D},A,102"])
def test_a_close_that_would_be_refused_can_be_set_aside(tmp_path, rows):
    first = write(tmp_path / "a", prices=prices(rows, 110))
    inputs = read_inputs([first], set_aside=True)
    assert inputs.prices.close[1].tolist() == pytest.approx([float("nan"), 110], nan_ok=True)
    (finding,) = inputs.findings
    assert (finding.kind, finding.security_id, str(finding.date)) == ("close_set_aside", "A", D)
    assert "prices.csv, row 4" in finding.message
    assert not read_inputs([first], dt.date.fromisoformat(FIRST), set_aside=True).findings
    mended = read_inputs([first, write(tmp_path / "b", prices=f"date,security_id,close\n{D},A,7\n")], set_aside=True)
    assert mended.prices.close[1, 0] == 7 and not mended.findings


def test_a_row_that_names_no_day_cannot_be_set_aside(tmp_path):
    with pytest.raises(indexsmith.InputError, match="is not a date"):
        read_inputs([write(tmp_path, prices=prices(more="someday,A,0\n"))], set_aside=True)
