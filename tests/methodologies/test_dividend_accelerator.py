"""The Dividend Accelerator selects on 28 March 2024, and the Dividend Point index adds up what it is paid."""

import datetime as dt

import pytest
from pytest import approx

from indexsmith import InputError
from indexsmith.calculation.tables import daily
from indexsmith.calculation.tables.shared_columns import as_dataframe
from tests.paper import Outcome, basket, dividend, market, only_on, statement

FIVE_RISES = (1, 2, 3, 4, 5, 6)


def paying(name, *amounts):
    """Each June, up to 2023. None is a year without a dividend."""
    years = range(2024 - len(amounts), 2024)
    return [dividend(name, each, f"{year}-06-15") for year, each in zip(years, amounts, strict=True) if each]


def earning(name, *incomes, last=2023):
    years = range(last + 1 - len(incomes), last + 1)
    return [
        statement(name, f"{year}-12-31", f"{year + 1}-02-15", net_income=income, revenue=1)
        for year, income in zip(years, incomes, strict=True)
    ]


def accelerator_market(dividends, *actions, incomes=(), closes=(), first="2018-01-02", **tables):
    paid = [each for name, amounts in dividends.items() for each in paying(name, *amounts)]
    statements = [row for name in dividends for row in dict(incomes).get(name, earning(name, 5, 5, 5))]
    closes = dict.fromkeys(dividends, 100) | dict(closes)
    return market(closes, *paid, *actions, first=first, fundamentals=statements, **tables)


def accelerator(*market_terms, on=None, **tables):
    return Outcome(accelerator_market(*market_terms, **tables), "NQVDIV", on)


def rising(*names):
    return dict.fromkeys(names, FIVE_RISES)


def test_each_test_of_eligibility():
    # Three months hold the 62 trading days from 29 December.
    volumes = {"ENOUGH": only_on({"2023-12-29": 62 * 50_000}, 0), "THIN": only_on({"2023-12-28": 1e9}, 49_999)}
    review = accelerator(
        rising("ENOUGH", "THIN", "REIT", "CLASS_A", "CLASS_B", "HALTED", "LEFT", "LEAVES"),
        closes={"HALTED": {"2024-03-22": None}, "LEAVES": {"2024-03-25": None}},
        volumes=volumes | {"CLASS_B": 2e6},
        securities="security_id,security_type,issuer_id\nREIT,reit,\nCLASS_A,,C\nCLASS_B,,C",
        members={"LEFT": [(None, "2024-03-27")], "LEAVES": [(None, "2024-03-28")]},
    )
    assert review.weights == approx(dict.fromkeys(("ENOUGH", "CLASS_B", "LEAVES"), 1 / 3))
    assert review.held("2024-04-30").keys() == review.weights.keys()
    assert review.left_out == {
        "THIN": "mean_dollar_volume",
        "REIT": "security_type",
        "CLASS_A": "issuer_choice",
        "HALTED": "days_since_trade",
    }
    assert review.result.basis == "stand_in"


def test_net_income_is_needed_in_three_of_the_last_ten_periods_with_a_mean_above_zero():
    incomes = {
        "LONG_AGO": earning("LONG_AGO", 1, 1, 1, last=2005),
        "TWO": earning("TWO", 1, None, 1),
        "TENTH": earning("TENTH", -99, 4, *[None] * 7, -1, 0),
        "EVEN": earning("EVEN", 2, -1, -1),
        "NONE": [],
    }
    review = accelerator(rising(*incomes), incomes=incomes)
    assert review.figure("net_income_periods") == {"LONG_AGO": 3, "TWO": 2, "TENTH": 3, "EVEN": 3, "NONE": 0}
    assert review.figure("mean_net_income") == approx({"LONG_AGO": 1, "TWO": 1, "TENTH": 1, "EVEN": 0})
    assert review.left_out == {"TWO": "net_income_periods", "EVEN": "mean_net_income", "NONE": "net_income_periods"}


def test_a_streak_is_the_unbroken_years_back_from_the_last_that_rose_by_over_a_thousandth():
    dividends = {
        "FIVE": FIVE_RISES,
        "FOUR": (2, 2, 3, 4, 5, 6),
        "FIRST_YEAR": (2, 3, 4, 5, 6),
        "GAP": (1, 2, 3, None, 5, 6),
        "EXACTLY": (1, 2, 3, 4, 5, 5.005),
        "JUST_OVER": (1, 2, 3, 4, 5, 5.006),
        "ELEVEN": range(1, 13),
    }
    this_year = dividend("FIVE", 0.01), dividend("FOUR", 9)
    review = accelerator(dividends, *this_year, first="2012-01-03")
    streaks = {"FIVE": 5, "FOUR": 4, "FIRST_YEAR": 4, "GAP": 1, "EXACTLY": 0, "JUST_OVER": 5, "ELEVEN": 10}
    assert review.figure("streak_years") == streaks
    assert review.weights == approx(dict.fromkeys(("FIVE", "JUST_OVER", "ELEVEN"), 1 / 3))


def test_a_years_dividend_is_its_median_regular_payment_adjusted_for_splits():
    review = accelerator(
        {"SPLIT": (1, 2, 3, 4, 5, 3), "ONE_BIG": (1, 2, 3, 4, 5, 5), "EXTRA": FIVE_RISES, "REVERSE": FIVE_RISES},
        ("SPLIT", "2023-01-03", "split", {"ratio": 2}),
        ("REVERSE", "2023-01-03", "split", {"ratio": 0.5}),
        dividend("ONE_BIG", 5, "2023-01-03"),
        dividend("ONE_BIG", 50, "2023-12-29"),
        ("EXTRA", "2022-12-01", "special_dividend", {"amount": 50}),
    )
    assert review.figure("streak_years") == {"SPLIT": 5, "ONE_BIG": 0, "EXTRA": 5, "REVERSE": 0}


def test_a_streak_without_a_yield_is_not_enough():
    review = accelerator(rising("A") | {"STOPPED": (1, 2, 3, 4, 5, None)}, dividend("STOPPED", 6, "2023-03-28"))
    assert (review.figure("streak_years")["STOPPED"], review.left_out) == (5, {"STOPPED": "dividend_yield"})


def test_the_longest_streaks_are_chosen_and_among_equals_the_steadier_income():
    incomes = {"A": (1, 2, 3), "B": (16, 20, 24), "LONG": (1, 10, 19)}
    given = accelerator_market(
        rising("A", "B") | {"LONG": range(1, 8)},
        incomes={name: earning(name, *each) for name, each in incomes.items()},
        first="2017-01-03",
    )
    review = Outcome(given, "NQVDIV", count=2)
    assert review.figure("net_income_variation") == approx({"A": 0.5, "B": 0.2, "LONG": 0.9})
    assert review.weights == approx({"B": 0.5, "LONG": 0.5})


def test_it_holds_75():
    names = [f"S{n:02}" for n in range(76)]
    assert accelerator(rising(*names)).weights == approx(dict.fromkeys(names[:75], 1 / 75))


def test_the_other_quarters_weight_those_still_held_equally():
    index = accelerator(
        rising("A", "B", "REMOVED", "JOINER"),
        ("REMOVED", "2024-03-29", "removal"),
        closes={"A": {"2024-05-01": 200}},
        members={"JOINER": [("2024-05-01", None)], "B": [(None, "2024-05-01")]},
        last="2024-07-22",
    )
    assert index.held("2024-07-19") == approx({"A": 1e10 / 3, "B": 1e10 / 3})
    assert index.held("2024-07-22") == approx({"A": 0.5e12 / 200, "B": 0.5e12 / 100})


def test_points_on_the_stand_in_parent_are_a_stand_in():
    given = accelerator_market(rising("A", "B"), dividend("A", 2, "2024-04-23"))
    points = Outcome(given, "NQVDIVDVP")
    assert list(points.levels("dividend_points").items())[:3] == [
        ("2024-04-19", 0),
        ("2024-04-22", 0),
        ("2024-04-23", approx(10)),  # 2% on half of 1,000.
    ]
    assert points.result.basis == "stand_in"
    assert points.result.reviews.empty


def test_there_are_no_points_until_the_parents_first_review_takes_effect():
    assert Outcome(accelerator_market(rising("A"), last="2024-04-10"), "NQVDIVDVP").levels("dividend_points") == {}


def supplied(closes, *actions, first="2024-12-17", last="2024-12-24", **tables):
    """The parent holds 10 shares of each."""
    holdings = basket("NQVDIV", first, **dict.fromkeys(closes, 10))
    return market(closes, *actions, first=first, last=last, holdings=holdings, **tables)


def points_of(given):
    return list(Outcome(given, "NQVDIVDVP").levels("dividend_points").values())


def test_a_special_dividend_adds_no_points_and_goes_through_the_divisor():
    given = supplied(
        {"A": 100, "B": {"2024-12-18": 25}},
        ("B", "2024-12-18", "special_dividend", {"amount": 50}),
        ("B", "2024-12-18", "split", {"ratio": 2}),
        dividend("A", 3, "2024-12-18"),
    )
    parent = Outcome(given, "NQVDIV")
    assert parent.held("2024-12-18") == approx({"A": 10, "B": 20})
    assert (parent.divisors()["2024-12-18"], parent.levels()["2024-12-18"]) == approx((1.5, 1000))
    assert points_of(given)[:2] == approx([0, 30 / 1.5])


def test_the_total_includes_decembers_third_friday_and_starts_again_the_next_day():
    paid = dividend("A", 1, "2024-12-18"), dividend("A", 2, "2024-12-20"), dividend("A", 4, "2024-12-23")
    assert points_of(supplied({"A": 100}, *paid)) == approx([0, 10, 10, 30, 40, 40])


def test_if_that_friday_is_closed_the_year_ends_the_day_before():
    paid = dividend("A", 1, "2024-12-19"), dividend("A", 2, "2024-12-20")
    given = supplied({"A": 100}, *paid, settings={"closures": (dt.date(2024, 12, 20),)})
    assert points_of(given) == approx([0, 0, 10, 20, 20])


def test_it_starts_again_every_year_and_not_at_new_year():
    paid = dividend("A", 1, "2023-12-15"), dividend("A", 2, "2023-12-29"), dividend("A", 4, "2024-01-02")
    levels = Outcome(supplied({"A": 100}, *paid, first="2023-12-14"), "NQVDIVDVP").levels("dividend_points")
    assert [levels[day] for day in ("2023-12-15", "2023-12-18", "2024-12-20", "2024-12-23")] == approx([10, 0, 60, 0])


def test_a_dividend_in_another_currency_is_converted_at_the_previous_days_rate_and_not_taxed():
    paid = "A", "2024-12-19", "dividend", {"amount": 1, "currency": "EUR"}
    given = supplied({"A": 100}, paid, fx_rates="date,currency,rate\n2024-12-18,EUR,2\n2024-12-19,EUR,3")
    assert points_of(given)[2] == approx(20)


def test_only_the_published_index_on_a_parent_supplied_with_its_divisor_is_as_published():
    [note] = Outcome(supplied({"A": 100}), "NQVDIVDVP").calculation.history.bases
    assert (note[1].kind, "without a divisor" in note[1].note) == ("stand_in", True)
    holdings = [row | {"divisor": 2} for row in basket("NQVDIV", "2024-12-17", A=10)]
    given = market({"A": 100}, first="2024-12-17", last="2024-12-24", holdings=holdings)
    assert Outcome(given, "NQVDIVDVP").result.basis == "as_published"
    assert Outcome(given, "NQVDIVDVP", correction_months=3).result.basis == "stand_in"


def test_fully_adjusted_closes_give_no_points():
    with pytest.raises(InputError, match="NQVDIVDVP needs prices as traded"):
        points_of(supplied({"A": 100}, price_series="security_id,adjustment\nA,fully_adjusted"))


def test_the_rules_that_explain_shows():
    rules = {"net_income_periods": "at least 3", "mean_net_income": "above 0", "streak_years": "at least 5"}
    assert rules.items() <= accelerator(rising("A")).rules.items()


def test_the_first_total_says_that_it_covers_part_of_a_year():
    points = Outcome(supplied({"A": 100}, last="2024-12-20"), "NQVDIVDVP")
    told = [points.warnings("partial_year", column) for column in ("date", "index_id", "severity")]
    assert told == [["2024-12-17"], ["NQVDIVDVP"], ["info"]]
    assert "from 2024-12-17 to the reset after 2024-12-20" in points.warnings("partial_year")[0]
    moves = as_dataframe(daily.level_moves(points.calculation))
    assert (moves["points_per_dollar"].tolist(), moves["restarts"].tolist()) == ([1] * 4, [False] * 3 + [True])


@pytest.mark.parametrize(("first", "until"), [("2024-12-19", "2024-12-20"), ("2024-12-23", "2025-12-19")])
def test_a_first_total_runs_to_the_next_reset(first, until):
    assert f"reset after {until}" in Outcome(supplied({"A": 100}, first=first), "NQVDIVDVP").warnings("partial_year")[0]


def test_it_takes_the_common_stocks_of_nqusblm_as_of_the_reference_date():
    review = accelerator(
        dict.fromkeys(("A", "LARGE_CAP_ONLY", "REIT_BY_THEN", "REIT_LATER"), FIVE_RISES),
        members={"LARGE_CAP_ONLY": [(None, None, "NQUS500LC")]},
        securities="security_id,valid_from,security_type\nREIT_BY_THEN,2024-03-28,reit\nREIT_LATER,2024-04-01,reit",
    )
    assert review.weights.keys() == {"A", "REIT_LATER"}
