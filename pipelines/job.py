"""The assets of one home, and the job that materializes them. A run from the command line needs no more."""

import dagster as dg

from indexsmith.assets.checks import input_checks
from indexsmith.assets.context import RUN_RESOURCE
from indexsmith.assets.inputs import input_assets
from indexsmith.assets.methodologies import methodology_assets
from indexsmith.assets.naming import Groups
from indexsmith.assets.publication import publication_assets
from indexsmith.core.trading_days import NEW_YORK
from indexsmith.operations.request import Request
from indexsmith.pipelines.resources import CATCH_UP_TAG, HOME_TAG, JOB, IndexRun, Warehouse, home_tag
from indexsmith.warehouse.home import Home


def job_definitions(
    home: Home,
    request: Request,
    groups: Groups,
    first_year: int,
    *,
    only: dg.AssetSelection | None = None,
    freshness: dg.FreshnessPolicy | None = None,
) -> dg.Definitions:
    """Return a home's assets, checks and resources, and the job that runs them. `only` limits the job's assets."""
    years = dg.TimeWindowPartitionsDefinition(
        cron_schedule="0 0 1 1 *", fmt="%Y", start=str(first_year), timezone=NEW_YORK.key, end_offset=1
    )
    job = dg.define_asset_job(
        groups.names.of(JOB),
        selection=dg.AssetSelection.all() if only is None else only,
        description="Recalculate whatever is stale, audit it and publish it.",
        run_tags={CATCH_UP_TAG: "true", HOME_TAG: home_tag(home)},
    )
    return dg.Definitions(
        assets=[input_assets(groups.names), *methodology_assets(groups, years, freshness), *publication_assets(groups)],
        asset_checks=[input_checks(groups, request)],
        jobs=[job],
        resources={
            RUN_RESOURCE: IndexRun(warehouse=Warehouse.of(home), **request.as_json()),
            "io_manager": dg.mem_io_manager,
        },
        executor=dg.in_process_executor,
    )
