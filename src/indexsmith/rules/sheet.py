"""What one stage of one review produces: who went in, who came through, and why."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Flags, Floats, Ints, Texts
from indexsmith.core.findings import Finding

Figures = Mapping[str, NDArray[Any]]
"""Workings by name, each with one entry for each security."""


class SheetError(ValueError):
    """A stage's work cannot be used. The caller adds the methodology, the stage and the review to the message."""


@dataclass(frozen=True)
class Screen:
    """A test that every security on a sheet was put to."""

    name: str
    """The name under which it is stored and explained."""
    rule: str
    """The threshold in words, such as "at least 20,000"."""
    values: NDArray[Any]
    """Each security's value in the test."""
    passed: Flags
    """Whether each security passed."""


@dataclass(frozen=True)
class Sheet:
    """The securities that a stage looked at, with the tests that it put them to and the values that it gave them."""

    securities: Ints
    """Columns of the market's panels, each once. A stage may return any order, and is given rising order."""
    values: Floats | None = None
    """What the stage hands on: a score, a weight or index shares."""
    screens: tuple[Screen, ...] = ()
    figures: Figures = field(default_factory=dict)
    """Further workings, kept for `explain`."""
    groups: Texts | None = None
    """A category that goes with each security from stage to stage."""
    findings: tuple[Finding, ...] = ()
    infeasible: str | None = None
    """Why the review cannot be applied, if it cannot."""
    matrix: Callable[[], Mapping[str, Any]] | None = None
    """Makes the columns of the `relative_strength` table, when they are asked for."""

    @cached_property
    def passed(self) -> Flags:
        """Return whether each security passed every screen."""
        passed = np.ones(len(self.securities), bool)
        for screen in self.screens:
            passed &= screen.passed
        return passed

    @property
    def numbers(self) -> Floats:
        """Return the sheet's values, or NaN for each security if it has none."""
        return np.full(len(self.securities), np.nan) if self.values is None else self.values

    def adding(
        self, *screens: Screen, figures: Figures | None = None, findings: Iterable[Finding] = (), **changes: Any
    ) -> "Sheet":
        """Return the sheet with more screens, figures and findings, and with any other attributes changed.

        Screens and figures are stored by name, so a screen whose name is taken is numbered, and such a figure dropped.
        """
        taken, all_screens = {*self.figures, *(each.name for each in self.screens)}, list(self.screens)
        for screen in screens:
            if screen.name in taken:
                screen = replace(screen, name=f"{screen.name}_{len(all_screens) + 1}")
            taken.add(screen.name)
            all_screens.append(screen)
        new_figures = {name: values for name, values in (figures or {}).items() if name not in taken}
        added: dict[str, Any] = {
            "screens": tuple(all_screens),
            "figures": {**self.figures, **new_figures},
            "findings": (*self.findings, *findings),
        }
        return replace(self, **added | changes)

    def then(self, screens: Iterable[Screen], figures: Figures, findings: Iterable[Finding] = ()) -> "Sheet":
        """Return the sheet with screens and figures that were worked out only for those that have passed so far."""
        count = len(self.securities)

        def for_all(screen: Screen) -> Screen:
            """Return the screen with an entry for every security. Those that were already out pass it."""
            passed = np.ones(count, bool)
            passed[self.passed] = screen.passed
            return Screen(screen.name, screen.rule, scatter(screen.values, self.passed, count), passed)

        all_figures = {name: scatter(values, self.passed, count) for name, values in figures.items()}
        return self.adding(*map(for_all, screens), figures=all_figures, findings=findings)

    def survivors(self) -> "Candidates":
        """Return the securities that passed, for the next stage."""
        passed = self.passed
        groups = np.full(np.count_nonzero(passed), None) if self.groups is None else self.groups[passed]
        return Candidates(self.securities[passed], self.numbers[passed], groups)


@dataclass(frozen=True)
class Candidates:
    """What a stage is given: those that came through the stage before."""

    securities: Ints
    values: Floats
    groups: Texts

    def as_sheet(self) -> Sheet:
        """Return the candidates as a sheet with no screens, from which the next stage starts."""
        return Sheet(self.securities, self.values, groups=self.groups)


def empty_sheet(infeasible: str | None = None) -> Sheet:
    """Return a sheet with no securities."""
    return Sheet(np.empty(0, np.intp), infeasible=infeasible)


def scatter(values: NDArray[Any], positions: Ints | Flags, count: int) -> NDArray[Any]:
    """Return `count` entries, with the values at these positions and blanks elsewhere."""
    blank = {"O": None, "U": None, "M": np.datetime64("NaT", "D")}.get(values.dtype.kind, np.nan)
    whole = np.full(count, blank)
    whole[positions] = values
    return whole
