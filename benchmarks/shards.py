"""Two shards on two Celery workers against one, with real Redis and PostgreSQL. It needs Linux and two idle cores.

    python -m benchmarks.shards [--indexes 400] [--data DIR] [--share-cores]

Each worker is held to a core of its own, as a stand-in for a machine. Dagster's daemon would be on another machine
too, so it is stopped once it has queued the runs. The clock runs from then until the last shard has published.
"""

import os
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import click
import dagster as dg
import numpy as np
import pandas as pd
import psutil
from dagster_celery.tags import DAGSTER_CELERY_TASK_ID_TAG

import indexsmith
from benchmarks.evenings import write_variants
from benchmarks.jobs import write_generated
from indexsmith.pipelines.cluster import POSTGRES_VARIABLE, REDIS_VARIABLE
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from tests.pipelines import servers
from tests.support import cli, eventually, write_market

SHARDS = 2
TABLES = ("levels", "divisors", "review_weights", "constituents", "restatements")


def one_more_day(data: Path) -> pd.DataFrame:
    """Return made-up closes for the trading day after a market's last."""
    market = indexsmith.load(data)
    traded = market.traded[market.axes.last]
    closes = market.close[market.axes.last, traded] * np.random.default_rng(1).normal(1, 0.005, traded.sum())
    day = market.axes.date(market.axes.next_open)
    return pd.DataFrame({"date": day, "security_id": market.ids[traded], "close": closes.round(4)})


def evening(instance: dg.DagsterInstance, home: Path, cores: list[list[int]]) -> tuple[float, int]:
    """Run every shard on workers. Return the seconds until all have published, and the most memory of one worker."""
    earlier = {run.run_id for run in instance.get_runs()}

    def runs() -> list[dg.DagsterRun]:
        """Return the runs that were started for this evening."""
        return [run for run in instance.get_runs() if run.run_id not in earlier]

    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                servers.worker(home, home / f"worker-{n}.log", "taskset", "-c", ",".join(map(str, own)))
            )
            for n, own in enumerate(cores)
        ]
        eventually(lambda: len(instance.run_launcher.celery.control.ping()) == len(workers))
        for worker in workers:
            worker.suspend()
        with servers.daemon(home, home / "daemon.log"):
            eventually(lambda: sum(DAGSTER_CELERY_TASK_ID_TAG in run.tags for run in runs()) == SHARDS, seconds=900)
        os.sync()
        started, peak = time.perf_counter(), 0
        for worker in workers:
            worker.resume()
        while not all(run.is_finished for run in runs()):
            for worker in workers:
                if worker.poll() is not None:
                    raise SystemExit("A worker has died")
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in (worker, *worker.children(recursive=True))))
            time.sleep(0.5)
        if not all(run.is_success for run in runs()):
            raise SystemExit("A run failed")
        return time.perf_counter() - started, peak


def on_workers(folders: list[object], day: pd.DataFrame, scratch: Path, cores: list[list[int]]) -> list[float]:
    """Time a first run and the next day's on a new cluster, with a worker for each entry of `cores`. Return both."""
    home, own = scratch / "home", write_market(scratch / "own", f"[cluster]\nshards = {SHARDS}")
    cli("cluster", *folders, "--data", own, "--home", home)
    with servers.postgres() as os.environ[POSTGRES_VARIABLE], servers.redis(home / "redis.log") as address:
        os.environ[REDIS_VARIABLE] = address
        with dg.DagsterInstance.from_config(str(home / "cluster")) as instance:
            first = evening(instance, home, cores)
            write_market(own, prices=day)
            seconds, peaks = zip(first, evening(instance, home, cores), strict=True)
    print(f"| {len(cores)} | {seconds[0]:.3g} | {seconds[1]:.3g} | {max(peaks) / 2**20:,.0f} |", flush=True)
    return list(seconds)


def table_hashes(home: Path) -> dict[str, tuple[int, int]]:
    """Return each result table's number of rows, and a hash of every bit of them, in any order."""
    with reading(Home(home)) as db:
        return {name: db.execute(f"SELECT count(*), sum(hash(t)) FROM {name} t").fetchall()[0] for name in TABLES}


@click.command()
@click.option("--indexes", default=400, help="Variants, beside the 14 built in.")
@click.option("--data", type=Path, default="../shared/data/us-market", help="If absent, a market is generated.")
@click.option("--share-cores", is_flag=True, help="Let every worker use both cores, as on one machine.")
def main(indexes: int, data: Path, share_cores: bool) -> None:
    """Time two shards on one worker and on two, and check that both give a single home's rows."""
    both = sorted(os.sched_getaffinity(0))[:2]
    cores = [both if share_cores else [core] for core in both]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        data = data.resolve() if data.is_dir() else write_generated(scratch / "generated", 1)
        folders, day = ["--data", data, "--data", write_variants(scratch / "variants", indexes)], one_more_day(data)
        print(f"\n{data.name}, with {indexes:,} more indexes, in {SHARDS} shards\n")
        print("| workers | first run, s | next day, s | peak of a worker, MB |\n| --- | --- | --- | --- |")
        one, two = (on_workers(folders, day, scratch / str(count), cores[:count]) for count in (1, 2))
        print(f"| two against one | {one[0] / two[0]:.2f}× | {one[1] / two[1]:.2f}× | |", flush=True)

        own = write_market(scratch / "single" / "own", prices=day)
        cli("run", *folders, "--data", own, "--home", scratch / "single" / "home")
        single, *sharded = (table_hashes(scratch / name / "home") for name in ("single", "1", "2"))
        if differ := [name for name in TABLES if any(each[name] != single[name] for each in sharded)]:
            raise SystemExit(f"These differ from a single home's: {', '.join(differ)}")
        print(f"\nBoth have exactly the {sum(rows for rows, _ in single.values()):,} rows of a single home.")


main()
