"""The Laggard and the Factor Family, reviewed on 21 March 2024 for 4 April."""

import pytest
from pytest import approx

from indexsmith import InputError
from tests.paper import SELECTABLE, UNCAPPED, Outcome, dividend, in_proportion, market, statement, vendor


def moving(returns, ratings, year=2024, month=3, **span):
    """Each stock is flat until the month of the review, so its momentum strength is the return that it then has."""
    day = f"{year}-{month:02}-08"
    closes = {name: {day: 100 + percent} for name, percent in returns.items()}
    scores = vendor("technical_attribute", day, **{name: ratings(name) for name in returns})
    first = f"{year - 1}-{month - 2:02}-03"
    return market(closes, vendor_scores=scores, first=first, last=f"{year}-{month + 1:02}-12", **span)


RATINGS = {"R0": 0, "R1": 1, "R2": 2, "R3": 3, "R4": 4, "R5": 5}


def test_the_laggard_takes_z_scores_over_those_rated_0_to_2():
    review = Outcome(moving({"R0": -30, "R1": -10, "R2": 10, "R3": -90}, RATINGS.get), "NQFFLUSM", **UNCAPPED)
    assert review.figure("z_score") == approx({"R0": -1, "R1": 0, "R2": 1})
    assert review.left_out["R3"] == "technical_attribute"


def test_momentum_is_its_mirror_image_over_those_rated_3_to_5():
    returns = {"R2": 90, "R3": -50, "R4": 20, "R5": 30}
    review = Outcome(moving(returns, RATINGS.get), "NQFFUSM", **UNCAPPED)
    assert review.weights == approx({"R4": 0.4, "R5": 0.6})
    assert review.left_out == {"R2": "technical_attribute", "R3": "z_score"}
    assert review.warnings("short_position") == ["1 of the 3 selected are left out: their z_score is not above 0"]


@pytest.mark.parametrize(("index_id", "rating", "sign"), [("NQFFLUSM", 0, -1), ("NQFFUSM", 5, 1)])
def test_the_fifty_furthest_from_the_mean_are_weighted_by_their_distance(index_id, rating, sign):
    distances = {f"A{n:02}": 30 + n for n in range(51)}
    returns = {name: sign * each for name, each in distances.items()}
    returns |= {f"Z{name}": -each for name, each in returns.items()}
    review = Outcome(moving(returns, lambda _: rating), index_id)
    assert review.weights == approx({f"A{n:02}": (30 + n) / 2775 for n in range(1, 51)})  # 31 + 32 + … + 80 = 2,775.
    assert (review.left_out["A00"], review.figure("rank")["A00"]) == ("rank", 51)
    assert review.result.warnings.empty


@pytest.mark.parametrize(("index_id", "rating"), [("NQFFLUSM", 0), ("NQFFUSM", 5)])
def test_one_exactly_at_the_mean_has_no_weight(index_id, rating):
    review = Outcome(moving({"A": -50, "MEAN": 0, "Z": 50}, lambda _: rating), index_id, **UNCAPPED)
    assert review.left_out["MEAN"] == "z_score"


def test_scores_that_do_not_differ_select_nothing():
    with pytest.raises(InputError, match="none of its reviews is feasible"):
        Outcome(moving({"A": -10, "B": -10}, lambda _: 0), "NQFFLUSM", **UNCAPPED)


RETURNS = {"A": -30, "B": -10, "C": 10, "D": 110}  # The mean is 20.


@pytest.mark.parametrize(
    ("month", "effective", "weights"),
    [(3, "2021-04-07", {"A": 30, "B": 10}), (9, "2021-10-06", {"A": 50, "B": 30, "C": 10})],
)
def test_weights_went_from_raw_scores_to_z_scores_on_6_october_2021(month, effective, weights):
    review = Outcome(moving(RETURNS, lambda _: 0, 2021, month), "NQFFLUSM", **UNCAPPED)
    assert review.log("effective_date") == [effective]
    assert review.weights == approx(in_proportion(**weights))
    assert review.left_out["D"] == ("momentum_strength" if month == 3 else "z_score")
    assert not review.warnings("z_score_fallback")


def test_raw_scores_that_are_too_few_for_the_cap_give_way_to_z_scores():
    review = Outcome(moving(RETURNS, lambda _: 0, 2021), "NQFFLUSM", cap=0.45, others_cap=None)
    assert review.weights == approx({"A": 0.45, "B": 0.55 * 3 / 4, "C": 0.55 / 4})
    assert review.warnings("z_score_fallback") == [
        "too few negative momentum scores for the caps, so z-scores are used"
    ]
    assert review.warnings("short_position") == ["1 of the 4 selected are left out: their z_score is not below 0"]


def yielding(amounts, **parameters):
    given = market(dict.fromkeys(amounts, 100), *(dividend(*each) for each in amounts.items()))
    return Outcome(given, "NQFFUSHY", **parameters)


def test_all_are_capped_at_8_percent_and_then_all_but_the_five_largest_at_4():
    small = [f"S{n:02}" for n in range(20)]
    review = yielding({"A": 26, "B": 7, "C": 6, "D": 6, "E": 5, "F": 5, "G": 3.1} | dict.fromkeys(small, 2.095))
    # A gives up 18 points, so the other 74 become 92. That takes B to 8.7, and then the other 67 become 84.
    first = {"A": 0.08, "B": 0.08} | {name: n / 67 * 0.84 for name, n in {"C": 6, "D": 6, "E": 5}.items()}
    # F ties with E and comes sixth. Its excess takes G from 3.89 to 4.04, so both end at 4.
    rest = (1 - sum(first.values()) - 0.08) / 20
    assert review.weights == approx(first | {"F": 0.04, "G": 0.04} | dict.fromkeys(small, rest))
    assert review.figure("initial_weight")["A"] == approx(0.26)
    assert review.figure("after_first_cap")["F"] == approx(5 / 67 * 0.84)
    assert review.figure("after_second_cap")["F"] == approx(0.04)
    assert review.figure("weighted_by")["F"] == approx(0.05)


def test_twenty_can_just_meet_both_caps_and_nineteen_cannot():
    big = dict.fromkeys("ABCDE", 9)
    review = yielding(big | {f"S{n:02}": 1 for n in range(15)})
    assert sorted(review.weights.values()) == approx([0.04] * 15 + [0.08] * 5)
    assert review.warnings("under_count") == ["only 20 securities qualify for 50 places"]
    with pytest.raises(InputError, match="14 securities capped at 4% cannot hold 60% of the index"):
        yielding(big | {f"S{n:02}": 1 for n in range(14)})


def test_the_five_largest_are_those_by_initial_weight_even_if_the_first_cap_levels_them():
    review = yielding({"A": 20} | dict.fromkeys("BCDEF", 30) | {f"S{n:02}": 1 for n in range(20)})
    assert [review.weights[name] for name in "ABCDEF"] == approx([0.04] + [0.08] * 5)


def test_either_cap_works_alone():
    amounts = {"A": 6, "B": 3, "C": 1}
    one = yielding(amounts, cap=0.5, others_cap=None)
    assert one.weights == one.figure("after_first_cap") == approx({"A": 0.5, "B": 0.375, "C": 0.125})
    assert yielding(amounts, cap=None, largest=1, others_cap=0.25).weights == approx({"A": 0.6, "B": 0.25, "C": 0.15})


def test_a_tie_for_the_last_place_goes_to_the_lower_id():
    review = yielding({"A": 1, "B": 1 + 1e-11, "C": 1 + 1e-8}, count=2, **UNCAPPED)
    assert review.weights.keys() == {"A", "C"}
    assert not review.warnings("under_count")


@pytest.mark.parametrize("index_id", ["NQFFUSHY", "NQFFUSG", "NQFFUSV", "NQFFUSLV", "NQFFUSQ"])
def test_each_factor_index_takes_the_fifty_best_on_its_own_factor(index_id):
    # The higher the number, the higher the yield, growth, value and quality, and the lower the volatility.
    names = {f"S{n:02}": n for n in range(1, 53)}
    fixed = {"book_equity": 100, "total_assets": 100, "total_debt": 0, "shares_outstanding": 1}
    statements = [statement(name, revenue=n, net_income=n, **fixed) for name, n in names.items()]
    statements += [statement(name, "2022-12-31", revenue=1, net_income=1) for name in names]
    closes = {name: {"2023-01-03": 200 - n, "2023-06-01": 100} for name, n in names.items()}
    given = market(closes, *(dividend(*each) for each in names.items()), fundamentals=statements)
    review = Outcome(given, index_id)
    assert review.left_out == {"S01": "rank", "S02": "rank"}
    assert list(review.weights.values()) == sorted(set(review.weights.values()))
    assert review.result.basis == "stand_in"


def test_an_infeasible_review_is_recorded_and_the_index_keeps_what_it_holds():
    given = market({"A": 100}, dividend("A", 1, "2023-06-01"), last="2024-10-07")
    index = Outcome(given, "NQFFUSHY", **UNCAPPED)
    assert index.log("status") == ["applied", "infeasible"]
    assert index.held("2024-10-07") == approx({"A": 1e10})
    assert index.warnings("infeasible_review") == [
        "the review due on 2024-10-04 was not applied: no eligible security has a score"
    ]
    assert index.warnings("infeasible_review", "date") == ["2024-09-23"]
    assert index.warnings("infeasible_review", "index_id") == ["OWN"]


MANY = {f"S{n:02}": -10 if n < 25 else 10 for n in range(50)}


def test_only_the_laggard_itself_on_the_vendors_ratings_is_as_published():
    fifty_below_the_mean = moving({f"S{n:02}": -10 if n < 50 else 10 for n in range(60)}, lambda _: 0)
    assert Outcome(fifty_below_the_mean, "NQFFLUSM").result.basis == "as_published"
    assert Outcome(fifty_below_the_mean, "NQFFLUSM", count=49).result.basis == "stand_in"
    assert Outcome(moving(MANY, lambda _: 5), "NQFFUSM").result.basis == "stand_in"


@pytest.mark.parametrize("index_id", ["NQFFLUSM", "NQFFUSM"])
def test_without_the_vendors_ratings_the_basis_names_the_charts(index_id):
    given = market({"A": {"2024-03-08": 99}, "B": 100})
    review = Outcome(given, index_id, lowest_rating=0, **UNCAPPED)
    assert review.log("basis") == ["stand_in"]
    assert "Point-and-figure charts stand in" in review.log("basis_note")[0]


def test_the_rules_that_explain_shows():
    assert Outcome(moving(MANY, lambda _: 0), "NQFFLUSM").rules == SELECTABLE | {
        "security_type": "common or reit",
        "traded_since": "12 months or more before the reference date",
        "technical_attribute": "from 0 to 2",
        "momentum_strength": "needs closes back to the month-end 12 months before",
        "rank": "at most 50",
        "z_score": "below 0",
    }


def test_a_review_is_worked_out_as_soon_as_its_reference_date_has_prices():
    given = market({"A": 100}, dividend("A"), last="2024-03-21")
    assert Outcome(given, "NQFFUSHY", **UNCAPPED).log("status") == ["pro_forma"]
