"""Value, quality and growth on 21 March 2024. Every close is 100 unless said otherwise."""

import datetime as dt

from pytest import approx

from tests.paper import UNCAPPED, Outcome, in_proportion, market, statement

VALUE = ("revenue", "book_equity", "net_income", "free_cash_flow")


def scored(index_id, statements, *actions, **closes):
    closes = {row["security_id"]: 100 for row in statements} | closes
    closes.pop("UNPRICED", None)
    return Outcome(market(closes, *actions, fundamentals=statements), index_id, **UNCAPPED)


def valued(security, *figures, shares=1, **dates):
    return statement(security, **dict(zip(VALUE, figures * 4, strict=False)), shares_outstanding=shares, **dates)


def test_value_is_the_mean_percentile_of_four_figures_over_market_cap():
    statements = [valued("A", 400, 30, 20, 10), valued("B", 600, 80, 20, 40, shares=2), valued("C", 100, 10, 2.5, 15)]
    review = scored("NQFFUSV", statements, C=50)
    # For each 100 of market cap: A has 400, 30, 20, 10; B has 300, 40, 10, 20; C has 200, 20, 5, 30.
    assert [review.figure(f"{name}_to_market_cap")["B"] for name in VALUE] == approx([3, 0.4, 0.1, 0.2])
    assert review.figure("revenue_to_market_cap_percentile") == approx({"A": 1, "B": 2 / 3, "C": 1 / 3})
    assert review.figure("value") == approx({"A": 9 / 12, "B": 9 / 12, "C": 6 / 12})
    assert review.weights == approx(in_proportion(A=9, B=9, C=6))


def test_value_takes_a_figure_of_zero_or_less_as_missing_and_needs_three():
    statements = [
        valued("FOUR", 1),
        valued("THREE", 2, 2, 2, 0),
        valued("TWO", 3, 3, -3, None),
        valued("NO_SHARES", 9, shares=0),
    ]
    review = scored("NQFFUSV", statements, NO_STATEMENT=100)
    # TWO is left out, but takes the top place on the two figures that it has.
    assert review.figure("value") == approx({"FOUR": (1 / 3 + 1 / 3 + 1 / 2 + 1) / 4, "THREE": (2 / 3 + 2 / 3 + 1) / 3})
    assert review.left_out == dict.fromkeys(("TWO", "NO_SHARES", "NO_STATEMENT"), "value")


def test_market_cap_counts_the_splits_after_the_periods_end():
    splits = {"ON_END": "2023-12-29", "AFTER_END": "2024-01-02", "ON_REF": "2024-03-21", "AFTER_REF": "2024-03-22"}
    review = scored(
        "NQFFUSV",
        [valued(name, 100, period_end="2023-12-29") for name in splits],
        *((name, day, "split", {"ratio": 2}) for name, day in splits.items()),
    )
    expected = {"ON_END": 1, "AFTER_END": 0.5, "ON_REF": 0.5, "AFTER_REF": 1}
    assert review.figure("revenue_to_market_cap") == approx(expected)


def test_a_period_that_ended_before_the_first_price_counts_only_its_own_splits():
    statements = [valued(name, 100, period_end="2022-10-31", published_on="2023-01-01") for name in "AB"]
    review = scored("NQFFUSV", statements, ("A", "2023-01-04", "split", {"ratio": 4}))
    assert review.figure("revenue_to_market_cap") == approx({"A": 0.25, "B": 1})


def test_the_statement_is_the_latest_period_in_its_latest_version_published_by_the_reference_date():
    statements = [
        valued("RESTATED", 100),
        valued("RESTATED", 200, published_on="2024-03-21"),
        valued("RESTATED", 300, published_on="2024-03-22"),
        valued("OLD_RESTATED", 100),
        valued("OLD_RESTATED", 200, period_end="2022-12-31", published_on="2024-03-01"),
        valued("LATE", 100, period_end="2022-12-31", published_on="2023-02-15"),
        valued("LATE", 200, published_on="2024-03-22"),
        valued("UNPRICED", 900),
    ]
    review = scored("NQFFUSV", statements)
    assert review.figure("revenue_to_market_cap") == approx({"RESTATED": 2, "OLD_RESTATED": 1, "LATE": 1})
    assert review.figure("period_end")["LATE"] == dt.date(2022, 12, 31)


def test_a_period_that_ended_eighteen_months_ago_is_unusable():
    statements = [valued("FRESH", 1, period_end="2022-09-22"), valued("STALE", 1, period_end="2022-09-21")]
    review = scored("NQFFUSV", statements)
    assert review.weights == {"FRESH": 1}
    assert review.figure("period_end").keys() == {"FRESH"}


def test_quality_is_the_mean_percentile_of_two_returns_and_low_debt_and_needs_all_three():
    def sheet(name, *figures):
        return statement(
            name, **dict(zip(("net_income", "book_equity", "total_assets", "total_debt"), figures, strict=True))
        )

    statements = [
        sheet("A", 20, 50, 200, 0),
        sheet("B", 10, 20, 200, 100),
        sheet("LOSS", -10, 50, 100, 20),
        sheet("NO_EQUITY", 30, 0, 100, 90),
        sheet("NO_ASSETS", 30, 100, -100, 90),
    ]
    review = scored("NQFFUSQ", statements)
    assert review.figure("return_on_equity") == approx({"A": 0.4, "B": 0.5, "LOSS": -0.2, "NO_ASSETS": 0.3})
    assert review.figure("return_on_assets") == approx({"A": 0.1, "B": 0.05, "LOSS": -0.1, "NO_EQUITY": 0.3})
    assert review.figure("minus_debt_to_assets") == approx({"A": 0, "B": -0.5, "LOSS": -0.2, "NO_EQUITY": -0.9})
    assert review.figure("quality") == approx({"A": (3 + 3 + 4) / 12, "B": (4 + 2 + 2) / 12, "LOSS": (1 + 1 + 3) / 12})
    assert review.figure("period_end")["A"] == dt.date(2023, 12, 31)
    assert review.weights == approx(in_proportion(A=10, B=8, LOSS=5))


def two_years(name, revenue, net_income, earlier="2022-12-31"):
    return [
        statement(name, earlier, "2023-02-15", revenue=revenue[0], net_income=net_income[0]),
        statement(name, revenue=revenue[1], net_income=net_income[1]),
    ]


def test_growth_is_the_mean_percentile_of_revenue_and_income_over_the_period_before_and_needs_both():
    statements = [
        *two_years("A", (100, 150), (10, 12)),
        *two_years("INTO_LOSS", (100, 110), (10, -5)),
        *two_years("FROM_LOSS", (100, 120), (-10, 5)),
        statement("ONE_YEAR", revenue=1, net_income=1),
        statement("A", "2021-12-31", "2022-02-15", revenue=1, net_income=1),
    ]
    review = scored("NQFFUSG", statements)
    assert review.figure("revenue_to_previous") == approx({"A": 1.5, "INTO_LOSS": 1.1, "FROM_LOSS": 1.2})
    assert review.figure("net_income_to_previous") == approx({"A": 1.2, "INTO_LOSS": -0.5})
    assert review.figure("growth") == approx({"A": 1, "INTO_LOSS": (1 / 3 + 1 / 2) / 2})
    assert review.figure("period_end")["A"] == dt.date(2023, 12, 31)
    assert review.weights == approx(in_proportion(A=12, INTO_LOSS=5))


def test_the_period_before_must_be_under_eighteen_months_older_and_a_restatement_is_not_one():
    statements = [
        *two_years("NEAR", (1, 2), (1, 2), "2022-07-01"),
        *two_years("FAR", (1, 2), (1, 2), "2022-06-30"),
        statement("NEAR", published_on="2024-03-01", revenue=3, net_income=3),
    ]
    assert scored("NQFFUSG", statements).figure("revenue_to_previous") == approx({"NEAR": 3})


def test_market_cap_counts_the_splits_before_the_first_price():
    statements = [valued(name, 100, period_end="2022-10-31", published_on="2023-01-01") for name in "ABCD"]
    review = scored(
        "NQFFUSV",
        statements,
        ("A", "2022-11-15", "split", {"ratio": 10}),
        ("B", "2023-01-03", "stock_dividend", {"ratio": 0.25}),
        ("C", "2022-10-31", "split", {"ratio": 10}),
        ("D", "1999-01-04", "split", {"ratio": 10}),
    )
    assert review.figure("revenue_to_market_cap") == approx({"A": 0.1, "B": 0.8, "C": 1, "D": 1})


def test_market_cap_counts_the_splits_after_the_shares_date_unless_they_change_no_share_count():
    dates = {"AT_END": None, "BEFORE": "2024-01-19", "ON": "2024-01-22", "SPIN_OFF": None, "EARLY": "2023-11-30"}
    review = scored(
        "NQFFUSV",
        [valued(name, 100, shares_date=day) for name, day in dates.items()],
        *((name, "2024-01-22", "split", {"ratio": 2, "changes_share_count": name != "SPIN_OFF"}) for name in dates),
        ("EARLY", "2023-12-01", "split", {"ratio": 2}),
    )
    expected = {"AT_END": 0.5, "BEFORE": 0.5, "ON": 1, "SPIN_OFF": 1, "EARLY": 0.25}
    assert review.figure("revenue_to_market_cap") == approx(expected)
