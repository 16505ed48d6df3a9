"""The parameters behind `fitted = true`, each on a case worked out on paper, and the switch itself."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import indexsmith
from benchmarks.tracking import measurements
from indexsmith.calculation.tables.description import description
from tests.calculation.support import table_of, weights_on
from tests.methodologies.test_handl import DAYS, FIRST
from tests.methodologies.test_handl import market as fund_market
from tests.paper import Outcome
from tests.support import SHARED, actions, calculated, holdings, needs_shared, prices, trading_days, write_market

SWITCH = "[stand_ins]\nfitted = true\n"
SPAN = trading_days("2023-01-03", "2024-04-30")
PLAIN = {"cap": None, "others_cap": None}


def stocks(folder, members, figures=None, *events, **closes):
    """Closes are 100 unless given. `figures` gives columns of `fundamentals`, by security, for 2021, 2022 and 2023."""
    closes = dict.fromkeys([*members, *(figures or ())], np.full(len(SPAN), 100.0)) | closes
    listed = pd.MultiIndex.from_product([["NQUS500LC", "NQUSBLM"], list(members)], names=["universe", "security_id"])
    tables = {"memberships": listed.to_frame().assign(start_date="2020-01-01")}
    if figures:
        years = {
            "period_end": [f"{year}-12-31" for year in (2021, 2022, 2023)],
            "published_on": [f"{year}-01-02" for year in (2022, 2023, 2024)],
        }
        tables["fundamentals"] = pd.concat(
            pd.DataFrame({"security_id": who, **years, **given}) for who, given in figures.items()
        )
    return write_market(
        folder,
        prices=prices("2023-01-03", 1e6, **closes),
        **tables,
        **({"corporate_actions": actions(*events)} if events else {}),
    )


def paying(**amounts):
    return [(who, "2024-02-01", "dividend", {"amount": amount}) for who, amount in amounts.items()]


def last_weights(folder, based_on, **parameters):
    result = calculated(folder, indexsmith.define("X", based_on, **parameters))
    return weights_on(result, result.reviews["effective_date"].max())


def test_weights_fall_evenly_by_rank_and_ties_share(tmp_path):
    stocks(tmp_path, "ABCD", None, *paying(A=9, B=2, C=2, D=1))
    weights = last_weights(tmp_path, "DWAMY", leader_share=1, rank_ratio=3)
    assert weights == approx({"A": 3 / 8, "B": 2 / 8, "C": 2 / 8, "D": 1 / 8})


@pytest.mark.parametrize(("benchmark", "leaders"), [("SPY", {"BEST", "BUY"}), ("NONE", {"BEST", "RISE"})])
def test_leaders_are_on_a_buy_signal_in_xs_on_most_grids_or_among_the_best_returns(tmp_path, benchmark, leaders):
    def path(*turns):
        return np.interp(np.arange(len(SPAN)), np.linspace(0, 300, len(turns)), turns)

    # RISE never reverses, so it has no signal. OS gave a buy signal and has turned down since.
    closes = {
        "BEST": path(100, 200, 400, 1200),
        "RISE": path(100, 150, 250, 600),
        "BUY": path(100, 140, 100, 170),
        "OS": path(100, 140, 100, 200, 140),
    }
    stocks(tmp_path, list(closes), None, *paying(**dict.fromkeys(closes, 1)), SPY=path(100, 100), **closes)
    assert set(last_weights(tmp_path, "DWAMY", signal_benchmark=benchmark)) == leaders


def test_a_company_without_statements_is_valued_by_its_yield(tmp_path):
    figures = {
        who: dict.fromkeys(("revenue", "book_equity", "net_income"), size) | {"shares_outstanding": 1}
        for who, size in (("A", 2), ("B", 1))
    }
    stocks(tmp_path, ["A", "B", "BANK"], figures, *paying(A=3, BANK=2))
    total = 1 + 1 / 2 + 2 / 3
    assert last_weights(tmp_path, "NQFFUSV", value_by_yield=True, **PLAIN) == approx(
        {"A": 1 / total, "B": 0.5 / total, "BANK": 2 / 3 / total}
    )


def test_the_largest_companies_take_the_members_place_but_one_of_unknown_size_stays(tmp_path):
    figures = {who: {"shares_outstanding": shares} for who, shares in {"BIG": 9, "OUT": 5, "SMALL": 1}.items()}
    stocks(tmp_path, ["BIG", "SMALL", "BANK"], figures, *paying(BIG=1, OUT=1, SMALL=1, BANK=1))
    assert set(last_weights(tmp_path, "NQFFUSHY", resized_to=3, **PLAIN)) == {"BIG", "OUT", "BANK"}


EARNERS = {
    "A": {"net_income": [9, 10, 11], "revenue": 20, "book_equity": 100},
    "B": {"net_income": [1, 10, 19], "revenue": 100, "book_equity": 100},
    "C": {"net_income": [5, 10, 15], "revenue": 100, "book_equity": 1000},
}


def test_quality_can_be_made_of_other_metrics(tmp_path):
    metrics = ["return_on_equity", "margin", "income_steadiness"]
    weights = last_weights(stocks(tmp_path, "ABC", EARNERS), "NQFFUSQ", quality_metrics=metrics, **PLAIN)
    assert weights == approx({"A": (2 + 3 + 3) / 18, "B": (3 + 2 + 1) / 18, "C": (1 + 1 + 2) / 18})


def test_the_dividend_accelerator_can_select_by_a_blend_and_weight_by_steadiness(tmp_path):
    stocks(tmp_path, "ABC", EARNERS, *paying(A=1, B=1, C=1))
    assert set(last_weights(tmp_path, "NQVDIV", min_streak=0, count=2)) == {"A", "C"}
    blend = {"ranked_by": ["return_on_equity"], "rank_ratio": 2}
    assert last_weights(tmp_path, "NQVDIV", min_streak=0, count=2, **blend) == approx({"A": 2 / 3, "B": 1 / 3})


@pytest.mark.parametrize("parameters", [{"chart_dividends": True}, {"ranked_by": ["yield"]}])
def test_handl_can_rank_by_total_return_or_by_yield(tmp_path, parameters):
    paid = [("DOWN", day, "dividend", {"amount": 10}) for day in trading_days(FIRST, "2024-01-31")[20::20]]
    weights = last_weights(fund_market(tmp_path, *paid), "NQ7HANDL", **parameters)
    assert (weights["DOWN"], last_weights(tmp_path, "NQ7HANDL")["DOWN"]) == approx((0.5 * 3 / 6, 0.5 / 6))


@pytest.mark.parametrize(("swing", "chosen"), [(0.4, "CHEAP"), (0.6, "CHEAPEST")])
def test_handl_can_leave_out_a_fund_that_barely_moves(tmp_path, swing, chosen):
    closes = pd.read_parquet(fund_market(tmp_path, more=[("CHEAP", 0.002), ("CHEAPEST", 0.001)]) / "prices.parquet")
    for fund, size in {"FLAT": 1, "CHEAP": 1, "CHEAPEST": swing}.items():
        closes.loc[closes["security_id"] == fund, "close"] = 100 + size * (np.arange(DAYS) % 2)
    assert chosen in last_weights(write_market(tmp_path, prices=closes), "NQ7HANDL", min_relative_volatility=0.5)


def test_the_switch_reaches_indexes_based_on_built_in_ones_but_not_what_they_set_themselves(tmp_path, small_data):
    own = '[indexes.SAME]\nbased_on = "DWAMY"\n[indexes.OWN]\nbased_on = "SAME"\nrank_ratio = "none"'
    market = indexsmith.load([small_data, write_market(tmp_path, SWITCH + own)])
    built_in, same, defined, own = (
        indexsmith.calculate(market, each) for each in ("DWAMY", "SAME", indexsmith.define("X", "DWAMY"), "OWN")
    )
    plain = calculated(small_data, "DWAMY").reviews
    assert built_in.reviews["weight"].tolist() == same.reviews["weight"].tolist() == defined.reviews["weight"].tolist()
    assert own.reviews["weight"].tolist() == plain["weight"].tolist() != built_in.reviews["weight"].tolist()
    notes = [each.review_log["basis_note"][0] for each in (built_in, own)]
    assert ["fall evenly by rank" in each for each in notes] == [True, False]


def test_the_switch_never_overrides_supplied_scores_or_holdings(tmp_path):
    scores = pd.DataFrame({"date": "2024-03-28", "security_id": list("ABCDE"), "momentum_score": [1, 2, 3, 4, 5]})
    stocks(tmp_path, "ABCDE", None, *paying(**dict.fromkeys("ABCDE", 1)), SPY=np.full(len(SPAN), 100.0))
    write_market(
        tmp_path, SWITCH, vendor_scores=scores, holdings=holdings("NQVDIV", "2023-01-03", A=1).assign(divisor=1)
    )
    assert set(calculated(tmp_path, "DWAMY").reviews["security_id"]) == {"D", "E"}
    assert calculated(tmp_path, "NQVDIVDVP").basis == "as_published"


def test_a_fitted_rule_with_a_date_survives_an_indexs_own_changes(tmp_path):
    own = '[indexes.X]\nbased_on = "NQ7HANDL"\nchanges = [{ from = 2024-02-01, borrowed = 0.5 }]'
    result = calculated(fund_market(tmp_path, settings=SWITCH + own), "X")
    assert weights_on(result, "2024-01-12")["UP"] == approx(0.25)  # By the charts, as since September 2021.
    assert "ranked by yield" not in result.review_log["basis_note"][0]


@needs_shared
def test_the_fitted_stand_ins_follow_the_real_indexes_more_closely():
    ratios = [each.fitted / each.plain for each in measurements(SHARED / "us-market", SHARED / "published")]
    assert (len(ratios), max(ratios) < 1, np.mean(ratios) <= 0.8) == (8, True, True)


def test_a_back_dated_listing_is_said_of_the_dividend_point_too(tmp_path):
    stocks(tmp_path, "ABC", EARNERS, *paying(A=1, B=1, C=1))
    own = '[indexes.P]\nbased_on = "NQVDIV"\nmin_streak = 0\n[indexes.D]\nbased_on = "NQVDIVDVP"\nparent = "P"\n'
    write_market(tmp_path, f"{own}[stand_ins]\nlistings_as_of = 2024-04-30")
    assert "still listed on 2024-04-30" in table_of(description, tmp_path, "D")["basis_note"][0]


def test_a_blend_can_rank_by_market_cap_and_shows_its_parts(tmp_path):
    sizes = {who: EARNERS[who] | {"shares_outstanding": shares} for who, shares in zip("ABC", (1, 3, 2), strict=True)}
    stocks(tmp_path, "ABC", sizes, *paying(A=1, B=1, C=1))
    review = Outcome(indexsmith.load(tmp_path), "NQVDIV", min_streak=0, count=2, ranked_by=["market_cap"])
    assert set(review.weights) == {"B", "C"}
    assert review.figure("market_cap_percentile") == approx({"A": 1 / 3, "B": 1, "C": 2 / 3})


def test_the_switch_sets_the_fitted_values_and_names_each_departure_from_the_document(tmp_path):
    own = '[indexes.X]\nbased_on = "DWAMY"\nleader_share = 1\n[indexes.Y]\nbased_on = "X"\nrank_ratio = 2'
    write_market(stocks(tmp_path, "AB", None, *paying(A=9, B=1)), SWITCH + own)
    fitted, set_by_hand = calculated(tmp_path, "X"), calculated(tmp_path, "Y")
    assert (fitted.reviews["weight"].tolist(), set_by_hand.reviews["weight"].tolist()) == (
        approx([3 / 4, 1 / 4]),
        approx([2 / 3, 1 / 3]),
    )
    note = fitted.review_log["basis_note"][0]
    assert "fall evenly by rank" in note and "SPY has no prices" in note
