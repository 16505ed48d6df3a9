"""The outputs of assets with nothing to make, which must not look materialized, nor stop the others publishing."""

from collections.abc import Mapping

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from indexsmith.assets.naming import Groups
from indexsmith.assets.reports import skip_note
from indexsmith.core.stage_names import STAGES
from indexsmith.operations.run import Run

_BACKFILL_TAG = "dagster/backfill"


def observation_output(context: dg.AssetExecutionContext, metadata: Mapping[str, object]) -> dg.Output[None]:
    """Log an observation of the asset, and return an output that does not count as a materialization.

    Dagster skips all that follows an asset without an output.
    """
    context.log_event(dg.AssetObservation(context.asset_key, metadata=dict(metadata)))  # type: ignore[arg-type]
    return dg.Output(None, metadata={SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True})


def skipped_output(context: dg.AssetExecutionContext, groups: Groups, skipped: Mapping[str, str]) -> dg.Output[None]:
    """Return the output of an asset that has no index to calculate, with a note that says why.

    A backfill that selected it, and does not go on to publish, fails instead if an index was skipped.
    """
    note = skip_note(skipped) or {"skipped": "No index in this run is calculated here."}
    if not (backfill := context.instance.get_backfill(context.run.tags.get(_BACKFILL_TAG, ""))):
        return observation_output(context, note)
    if skipped and groups.names.key("publication", "publish") not in (backfill.asset_selection or ()):
        raise dg.Failure(
            f"{note['skipped']}. Supply that, or leave this group out of the selection", allow_retries=False
        )
    return dg.Output(None, metadata=note)


def wipe_skipped_groups(context: dg.AssetExecutionContext, run: Run, groups: Groups) -> None:
    """Wipe the materializations of the groups in which a backfill calculated nothing, once it has published.

    A backfill only goes on past what is materialized, so until then they must look as if they were.
    """
    if _BACKFILL_TAG not in context.run.tags:
        return
    plan, skipped = run.plan, run.results.skipped
    calculated = (set(plan.needed) - set(skipped)) | (plan.before.published.keys() & plan.known.keys())
    in_use = {groups.of(plan.known[each]) for each in calculated}
    for group in sorted(groups.members.keys() - in_use):
        keys = [groups.names.key(group, asset) for asset in (*STAGES, "levels")]
        context.instance.wipe_assets(keys)
        if note := skip_note({each: why for each, why in skipped.items() if groups.of(plan.known[each]) == group}):
            context.log_event(dg.AssetObservation(keys[-1], metadata=note))
