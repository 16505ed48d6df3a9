"""The years that a run of the job is recorded under."""

from indexsmith.calculation.loading import load
from indexsmith.core.errors import InputError
from indexsmith.core.trading_days import today
from indexsmith.operations.request import LastRun, Request
from indexsmith.sources.synthetic import synthetic_settings
from indexsmith.warehouse.home import Home


def year_range_tags(first: int, last: int) -> dict[str, str]:
    """Return the tags that make a Dagster run cover the partitions from one year to another."""
    return {"dagster/asset_partition_range_start": str(first), "dagster/asset_partition_range_end": str(last)}


def catch_up_tags(home: Home, request: Request, first_year: int) -> dict[str, str]:
    """Return the tags for a run that covers the years from where the last run ended to this one.

    Whatever is stale before that is recalculated as well.
    """
    last = LastRun.of(home)
    carries_on = last is not None and last.request.data == request.data
    return year_range_tags(max(last.last_year, first_year) if last and carries_on else first_year, today().year)


def first_partition(home: Home, request: Request) -> int:
    """Return the year in which the partitions start. A run that catches up covers any earlier years too."""
    if not request.data:
        return synthetic_settings()["first_date"].year
    if (last := LastRun.of(home)) and last.request.data:
        return last.first_year
    try:
        return load(request.data).first_date.year
    except InputError:
        return today().year  # The first run will say what is wrong with the data.
