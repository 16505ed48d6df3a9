"""A schedule for each event in the review calendar, and the deadline by which levels are fresh.

Cron cannot say "the ninth trading day", so each ticks on the days on which its event can fall, and asks the calendar.
Its run publishes every day that is new, which catches up any that were missed, and shows the event's result.
"""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import dagster as dg

from indexsmith.assets.naming import Groups, dagster_names
from indexsmith.assets.publication import EVENT_DATE_TAG, EVENT_TAG
from indexsmith.core.errors import InputError
from indexsmith.core.trading_days import NEW_YORK, TradingCalendar, today
from indexsmith.core.wording import first_few
from indexsmith.inputs.settings import Settings, read_settings
from indexsmith.methodologies.catalogue import BUILT_IN
from indexsmith.methodologies.events import CalendarEvent, events_of
from indexsmith.operations.policy import Policy
from indexsmith.operations.request import Request
from indexsmith.operations.shards import Shard
from indexsmith.operations.summaries import INDEXES_SHOWN
from indexsmith.pipelines.partitions import catch_up_tags
from indexsmith.warehouse.home import Home

INDEXES_TAG = "indexsmith/indexes"
_AFTER_THE_CLOSE = "0 18 * * 1-5"
_EARLIEST_CLOSE = dt.timedelta(hours=13)
_YEARS_AHEAD = 11
_DATES_NAMED = 4


def schedules(job: Any, home: Home, request: Request, groups: Groups, first_year: int) -> list[dg.ScheduleDefinition]:
    """Return a schedule for each calendar event of the indexes that a home or shard has."""

    def schedule(event: CalendarEvent) -> dg.ScheduleDefinition:
        """Return the schedule of one calendar event."""
        index_ids, is_daily = first_few(event.index_ids, INDEXES_SHOWN) or "all", event.name == "daily_close"

        def tick(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
            """Request a run if the event falls on this day, and otherwise say when it is next due."""
            day = context.scheduled_execution_time.astimezone(NEW_YORK).date()
            closures = read_settings(request.data).closures
            if (next_date := event.next_date(day, closures)) != day:
                if is_daily:
                    _keep_fresh(context.instance, groups, TradingCalendar.around(day.year, day.year, closures), day)
                return dg.SkipReason(f"Nothing is due on {day}. The next {event.name} is on {next_date}.")
            tags = {EVENT_TAG: event.name, EVENT_DATE_TAG: str(day), INDEXES_TAG: index_ids}
            return dg.RunRequest(run_key=str(day), tags=catch_up_tags(home, request, first_year) | tags)

        dates = [] if is_daily else sorted({day for year in years for day in event.dates(days, year)})
        coming = ", ".join([str(day) for day in dates if day >= today()][:_DATES_NAMED])
        return dg.ScheduleDefinition(
            name=groups.names.of(names[event.name]),
            description=event.description if is_daily else f"Due {coming}, for {index_ids}. {event.description}",
            job=job,
            cron_schedule=_cron(dates) if dates else _AFTER_THE_CLOSE,
            execution_timezone=NEW_YORK.key,
            execution_fn=tick,
            default_status=dg.DefaultScheduleStatus.RUNNING,
        )

    years = range(today().year, today().year + _YEARS_AHEAD)
    days = TradingCalendar.around(years[0], years[-1], read_settings(request.data).closures)
    others = shard.others() - BUILT_IN.keys() if (shard := Shard.of(home)) else ()
    events = events_of({index_id: index for index_id, index in groups.indexes.items() if index_id not in others})
    names = dagster_names(event.name for event in events)
    return [schedule(event) for event in events]


def freshness_policy(settings: Settings) -> dg.FreshnessPolicy:
    """Return Dagster's policy that new levels are due on each weekday, between the close and the deadline."""
    try:
        deadline = Policy.of(settings).deadline
    except InputError:
        deadline = Policy.deadline  # A run will say what is wrong with the settings.
    window = dt.timedelta(hours=deadline.hour, minutes=deadline.minute) - _EARLIEST_CLOSE
    cron = f"{deadline.minute} {deadline.hour} * * 1-5"
    return dg.FreshnessPolicy.cron(cron, window if window > dt.timedelta() else dt.timedelta(days=1), NEW_YORK.key)


def _cron(dates: Sequence[dt.date]) -> str:
    """Return a cron expression that covers these dates, and the day after each in case the exchange closes."""
    days = sorted({min(date.day + late, 31) for date in dates for late in (0, 1)})
    gaps = [(before, after) for before, after in pairwise(days) if after - before > 3]
    starts, ends = [days[0], *(after for _, after in gaps)], [*(before for before, _ in gaps), days[-1]]
    spans = ",".join(f"{start}-{end}" if start < end else str(start) for start, end in zip(starts, ends, strict=True))
    months = sorted({date.month for date in dates})
    return f"30 18 {spans} {'*' if len(months) == 12 else ','.join(map(str, months))} *"


def _keep_fresh(instance: dg.DagsterInstance, groups: Groups, days: TradingCalendar, holiday: dt.date) -> None:
    """Report the levels that have the last close again on a holiday, so that they do not look late.

    Dagster's freshness policy knows no holidays.
    """
    keys = [groups.names.key(group, "levels") for group in groups.members]
    for event in instance.get_latest_materialization_events(keys).values():
        last = event and event.asset_materialization
        if last and last.metadata.get("last_date") == dg.MetadataValue.text(str(days.on_or_before(holiday))):
            said = f"The exchange is closed on {holiday}, so these levels stand."
            instance.report_runless_asset_event(
                dg.AssetMaterialization(last.asset_key, said, last.metadata, tags=last.tags)
            )
