"""An index that is worked out from other indexes, its parents."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from indexsmith.engine.history import Decision, History
from indexsmith.market.market import Market
from indexsmith.methodologies.index import Index


@dataclass(frozen=True, kw_only=True)
class ChildIndex(Index):
    """An index of indexes. It is calculated after its parents, and is launched, held and sharded with them."""

    _former_parents: tuple[str, ...] = ()
    """Those that a sealed review chose, and that the settings no longer name."""
    _parents: Mapping[str, History] = field(default_factory=dict, compare=False, repr=False)
    """Each parent's history, once `given` has supplied them."""

    def named_parents(self) -> Iterable[str]:
        """Return the ids of the parents that the index's parameters name."""
        raise NotImplementedError

    def history(self, market: Market, decisions: Sequence[Decision]) -> History:
        """Return the index's history, worked out from its parents'.

        It has holdings, or if the index holds no securities, levels. `decisions` are those of its own reviews.
        """
        raise NotImplementedError

    def correctable_from(self, day: dt.date) -> dt.date | None:
        """Return the first day whose published level may still be corrected on `day`, or None if any may."""
        return None

    def parent_ids(self) -> tuple[str, ...]:
        named = (parent for version in self.versions() for parent in version.named_parents())
        return tuple(dict.fromkeys([*named, *self._former_parents]))

    def with_former_parents(self, parent_ids: Iterable[str]) -> Self:
        """Return the index with these among its parents, because sealed reviews chose them."""
        former = sorted(set(parent_ids) - set(self.parent_ids()))
        return replace(self, _former_parents=tuple(former)) if former else self

    def given(self, parents: Mapping[str, History]) -> Self:
        """Return a copy of the index that has these histories of its parents to calculate from."""
        return replace(self, _parents=parents)

    def lacks(self, market: Market) -> list[str]:
        """Return no tables, since it needs only its parents, which are asked for their own."""
        return []
