"""The input tables: checked, joined across the data folders, and set against the kept rows."""

from collections.abc import Iterator

import dagster as dg

from indexsmith.assets.context import IN_ONE_RUN, RunResource
from indexsmith.assets.metadata import table
from indexsmith.assets.naming import Names
from indexsmith.assets.tables import table_metadata
from indexsmith.inputs.schema import TABLES
from indexsmith.operations import ledger
from indexsmith.operations.summaries.inputs import input_summaries

INPUT_TABLES = [name for name in TABLES if name not in ("price_series", "acknowledgements", "sealed_reviews")]


def input_assets(names: Names) -> dg.AssetsDefinition:
    """Return the assets of the input tables, which one step makes together."""

    @dg.multi_asset(
        specs=[
            dg.AssetSpec(
                names.input(name),
                description=f"A row: {TABLES[name].description}.",
                metadata=table_metadata(f"record.{name}"),
                kinds={"duckdb"},
                skippable=True,
            )
            for name in INPUT_TABLES
        ],
        name=names.of("input_tables"),
        group_name=names.of("inputs"),
        can_subset=True,
        backfill_policy=IN_ONE_RUN,
    )
    def input_tables(context: dg.AssetExecutionContext, index_run: RunResource) -> Iterator[dg.MaterializeResult]:
        """Store what is new in the input, and report on each selected table."""
        with index_run.step("Storing what is new in the input") as run:
            run.stage_input()
            keys = sorted(context.selected_asset_keys)
            tables = [key.path[-1] for key in keys]
            summaries = input_summaries(run.db, run.plan.market, tables)
            entries = ledger.entries(run.db, ledger.INPUT, tables)
        for key in keys:
            made = summaries[key.path[-1]]
            metadata = {
                "dagster/row_count": made.rows,
                **({"dates": "{} to {}".format(*made.dates)} if made.dates else {}),
                "rows new since the last run": made.added,
                "rows replaced or removed": made.replaced,
                **table("preview", made.preview),
                "source": run.plan.market.source,
            }
            version = dg.DataVersion(entries[key.path[-1]].hash)
            yield dg.MaterializeResult(asset_key=key, metadata=metadata, data_version=version)

    return input_tables
