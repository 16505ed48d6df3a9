"""The dated `changes` of a user's own index: parameters that apply from a date."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NoReturn

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import as_date
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.index import Index, RuleChange
from indexsmith.methodologies.parameters import parameters_of, with_parameters
from indexsmith.rules.review_calendar import ReviewCalendar

_UNCHANGEABLE = (
    *(each.name for each in fields(ReviewCalendar)),
    "base_date",
    "base_value",
    "warm_up_months",
    "changes",
)


def with_changes(
    index: Index, entries: Any, section: str, file: str | None, inherited: Sequence[Mapping[str, Any]] = ()
) -> Index:
    """Return the index with these dated changes of parameters. Refuse any that is unusable.

    Each entry adds to those dated before it, and to the `inherited` ones of the index that it is based on.
    """

    def refuse(message: str) -> NoReturn:
        """Raise an `InputError` that names the section."""
        raise InputError(Problem(f"{f'[{section}]' if file else section}: {message}", file))

    if not isinstance(entries, list | tuple) or not all(
        isinstance(each, Mapping) and "from" in each for each in entries
    ):
        refuse("write changes as a list in which each entry has a date, such as [{ from = 2025-01-01, count = 40 }]")
    if entries and not isinstance(index, Methodology):
        refuse("it has no reviews of its own, so give the changes to its parent")
    try:
        by_date: dict[dt.date, Mapping[str, Any]] = {as_date(each["from"], "from in changes"): each for each in entries}
    except InputError as error:
        refuse(str(error))
    if len(by_date) < len(entries):
        refuse("two entries of changes have the same date. Make them one")
    for entry in inherited:
        by_date[entry["from"]] = {**entry, **by_date.get(entry["from"], {})}

    changes, version = [], index
    altered: dict[str, Any] = {}
    for start, entry in sorted(by_date.items()):
        given = {name: value for name, value in entry.items() if name != "from"}
        if fixed := [name for name in given if name in _UNCHANGEABLE]:
            refuse(f"the change from {start} sets {fixed[0]}, but the calendar and the base are for an index's life")
        before, version = version, with_parameters(version, given, f"{section}, the change from {start}", file)
        names = (each.name for each in fields(version))
        altered |= {name: getattr(version, name) for name in names if getattr(version, name) != getattr(before, name)}
        parameters = tuple((name, value) for name, value in parameters_of(version).items() if name in given)
        changes.append(RuleChange(start, parameters, tuple(altered.items())))
    return replace(index, changes=tuple(changes))
