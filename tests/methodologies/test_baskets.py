"""Plain baskets. They are first set at the close of 3 January 2023, and again at that of 17 March."""

import pytest
from pytest import approx

from indexsmith import InputError
from indexsmith.calculation.tables import positions
from indexsmith.calculation.tables.shared_columns import as_dataframe
from tests.paper import FIRST, Outcome, listed, market, only_on, statement

MARCH = "2023-03-17"


def own(closes, *actions, on=None, tables=(), **parameters):
    return Outcome(market(closes, *actions, last="2023-03-20", **dict(tables)), "basket", on, name="Own", **parameters)


def shares(**counts):
    return [statement(name, "2022-06-30", "2022-09-01", shares_outstanding=each) for name, each in counts.items()]


def test_by_default_it_holds_everything_that_trades_equally():
    closes = {"A": 100, "HALTED": {"2023-03-13": None}, "NEW": listed(MARCH), "LATER": listed("2023-03-20")}
    first, second = own(closes, on=FIRST), own(closes)
    assert (first.weights, first.left_out) == ({"A": 0.5, "HALTED": 0.5}, {})
    assert (second.weights, second.left_out) == ({"A": 0.5, "NEW": 0.5}, {"HALTED": "days_since_trade"})
    assert first.log("announcement_date") == [FIRST, MARCH]
    assert first.log("effective_date") == ["2023-01-04", "2023-03-20"]
    assert first.log("basis") == ["custom", "custom"]


def test_a_universe_is_read_on_the_reference_date():
    members = {"A": [(None, MARCH, "MINE")], "B": [("2023-03-20", None, "MINE")]}
    assert own(dict.fromkeys("ABC", 100), tables={"members": members}, universe="MINE").weights == {"A": 1}


def test_a_warm_up_puts_off_the_start():
    assert own({"A": 100}, warm_up_months=1).log("reference_date") == [MARCH]


def test_prices_that_begin_on_a_reference_date_give_one_review_and_not_two():
    assert own({"A": 100}, tables={"first": MARCH}).log("reference_date") == [MARCH]


def test_market_caps_are_in_dollars_and_count_keeps_the_largest():
    tables = {
        "fundamentals": shares(A=3, EURO=2, SMALL=1),
        "securities": "security_id,currency\nEURO,EUR",
        "fx_rates": f"date,currency,rate\n{FIRST},EUR,1\n{MARCH},EUR,4.5",
    }
    index = own(dict.fromkeys(("A", "EURO", "SMALL"), 100), tables=tables, weighting="market_cap", count=2)
    assert index.weights == approx({"A": 0.25, "EURO": 0.75})
    assert (index.figure("market_cap")["A"], index.figure("shares_outstanding")["A"]) == (300, 3)


def test_by_market_cap_an_issuer_counts_once_through_its_class_with_most_dollar_volume_in_three_months():
    tables = {
        "fundamentals": shares(A=1, B=1, GONE=1),
        "securities": "security_id,issuer_id\nA,X\nB,X\nGONE,X",
        "volumes": {"A": only_on({"2022-12-16": 1e9}, 2), "B": 1},
        "first": "2022-11-01",
    }
    index = own({"A": 100, "B": 300, "GONE": 100}, ("GONE", MARCH, "merger"), tables=tables, weighting="market_cap")
    assert index.left_out == {"A": "issuer_choice", "GONE": "ended"}


@pytest.mark.parametrize(
    ("lacking", "told"),
    [("B", "B is"), ("BC", "B, C are"), ("BCDEF", "B, C, D, E, F are"), ("BCDEFG", "B, C, D, E, F and 1 more are")],
)
def test_those_without_a_market_cap_are_named_in_one_warning(lacking, told):
    index = own(dict.fromkeys("A" + lacking, 100), tables={"fundamentals": shares(A=1)}, weighting="market_cap")
    assert index.warnings("no_market_cap")[0] == (
        f"{told} left out of OWN: a market cap needs shares_outstanding in a statement under 18 months old. "
        "Add that to fundamentals"
    )
    assert index.warnings("no_market_cap", "security_id")[0] == ("B" if lacking == "B" else None)


@pytest.mark.parametrize(("others", "hint"), [(19, " Did you mean ACME?"), (20, "")])
def test_a_listed_security_without_prices_is_refused_with_a_hint_if_the_market_is_small(others, hint):
    with pytest.raises(InputError) as refused:
        own({"ACME": 100} | {f"S{n}": 100 for n in range(others)}, securities=["ACME", "ACMY"])
    [problem] = refused.value.problems
    assert (problem.file, problem.value) == ("indexsmith.toml", "ACMY")
    assert problem.message == f"OWN lists a security that has no prices.{hint}"


def test_the_first_pro_forma_is_at_the_first_close():
    index = own({"A": {"2023-01-04": 50}, "B": 200}, ("A", "2023-01-04", "split", {"ratio": 2}))
    assert index.pro_forma(FIRST) == {"A": 0.5e10, "B": 0.25e10}
    assert as_dataframe(positions.pro_forma(index.calculation))["weight"].tolist() == approx([0.5] * 4)
