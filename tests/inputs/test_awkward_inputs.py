"""Faults that real data has, each with the level or the refusal that is right for it."""

import datetime as dt
import time

import openpyxl
import pytest
from pytest import approx

import indexsmith
from tests.inputs.support import (
    FIRST,
    HOLDINGS,
    D,
    actions,
    base_case,
    closes,
    findings,
    levels,
    prices,
    refusal,
    table,
    write,
)


def test_a_halved_close_invents_no_split(tmp_path):
    assert levels(base_case(tmp_path, prices=prices(a=50)))[D] == approx(750)


@pytest.mark.parametrize("copies", [1, 2])
def test_a_split_counts_once(tmp_path, copies):
    base_case(tmp_path, prices=prices(a=50), corporate_actions=actions(*[f"A,{D},split,,2"] * copies))
    assert levels(tmp_path)[D] == approx(1000)
    assert [finding.kind for finding in findings(tmp_path)] == ["repeated_row"] * (copies - 1)


def test_a_split_applies_even_if_the_close_does_not_move(tmp_path):
    assert levels(base_case(tmp_path, corporate_actions=actions(f"A,{D},split,,2")))[D] == approx(1500)


@pytest.mark.parametrize("step", [1, -1])
def test_a_split_and_a_dividend_on_one_day_in_either_order(tmp_path, step):
    rows = [f"A,{D},split,,2", f"A,{D},dividend,2,"][::step]
    base_case(tmp_path, prices=prices(a=49), corporate_actions=actions(*rows))
    assert [levels(tmp_path, variant)[D] for variant in ("price", "gross", "net")] == approx([990, 1000, 997])


def test_a_special_dividend(tmp_path):
    base_case(tmp_path, prices=prices(a=90), corporate_actions=actions(f"A,{D},Special Dividend,10,"))
    found = [levels(tmp_path, variant)[D] for variant in ("price", "gross", "net")]
    assert found == approx([1000, 1000, 983.606557], abs=1e-6)


def test_a_close_in_the_wrong_unit_is_taken_as_written(tmp_path):
    base_case(tmp_path, prices=prices(a="1.00", more="2025-03-05,A,100\n2025-03-05,B,100\n"))
    assert list(levels(tmp_path).values()) == approx([1000, 505, 1000])


def test_an_identical_price_row_counts_once_and_is_reported(tmp_path):
    base_case(tmp_path, prices=prices(more=f"{D},A,100\n"))
    assert levels(tmp_path)[D] == approx(1000)
    (finding,) = findings(tmp_path)
    assert (finding.kind, finding.security_id) == ("repeated_row", "A")


def test_two_prices_for_one_day_are_refused_naming_both_rows(tmp_path):
    message = str(refusal(base_case(tmp_path, prices=prices(more=f"{D},A,101\n"))))
    assert "row 4" in message and "row 6" in message


@pytest.mark.parametrize("blank", ["", " ", "null", "N/A", "-", "NaN", "#N/A"])
def test_a_blank_close_is_carried_and_reported(tmp_path, blank):
    base_case(tmp_path, prices=prices(a=blank, b=110))
    assert levels(tmp_path)[D] == approx(1050)
    assert [(each.kind, each.security_id, str(each.date)) for each in findings(tmp_path)] == [("blank_close", "A", D)]


@pytest.mark.parametrize("close", ["abc", "-5", "0", "inf", "1e999", "#DIV/0!", "5%", "10²", "0x10", "1_0"])
def test_a_bad_close_is_refused_by_file_row_column_and_value(tmp_path, close):
    (problem,) = refusal(base_case(tmp_path, prices=prices(a=close))).problems
    assert (problem.file, problem.row, problem.column) == (str(tmp_path / "prices.csv"), 4, "close")
    assert problem.value == close


@pytest.mark.parametrize(
    "name",
    ["NA", "NULL", "TRUE", "000123", "1E5", "12-03-04", "<script>", "a'); DROP TABLE levels;--", '=HYPERLINK("x")'],
)
def test_identifiers_stay_text_in_every_table(tmp_path, name):
    files = {
        "prices": prices(a=50),
        "holdings": HOLDINGS,
        "corporate_actions": "ex_date,security_id,type,ratio\n" + f"{D},A,split,2\n",
        "securities": "name,security_id,issuer_id\nx,A,\n",
    }
    write(tmp_path, **{file: text.replace(",A,", f",{name},") for file, text in files.items()})
    result = indexsmith.calculate(indexsmith.load(tmp_path), "T")
    assert set(result.constituents["security_id"]) == {name, "B"}
    assert levels(tmp_path)[D] == approx(1000)
    assert table(tmp_path, "securities")["issuer_id"].tolist() == [name]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "America/Los_Angeles"])
@pytest.mark.parametrize("clock", [" 00:00:00-05:00", " 00:00:00+01:00", "T23:59:59.999-08:00", "T00:00:00.000Z"])
def test_the_date_is_the_one_written_in_any_time_zone(tmp_path, clock, zone):
    text = prices(a=110).replace(FIRST, FIRST + clock).replace(D, D + clock)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        found = levels(base_case(tmp_path, prices=text))
    time.tzset()
    assert found == approx({FIRST: 1000, D: 1050})


DAYS = [dt.date(2025, 2, 28), dt.date(2025, 3, 3), dt.date(2025, 3, 4)]
CLOSES = {(str(day), "A"): 100.0 + number for number, day in enumerate(DAYS)}


def dated(*dates):
    return "date,security_id,close\n" + "".join(f'"{date}",A,{100 + number}\n' for number, date in enumerate(dates))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%-m/%-d/%y", "%d.%m.%y", "%Y%m%d", "%Y/%m/%d", "%-d-%b-%Y", "%d-%b-%y"),
        *("%b %d, %Y", "%A, %B %-d, %Y", "%d%b%Y", "%m/%d/%Y 04:00 PM"),
    ],
)
def test_date_spellings_read_alike(tmp_path, spelling):
    assert closes(write(tmp_path, prices=dated(*(day.strftime(spelling) for day in DAYS)))) == CLOSES


@pytest.mark.parametrize("dates", [DAYS, [45716, 45719, 45720], [20250228, 20250303, 20250304]])
def test_a_workbooks_dates_and_serial_numbers(tmp_path, dates):
    book = openpyxl.Workbook()
    for row in [("date", "security_id", "close"), *zip(dates, "AAA", (100, 101, 102), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "prices.xlsx")
    assert closes(tmp_path) == CLOSES


def test_serial_numbers_in_text(tmp_path):
    assert closes(write(tmp_path, prices=dated(45716, 45719, "45720.0"))) == CLOSES


def test_the_trading_calendar_decides_the_order(tmp_path):
    write(tmp_path, prices=dated("03/03/2025", "04/03/2025", "05/03/2025"))  # 3 May is a Saturday.
    assert [day for day, _ in closes(tmp_path)] == [FIRST, D, "2025-03-05"]


def test_dates_that_fit_both_orders_are_refused_until_declared(tmp_path):
    write(tmp_path, prices=dated("03/03/2025", "04/03/2025"))
    message = str(refusal(tmp_path))
    assert all(part in message for part in ("row 3", "2025-03-04", "2025-04-03", "date_order", "indexsmith.toml"))
    write(tmp_path, settings='[input]\ndate_order = "day_first"')
    assert [day for day, _ in closes(tmp_path)] == [FIRST, D]


@pytest.mark.parametrize(("rows", "level"), [([f"A,{D},delisting,,"], 1100), ([], 1050)])
def test_a_security_whose_prices_stop(tmp_path, rows, level):
    base_case(tmp_path, prices=prices(b=110).replace(f"{D},A,100\n", ""), corporate_actions=actions(*rows))
    assert levels(tmp_path)[D] == approx(level)


@pytest.mark.parametrize(
    ("before", "closed", "after"),
    [
        ("2012-10-26", "2012-10-29", "2012-10-31"),
        ("2018-12-04", "2018-12-05", "2018-12-06"),
        ("2025-01-08", "2025-01-09", "2025-01-10"),
    ],
)
def test_days_on_which_the_exchange_closed(tmp_path, before, closed, after):
    text = prices().replace(FIRST, before).replace(D, after)
    write(tmp_path, prices=text, holdings=HOLDINGS.replace(FIRST, before))
    assert not findings(tmp_path)
    write(tmp_path, prices=f"{text}{closed},A,500\n")
    assert [(each.kind, str(each.date)) for each in findings(tmp_path)] == [("closed_day_price", closed)]
    assert levels(tmp_path) == approx({before: 1000, after: 1000})


def test_an_open_day_without_rows_is_carried_unless_declared_closed(tmp_path):
    base_case(tmp_path, prices=prices(a=110).replace(D, "2025-03-05"))
    assert levels(tmp_path) == approx({FIRST: 1000, D: 1000, "2025-03-05": 1050})
    write(tmp_path, settings=f"[calendar]\nclosures = [{D}]")
    assert list(levels(tmp_path)) == [FIRST, "2025-03-05"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,security_id,close\n", "has no prices"),
        ("date,security_id,close", "has no prices"),
        ("", "is empty"),
        (prices().replace("close", "Adj Close"), "'Adj Close' cannot stand in"),
        (f"Date,Adj Close\n{D},100\n", "'Adj Close' cannot stand in"),
        (f"Date,Open,High,Low,Close\n{D},1,1,1,1\n", "indexsmith import"),
        (f"DATE,OPEN,HIGH,LOW,LAST\n{D},1,1,1,1\n", "no column security_id"),
        (prices().partition("\n")[2], "no column date"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_unusable_prices_are_refused_naming_the_cause(tmp_path, text, cause):
    assert cause in str(refusal(base_case(tmp_path, prices=text)))


CLEAN = prices(a=1234.5, b=99.25)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        EUROPEAN.replace("date;security_id;close", "Date;Ticker;Close"),
        EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\u202f234"),
        "sep=;\n" + EUROPEAN,
        CLEAN.replace("security_id,close", "Symbol, close "),
        CLEAN.replace("close", "Close (USD)"),
        CLEAN.replace("1234.5", '"$1,234.50"'),
        CLEAN.replace(",", ", ").replace("1234.5", '"1,234.50"'),
        CLEAN.replace("1234.5", "1'234.5"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-8-sig"),
        f"Cours de clôture\n\n{CLEAN}".encode("cp1252"),
        f'Closing prices, March\n"Exported: 2025-03-05",by me,,\n,,\n{CLEAN}',
        CLEAN.replace("\n", "\n\n") + ",,\n  \n",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace("\n", ",\n").replace("close,", "close"),
        CLEAN.replace(f"{D},A", f"date,security_id,close\n{D},A"),
        CLEAN + "Total,,1533.75\nSource: our own records\n",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace(",A,", ',="A",'),
        "".join(f"{number - 1 if number else ''},{line}\n" for number, line in enumerate(CLEAN.split())),
        f"date,A,B\n{FIRST},100,100\n{D},1234.5,99.25\n",
        f";A;B\n{FIRST};100;100\n{D};1234,5;99,25\n",
    ],
)
def test_dialects_give_the_clean_files_result(tmp_path, content):
    other = write(tmp_path / "other", **{"Prices.CSV": content, "~$prices.xlsx": b"\x05lock"})
    assert closes(other) == closes(write(tmp_path / "clean", prices=CLEAN))
    assert not findings(other)


def test_words_are_read_in_any_case(tmp_path):
    text = "Ticker,Ex-Date,Type,Ratio,Price,Transferable\n"
    text += f"A,{D},Split,2,,\nB,{D}, RIGHTS ,4,50,NO\nA,{D},Rights,4,50,YES\n"
    rows = table(base_case(tmp_path, corporate_actions=text), "corporate_actions")
    assert rows[["type", "transferable"]].to_numpy().tolist() == [["rights", True], ["split", True], ["rights", False]]


def test_an_action_type_is_read_without_its_punctuation(tmp_path):
    base_case(tmp_path, corporate_actions=f"security_id,ex_date,type,ratio,price\nA,{D},spinoff,1,5\n")
    assert table(tmp_path, "corporate_actions")["type"].tolist() == ["spin_off"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("splt,,2", "dividend, special_dividend, split, stock_dividend"),
        ("split,,", "type split needs it"),
        ("split,,2:0", "not a ratio"),
        ("rights,,1-for-4", "either way"),
        ("stock_dividend,,21:20", "extra shares"),
    ],
)
def test_unusable_actions_are_refused(tmp_path, row, cause):
    assert cause in str(refusal(base_case(tmp_path, corporate_actions=actions(f"A,{D},{row}"))))


@pytest.mark.parametrize(("text", "ratio"), [("2:1", 2), ("1-for-10", 0.1), ("3 for 2", 1.5), ("04:01:00", 4)])
def test_ratios_as_people_write_them(tmp_path, text, ratio):
    base_case(tmp_path, corporate_actions=actions(f"A,{D},split,,{text}"))
    assert table(tmp_path, "corporate_actions")["ratio"].tolist() == [ratio]


@pytest.mark.parametrize(("header", "cell"), [("expense_ratio", "0.35%"), ("Expense Ratio (%)", "0.35")])
def test_a_percentage_becomes_a_fraction(tmp_path, header, cell):
    funds = f"date,security_id,category,aum,{header},act_1940,daily_creations,levered\n{D},A,MLPs,$1.5B,{cell},Y,1,no\n"
    row = table(base_case(tmp_path, funds=funds), "funds").iloc[0]
    assert (row["expense_ratio"], row["aum"]) == (0.0035, 1.5e9)


def test_a_financing_rate_stays_in_percent(tmp_path):
    base_case(tmp_path, financing_rates=f"date,rate\n{D},5.33%\n")
    assert table(tmp_path, "financing_rates")["rate"].tolist() == [5.33]


def test_a_withholding_rate_of_30_is_not_a_fraction(tmp_path):
    assert "fraction" in str(refusal(base_case(tmp_path, withholding_rates="country,rate\nUS,30\n")))


def test_a_currency_without_rates_is_refused(tmp_path):
    message = str(refusal(base_case(tmp_path, securities="security_id,currency\nA,EUR\n")))
    assert "EUR" in message and FIRST in message


def test_pence_are_never_pounds(tmp_path):
    rates = f"date,currency,rate\n{FIRST},GBP,1.25\n"
    base_case(tmp_path, prices=prices(a=200), securities="security_id,currency\nA,GBp\n", fx_rates=rates)
    assert levels(tmp_path)[D] == approx(1000 * (2.5 + 100) / (1.25 + 100))


@pytest.mark.parametrize("year", ["0225", "1925", "2042", "2205", "9025"])
def test_a_slip_of_the_year_is_refused_by_its_row(tmp_path, year):
    (problem,) = refusal(base_case(tmp_path, prices=prices(more=f"{year}-03-05,A,100\n"))).problems
    assert (problem.row, problem.column, problem.value) == (6, "date", f"{year}-03-05")
