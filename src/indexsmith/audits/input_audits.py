"""This module lists the input audits, and gathers all their findings for a market."""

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
from indexsmith.core.finding_kinds import FINDING_KINDS, kinds_where
from indexsmith.core.findings import Finding
from indexsmith.engine.history import History
from indexsmith.market.market import Market


@dataclass(frozen=True)
class InputAudit:
    """An input audit is one named check of a table, which fails while a warning of one of its kinds is open."""

    name: str
    table: str
    description: str

    @property
    def kinds(self) -> tuple[str, ...]:
        """Return the kinds of finding that fail it."""
        return kinds_where(lambda kind: kind.audit == self.name)


INPUT_AUDITS = (
    InputAudit("whole_files", "prices", "Every file, row and column was read, with no guess."),
    InputAudit("keys", "prices", "Each row is given once, and each id is known."),
    InputAudit("ranges", "funds", "Fees, tax rates and financing rates are plausible."),
    InputAudit("calendar_coverage", "prices", "Each trading day has prices of its own, and closed days none."),
    InputAudit("missing_prices", "prices", "No day is missing inside a security's history, or from the latest close."),
    InputAudit("stale_prices", "prices", "No price or exchange rate stops, or stops changing."),
    InputAudit("big_moves", "prices", "No big move lacks a corporate action."),
    InputAudit("unit_errors", "prices", "No figure looks to be in the wrong unit."),
    InputAudit("actions_move_prices", "corporate_actions", "Each action shows in the price."),
    InputAudit(
        "action_terms", "corporate_actions", "Each action is given once, on likely terms, all of which are used."
    ),
    InputAudit("missing_dividends", "corporate_actions", "No regular payer skips a dividend."),
    InputAudit("dividend_amounts", "corporate_actions", "Each dividend fits its payer's others, and the close."),
    InputAudit(
        "statements", "fundamentals", "Statements are annual, follow their periods, and have likely share counts."
    ),
    InputAudit("lives", "securities", "No row falls before a security's listing or after its end."),
    InputAudit("exchange_rates", "fx_rates", "Each rate is plausible, and is used."),
    InputAudit("baskets", "holdings", "Each supplied basket adds up, and can be held."),
    InputAudit("vendor_coverage", "vendor_scores", "Vendor scores cover the candidates."),
    InputAudit("review_inputs", "securities", "Reviews have the facts that they need, and can apply their overrides."),
    InputAudit("own_expectations", "prices", "The suites in the data folders are met."),
    InputAudit("excluded_constituents", "exclusions", "No constituent is excluded without a removal."),
)
_AUDITED_KINDS = [kind for audit in INPUT_AUDITS for kind in audit.kinds]

EDITION = 3
"""The edition of the checks. Each run records it, so that later checks do not block on the days that it published."""
EARLIER_CHECKS = {
    edition: frozenset(kind for kind in _AUDITED_KINDS if FINDING_KINDS[kind].edition <= edition)
    for edition in range(1, EDITION)
}
"""The checks of each earlier edition. A later check that uses one of their kinds sets `Finding.check`."""

# fmt: off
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
    statements.not_annual, statements.known_too_soon,
    share_counts.unlikely_share_counts,
)
# fmt: on
_GROSS_FAULTS = kinds_where(lambda kind: kind.fault == "gross")
_LESSER_FAULTS = kinds_where(lambda kind: kind.fault == "lesser")


def input_findings(
    market: Market, histories: Mapping[str, History], published: Mapping[str, dt.date] | None = None
) -> list[Finding]:
    """Return the findings of reading the input, and of every check on it.

    `published` has each index's last published day. Moves after it are judged more closely.
    """
    evidence = Evidence(market, histories, published or {})
    found = [*market.findings, *(finding for check in _CHECKS for finding in check(evidence))]
    gross = {(each.security_id, each.date) for each in found if each.kind in _GROSS_FAULTS}
    return [each for each in found if not (each.kind in _LESSER_FAULTS and (each.security_id, each.date) in gross)]


def about_input(findings: pd.DataFrame) -> pd.DataFrame:
    """Return the findings that are about the input, including those that only a review could raise."""
    return findings[(findings["stage"] == "inputs") | findings["kind"].isin(_AUDITED_KINDS)]


def open_warnings(findings: pd.DataFrame) -> pd.DataFrame:
    """Return the warnings that are not acknowledged."""
    return findings[(findings["severity"] == "warning") & ~findings["acknowledged"]]


def open_notes(findings: pd.DataFrame) -> pd.DataFrame:
    """Return the notes that are not acknowledged."""
    return findings[(findings["severity"] == "info") & ~findings["acknowledged"]]


def input_suite(market: Market, ranked: pd.DataFrame) -> list[Suite]:
    """Return the suites that judge the input.

    The first has the open warnings, and decides each audit. The others show the tables' rows behind them.
    """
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
