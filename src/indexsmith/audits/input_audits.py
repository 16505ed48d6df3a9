"""The input audits: what each looks for, and all their findings for a market."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from indexsmith.audits.auditor import Expectation, Suite
from indexsmith.audits.checks import (
    after_exit,
    baskets,
    currencies,
    days,
    dividends,
    gaps,
    ids,
    lives,
    market_caps,
    moves,
    ranges,
    share_counts,
    splits,
    statements,
    terms,
)
from indexsmith.audits.checks.evidence import Evidence
from indexsmith.audits.table_suites import table_suites
from indexsmith.core.findings import Finding
from indexsmith.engine.history import History
from indexsmith.market.market import Market


@dataclass(frozen=True)
class InputAudit:
    name: str
    table: str
    description: str
    kinds: tuple[str, ...]
    """The findings that fail it."""


# fmt: off
INPUT_AUDITS = (
    InputAudit(
        "whole_files", "prices", "Every file, row and column was read, with no guess.",
        (
            "unread_file", "unknown_column", "short_row", "skipped_row", "assumed_format", "empty_table",
            "close_set_aside", "other_currency",
        ),
    ),
    InputAudit(
        "keys", "prices", "Each row is given once, and each id is known.",
        (
            "repeated_row", "similar_ids", "unmatched_deletion", "unknown_security", "unknown_index", "misspelt_id",
            "ticker_change",
        ),
    ),
    InputAudit("ranges", "funds", "Fees, tax rates and financing rates are plausible.", ("out_of_range",)),
    InputAudit(
        "calendar_coverage", "prices", "Each trading day has prices of its own, and closed days none.",
        ("missing_day", "closed_day_price", "thin_day", "repeated_day"),
    ),
    InputAudit(
        "missing_prices", "prices", "No day is missing inside a security's history, or from the latest close.",
        ("missing_price", "blank_close", "carried_price"),
    ),
    InputAudit(
        "stale_prices", "prices", "No price or exchange rate stops, or stops changing.",
        ("stale_price", "stale_rate", "halted_price"),
    ),
    InputAudit("big_moves", "prices", "No big move lacks a corporate action.", ("big_move", "unusual_move")),
    InputAudit("unit_errors", "prices", "No figure looks to be in the wrong unit.", ("unit_error",)),
    InputAudit("actions_move_prices", "corporate_actions", "Each action shows in the price.", ("action_without_move",)),
    InputAudit(
        "action_terms", "corporate_actions", "Each action is given once, on likely terms, all of which are used.",
        ("unlikely_price", "unused_cell", "doubled_action", "idle_removal", "unlikely_split", "late_ex_date"),
    ),
    InputAudit("missing_dividends", "corporate_actions", "No regular payer skips a dividend.", ("missing_dividend",)),
    InputAudit(
        "dividend_amounts", "corporate_actions", "Each dividend fits its payer's others, and the close.",
        ("unusual_dividend", "dividend_includes_special", "split_adjusted_dividends"),
    ),
    InputAudit(
        "statements", "fundamentals", "Statements are annual, follow their periods, and have likely share counts.",
        ("not_annual", "look_ahead", "unlikely_share_count"),
    ),
    InputAudit(
        "lives", "securities", "No row falls before a security's listing or after its end.",
        ("trades_after_exit", "outside_life", "action_after_exit"),
    ),
    InputAudit("exchange_rates", "fx_rates", "Each rate is plausible, and is used.", ("unlikely_rate", "unused_rates")),
    InputAudit(
        "baskets", "holdings", "Each supplied basket adds up, and can be held.",
        ("weight_sum", "unpriced_constituent", "gone_constituent"),
    ),
    InputAudit("vendor_coverage", "vendor_scores", "Vendor scores cover the candidates.", ("vendor_coverage",)),
    InputAudit(
        "review_inputs", "securities", "Reviews have the facts that they need, and can apply their overrides.",
        (
            "no_market_cap", "adjusted_market_cap", "unknown_exchange", "old_fund_row", "override_after_seal",
            "override_dropped",
        ),
    ),
    InputAudit("own_expectations", "prices", "The suites in the data folders are met.", ("own_expectation",)),
    InputAudit(
        "excluded_constituents", "exclusions", "No constituent is excluded without a removal.",
        ("excluded_constituent",),
    ),
)

FIRST_RELEASE_KINDS = frozenset({
    "unread_file", "unknown_column", "short_row", "skipped_row", "assumed_format", "repeated_row", "similar_ids",
    "unmatched_deletion", "unknown_security", "unknown_index", "out_of_range", "missing_day", "closed_day_price",
    "missing_price", "blank_close", "carried_price", "stale_price", "stale_rate", "big_move", "unit_error",
    "action_without_move", "missing_dividend", "vendor_coverage", "excluded_constituent",
})
"""The warnings that could block the first release under `--strict`."""
_SECOND_RELEASE_KINDS = FIRST_RELEASE_KINDS | {
    "empty_table", "close_set_aside", "other_currency", "misspelt_id", "ticker_change", "thin_day", "repeated_day",
    "halted_price", "unusual_move", "unlikely_price", "unused_cell", "doubled_action", "idle_removal",
    "trades_after_exit", "outside_life", "unlikely_rate", "unused_rates", "weight_sum", "unpriced_constituent",
    "gone_constituent", "no_market_cap", "adjusted_market_cap", "unknown_exchange", "old_fund_row",
    "override_after_seal", "override_dropped", "own_expectation",
}
EARLIER_CHECKS = {1: FIRST_RELEASE_KINDS, 2: _SECOND_RELEASE_KINDS}
"""The checks of each earlier edition of the audits. A later check that uses one of their kinds sets `Finding.check`."""
EDITION = max(EARLIER_CHECKS) + 1
"""Each run records this, so that checks which came later do not block on the days that it published."""

_CHECKS = (
    moves.price_moves, days.thin_days, days.repeated_days,
    gaps.missing_prices, gaps.unchanged_prices, gaps.missing_dividends,
    terms.unlikely_prices, terms.unlikely_dividends, terms.unused_cells, terms.doubled_actions,
    lives.trades_after_exit, lives.rows_outside_life, lives.halted_before_bankruptcy, lives.changes_of_ticker,
    baskets.weight_sums, baskets.unholdable_constituents, baskets.idle_removals, baskets.excluded_constituents,
    baskets.unpriced_listings, market_caps.on_adjusted_closes,
    ids.unmatched_ids, ids.misspelt_names, ranges.unlikely_values, currencies.odd_rates,
    after_exit.actions_after_exit, terms.revised_dividends, terms.late_ex_dates,
    splits.inverted_splits, splits.splits_of_one,
    dividends.totals_beside_specials, dividends.unusual_dividends, dividends.adjusted_for_splits,
    statements.not_annual, statements.published_at_period_end, statements.counted_after_publication,
    share_counts.unlikely_share_counts,
)
_GROSS_FAULTS = ("action_without_move", "unit_error", "unlikely_price", "doubled_action", "dividend_includes_special")
_LESSER_FAULTS = ("unusual_dividend", "unlikely_split")
"""Where a security has one of the gross faults on a day, one of these would only repeat it."""
# fmt: on
_KINDS = [kind for audit in INPUT_AUDITS for kind in audit.kinds]


def input_findings(
    market: Market, histories: Mapping[str, History], published: Mapping[str, dt.date] | None = None
) -> list[Finding]:
    """`published` has each index's last published day. Moves after it are judged more closely."""
    evidence = Evidence(market, histories, published or {})
    found = [*market.findings, *(finding for check in _CHECKS for finding in check(evidence))]
    gross = {(each.security_id, each.date) for each in found if each.kind in _GROSS_FAULTS}
    return [each for each in found if not (each.kind in _LESSER_FAULTS and (each.security_id, each.date) in gross)]


def about_input(findings: pd.DataFrame) -> pd.DataFrame:
    """Some faults of the input are only found during a review."""
    return findings[(findings["stage"] == "inputs") | findings["kind"].isin(_KINDS)]


def open_warnings(findings: pd.DataFrame) -> pd.DataFrame:
    return findings[(findings["severity"] == "warning") & ~findings["acknowledged"]]


def open_notes(findings: pd.DataFrame) -> pd.DataFrame:
    return findings[(findings["severity"] == "info") & ~findings["acknowledged"]]


def input_suite(market: Market, ranked: pd.DataFrame) -> list[Suite]:
    """The open warnings decide each audit. The tables' own suites show the rows behind them."""
    keys = ["kind", "security_id", "date", "index_id", "effect", "message"]
    found = about_input(ranked)
    found = found.loc[(found["severity"] != "info") & ~found["acknowledged"], keys]
    expectations = [
        Expectation(
            audit.name,
            audit.description,
            "expect_column_values_to_not_be_in_set",
            {"column": "kind", "value_set": list(audit.kinds)},
        )
        for audit in INPUT_AUDITS
    ]
    description = "The warnings about the input that are not acknowledged, in order of their effect on an index."
    return [
        Suite(f"inputs-{market.source}-data", description, found, keys, expectations),
        *table_suites(market, set(found["kind"])),
    ]
