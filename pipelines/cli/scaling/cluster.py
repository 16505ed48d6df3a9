"""`indexsmith cluster`."""

import shlex
from pathlib import Path

import click

from indexsmith.pipelines.cli import options
from indexsmith.pipelines.cli.printing import say


@click.command()
@click.option(
    "--data", multiple=True, required=True, type=options.PATH, metavar="DIR",
    help="A folder of input tables to watch. Repeat it for several; the later wins.",
)  # fmt: skip
@options.home
@options.strict
def command(data: tuple[Path, ...], home: Path | None, strict: bool) -> None:
    """Write Dagster's workspace and settings for Celery workers.

    The home is first split into as many shards as `shards` under [cluster] in indexsmith.toml asks for.
    """
    from indexsmith.core.errors import IndexsmithError
    from indexsmith.core.wording import counted, option_words
    from indexsmith.inputs.settings import read_settings
    from indexsmith.methodologies.catalogue import defined_indexes
    from indexsmith.operations.request import Request
    from indexsmith.pipelines.cli.scaling.shards import arrange_shards
    from indexsmith.pipelines.cluster import POSTGRES_VARIABLE, REDIS_VARIABLE, require_cluster_extra, write_cluster
    from indexsmith.warehouse.home import Home

    place, request = Home.at(home).root, Request(tuple(each.resolve() for each in data), strict=strict)
    require_cluster_extra()
    if absent := [str(folder) for folder in request.data if not folder.is_dir()]:
        raise IndexsmithError(f"there is no data folder {', '.join(absent)}. Make it, or give another --data")
    defined_indexes(settings := read_settings(request.data))
    arrange_shards(place, settings)
    workspace = write_cluster(place, request)
    say(f"Wrote {workspace}, for {counted(len(place.shards_or_self), 'shard')}. Dagster's settings are beside it.")
    say(f"\nSet {POSTGRES_VARIABLE} and {REDIS_VARIABLE} on every machine. Then, on one:", bold=True)
    say(f'  cd {shlex.quote(str(place.cluster))} && export DAGSTER_HOME="$PWD"')
    say("  dagster-daemon run &\n  dagster-webserver")
    say("And for each run that may go at once, on any that has the home and the data at the same paths:", bold=True)
    say(f"  indexsmith worker{option_words('--home', [place.path])}")
