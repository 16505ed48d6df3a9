"""The published tables that describe the market, and belong to no index."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Dates, Ints, Texts
from indexsmith.core.dated_rows import BEGINNING
from indexsmith.market.market import Market
from indexsmith.methodologies.universes import UniverseRule
from indexsmith.rules.sheet import Sheet

_END = np.datetime64("9999-12-31")
_REASONS = {
    "security_type": "its type is {value}, and the universe takes {rule}",
    "ended": "it was delisted, merged or bankrupt",
    "days_since_trade": "it had not traded in the last few days",
    "excluded": "it was under an exclusion",
    "country": "its country is {value}, and the universe takes {rule}",
    "market_cap": "it has no market cap, which {rule}",
    "issuer_choice": "{value} is its issuer's most traded security",
    "rank": "it ranks {value:.0f} by market cap, and the universe takes {rule}",
}
"""By screen. The first that a security failed is given."""


def securities(market: Market) -> pd.DataFrame:
    """Return each security's ticker and description as at the last close."""
    return _descriptions(market, np.arange(len(market.ids)), np.datetime64(market.last_date))


def security_history(market: Market) -> pd.DataFrame:
    """Return each security's ticker and description through all time, with a new row whenever they change."""
    count, dated = len(market.ids), (market.facts.rows, market.facts.ticker_history.changes)
    security = np.concatenate([np.arange(count), *(each.keys for each in dated)])
    day = np.concatenate([np.full(count, BEGINNING), *(each.valid_from for each in dated)])
    order = np.lexsort((day, security))
    security, day = security[order], day[order]
    table = _descriptions(market, security, day)
    cells = table.to_numpy(object)
    is_new = np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)]
    security, day = security[is_new], day[is_new]
    until = np.where(np.diff(security, append=-1) == 0, np.roll(day, -1) - 1, _END)
    return table[is_new].assign(valid_from=day.astype(object), valid_to=until.astype(object))


def symbols(market: Market) -> pd.DataFrame:
    """Return the `symbols` table as it was given."""
    return market.inputs.tables["symbols"][["symbol", "start_date", "end_date", "security_id"]]


def universe_reviews(market: Market) -> pd.DataFrame:
    """Return each security that a review of a universe by rule looked at, and why it was left out if it was."""
    parts = [
        pd.DataFrame(
            {
                "universe": name,
                "reference_date": pd.Timestamp(review.reference_date),
                "effective_date": pd.Timestamp(review.effective_date),
                "security_id": market.ids[sheet.securities],
                "member": sheet.passed,
                "reason": _reasons(sheet),
                "market_cap": sheet.values,
                "rank": sheet.screens[-1].values,
            }
        )
        for name, rule in market.by_rule.items()
        if isinstance(rule, UniverseRule)
        for review, sheet in rule.sheets(market).items()
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["universe", "security_id"])


MARKET_TABLES: dict[str, Callable[[Market], pd.DataFrame]] = {
    each.__name__: each for each in (securities, security_history, symbols, universe_reviews)
}


def _descriptions(market: Market, columns: Ints, days: Dates | np.datetime64) -> pd.DataFrame:
    """Return the ticker and description that each of these securities had on its day."""
    facts = {
        name: market.facts.at(name, columns, days) for name in ("name", "sector", "country", "isin", "cik", "exchange")
    }
    ticker = market.facts.tickers(columns, days).texts()
    return pd.DataFrame(
        {"security_id": market.ids[columns], "ticker": ticker, "currency": market.securities.currency[columns], **facts}
    )


def _reasons(sheet: Sheet) -> Texts:
    """Return in words why each security was left out of a universe, or None for a member."""
    reasons, by_name = np.full(len(sheet.securities), None), {each.name: each for each in sheet.screens}
    for name, words in reversed(_REASONS.items()):
        if screen := by_name.get(name):
            reasons[~screen.passed] = [
                words.format(value=each, rule=screen.rule) for each in screen.values[~screen.passed]
            ]
    return reasons
