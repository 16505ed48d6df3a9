"""The caps on weights, in one stage or two."""

from dataclasses import dataclass

import numpy as np

from indexsmith.core.arrays import Floats
from indexsmith.rules.ranking import ranks
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Sheet, scatter
from indexsmith.rules.weighting import infeasible_sheet

_SLACK = 1e-12


class InfeasibleError(ValueError):
    """No weights meet the rule. The review is recorded with this cause, and not applied."""


@dataclass(frozen=True)
class Caps(Rule):
    """Limit every weight to `cap`, and then all but the `largest` to `others_cap`. None switches a cap off."""

    cap: float | None = None
    """The most that any security may weigh."""
    largest: int = 5
    """How many of the largest weights are exempt from `others_cap`."""
    others_cap: float | None = None
    """The most that any of the other securities may weigh."""

    stage = "weights"

    def __post_init__(self) -> None:
        if any(limit is not None and not 0 < limit <= 1 for limit in (self.cap, self.others_cap)):
            raise ValueError("a cap is a fraction above 0 and at most 1: write 10% as 0.10")

    def stages(self, initial: Floats) -> dict[str, Floats]:
        """Return the weights before capping and after each cap, by name."""
        stages = {"initial_weight": initial}
        if self.others_cap is not None:
            stages["after_first_cap"], stages["after_second_cap"] = two_stage_capped(
                initial, self.cap or 1.0, self.largest, self.others_cap
            )
        elif self.cap is not None:
            stages["after_first_cap"] = capped(initial, self.cap)
        return stages

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        held = sheet.passed
        try:
            stages = self.stages(sheet.numbers[held])
        except InfeasibleError as error:
            return infeasible_sheet(sheet, str(error))
        figures = {name: scatter(weights, held, len(held)) for name, weights in stages.items()}
        return sheet.adding(figures=figures, values=list(figures.values())[-1])


def capped(weights: Floats, cap: float) -> Floats:
    """Return the weights with none above the cap. The excess goes to the others in proportion.

    Raise `InfeasibleError` if there are too few securities to take it.
    """
    total = weights.sum()
    holders = np.count_nonzero(weights)
    if holders * cap < total - _SLACK:
        raise InfeasibleError(
            f"{holders} securities capped at {cap * 100:g}% cannot hold {total * 100:.4g}% of the index"
        )
    result = weights.astype(float)
    at_cap = np.zeros(len(weights), bool)
    # Each round fixes at least one more weight at the cap, so the loop ends.
    while (over := ~at_cap & (result > cap)).any():
        at_cap |= over
        free = weights[~at_cap].sum()
        result = np.where(at_cap, cap, weights * ((total - cap * at_cap.sum()) / free if free else 0.0))
    return result


def two_stage_capped(weights: Floats, cap: float, largest: int, others_cap: float) -> tuple[Floats, Floats]:
    """Return the weights once all are under `cap`, and once all but the `largest` are under `others_cap` too."""
    first = capped(weights, cap)
    others = ranks(weights) > largest
    second = first.copy()
    second[others] = capped(first[others], others_cap)
    return first, second
