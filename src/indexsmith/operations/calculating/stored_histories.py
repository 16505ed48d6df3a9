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
        more = f"\n  and {len(listed) - _INDEXES_NAMED:,} more" if len(listed) > _INDEXES_NAMED else ""
        super().__init__(
            "nothing is published, because these were calculated from other inputs or not at all. Select them too, "
            "or launch the job publish_indexes or `indexsmith run`, which catch up by themselves:"
            + "".join(f"\n  {name}: {what}" for name, what in listed[:_INDEXES_NAMED])
            + more
        )


class StoredHistories:
    """Each index's history, worked out from the working tables when it is first asked for, and then kept."""

    def __init__(self, db: Connection, plan: Plan) -> None:
        self._db, self._plan = db, plan
        self._histories: dict[str, History | MissingInputError] = {}

    def __getitem__(self, index_id: str) -> History:
        """Return an index's history, or raise `MissingInputError` if it cannot be calculated."""
        self.prepare([index_id])
        if isinstance(made := self._histories[index_id], MissingInputError):
            raise made
        return made

    def given_parents(self, index_id: str) -> Index:
        """Return an index with its parents' histories attached, if it has any."""
        return with_parents(self._plan.market, self._plan.known[index_id], self.__getitem__)

    def calculation(self, index_id: str) -> Calculation:
        """Return an index with its history, from which its tables are made."""
        return Calculation(self._plan.market, self.given_parents(index_id), self[index_id], {})

    def prepare(self, index_ids: Sequence[str]) -> None:
        """Work out the histories of these indexes and their parents in batches, which is quicker than one by one."""
        plan, asked = self._plan, [each for each in index_ids if each not in self._histories]
        family = parents_first(asked, plan.known, plan.market.supplied_ids)
        missing = [each for each in family if each not in self._histories]
        for start in range(0, len(missing), _INDEXES_AT_ONCE):
            self._calculate(missing[start : start + _INDEXES_AT_ONCE])

    def _calculate(self, missing: Sequence[str]) -> None:
        """Work out these histories from the stored index shares. Raise `StaleError` if those are stale."""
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
                self._histories[each] = history_of(market, index, decisions)
            except MissingInputError as error:
                self._histories[each] = error
