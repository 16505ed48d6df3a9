"""Momentum Plus selects on 28 March 2024, weights on 11 April, and changes at the open of 22 April."""

from math import sqrt

import pytest
from pytest import approx

from tests.paper import SELECTABLE, Outcome, dividend, in_proportion, listed, market, only_on, statement, vendor


def momentum(day="2024-03-28", **scores):
    return vendor("momentum_score", day, **scores)


def all_leading(closes, *actions, index_id="DWAMY", count=50, **tables):
    return Outcome(market(closes, *actions, **tables), index_id, leader_share=1, count=count)


def payers(*names):
    return dict.fromkeys(names, 100), *map(dividend, names)


@pytest.mark.parametrize(("scored", "leaders"), [(5, 2), (6, 3), (15, 6), (16, 7)])
def test_the_leaders_are_the_strongest_40_percent_of_those_with_a_score_rounded_up(scored, leaders):
    closes = {f"S{n:02}": {"2024-01-02": 100 + n} for n in range(scored)} | {"YOUNG": listed("2024-01-02")}
    review = Outcome(market(closes, *map(dividend, closes)), "DWAMY")
    assert review.weights.keys() == {f"S{n:02}" for n in range(scored - leaders, scored)}
    assert (review.left_out["S00"], review.figure("momentum_rank")["S00"]) == ("momentum_rank", scored)


def test_the_leaders_are_counted_among_those_that_pass_the_other_tests():
    given = market(*payers(*"ABCDEF"), volumes={"F": 1}, vendor_scores=momentum(A=1, B=2, C=3, D=4, E=5, F=6))
    review = Outcome(given, "DWAMY")
    assert review.weights.keys() == {"D", "E"}
    assert review.left_out == dict.fromkeys("ABC", "momentum_rank") | {"F": "mean_dollar_volume"}
    assert review.figure("momentum_score") == {"A": 1, "B": 2, "C": 3, "D": 4, "E": 5}


def test_the_vendors_momentum_at_the_quarters_end_wins_and_is_not_mixed_with_returns():
    closes = {"A": 100, "B": 100, "SOARING": {"2024-01-02": 200}}
    scores = [*momentum(A=2, B=1), *momentum("2024-04-01", B=9, SOARING=9)]
    review = Outcome(market(closes, *map(dividend, closes), vendor_scores=scores), "DWAMY")
    assert review.weights == {"A": 1}
    assert review.left_out == {"B": "momentum_rank", "SOARING": "momentum_score"}
    assert "momentum_score for only 2 of 3 candidates" in review.warnings("vendor_coverage")[0]


@pytest.mark.parametrize(("day", "note"), [("2024-03-28", "are the vendor's"), ("2024-04-01", "Ranked returns")])
def test_it_is_a_stand_in_even_on_the_vendors_momentum(day, note):
    review = Outcome(market(*payers("A"), vendor_scores=momentum(day, A=1)), "DWAMY")
    assert review.log("basis") == ["stand_in"]
    assert note in review.log("basis_note")[0]
    assert "40%" in review.log("basis_note")[0]


def test_low_volatility_takes_the_calmest_leaders_and_weights_them_by_the_inverse():
    closes = {"CALM": {"2024-01-02": 101}, "MILD": {"2024-01-02": 103}, "WILD": {"2024-01-02": 150}}
    review = all_leading(closes, index_id="DWAMLV", count=2)
    assert review.weights == approx({"CALM": 0.75, "MILD": 0.25})
    assert review.figure("daily_volatility")["CALM"] == approx(0.01 / sqrt(252))


def test_yield_takes_the_fifty_highest_leaders_and_weights_them_by_it():
    names = [f"S{n:03}" for n in range(130)]  # The first 52 lead, on ties.
    given = market(dict.fromkeys(names, 1000), *(dividend(name, n + 1) for n, name in enumerate(names)))
    review = Outcome(given, "DWAMY")
    assert review.weights == approx({names[n]: (n + 1) / 1375 for n in range(2, 52)})  # 3 + 4 + … + 52 = 1,375.
    assert not review.warnings("large_weight")


def figures(name, amount, **dates):
    return statement(name, revenue=amount, book_equity=amount, net_income=amount, shares_outstanding=1, **dates)


def test_value_takes_the_cheapest_with_percentiles_among_the_leaders_alone():
    names = list("ABCDEFGH")  # The first four lead, on ties.
    given = market(dict.fromkeys(names, 100), fundamentals=[figures(name, n + 1) for n, name in enumerate(names)])
    review = Outcome(given, "DWAMV", count=2)
    assert review.figure("value") == approx({"A": 0.25, "B": 0.5, "C": 0.75, "D": 1})
    assert review.weights == approx(in_proportion(C=3, D=4))


def test_it_selects_at_the_quarters_end_and_weights_at_the_reference_date():
    # C yields least at the quarter's end and most by the reference date. B's yield doubles in between.
    closes = {"A": 100, "B": only_on({"2024-04-11": 50}), "C": {"2024-04-01": 1}}
    review = all_leading(closes, dividend("A", 4), dividend("B", 3), dividend("C", 2), count=2)
    assert review.weights == approx({"A": 0.4, "B": 0.6})
    assert review.index_shares == approx({"A": 0.4e12 / 100, "B": 0.6e12 / 50})
    dates = [review.log(f"{name}_date") for name in ("selection", "reference", "announcement", "effective")]
    assert dates == [["2024-03-28"], ["2024-04-11"], ["2024-04-16"], ["2024-04-22"]]


def test_momentum_and_membership_after_the_quarters_end_do_not_select():
    closes = {"LEADER": {"2024-03-28": 101}, "LATE_RUN": {"2024-04-01": 200}, "JOINER": {"2024-01-02": 300}}
    given = market(closes, *map(dividend, closes), members={"JOINER": [("2024-04-01", None)]})
    assert Outcome(given, "DWAMY").weights == {"LEADER": 1}


def test_all_the_leaders_are_scored_again_for_the_weights():
    # A is not chosen, but is the cheapest by the reference date, which moves B and C down a place.
    statements = [figures("A", 1), figures("B", 2), figures("C", 3), figures("A", 9, published_on="2024-04-11")]
    review = all_leading(dict.fromkeys("ABC", 100), index_id="DWAMV", count=2, fundamentals=statements)
    assert review.weights == approx(in_proportion(B=1, C=2))


def test_one_with_no_score_by_the_reference_date_is_weighted_by_its_earlier_one():
    review = all_leading(
        {"A": 100, "LAPSED": {"2024-04-01": 50}}, dividend("A", 1), dividend("LAPSED", 3, "2023-02-21")
    )
    assert review.weights == approx({"A": 0.25, "LAPSED": 0.75})


def test_one_that_is_no_longer_selectable_or_a_member_at_the_reference_date_is_not_replaced():
    closes, *paid = payers("A", "B_MERGED", "C_LEFT", "D_EXCLUDED", "E_HALTED", "F_ILLIQUID", "NEXT_IN_LINE")
    review = all_leading(
        closes | {"E_HALTED": {"2024-04-05": None}},
        *paid,
        ("B_MERGED", "2024-04-11", "merger"),
        count=6,
        members={"C_LEFT": [(None, "2024-04-10")]},
        exclusions="security_id,start_date\nD_EXCLUDED,2024-04-11",
        volumes={"F_ILLIQUID": {"2023-01-03": 10_000, "2024-04-01": 0}},
    )
    assert review.weights == approx({"A": 0.5, "F_ILLIQUID": 0.5})
    assert review.left_out == {
        "B_MERGED": "ended",
        "C_LEFT": "in_universe",
        "D_EXCLUDED": "excluded",
        "E_HALTED": "days_since_trade",
        "NEXT_IN_LINE": "rank",
    }
    assert [name for name, member in review.figure("in_universe").items() if not member] == ["C_LEFT"]


def test_weights_are_uncapped_and_one_above_ten_percent_warns():
    amounts = {"BIG": 11, "SMALL": 9} | dict.fromkeys("ABCDEFGH", 10)
    review = all_leading(dict.fromkeys(amounts, 100), *(dividend(*each) for each in amounts.items()))
    assert review.weights["BIG"] == approx(0.11)
    assert review.warnings("large_weight") == ["its weight of 11.0% is above 10%"]
    assert review.warnings("large_weight", "security_id") == ["BIG"]


def test_a_constituent_is_dropped_on_its_first_day_outside_the_universe_and_does_not_come_back():
    members = {"AWAY": [(None, "2024-04-23"), ("2024-04-25", None)]}
    closes = {"A": {"2024-04-24": 110}, "AWAY": {"2024-04-23": 120, "2024-04-24": 1}}
    index = all_leading(closes, *map(dividend, closes), members=members)
    assert index.held("2024-04-23").keys() == {"A", "AWAY"}
    assert index.held("2024-04-24") == index.held("2024-04-30") == approx({"A": 0.5e12 / 100})
    assert index.levels()["2024-04-30"] == approx(1000 * 1.1 * 1.1)


def test_one_that_is_outside_the_universe_on_the_effective_date_never_joins():
    members = {"GONE": [(None, "2024-04-19")], "BACK": [(None, "2024-04-12"), ("2024-04-22", None)]}
    index = all_leading(*payers("GONE", "BACK"), members=members)
    assert index.weights == approx({"GONE": 0.5, "BACK": 0.5})
    assert index.held("2024-04-22").keys() == {"BACK"}


def test_a_company_spun_off_stays_its_two_days_although_it_is_not_in_the_universe():
    spin_off = "A", "2024-04-23", "spin_off", {"ratio": 1, "other_id": "NEW"}
    index = all_leading({"A": 100, "NEW": listed("2024-04-23")}, dividend("A"), spin_off, members={"NEW": []})
    assert ["NEW" in index.held(f"2024-04-{day}") for day in (22, 23, 24, 25)] == [False, True, True, False]


def test_it_has_a_level_on_a_weekday_holiday_and_three_published_symbols():
    index = Outcome(market({"A": {"2024-05-24": 110, "2024-05-28": 120}}, dividend("A"), last="2024-05-28"), "DWAMY")
    assert list(index.levels().items())[-3:] == [
        ("2024-05-24", approx(1100)),
        ("2024-05-27", approx(1100)),
        ("2024-05-28", approx(1200)),
    ]
    assert set(index.result.levels["symbol"]) == {"DWAMY", "DWAMYT", "DWAMYN"}


def test_siblings_and_variations_on_one_market_do_not_share_what_differs():
    given = market({"A": {"2024-01-02": 110}, "B": {"2024-01-02": 105}}, dividend("A"), dividend("B"))
    assert Outcome(given, "DWAMY").weights == Outcome(given, "DWAMLV").weights == {"A": 1}
    assert Outcome(given, "DWAMY", leader_share=1).weights.keys() == {"A", "B"}


def test_the_rules_that_explain_shows():
    closes = {"A": {"2024-01-02": 110}}
    given = market(closes, dividend("A"), fundamentals=[figures("A", 1)], vendor_scores=momentum(A=1))
    shared = SELECTABLE | {
        "mean_dollar_volume": "at least 1,000,000",
        "issuer_choice": "the issuer's most traded security",
        "momentum_score": "needs a vendor score in the last 31 calendar days",
        "momentum_rank": "at most 1",
        "rank": "at most 50",
        "in_universe": "still in NQUSBLM",
    }
    assert [Outcome(given, index_id).rules for index_id in ("DWAMLV", "DWAMY", "DWAMV")] == [
        shared | {"inverse_volatility": "needs 252 daily returns that are not all alike"},
        shared | {"indicated_yield": "needs a regular dividend, with the next at most 45 days overdue"},
        shared | {"value": "needs 3 of its 4 metrics"},
    ]


def test_leaving_the_universe_is_a_notice_and_shows_in_the_pro_forma_day_by_day():
    members = {
        "B": [(None, "2024-04-23")],
        "BACK": [(None, "2024-04-12"), ("2024-04-17", None)],
        "MERGED": [(None, "2024-04-24")],
    }
    index = all_leading(*payers("A", *members), ("MERGED", "2024-04-23", "merger"), members=members)
    assert index.notices() == [("2024-04-23", "MERGED", "merger"), ("2024-04-24", "B", "left_universe")]
    assert [index.pro_forma(f"2024-04-{day}").get("BACK") for day in (12, 15, 17)] == [0.25e10, None, 0.25e10]


def test_the_first_selection_may_be_at_the_first_close_but_not_before_it():
    def references(first):
        given = market(
            {"A": 100},
            dividend("A", 1, "2024-04-02"),
            first=first,
            last="2024-07-22",
            vendor_scores=momentum("2024-06-28", A=1),
        )
        return Outcome(given, "DWAMY", warm_up_months=0).log("reference_date")

    assert (references("2024-03-28"), references("2024-04-01")) == (["2024-04-11", "2024-07-11"], ["2024-07-11"])


def test_membership_of_another_universe_never_stands_in_for_nqusblm():
    until = {"NEVER": "2023-01-04", "BEFORE_REF": "2024-04-10", "ONCE_HELD": "2024-04-23"}
    members = {name: [(None, None, "NQUS500LC"), (None, end, "NQUSBLM")] for name, end in until.items()}
    review = all_leading(*payers("STAYS", *until), members=members)
    assert "NEVER" not in review.figure("mean_dollar_volume")
    assert review.weights.keys() == review.held("2024-04-23").keys() == {"STAYS", "ONCE_HELD"}
    assert review.held("2024-04-24").keys() == {"STAYS"}
