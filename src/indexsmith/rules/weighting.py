"""The rules that turn a selection into weights.

The selected securities arrive with their scores. A rule may put another figure in their place, screens may leave some
out, and `InProportion` then makes weights of what is left. Caps come last.
"""

from dataclasses import dataclass

import numpy as np

from indexsmith.core.arrays import Floats
from indexsmith.core.findings import Finding
from indexsmith.rules.fields.base import Field
from indexsmith.rules.rule import Context, Rule, apply_and_share
from indexsmith.rules.sheet import Screen, Sheet, SheetError, empty_sheet, scatter


@dataclass(frozen=True)
class Equally(Rule):
    """Give every selected security the same figure to be weighted by."""

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return sheet.adding(values=np.ones(len(sheet.securities)))


@dataclass(frozen=True)
class WeightBy(Rule):
    """Weight by a field at the reference date, in place of the score."""

    field: Field

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        return sheet.adding(values=self.field.at(context.market, sheet.securities, context.day).values.astype(float))


@dataclass(frozen=True)
class ScoreAgain(Rule):
    """Weight by the score as it is at the reference date. A security that now has none keeps its earlier score."""

    field: Field
    eligibility: tuple[Rule, ...]
    """A percentile depends on who else is scored, so all that passed these rules at the selection are scored again."""

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        at_selection = Context(context.market, context.review.as_selected(), context.incumbents)
        peers = apply_and_share(self.eligibility, at_selection, empty_sheet()).survivors().securities
        peers = np.union1d(peers, sheet.securities)
        scores = self.field.at(context.market, peers, context.day).values[peers.searchsorted(sheet.securities)]
        return sheet.adding(values=np.where(np.isnan(scores), sheet.numbers, scores))


@dataclass(frozen=True)
class NoShortPositions(Rule):
    """Leave out, with a warning, those whose figure is on the wrong side of 0. With `lowest`, weight by minus it."""

    name: str
    """What the figure is called."""
    lowest: bool = False

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        figures, side = (-sheet.numbers, "below 0") if self.lowest else (sheet.numbers, "above 0")
        is_long, findings = figures > 0, []
        if not is_long.all():
            message = f"{(~is_long).sum()} of the {len(is_long)} selected are left out: their {self.name} is not {side}"
            findings.append(Finding("short_position", message))
        return sheet.adding(Screen(self.name, side, sheet.numbers, is_long), findings=findings, values=figures)


@dataclass(frozen=True)
class InProportion(Rule):
    """Make weights that sum to 1, in proportion to the scores or to the figures that took their place."""

    stage = "weights"

    def figures(self, sheet: Sheet) -> Floats:
        """Return what each security is weighted by."""
        return sheet.numbers

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        figures, held = self.figures(sheet), sheet.passed
        if (unusable := held & ~(figures >= 0)).any():
            raise SheetError(
                f"the score of {context.market.ids[sheet.securities[unusable][0]]} is {figures[unusable][0]:g}, and "
                "weights in proportion to the scores need scores above 0. Leave it out with a screen, or define "
                "`weights`"
            )
        if not figures[held].any():
            return infeasible_sheet(
                sheet.adding(figures={"weighted_by": figures}), "no security has a score to be weighted by"
            )
        weights = scatter(figures[held] / figures[held].sum(), held, len(held))
        return sheet.adding(figures={"weighted_by": figures, "initial_weight": weights}, values=weights)


@dataclass(frozen=True)
class WarnAbove(Rule):
    """Warn of each weight above a limit, and change nothing."""

    limit: float

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        heavy = sheet.passed & (sheet.numbers > self.limit + 1e-12)
        return sheet.adding(
            findings=[
                Finding("large_weight", f"its weight of {weight:.1%} is above {self.limit:.0%}", security_id)
                for security_id, weight in zip(
                    context.market.ids[sheet.securities[heavy]], sheet.numbers[heavy], strict=True
                )
            ]
        )


def infeasible_sheet(sheet: Sheet, cause: str) -> Sheet:
    """Return the sheet marked as infeasible, without its weights or any warning about them."""
    figures = {name: values for name, values in sheet.figures.items() if name != "initial_weight"}
    return Sheet(sheet.securities, None, sheet.screens, figures, sheet.groups, (), cause, sheet.matrix)
