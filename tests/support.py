"""Small markets to test with, and the ways in which a user reaches the product."""

import datetime as dt
import os
import socket
import subprocess
import sys
import time
from inspect import cleandoc
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith.analysis.exporting import export_tables
from indexsmith.core.trading_days import TradingCalendar
from indexsmith.sources.synthetic import synthetic_tables
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from tests.in_process import invoke

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
BIN = Path(sys.executable).parent
BUILT_IN = [
    *("NQFFLUSM", "NQFFUSM", "NQFFUSHY", "NQFFUSG", "NQFFUSV", "NQFFUSLV", "NQFFUSQ"),
    *("NQDOG", "DWAMLV", "DWAMY", "DWAMV", "NQ7HANDL", "NQVDIV", "NQVDIVDVP"),
]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real test data is not at ../shared")


def cli(*args, status=0, **options):
    """Run the command in this process, and check its exit status and that it shows no traceback.

    `run` takes its steps without Dagster, unless `dagster=True`. The other options are `env`, `cwd` and `input`.
    """
    return _checked(invoke(list(map(str, args)), **options), status)


def cli_process(*args, status=0, env=None, **options):
    """Run and check the installed command as `cli` does, but as a process. The options are `subprocess.run`'s."""
    done = subprocess.run(command(*args), capture_output=True, text=True, env=os.environ | (env or {}), **options)
    return _checked(done, status)


def command(*args):
    """Return the installed command's words, for a test that talks to it while it runs."""
    return [str(BIN / "indexsmith"), *map(str, args)]


def _checked(done, status):
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def write_market(folder, settings="", **tables):
    """Each table is CSV text or a DataFrame."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        if isinstance(table, str):
            (folder / f"{name}.csv").write_text(cleandoc(table) + "\n", encoding="utf-8")
        else:
            table.to_parquet(folder / f"{name}.parquet", index=False)
    if settings:
        (folder / "indexsmith.toml").write_text(cleandoc(settings) + "\n", encoding="utf-8")
    return folder


def trading_days(first, last):
    days = TradingCalendar(int(first[:4]), int(last[:4])).days
    return pd.DatetimeIndex(days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))])


def prices(first="2025-03-03", volume=None, **closes):
    """Each security's closes on the trading days from `first`. None is a day without a price."""
    days = trading_days(first, f"{int(first[:4]) + 8}-12-31")
    rows = [
        (days[n], name, close) for name, each in closes.items() for n, close in enumerate(each) if close is not None
    ]
    table = pd.DataFrame(rows, columns=["date", "security_id", "close"]).astype({"close": float})
    return table if volume is None else table.assign(volume=volume)


def actions(*rows):
    """Each row is (security, date, type) and then, optionally, a dict of its other fields."""
    return pd.DataFrame(
        [{"security_id": who, "ex_date": when, "type": what, **dict(*rest)} for who, when, what, *rest in rows]
    )


def holdings(index_id="T", date="2025-03-03", column="index_shares", **amounts):
    table = pd.DataFrame({"security_id": amounts.keys(), column: amounts.values()})
    return table.assign(index_id=index_id, effective_date=date)


def two_stocks(folder, a, b=None, *events, **tables):
    """Index T holds 10 shares each of A and B from 2025-03-03, with 30% withheld."""
    tables = {
        "prices": prices(A=a, B=b or [100] * len(a)),
        "holdings": holdings(A=10, B=10),
        "withholding_rates": "country,rate\nUS,0.3",
        **({"corporate_actions": actions(*events)} if events else {}),
        **tables,
    }
    return write_market(folder, **tables)


def small_market(**changes):
    """The built-in market's tables, cut down to what still runs every index."""
    span = {"first_date": dt.date(2016, 1, 4), "last_date": dt.date(2024, 6, 28)}
    return synthetic_tables(**{"companies": 110, "large_caps": 100, "large_and_mid_caps": 110, **span, **changes})


def calculated(folder, index="T", as_of=None):
    return indexsmith.calculate(indexsmith.load(folder, as_of=as_of), index)


def levels_of(result, variant="price"):
    return result.levels[result.levels["variant"] == variant]["level"].tolist()


def query(home, text, *parameters):
    with duckdb.connect(Path(home) / "warehouse.duckdb", read_only=True) as db:
        return db.execute(text, list(parameters)).df()


def contract_tables(home):
    """Everything that the contract's tables hold, in a fixed order."""
    names = ("levels", "divisors", "review_weights", "constituents", "restatements")
    return {name: query(home, f"FROM {name} ORDER BY ALL") for name in names}


def exported(home, out):
    """Return a hash of what `export` gives, without the times and ids that differ from run to run."""
    with reading(Home(home)) as db:
        paths = export_tables(
            db, out, "parquet", (), ("levels", "divisors", "review_weights", "constituents", "restatements")
        )
    tables = [pd.read_parquet(path).drop(columns=["restated_at", "run_id"], errors="ignore") for path in paths]
    return tuple(int(pd.util.hash_pandas_object(table).sum()) for table in tables)


def assert_same_tables(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name, table in ours.items():
        pd.testing.assert_frame_equal(table, theirs[name], rtol=1e-12, atol=0, obj=name)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, seconds=240):
    """Waits for something that another process does. The bound only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.25)
    return result
