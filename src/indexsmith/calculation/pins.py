"""What the input fixes about a review: some weights (`review_overrides`), or all of it (`sealed_reviews`).

A review is always worked out afresh. Its overrides then act on the weights, and its seal takes the place of the result.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Floats, Texts
from indexsmith.engine.history import Basis, Override
from indexsmith.market.market import Market
from indexsmith.methodologies.base import Methodology
from indexsmith.rules.review_calendar import Review

_DATES = ["reference_date", "announcement_date", "effective_date", "selects", "selection_date"]


@dataclass(frozen=True)
class Seal:
    """The outcome of a review as it was published. For a Dog, the one security is the parent."""

    basis: Basis
    infeasible: str | None
    security_ids: Texts
    """In rising order."""
    weights: Floats
    shares: Floats
    categories: Texts
    overrides: tuple[Override, ...]


@dataclass(frozen=True)
class Pin:
    """All that the input fixes about one review: its dates, its sealed outcome and its overrides."""

    review: Review | None = None
    """Its dates, if it was ever sealed."""
    seal: Seal | None = None
    """None once it is reopened."""
    overrides: tuple[Override, ...] = ()


def pins_of(market: Market, index_id: str) -> Mapping[dt.date, Pin]:
    """Return the seals and overrides of an index's reviews, by effective date."""
    return market.cached("pins", lambda: _read_pins(market)).get(index_id, {})


def pin_of(market: Market, index_id: str, review: Review) -> Pin:
    """Return the seal and overrides of one review. The pin is empty if it has neither."""
    return pins_of(market, index_id).get(review.effective_date) or Pin()


def with_sealed_dates(market: Market, index: Methodology) -> list[Review]:
    """Return an index's reviews: those that were ever sealed, on their own dates, and then the calendar's.

    None slips in between. A calendar has one review in a month, so one that has moved within its month is the sealed
    one.
    """
    sealed = sorted(pin.review for pin in pins_of(market, index.index_id).values() if pin.review)
    scheduled = index.reviews(market)
    if not sealed:
        return scheduled
    last = sealed[-1]
    has_moved = all(each.effective_date != last.effective_date for each in scheduled)
    return sealed + [
        each
        for each in scheduled
        if (each.effective_date.replace(day=1) if has_moved else each.effective_date) > last.effective_date
        and each.reference_date > last.reference_date
    ]


def reopen_review(rows: pd.DataFrame, index_id: str, effective_date: dt.date) -> pd.DataFrame:
    """Return the rows of `sealed_reviews` with one review reduced to its dates, so that it is worked out again."""
    ours = (rows["index_id"] == index_id) & (rows["effective_date"] == pd.Timestamp(effective_date))
    rows = rows[~ours | (ours.cumsum() == 1)].copy()
    rows.loc[ours, ["security_id", "category", "infeasible", "reason"]] = None
    rows.loc[ours, ["weight", "index_shares"]] = np.nan
    return rows


def _read_pins(market: Market) -> dict[str, dict[dt.date, Pin]]:
    """Return the pins that `sealed_reviews` and `review_overrides` give, by index and effective date."""
    pins: dict[str, dict[dt.date, Pin]] = defaultdict(dict)
    for index_id, date, rows in _by_review(market.inputs.tables["sealed_reviews"]):
        pins[index_id][date] = Pin(Review(*(rows[name][0] for name in _DATES)), _read_seal(rows))
    for index_id, date, rows in _by_review(market.inputs.tables["review_overrides"]):
        pins[index_id][date] = replace(pins[index_id].get(date, Pin()), overrides=_read_overrides(rows))
    return pins


def _by_review(table: pd.DataFrame) -> Iterator[tuple[str, dt.date, dict[str, Texts]]]:
    """Yield the index, effective date and columns of each review in a table. A blank cell is None."""
    table = table.sort_values(["index_id", "effective_date", "security_id"])
    columns = {
        name: cells.to_numpy("datetime64[D]").astype(object)
        if name in _DATES and name != "selects"
        else cells.to_numpy(object, na_value=None)
        for name, cells in table.items()
    }
    starts = np.flatnonzero(~table.duplicated(["index_id", "effective_date"]))
    for start, stop in zip(starts, [*starts[1:], len(table)], strict=False):
        rows = {name: cells[start:stop] for name, cells in columns.items()}
        yield rows["index_id"][0], rows["effective_date"][0], rows


def _read_seal(rows: Mapping[str, Texts]) -> Seal | None:
    """Return the seal in one review's rows of `sealed_reviews`, or None if the review was reopened."""
    if rows["security_id"][0] is None and rows["infeasible"][0] is None:
        return None
    weights, shares = rows["weight"].astype(float), rows["index_shares"].astype(float)
    held = pd.notna(rows["security_id"]) & (weights != 0)
    basis = Basis(rows["basis"][0], rows["basis_note"][0] or "")
    ids, categories = rows["security_id"][held], rows["category"][held]
    return Seal(basis, rows["infeasible"][0], ids, weights[held], shares[held], categories, _read_overrides(rows))


def _read_overrides(rows: Mapping[str, Texts]) -> tuple[Override, ...]:
    """Return the overrides among one review's rows, which are those that give a reason."""
    given = np.flatnonzero(pd.notna(rows["reason"]))
    return tuple(Override(*(rows[name][each] for name in ("security_id", "weight", "reason"))) for each in given)
