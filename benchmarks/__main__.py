"""`make bench`: prints the tables in docs/performance.md. It needs Linux, and a machine that is doing nothing else."""

import tempfile
from pathlib import Path

import click

from benchmarks.jobs import real_jobs, scaling, write_generated
from benchmarks.race import race

PARTS = ("race", "jobs", "scaling")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--data", type=Path, default="../shared/data/us-market", help="For the jobs. If absent, one is generated."
)
@click.option("--peers", type=Path, default=".venv-peers/bin/python", help="The Python that has the peers.")
@click.option("--limit", default=600.0, help="Seconds after which a contender is stopped.")
def main(parts: tuple[str, ...], data: Path, peers: Path, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if "race" in (parts or PARTS):
            race(scratch, peers.absolute(), limit)
        if "jobs" in (parts or PARTS):
            real_jobs(data if data.is_dir() else write_generated(scratch / "generated", 1), scratch)
        if "scaling" in (parts or PARTS):
            scaling(scratch)


main()
