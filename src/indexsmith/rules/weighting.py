"""From scores to a selection, and from a selection to weights."""

from dataclasses import dataclass, replace

import numpy as np

from indexsmith.core.arrays import Floats
from indexsmith.rules.capping import InfeasibleError, capped, two_stage_capped
from indexsmith.rules.ranking import percentiles, ranks
from indexsmith.rules.screens import top, under_count
from indexsmith.rules.sheet import Candidates, Screen, Sheet, passing


@dataclass(frozen=True)
class Caps:
    """Every weight is held to `cap`; then all but the `largest` to `others_cap`. None switches a stage off."""

    cap: float | None = None
    largest: int = 5
    others_cap: float | None = None

    def __post_init__(self) -> None:
        if any(limit is not None and not 0 < limit <= 1 for limit in (self.cap, self.others_cap)):
            raise ValueError("a cap is a fraction above 0 and at most 1: write 10% as 0.10")

    def stages(self, initial: Floats) -> dict[str, Floats]:
        """The weights before capping and after each stage."""
        stages = {"initial_weight": initial}
        if self.others_cap is not None:
            stages["after_first_cap"], stages["after_second_cap"] = two_stage_capped(
                initial, self.cap or 1.0, self.largest, self.others_cap
            )
        elif self.cap is not None:
            stages["after_first_cap"] = capped(initial, self.cap)
        return stages


TWO_STAGE_CAP = Caps(cap=0.08, largest=5, others_cap=0.04)


def best(candidates: Candidates, count: int, *scores: Floats) -> Sheet:
    """The `count` highest by the first of `scores`, then the next; by the candidates' own values if none is given."""
    rank = ranks(*(scores or (candidates.values,)))
    cut_off = top("rank", rank, count)
    return Sheet(
        candidates.securities,
        candidates.values,
        (cut_off,),
        groups=candidates.groups,
        findings=under_count(len(rank), count),
    )


def in_proportion(
    candidates: Candidates, scores: Floats, caps: Caps, *screens: Screen, rank_ratio: float | None = None
) -> Sheet:
    """Weights in proportion to `scores` for those that pass the screens, capped.

    With a `rank_ratio` they fall evenly by rank instead, the highest score getting so many times the lowest's.
    """
    held = passing(screens, len(scores))
    if rank_ratio and (count := held.sum()):
        from_lowest = percentiles(np.where(held, scores, np.nan)) * count - 1
        scores = 1 + (rank_ratio - 1) * from_lowest / max(count - 1, 1)
    sheet = Sheet(candidates.securities, screens=screens, groups=candidates.groups)
    try:
        if not scores[held].any():
            raise InfeasibleError("no security has a score to be weighted by")
        stages = caps.stages(scores[held] / scores[held].sum())
    except InfeasibleError as error:
        return replace(sheet, figures={"weighted_by": scores}, infeasible=str(error))
    figures = {"weighted_by": scores}
    for name, weights in stages.items():
        figures[name] = np.full(len(scores), np.nan)
        figures[name][held] = weights
    return replace(sheet, values=list(figures.values())[-1], figures=figures)
