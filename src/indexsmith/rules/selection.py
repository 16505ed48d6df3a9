"""The rules that choose an index's securities from among the scored ones."""

from dataclasses import dataclass

from indexsmith.core.arrays import Ints
from indexsmith.core.findings import Finding
from indexsmith.rules.fields.base import Field
from indexsmith.rules.ranking import ranks
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.screens import rank_screen
from indexsmith.rules.sheet import Figures, Sheet


@dataclass(frozen=True)
class Best(Rule):
    """Select the `count` highest scores, or the lowest. With no count, select them all."""

    count: int | None
    lowest: bool = False
    tie_break: Field | None = None
    """Among equal scores, the lower value of this field goes first. After that, the lower id does."""

    stage = "selection"

    def ranked(self, context: Context, sheet: Sheet) -> tuple[Ints, Figures]:
        """Return each security's rank, from 1 for the best, and any workings."""
        scores = -sheet.numbers if self.lowest else sheet.numbers
        if self.tie_break is None:
            return ranks(scores), {}
        measured = self.tie_break.at(context.market, sheet.securities, context.day)
        return ranks(scores, -measured.values), measured.parts

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        if self.count is None:
            return sheet
        rank, figures = self.ranked(context, sheet)
        findings = under_count_warning(len(rank), self.count)
        return sheet.adding(rank_screen("rank", rank, self.count), figures=figures, findings=findings)


def under_count_warning(qualified: int, places: int) -> tuple[Finding, ...]:
    """Return a warning if there are fewer securities than places for them."""
    if qualified >= places:
        return ()
    return (Finding("under_count", f"only {qualified} securities qualify for {places} places"),)
