import pandas as pd
import pytest
from pytest import approx

import indexsmith
from tests.support import calculated, prices, small_market, trading_days, write_market


def market(folder, returns, year=2024, rating=1, moved=25, **tables):
    """Each stock is flat until March of `year`, so its momentum strength is the one return that it then has."""
    first = f"{year - 1}-01-03"
    flat = len(trading_days(first, f"{year}-03-05"))
    closes = {f"S{n:02}": [100] * flat + [100 * (1 + each)] * moved for n, each in enumerate(returns)}
    ids = pd.DataFrame({"security_id": closes.keys()})
    return write_market(
        folder,
        prices=prices(first, **closes),
        memberships=ids.assign(universe="NQUS500LC", start_date=first),
        **{"vendor_scores": ids.assign(date=f"{year}-03-15", technical_attribute=rating)} | tables,
    )


RETURNS = [-0.1] * 20 + [-0.2] * 10 + [0.1] * 10  # The mean is −7.5%.


def weights(result):
    return result.reviews["weight"].tolist()


def test_weights_follow_minus_z_and_those_above_the_mean_are_left_out(tmp_path):
    result = calculated(market(tmp_path, RETURNS), "NQFFLUSM")
    # Distances below the mean are 2.5 and 12.5, so the ten start at 7.1% each. Five keep it, and five are capped at 4%.
    assert weights(result) == approx([(1 - 5 / 14 - 0.2) / 20] * 20 + [1 / 14] * 5 + [0.04] * 5)
    assert result.reviews["index_shares"].iloc[-1] == approx(0.04e12 / 80)
    assert set(result.warnings["kind"]) == {"under_count", "short_position"}
    assert result.basis == "stand_in"
    assert "short positions are left out" in result.review_log["basis_note"].item()


def test_before_october_2021_the_raw_score_is_the_weight(tmp_path):
    assert weights(calculated(market(tmp_path, RETURNS, 2020), "NQFFLUSM")) == approx(
        [0.55 / 20] * 20 + [0.05] * 5 + [0.04] * 5
    )


def test_too_few_negative_scores_fall_back_to_z_with_a_warning(tmp_path):
    result = calculated(market(tmp_path, [0.1] * 30 + [0.5] * 10, 2020), "NQFFLUSM")
    assert weights(result) == approx([1 / 30] * 30)
    assert "z_score_fallback" in set(result.warnings["kind"])


def test_a_review_that_falls_back_on_z_scores_is_a_stand_in(tmp_path):
    result = calculated(market(tmp_path, [0.1] * 50 + [0.5] * 10, 2020), "NQFFLUSM")
    assert (result.basis, set(result.warnings["kind"])) == ("stand_in", {"z_score_fallback"})
    assert "z-scores stand in" in result.review_log["basis_note"].item()


def test_an_index_with_no_feasible_review_says_why(tmp_path):
    with pytest.raises(indexsmith.InputError, match=r"none of its reviews is feasible.*8 securities capped at 8%"):
        calculated(market(tmp_path, [-0.1] * 8 + [0.1] * 8), "NQFFLUSM")


def test_a_security_without_a_vendor_rating_is_ineligible_and_low_coverage_warns(tmp_path):
    rated = pd.DataFrame(
        {"security_id": [f"S{n:02}" for n in range(15, 60)], "date": "2024-03-15", "technical_attribute": 2}
    )
    result = calculated(market(tmp_path, [-0.1] * 45 + [0.1] * 15, vendor_scores=rated), "NQFFLUSM")
    assert result.reviews["security_id"].tolist() == [f"S{n}" for n in range(15, 45)]
    assert "vendor_coverage" in set(result.warnings["kind"])


def test_the_basis_follows_the_vendors_ratings_review_by_review(tmp_path):
    """Only October's review has ratings. Its 50 weakest are all below the mean, so none is left out."""
    rated = pd.DataFrame(
        {"security_id": [f"S{n:02}" for n in range(60)], "date": "2024-09-16", "technical_attribute": 1}
    )
    returns = [-0.1] * 50 + [-0.01] * 10
    result = calculated(market(tmp_path, returns, moved=155, vendor_scores=rated), "NQFFLUSM")
    assert result.review_log["basis"].tolist() == ["stand_in", "as_published"]
    assert result.levels.query("basis == 'as_published'")["date"].min() == pd.Timestamp("2024-10-04")


def test_what_is_published_or_priced_after_a_reference_date_does_not_touch_that_review(tmp_path, small_data):
    tables, day_after = small_market(), pd.Timestamp("2022-03-25")
    tenfold = tables["prices"].query("date == @day_after")[::2].assign(close=lambda rows: rows["close"] * 10)
    restated = (
        tables["fundamentals"].query("period_end.dt.year == 2021")[::2].assign(published_on=day_after, revenue=1.0)
    )
    later = write_market(tmp_path, prices=tenfold, fundamentals=restated)
    for index_id in ("NQFFLUSM", "NQFFUSV", "NQFFUSG", "NQFFUSLV"):
        before, after = (calculated(folders, index_id).reviews for folders in ([small_data], [small_data, later]))
        assert (before["reference_date"] == "2022-03-24").any()
        pd.testing.assert_frame_equal(*(each[each["reference_date"] < day_after] for each in (before, after)))
    assert not before.equals(after)
