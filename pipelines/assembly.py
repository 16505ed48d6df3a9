"""What the UI and the daemon have for one home: the assets and their job, the actions, schedules and sensors."""

import dagster as dg

from indexsmith.assets.naming import Groups, Names
from indexsmith.inputs.settings import read_settings
from indexsmith.methodologies.catalogue import defined_indexes
from indexsmith.operations.request import Request
from indexsmith.pipelines.actions import action_jobs
from indexsmith.pipelines.console import hide_traces_of_refusals
from indexsmith.pipelines.job import job_definitions
from indexsmith.pipelines.partitions import first_partition
from indexsmith.pipelines.schedules import freshness_policy, schedules
from indexsmith.pipelines.sensors import alert_on_failure, deadline_sensor, input_sensor
from indexsmith.warehouse.home import Home


def home_definitions(home: Home, request: Request) -> dg.Definitions:
    """Return all of a home's Dagster definitions: assets, checks, jobs, schedules and sensors."""
    hide_traces_of_refusals()
    settings, first_year = read_settings(request.data), first_partition(home, request)
    groups = Groups(defined_indexes(settings), Names.of_home(home))
    assets = job_definitions(home, request, groups, first_year, freshness=freshness_policy(settings))
    [job] = assets.jobs or ()
    around = dg.Definitions(
        jobs=action_jobs(home, request, groups),
        schedules=schedules(job, home, request, groups, first_year),
        sensors=[input_sensor(job, home, request, first_year), alert_on_failure(home), deadline_sensor(home, request)],
    )
    return dg.Definitions.merge(assets, around)
