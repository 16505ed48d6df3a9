"""The steps of a run in order, without Dagster: plan → calculate → audit → decide. Only publishing is left out."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from indexsmith.audits.auditor import Auditor
from indexsmith.core.stage_names import STAGES
from indexsmith.operations.auditing import Audit, audit
from indexsmith.operations.calculating.kept_input import stage_input
from indexsmith.operations.calculating.level_tables import Calculated, calculate_levels, calculated
from indexsmith.operations.calculating.review_stages import calculate_stage
from indexsmith.operations.calculating.stored_histories import Histories
from indexsmith.operations.deciding import Ruling, decide
from indexsmith.operations.differences import differences
from indexsmith.operations.plan import Plan, make_plan
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard
from indexsmith.warehouse.access import Connection, private_copy
from indexsmith.warehouse.home import Home


def calculate(db: Connection, plan: Plan, histories: Histories, index_ids: Sequence[str]) -> None:
    """Every stage of these indexes, which are given parents first. Only a child's reviews must wait for its parents."""
    left = list(index_ids)
    while left:
        is_reviewed = {index_id for index_id, _ in plan.stale} if plan.catch_up else set(left)
        waiting: set[str] = set()
        for each in left:
            parents = set() if each in plan.market.supplied_ids else set(plan.known[each].parent_ids())
            if parents & waiting or (each in is_reviewed and not parents.isdisjoint(left)):
                waiting.add(each)
        together, left = [each for each in left if each not in waiting], [each for each in left if each in waiting]
        for stage in STAGES:
            calculate_stage(db, plan, histories, together, stage)
        calculate_levels(db, plan, histories, together)


def rule(db: Connection, plan: Plan, results: Calculated, audited: Audit) -> Ruling:
    return decide(plan.request, plan.policy, audited, differences(db, plan, results, audited.open_since_launch))


def dry_run(home: Home, request: Request, report: Callable[[str], None]) -> tuple[Plan, Calculated, Audit, Ruling]:
    """On a copy of the warehouse, so that nothing is written and no run is held up."""
    with TemporaryDirectory() as folder, Auditor(Path(folder) / "audits") as auditor, private_copy(home) as db:
        auditor.warm_up()
        report("Reading the input")
        plan = make_plan(db, request, shard=Shard.of(home, keeps=False), published=home.published)
        histories = Histories(db, plan)
        stage_input(db, plan)
        report("Calculating")
        calculate(db, plan, histories, plan.needed)
        report("Auditing")
        results = calculated(db, plan, histories)
        audited = audit(db, auditor, plan, results.histories)
        return plan, results, audited, rule(db, plan, results, audited)
