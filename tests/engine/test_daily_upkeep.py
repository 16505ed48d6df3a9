"""T holds 10 shares each of A and B from the close of Monday 3 March 2025, when both are 100: a divisor of 2."""

import pytest
from pytest import approx

from indexsmith import InputError
from indexsmith.calculation.tables import daily, positions
from indexsmith.calculation.tables.shared_columns import as_dataframe
from tests.paper import Outcome, basket, dividend, market

MON, TUE, WED, THU, FRI = (f"2025-03-0{day}" for day in range(3, 8))
EUROS = {"securities": "security_id,currency\nU,EUR", "fx_rates": f"date,currency,rate\n{MON},EUR,2\n{TUE},EUR,3"}


def index(closes, *actions, later=(), index_id="T", last=FRI, **tables):
    holdings = [*basket(index_id, MON, A=10, B=10), *later]
    given = market({"A": 100, "B": 100} | closes, *actions, first=MON, last=last, holdings=holdings, **tables)
    return Outcome(given, index_id)


def levels(outcome, variant="price"):
    return list(outcome.levels(variant).values())


def rights(**terms):
    return "A", TUE, "rights", {"ratio": 4, "price": 10, "other_id": "U"} | terms


@pytest.mark.parametrize(
    ("other", "actions", "tables", "opening"),
    [
        ([20, 99], [rights()], {}, 98),
        ([20], [rights(), dividend("U", 5, TUE), dividend("A", 1, TUE)], {}, 99),
        ([5], [rights()], {}, 100),
        ([20], [rights(transferable=False)], {}, 100),
        ([20], [rights()], EUROS, 94),  # U is worth 40 dollars.
        ([20], [rights(currency="EUR")], EUROS, 96),  # And costs 20.
    ],
    ids=["plain", "its dividend", "out of the money", "not transferable", "quoted in euros", "bought in euros"],
)
def test_rights_to_another_security_are_worth_its_close_less_the_price_over_the_rights_needed_plus_one(
    other, actions, tables, opening
):
    outcome = index({"A": [100, opening], "U": other}, *actions, **tables)
    assert outcome.held(TUE)["A"] == approx(1000 / opening)
    assert levels(outcome) == approx([1000] * 5)


def test_rights_to_a_security_without_a_previous_close_are_refused():
    with pytest.raises(InputError, match="these rights buy U, which has no close before"):
        index({"U": [None, 20]}, rights())


@pytest.mark.parametrize(
    ("kind", "terms", "opening"),
    [
        ("spin_off", {"ratio": 0.5, "price": 20, "other_id": "X"}, 80),
        ("distribution", {"ratio": 2, "price": 5, "other_id": "X"}, 80),
        ("rights", {"ratio": 4, "price": 25}, 90),
        ("special_dividend", {"amount": 5}, 90),
    ],
)
def test_a_price_in_another_currency_is_converted_at_the_previous_days_rate(kind, terms, opening):
    outcome = index({"A": [100]}, ("A", TUE, kind, terms | {"currency": "EUR"}), fx_rates=EUROS["fx_rates"])
    assert outcome.held(TUE, "close")["A"] == approx(opening)


def test_an_exit_price_in_another_currency_is_converted_too():
    outcome = index({}, ("A", WED, "merger", {"price": 40, "currency": "EUR"}), fx_rates=EUROS["fx_rates"])
    assert levels(outcome) == approx([1000, 1100, 1100, 1100, 1100])


def test_dividends_and_tax_are_on_the_shares_before_that_days_split():
    actions = dividend("A", 4, TUE), ("A", TUE, "special_dividend", {"amount": 20}), ("A", TUE, "split", {"ratio": 2})
    outcome = index({"A": {TUE: 40}}, *actions)
    # A opens at 40, with 25 shares: 12.5 before the split. They are paid 50, or 35 after tax, and 75 is withheld.
    assert (levels(outcome, "gross")[1], levels(outcome, "net")[1]) == approx((1025, 1000 * 2035 / 2075))
    per_share = [outcome.held(TUE, name)["A"] for name in ("opening_price", "dividend", "net_dividend", "withheld")]
    assert per_share == approx([40, 2, 1.4, 3])
    assert outcome.held(WED, "dividend") == {"A": 0, "B": 0}


def test_a_foreign_holding_opens_and_is_paid_at_yesterdays_rate_and_closes_at_todays():
    outcome = index({"A": 50}, dividend("A", 5, TUE), **EUROS | {"securities": "security_id,currency\nA,EUR"})
    assert levels(outcome) == approx([1000, 1250, 1250, 1250, 1250])
    assert levels(outcome, "gross")[1] == approx(1300)


def test_a_country_without_a_rate_has_30_percent_withheld_and_is_named_if_one_of_ours_pays():
    outcome = index(
        {"UNHELD": 100},
        ("A", TUE, "special_dividend", {"amount": 0.5}),
        dividend("B", 0.5, WED),
        dividend("UNHELD", 1, WED),
        securities="security_id,country\nA,GB\nB,FR\nUNHELD,DE",
    )
    assert outcome.held(WED, "net_dividend")["B"] == approx(0.35)
    assert outcome.warnings("assumed_withholding") == [
        f"withholding_rates has no rate for {country}, so the net variant assumes 30%" for country in ("FR", "GB")
    ]
    assert not index({}, ("A", TUE, "split", {"ratio": 2}), securities="security_id,country\nA,GB").result.warnings.size


@pytest.mark.parametrize(("closes", "close"), [([100, 100, 80], 80), ([100, 100, None, 80], 0.00000001)])
def test_a_bankrupt_leaves_at_its_last_sale_only_if_it_traded_the_day_before(closes, close):
    outcome = index({"A": closes}, ("A", THU, "bankruptcy"))
    assert outcome.held(WED, "close")["A"] == close
    assert outcome.held(THU) == {"B": 10}


def test_an_exit_price_counts_on_the_eve_of_a_new_basket_and_on_the_first_day_of_one():
    outcome = index({}, ("A", WED, "merger", {"price": 120}), later=basket("T", WED, B=1))
    assert levels(outcome) == approx([1000, 1100, 1100, 1100, 1100])
    outcome = index({}, ("A", THU, "merger", {"price": 120}), later=basket("T", WED, A=1))
    assert levels(outcome)[:3] == approx([1000, 1000, 1200])


def test_several_exits_each_apply_and_one_of_a_security_not_held_does_not():
    exits = (
        ("AA", TUE, "delisting"),
        ("Z", TUE, "delisting"),
        ("A", WED, "removal"),
        ("B", FRI, "merger", {"price": 50}),
    )
    outcome = index({"AA": 100, "Z": 100}, *exits)
    assert [outcome.held(day) for day in (TUE, WED, FRI)] == [{"A": 10, "B": 10}, {"B": 10}, {}]
    assert levels(outcome) == approx([1000, 1000, 1000, 500, 500])


def test_a_supplied_basket_is_after_that_days_actions_but_still_loses_what_leaves_that_day():
    actions = ("A", WED, "split", {"ratio": 2}), ("B", WED, "removal"), ("C", TUE, "removal")
    outcome = index({"A": {WED: 50}, "C": 100}, *actions, later=basket("T", WED, A=7, B=7, C=7))
    assert outcome.held(WED) == {"A": 7, "C": 7}


def test_an_index_that_holds_nothing_stands_still_and_says_so():
    outcome = index({"A": {TUE: 120}}, ("A", THU, "removal"), ("B", WED, "removal"))
    assert levels(outcome) == approx([1000, 1100, 1100, 1100, 1100])
    assert list(outcome.divisors()) == [TUE, WED]
    assert outcome.warnings("empty_index") == [
        "the index holds nothing of value and its level stands still, on 2 of its days"
    ]
    assert outcome.warnings("empty_index", "date") == [THU]


def spin_off(parent="A", company="NEW", day=TUE, ratio=0.5):
    return parent, day, "spin_off", {"ratio": ratio, "other_id": company}


def test_a_company_spun_off_is_worth_nothing_until_it_trades_and_goes_after_its_second_day_of_trading():
    outcome = index({"A": {TUE: 80}, "NEW": [77, None, 40, None, 50, 99]}, spin_off(), last="2025-03-10")
    assert levels(outcome) == approx([1000, 900, 1000, 1000, 1025, 1025])
    assert outcome.notices() == [
        (TUE, "A", "spin_off"),
        (TUE, "NEW", "spun_off_in"),
        ("2025-03-10", "NEW", "spun_off_out"),
    ]
    assert outcome.result.warnings.empty


def test_its_shares_are_the_ratio_on_the_parents_shares_before_that_days_split():
    outcome = index(
        {"NEW": [None, 40, 20]}, spin_off(), ("A", TUE, "split", {"ratio": 4}), ("NEW", WED, "split", {"ratio": 2})
    )
    assert [outcome.held(day).get("NEW") for day in (TUE, WED, THU)] == [5, 10, None]


def test_only_a_constituent_spins_anything_off():
    actions = spin_off("UNHELD"), ("B", WED, "removal"), spin_off("B", day=WED), spin_off("A", "KEPT", THU)
    outcome = index({"UNHELD": 100, "NEW": 10, "KEPT": 10}, *actions)
    assert [set(outcome.held(day)) for day in (TUE, WED, THU)] == [{"A", "B"}, {"A"}, {"A", "KEPT"}]


def test_a_company_spun_off_can_itself_spin_off_but_not_on_the_day_that_it_arrives():
    actions = spin_off(), spin_off("NEW", "SAME_DAY"), spin_off("NEW", "NEXT", WED, 3)
    outcome = index({"NEW": 10, "SAME_DAY": 10, "NEXT": 10}, *actions)
    extra = [{name: each for name, each in outcome.held(day).items() if name > "B"} for day in (TUE, WED, THU, FRI)]
    assert extra == [{"NEW": 5}, {"NEW": 5, "NEXT": 15}, {"NEXT": 15}, {}]


def test_a_company_spun_off_goes_early_with_a_removal_or_the_next_basket():
    removed = index({"NEW": 10}, spin_off(), ("NEW", WED, "removal", {"index_id": "T"}))
    replaced = index({"NEW": 10}, spin_off(), later=basket("T", WED, A=10, B=10))
    for outcome in removed, replaced:
        assert ("NEW" in outcome.held(TUE), "NEW" in outcome.held(WED)) == (True, False)
        assert "spun_off_out" not in [kind for _, _, kind in outcome.notices()]


def test_a_company_spun_off_that_never_trades_stays_at_zero_with_a_warning():
    outcome = index({"A": {FRI: 80}}, spin_off(day=FRI), securities="security_id,currency\nNEW,EUR")
    assert (outcome.held(FRI)["NEW"], levels(outcome)[-1]) == approx((5, 900))
    told = [outcome.warnings("untraded_spin_off", column) for column in ("security_id", "date", "message")]
    assert told == [["NEW"], [FRI], ["spun off by A and held at a value of zero, because it has not traded"]]


def test_the_next_open_has_tomorrows_actions_and_the_price_of_what_leaves_after_it():
    actions = ("A", WED, "split", {"ratio": 2}), spin_off(day=WED), ("A", THU, "bankruptcy")
    outcome = index({}, *actions, ("B", THU, "merger", {"price": 120}), last=TUE)
    table = as_dataframe(positions.next_open(outcome.calculation)).set_index("security_id")
    assert table["index_shares"].to_dict() == {"A": 20, "B": 10, "NEW": 5}
    assert table["exit_price"].dropna().to_dict() == {"A": 0.00000001, "B": 120}
    assert table["exit_unless_traded"].tolist() == [True, False, False]
    assert as_dataframe(daily.opening_levels(outcome.calculation))["level"].tolist() == approx([1000] * 3)
    assert outcome.result.warnings.empty


def test_a_base_date_scales_every_variant_to_1000_there_and_marks_the_days_before():
    holdings = basket("DWAMY", "2018-06-28", A=1)
    given = market(
        {"A": [80, 90, 100, 110]},
        dividend("A", 9, "2018-06-29"),
        first="2018-06-28",
        last="2018-07-03",
        holdings=holdings,
    )
    outcome = Outcome(given, "DWAMY")
    assert levels(outcome) == approx([800, 900, 1000, 1100])
    assert levels(outcome, "gross") == approx([800 / 1.1, 900, 1000, 1100])
    assert outcome.result.levels["backtest"].tolist() == [True, True, False, False] * 3
    assert moves(outcome, "price", "points_per_dollar") == approx([10] * 4)


def moves(outcome, variant, column):
    table = as_dataframe(daily.level_moves(outcome.calculation))
    return table[column][table["variant"] == variant].tolist()


def test_a_dollar_is_worth_more_points_with_leverage_and_the_interest_is_shown_in_points():
    outcome = index({"A": {TUE: 120}}, index_id="NQ7HANDL", last=TUE, financing_rates=f"date,rate\n{MON},3.6")
    tuesday = 1000 + 130 - 0.03
    assert moves(outcome, "price", "points_per_dollar") == approx([0.5, 0.5])
    assert moves(outcome, "leveraged_price", "points_per_dollar") == approx([1.3 * 0.5, 1.3 * tuesday / 2200])
    assert moves(outcome, "leveraged_price", "financing") == approx([0.03, tuesday * 0.3 * 0.0001])


def test_a_later_base_date_scales_the_interest_too():
    rates, own = f"date,rate\n{MON},3.6", {"indexes": {"T": {"based_on": "NQ7HANDL", "base_date": TUE}}}
    outcome = index({"A": {TUE: 120}}, last=TUE, financing_rates=rates, settings=own)
    assert moves(outcome, "leveraged_price", "financing") == approx([0.03 / 1.12997, 0.03])


def test_a_leveraged_index_that_has_lost_everything_gains_nothing():
    exits = [(name, WED, "removal", {"price": 0}) for name in "AB"]
    outcome = index({}, *exits, index_id="NQ7HANDL", last=WED, financing_rates=f"date,rate\n{MON},0")
    assert levels(outcome, "leveraged_price") == approx([1000, -300, -300])
    assert moves(outcome, "leveraged_price", "points_per_dollar")[1:] == [0, 0]
    assert moves(outcome, "price", "points_per_dollar")[1:] == [0, 0]


def test_two_exits_at_a_price_in_one_basket_and_the_first_days_price_does_not_count():
    exits = ("A", TUE, "merger", {"price": 1}), ("B", THU, "merger", {"price": 120})
    assert levels(index({}, *exits)) == approx([1000, 1000, 1200, 1200, 1200])


def test_the_basis_changes_on_the_day_that_a_basket_takes_effect():
    marked = [row | {"basis": "stand_in"} for row in basket("T", WED, A=1)]
    assert [index({}, later=marked, last=day).result.basis for day in (TUE, WED)] == ["as_published", "stand_in"]


def test_a_dividend_on_the_day_of_a_split_is_paid_on_the_shares_before_it():
    outcome = index({"A": [100, 48]}, ("A", TUE, "split", {"ratio": 2}), dividend("A", 4, TUE))
    assert (outcome.levels()[TUE], outcome.levels("gross")[TUE]) == approx((980, 1000))
    assert outcome.held(TUE, "dividend")["A"] == approx(2)


def test_the_price_of_a_halted_bankrupt_is_a_parameter_and_a_given_price_wins():
    halted = [100, 100]
    actions = ("A", THU, "bankruptcy"), ("B", THU, "bankruptcy", {"price": 3})
    given = market({"A": halted, "B": halted, "C": 100}, *actions, first=MON, last=FRI)
    assert Outcome(given, "basket", bankruptcy_price=7).held(WED, "close") == {"A": 7, "B": 3, "C": 100}


def test_the_gross_level_reinvests_a_dividend():
    assert levels(index({"A": {TUE: 98}}, dividend("A", 2, TUE), last=TUE), "gross") == approx([1000, 1000])
