"""Indicated yield on 21 March 2024, with a close of 100."""

import datetime as dt

import pytest
from pytest import approx

from tests.paper import UNCAPPED, Outcome, dividend, market

REFERENCE = dt.date(2024, 3, 21)


def yield_of(*actions, factor="indicated_yield"):
    given = market({"A": 100, "OTHER": 100}, *actions, dividend("OTHER"), first="2020-01-02")
    review = Outcome(given, "NQFFUSHY", factor=factor, **UNCAPPED)
    return review.figure("indicated_yield" if factor == "indicated_yield" else "dividend_yield").get("A")


def paid(*days_before, amount=1):
    """Whole weeks before the reference date are Thursdays."""
    return [dividend("A", amount, str(REFERENCE - dt.timedelta(days))) for days in days_before]


@pytest.mark.parametrize(
    ("days_before", "payments"),
    [
        ([0], 1),
        ([0, 59], 12),
        ([2, 62], 4),
        ([0, 134], 4),
        ([0, 135], 2),
        ([0, 269], 2),
        ([2, 272], 1),
        ([0, 28, 126], 4),  # The median of 28 and 98 is 63.
        ([0, 28, 56, 421], 12),
        ([0, 28, 56, 147, 238, 329, 420], 12),  # Only the last five count: 28, 28, 91 and 91 give 59.5.
    ],
)
def test_payments_a_year_follow_from_the_median_gap(days_before, payments):
    assert yield_of(*paid(*days_before)) == approx(payments / 100)


def test_only_the_latest_dividend_counts_where_the_trailing_yield_counts_four():
    payments = [*paid(7, amount=2), *paid(98, 189, 280), *paid(-1, amount=9)]
    special = ("A", "2024-03-18", "special_dividend", {"amount": 5})
    assert (yield_of(*payments, special), yield_of(*payments, factor="yield")) == approx((0.08, 0.05))


@pytest.mark.parametrize(("split_on", "expected"), [("03-13", 0.04), ("03-14", 0.02), ("03-21", 0.02), ("03-22", 0.04)])
def test_it_is_divided_by_the_splits_from_its_own_ex_date_on(split_on, expected):
    assert yield_of(*paid(7, 98), ("A", f"2024-{split_on}", "split", {"ratio": 2})) == approx(expected)


@pytest.mark.parametrize(
    ("days_before", "expected"), [([136, 227], 0.04), ([139, 230], None), ([409], 0.01), ([412], None), ([], None)]
)
def test_there_is_none_once_the_next_payment_is_over_45_days_late(days_before, expected):
    assert yield_of(*paid(*days_before)) == (expected and approx(expected))


def test_a_dividend_dated_on_a_closed_day_counts_from_the_day_on_which_it_applied():
    # Saturday 20 January applies on Monday the 22nd, which is 59 days before the latest and not 61.
    assert yield_of(*paid(0), dividend("A", 1, "2024-01-20")) == approx(0.12)
