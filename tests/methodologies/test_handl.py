import pandas as pd
import pytest
from pytest import approx

import indexsmith
from tests.support import actions, calculated, holdings, levels_of, prices, trading_days, write_market

FIRST = "2022-11-01"
DAYS = len(trading_days(FIRST, "2024-02-29"))
CATEGORIES = {
    **dict.fromkeys(("AGG1", "AGG2", "AGG3", "AGG4"), "aggregate_bond"),
    **dict.fromkeys(("BIG1", "BIG2"), "large_cap_500"),
    "NDX": "nasdaq_100",
    "UP": "mlps",
    "FLAT": "utilities",
    "DOWN": "reits",
}


def market(folder, *events, more=(), **tables):
    """Selected on 2023-12-29, reweighted on 2024-01-31. Earlier funds are larger; `more` adds (id, fee) utilities."""
    categories = CATEGORIES | {name: "utilities" for name, _ in more}
    closes = {
        name: [100 * {"UP": 1.001, "DOWN": 0.999}.get(name, 1) ** day for day in range(DAYS)] for name in categories
    }
    funds = pd.DataFrame(
        {"security_id": categories.keys(), "category": categories.values(), "aum": range(99, 99 - len(closes), -1)}
    )
    fees = [dict(more).get(name, 0.0035) for name in categories]
    return write_market(
        folder,
        prices=prices(FIRST, 50_000, **closes),
        securities=funds[["security_id"]].assign(security_type="etf", exchange="NYSE Arca"),
        funds=funds.assign(date=FIRST, expense_ratio=fees, act_1940=True, daily_creations=True, levered=False),
        **({"corporate_actions": actions(*events)} if events else {}) | tables,
    )


def weights(folder, reference="2024-01-31"):
    reviews = calculated(folder, "NQ7HANDL").reviews
    return reviews[reviews["reference_date"] == reference].set_index("security_id")["weight"].to_dict()


def removed(*funds):
    return [(fund, "2024-01-22", "removal") for fund in funds]


CORE = {**dict.fromkeys(("AGG1", "AGG2", "AGG3"), 0.35 / 3), "BIG1": 0.0375, "BIG2": 0.0375, "NDX": 0.075}
EXPLORE = {"UP": 0.5 * 3 / 6, "FLAT": 0.5 * 2 / 6, "DOWN": 0.5 / 6}


def test_core_is_fixed_and_explore_is_weighted_by_rank(tmp_path):
    assert weights(market(tmp_path)) == approx(CORE | EXPLORE)


def test_those_left_in_a_core_category_share_its_weight(tmp_path):
    assert weights(market(tmp_path, *removed("AGG1")))["AGG2"] == approx(0.175)


@pytest.mark.parametrize(
    ("gone", "core"),
    [
        (["NDX"], {**dict.fromkeys(("AGG1", "AGG2", "AGG3"), 0.35 / 3), "BIG1": 0.075, "BIG2": 0.075}),
        (["BIG1", "BIG2"], {**dict.fromkeys(("AGG1", "AGG2", "AGG3"), 0.35 / 3), "NDX": 0.15}),
        (["BIG1", "BIG2", "NDX"], dict.fromkeys(("AGG1", "AGG2", "AGG3"), 0.5 / 3)),
        (["AGG1", "AGG2", "AGG3"], {"BIG1": 0.125, "BIG2": 0.125, "NDX": 0.25}),
        (["AGG1", "AGG2", "AGG3", "NDX"], {"BIG1": 0.25, "BIG2": 0.25}),
    ],
)
def test_an_empty_equity_categorys_weight_stays_in_equity_and_an_empty_asset_class_leaves_core_to_the_other(
    tmp_path, gone, core
):
    assert weights(market(tmp_path, *removed(*gone))) == approx(core | EXPLORE)


@pytest.mark.parametrize(("gone", "left"), [(EXPLORE, CORE), (CORE, EXPLORE)])
def test_if_one_half_is_empty_the_other_takes_all(tmp_path, gone, left):
    assert weights(market(tmp_path, *removed(*gone))) == approx({name: 2 * weight for name, weight in left.items()})


def test_a_january_review_needs_every_core_category(tmp_path):
    with pytest.raises(indexsmith.InputError, match="no eligible fund in nasdaq_100"):
        weights(market(tmp_path, ("NDX", "2023-12-01", "delisting")))


@pytest.mark.parametrize(
    ("more", "chosen"),
    [([("C", 0.0029)], "FLAT"), ([("C", 0.0028)], "C"), ([("C", 0.0028), ("Z", 0.001), ("A", 0.001)], "Z")],
)
def test_a_fund_a_fifth_cheaper_displaces_the_largest(tmp_path, more, chosen):
    assert weights(market(tmp_path, more=more)).keys() == CORE.keys() | {"UP", "DOWN", chosen}


def test_leverage_is_reset_daily_and_pays_for_calendar_days(tmp_path):
    closes = prices("2025-03-06", A=[100, 110, 99])  # Thursday, Friday, Monday.
    rates = "date,rate\n2025-03-01,3.6\n2025-03-07,7.2"
    result = calculated(
        write_market(tmp_path, prices=closes, holdings=holdings("NQ7HANDL", A=1), financing_rates=rates), "NQ7HANDL"
    )
    friday = 1000 * (1 + 0.13 - 0.3 * 0.0001)
    assert levels_of(result, "leveraged_price") == approx([1000, friday, friday * (1 - 0.13 - 0.3 * 0.0006)], rel=1e-12)
    assert set(result.levels.query("variant == 'leveraged_price'")["symbol"]) == {"NQ7HANDL"}


def test_without_financing_rates_only_the_unlevered_variants_are_given(tmp_path):
    result = calculated(market(tmp_path), "NQ7HANDL")
    assert set(result.levels["variant"]) == {"price", "gross", "net"}
    assert "no_financing_rates" in set(result.warnings["kind"])


def listed_on(folder, exchange):
    listings = pd.DataFrame({"security_id": CATEGORIES.keys(), "security_type": "etf"})
    result = calculated(
        write_market(market(folder), securities=listings.assign(exchange=[exchange, *[None] * 9])), "NQ7HANDL"
    )
    warned = result.warnings.query("kind == 'unknown_exchange'")["security_id"]
    return "AGG1" in set(result.reviews["security_id"]), warned.tolist()


@pytest.mark.parametrize(
    "exchange",
    ["XNMS", "NasdaqGM", "ARCA", "AMEX", "Cboe", "NYSEArca", "Nasdaq Global Select Market", "New York Stock Exchange"],
)
def test_a_us_exchange_is_known_by_its_segments_and_usual_names(tmp_path, exchange):
    assert listed_on(tmp_path, exchange) == (True, [])


@pytest.mark.parametrize(("exchange", "warned"), [("XTSE", []), ("LSE", []), ("Cboe Europe", ["AGG1"])])
def test_a_fund_listed_elsewhere_is_left_out_with_a_warning_if_the_name_is_unknown(tmp_path, exchange, warned):
    assert listed_on(tmp_path, exchange) == (False, warned)


@pytest.mark.parametrize(("stale", "warned"), [("NDX", ["NDX"]), ("AGG4", [])])
def test_a_chosen_funds_row_that_is_over_a_year_old_is_warned_of(tmp_path, stale, warned):
    funds = pd.read_parquet(market(tmp_path) / "funds.parquet")
    funds["date"] = ["2022-12-28" if each == stale else "2022-12-29" for each in funds["security_id"]]
    found = calculated(write_market(tmp_path, funds=funds), "NQ7HANDL").warnings.query("kind == 'old_fund_row'")
    assert found["message"].str.extract(r"row of (\w+) is dated 2022-12-28")[0].tolist() == warned
