"""Downloads that lack a ticker in one row, or a whole column."""

import json

import pytest

from tests.inputs.support import write
from tests.sources.public.layouts import ishares

UNIVERSE = ("--universe", "U")
MEMBERS = {"members.csv": "date,ticker\n2025-03-03,A\n"}


@pytest.mark.parametrize(
    "text",
    [
        "ticker,start_date,end_date\nB,2020-06-05,\n,2019-12-09,2021-06-21\n",
        "date,ticker\n2025-03-04,B\n2025-03-04,\n",
        "date,added,removed\n2025-03-04,B,\n2025-03-05,,\n",
        "date,old_symbol,new_symbol\n2025-03-04,B,C\n2025-03-05,D,\n",
        "Symbol,Name,Last Sale,Market Cap\nB,Bolt,1,5\n,Cog,1,5\n",
    ],
)
def test_a_row_without_a_ticker_is_named(folder, text):
    assert "list.csv: left out for having no ticker: row 3." in folder.run(MEMBERS | {"list.csv": text}, *UNIVERSE)


@pytest.mark.parametrize(
    ("text", "layout", "column"),
    [
        ("ticker,start_date\nA,2020-06-05\n", "a list of membership ranges", "end_date"),
        ("old_symbol,new_symbol\nA,B\n", "a list of ticker changes", "event_date"),
        ("Symbol,Security Name,Market Category\nA,Acme,Q\n", "Nasdaq Trader's directory", "Test Issue"),
        (ishares(A=1).replace("Asset Class", "Kind"), "iShares holdings", "Asset Class"),
        ("date,close,volume,divCash\n2025-03-03,1,1,0\n", "a download from Tiingo", "splitFactor"),
        ("Date,Close,Turnover,Dividend\n2025-03-03,1,1,0\n", "a download from Norgate", "Unadjusted Close"),
        (json.dumps({"0": {"cik_str": 7, "title": "Acme"}}), "the SEC's ticker list", "ticker"),
    ],
)
def test_a_known_layout_that_lacks_a_column_is_named_with_it(folder, text, layout, column):
    assert f"looks like {layout}, but has no column {column!r}" in folder.refuses({"A.csv": text}, *UNIVERSE)


def test_it_is_named_too_if_it_can_be_read_as_plain_prices_and_those_are_not(folder):
    options = ("--adjustment", "as_traded")
    assert "no column 'splitFactor'" in folder.run({"A.csv": "date,close,divCash\n2025-03-03,1,0\n"}, *options)
    assert "looks like" not in folder.run({"B.csv": "date,open,close,dividend\n2025-03-03,1,1,0\n"}, *options)


def test_ticker_changes_leave_a_symbol_with_an_open_start_alone(folder):
    write(folder.path, symbols="symbol,start_date,end_date,security_id\nOLD,,2025-03-04,NEW\n")
    folder.run({"changes.csv": "date,old_symbol,new_symbol\n2025-03-05,OLD,NEW\n2025-03-05,X,Y\n"})
    assert folder.rows("symbols", "symbol", "start_date") == [("OLD", ""), ("X", "1901-01-01")]
