"""Statements that are well formed and give wrong weights. Each warns; corrected, it gives the right ones in silence."""

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.audits.in_memory import check
from tests.audits.test_wrong_inputs import only, warnings
from tests.support import actions, calculated, prices, trading_days, write_market

DAYS = trading_days("2025-01-02", "2025-03-31")
SETTINGS = '[indexes.M]\nmethodology = "basket"\nweighting = "market_cap"\n'
FIGURES = {"revenue": 3e9, "net_income": 2e8, "book_equity": 2e9}


def statement(year, shares=5e7, who="A", **cells):
    dates = {"period_end": f"{year}-12-31", "published_on": f"{year + 1}-02-20"}
    return {"security_id": who, **dates, "shares_outstanding": shares, **FIGURES, **cells}


def market(folder, *statements, split=1, volume=None, settings=SETTINGS, others="B"):
    """With 50 million shares before any split, A is as large as each of the others."""
    closes = 100 + np.arange(len(DAYS)) / 100
    rows = [*statements, *(statement(year, who=who) for year in (2023, 2024) for who in others)]
    own = closes / np.where(DAYS >= "2025-01-15", split, 1)
    return write_market(
        folder,
        settings,
        prices=prices("2025-01-02", volume, A=own, **dict.fromkeys(others, closes)),
        fundamentals=pd.DataFrame(rows),
        **({"corporate_actions": actions(("A", "2025-01-15", "split", {"ratio": split}))} if split != 1 else {}),
    )


def clean_weight(folder):
    assert warnings(folder) == []
    return pytest.approx(calculated(folder, "M").reviews.query("security_id == 'A'")["weight"].iloc[-1])


@pytest.mark.parametrize("split", [10, 1.5, 0.2])
def test_a_count_that_was_taken_after_a_split(tmp_path, split):
    row = only(market(tmp_path, statement(2023), statement(2024, 5e7 * split), split=split), "unlikely_share_count")
    assert "row 2: " in row.message and "shares_date" in row.message and row.index_id == "M"
    assert row.size == pytest.approx(abs(0.5 / (split / (1 + split)) - 1))
    dated = statement(2024, 5e7 * split, shares_date="2025-02-10")
    assert clean_weight(market(tmp_path, statement(2023), dated, split=split)) == 0.5
    assert clean_weight(market(tmp_path, statement(2023), statement(2024), split=split)) == 0.5


def test_a_split_between_the_count_and_the_first_price_is_right_as_it_is(tmp_path):
    market(tmp_path, statement(2023, 5e6))
    write_market(tmp_path, corporate_actions=actions(("A", "2024-06-10", "split", {"ratio": 10})))
    assert clean_weight(tmp_path) == 0.5


@pytest.mark.parametrize("shares", [5e4, 100])
@pytest.mark.parametrize(("volume", "cells"), [(4e5, dict.fromkeys(FIGURES)), (None, {})], ids=["volume", "figures"])
def test_counts_in_thousands_or_placeholders(tmp_path, shares, volume, cells):
    def counting(shares):
        return market(tmp_path, *(statement(year, shares, **cells) for year in (2023, 2024)), volume=volume)

    row = only(counting(shares), "unlikely_share_count")
    assert "row 2 and 1 before it" in row.message and 0.25 < row.effect < 0.6
    assert clean_weight(counting(5e7)) == 0.5


def test_the_effect_of_a_count_that_falls_to_thousands_is_the_weight_that_it_loses(tmp_path):
    found = check(indexsmith.load(market(tmp_path, statement(2023), statement(2024, 5e4))))
    assert found.query("kind == 'unlikely_share_count'")["effect"].tolist() == [pytest.approx(0.5, abs=0.2)]


def test_a_count_that_rises_a_hundredfold(tmp_path):
    row = only(market(tmp_path, statement(2023), statement(2024, 5e9)), "unlikely_share_count")
    assert "100 times the count for 2023-12-31" in row.message and row.effect == pytest.approx(100 / 101 - 0.5)
    grown = {name: 20 * figure for name, figure in FIGURES.items()}
    assert clean_weight(market(tmp_path, statement(2023), statement(2024, 1e9, **grown))) == 20 / 21


def test_a_count_has_an_effect_only_where_it_sets_weights_or_keeps_its_security_out(tmp_path):
    small = statement(2023, 5e4), statement(2024, 5e4)
    equal = market(tmp_path, *small, settings=SETTINGS.replace("market_cap", "equal"))
    assert only(equal, "unlikely_share_count").effect == 0
    large = [each | {name: 10 * figure for name, figure in FIGURES.items()} for each in small]
    left_out = market(tmp_path, *large, settings=SETTINGS + "count = 2", others="BC")
    assert only(left_out, "unlikely_share_count").effect > 0.3


@pytest.mark.parametrize("quarters", [1, 2])
def test_quarters_among_the_years(tmp_path, quarters):
    periods = [("2024-03-31", "2024-05-10"), ("2024-06-30", "2024-08-09")][:quarters]
    rows = [statement(2024, period_end=end, published_on=day, revenue=8e8) for end, day in periods]
    assert "not annual" in only(market(tmp_path, statement(2023), *rows), "not_annual").message


def test_a_year_end_may_move(tmp_path):
    before = [statement(year, period_end=f"{year}-06-30", published_on=f"{year}-08-20") for year in (2022, 2023)]
    assert clean_weight(market(tmp_path, *before, statement(2023, revenue=1.5e9), statement(2024))) == 0.5


def test_statements_published_on_their_last_day(tmp_path):
    rows = [statement(year, published_on=f"{year}-12-31") for year in (2023, 2024)]
    assert "row 2 and 1 more" in only(market(tmp_path, *rows), "look_ahead").message
    assert clean_weight(market(tmp_path, statement(2023), statement(2024))) == 0.5


def test_a_count_that_is_dated_after_its_statement_was_public(tmp_path):
    misdated = statement(2024, shares_date="2052-02-10")
    assert "row 2: shares_date is after" in only(market(tmp_path, statement(2023), misdated), "look_ahead").message


def test_a_whole_file_of_them_makes_one_warning(tmp_path):
    others = [f"S{number}" for number in range(30)]
    market(tmp_path, statement(2023), others=others)
    table = pd.read_parquet(tmp_path / "fundamentals.parquet")
    write_market(tmp_path, fundamentals=table.assign(published_on=table["period_end"]))
    assert "and 60 more" in only(tmp_path, "look_ahead").message


@pytest.mark.parametrize(("header", "severity"), [("shares_diluted", "info"), ("share_date", "warning")])
def test_only_a_close_misspelling_is_taken_for_shares_date(tmp_path, header, severity):
    market(tmp_path, statement(2023, free_cash_flow=1e8, total_debt=1e9, total_assets=4e9, **{header: 1}))
    [finding] = indexsmith.load(tmp_path).findings
    assert (finding.kind, finding.severity) == ("unknown_column", severity)
