"""The rules that give each eligible security the score by which it is selected."""

from dataclasses import dataclass

from indexsmith.rules.fields.base import Field
from indexsmith.rules.ranking import z_scores
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Sheet


@dataclass(frozen=True)
class Score(Rule):
    """Score by a field. A security that has no value is left out."""

    field: Field

    stage = "scores"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        measured = self.field.at(context.market, sheet.securities, context.day)
        findings = self.field.warnings(context.market, context.day, measured.values[sheet.passed])
        scores = measured.values.astype(float)
        return sheet.adding(*measured.screens(), figures=measured.parts, findings=findings, values=scores)


@dataclass(frozen=True)
class ZScore(Rule):
    """Replace each score by its distance from the mean of all the scores, in sample standard deviations."""

    stage = "scores"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        z = z_scores(sheet.numbers)
        return sheet.adding(figures={"z_score": z}, values=z)
