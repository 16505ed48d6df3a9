"""What all the assets share: keys, column schemas, the values that pass between them, and failures that read well."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import dagster as dg

from indexsmith.assets.naming import Groups
from indexsmith.audits.auditor import Auditor
from indexsmith.core.errors import IndexsmithError
from indexsmith.core.stage_names import STAGES
from indexsmith.operations import chain
from indexsmith.operations.auditing import Audit, audit
from indexsmith.operations.calculating.level_tables import Calculated, calculated, stale_levels
from indexsmith.operations.calculating.stored_histories import Histories, StaleError
from indexsmith.operations.deciding import Ruling
from indexsmith.operations.plan import Plan, make_plan, stale_years
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard
from indexsmith.operations.summaries import INDEXES_SHOWN
from indexsmith.warehouse.access import Connection, storage_errors
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.migrations import described_tables

RUN_RESOURCE = "index_run"
IN_ONE_RUN = dg.BackfillPolicy.single_run()
"""For every asset, partitioned or not: the `dagster` command takes a range of years only if all selected have it."""

# Dagster's version is pinned, so its notice that this policy is in beta says nothing that a user can act on.
warnings.filterwarnings("ignore", category=dg.BetaWarning)


def table_metadata(table: str) -> dict[str, Any]:
    columns = [dg.TableColumn(name, kind, comment) for name, kind, comment in described_tables()[table].columns]
    return {
        "dagster/table_name": table if "." in table else f"work.{table}",
        "dagster/column_schema": dg.TableSchema(columns),
    }


def row_description(table: str) -> str:
    return f"A row: {described_tables()[table].comment}"


class Handover:
    """What the steps of one Dagster run leave for each other. The library's functions are given only their parts."""

    def __init__(self, home: Home, db: Connection, auditor: Auditor, request: Request, catch_up: bool = True) -> None:
        self.home, self.db, self.auditor = home, db, auditor
        self.request, self.catches_up = request, catch_up
        self.caught_up: list[str] | None = None
        """The indexes that were stale, once a step has calculated them all ahead of their own assets."""
        self.report_progress: Callable[[str], None] = lambda doing: None
        self.ruling: Ruling | None = None

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.db, self.request, self.catches_up, Shard.of(self.home), self.home.published)

    @cached_property
    def histories(self) -> Histories:
        return Histories(self.db, self.plan)

    def catch_up(self) -> list[str]:
        """Calculates whatever is stale. Returns the indexes that were."""
        plan = self.plan
        stale = stale_levels(self.db, plan, plan.needed) if plan.keeps_unchanged else plan.needed
        chain.calculate(self.db, plan, self.histories, plan.needed)
        self.caught_up = stale
        return stale

    @cached_property
    def results(self) -> Calculated:
        return calculated(self.db, self.plan, self.histories)

    @cached_property
    def audit(self) -> Audit:
        """Done once, for whichever step asks first, so that no selection of assets can publish without it."""
        audited = audit(self.db, self.auditor, self.plan, self.results.histories)
        self.auditor.write_data_docs()
        return audited


@contextmanager
def step(context: Any, doing: str, groups: Groups | None = None) -> Iterator[Handover]:
    """A refusal becomes a failure whose description is the whole message."""
    if isinstance(run := getattr(context.resources, RUN_RESOURCE), IndexsmithError):
        raise dg.Failure(str(run), allow_retries=False)
    run.report_progress(doing)
    try:
        with storage_errors(run.home):
            yield run
    except IndexsmithError as error:
        advice = _what_to_select(run, groups) if groups and isinstance(error, StaleError) else ""
        raise dg.Failure(f"{error}{advice}", allow_retries=False) from None


def _what_to_select(run: Handover, groups: Groups) -> str:
    """The first stale asset of each group, with all that follows it."""
    plan = run.plan
    stale, order = stale_years(run.db, plan.fingerprints), [*STAGES, "levels"]
    parts = [*stale, *((each, "levels") for each in stale_levels(run.db, plan, plan.needed))]
    first: dict[str, dg.AssetKey] = {}
    for index_id, asset in sorted(parts, key=lambda each: order.index(each[1])):
        first.setdefault(groups.of(plan.known[index_id]), groups.key(plan.known[index_id], asset))
    selection = " or ".join(f'key:"{key.to_user_string()}"+' for key in first.values())
    years = [year for each in stale.values() for year in each]
    for_years = f", for {min(years)} to {max(years)}" if years else ""
    return f"\nSelect {selection if len(first) <= INDEXES_SHOWN else '*'}{for_years}"
