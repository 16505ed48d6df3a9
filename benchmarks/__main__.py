"""`make bench`: prints the tables in docs/performance.md. It needs Linux, and a machine that is doing nothing else."""

import tempfile
from pathlib import Path

import click

from benchmarks.daily_files import daily_files
from benchmarks.evenings import evenings, growth, scaling
from benchmarks.jobs import real_jobs, write_generated
from benchmarks.race import race

PARTS = ("race", "jobs", "evenings", "daily", "growth", "scaling")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option(
    "--data", type=Path, default="../shared/data/us-market", help="For the jobs. If absent, one is generated."
)
@click.option("--peers", type=Path, default=".venv-peers/bin/python", help="The Python that has the peers.")
@click.option("--limit", default=600.0, help="Seconds after which a contender is stopped.")
@click.option("--against", metavar="COMMIT", help="An earlier commit, to time beside the evenings.")
@click.option("--more", multiple=True, default=(200, 986), help="Indexes beside the 14, for the evenings.")
def main(
    parts: tuple[str, ...], data: Path, peers: Path, limit: float, against: str | None, more: tuple[int, ...]
) -> None:
    """Run these parts of the benchmarks, or all of them, and print a table for each."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        data = data if data.is_dir() else write_generated(scratch / "generated", 1)
        if "race" in (parts or PARTS):
            race(scratch, peers.absolute(), limit)
        if "jobs" in (parts or PARTS):
            real_jobs(data, scratch)
        if "evenings" in (parts or PARTS):
            evenings(data, scratch, against, more)
        if "daily" in (parts or PARTS):
            daily_files(data, scratch)
        if "growth" in (parts or PARTS):
            growth(data, scratch)
        if "scaling" in (parts or PARTS):
            scaling(scratch)


main()
