"""These checks look at what indexes are told to hold or to drop: supplied baskets, removals and exclusions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records
from indexsmith.audits.checks.ids import IdMatcher
from indexsmith.core.errors import SETTINGS_FILE, suggestion
from indexsmith.core.findings import Finding
from indexsmith.market.actions import ENDINGS
from indexsmith.market.market import NEVER
from indexsmith.methodologies.basket import PlainBasket


def _holdings_on_axes(evidence: Evidence) -> pd.DataFrame:
    """Return the `holdings` table with the `row` on which each basket takes effect, and each security's `column`."""
    table, axes = evidence.tables["holdings"], evidence.axes
    rows = np.maximum(axes.rows_on_or_after(table["effective_date"].to_numpy()), 1)
    return table.assign(row=rows, column=axes.columns(table["security_id"]))


def weight_sums(evidence: Evidence) -> Iterator[Finding]:
    """Find supplied baskets whose weights do not sum to 1 or 100, or mix fractions and percentages."""
    table, tolerance = evidence.tables["holdings"], evidence.limits.weight_sum
    table = table[table["weight"] > 0]
    weights = table["weight"]
    baskets = table.assign(as_percent=weights.where(weights >= 1, 100 * weights)).groupby(
        ["index_id", "effective_date"]
    )
    sums = baskets.agg(
        total=("weight", "sum"), least=("weight", "min"), most=("weight", "max"), as_percent=("as_percent", "sum"),
        _file=("_file", "first"), _row=("_row", "min"),
    )  # fmt: skip
    off = np.minimum(abs(sums["total"] - 1), abs(sums["total"] / 100 - 1))
    off_if_mixed = abs(sums["as_percent"] / 100 - 1)
    mixed = (sums["most"] > 1) & (off_if_mixed <= tolerance) & (off > 0.01) & (off_if_mixed < off / 10)
    odd = (sums["least"] < 1) & ((off > tolerance + 1e-9) | mixed)
    for row in records(sums.assign(off=off, mixed=mixed)[odd].reset_index()):
        cause = "Fractions and percentages look mixed: write all one way" if row["mixed"] else ""
        message = (
            f"{evidence.place(row)}: the weights of this basket sum to {row['total']:.6g}, not 1 or 100, "
            "and are scaled. " + (cause or "Look for a row that is missing or mistyped")
        )
        date = row["effective_date"].date()
        first = evidence.day(max(evidence.axes.rows_on_or_after(np.array([date], "M8[D]"))[0], 1))
        yield Finding("weight_sum", message, None, date, row["index_id"], size=min(row["off"], 1), level_date=first)


def unholdable_constituents(evidence: Evidence) -> Iterator[Finding]:
    """Find an id with no price in the basket of the next open, and a security that has gone in any basket."""
    market, axes, listed = evidence.market, evidence.axes, _holdings_on_axes(evidence)
    first_trade = market.first_trade[listed["column"].to_numpy()]
    for row in records(listed[(listed["row"] == axes.next_open) & (first_trade > axes.last)]):
        meant = IdMatcher(market.inputs.prices.priced_ids).nearest(row["security_id"])
        advice = f"Did you mean {meant}?" if meant else "Add its price, or correct the id"
        message = (
            f"{evidence.place(row)}: it has no close yet, so the basket of {row['index_id']} for the next open cannot "
            f"be used, and the old one stands. {advice}"
        )
        yield Finding(
            "unpriced_constituent", message, row["security_id"], row["effective_date"].date(), row["index_id"]
        )

    exits = evidence.exits
    for_good = exits[exits["type"].isin(ENDINGS) | exits["index_id"].isna()]
    for_good = for_good[evidence.last_trade[for_good["column"]] <= for_good["row"] + evidence.limits.stale_days]
    held = listed[listed["weight"].fillna(listed["index_shares"]) > 0]
    both = held.merge(for_good.drop_duplicates("column"), on="column", suffixes=("", " exit"))
    still_trades = evidence.last_trade[both["column"]] >= np.minimum(both["row"], axes.last)
    for row in records(both[(both["row"] > both["row exit"]) & ~((both["type"] == "removal") & still_trades)]):
        action = evidence.place({"_file": row["_file exit"], "_row": row["_row exit"]})
        message = (
            f"{evidence.place(row)}: this basket lists it after its {row['type']} of {row['ex_date'].date()} "
            f"({action}), so it is held at its last price. Take it out of the basket, or correct the action"
        )
        place = row["security_id"], row["effective_date"].date(), row["index_id"]
        yield Finding("gone_constituent", message, *place, size=1.0, until=max(market.last_date, place[1]))


def unpriced_listings(evidence: Evidence) -> Iterator[Finding]:
    """Find an id that the settings list in an index, and that has no prices.

    It is refused if no table has it. A mention outside `prices` must not silence that.
    """
    for index in evidence.indexes.values():
        listed = {
            each for rules in index.versions() if isinstance(rules, PlainBasket) for each in rules.securities or ()
        }
        for each in sorted(listed - evidence.market.inputs.prices.priced_ids):
            if evidence.axes.columns([each])[0] >= 0:
                message = (
                    f"{SETTINGS_FILE} lists it in {index.index_id}, but it has no prices, so it is left out. "
                    "Add them, or correct the id"
                )
                yield Finding("unpriced_constituent", message, each, index_id=index.index_id)


def idle_removals(evidence: Evidence) -> Iterator[Finding]:
    """Find removals that do nothing, because their index does not exist or holds no securities itself."""
    actions = evidence.tables["corporate_actions"]
    for row in records(actions[actions["index_id"].notna()]):
        index = evidence.indexes.get(row["index_id"])
        if index is None:
            kind, why = "unknown_index", f"there is no index {row['index_id']!r}"
            advice = suggestion(row["index_id"], evidence.indexes)
            advice = advice if advice.endswith("?") else "Correct index_id"
        elif not index.holds_securities:
            kind, why = "idle_removal", f"{index.index_id} holds nothing itself"
            advice = f"Limit it to {' or '.join(index.parent_ids())}"
        else:
            continue
        message = f"{evidence.place(row)}: {why}, so this removal does nothing. {advice}"
        yield Finding(kind, message, row["security_id"], row["ex_date"].date(), size=0.1)


def excluded_constituents(evidence: Evidence) -> Iterator[Finding]:
    """Find securities that an index holds under an exclusion.

    An exclusion only screens reviews. Without a removal the security stays, which is often an oversight.
    """
    axes, spells = evidence.axes, evidence.tables["exclusions"]
    if spells.empty:
        return
    security = axes.columns(spells["security_id"])
    first = axes.rows_on_or_after(spells["start_date"].to_numpy())
    ends = spells["end_date"].fillna(pd.Timestamp(evidence.market.last_date)).to_numpy()
    last = np.minimum(axes.rows_on_or_before(ends), axes.last)
    placed = pd.DataFrame({"column": security, "first": first, "last": np.where(last == axes.last, NEVER, last + 1)})
    exits = placed.reset_index().merge(evidence.exits[["column", "row", "index_id"]])
    exits = exits[exits["row"].between(exits["first"], exits["last"])]
    spell, limited_to, rows = exits["index"].to_numpy(), exits["index_id"].fillna("").to_numpy(), records(spells)
    for index_id, history in evidence.histories.items():
        pending = np.ones(len(spells), bool)
        pending[spell[(limited_to == "") | (limited_to == index_id)]] = False
        for holding in history.holdings:
            since = np.maximum(first, holding.start)
            during = pending & (since <= last) & (since < holding.stop) & np.isin(security, holding.securities)
            for at in np.flatnonzero(during):
                if holding.shares_of(security[at], since[at]):
                    pending[at] = False
                    message = (
                        f"{evidence.place(rows[at])}: it stays in {index_id} while under an exclusion "
                        f"({rows[at]['reason'] or 'no reason given'}). To take it out, add a removal"
                    )
                    place = rows[at]["security_id"], axes.date(since[at]), index_id
                    yield Finding("excluded_constituent", message, *place, size=0.1)
