"""A day's move, split into parts that add up to it, and the cause of the divisor's change."""

import datetime as dt
from collections.abc import Iterator

from indexsmith import sql
from indexsmith.analysis.explanations.lookups import Row, actions_applied_on, choice_of_parent
from indexsmith.analysis.explanations.restated import restatements_of
from indexsmith.core.errors import InputError
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import records, single_value

_ROUNDING = 1e-11
"""A divisor that moves by less than this share of itself has not changed."""


def explain_day(db: Connection, index: Row, date: dt.date) -> Row:
    """Return what moved each variant of an index on a day, with its divisor, actions and any restatements."""
    index_id = index["index_id"]
    variants = records(db, sql.query("explain/variants"), {"index": index_id, "date": date})
    if not variants:
        nearest = single_value(
            db, "SELECT arg_min(date, (abs(date - $2), date)) FROM levels WHERE index_id = $1", [index_id, date]
        )
        advice = f"The nearest day that has one is {nearest}" if nearest else "Its first review has yet to take effect"
        raise InputError(f"{index_id} has no level on {date}. {advice}")
    positions = _positions(db, _holding_index_id(db, index), date)
    return {
        "backtest": variants[0]["backtest"],
        "variants": [_variant_move(variant, [each for each in positions if each["held"]]) for variant in variants],
        "restatements": restatements_of(db, index_id, date),
        "divisor": _divisor(db, index_id, date),
        "actions": actions_applied_on(db, index_id, date),
        "partial_until": index["partial_until"] if date <= (index["partial_until"] or dt.date.min) else None,
        "choice": choice_of_parent(db, index_id, date),
    }


def _holding_index_id(db: Connection, index: Row) -> str:
    """Return the id of the index whose holdings explain this one's move.

    For a Dividend Point index that is its parent, if the two were published together. Otherwise it is its own.
    """
    same_run = "SELECT index_id FROM indexes WHERE index_id = ? AND run_id = ?"
    return single_value(db, same_run, [index["parent_id"], index["run_id"]]) or index["index_id"]


def _positions(db: Connection, index_id: str, date: dt.date) -> list[Row]:
    """Return the value and the dividends of each security that an index held on a day or at the close before."""
    previous = single_value(db, "SELECT max(date) FROM level_moves WHERE index_id = ? AND date < ?", [index_id, date])
    return records(db, sql.query("explain/positions"), {"index": index_id, "date": date, "previous": previous})


def _variant_move(variant: Row, positions: list[Row]) -> Row:
    """Return one variant's change on a day, with the points that each security and cost contributed, largest first."""
    change = None if variant["previous_level"] is None else variant["level"] - variant["previous_level"]
    parts: list[Row] = [
        {"kind": kind, **{name: held and held[name] for name in ("security_id", "ticker", "name")}, "points": points}
        for kind, held, points in (() if change is None else _contributions(variant, positions, change))
        if points or kind == "price"
    ]
    shown = {name: variant[name] for name in ("variant", "symbol", "basis", "previous_level", "level")}
    return shown | {"change": change, "contributions": sorted(parts, key=lambda part: -abs(part["points"]))}


def _contributions(variant: Row, positions: list[Row], change: float) -> Iterator[tuple[str, Row | None, float]]:
    """Yield the kind, the position and the points of each part of a variant's change. The parts add up to it."""
    name, per_dollar = variant["variant"], variant["points_per_dollar"]
    for held in positions:
        if name != "dividend_points":
            yield "price", held, per_dollar * (held["closing_value"] - held["opening_value"])
        if not name.endswith("price"):
            yield "dividend", held, per_dollar * held["dividend"]
        if name == "net":
            yield "withholding", held, per_dollar * (held["net_dividend"] - held["dividend"] - held["withheld"])
    reset = -variant["previous_level"] if variant["restarts"] else 0.0
    yield "financing", None, -variant["financing"]
    yield "reset", None, reset
    yield "out_of_time", None, variant["out_of_time"]
    if name == "dividend_points" and not positions:
        yield "dividend", None, change - reset - variant["out_of_time"]


def _divisor(db: Connection, index_id: str, date: dt.date) -> Row | None:
    """Return an index's divisor on a day, with the date and the causes of its latest change. None if it has none."""
    history = """
        SELECT date, divisor, lag(divisor) OVER (ORDER BY date) AS previous FROM divisors
            WHERE index_id = ? AND date <= ?
        QUALIFY previous IS NULL OR abs(divisor / previous - 1) > ? ORDER BY date DESC LIMIT 1"""
    for latest in records(db, history, [index_id, date, _ROUNDING]):
        divisor = single_value(
            db, "SELECT arg_max(divisor, date) FROM divisors WHERE index_id = ? AND date <= ?", [index_id, date]
        )
        causes = (
            list(_divisor_causes(db, index_id, latest))
            if latest["previous"]
            else [{"cause": "start", "security_id": None, "change": None}]
        )
        return {"divisor": divisor, "set_on": latest["date"], "previous": latest["previous"], "causes": causes}
    return None


def _divisor_causes(db: Connection, index_id: str, change: Row) -> Iterator[Row]:
    """Yield the causes of a change of divisor: a new basket, or else each security whose actions moved it."""
    day = change["date"]
    review = "SELECT kind FROM review_log WHERE index_id = ? AND effective_date = ? AND status != 'infeasible'"
    if kind := single_value(db, review, [index_id, day]):
        cause = "supplied_basket" if kind == "supplied" else "review"
        yield {"cause": cause, "security_id": None, "change": change["divisor"] - change["previous"]}
        return
    positions, actions = _positions(db, index_id, day), actions_applied_on(db, index_id, day)
    total = sum(each["previous_value"] for each in positions)
    for each in positions:
        if total and abs(share := (each["opening_value"] - each["previous_value"]) / total) > _ROUNDING / 100:
            kinds = [
                one["type"]
                for one in actions
                if one["security_id"] == each["security_id"] and one["type"] != "dividend"
            ]
            who = {name: each[name] for name in ("security_id", "ticker")}
            yield {"cause": ", ".join(kinds), **who, "change": share * change["previous"]}
