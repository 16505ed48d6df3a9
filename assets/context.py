"""The resource through which the steps of one Dagster run reach the library's `Run`."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager

import dagster as dg

from indexsmith.assets.naming import Groups
from indexsmith.core.errors import IndexsmithError
from indexsmith.operations import ledger
from indexsmith.operations.auditing import Audit
from indexsmith.operations.calculating.stored_histories import StaleError
from indexsmith.operations.run import Run
from indexsmith.operations.summaries import INDEXES_SHOWN
from indexsmith.warehouse.access import storage_errors

RUN_RESOURCE = "index_run"
"""The resource's key, and so the name of the argument by which an asset takes it."""
IN_ONE_RUN = dg.BackfillPolicy.single_run()
"""For every asset, partitioned or not: the `dagster` command takes a range of years only if all selected have it."""

# Dagster's version is pinned, so its notice that this policy is in beta says nothing that a user can act on.
warnings.filterwarnings("ignore", category=dg.BetaWarning)


class RunContext:
    """One `Run`, opened by the first step that needs it, with its errors turned into failures that read well."""

    def __init__(
        self,
        open_run: Callable[[], Run],
        is_backfill: bool = False,
        report_progress: Callable[[str], None] = lambda doing: None,
    ) -> None:
        self._open_run, self._report_progress = open_run, report_progress
        self._opened: Run | IndexsmithError | None = None
        self.is_backfill = is_backfill
        """A backfill works out exactly the assets and years that were selected. Other runs do all that is stale."""
        self.reported: set[dg.AssetKey] = set()
        """The assets that have said what they made."""

    @property
    def run(self) -> Run:
        """Return the run, opening it if need be. If that failed, each later step fails at once, for the same reason."""
        if self._opened is None:
            try:
                self._opened = self._open_run()
            except IndexsmithError as error:
                self._opened = error
        if isinstance(self._opened, IndexsmithError):
            raise dg.Failure(str(self._opened), allow_retries=False)
        return self._opened

    @contextmanager
    def step(self, doing: str, groups: Groups | None = None) -> Iterator[Run]:
        """Report what is being done, and yield the run. A refusal in the block becomes a Dagster failure."""
        run = self.run
        self._report_progress(doing)
        try:
            with storage_errors(run.home):
                yield run
        except IndexsmithError as error:
            advice = _what_to_select(run, groups) if groups and isinstance(error, StaleError) else ""
            raise dg.Failure(f"{error}{advice}", allow_retries=False) from None

    def calculate(self, index_ids: Sequence[str] = (), step: str = ledger.LEVELS, years: Collection[int] = ()) -> None:
        """Work out all that is stale. A backfill does only this step of these indexes, and a stage only for `years`."""
        if self.is_backfill:
            self.run.recalculate(index_ids, step, years)
        else:
            self.run.calculate()

    def audit(self) -> Audit:
        """Return the run's audit. Its Data Docs are written meanwhile, on another core."""
        audit = self.run.audit
        self.run.auditor.write_data_docs()
        return audit


RunResource = dg.ResourceParam[RunContext]


def _what_to_select(run: Run, groups: Groups) -> str:
    """Return advice on which assets to select: the first stale one of each group, with all that follows it."""
    plan = run.plan
    stale = ledger.stale_years(run.db, plan.year_hashes)
    stale_levels = ledger.stale_subjects(run.db, ledger.LEVELS, plan.level_hashes)
    steps = [*stale, *((each, ledger.LEVELS) for each in stale_levels)]
    first: dict[str, dg.AssetKey] = {}
    for index_id, step in sorted(steps, key=lambda each: ledger.INDEX_STEPS.index(each[1])):
        first.setdefault(groups.of(plan.known[index_id]), groups.key(plan.known[index_id], step))
    selection = " or ".join(f'key:"{key.to_user_string()}"+' for key in first.values())
    years = [year for each in stale.values() for year in each]
    for_years = f", for {min(years)} to {max(years)}" if years else ""
    return f"\nSelect {selection if len(first) <= INDEXES_SHOWN else '*'}{for_years}"
