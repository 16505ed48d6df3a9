"""`indexsmith ui`."""

import os
import runpy
import signal
import socket
import sys
import warnings
from contextlib import chdir
from pathlib import Path

import click

from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say

_HOST = "127.0.0.1"


@click.command()
@click.option(
    "--data", multiple=True, type=options.PATH, metavar="DIR",
    help="A folder of input tables to watch. Default: what the home's last run used, or else the synthetic market.",
)  # fmt: skip
@options.home
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True, help="The web server's port.")
@options.strict
def command(data: tuple[Path, ...], home: Path | None, port: int, strict: bool) -> None:
    """Start Dagster's web server and daemon.

    The daemon runs the schedules, and starts a run when the input files change.
    """
    from indexsmith.analysis.addresses import factsheet_address
    from indexsmith.analysis.serving import serving_pages
    from indexsmith.core.errors import IndexsmithError
    from indexsmith.inputs.settings import read_settings
    from indexsmith.methodologies.catalogue import defined_indexes
    from indexsmith.operations.request import DATA_VARIABLE, STRICT_VARIABLE, daemon_request
    from indexsmith.pipelines.cli.scaling.shards import arrange_shards
    from indexsmith.pipelines.instance import instance_folder, open_instance, write_workspace
    from indexsmith.warehouse.home import HOME_VARIABLE, Home
    from indexsmith.warehouse.published import SYNTHETIC_NOTICE

    place = Home.at(home)
    if data:
        os.environ[DATA_VARIABLE] = os.pathsep.join(str(folder.resolve()) for folder in data)
    if strict:
        os.environ[STRICT_VARIABLE] = "1"
    request = daemon_request(place)
    if absent := [str(folder) for folder in request.data if not folder.is_dir()]:
        raise IndexsmithError(f"there is no data folder {', '.join(absent)}. Make it, or give another --data")
    defined_indexes(settings := read_settings(request.data))
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise IndexsmithError(f"port {port} cannot be used ({error.strerror}). Choose another with --port") from None

    arrange_shards(place, settings)
    has_shards = place.shards_or_self != [place]
    with open_instance(place):
        pass  # Storage that cannot be reached is reported now, in plain words.
    say(f"Watching {', '.join(map(str, request.data))}" if request.data else SYNTHETIC_NOTICE)
    if (request.indexes or request.as_of) and not has_shards:
        say("As in the last run, --index or --as-of applies. Give --data to run every index on all the prices.")
    # A shell starts background jobs with SIGINT ignored, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Dagster imports from its working directory, so it is given one that holds none of the user's code.
    with (
        serving_pages(place),
        instance_folder(place) as instance,
        chdir(instance if instance == instance.resolve() else instance.parent),  # It mistakes a link for another.
        warnings.catch_warnings(action="ignore"),
    ):
        say(f"The UI will be at http://{_HOST}:{port}. Ctrl+C stops it.")
        say(f"The factsheets are at {factsheet_address(place)}")
        os.environ.update({HOME_VARIABLE: str(place.path), "DAGSTER_HOME": str(instance)})
        code = ["-m", "indexsmith.pipelines.definitions"]
        if has_shards:
            code = ["--workspace", str(write_workspace(instance, place, request))]
        arguments = [*code, "--host", _HOST, "--port", str(port)]
        sys.argv = ["dagster", "dev", *arguments, "--log-level", "warning"]
        runpy.run_module("dagster", run_name="__main__")
