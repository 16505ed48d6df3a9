"""An asset with nothing to make must not look materialized, nor hold up the publication of the others."""

from collections.abc import Mapping

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from indexsmith.assets.naming import Groups
from indexsmith.assets.reports import skip_note
from indexsmith.core.stage_names import STAGES
from indexsmith.operations.run import Run

_BACKFILL_TAG = "dagster/backfill"


def observed(context: dg.AssetExecutionContext, metadata: Mapping[str, object]) -> dg.Output[None]:
    """Dagster skips all that follows an asset without an output. With this mark, an output is no materialization."""
    context.log_event(dg.AssetObservation(context.asset_key, metadata=dict(metadata)))  # type: ignore[arg-type]
    return dg.Output(None, metadata={SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True})


def nothing_made(context: dg.AssetExecutionContext, groups: Groups, skipped: Mapping[str, str]) -> dg.Output[None]:
    note = skip_note(skipped) or {"skipped": "No index in this run is calculated here."}
    if not (backfill := context.instance.get_backfill(context.run.tags.get(_BACKFILL_TAG, ""))):
        return observed(context, note)
    if skipped and groups.names.key("publication", "publish") not in (backfill.asset_selection or ()):
        raise dg.Failure(
            f"{note['skipped']}. Supply that, or leave this group out of the selection", allow_retries=False
        )
    return dg.Output(None, metadata=note)


def forget_skipped(context: dg.AssetExecutionContext, run: Run, groups: Groups) -> None:
    """A backfill only goes on past what is materialized, so its empty groups are taken back once it has published."""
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
