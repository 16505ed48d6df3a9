"""Every index that can be calculated: built in, registered by other code, defined in settings, or supplied."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import entry_points
from typing import Any

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, suggestion, unknown_keys
from indexsmith.inputs.model import problems_in
from indexsmith.inputs.settings import Settings
from indexsmith.market.market import Market
from indexsmith.methodologies.basket import PlainBasket
from indexsmith.methodologies.child import ChildIndex
from indexsmith.methodologies.dividend_accelerator import DIVIDEND_ACCELERATOR
from indexsmith.methodologies.dividend_point import DIVIDEND_POINT
from indexsmith.methodologies.dog import DOG
from indexsmith.methodologies.factor_family import FACTOR_FAMILY
from indexsmith.methodologies.fitted.switch import with_fitted_parameters, with_fitted_values
from indexsmith.methodologies.handl import HANDL
from indexsmith.methodologies.index import Index
from indexsmith.methodologies.laggard import LAGGARD
from indexsmith.methodologies.momentum_plus import MOMENTUM_PLUS
from indexsmith.methodologies.parameters import parameters_of, with_parameters
from indexsmith.methodologies.rule_changes import with_changes
from indexsmith.methodologies.stand_ins import StandIns

BUILT_IN: Mapping[str, Index] = {
    index.index_id: with_fitted_parameters(index)
    for index in (LAGGARD, *FACTOR_FAMILY, DOG, *MOMENTUM_PLUS, HANDL, DIVIDEND_ACCELERATOR, DIVIDEND_POINT)
}
ENTRY_POINT_GROUP = "indexsmith.indexes"

_VARIANTS = ("gross", "net", "leveraged_gross")
_registered: dict[str, Index] = {}


def register(index: Index) -> Index:
    """Make an index known by its id in this process. A package does it for every process with an entry point."""
    _check_id(index.index_id, None)
    _registered[index.index_id] = index
    return index


def define(index_id: str, based_on: str | Index = "basket", **parameters: Any) -> Index:
    """Return a new index: a known one with other parameters, or a plain basket.

    Hand it to `calculate` or `register`.
    """
    return _derive_index(index_id, based_on, parameters, _available_indexes(), None)


def defined_indexes(settings: Settings) -> dict[str, Index]:
    """Return the indexes that are built in, registered or defined in the settings, by id.

    Those that exist only as supplied holdings are left out, because they cannot be known without reading the data.
    """
    indexes, problems = _available_indexes(), []
    for index_id, section in settings.indexes.items():
        try:
            indexes[index_id] = _from_section(index_id, section, indexes)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return (
        {each: with_fitted_values(index) for each, index in indexes.items()}
        if StandIns.from_settings(settings).fitted
        else indexes
    )


def indexes_of(market: Market) -> dict[str, Index]:
    """Return every index that a market knows, by id, including those whose holdings it supplies."""
    return dict(market.cached(("indexes", *_registered.values()), lambda: _build_indexes(market)))


def find_index(index_id: str, indexes: Mapping[str, Index]) -> Index:
    """Return the index with this id, or raise `InputError` with the nearest id as a suggestion."""
    if index_id in indexes:
        return indexes[index_id]
    raise InputError(f"there is no index {index_id!r}. {suggestion(str(index_id), indexes)}")


def parents_of(index: Index, supplied: Collection[str]) -> tuple[str, ...]:
    """Return the ids of the indexes that one is worked out from. It has none while its own holdings are supplied."""
    return () if index.index_id in supplied else index.parent_ids()


def parents_first(wanted: Iterable[str], indexes: Mapping[str, Index], supplied: Iterable[str] = ()) -> list[str]:
    """Return the ids of these indexes and of all that they are worked out from, each parent before its children."""
    needs: dict[str, tuple[str, ...]] = {}
    queue, supplied = list(wanted), set(supplied)
    while queue:
        if (index_id := queue.pop(0)) not in needs:
            needs[index_id] = parents_of(find_index(index_id, indexes), supplied)
            queue += needs[index_id]
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(
            Problem(f"an index cannot be its own parent: {' → '.join(error.args[1])}", SETTINGS_FILE)
        ) from None


def _build_indexes(market: Market) -> dict[str, Index]:
    """Return the defined indexes and the supplied ones. A child keeps any parent that a sealed review chose."""
    indexes, sealed = defined_indexes(market.settings), market.inputs.tables["sealed_reviews"]
    for index_id in market.supplied_ids:
        indexes.setdefault(index_id, Index(index_id=index_id, name=index_id))
    _check_supplied_ids(market, indexes)
    for child in [each for each in indexes.values() if isinstance(each, ChildIndex)]:
        chosen = sealed["security_id"][sealed["index_id"] == child.index_id]
        indexes[child.index_id] = child.with_former_parents({*chosen} & indexes.keys())
    return indexes


def _check_supplied_ids(market: Market, indexes: Mapping[str, Index]) -> None:
    """Refuse holdings that are supplied under a variant's symbol, or for an index that holds no securities."""
    owners = {index.symbol(variant).upper(): index for index in indexes.values() for variant in _VARIANTS}
    owners |= BUILT_IN
    for index_id in market.supplied_ids:
        owner = owners.get(index_id.upper(), indexes[index_id])
        if not owner.holds_securities:
            parents = " or ".join(owner.parent_ids())
            advice = f"{owner.index_id} holds nothing itself. Supply the holdings of its parent, {parents}"
        elif owner.index_id != index_id:
            advice = (
                f"is a symbol of {owner.index_id}. Write that, as its holdings serve all its variants, or another id"
            )
        else:
            continue
        rows = market.tables["holdings"]
        raise InputError(problems_in(rows[rows["index_id"] == index_id][:1], "index_id", advice))


def _available_indexes() -> dict[str, Index]:
    """Return the indexes that need no settings: built in, installed by an entry point, or registered."""
    return {**BUILT_IN, **_entry_point_indexes(), **_registered}


@cache
def _entry_point_indexes() -> dict[str, Index]:
    """Return the indexes that installed packages offer through their entry points, by id."""
    indexes = [entry.load() for entry in entry_points(group=ENTRY_POINT_GROUP)]
    for index in indexes:
        _check_id(index.index_id, None)
    return {index.index_id: index for index in indexes}


def _from_section(index_id: str, section: Any, known: Mapping[str, Index]) -> Index:
    """Return the index that one `[indexes.ID]` section of the settings defines."""
    where = f"indexes.{index_id}"
    if not isinstance(section, dict):
        raise InputError(Problem(f"{index_id} must be a section, written [{where}]", SETTINGS_FILE))
    parameters = dict(section)
    origins = [parameters.pop(key) for key in ("based_on", "methodology") if key in parameters]
    if len(origins) != 1:
        keys = {key for index in known.values() for key in parameters_of(index)} | {"based_on", "methodology"}
        misspelt = unknown_keys(section, sorted(keys | parameters_of(PlainBasket(index_id="")).keys()), where)
        raise InputError(
            misspelt or Problem(f'[{where}] needs either methodology = "basket" or based_on', SETTINGS_FILE)
        )
    return _derive_index(index_id, str(origins[0]), parameters, known, SETTINGS_FILE)


def _derive_index(
    index_id: str, based_on: str | Index, parameters: Mapping[str, Any], known: Mapping[str, Index], file: str | None
) -> Index:
    """Return a copy of the index `based_on`, with a new id and with these parameters and dated changes."""
    _check_id(index_id, file)
    choices = {"basket": PlainBasket(index_id=index_id), **known}
    if isinstance(based_on, str) and based_on not in choices:
        based_on = {each.lower(): each for each in choices}.get(based_on.strip().lower(), based_on)
    if isinstance(based_on, str) and based_on not in choices:
        raise InputError(
            Problem(f"{index_id} is based on {based_on!r}, which is unknown. {suggestion(based_on, choices)}", file)
        )
    model = choices[based_on] if isinstance(based_on, str) else based_on
    # The name, symbols and base date are the published index's, and do not carry over.
    fresh = replace(model, index_id=index_id, name=index_id, base_date=None, symbol_suffixes=model.symbol_suffixes[:1])
    section, parameters = f"indexes.{index_id}" if file else index_id, dict(parameters)
    entries = parameters.pop("changes", ())
    inherited = [
        {name: value for name, value in each.items() if name not in parameters}
        for each in parameters_of(model)["changes"]
    ]
    fresh = replace(
        fresh, changes=(), _based_on=model._based_on or model.index_id, _given=model._given.union(parameters)
    )
    fresh = with_parameters(fresh, parameters, section, file)
    return with_changes(fresh, entries, section, file, [each for each in inherited if len(each) > 1])


def _check_id(index_id: str, file: str | None) -> None:
    """Refuse an index id that is a built-in symbol, is too long, or has a character that is not allowed."""
    taken = {index.symbol(variant) for index in BUILT_IN.values() for variant, _ in index.symbol_suffixes}
    if index_id.upper() in taken:
        advice = (
            f'{index_id} is built in and cannot be changed. Give yours another id, with based_on = "{index_id.upper()}"'
        )
        raise InputError(Problem(advice, file))
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", index_id, re.ASCII):
        raise InputError(Problem(f"the index id {index_id!r} must be up to 64 letters, digits, '_', '-' and '.'", file))
