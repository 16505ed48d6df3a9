"""What a rule is, and how a list of rules is applied to a review.

1. A methodology lists its rules in the order of its document.
2. `by_stage` cuts the list into the stages of a review: eligibility, scores, selection and weights.
3. `apply_rules` hands a sheet from each rule of a stage to the next.
"""

import dataclasses
import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, ClassVar, TypeVar

import numpy as np

from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.stage_names import STAGES
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import Field
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sharing import SharedResults
from indexsmith.rules.sheet import Candidates, Sheet

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """What a rule may look at."""

    market: Market
    review: Review
    incumbents: Ints | None = None
    """Those that the last applied review gave a weight, and that are still held. Only given if a rule needs them."""

    @property
    def day(self) -> dt.date:
        """Return the date of the close that the rule reads. Nothing later may be used."""
        return self.review.reference_date

    @property
    def row(self) -> int:
        """Return the row, in the market's panels, of the close that the rule reads."""
        return self.market.axes.row(self.day)

    def is_incumbent(self, securities: Ints) -> Flags:
        """Return whether each of these securities got a weight at the last applied review, and is still held."""
        flags = np.zeros(len(self.market.ids), bool)
        if self.incumbents is not None:
            flags[self.incumbents] = True
        return flags[securities]


class Rule:
    """One step of a review. Write it as a frozen dataclass, so that equal rules can share their results."""

    stage: ClassVar[str] = "eligibility"
    """The earliest stage that it can be part of. After a rule of a later stage, it joins that one."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The input tables that it looks at, beside those of its fields."""

    @property
    def needs_incumbents(self) -> bool:
        """Return whether the rule treats the incumbents differently. Each review then depends on the one before."""
        return any(isinstance(part, Rule) and part.needs_incumbents for part in _children(self))

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        """Return the sheet with this rule's screens, values or workings added."""
        raise NotImplementedError(f"{type(self).__name__} must define apply")

    def lacks(self, market: Market) -> list[str]:
        """Return the tables that the rule cannot do without, and that the market does not have."""
        return [table for part in _children(self) for table in part.lacks(market)]

    def prepare(self, market: Market, selections: Sequence[Candidates]) -> None:
        """Do any work that is cheaper for many selections at once. It is given each one before that is weighted."""


def by_stage(rules: Iterable[Rule]) -> dict[str, tuple[Rule, ...]]:
    """Return the rules of each stage, in the order given."""
    stages: dict[str, tuple[Rule, ...]] = dict.fromkeys(STAGES, ())
    position = 0
    for rule in rules:
        position = max(position, STAGES.index(rule.stage))
        stages[STAGES[position]] += (rule,)
    return stages


def apply_rules(rules: Iterable[Rule], context: Context, sheet: Sheet) -> Sheet:
    """Return the sheet after each of the rules in turn. One that finds the review infeasible is the last."""
    for rule in rules:
        if sheet.infeasible:
            break
        sheet = rule.apply(context, sheet)
    return sheet


def apply_and_share(rules: Sequence[Rule], context: Context, sheet: Sheet) -> Sheet:
    """Return the sheet after each of the rules in turn, reusing the result of equal rules on an equal sheet.

    The incumbents differ from index to index, so sharing ends at the first rule that needs them.
    """
    common = tuple(takewhile(lambda rule: not rule.needs_incumbents, rules))
    groups = None if sheet.groups is None or not sheet.groups.any() else tuple(sheet.groups)
    key = common, context.review, sheet.securities.tobytes(), sheet.numbers.tobytes(), groups
    shared = SharedResults.of(context.market).get_or_make(key, lambda: apply_rules(common, context, sheet))
    if shared.values is not None:  # A plug-in's rule may change them in place.
        shared = dataclasses.replace(shared, values=shared.values.copy())
    return apply_rules(rules[len(common) :], context, shared)


def all_parts(rules: Iterable[Rule | Field]) -> Iterator[Rule | Field]:
    """Yield these rules, and every rule and field inside them."""
    for rule in rules:
        yield rule
        yield from all_parts(_children(rule))


def replace_parts(rules: Sequence[Rule], kind: type[T], replacement: Callable[[T], Any]) -> list[Rule]:
    """Return the rules with each rule or field of one class replaced, however deep inside another it lies."""

    def visit(part: Any) -> Any:
        """Return a part with the replacement made in it and in all that it contains."""
        if type(part) is kind:
            return replacement(part)
        if isinstance(part, tuple):
            return tuple(map(visit, part))
        if isinstance(part, Rule | Field) and dataclasses.is_dataclass(part):
            return dataclasses.replace(part, **{name: visit(value) for name, value in _attributes(part).items()})
        return part

    return list(map(visit, rules))


def _attributes(part: Any) -> dict[str, Any]:
    """Return the fields of a dataclass by name, or nothing for any other object."""
    fields = dataclasses.fields(part) if dataclasses.is_dataclass(part) else ()
    return {each.name: getattr(part, each.name) for each in fields}


def _children(part: Any) -> Iterator[Rule | Field]:
    """Yield the rules and fields that are a part's own attributes, alone or in tuples."""
    for value in part if isinstance(part, tuple) else _attributes(part).values():
        if isinstance(value, Rule | Field):
            yield value
        elif isinstance(value, tuple):
            yield from _children(value)
