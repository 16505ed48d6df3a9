"""Input that is well formed and gives a wrong level. Each warns; corrected, it gives the right level in silence."""

import datetime as dt
import re

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.audits.effects import effects
from indexsmith.audits.in_memory import TrialCalculation, check
from indexsmith.audits.input_audits import INPUT_AUDITS, input_findings, open_warnings
from tests.support import (
    SHARED,
    calculated,
    holdings,
    levels_of,
    needs_shared,
    prices,
    trading_days,
    two_stocks,
    write_market,
)

FIRST, D, NEXT = "2025-03-03", "2025-03-04", "2025-03-05"
AUDITED = {kind for audit in INPUT_AUDITS for kind in audit.kinds}


def warnings(folder):
    rows = list(open_warnings(check(indexsmith.load(folder))).itertuples())
    for row in rows:
        assert row.kind in AUDITED and re.search(r"\.(csv|parquet), row \d", row.message), row
    return rows


def only(folder, kind):
    [row] = warnings(folder)
    assert row.kind == kind, row
    return row


def clean_level(folder, variant="price"):
    assert warnings(folder) == []
    return pytest.approx(levels_of(calculated(folder), variant)[-1], rel=1e-6)


def rates(currency, *figures):
    return "date,currency,rate\n" + "".join(
        f"{day},{currency},{each}\n" for day, each in zip((FIRST, D), figures, strict=False)
    )


@pytest.mark.parametrize(
    ("kind", "price"), [("merger", 10050), ("merger", 1.005), ("merger", 0), ("removal", 10050), ("bankruptcy", 10050)]
)
def test_an_exit_price_in_the_wrong_unit(tmp_path, kind, price):
    row = only(two_stocks(tmp_path, [100, 100], None, ("A", NEXT, kind, {"price": price})), "unlikely_price")
    assert (str(row.level_date), row.effect) == (D, pytest.approx(abs(price / 100 - 1) * max(0.5, 100 / (100 + price))))
    assert clean_level(two_stocks(tmp_path, [100, 100], None, ("A", NEXT, kind, {"price": 100.5}))) == 1002.5


@pytest.mark.parametrize(("kind", "price"), [("bankruptcy", 3), ("delisting", 0), ("removal", 0.00000001)])
def test_a_security_may_be_written_off(tmp_path, kind, price):
    assert clean_level(two_stocks(tmp_path, [100, 100], None, ("A", NEXT, kind, {"price": price}))) == 500 + 5 * price


@pytest.mark.parametrize(
    ("kind", "terms", "right"),
    [("rights", {"ratio": 19}, 80), ("spin_off", {"ratio": 0.01, "other_id": "B"}, 100)],
)
@pytest.mark.parametrize("factor", [0.01, 30])
def test_a_subscription_or_when_issued_price_is_held_against_its_securitys_close(tmp_path, kind, terms, right, factor):
    two_stocks(tmp_path, [100, 99], None, ("A", D, kind, terms | {"price": right * factor}))
    assert "unlikely_price" in {row.kind for row in warnings(tmp_path)}
    assert clean_level(two_stocks(tmp_path, [100, 99], None, ("A", D, kind, terms | {"price": right}))) == 1000


def test_a_small_dividend_in_cents(tmp_path):
    paid = [("A", D, "dividend", {"amount": 0.05}), ("A", "2025-03-10", "dividend", {"amount": 5})]
    assert only(two_stocks(tmp_path, [100] * 6, None, *paid), "unlikely_price").size == 0.05
    assert warnings(two_stocks(tmp_path, [100] * 5 + [95], None, *paid)) == []


@pytest.mark.parametrize(
    ("close", "kind"), [(103, "unlikely_price"), (97, "unlikely_price"), (100, "action_without_move")]
)
def test_a_larger_dividend_in_cents_on_a_day_that_the_price_moves(tmp_path, close, kind):
    paid = [("A", D, "dividend", {"amount": 0.1}), ("A", "2025-03-10", "dividend", {"amount": 10})]
    only(two_stocks(tmp_path, [100] * 5 + [close], None, *paid), kind)


@pytest.mark.parametrize(
    ("kind", "cells", "named"),
    [
        ("merger", {"amount": 120}, "amount (120)"),
        ("merger", {"ratio": 1.5, "other_id": "B"}, "ratio (1.5) or other_id (B)"),
        ("dividend", {"amount": 0.1, "price": 4}, "price (4)"),
        ("stock_dividend", {"ratio": 0.01, "amount": 4}, "amount (4)"),
    ],
)
def test_a_filled_cell_that_the_type_does_not_use(tmp_path, kind, cells, named):
    assert named in only(two_stocks(tmp_path, [100, 100], None, ("A", NEXT, kind, cells)), "unused_cell").message


def test_cells_that_say_nothing_pass_and_a_price_may_be_in_another_currency(tmp_path):
    leaves = ("A", NEXT, "merger", {"price": 140, "currency": "CAD", "amount": 0, "ratio": 1})
    assert clean_level(two_stocks(tmp_path, [100, 100], None, leaves, fx_rates=rates("CAD", 1 / 1.4))) == 1000


@pytest.mark.parametrize("kind", ["merger", "delisting", "removal"])
def test_a_basket_that_lists_a_security_after_it_has_gone(tmp_path, kind):
    baskets = pd.concat([holdings(A=10, B=10), holdings(date=NEXT, A=10, B=10)])
    row = only(two_stocks(tmp_path, [100], [100] * 3, ("A", D, kind), holdings=baskets), "gone_constituent")
    assert (row.security_id, row.index_id, row.effect) == ("A", "T", 0.5)
    assert clean_level(write_market(tmp_path, holdings=baskets.iloc[[0, 1, 3]])) == 1000


@pytest.mark.parametrize(
    ("close", "first", "second"),
    [
        (98, (D, "dividend", {"amount": 2}), (NEXT, "dividend", {"amount": 2})),
        (95, (D, "dividend", {"amount": 5}), (D, "special_dividend", {"amount": 5})),
        (100 / 1.1, (D, "split", {"ratio": 1.1}), (D, "stock_dividend", {"ratio": 0.1})),
        (97, (D, "spin_off", {"ratio": 1, "price": 3}), (NEXT, "distribution", {"ratio": 1, "price": 3})),
    ],
)
def test_one_event_given_twice(tmp_path, close, first, second):
    closes = [100, close, close]
    message = only(two_stocks(tmp_path, closes, None, ("A", *first), ("A", *second)), "doubled_action").message
    assert "row 1 " in message and "row 2:" in message
    assert clean_level(two_stocks(tmp_path, closes, None, ("A", *first)), "gross") == 1000


def test_every_dividend_given_twice(tmp_path):
    days = trading_days(FIRST, "2026-03-03")[:200]
    closes = [100 + day / 100 for day in range(200)]
    paid = [
        ("A", str(days[at + late].date()), "dividend", {"amount": 0.5}) for at in (5, 68, 131, 194) for late in (0, 1)
    ]
    assert [row.kind for row in warnings(two_stocks(tmp_path, closes, closes, *paid))] == ["doubled_action"] * 4
    assert warnings(two_stocks(tmp_path, closes, closes, *paid[::2])) == []


def test_a_foreign_dividend_given_twice_while_the_rate_moves(tmp_path):
    paid = [("A", day, "dividend", {"amount": 2, "currency": "EUR"}) for day in (D, NEXT)]
    only(two_stocks(tmp_path, [100, 97.8, 97.8], None, *paid, fx_rates=rates("EUR", 1.1, 1.11)), "doubled_action")


def test_a_basket_that_lists_a_security_in_its_last_days_after_a_merger(tmp_path):
    baskets = pd.concat([holdings(A=10, B=10), holdings(date=NEXT, A=10, B=10)])
    only(two_stocks(tmp_path, [100] * 4, [100] * 5, ("A", D, "merger"), holdings=baskets), "gone_constituent")


def test_two_like_actions_pass_if_the_closes_show_both(tmp_path):
    paid = [("A", day, "dividend", {"amount": 2}) for day in (D, NEXT)]
    assert clean_level(two_stocks(tmp_path, [100, 98, 96], None, *paid), "gross") == 1000


def test_the_next_opens_basket_has_an_id_without_prices(tmp_path):
    baskets = pd.concat([holdings(A=10, B=10), holdings(date=NEXT, A=10, C=10)])
    assert only(two_stocks(tmp_path, [100, 100], holdings=baskets), "unpriced_constituent").security_id == "C"
    assert warnings(write_market(tmp_path, holdings=baskets.replace(NEXT, "2025-03-06"))) == []


def test_an_id_without_prices_stalls_the_next_basket_even_with_no_weight(tmp_path):
    baskets = pd.concat([holdings(A=10, B=10), holdings(date=NEXT, A=10, C=0)])
    assert only(two_stocks(tmp_path, [100, 100], holdings=baskets), "unpriced_constituent").security_id == "C"


def test_a_mention_elsewhere_does_not_hide_that_the_settings_list_an_id_without_prices(tmp_path):
    settings = '[indexes.T]\nmethodology = "basket"\nsecurities = ["A", "ZZZ"]'
    members = "universe,security_id,start_date\nU,ZZZ,2020-01-01"
    write_market(tmp_path, settings, prices=prices(A=[100, 101]), memberships=members)
    [row] = open_warnings(check(indexsmith.load(tmp_path))).itertuples()
    assert (row.kind, row.security_id, row.index_id) == ("unpriced_constituent", "ZZZ", "T")


@pytest.mark.parametrize(
    ("adjustment", "shares", "severities"),
    [("split_adjusted", 400, ["warning"]), ("split_adjusted", 105, ["info"]), ("as_traded", 400, [])],
)
def test_a_market_cap_on_closes_with_a_later_split_folded_in(tmp_path, adjustment, shares, severities):
    statements = (
        "security_id,period_end,published_on,shares_outstanding\n"
        f"A,2024-09-30,2024-11-01,100\nA,2025-09-30,2025-11-01,{shares}"
    )
    two_stocks(tmp_path, [25, 25], fundamentals=statements, price_series=f"security_id,adjustment\nA,{adjustment}")
    found = check(indexsmith.load(tmp_path))
    assert found["severity"][found["kind"] == "adjusted_market_cap"].tolist() == severities


@pytest.mark.parametrize(
    ("securities", "moved", "warns"), [(20, 1, True), (22, 3, True), (20, 5, False), (19, 0, False)]
)
def test_a_file_is_old_if_nearly_all_of_twenty_securities_are_unchanged(tmp_path, securities, moved, warns):
    closes = {f"S{n}": [100, 101, 101 + (n < moved)] for n in range(securities)}
    assert [row.kind for row in warnings(write_market(tmp_path, prices=prices(**closes)))] == ["repeated_day"] * warns


MENTIONS = {
    "corporate_actions": f"security_id,ex_date,type,amount\n{{}},{D},dividend,1",
    "exclusions": "security_id,start_date\n{},2020-01-01",
    "memberships": "security_id,universe,start_date\n{},MINE,2020-01-01",
    "fundamentals": "security_id,period_end,published_on\n{},2024-12-31,2025-02-01",
    "securities": "security_id\n{}",
    "vendor_scores": f"security_id,date,momentum_score\n{{}},{D},1",
}


@pytest.mark.parametrize("written", ["XYZ.B", "XYZ/B", "xyz-b", "XYZB", "XYZ/B US Equity"])
def test_a_misspelt_id_is_reported_in_each_table_that_has_it(tmp_path, written):
    tables = {name: text.format(written) for name, text in MENTIONS.items()}
    rows = warnings(write_market(tmp_path, prices=prices(**{"XYZ-B": [100, 99]}), **tables))
    assert {row.message.partition(".")[0] for row in rows if "Did you mean XYZ-B?" in row.message} == set(MENTIONS)
    assert warnings(write_market(tmp_path, **{name: text.format("XYZ-B") for name, text in MENTIONS.items()})) == []


def test_a_misspelt_split_has_its_effect_on_the_security_that_was_meant(tmp_path):
    two_stocks(tmp_path, [100, 100], None, ("a", D, "split", {"ratio": 2}))
    assert only(tmp_path, "unknown_security").effect == 0.25


def test_a_whole_directory_makes_one_note_and_later_prices_count(tmp_path):
    listed = "security_id\nA\nB\nAB\nA-B\n" + "".join(f"X{number}\n" for number in range(50))
    two_stocks(tmp_path, [100], securities=listed, prices=prices(A=[1, 1, 1], B=[1, 1, 1], AB=[None, None, 5]))
    [note] = check(indexsmith.load(tmp_path, as_of=D)).itertuples()
    assert (note.kind, note.severity) == ("unpriced_id", "info") and "51 ids" in note.message


@pytest.mark.parametrize(("written", "warns"), [("MINE.", True), ("MINES", True), ("MINE2", False), ("OTHER", False)])
def test_a_misspelt_universe(tmp_path, written, warns):
    members = f"universe,security_id,start_date\nMINE,A,2020-01-01\n{written},B,2020-01-01"
    write_market(
        two_stocks(tmp_path, [100, 100], memberships=members), '[indexes.X]\nmethodology="basket"\nuniverse="MINE"'
    )
    assert ["Did you mean MINE?" in row.message for row in warnings(tmp_path)] == [True] * warns


@pytest.mark.parametrize(
    ("weights", "said"),
    [
        ((0.3, 0.3), "sum to 0.6"), ((50, 0.5), "look mixed"), ((96, 0.04), "look mixed"),
        ((0.5, 0.46), None), ((99.5, 0.5), None), ((3, 1), None), ((3, 0), None),
    ],
)  # fmt: skip
def test_weights_that_do_not_add_up(tmp_path, weights, said):
    two_stocks(tmp_path, [100, 110], holdings=holdings(column="weight", A=weights[0], B=weights[1]))
    assert [said in row.message for row in warnings(tmp_path)] == [True] * bool(said)
    assert levels_of(calculated(tmp_path))[-1] == pytest.approx(1000 + 100 * weights[0] / sum(weights))


@pytest.mark.parametrize(
    ("quoted", "currency", "per_dollar"), [("JPY", "JPY", 150), ("CAD", "CAD", 1.4), ("GBp", "GBP", 0.78)]
)
def test_inverted_rates(tmp_path, quoted, currency, per_dollar):
    close = per_dollar * (10000 if quoted == "GBp" else 100)
    given = rates(currency, per_dollar, 1.02 * per_dollar)
    two_stocks(tmp_path, [close] * 2, securities=f"security_id,currency\nA,{quoted}\nB,USD", fx_rates=given)
    row = only(tmp_path, "unlikely_rate")
    assert "inverted" in row.message and row.securities == ("A",)
    assert (
        clean_level(write_market(tmp_path, fx_rates=rates(currency, 1 / per_dollar, 1 / 1.02 / per_dollar))) == 990.196
    )


@pytest.mark.parametrize(
    ("kind", "closes", "warns"),
    [
        ("delisting", [100] * 3, True),
        ("merger", [100, None, None, 100], True),
        ("merger", [100] * 3, False),
        ("removal", [100] * 9, False),
    ],
)
def test_trading_after_the_end(tmp_path, kind, closes, warns):
    rows = warnings(two_stocks(tmp_path, closes, None, ("A", D, kind)))
    assert ["never be selected" in row.message and "removal" in row.message for row in rows] == [True] * warns


def test_rows_after_the_end_and_prices_long_before_the_listing(tmp_path):
    events = ("A", D, "merger"), ("A", "2025-04-01", "dividend", {"amount": 1})
    two_stocks(tmp_path, [100], [100, 100], *events, securities="security_id,listed_on\nA,\nB,2025-06-02")
    assert sorted((row.kind, row.security_id) for row in warnings(tmp_path)) == [
        ("outside_life", "A"),
        ("outside_life", "B"),
    ]


@pytest.mark.parametrize("old", [[100, 100], [100, 100, 102]])
def test_a_change_of_ticker_prints_the_row_that_mends_it(tmp_path, old):
    closes = prices(A=old, B=[100] * 4, N=[None, None, 102, 104], UNLIKE=[None, None, 30, 30])
    row = only(two_stocks(tmp_path, [100], prices=closes), "ticker_change")
    assert str(row.date.date()) == NEXT and row.message.endswith(f" N,{NEXT},,A")
    symbols = f"symbol,start_date,end_date,security_id\n{row.message.rpartition(' ')[2]}"
    assert clean_level(write_market(tmp_path, symbols=symbols)) == 1020


def test_a_halted_price_that_is_repeated_before_a_bankruptcy(tmp_path):
    closes = prices(A=[100, 100], B=[100, 100]).assign(volume=[500, 0, 500, 500])
    assert (
        only(two_stocks(tmp_path, [100], None, ("A", NEXT, "bankruptcy"), prices=closes), "halted_price").effect == 0.5
    )
    assert clean_level(write_market(tmp_path, prices=closes[closes["volume"] > 0])) == 500


def crowd(days, count=40):
    """Securities that move about 1% a day, in an index of them all."""
    moves = np.random.default_rng(1).normal(0, 0.01, (days, count))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), columns=[f"S{number}" for number in range(count)])


def written(folder, closes, **columns):
    basket = holdings(column="weight", **dict.fromkeys(closes, 1))
    rows = prices(**closes.astype(object).where(closes.notna(), None).to_dict("list"))
    return write_market(folder, prices=rows.assign(**columns), holdings=basket)


@pytest.mark.parametrize("days_old", [1, 3])
def test_an_old_file_sent_again(tmp_path, days_old):
    closes = crowd(6)
    closes.iloc[-1, 2:] = closes.iloc[-1 - days_old, 2:]
    assert only(written(tmp_path, closes), "repeated_day").effect == pytest.approx(0.02 * 0.95, rel=0.02)
    assert warnings(written(tmp_path, closes.iloc[:, :19])) == []


def test_half_a_file_has_the_effect_of_all_that_is_missing(tmp_path):
    closes = crowd(3)
    closes.iloc[-1, 20:] = np.nan
    first, *others = warnings(written(tmp_path, closes))
    assert (first.kind, first.effect) == ("thin_day", pytest.approx(0.01, rel=0.02)) and len(others) == 20


def test_a_move_is_judged_against_its_own_volatility_and_the_market(tmp_path):
    closes = crowd(40, 12)
    closes.iloc[-1, 0] *= 1.25
    assert only(written(tmp_path, closes), "unusual_move").security_id == "S0"
    on_news = np.where(np.arange(closes.size) == 39, 9000, 1000)
    assert warnings(written(tmp_path, closes, volume=on_news)) == []
    assert warnings(written(tmp_path, closes.assign(S0=closes["S0"] * (1 + np.arange(40) % 2 * 0.04)))) == []
    closes.iloc[-1, 1:] *= 1.2
    assert warnings(written(tmp_path, closes)) == []


def test_only_the_moves_that_are_not_yet_published_are_judged_so(tmp_path):
    closes = crowd(40, 3)
    closes.iloc[30:, 0] *= 0.8
    market = indexsmith.load(written(tmp_path, closes))
    trial = TrialCalculation(market)
    for published, count in (({}, 0), ({"T": market.axes.date(29)}, 1), ({"T": market.axes.date(30)}, 0)):
        assert len(input_findings(market, trial.histories, published)) == count


def test_an_empty_securities_table_and_rates_that_nothing_uses(tmp_path):
    two_stocks(tmp_path, [100, 100], securities="security_id,currency", fx_rates=rates("EUR", 1.1))
    assert {row.kind for row in warnings(tmp_path)} == {"empty_table", "unused_rates"}
    listed = "security_id,currency\nA,EUR\nB,USD"
    assert warnings(write_market(tmp_path, securities=listed, fx_rates=f"{rates('EUR', 1.1)}{D},JPY,0.007")) == []


def test_a_removal_limited_to_an_index_that_holds_nothing(tmp_path):
    two_stocks(tmp_path, [100, 100], None, ("A", D, "removal", {"index_id": "NQVDIVDVP"}))
    assert only(tmp_path, "idle_removal").message.endswith("Limit it to NQVDIV")


def test_a_security_with_dated_rows_is_audited_like_any_other(tmp_path):
    dated = (
        f"security_id,valid_from,sector,listed_on\nA,,Energy,2001-01-02\nA,{D},Health Care,\nB,,Healthcare,\nB,{D},,"
    )
    assert "Did you mean Healthcare?" in only(two_stocks(tmp_path, [100, 100], securities=dated), "misspelt_id").message


def test_the_effect_is_worked_out_for_each_index_and_from_a_day_on(tmp_path):
    baskets = pd.concat([holdings(A=1, B=99), holdings("U", A=1, B=1), holdings("V", B=1)])
    market = indexsmith.load(two_stocks(tmp_path, [100, 1, 1], holdings=baskets))
    trial = TrialCalculation(market)
    ranked = trial.findings()
    assert ranked["index_id"].tolist() == ["U"]
    on = {index_id: effects(market, index_id, history, ranked)[0] for index_id, history in trial.histories.items()}
    assert on == pytest.approx({"T": 0.0099, "U": 0.495, "V": 0})
    assert effects(market, "U", trial.histories["U"], ranked, dt.date.fromisoformat(NEXT)).tolist() == [0]


def test_a_stale_price_has_an_effect_for_as_long_as_it_lasts(tmp_path):
    market = indexsmith.load(two_stocks(tmp_path, [100], [100] * 10))
    trial = TrialCalculation(market)
    assert effects(market, "T", trial.histories["T"], trial.findings(), market.last_date) == pytest.approx([0.03])


@pytest.mark.parametrize("folder", [None, pytest.param(SHARED / "djia", marks=needs_shared)])
def test_clean_markets_gain_no_warning(folder):
    assert set(open_warnings(check(indexsmith.load(folder)))["kind"]) <= {"big_move"}
