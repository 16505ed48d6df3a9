"""`fitted = true`: the values that were fitted to the real indexes and their funds, from `data/fitted.toml`."""

import tomllib
from dataclasses import fields, replace
from functools import cache
from importlib.resources import files
from typing import Any

from indexsmith.methodologies.fitted.dividend_accelerator import FittedDividendAccelerator
from indexsmith.methodologies.fitted.handl import FittedHandl
from indexsmith.methodologies.fitted.large_caps import FittedFactorIndex, FittedFactorMomentum, FittedLaggard
from indexsmith.methodologies.fitted.momentum_plus import FittedMomentumPlus
from indexsmith.methodologies.index import Departure, Index
from indexsmith.methodologies.parameters import parameters_of, with_parameters
from indexsmith.methodologies.rule_changes import with_changes

_FITTED_CLASSES = (
    FittedLaggard,
    FittedFactorIndex,
    FittedFactorMomentum,
    FittedMomentumPlus,
    FittedHandl,
    FittedDividendAccelerator,
)


def with_fitted_parameters(index: Index) -> Index:
    """Return a built-in index as one that also takes the fitted parameters. Unset, they change no rule."""
    fitted_class = next((each for each in _FITTED_CLASSES if issubclass(each, type(index))), type(index))
    return fitted_class(**{field.name: getattr(index, field.name) for field in fields(index)})


def with_fitted_values(index: Index) -> Index:
    """Return a built-in index, or one based on it, with the fitted values. A value that the user gave is kept."""
    ours = [each for each in _fitted_entries() if (index._based_on or index.index_id) in each["indexes"]]
    if not ours or index._departures:
        return index
    own_changes, dated, departures = parameters_of(index)["changes"], [], []
    index = replace(index, changes=())
    for fit in ours:
        parameters = {name: value for name, value in fit["parameters"].items() if name not in index._given}
        if parameters and "from" in fit:
            dated.append({"from": fit["from"], **parameters})
        elif parameters:
            index = with_parameters(index, parameters, index.index_id, None)
            values = parameters_of(index)
            departures += [Departure(fit["note"], name, values[name]) for name in parameters if "note" in fit]
    return with_changes(replace(index, _departures=tuple(departures)), own_changes, index.index_id, None, dated)


@cache
def _fitted_entries() -> list[dict[str, Any]]:
    """Return the entries of `fitted.toml`."""
    return tomllib.loads(files("indexsmith.data").joinpath("fitted.toml").read_text(encoding="utf-8"))["fit"]
