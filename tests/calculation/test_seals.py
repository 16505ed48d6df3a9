import datetime as dt
import json

import pandas as pd
import pytest
from pytest import approx

import indexsmith
from indexsmith.calculation.pins import reopen_review
from indexsmith.inputs.schema import TABLES
from tests.calculation.support import overrides, quiet_market, weights_on
from tests.methodologies.test_handl import market
from tests.methodologies.test_supplied_parents import dog_market
from tests.support import BUILT_IN, actions, calculated, holdings, levels_of, write_market

pytestmark = pytest.mark.filterwarnings("ignore:The behavior of DataFrame concatenation with empty")
THIRDS = dict.fromkeys("ABC", 1 / 3)


def as_sealed(result):
    """Its reviews as rows of `sealed_reviews`, from the tables that it would publish."""
    log = result.review_log.query("kind in ('selection', 'reweighting')")
    log = log.assign(selects=log["kind"] == "selection")
    fixed = [
        {"effective_date": day, **each}
        for day, given in log[["effective_date", "overrides"]].dropna().values
        for each in json.loads(given)
    ]
    held = pd.concat(
        [
            result.reviews.rename(columns={"override_reason": "reason"}),
            pd.DataFrame([each | {"index_shares": 0} for each in fixed if not each["weight"]]),
            log.dropna(subset="follows")
            .rename(columns={"follows": "security_id"})
            .assign(weight=1.0, index_shares=1.0),
        ]
    )
    held = held[["effective_date", "security_id", "weight", "index_shares", "category", "reason"]]
    return log.merge(held, how="left", on="effective_date")[[each.name for each in TABLES["sealed_reviews"].columns]]


def sealed(folder, index_id="EQ", as_of="2025-06-30"):
    return write_market(folder, sealed_reviews=as_sealed(calculated(folder, index_id, as_of)))


def said(result, kind):
    return result.warnings.query("kind == @kind")["message"].tolist()


def test_sealing_changes_nothing_in_any_index(tmp_path, small_data):
    free = indexsmith.load(small_data)
    results = {each: indexsmith.calculate(free, each) for each in BUILT_IN}
    rows = pd.concat(as_sealed(each) for each in results.values() if len(each.review_log))
    pinned = indexsmith.load([small_data, write_market(tmp_path, sealed_reviews=rows)])
    for index_id, before in results.items():
        after = indexsmith.calculate(pinned, index_id)
        for name in ("levels", "reviews", "warnings"):
            pd.testing.assert_frame_equal(getattr(after, name), getattr(before, name), check_exact=True)


def test_a_sealed_review_stands_and_says_how_it_would_differ_while_actions_still_apply(tmp_path):
    sealed(quiet_market(tmp_path))
    excluded, split = "security_id,start_date\nC,2025-06-01", actions(("A", "2025-06-23", "split", {"ratio": 2}))
    result = calculated(write_market(tmp_path, exclusions=excluded, corporate_actions=split), "EQ")
    assert weights_on(result, "2025-06-23") == approx(THIRDS)
    assert weights_on(result, "2025-09-22") == approx({"A": 0.5, "B": 0.5})
    held = result.constituents[result.constituents["date"] == "2025-06-23"]
    assert held["index_shares"].tolist() == approx([2e10 / 3, 1e10 / 3, 1e10 / 3])
    [note] = said(result, "review_would_differ")
    assert "effective 2025-06-23" in note and "not hold C; move the weight of B from 33.3333% to 50.0000%" in note


@pytest.mark.parametrize(("shift", "notes"), [(0.00009, 0), (0.00011, 1)])
def test_a_weight_within_a_basis_point_does_not_differ(tmp_path, shift, notes):
    sealed(quiet_market(tmp_path, review_overrides=overrides(A=1 / 3 + shift)))
    (tmp_path / "review_overrides.parquet").unlink()
    result = calculated(tmp_path, "EQ")
    assert len(said(result, "review_would_differ")) == notes
    assert result.reviews["override_reason"].dropna().tolist() == ["Committee, A"]


def test_another_calendar_begins_after_the_last_sealed_review(tmp_path):
    sealed(quiet_market(tmp_path))
    log = calculated(quiet_market(tmp_path, "months = [5, 8]"), "EQ").review_log
    assert log["effective_date"].astype(str).tolist() == ["2025-03-04", "2025-03-24", "2025-06-23", "2025-08-18"]


def test_a_sealed_review_after_the_last_price_waits_and_still_keeps_others_out(tmp_path):
    sealed(quiet_market(tmp_path))
    log = calculated(quiet_market(tmp_path, "months = [5]"), "EQ", "2025-06-02").review_log
    assert log["effective_date"].astype(str).tolist() == ["2025-03-04", "2025-03-24"]


def test_a_late_override_warns_until_its_review_is_reopened(tmp_path):
    sealed(quiet_market(tmp_path, review_overrides=overrides(A=0)))
    assert calculated(tmp_path, "EQ").warnings.empty
    write_market(tmp_path, review_overrides=pd.concat([overrides(A=0), overrides(date="2025-03-24", D=0.25)]))
    result = calculated(tmp_path, "EQ")
    assert weights_on(result, "2025-03-24") == approx(THIRDS)
    assert "--reopen EQ:2025-03-24" in result.warnings.query("severity == 'warning'")["message"].item()

    rows = reopen_review(pd.read_parquet(tmp_path / "sealed_reviews.parquet"), "EQ", dt.date(2025, 3, 24))
    result = calculated(write_market(tmp_path, sealed_reviews=rows), "EQ")
    assert (weights_on(result, "2025-03-24"), len(result.warnings)) == (approx(dict.fromkeys("ABCD", 0.25)), 0)


def test_reweightings_start_from_the_sealed_funds_and_their_categories(tmp_path):
    before = calculated(market(tmp_path), "NQ7HANDL")
    funds = pd.read_parquet(sealed(tmp_path, "NQ7HANDL", "2024-01-12") / "funds.parquet")
    funds.loc[funds["security_id"] == "AGG1", "category"] = "other"
    after = calculated(write_market(tmp_path, funds=funds), "NQ7HANDL")
    assert weights_on(after, "2024-02-13") == weights_on(before, "2024-02-13")
    assert "also hold AGG4; not hold AGG1" in said(after, "review_would_differ")[0]


def test_a_review_sealed_as_infeasible_stays_so(tmp_path):
    sealed(quiet_market(tmp_path, "cap = 0.35", exclusions="security_id,start_date\nC,2025-06-01"))
    result = calculated(quiet_market(tmp_path), "EQ")
    assert result.review_log["status"].tolist() == ["applied", "applied", "infeasible", "applied"]
    assert "would be feasible" in said(result, "review_would_differ")[0]


@pytest.mark.parametrize("parents", ['"NQFFUSV", "NQFFUSG"', '"NQFFUSG"'])
def test_the_dogs_sealed_choice_stands_even_if_that_parent_is_struck_off(tmp_path, parents):
    dog = '[indexes.X]\nbased_on = "NQDOG"\n'
    sealed(write_market(dog_market(tmp_path, V={"2023-06-01": 90}), dog), "X", "2024-06-28")
    result = calculated(write_market(dog_market(tmp_path, G={"2023-06-01": 50}), f"{dog}parents = [{parents}]"), "X")
    assert result.review_log["follows"][0] == "NQFFUSV"
    assert "follow NQFFUSG in place of NQFFUSV" in said(result, "review_would_differ")[0]


def test_a_sealed_security_without_its_close_stops_only_that_index(tmp_path):
    sealed(quiet_market(tmp_path, review_overrides=overrides(D=0.1), holdings=holdings(A=1)))
    (tmp_path / "review_overrides.parquet").unlink()
    loaded = indexsmith.load(quiet_market(tmp_path, names="ABC"))
    assert levels_of(indexsmith.calculate(loaded, "T"))[-1] == 1000
    with pytest.raises(
        indexsmith.InputError, match="effective 2025-06-23, that holds D, for which prices has no close"
    ):
        indexsmith.calculate(loaded, "EQ")


def test_holdings_that_are_supplied_later_take_over_after_the_sealed_reviews(tmp_path):
    baskets = pd.concat(holdings("EQ", date, D=1) for date in ("2025-04-01", "2025-08-01"))
    result = calculated(write_market(sealed(quiet_market(tmp_path)), holdings=baskets), "EQ")
    assert result.constituents.query("security_id == 'D'")["date"].min() == pd.Timestamp("2025-08-01")
    assert "in place of 1 supplied basket" in said(result, "review_would_differ")[0]
