"""Each index's history, from the index shares in the working tables."""

from collections.abc import Sequence

from indexsmith.calculation.decisions import decisions_of
from indexsmith.calculation.histories import Calculation, history_of, with_parents
from indexsmith.core.errors import IndexsmithError, MissingInputError
from indexsmith.core.stage_names import STAGES
from indexsmith.engine.history import History
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.catalogue import parents_first
from indexsmith.methodologies.index import Index
from indexsmith.operations.calculating.stage_tables import read_sheets
from indexsmith.operations.ledger import StaleYears, stale_years
from indexsmith.operations.plan import Plan
from indexsmith.warehouse.access import Connection

_INDEXES_AT_ONCE = 200
_INDEXES_NAMED = 20


class StaleError(IndexsmithError):
    """A working table was made from other inputs than today's."""

    def __init__(self, stale: StaleYears, levels: Sequence[str] = ()) -> None:
        lines: dict[str, str] = {}
        for (index_id, stage), years in stale.items():
            lines.setdefault(index_id, f"from {stage} on, for {years[0]} to {years[-1]}")
        listed = list((dict.fromkeys(levels, "levels") | lines).items())
        super().__init__(
            "nothing is published, because these were calculated from other inputs or not at all. Select them too, "
            "or launch the job publish_indexes or `indexsmith run`, which catch up by themselves:"
            + "".join(f"\n  {name}: {what}" for name, what in listed[:_INDEXES_NAMED])
            + f"\n  and {len(listed) - _INDEXES_NAMED:,} more" * (len(listed) > _INDEXES_NAMED)
        )


class Histories:
    """Worked out when first asked for, and many at a time."""

    def __init__(self, db: Connection, plan: Plan) -> None:
        self._db, self._plan = db, plan
        self._made: dict[str, History | MissingInputError] = {}

    def __getitem__(self, index_id: str) -> History:
        self.prepare([index_id])
        if isinstance(made := self._made[index_id], MissingInputError):
            raise made
        return made

    def given_parents(self, index_id: str) -> Index:
        return with_parents(self._plan.market, self._plan.known[index_id], self.__getitem__)

    def calculation(self, index_id: str) -> Calculation:
        """Return an index with its history, from which its tables are made."""
        return Calculation(self._plan.market, self.given_parents(index_id), self[index_id], {})

    def prepare(self, index_ids: Sequence[str]) -> None:
        plan, asked = self._plan, [each for each in index_ids if each not in self._made]
        family = parents_first(asked, plan.known, plan.market.supplied_ids)
        missing = [each for each in family if each not in self._made]
        for start in range(0, len(missing), _INDEXES_AT_ONCE):
            self._make(missing[start : start + _INDEXES_AT_ONCE])

    def _make(self, missing: Sequence[str]) -> None:
        plan, market = self._plan, self._plan.market
        reviewed = {each: index for each in missing if isinstance(index := plan.known[each], Methodology)}
        reviewed = {each: index for each, index in reviewed.items() if each in plan.year_hashes}
        stale = stale_years(self._db, {each: plan.year_hashes[each] for each in reviewed})
        subjects = {each: index.subjects(market) for each, index in reviewed.items()}
        weighted, shares = (read_sheets(self._db, stage, subjects, plan.years) for stage in STAGES[-2:])
        for each in missing:
            try:
                index, decisions = self.given_parents(each), []
                if isinstance(index, Methodology) and each in reviewed:
                    if any((each, stage) in stale for stage in STAGES):
                        raise StaleError(stale)
                    decisions = decisions_of(index, market, weighted.pop(each), shares.pop(each))
                self._made[each] = history_of(market, index, decisions)
            except MissingInputError as error:
                self._made[each] = error
