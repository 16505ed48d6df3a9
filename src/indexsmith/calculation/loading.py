"""The Python interface's `load` and `calculate`."""

import datetime as dt
import os
import warnings
from collections.abc import Collection, Iterable
from itertools import takewhile
from pathlib import Path

from indexsmith.calculation.histories import Calculation, calculation_of
from indexsmith.calculation.overrides import override_problems
from indexsmith.calculation.result import Result
from indexsmith.core.errors import InputError
from indexsmith.core.trading_days import as_date
from indexsmith.inputs.folders import read_inputs
from indexsmith.inputs.model import Inputs
from indexsmith.market.market import Market
from indexsmith.methodologies.catalogue import find_index, indexes_of
from indexsmith.methodologies.fitted.switch import with_fitted_values
from indexsmith.methodologies.index import Index
from indexsmith.methodologies.stand_ins import StandIns
from indexsmith.methodologies.universes import universe_rules

Folder = str | os.PathLike[str]


def load(folders: Folder | Iterable[Folder] | None = None, as_of: dt.date | str | None = None) -> Market:
    """Read and check one data folder or several, the later winning. With none, return the built-in synthetic market.

    Prices after `as_of` are ignored. Refused input raises `InputError`.
    """
    last_day = None if as_of is None else as_date(as_of, "as_of")
    if folders is None:
        from indexsmith.sources.synthetic import synthetic_inputs

        return market_of(synthetic_inputs(last_day))
    paths = [Path(folders)] if isinstance(folders, str | os.PathLike) else [Path(folder) for folder in folders]
    if not paths:
        raise InputError("no data folder was given. For the built-in synthetic market, call load() without one")
    return market_of(read_inputs(paths, last_day))


def market_of(inputs: Inputs, others: Collection[str] = ()) -> Market:
    """Return the market of these inputs, and refuse a mistake in the settings or the overrides.

    The overrides of the indexes in `others` are left to their own shards.
    """
    market = Market(inputs, universe_rules(inputs.settings))
    StandIns.of(market)
    if problems := list(override_problems(market, indexes_of(market), others)):
        raise InputError(problems)
    return market


def calculate(market: Market, index: str | Index) -> Result:
    """Calculate one index, given by its id or made with `define`. Its parents are worked out as needed.

    It raises a Python warning if the index went without reviews that its calendar called for.
    """
    if not isinstance(index, Index):
        index = find_index(index, indexes_of(market))
    elif StandIns.of(market).fitted:
        index = with_fitted_values(index)
    calculation = calculation_of(market, index)
    _warn_of_infeasible_reviews(calculation)
    return Result(calculation)


def _warn_of_infeasible_reviews(calculation: Calculation) -> None:
    """Raise a Python warning if a review is infeasible after the index has started, or if most reviews are.

    A few before the start are usual, while the data is too short.
    """
    decisions = calculation.history.decisions
    infeasible = [(each.review, each.infeasible) for each in decisions if each.review and each.infeasible]
    before_start = len(list(takewhile(lambda each: each.basket is None, decisions)))
    if len(infeasible) > before_start or before_start > len(decisions) / 2:
        review, cause = infeasible[-1]
        warnings.warn(
            f"{calculation.index.index_id}: {len(infeasible)} of its {len(decisions)} reviews are infeasible, and were "
            f"not applied. The last was due on {review.effective_date}: {cause}. The result's review_log has them all",
            stacklevel=3,
        )
