"""What one stage of one review produces: who went in, who came through, and why."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Flags, Floats, Ints, Texts
from indexsmith.core.findings import Finding


class SheetError(ValueError):
    """A stage's work cannot be used. The caller adds the methodology, the stage and the review to the message."""


@dataclass(frozen=True)
class Screen:
    """A test that every security on a sheet was put to."""

    name: str
    rule: str
    """The threshold in words, such as "at least 20,000"."""
    values: NDArray[Any]
    passed: Flags


@dataclass(frozen=True)
class Sheet:
    securities: Ints
    """Columns of the market's panels, each once. A stage may return any order, and is given rising order."""
    values: Floats | None = None
    """What the stage hands on: a score, a weight or index shares."""
    screens: tuple[Screen, ...] = ()
    figures: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Further workings, one entry for each security, kept for `explain`."""
    groups: Texts | None = None
    """A category that goes with each security from stage to stage."""
    findings: tuple[Finding, ...] = ()
    infeasible: str | None = None
    matrix: Callable[[], Mapping[str, Any]] | None = None
    """Makes the columns of the `relative_strength` table, when they are asked for."""

    @cached_property
    def passed(self) -> Flags:
        return passing(self.screens, len(self.securities))

    def then(self, screens: tuple[Screen, ...], figures: Mapping[str, NDArray[Any]]) -> "Sheet":
        """Add screens and figures that were worked out only for those that have passed so far."""

        def spread(values: NDArray[Any], otherwise: float | bool = np.nan) -> NDArray[Any]:
            whole = np.full(len(self.securities), otherwise)
            whole[self.passed] = values
            return whole

        later = (Screen(s.name, s.rule, spread(s.values), spread(s.passed, True)) for s in screens)
        spread_figures = {name: spread(values) for name, values in figures.items()}
        return replace(self, screens=(*self.screens, *later), figures={**self.figures, **spread_figures})

    def survivors(self) -> "Candidates":
        values = np.full(len(self.securities), np.nan) if self.values is None else self.values
        groups = np.full(len(self.securities), None) if self.groups is None else self.groups
        return Candidates(self.securities[self.passed], values[self.passed], groups[self.passed])


@dataclass(frozen=True)
class Candidates:
    """What a stage is given: those that came through the stage before."""

    securities: Ints
    values: Floats
    groups: Texts


def passing(screens: tuple[Screen, ...], count: int) -> Flags:
    passed = np.ones(count, bool)
    for screen in screens:
        passed &= screen.passed
    return passed


def empty_sheet(infeasible: str | None = None) -> Sheet:
    return Sheet(np.empty(0, np.intp), infeasible=infeasible)
