"""One index through time: what its reviews decided, what it held, and its levels."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from indexsmith.core.arrays import Floats, Ints, Texts
from indexsmith.core.findings import Finding
from indexsmith.engine.holdings import Holding, Maintenance
from indexsmith.engine.levels import Variant
from indexsmith.engine.valuation import Flows
from indexsmith.market.supplied import Basket
from indexsmith.rules.review_calendar import Review


@dataclass(frozen=True)
class Basis:
    """How far an index follows a published methodology: as published, by a stand-in, or not at all (`custom`)."""

    kind: Literal["as_published", "stand_in", "custom"]
    note: str
    """Says plainly what stands in for what."""

    def with_caveats(self, caveats: Sequence[str]) -> "Basis":
        """Return the basis as a stand-in whose note ends with these caveats, or unchanged if there are none."""
        return Basis("stand_in", " ".join([self.note, *caveats])) if caveats else self

    but = with_caveats  # Its name in version 1.1.0, which a plug-in's `basis` may call.


CUSTOM = Basis("custom", "A user's own index, which follows no published methodology.")
SUPPLIED = Basis("as_published", "The holdings were supplied.")
SUPPLIED_STAND_IN = Basis("stand_in", "The holdings were supplied, and are marked as a stand-in.")


def supplied_basis(basket: Basket) -> Basis:
    """Return the basis of a basket that the `holdings` table supplies."""
    return SUPPLIED_STAND_IN if basket.stand_in else SUPPLIED


@dataclass(frozen=True)
class Override:
    """A weight that `review_overrides` fixes for one security, with the reason given."""

    security_id: str
    weight: float
    reason: str


@dataclass(frozen=True)
class Decision:
    """The outcome of one review. A supplied basket is a decision without a review."""

    review: Review | None
    basis: Basis
    basket: Basket | None
    """None if the review was infeasible."""
    maintenance: Maintenance
    weights: Floats | None = None
    infeasible: str | None = None
    follows: str | None = None
    """The index whose shares are held, for an index of indexes."""
    categories: Texts | None = None
    overrides: tuple[Override, ...] = ()
    sealed: bool = False
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class ProForma:
    """What a review would hold, on each day from its reference date until it takes effect."""

    review: Review
    holdings: Sequence[Holding]


@dataclass(frozen=True)
class History:
    """An index's decisions, holdings and levels, from its first review to the next open."""

    decisions: Sequence[Decision]
    holdings: Sequence[Holding] = ()
    followed: Sequence[Decision] = ()
    """The changes of its parent's basket that an index of indexes takes on."""
    flows: Flows | None = None
    """None until the first review is about to take effect."""
    variants: Mapping[str, Variant] = field(default_factory=dict)
    divisors: Floats | None = None
    """For the same rows as `flows`. None if there is no price variant."""
    backtest_until: int = -1
    """Rows before this one precede the base date."""
    findings: tuple[Finding, ...] = ()
    partial_until: dt.date | None = None
    """A running total that began in the middle of its year covers only a part of it, up to this day."""

    def level(self, variant: str, row: int) -> float | None:
        """Return a variant's level at the close of a row, or None if it has none by then."""
        if self.flows is None or variant not in self.variants or row < self.flows.first - 1:
            return None
        return float(self.variants[variant].levels[row - self.flows.first + 1])

    def held_on(self, row: int) -> Ints:
        """Return the securities that the index holds on a row."""
        held = (
            each.securities[each.shares[row - each.start] != 0]
            for each in self.holdings
            if each.start <= row < each.stop
        )
        return np.concatenate([np.empty(0, int), *held])

    @property
    def baskets(self) -> list[Basket]:
        """Return the baskets of the decisions that were applied, in order."""
        return [decision.basket for decision in self.decisions if decision.basket]

    @property
    def bases(self) -> list[tuple[int, Basis]]:
        """Return each basis with the row from which it applies, in order."""
        applied = [(each.basket.effective, each.basis) for each in (*self.decisions, *self.followed) if each.basket]
        return sorted(applied, key=lambda each: each[0])

    def basis_on(self, row: int) -> Basis:
        """Return the basis in force on a row. Before the first decision takes effect, it is that decision's."""
        bases = self.bases
        return next((basis for effective, basis in reversed(bases) if effective <= row), bases[0][1])
