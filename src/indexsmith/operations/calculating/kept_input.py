"""The input as it was given, stored beside what earlier runs were given. Only what changed is written."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import tomlkit

from indexsmith.inputs.schema import TABLES
from indexsmith.market.market import Market
from indexsmith.operations import ledger
from indexsmith.operations.hashes import Timeline, hash_of, row_hashes
from indexsmith.operations.ledger import Entry
from indexsmith.operations.plan import Plan
from indexsmith.operations.record.versions import stage_changes
from indexsmith.warehouse.access import Connection, limit_memory
from indexsmith.warehouse.frames import registered, transaction

KEPT_TABLES = (*TABLES, "settings")
_PRICES_AS_GIVEN = """
SELECT date, coalesce(given_id, security_id) AS security_id, close, volume, note
FROM given LEFT JOIN (SELECT * REPLACE (date::DATE AS date) FROM remarks) USING (date, security_id)
"""


def stage_input(db: Connection, plan: Plan) -> None:
    """Write how each input table differs from its kept rows into the working tables, unless that is done already."""
    market, staged = plan.market, ledger.entries(db, ledger.INPUT, KEPT_TABLES)
    within = "false" if plan.clears_home else "true"
    limit_memory(db, market.close.size)
    with transaction(db):
        new = {}
        for name in KEPT_TABLES:
            given = _rows_to_keep(market, name)
            hashes, prices = row_hashes(name, given), None
            if name == "prices":
                prices = Timeline(plan.market_hashes.prices, (given["date"].to_numpy(), hashes))
            table_hash = hash_of(market.source, prices.total if prices else hashes)
            if name in staged and staged[name].hash == table_hash:
                continue
            if prices:
                new[name] = _stage_prices(db, plan, table_hash, prices)
            else:
                with registered(db, given=given):
                    stage_changes(db, name, "FROM given", within)
                new[name] = Entry(table_hash)
        ledger.record(db, ledger.INPUT, new)


def _rows_to_keep(market: Market, name: str) -> pd.DataFrame:
    """Return an input table, or the settings, as the rows to keep. For prices, it is only what the grid lacks."""
    if name == "prices":
        return market.inputs.prices.remarks
    if name != "settings":
        return market.inputs.given[name].drop(columns=["_file", "_row"])
    # How the files were written is not kept, since the kept rows are already read. Nor do shards change a result.
    settings = {key: value for key, value in market.settings.merged.items() if key not in ("input", "cluster")}
    return pd.DataFrame(
        {"toml": [tomlkit.dumps(settings | ({"synthetic": True} if market.settings.synthetic else {}))]}
    )


def _stage_prices(db: Connection, plan: Plan, table_hash: str, timeline: Timeline) -> Entry:
    """Write how the prices differ from the kept ones, from the last day known to be unchanged. Return the entry."""

    def hash_on(day: dt.date) -> str:
        """Return the hash of the prices up to a day."""
        return hash_of(plan.market.source, timeline.by(day))

    market, kept = plan.market, ledger.entries(db, ledger.INPUT, ["prices"], published=True).get("prices")
    since = kept.unchanged_to(market, hash_on) if kept else None
    within = "false" if plan.clears_home else f"date >= '{since or dt.date.min}'"
    with registered(db, given=_prices_from(market, since), remarks=market.inputs.prices.remarks):
        stage_changes(db, "prices", _PRICES_AS_GIVEN, within)
    return Entry(table_hash, ledger.checkpoints(market, hash_on), since)


def _prices_from(market: Market, since: dt.date | None) -> pa.Table:
    """Return the market's closes and volumes as rows, from a day on, or with none, all of them."""
    rows = slice(market.axes.row(since) if since else 0, None)
    traded = market.traded[rows]
    day, security = traded.nonzero()
    volume = np.zeros(len(day)) if market.volume is None else market.volume[rows][traded]
    columns = {
        "date": market.axes.days[rows][day],
        "security_id": pa.DictionaryArray.from_arrays(security.astype(np.int32), pa.array(market.ids, pa.string())),
        "close": market.close[rows][traded],
        "volume": pa.array(volume, mask=day + rows.start < market.inputs.prices.volume_from),
    }
    return pa.table(columns)
