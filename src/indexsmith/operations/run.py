"""One run, whoever starts it: Dagster's assets and jobs, a dry run, or a test.

    request → plan → calculate → audit → decide → publish

Each step does its work once, however often it is called, and first takes any earlier step that it needs. Only
calculating is never done unasked, because a backfill must calculate exactly what it was given.
"""

import uuid
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

from indexsmith.audits.auditor import Auditor
from indexsmith.core.errors import IndexsmithError
from indexsmith.operations import ledger
from indexsmith.operations.auditing import Audit, audit
from indexsmith.operations.calculating.kept_input import stage_input
from indexsmith.operations.calculating.level_tables import Results, calculate_levels, results_of
from indexsmith.operations.calculating.review_stages import calculate_reviews, recalculate_stage
from indexsmith.operations.calculating.stored_histories import StoredHistories
from indexsmith.operations.deciding import Ruling, decide
from indexsmith.operations.differences import differences
from indexsmith.operations.plan import Plan, make_plan
from indexsmith.operations.publishing.transaction import Publication, publish
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard
from indexsmith.warehouse.access import Connection, temporary_copy
from indexsmith.warehouse.home import Home


class Run:
    """The steps of one run on one warehouse, and what each of them came to."""

    def __init__(
        self,
        home: Home,
        db: Connection,
        auditor: Auditor,
        request: Request,
        run_id: str | None = None,
        is_dry: bool = False,
    ) -> None:
        self.home, self.db, self.auditor, self.request = home, db, auditor, request
        self.run_id, self._is_dry = run_id or str(uuid.uuid4()), is_dry
        self.is_calculated = self._has_staged_input = False
        self.publication: Publication | None = None

    @cached_property
    def plan(self) -> Plan:
        """Return the run's plan: its market, the indexes that it is for, and what was stale when it began."""
        shard = Shard.of(self.home, saves_layout=not self._is_dry)
        return make_plan(self.db, self.request, shard, self.home.published)

    @cached_property
    def histories(self) -> StoredHistories:
        """Return each index's history, from its reviews in the working tables."""
        return StoredHistories(self.db, self.plan)

    def stage_input(self) -> None:
        """Compare the input with the kept rows. The difference is kept only if the run publishes."""
        if not self._has_staged_input:
            stage_input(self.db, self.plan)
            self._has_staged_input = True

    def calculate(self) -> None:
        """Work out whatever is stale: first the years of reviews, and then the levels."""
        if self.is_calculated:
            return
        plan = self.plan
        self.stage_input()
        if self.request.rebuild:
            ledger.forget(self.db, ledger.INDEX_STEPS, plan.needed)
        calculate_reviews(self.db, plan, self.histories, plan.stale_years)
        calculate_levels(self.db, plan, self.histories, plan.stale_levels)
        self.is_calculated = True

    def recalculate(self, index_ids: Sequence[str], step: str, years: Collection[int] = ()) -> None:
        """Work out one step of these indexes again, stale or not, as a backfill does. A stage is done for `years`."""
        plan = self.plan
        ledger.forget(self.db, [step], index_ids, only_published=True)
        if step == ledger.LEVELS:
            calculate_levels(self.db, plan, self.histories, index_ids)
        else:
            recalculate_stage(self.db, plan, self.histories, index_ids, step, years)

    @cached_property
    def results(self) -> Results:
        """Return the histories that are to be published, or raise `StaleError` if anything is still stale."""
        return results_of(self.db, self.plan, self.histories)

    @cached_property
    def audit(self) -> Audit:
        """Return the audit of the input and the results: what looks wrong, and each check's verdict."""
        return audit(self.db, self.auditor, self.plan, self.results.histories)

    @cached_property
    def ruling(self) -> Ruling:
        """Return which indexes are published and which are held, or why the run is refused. A dry run ends here."""
        self.stage_input()
        changes = differences(self.db, self.plan, self.results, self.audit.open_since_launch)
        return decide(self.request, self.plan.policy, self.audit, changes)

    def publish(self) -> Publication:
        """Publish what the ruling allows, or raise its refusal."""
        if self.ruling.refusal:
            raise IndexsmithError(self.ruling.refusal)
        if self.publication is None:
            findings, skipped = self.audit.findings, self.results.skipped
            self.publication = publish(self.db, self.home, self.run_id, self.plan, skipped, findings, self.ruling)
        return self.publication


def dry_run(home: Home, request: Request, report_progress: Callable[[str], None]) -> Run:
    """Return a run that has decided, on a copy of the warehouse. Nothing is written, and no other run is held up."""
    with TemporaryDirectory() as folder, Auditor(Path(folder) / "audits") as auditor, temporary_copy(home) as db:
        auditor.warm_up()
        run = Run(home, db, auditor, request, is_dry=True)
        report_progress("Reading the input")
        run.stage_input()
        report_progress("Calculating")
        run.calculate()
        report_progress("Auditing")
        _ = run.ruling  # While the copy is still open.
        return run
