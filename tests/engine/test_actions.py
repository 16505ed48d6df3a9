"""Each corporate action, worked out on paper.

T holds 10 shares each of A and B, which close at 100 on 3 March 2025: a value of 2,000 and a divisor of 2.
"""

import pandas as pd
import pytest
from pytest import approx

from indexsmith import InputError
from tests.support import calculated, holdings, levels_of, prices, two_stocks

D = "2025-03-04"


def last_levels(result):
    return [levels_of(result, variant)[-1] for variant in ("price", "gross", "net")]


def shares(result, security, date=D):
    held = result.constituents
    return held[(held["security_id"] == security) & (held["date"] == date)]["index_shares"].tolist()


@pytest.mark.parametrize(
    ("kind", "terms", "opening_price"),
    [
        ("split", {"ratio": 2}, 50),
        ("split", {"ratio": 0.1}, 1000),
        ("stock_dividend", {"ratio": 0.25}, 80),
        ("spin_off", {"ratio": 0.5, "price": 40, "other_id": "NEW"}, 80),
        ("distribution", {"ratio": 2, "price": 12.5, "other_id": "NEW"}, 75),
        ("rights", {"ratio": 4, "price": 50}, 90),  # A right is worth (100 − 50) ÷ 5.
        ("rights", {"ratio": 4, "price": 120}, 100),
        ("rights", {"ratio": 4, "price": 50, "transferable": False}, 100),
    ],
)
def test_an_action_changes_shares_but_not_the_level_or_the_divisor(tmp_path, kind, terms, opening_price):
    result = calculated(two_stocks(tmp_path, [100, opening_price * 1.1], None, ("A", D, kind, terms)))
    assert last_levels(result) == approx([1050] * 3)
    assert shares(result, "A") == approx([1000 / opening_price])
    assert result.divisors["divisor"].tolist() == approx([2])


def test_a_dividend_is_reinvested_gross_and_net(tmp_path):
    result = calculated(two_stocks(tmp_path, [100, 96], None, ("A", D, "dividend", {"amount": 4})))
    assert last_levels(result) == approx([980, 1000, 994])


@pytest.mark.parametrize("order", [1, -1])
def test_a_dividend_is_per_share_before_that_days_split(tmp_path, order):
    events = [("A", D, "split", {"ratio": 2}), ("A", D, "dividend", {"amount": 2})][::order]
    assert last_levels(calculated(two_stocks(tmp_path, [100, 49], None, *events))) == approx([990, 1000, 997])


def test_a_special_dividend_costs_only_its_tax(tmp_path):
    result = calculated(two_stocks(tmp_path, [100, 90], None, ("A", D, "special_dividend", {"amount": 10})))
    assert last_levels(result) == approx([1000, 1000, 1000 * 2000 / (2000 + 1000 / 90 * 10 * 0.3)])


def test_actions_of_one_day_apply_in_a_fixed_order(tmp_path):
    events = [
        ("A", D, "split", {"ratio": 2}),
        ("A", D, "rights", {"ratio": 3, "price": 38}),
        ("A", D, "dividend", {"amount": 2}),
        ("A", D, "distribution", {"ratio": 1, "price": 10, "other_id": "X"}),
        ("A", D, "special_dividend", {"amount": 10}),
    ]
    # 100 − 10 − 10 = 80; less (80 − 38 − 2) ÷ 4 = 70; halved = 35. A has no price that day, so it closes there.
    result = calculated(two_stocks(tmp_path, [100, None], None, *events))
    assert result.constituents["close"].tolist() == approx([35, 100])
    assert shares(result, "A") == approx([1000 / 35])


@pytest.mark.parametrize("kind", ["delisting", "merger", "bankruptcy", "removal"])
def test_a_security_that_leaves_is_not_replaced(tmp_path, kind):
    result = calculated(two_stocks(tmp_path, [100], [100, 110], ("A", D, kind)))
    assert levels_of(result) == approx([1000, 1100])
    assert result.divisors["divisor"].tolist() == approx([1])


@pytest.mark.parametrize(("price", "level"), [(120, 1100), (0, 500)])
def test_an_exit_price_stands_as_the_previous_close(tmp_path, price, level):
    result = calculated(
        two_stocks(tmp_path, [100, 100], [100, 100, 110], ("A", "2025-03-05", "merger", {"price": price}))
    )
    assert levels_of(result) == approx([1000, level, level * 1.1])


def test_an_exit_price_dated_the_day_after_the_last_price_counts(tmp_path):
    result = calculated(two_stocks(tmp_path, [100, 100], None, ("A", "2025-03-05", "merger", {"price": 120})))
    assert levels_of(result) == approx([1000, 1100])
    assert result.constituents["close"].tolist() == [120, 100]


def test_a_halted_bankrupt_leaves_at_next_to_nothing(tmp_path):
    result = calculated(two_stocks(tmp_path, [100], [100, 100, 100], ("A", "2025-03-05", "bankruptcy")))
    assert levels_of(result) == approx([1000, 500.00000005, 500.00000005], rel=1e-13)


def test_a_removal_can_be_limited_to_one_index(tmp_path):
    both = "index_id,effective_date,security_id,index_shares\n" + "\n".join(
        f"{i},2025-03-03,{s},10" for i in "TU" for s in "AB"
    )
    two_stocks(tmp_path, [100, 100], [100, 110], ("A", D, "removal", {"index_id": "T"}), holdings=both)
    assert levels_of(calculated(tmp_path, "T")) == approx([1000, 1100])
    assert levels_of(calculated(tmp_path, "U")) == approx([1000, 1050])


def test_a_spin_off_without_a_price_is_held_from_zero_until_its_second_trade(tmp_path):
    closes = prices(A=[100, 80, 80, 80, 88], B=[100] * 5, NEW=[None, None, 40, 50, 999])
    result = calculated(
        two_stocks(tmp_path, [100], None, ("A", D, "spin_off", {"ratio": 0.5, "other_id": "NEW"}), prices=closes)
    )
    # 5 new shares: worth 0, then 200, then 250. They go, and the 1,800 that is left gains 80.
    assert levels_of(result) == approx([1000, 900, 1000, 1025, 1025 * 1880 / 1800])
    assert result.constituents.query("security_id == 'NEW'")["close"].tolist() == [0, 40, 50]


def test_a_company_spun_off_while_already_held_has_one_row(tmp_path):
    result = calculated(
        two_stocks(tmp_path, [100, 50, 50, 50], None, ("A", D, "spin_off", {"ratio": 0.5, "other_id": "B"}))
    )
    assert levels_of(result) == approx([1000] * 4)
    assert result.constituents.query("security_id == 'B'")["index_shares"].tolist() == [15, 15, 10]


def test_dividends_use_the_previous_days_rate_and_closes_the_days_own(tmp_path):
    two_stocks(
        tmp_path,
        [50, 50],
        None,
        ("A", D, "dividend", {"amount": 1}),
        ("B", D, "dividend", {"amount": 3, "currency": "EUR"}),
        securities="security_id,currency,country\nA,EUR,DE\nB,USD,US",
        fx_rates=f"date,currency,rate\n2025-02-28,EUR,2\n{D},EUR,2.2",
        withholding_rates="country,rate\nUS,0.3\nDE,0.25",
    )
    # End 1,100 + 1,000. Dividends 10 × 1 × 2 and 10 × 3 × 2.
    assert last_levels(calculated(tmp_path)) == approx([1050, (2100 + 80) / 2, (2100 + 15 + 42) / 2])


def test_a_missing_withholding_rate_is_thirty_percent_with_a_warning(tmp_path):
    result = calculated(
        two_stocks(
            tmp_path, [100, 100], None, ("A", D, "dividend", {"amount": 10}), withholding_rates="country,rate\nGB,0"
        )
    )
    assert levels_of(result, "net")[-1] == approx(1035)
    assert result.warnings["kind"].tolist() == ["assumed_withholding"]


def test_an_action_on_a_closed_day_waits_and_one_on_the_first_day_is_ignored(tmp_path):
    events = ("A", "2025-03-08", "split", {"ratio": 2}), ("B", "2025-03-03", "split", {"ratio": 5})
    assert levels_of(calculated(two_stocks(tmp_path, [100] * 5 + [50], None, *events))) == approx([1000] * 6)


def test_an_opening_price_of_zero_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row \d+, column amount.*must be above 0"):
        calculated(two_stocks(tmp_path, [100, 1], None, ("A", D, "special_dividend", {"amount": 100})))


def test_supplied_weights_are_scaled_and_set_at_the_opening_prices(tmp_path):
    weights = holdings(date=D, column="weight", A=3, B=1)
    result = calculated(two_stocks(tmp_path, [100, 55], None, ("A", D, "split", {"ratio": 2}), holdings=weights))
    assert shares(result, "A") == approx([0.75e12 / 50])
    assert levels_of(result) == approx([1000, 1075])
    assert result.reviews.empty
    assert result.basis == "as_published"


def test_a_supplied_divisor_sets_the_first_level(tmp_path):
    result = calculated(two_stocks(tmp_path, [100, 110], holdings=holdings(A=10, B=10).assign(divisor=0.5)))
    assert levels_of(result, "gross") == approx([4000, 4200])


def test_a_basket_with_an_unpriced_security_is_refused_unless_it_is_still_to_come(tmp_path):
    later = "index_id,effective_date,security_id,weight\nT,2025-03-03,A,1\nT,{},NEW,1"
    assert levels_of(calculated(two_stocks(tmp_path, [100, 110], holdings=later.format("2025-04-01")))) == approx(
        [1000, 1100]
    )
    with pytest.raises(InputError, match="no close before"):
        calculated(two_stocks(tmp_path, [100, 110], holdings=later.format(D)))


def test_fully_adjusted_closes_give_no_price_return(tmp_path):
    result = calculated(two_stocks(tmp_path, [100, 110], price_series="security_id,adjustment\nA,fully_adjusted"))
    assert set(result.levels["variant"]) == {"gross"}
    assert result.divisors.empty
    assert result.warnings["kind"].tolist() == ["fully_adjusted_closes"]


def test_the_first_dates_divisor_holds_for_the_basket_that_replaces_it_and_a_later_one_is_pointed_out(tmp_path):
    first, second = holdings(A=10).assign(divisor=4), holdings(date=D, A=10, B=10)
    baskets = pd.concat([first, second, holdings(date="2025-03-05", A=1).assign(divisor=9)])
    result = calculated(two_stocks(tmp_path, [100, 100, 100], holdings=baskets))
    assert levels_of(result) == approx([500, 500, 500])
    assert result.warnings["kind"].tolist() == ["unused_divisor"]
