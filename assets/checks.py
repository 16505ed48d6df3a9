"""The audits, as asset checks."""

from collections.abc import Iterator

import dagster as dg

from indexsmith.analysis.addresses import data_docs_address
from indexsmith.assets.context import RunResource
from indexsmith.assets.metadata import table
from indexsmith.assets.naming import Groups
from indexsmith.assets.reports import report_remaining_assets
from indexsmith.audits.auditor import Verdict
from indexsmith.audits.in_memory import check
from indexsmith.audits.input_audits import INPUT_AUDITS, input_suite
from indexsmith.inputs.own_suites import suite_files
from indexsmith.operations import ledger
from indexsmith.operations.deciding import decide
from indexsmith.operations.request import Request
from indexsmith.operations.run import Run
from indexsmith.operations.summaries import Row
from indexsmith.operations.summaries.checks import input_failures


def input_checks(groups: Groups, request: Request) -> dg.AssetChecksDefinition:
    """Return the checks of the input tables.

    Findings are ranked by their effect on the levels, so these checks come after those. Dagster runs a check that can
    block straight after the input, though, and it must then start the calculating itself.
    """
    names, has_suites = groups.names, bool(suite_files(request.data))
    blocking = {
        each.name for each in INPUT_AUDITS if request.strict or (has_suites and "own_expectation" in each.kinds)
    }

    @dg.multi_asset_check(
        specs=[
            dg.AssetCheckSpec(
                each.name, asset=names.input(each.table), description=each.description, blocking=each.name in blocking
            )
            for each in INPUT_AUDITS
        ],
        name=names.of("input_checks"),
        can_subset=True,
        op_tags={"dagster/priority": "-1"},
    )
    def checks(context: dg.AssetCheckExecutionContext, index_run: RunResource) -> Iterator[dg.AssetCheckResult]:
        """Audit the input, and yield each selected check's result. Fail the run if one that blocks has failed."""
        with index_run.step("Auditing") as run:
            plan, stopped_by = run.plan, set()
            if blocking:
                index_run.calculate()
            # In a backfill, the working tables are stale or about to change. Publishing has its own audit.
            if (blocking and index_run.is_backfill) or ledger.stale_subjects(run.db, ledger.LEVELS, plan.level_hashes):
                verdicts = run.auditor.validate(input_suite(plan.market, check(plan.market)))
            else:
                verdicts, found = index_run.audit().inputs, run.audit.findings
                stopped_by = set(found["kind"][found["severity"] == "error"])
                stopped_by |= set(run.audit.against_strict["kind"] if plan.request.strict else ())
            stopping = {each.name for each in INPUT_AUDITS if stopped_by & set(each.kinds)}
            for key in sorted(context.selected_asset_check_keys):
                verdict = verdicts[key.name]
                yield check_result(run, key, verdict, input_failures(verdict), key.name in stopping)
            if stopping & blocking:
                report_remaining_assets(context.op_execution_context, index_run, groups)
                raise dg.Failure(decide(plan.request, plan.policy, run.audit, ()).refusal, allow_retries=False)

    return checks


def check_result(
    run: Run, key: dg.AssetCheckKey, verdict: Verdict, failures: list[Row], stops: bool
) -> dg.AssetCheckResult:
    """Return an audit's verdict as the result of a Dagster check. It is an error if it `stops` the run."""
    return dg.AssetCheckResult(
        passed=verdict.passed,
        check_name=key.name,
        asset_key=key.asset_key,
        severity=dg.AssetCheckSeverity.ERROR if stops else dg.AssetCheckSeverity.WARN,
        metadata={
            "failing_rows": verdict.failing_rows,
            **table("first_failures", failures),
            "data_docs": dg.MetadataValue.url(data_docs_address(run.home)),
        },
    )
