"""Dated facts, symbols, rule changes and the basis of supplied holdings. None of them reaches back in time."""

import datetime as dt
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

import indexsmith
from indexsmith.calculation.loading import market_of
from indexsmith.calculation.tables.index_actions import index_actions
from indexsmith.calculation.tables.positions import next_open, pro_forma
from indexsmith.calculation.tables.reference import securities, security_history
from indexsmith.inputs.folders import inputs_from_frames
from indexsmith.inputs.settings import Settings
from indexsmith.rules.fields.technical_attribute import TechnicalAttribute
from tests.calculation.support import overrides, quiet_market, table_of, weights_on
from tests.methodologies.test_handl import market as fund_market
from tests.methodologies.test_supplied_parents import dog_market
from tests.support import (
    ROOT,
    actions,
    calculated,
    holdings,
    levels_of,
    prices,
    small_market,
    trading_days,
    two_stocks,
    write_market,
)


def test_tax_follows_the_country_and_rate_in_force_on_the_ex_date(tmp_path):
    paid = [("A", f"2025-03-0{day}", "dividend", {"amount": 10}) for day in (4, 5, 6, 7)]
    rates = "country,valid_from,rate\nUS,,0.2\nUS,2025-03-05,0.1\nIE,2025-03-07,0"
    moved = "security_id,valid_from,country\nA,2025-03-06,IE"
    result = calculated(two_stocks(tmp_path, [100] * 5, None, *paid, withholding_rates=rates, securities=moved))
    assert result.constituents.query("security_id == 'A'")["net_dividend"].tolist() == approx([8, 9, 7, 10])
    assert "no rate for IE before 2025-03-07" in result.warnings["message"].item()


def test_a_review_reads_type_and_exchange_as_of_its_reference_date(tmp_path):
    listings = pd.read_parquet(fund_market(tmp_path) / "securities.parquet")
    later = [
        {"security_id": "AGG1", "valid_from": "2023-12-29", "exchange": "XTSE"},
        {"security_id": "AGG2", "valid_from": "2023-12-30", "security_type": "other"},
        {"security_id": "BIG1", "valid_from": "2023-12-29", "security_type": "other"},
    ]
    handl = calculated(write_market(tmp_path, securities=pd.concat([listings, pd.DataFrame(later)])), "NQ7HANDL")
    assert sorted(weights_on(handl, "2024-01-12"))[:4] == ["AGG2", "AGG3", "AGG4", "BIG2"]


def test_a_review_reads_the_issuer_as_of_its_reference_date(tmp_path):
    shares = pd.DataFrame({"security_id": list("ABC"), "shares_outstanding": 1})
    statements = shares.assign(period_end="2024-12-31", published_on="2025-02-01")
    merged = "security_id,valid_from,issuer_id\nB,2025-06-20,A"
    result = calculated(
        quiet_market(tmp_path, 'weighting = "market_cap"', fundamentals=statements, securities=merged), "EQ"
    )
    assert [sorted(weights_on(result, day)) for day in ("2025-03-24", "2025-06-23")] == [["A", "B", "C"], ["A", "C"]]


def test_a_sector_moves_with_its_members_of_the_day_and_a_security_is_charted_against_its_sector_at_the_review(
    tmp_path,
):
    # X is flat and no member. UP doubles while in sector S, then moves to T, where it falls to a quarter.
    write_market(
        tmp_path,
        prices=prices(X=[100] * 6, UP=[100, 200, 200, 50, 50, 50]),
        memberships="universe,security_id,start_date\nNQUS500LC,UP,2020-01-01\nMINE,X,2020-01-01",
        securities="security_id,valid_from,sector\nUP,,S\nUP,2025-03-06,T\nX,,S\nX,2025-03-10,T",
    )
    loaded = indexsmith.load(tmp_path)

    def in_xs(day):
        rating = TechnicalAttribute("MINE").at(loaded, loaded.axes.columns(["X"]), dt.date(2025, 3, day))
        return rating.parts["xs_against_sector"].item()

    assert (in_xs(7), in_xs(10)) == (False, True)  # Against S it halved and stayed there; against T it quadrupled.


def test_outputs_keep_the_id_and_add_the_days_ticker(tmp_path):
    closes = prices(FB=[100, 100, None, None], META=[None, None, 110, 110], B=[100] * 4)
    data = write_market(
        tmp_path,
        prices=closes,
        holdings=holdings(FB=10, B=10),
        symbols="symbol,start_date,end_date,security_id\nMETA,2025-03-05,,FB\nBB,2025-03-04,2025-03-04,B",
        securities="security_id,valid_from,name,isin\nFB,,Facebook,US1\nMETA,2025-03-06,Meta,",
        corporate_actions=actions(("META", "2025-03-06", "dividend", {"amount": 1})),
    )
    result = calculated(data)
    assert levels_of(result) == approx([1000, 1000, 1050, 1050])
    assert result.constituents.groupby("security_id")["ticker"].agg(list).to_dict() == {
        "B": ["BB", "B", "B"],
        "FB": ["FB", "META", "META"],
    }
    assert table_of(next_open, data)["ticker"].tolist() == ["B", "META"]
    assert table_of(index_actions, data)[["security_id", "ticker"]].values.tolist() == [["FB", "META"]]
    loaded = indexsmith.load(data)
    assert securities(loaded)[["ticker", "name", "isin"]].values.tolist()[1] == ["META", "Meta", "US1"]
    assert security_history(loaded).query("security_id == 'FB'")[["ticker", "name", "valid_from", "valid_to"]].astype(
        str
    ).values.tolist() == [
        ["FB", "Facebook", "0001-01-01", "2025-03-04"],
        ["META", "Facebook", "2025-03-05", "2025-03-05"],
        ["META", "Meta", "2025-03-06", "9999-12-31"],
    ]


def test_a_review_and_its_pro_forma_show_the_ticker_too(tmp_path):
    quiet_market(tmp_path, symbols="symbol,start_date,security_id\nNEW,2025-06-20,A")
    assert calculated(tmp_path, "EQ").reviews.query("security_id == 'A'")["ticker"].tolist() == ["A", "A", "NEW", "NEW"]
    assert table_of(pro_forma, tmp_path, "EQ").query("security_id == 'A'")["ticker"].tolist() == [
        "A",
        "A",
        "NEW",
        "NEW",
    ]


def test_the_tables_keep_their_released_shape_until_something_new_is_used(tmp_path):
    tables = indexsmith.load(two_stocks(tmp_path, [100, 100])).tables
    assert not {"symbols", "review_overrides", "sealed_reviews"} & set(tables)
    assert not {"valid_from", "isin", "cik", "basis"} & {name for table in tables.values() for name in table}
    assert "isin" in indexsmith.load(write_market(tmp_path, securities="security_id,isin\nA,US1")).tables["securities"]


def test_a_review_uses_the_parameters_in_force_on_its_effective_date(tmp_path):
    changes = 'changes = [{ from = 2025-06-24, cap = 0.3 }, { from = 2025-06-23, securities = ["A", "B", "C", "D"] }]'
    result = calculated(quiet_market(tmp_path, changes), "EQ")
    assert result.reviews.groupby("effective_date").size().tolist() == [3, 3, 4, 4]
    assert result.review_log["cap"].fillna(1).tolist() == [1, 1, 1, 0.3]


def test_a_change_that_no_review_has_reached_needs_no_input_and_is_no_part_of_the_earlier_rules(tmp_path):
    plain = indexsmith.define("X")
    changed = indexsmith.define("X", changes=[{"from": "2026-01-01", "securities": ["NEW"], "weighting": "market_cap"}])
    assert len(calculated(quiet_market(tmp_path), changed).reviews) == 16
    assert repr(changed.rules_by(dt.date(2025, 12, 31))) == repr(plain) != repr(changed.rules_by(dt.date(2026, 1, 1)))


def test_leverage_changes_on_its_own_date(tmp_path):
    own = '[indexes.T]\nbased_on = "NQ7HANDL"\nchanges = [{ from = 2025-03-05, borrowed = 1 }]'
    two_stocks(tmp_path, [100, 110, 121], [100, 110, 121], settings=own, financing_rates="date,rate\n2025-01-02,0")
    assert levels_of(calculated(tmp_path), "leveraged_price") == approx([1000, 1130, 1130 * 1.2])


def test_a_dog_can_change_its_parents(tmp_path):
    change = {"from": "2025-01-01", "parents": ["NQFFUSQ", "NQFFUSV"]}
    dog = indexsmith.define("X", "NQDOG", parents=["NQFFUSV", "NQFFUSG"], changes=[change])
    assert calculated(dog_market(tmp_path), dog).review_log["follows"].tolist() == ["NQFFUSV", "NQFFUSQ"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("[{ from = 2025-06-01, months = [1] }]", "sets months, but the calendar"),
        ("[{ from = 2025-06-01, base_date = 2025-06-02 }]", "sets base_date"),
        ("[{ cap = 0.5 }]", "each entry has a date"),
        ('[{ from = "June", cap = 0.5 }]', "not a date"),
        ("[{ from = 2025-06-01, cap = 0.5 }, { from = 2025-06-01, cap = 0.6 }]", "same date"),
        ("[{ from = 2025-06-01, capp = 0.5 }]", "Did you mean cap?"),
        ("[{ from = 2025-06-01, cap = 50 }]", "the change from 2025-06-01]: a cap is a fraction"),
    ],
)
def test_a_mistake_in_the_changes_is_refused_with_advice(tmp_path, changes, message):
    with pytest.raises(indexsmith.InputError, match=re.escape(message)):
        indexsmith.load(quiet_market(tmp_path, f"changes = {changes}"))


def test_a_basket_marked_as_a_stand_in_makes_its_days_and_those_of_its_followers_so(tmp_path):
    first = pd.read_parquet(dog_market(tmp_path, V={"2023-06-01": 90}) / "holdings.parquet")
    marked = [holdings(each, "2024-04-04", V=1).assign(basis="stand_in") for each in ("NQFFUSV", "NQVDIV")]
    write_market(
        tmp_path, holdings=pd.concat([first, holdings("NQVDIV", "2022-12-30", V=1).assign(divisor=1), *marked])
    )
    for index_id in ("NQFFUSV", "NQDOG", "NQVDIVDVP"):
        levels = calculated(tmp_path, index_id).levels
        assert ((levels["basis"] == "stand_in") == (levels["date"] >= "2024-04-04")).all()


OWN = {
    "LAG": {"based_on": "NQFFLUSM", "count": 10, "cap": 0.5, "others_cap": "none"},
    "BIG": {"methodology": "basket", "weighting": "market_cap"},
}
CHANGES = {"LAG": ({"count": 8}, {"highest_rating": 3}, {"cap": 0.2}), "BIG": ({"count": 20}, {"weighting": "equal"})}


@pytest.fixture(scope="module")
def unchanged():
    tables = small_market(companies=70, large_caps=70, large_and_mid_caps=70, first_date=dt.date(2021, 1, 4))
    del tables["vendor_scores"]  # So that sectors count.
    loaded = market_of(inputs_from_frames(tables, Settings(indexes=OWN)))
    return tables, {each: indexsmith.calculate(loaded, each) for each in (*OWN, "DWAMV", "NQ7HANDL")}


@settings(max_examples=6, phases=[Phase.generate])  # A seed cannot be shrunk.
@given(day=st.dates(dt.date(2022, 11, 1), dt.date(2024, 3, 28)), seed=st.integers(0, 10**6))
def test_nothing_that_is_dated_from_a_day_on_changes_anything_before_it(unchanged, day, seed):
    (tables, before), random = unchanged, np.random.default_rng(seed)

    def dates(count):
        return pd.Timestamp(day) + pd.to_timedelta(random.permutation(60)[:count], "D")

    ids = random.choice(tables["securities"]["security_id"], 40, replace=False)
    facts = {"sector": ["Energy", "New", None], "country": ["IE", None], "security_type": ["other", "common", None]}
    facts |= {"issuer_id": [ids[0], None, None], "exchange": ["XTSE", "XNAS", None]}
    dated = pd.DataFrame({"security_id": ids, "valid_from": dates(40)})
    dated = dated.assign(**{name: random.choice(values, 40) for name, values in facts.items()})
    rates = pd.DataFrame({"country": ["US", "IE"], "valid_from": dates(2), "rate": random.random(2)})
    symbols = pd.DataFrame({"symbol": "N" + ids[:5].astype(object), "start_date": dates(5), "security_id": ids[:5]})
    renamed_from = tables["prices"]["security_id"].map(symbols.set_index("security_id")["start_date"])
    closes = tables["prices"].copy()
    closes.loc[pd.to_datetime(closes["date"]) >= renamed_from, "security_id"] = "N" + closes["security_id"]
    coming = [each.reviews[each.reviews["effective_date"] >= pd.Timestamp(day)] for each in before.values()]
    fixed = [
        overrides(
            *rows.iloc[0][["index_id", "effective_date"]], **{rows["security_id"].iloc[0]: random.choice([0, 0.2])}
        )
        for rows in coming
    ]
    changed = {
        "prices": closes,
        "securities": pd.concat([tables["securities"], dated]),
        "withholding_rates": pd.concat([tables["withholding_rates"], rates]),
        "symbols": symbols,
        "review_overrides": pd.concat(fixed),
    }
    own = {
        each: OWN[each] | {"changes": [{"from": dates(1)[0].date(), **random.choice(CHANGES[each])}]} for each in OWN
    }
    loaded = market_of(inputs_from_frames(tables | changed, Settings(indexes=own)))
    for index_id, old in before.items():
        new = indexsmith.calculate(loaded, index_id)
        for name in ("levels", "divisors", "constituents"):
            ours, theirs = (getattr(each, name).query(f"date < '{day}'").reset_index(drop=True) for each in (new, old))
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-12, atol=0)
        assert not new.levels["level"].equals(old.levels["level"])


def test_the_worked_examples_in_the_docs_load_together_and_do_what_they_say(tmp_path):
    page = (ROOT / "docs" / "changes.md").read_text()
    tables = {}
    for name, rows in re.findall(r"`(\w+)\.csv`:\n\n```csv\n(.*?)```", page, re.DOTALL):
        tables[name] = pd.concat([tables.get(name), pd.read_csv(io.StringIO(rows))])
    days = len(trading_days("2022-03-01", "2025-03-31"))
    before_rename = len(trading_days("2022-03-01", "2022-06-08"))
    closes = dict.fromkeys(("V", "ACME"), [100] * days) | {
        "FB": [100] * before_rename,
        "META": [None] * before_rename + [100] * (days - before_rename),
    }
    paid = actions(
        *(("ACME", day, "dividend", {"amount": 1}) for day in ("2023-06-01", "2024-07-01")),
        ("V", "2025-02-03", "dividend", {"amount": 1}),
    )
    write_market(
        tmp_path,
        re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1],
        prices=prices("2022-03-01", **closes),
        corporate_actions=paid,
        **tables,
    )
    result = calculated(tmp_path, "MINE")
    assert weights_on(result, "2024-06-24") == approx({"ACME": 0.2, "FB": 0.4, "V": 0.4})
    assert weights_on(result, "2025-03-24") == approx({"FB": 0.5, "V": 0.5})
    assert result.constituents.query("dividend > 0")["net_dividend"].tolist() == approx([0.7, 0.75, 0.85])
    assert set(result.constituents["ticker"]) == {"ACME", "FB", "META", "V"}
