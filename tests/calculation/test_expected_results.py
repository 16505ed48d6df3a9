"""The shared markets, against results that were calculated independently."""

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.inputs.schema import TABLES
from tests.support import BUILT_IN, SHARED, cli, needs_shared, write_market

pytestmark = needs_shared

MARKETS = {"us-market": BUILT_IN, "eventful-market": [*BUILT_IN, "OWN_SHARES", "OWN_WEIGHTS"]}
KEYS = {
    "levels": ["index_id", "variant", "date"],
    "divisors": ["index_id", "date"],
    "review_weights": ["index_id", "reference_date", "effective_date", "security_id"],
    "constituents": ["index_id", "date", "security_id"],
}


def tidy(table, keys):
    return table.astype({key: "datetime64[ns]" if "date" in key else object for key in keys}).sort_values(
        keys, ignore_index=True
    )


def assert_expected(market, name, ours):
    file = "month_end_constituents" if name == "constituents" else name
    expected, ours = (
        tidy(pd.read_parquet(SHARED / "expected" / market / f"{file}.parquet"), KEYS[name]),
        tidy(ours, KEYS[name]),
    )
    if name == "constituents":
        ours = ours[ours["date"].isin(expected["date"].unique())].reset_index(drop=True)
    pd.testing.assert_frame_equal(ours[KEYS[name]], expected[KEYS[name]])
    for column in expected.columns.difference(KEYS[name]):
        np.testing.assert_allclose(ours[column], expected[column], rtol=1e-9, atol=0, err_msg=f"{name}.{column}")


@pytest.mark.parametrize("market", MARKETS)
def test_python_gives_every_expected_row(market):
    loaded = indexsmith.load([SHARED / market])
    results = [indexsmith.calculate(loaded, index_id) for index_id in MARKETS[market]]
    for name in KEYS:
        assert_expected(
            market, name, pd.concat(getattr(each, "reviews" if name == "review_weights" else name) for each in results)
        )


@pytest.mark.parametrize("market", MARKETS)
def test_run_and_export_give_every_expected_row(market, shared_home, tmp_path):
    cli("export", "--home", shared_home(market), "--out", tmp_path, "--format", "parquet")
    for name in KEYS:
        assert_expected(market, name, pd.read_parquet(tmp_path / f"{name}.parquet"))


def test_the_dow_is_matched_to_the_cent():
    dow = indexsmith.calculate(indexsmith.load(SHARED / "djia"), "DJIA")
    official = pd.read_csv(SHARED / "expected/djia/official_closes.csv", parse_dates=["date"], index_col="date")[
        "level"
    ]
    miss = (dow.levels.query("variant == 'price'").set_index("date")["level"] - official).abs()
    assert (len(miss), (miss <= 0.01).sum(), (miss <= 0.10).sum()) == (1887, 1842, 1884)
    assert dow.divisors["divisor"].iloc[-1] == pytest.approx(0.16268413125742, rel=1e-9)


@pytest.mark.parametrize("as_of", ["2019-09-23", "2019-12-31", "2020-04-15", "2021-01-09"])
def test_a_run_as_of_any_date_knows_nothing_of_what_came_later(as_of):
    whole, cut = (indexsmith.load(SHARED / "eventful-market", as_of=date) for date in (None, as_of))
    for index_id in MARKETS["eventful-market"]:
        full, early = indexsmith.calculate(whole, index_id), indexsmith.calculate(cut, index_id)
        known = full.reviews[full.reviews["reference_date"] <= as_of]
        pd.testing.assert_frame_equal(early.reviews, known, rtol=1e-12)
        published = full.levels[full.levels["date"] <= pd.Timestamp(cut.last_date)].reset_index(drop=True)
        pd.testing.assert_frame_equal(early.levels, published, rtol=1e-12)


def test_twenty_changes_of_ticker_in_every_table_leave_every_expected_row(tmp_path):
    source, day = SHARED / "eventful-market", pd.Timestamp("2019-06-12")
    held = pd.read_parquet(SHARED / "expected/eventful-market/month_end_constituents.parquet")
    ids = held[pd.to_datetime(held["date"]) > day]["security_id"].value_counts().index[::12][:20].tolist()
    # Ten pass their tickers round in a ring, and ten take new ones.
    tickers = dict(zip(ids, [*ids[1:10], ids[0], *(f"NEW{n}" for n in range(10))], strict=True))
    tables = {"symbols": pd.DataFrame({"symbol": tickers.values(), "start_date": day, "security_id": ids})}
    for path in (each for each in source.iterdir() if each.suffix in (".csv", ".parquet")):
        tables[path.stem] = table = (
            pd.read_csv(path, dtype=str, keep_default_na=False) if path.suffix == ".csv" else pd.read_parquet(path)
        )
        if path.stem in TABLES and TABLES[path.stem].takes_symbols and (date := TABLES[path.stem].dated_by) in table:
            for column in {"security_id", "other_id"} & set(table):
                table[column] = (
                    table[column]
                    .astype(object)
                    .mask(pd.to_datetime(table[date]) >= day, table[column].astype(object).replace(tickers))
                )
    loaded = indexsmith.load(write_market(tmp_path, **tables))
    results = [indexsmith.calculate(loaded, index_id) for index_id in MARKETS["eventful-market"]]
    for name in KEYS:
        ours = pd.concat(getattr(each, "reviews" if name == "review_weights" else name) for each in results)
        assert_expected("eventful-market", name, ours)
    renamed = ours[ours["ticker"] != ours["security_id"]]
    assert (dict(zip(renamed["security_id"], renamed["ticker"], strict=True)), renamed["date"].min()) == (tickers, day)
