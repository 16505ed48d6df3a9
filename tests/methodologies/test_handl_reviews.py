"""HANDL selects on 29 December 2023, for 12 January, and reweights on 31 January, for 13 February."""

import pytest
from pytest import approx

from indexsmith import InputError
from tests.paper import SELECTABLE, Outcome, basket, dividend, listed, market, only_on

JANUARY, FEBRUARY = "2023-12-29", "2024-01-31"
CORE = {"AGG": "aggregate_bond", "SPX": "large_cap_500", "NDX": "nasdaq_100"}


def fund(name, category="utilities", aum=1, fee=0.0035, date="2023-12-01", **facts):
    usual = {"act_1940": True, "daily_creations": True, "levered": False}
    return {"date": date, "security_id": name, "category": category, "aum": aum, "expense_ratio": fee} | usual | facts


def handl(funds, *actions, closes=(), described=(), on=JANUARY, core=CORE, **tables):
    funds = [*(fund(*each) for each in core.items()), *funds]
    flat = {row["security_id"]: 100 for row in funds}
    securities = [{"security_id": name, "security_type": "etf", **dict(described).get(name, {})} for name in flat]
    span = {"first": "2022-11-01", "last": "2024-02-14"}
    given = market(flat | dict(closes), *actions, funds=funds, securities=securities, **span, **tables)
    return Outcome(given, "NQ7HANDL", on)


def explore(review):
    return {name: weight for name, weight in review.weights.items() if name not in CORE}


def test_each_test_of_eligibility():
    flaws = {"OTHER": {"category": "other"}, "TRUST": {"act_1940": False}, "CLOSED": {"daily_creations": False}}
    flaws |= {"GEARED": {"levered": True}, "STOCK": {}, "LONDON": {}, "YOUNG": {}, "THIN": {}, "HALTED": {}}
    review = handl(
        [fund("SOUND"), *(fund(name, aum=9, **facts) for name, facts in flaws.items())],
        closes={"SOUND": listed("2022-12-29") | {"2023-12-26": None}, "YOUNG": listed("2022-12-30")}
        | {"HALTED": {"2023-12-22": None}},
        described={"STOCK": {"security_type": "common"}, "LONDON": {"exchange": "XLON"}},
        volumes={"THIN": 19_999, "AGG": 20_000},
    )
    assert explore(review) == approx({"SOUND": 0.5})
    assert review.left_out == {
        "OTHER": "category",
        "TRUST": "act_1940",
        "CLOSED": "daily_creations",
        "GEARED": "levered",
        "STOCK": "security_type",
        "LONDON": "exchange",
        "YOUNG": "traded_since",
        "THIN": "mean_volume",
        "HALTED": "days_since_trade",
    }
    shown = {"OTHER": "other", "TRUST": False, "CLOSED": False, "GEARED": True, "LONDON": "XLON", "THIN": 19_999}
    assert {name: review.figure(review.left_out[name])[name] for name in shown} == shown


def test_volume_is_the_mean_in_shares_over_three_months():
    # The 63 trading days from 2 October.
    volumes = {"INSIDE": only_on({"2023-10-02": 63 * 20_000}, 0), "OUTSIDE": only_on({"2023-09-29": 1e9}, 0)}
    review = handl([fund("INSIDE"), fund("OUTSIDE", aum=9)], volumes=volumes)
    assert review.figure("mean_volume")["INSIDE"] == approx(20_000)
    assert review.left_out == {"OUTSIDE": "mean_volume"}


def test_without_volumes_every_fund_is_liquid_enough_with_a_warning():
    review = handl([fund("LARGE", aum=9), fund("CHEAP", fee=0.001)], volumes=None)
    assert explore(review).keys() == {"CHEAP"}
    assert review.warnings("no_volume")


def test_a_fund_is_judged_by_its_latest_row_by_the_reference_date():
    rows = [
        fund("GROWN", aum=1),
        fund("GROWN", aum=9, date=JANUARY),
        fund("OVERTAKEN", aum=5),
        fund("OVERTAKEN", aum=99, date="2023-12-30"),
        fund("UNKNOWN_YET", aum=99, date="2023-12-30"),
    ]
    review = handl(rows)
    assert explore(review).keys() == {"GROWN"}
    assert review.figure("aum") == dict.fromkeys(CORE, 1) | {"GROWN": 9, "OVERTAKEN": 5}


EXPLORE = (
    *("dividend_equity", "options_overlay", "high_yield_bonds", "investment_grade_bonds", "mlps", "mbs"),
    *("active_fixed_income", "preferred_securities", "reits", "growth_and_income", "utilities", "build_america_bonds"),
)


def test_core_takes_the_largest_whatever_they_cost_and_explore_one_from_each_of_twelve_categories():
    larger = [fund(f"{name}{n}", CORE[name], aum=n, fee=0.01) for name in CORE for n in (2, 3, 4)]
    review = handl([*larger, *(fund(f"X{n:02}", category) for n, category in enumerate(EXPLORE))])
    bonds, stocks = ({f"{name}{n}": share / 3 for n in (2, 3, 4)} for name, share in (("AGG", 0.35), ("SPX", 0.075)))
    by_id = {f"X{n:02}": 0.5 * (12 - n) / 78 for n in range(12)}  # All tie, so the lowest id ranks 12.
    assert review.weights == approx(bonds | stocks | {"NDX4": 0.075} | by_id)
    assert (review.left_out["AGG"], review.figure("size_rank")["AGG"]) == ("size_rank", 4)
    assert not review.warnings("under_count")


def test_fewer_than_nineteen_funds_warn():
    assert handl([fund("A")]).warnings("under_count") == ["only 4 securities qualify for 19 places"]


@pytest.mark.parametrize(
    ("rivals", "chosen"),
    [
        ([("A", 5, 0.00281)], "LARGEST"),
        ([("A", 5, 0.0028)], "A"),
        ([("A", 5, 0.0028), ("B", 1, 0.0027)], "B"),
        ([("A", 1, 0.002), ("B", 5, 0.002), ("C", 8, 0.0028)], "B"),
        ([("A", 5, 0.0028), ("QUIET_LATELY", 5, 0.001)], "A"),
        ([("BUSY_ENOUGH", 5, 0.001)], "BUSY_ENOUGH"),
    ],
)
def test_the_cheapest_fund_that_costs_a_fifth_less_and_trades_enough_displaces_the_largest(rivals, chosen):
    # The 30 calendar days hold the 21 trading days from 30 November.
    volumes = {"QUIET_LATELY": {"2022-11-01": 1e6, "2023-11-30": 19_999}, "BUSY_ENOUGH": 20_000}
    funds = [fund("LARGEST", aum=9), *(fund(name, aum=aum, fee=fee) for name, aum, fee in rivals)]
    review = handl(funds, volumes=volumes)
    assert explore(review).keys() == {chosen}
    assert (review.figure("expense_ratio")["LARGEST"], review.figure("recent_volume")["LARGEST"]) == (0.0035, 1e6)


def test_no_fund_is_cheaper_than_one_that_costs_nothing():
    assert explore(handl([fund("LARGEST", aum=9, fee=0), fund("SMALL", fee=0)])).keys() == {"LARGEST"}
    assert explore(handl([fund("LARGEST", aum=9, fee=0.0001), fund("SMALL", fee=0)])).keys() == {"SMALL"}


def test_january_needs_each_core_category_and_one_fund_in_explore():
    with pytest.raises(InputError, match=r"no eligible fund in Explore\)"):
        handl([])
    with pytest.raises(InputError, match=r"no eligible fund in large_cap_500, nasdaq_100\)"):
        handl([fund("A")], core={"AGG": "aggregate_bond"})


def ranked(closes, **options):
    return handl([fund(*each) for each in zip(closes, EXPLORE, strict=False)], closes=closes, **options)


# Against a flat fund, in boxes of 3.25%: up to 4, down to 1, up to 5, which is a buy signal, and down to 2.
BREAKOUT = {"2023-02-01": 114, "2023-03-01": 103, "2023-04-03": 118, "2023-05-01": 106}
FOUR = {"FLAT": 100, "NUDGED": {"2023-12-01": 101}, "RISEN": {"2023-01-03": 104}, "SIGNALLED": BREAKOUT}


def test_explore_is_ranked_by_buy_signals_then_columns_of_xs_then_return():
    review = ranked(FOUR)
    assert review.figure("buy_signals") == {"SIGNALLED": 2, "RISEN": 0, "NUDGED": 0, "FLAT": 0}
    assert review.figure("columns_of_xs") == {"SIGNALLED": 1, "RISEN": 2, "NUDGED": 1, "FLAT": 1}
    assert review.figure("rank_points") == {"SIGNALLED": 4, "RISEN": 3, "NUDGED": 2, "FLAT": 1}
    assert explore(review) == approx({"SIGNALLED": 0.2, "RISEN": 0.15, "NUDGED": 0.1, "FLAT": 0.05})


def charts(review):
    matrix = review.sheets["weights"].matrix()
    names = "security_id", "against_id", "signal", "in_column", "tips"
    assert set(matrix["box_size"]) == {0.0325}
    return {(own, other): rest for own, other, *rest in zip(*(matrix[name] for name in names), strict=True)}


def test_the_matrix_shows_each_pairs_signal_and_where_its_columns_end():
    drawn = charts(ranked(FOUR))
    assert len(drawn) == 12
    assert drawn["SIGNALLED", "FLAT"] == ["buy", "O", [0, 4, 1, 5, 2]]
    assert drawn["FLAT", "SIGNALLED"] == ["sell", "X", [0, -4, -1, -5, -2]]
    assert drawn["RISEN", "FLAT"] == [None, "X", [0, 1]]
    assert drawn["NUDGED", "FLAT"] == [None, None, []]


def test_the_matrix_keeps_the_last_thirty_columns_and_nothing_after_the_reference_date():
    zigzag = [100, 114] * 20 + [100] * 252 + [114] * 31  # The last rise comes on 2 January.
    assert charts(ranked({"A": zigzag, "B": 100}))["A", "B"] == [None, "O", [0, 4] * 15 + [0]]


def test_the_return_that_breaks_a_tie_is_over_126_days_or_since_the_first_close():
    closes = {"A": only_on({"2023-06-30": 102}), "NEW": listed("2023-09-01") | {"2023-09-05": 101}}
    review = ranked(closes, described={"NEW": {"listed_on": "2020-01-02"}})
    assert review.figure("recent_return") == approx({"A": 100 / 102 - 1, "NEW": 0.01})


def test_charts_look_through_a_split():
    funds, split = [fund("A"), fund("B", "mlps")], ("A", "2023-06-01", "split", {"ratio": 2})
    review = handl(funds, split, closes={"A": {"2023-06-01": 50}})
    assert review.figure("columns_of_xs") == {"A": 0, "B": 0}


def test_a_month_reweights_what_is_still_held_and_tests_nothing_again():
    funds = [fund("A"), fund("B", "mlps"), fund("GONE", "reits"), fund("SPARE", "reits", aum=0.5)]
    index = handl(
        [*funds, fund("A", levered=True, date="2024-01-15"), fund("NEWCOMER", "mbs", date="2024-01-15")],
        ("GONE", FEBRUARY, "removal"),
        closes={"B": {FEBRUARY: 125}},
        exclusions="security_id,start_date\nB,2024-01-15",
        on=FEBRUARY,
    )
    assert index.weights == approx({"AGG": 0.35, "SPX": 0.075, "NDX": 0.075, "B": 1 / 3, "A": 1 / 6})
    assert index.log("kind") == ["selection", "reweighting"]
    assert index.held("2024-02-12")["B"] == approx(1e12 / 6 / 100)
    assert index.held("2024-02-13")["B"] == approx(1e12 / 3 / 125)


@pytest.mark.parametrize(
    ("gone", "weights"),
    [
        (["AGG2"], {"AGG": 0.35, "SPX": 0.075, "NDX": 0.075, "A": 0.5}),
        (["AGG", "AGG2"], {"SPX": 0.25, "NDX": 0.25, "A": 0.5}),
        (["A"], {"AGG": 0.35, "AGG2": 0.35, "SPX": 0.15, "NDX": 0.15}),
        (["AGG2", *CORE], {"A": 1}),
    ],
)
def test_the_weight_of_funds_that_left_goes_to_their_category_then_to_their_half_then_to_the_other(gone, weights):
    exits = [(name, "2024-01-22", "delisting") for name in gone]
    assert handl([fund("A"), fund("AGG2", "aggregate_bond")], *exits, on=FEBRUARY).weights == approx(weights)


def test_it_is_a_stand_in_and_says_for_what():
    review = handl([fund("A")])
    assert set(review.log("basis")) == {"stand_in"}
    assert "box size" in review.log("basis_note")[0]


def levered(rates):
    """Thursday, Friday and Monday."""
    span = {"first": "2024-03-07", "last": "2024-03-11"}
    holdings = basket("NQ7HANDL", "2024-03-07", A=1)
    paid = dividend("A", 10, "2024-03-08")
    return Outcome(market({"A": [100, 110, 99]}, paid, holdings=holdings, financing_rates=rates, **span), "NQ7HANDL")


def test_leverage_is_130_percent_of_the_return_less_the_previous_days_rate_on_30_for_calendar_days():
    index = levered("date,rate\n2024-03-07,3.6\n2024-03-08,7.2\n2024-03-11,99")
    monday = 1 - 0.13 - 0.3 * 0.072 * 3 / 360
    for variant, friday in ("leveraged_price", 1129.97), ("leveraged_gross", 1259.97):
        assert list(index.levels(variant).values()) == approx([1000, friday, friday * monday], rel=1e-12)
    assert set(index.result.levels["symbol"]) == {
        *("NQ7HANDL", "NQ7HANDL.leveraged_gross", "NQ7HANDL.price", "NQ7HANDL.gross", "NQ7HANDL.net")
    }


def test_financing_rates_that_begin_too_late_leave_only_the_unlevered_variants():
    index = levered("date,rate\n2024-03-08,7.2")
    assert set(index.result.levels["variant"]) == {"price", "gross", "net"}
    assert "no rate on or before 2024-03-07" in index.warnings("no_financing_rates")[0]
    assert index.warnings("no_financing_rates", "index_id") == ["NQ7HANDL"]


def test_the_rules_that_explain_shows():
    assert handl([fund("A")]).rules == SELECTABLE | {
        "category": "a Core or Explore category",
        "security_type": "etf",
        "exchange": "a US exchange, or blank",
        "traded_since": "12 months or more before the reference date",
        "mean_volume": "at least 20,000",
        "act_1940": "registered under the 1940 Act",
        "daily_creations": "creations and redemptions every day",
        "levered": "not levered",
        "size_rank": "among Core's largest, or its Explore category's largest unless one costs 0.8 × as much or less",
    }
