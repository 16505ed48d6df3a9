"""Actions that are well formed and give a wrong level. Each warns; corrected, it gives the right level in silence."""

import numpy as np
import pytest

import indexsmith
from indexsmith.audits.in_memory import check
from tests.audits.test_wrong_inputs import FIRST, NEXT, D, clean_level, only, warnings
from tests.support import calculated, levels_of, trading_days, two_stocks

DAYS = [str(day.date()) for day in trading_days(FIRST, "2026-12-31")[:340]]
QUARTERS = (10, 73, 136, 199, 262, 325)


def dividend(day, amount, kind="dividend"):
    return ("A", DAYS[day], kind, {"amount": amount})


def payer(folder, *events, falls=None, start=100.0, **tables):
    """A's close falls by `falls` on the days that it names. Both closes alternate by a cent, so they are not stale."""
    drops = np.zeros(len(DAYS))
    drops[list(falls or ())] = list((falls or {}).values())
    wobble = np.arange(len(DAYS)) % 2 / 100
    wobble[-1] = 0
    return two_stocks(folder, list(start - drops.cumsum() + wobble), list(100 + wobble), *events, **tables)


def quarterly(*amounts):
    return [dividend(day, amount) for day, amount in zip(QUARTERS, amounts, strict=False)]


@pytest.mark.parametrize(
    ("kind", "terms", "price"),
    [
        ("spin_off", {"ratio": 0.5, "price": 40, "other_id": "S"}, 80),
        ("spin_off", {"ratio": 0.2, "other_id": "B"}, 80),
        ("special_dividend", {"amount": 10}, 90),
        ("split", {"ratio": 1.25}, 80),
    ],
)
@pytest.mark.parametrize("day", [NEXT, "2025-03-06"])
def test_an_action_on_or_after_the_day_of_a_merger(tmp_path, kind, terms, price, day):
    def merging_at(price):
        events = ("A", day, kind, terms), ("A", NEXT, "merger", {"price": price})
        return two_stocks(tmp_path, [100, 100], [100] * 4, *events)

    row = only(merging_at(price), "action_after_exit")
    assert "row 1: " in row.message and "give that exit the price 100." in row.message
    assert (str(row.level_date), row.size) == (D, pytest.approx(1 - price / 100))
    assert clean_level(merging_at(100)) == 1000


def test_an_exit_at_the_last_close_is_not_told_to_add_what_that_close_includes(tmp_path):
    def merging(**terms):
        return two_stocks(
            tmp_path, [100, 100], [100] * 3, dividend(2, 10, "special_dividend"), ("A", NEXT, "merger", terms)
        )

    row = only(merging(), "action_after_exit")
    assert row.message.endswith("which at that close is 100") and row.effect == 0
    assert clean_level(merging(price=100)) == 1000


def test_each_action_after_an_exit_is_named_with_the_price_that_includes_them_all(tmp_path):
    events = [("A", NEXT, "merger", {"price": 88}), dividend(2, 2), dividend(2, 10, "special_dividend")]
    found = warnings(two_stocks(tmp_path, [100, 100], [100] * 3, *events))
    assert len(found) == 2 and all("the price 100." in row.message for row in found)


@pytest.mark.parametrize(("kind", "price", "level"), [("merger", 110, 1050), ("bankruptcy", 0, 500)])
def test_a_second_exit_has_the_price(tmp_path, kind, price, level):
    second = ("A", "2025-03-06", kind, {"price": price})
    row = only(two_stocks(tmp_path, [100, 100], [100] * 4, ("A", NEXT, "delisting"), second), "action_after_exit")
    assert "row 2: " in row.message and row.message.endswith(f"the price {price}")
    assert row.effect == pytest.approx(abs(level / 1000 - 1))
    first = ("A", NEXT, "delisting", {"price": price})
    assert clean_level(two_stocks(tmp_path, [100, 100], [100] * 4, first, second)) == level


def test_a_security_that_trades_on_after_a_removal_may_have_actions(tmp_path):
    events = ("A", D, "removal"), dividend(2, 1), ("A", "2025-03-07", "merger", {"price": 105})
    assert clean_level(two_stocks(tmp_path, [100, 100, 99, 99], [100] * 5, *events)) == 1000


def test_a_special_dividend_given_as_an_ordinary_one(tmp_path):
    paid = quarterly(*[0.5] * 6)
    row = only(payer(tmp_path, *paid, dividend(230, 20), falls={230: 20}), "unusual_dividend")
    assert "row 7: " in row.message and "special_dividend" in row.message
    assert row.effect == pytest.approx(0.0975, rel=0.01)
    payer(tmp_path, *paid, dividend(230, 20, "special_dividend"), falls={230: 20})
    assert clean_level(tmp_path).expected == pytest.approx(1000, abs=0.02)


@pytest.mark.parametrize("amount", [5.2, 2.0])
@pytest.mark.parametrize("place", [1, 4, 5])
def test_a_dividend_far_above_the_pattern_that_the_close_does_not_show(tmp_path, amount, place):
    amounts = [amount if quarter == place else 0.5 for quarter in range(6)]
    assert only(payer(tmp_path, *quarterly(*amounts)), "unusual_dividend").size == pytest.approx(
        (amount - 0.5) / 100, rel=0.001
    )


@pytest.mark.parametrize("earlier", [[10], [10, 136]], ids=["yearly", "half-yearly"])
def test_a_large_dividend_stands_out_without_a_year_of_quarters(tmp_path, earlier):
    paid = [dividend(day, 1) for day in earlier]
    only(payer(tmp_path, *paid, dividend(262, 20), falls={262: 20}), "unusual_dividend")


def test_a_fourfold_dividend_warns_for_a_dear_stock_and_passes_for_an_etf(tmp_path):
    paid = quarterly(0.5, 0.5, 0.5, 0.5, 2)
    only(payer(tmp_path, *paid, start=250), "unusual_dividend")
    assert warnings(payer(tmp_path, *paid, securities="security_id,security_type\nA,etf\nB,common")) == []


@pytest.mark.parametrize(
    "amounts",
    [(0.6, 0.6, 0.6, 0.6, 0.8), (3,), (0.2, 0.9, 0.1, 0.5, 2.8, 0.3), (0.5, 0.5, 0.5, 0.5, 2, 2)],
    ids=["a raise of a third", "a first dividend", "uneven payments", "a large raise that lasts"],
)
def test_dividends_that_pass(tmp_path, amounts):
    assert warnings(payer(tmp_path, *quarterly(*amounts))) == []


def test_a_dividend_and_its_revision(tmp_path):
    row = only(payer(tmp_path, *quarterly(*[0.5] * 5), dividend(263, 0.54)), "doubled_action")
    assert "row 5 and" in row.message and "row 6: " in row.message
    assert warnings(payer(tmp_path, *quarterly(*[0.5] * 4), dividend(263, 0.54))) == []


def test_a_special_dividend_and_its_revision(tmp_path):
    specials = dividend(1, 5, "special_dividend"), dividend(2, 5.4, "special_dividend")
    assert "revision" in only(two_stocks(tmp_path, [100, 95, 95.1], None, *specials), "doubled_action").message
    assert clean_level(two_stocks(tmp_path, [100, 95, 89.6], None, *specials)) == 1000


def test_a_total_beside_its_special_dividend(tmp_path):
    special = dividend(1, 5, "special_dividend")
    row = only(two_stocks(tmp_path, [100, 94.5], None, dividend(1, 5.5), special), "dividend_includes_special")
    assert row.message.endswith("make the dividend 0.5") and row.size == 0.05
    assert clean_level(two_stocks(tmp_path, [100, 94.5], None, dividend(1, 0.5), special), "gross") == 1000
    assert clean_level(two_stocks(tmp_path, [100, 89.5], None, dividend(1, 5.5), special), "gross") == 1000


def test_a_total_too_small_to_show_in_the_close_is_told_by_the_pattern(tmp_path):
    special = dividend(QUARTERS[4], 0.4, "special_dividend")
    only(payer(tmp_path, *quarterly(0.5, 0.5, 0.5, 0.5, 0.9), special), "dividend_includes_special")
    assert warnings(payer(tmp_path, *quarterly(*[0.5] * 5), special)) == []


def test_dividends_that_are_adjusted_for_a_later_split(tmp_path):
    def paying(before, **cells):
        split = ("A", DAYS[160], "split", {"ratio": 4, **cells})
        return payer(tmp_path, *quarterly(*[before] * 3, 0.5, 0.5), split, start=400, falls={160: 300})

    assert "4 times as much" in only(paying(0.5), "split_adjusted_dividends").message
    assert warnings(paying(0.5, changes_share_count=False)) == []
    # Each of the five dividends is 0.5% of A, which is four fifths of the index.
    assert clean_level(paying(2), "gross").expected == pytest.approx(1000 * 1.004**5, rel=1e-5)


@pytest.mark.parametrize(
    ("ratio", "of_b", "warned"), [(2, (2, 1, 0.5), ""), (4, (2, 1, 0.5), "A"), (2, (1, 1, 1), "ABB")]
)
def test_a_dividend_kept_through_a_small_split_is_a_raise_where_others_follow_theirs(tmp_path, ratio, of_b, warned):
    """B splits 2-for-1 twice, between its three dividends."""
    events = [*quarterly(0.5, 0.5), ("A", DAYS[40], "split", {"ratio": ratio})]
    events += [("B", DAYS[day], "dividend", {"amount": amount}) for day, amount in zip(QUARTERS, of_b, strict=False)]
    events += [("B", DAYS[day], "split", {"ratio": 2}) for day in (40, 100)]
    day = np.arange(140)
    a, b = 100 / np.where(day < 40, 1, ratio), 400 / np.where(day < 40, 1, 2) / np.where(day < 100, 1, 2)
    found = warnings(two_stocks(tmp_path, list(a + day % 2 / 100), list(b + day % 2 / 100), *events))
    assert sorted((row.security_id, row.kind) for row in found) == [
        (each, "split_adjusted_dividends") for each in warned
    ]


def test_an_ex_date_after_the_record_and_pay_dates(tmp_path):
    def dated(ex_date, pay_date):
        cells = {"amount": 2, "record_date": NEXT, "pay_date": pay_date}
        return two_stocks(tmp_path, [100, 98, 98, 98], None, ("A", ex_date, "dividend", cells))

    row = only(dated("2025-03-06", D), "late_ex_date")
    assert (str(row.level_date), str(row.until), row.effect) == (D, "2025-03-06", pytest.approx(0.01, rel=0.03))
    assert clean_level(dated(D, "2025-03-06"), "gross") == 1000


@pytest.mark.parametrize(
    ("kind", "terms", "close"),
    [
        ("split", {"ratio": 1.1}, 100 / 1.1),
        ("special_dividend", {"amount": 25}, 75),
        ("stock_dividend", {"ratio": 0.25}, 80),
    ],
)
def test_a_split_or_a_large_payment_goes_ex_after_it_is_paid(tmp_path, kind, terms, close):
    action = ("A", NEXT, kind, terms | {"record_date": FIRST, "pay_date": D})
    assert clean_level(two_stocks(tmp_path, [100, 100, close], None, action)) == 1000


@pytest.mark.parametrize(
    ("headers", "cells", "notes"),
    [
        ("Record Date,Pay Date", "TBA,0000-00-00", 2),
        ("Record Date,Pay Date", "9999-12-31,n/a", 1),
        ("Record Date,Pay Date", "04/03/2025,05/03/2025", 2),
        ("Pay Date,Payment Date", "2025-03-20,2025-03-20", 0),
    ],
)
def test_record_and_pay_dates_that_cannot_be_read_are_blank(tmp_path, headers, cells, notes):
    actions = f"security_id,ex_date,type,amount,{headers}\nA,{D},dividend,2,{cells}"
    two_stocks(tmp_path, [100, 98], corporate_actions=actions)
    assert levels_of(calculated(tmp_path), "gross")[-1] == pytest.approx(1000)
    assert (check(indexsmith.load(tmp_path))["kind"] == "unread_date").sum() == notes


def test_a_row_repeated_with_another_pay_date_counts_once(tmp_path):
    actions = f"security_id,ex_date,type,amount,Pay Date\nA,{D},dividend,2,TBA\nA,{D},dividend,2,2025-03-20"
    market = indexsmith.load(two_stocks(tmp_path, [100, 98], corporate_actions=actions))
    assert market.adjustments.dividend.tolist() == [2]


@pytest.mark.parametrize(("written", "ratio"), [("0.952381", 1.05), ("1:1", 1.1), ("1.02", 1 / 1.02)])
def test_a_small_split_with_the_wrong_ratio(tmp_path, written, ratio):
    def splitting(ratio_written):
        actions = f"security_id,ex_date,type,ratio\nA,{D},split,{ratio_written}"
        return two_stocks(tmp_path, [100, 100 / ratio], corporate_actions=actions)

    assert only(splitting(written), "unlikely_split").effect > 0.015
    assert clean_level(splitting(ratio)) == 1000


def test_a_small_split_is_not_doubted_on_a_move_that_is_ordinary_for_its_security(tmp_path):
    closes = [100, 104, 100, 104, 100, 102]
    assert warnings(two_stocks(tmp_path, closes, None, ("A", DAYS[5], "split", {"ratio": 1.02}))) == []
