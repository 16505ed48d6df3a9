"""An index's parameters as one flat list of names, whichever part of the methodology each belongs to."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from indexsmith.core.errors import InputError, Problem, unknown_keys

T = TypeVar("T")
_NOT_PARAMETERS = ("index_id", "symbol_suffixes")


def parameters_of(index: Any) -> dict[str, Any]:
    """Return an index's parameters by name, with those of its calendar, caps and other parts among them."""
    found: dict[str, Any] = {}
    for field in dataclasses.fields(index):
        value = getattr(index, field.name)
        if dataclasses.is_dataclass(value):
            found |= parameters_of(value)
        elif field.name == "changes":
            found[field.name] = [{"from": each.start, **dict(each.parameters)} for each in value]
        elif not field.name.startswith("_") and field.name not in _NOT_PARAMETERS:
            found[field.name] = value
    return found


def with_parameters(part: T, given: Mapping[str, Any], section: str, file: str | None) -> T:
    """Return a copy of an index, or of other settings, with these parameters set. Refuse any that is unusable.

    `section` is where in `file` they were given. Without a file, it is a name for messages.
    """
    if problems := unknown_keys(given, parameters_of(part), section if file else "", file):
        raise InputError(problems)
    try:
        return _with_values(part, given)
    except ValueError as error:
        raise InputError(Problem(f"{f'[{section}]' if file else section}: {error}", file)) from None


def _with_values(part: T, changes: Mapping[str, Any]) -> T:
    """Return a copy of a dataclass with the named fields set, however deep in its parts they lie."""
    assert dataclasses.is_dataclass(part) and not isinstance(part, type)
    values = {}
    for field in dataclasses.fields(part):
        if dataclasses.is_dataclass(value := getattr(part, field.name)):
            values[field.name] = _with_values(value, changes)
        elif field.name in changes:
            values[field.name] = _validated(field.name, changes[field.name], get_type_hints(type(part))[field.name])
    return dataclasses.replace(part, **values)


def _normalised(value: Any, kind: Any) -> Any:
    """Return a value from the settings in the form that its type expects.

    A word may be in any case, a fraction a percentage, and one item without brackets. "none" is TOML's missing null.
    """
    kinds = get_args(kind) if type(None) in get_args(kind) else (kind,)
    if value is None or (isinstance(value, str) and value.strip().lower() == "none" and type(None) in kinds):
        return None
    kind = kinds[0]
    if get_origin(kind) is tuple and get_args(kind)[-1] is ...:
        items = [value] if isinstance(value, str | int | float) else value
        return [_normalised(each, get_args(kind)[0]) for each in items] if isinstance(items, list | tuple) else items
    if not isinstance(value, str):
        return value
    if get_origin(kind) is Literal:
        return re.sub(r"[\s-]+", "_", value.strip().lower())
    if kind is float and (percent := re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", value)):
        return float(f"{percent[1]}e-2")
    return value.strip()


def _validated(name: str, value: Any, kind: Any) -> Any:
    """Return a parameter's value as its declared type, or raise `ValueError` if it is not usable."""
    from pydantic import TypeAdapter, ValidationError

    try:
        converted = TypeAdapter(kind, config={"allow_inf_nan": False}).validate_python(_normalised(value, kind))
    except ValidationError as error:
        reason = error.errors()[0]["msg"].replace("Input", "it").replace("tuple", "list")
        raise ValueError(f"{name} = {value!r} is not usable: {reason}") from None
    numbers = [
        each for each in (converted if isinstance(converted, tuple) else [converted]) if isinstance(each, int | float)
    ]
    if isinstance(value, bool) and not isinstance(converted, bool):
        raise ValueError(f"{name} must be a number, not true or false")
    if any(number < 0 for number in numbers):
        raise ValueError(f"{name} = {value!r} is not usable: it must not be negative")
    if any(isinstance(number, int) and number > 10_000 for number in numbers) and name != "count":
        raise ValueError(f"{name} = {value!r} is not usable: it must be at most 10,000")
    return converted
