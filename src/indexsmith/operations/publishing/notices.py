"""The notices of a correction, a reopened review and a withdrawal."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from indexsmith import sql
from indexsmith.core.wording import counted
from indexsmith.files.writing import write_table
from indexsmith.operations.publishing.day_files import day_tables
from indexsmith.operations.record.causes import Cause
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table, records

_OURS = "run_id = $run_id AND index_id = $index_id"
_ROWS_IN_SUMMARY = 50
_NOT_ROWS = ("release", "reopened", "files_ahead")
"""The causes that are no change of input."""


def _write_correction(db: Connection, run_id: str, index_id: str, _: Sequence[dt.date], folder: Path) -> list[dt.date]:
    """Write the notice of an index's restated closes, with each corrected day's weights. Return those days."""
    ours = {"run_id": run_id, "index_id": index_id}
    closes = arrow_table(
        db,
        "SELECT index_id, variant, symbol, date, old_level, new_level, restated_at, basis, r.source "
        f"FROM restatements r LEFT JOIN levels USING (index_id, variant, date) WHERE {_OURS} ORDER BY date, variant",
        ours,
    )
    too_late = arrow_table(db, f"FROM out_of_time_corrections WHERE {_OURS} ORDER BY date", ours)
    tables = {"closes": [closes], "out_of_time": [too_late]}
    [index], dates = records(db, "FROM indexes WHERE index_id = ?", [index_id]), closes["date"].unique().to_pylist()
    days = [(index["parent_id"] or index_id, date) for date in dates]
    for name, rows, _counts in day_tables(db, days, ("start_of_day_weights", "end_of_day_weights"), same_day_open=True):
        tables.setdefault(name, []).append(rows)

    by_variant = f"""
        SELECT variant, count(*), min(date), max(date),
            arg_max((date, old_level, new_level), (abs(new_level - old_level), date))
        FROM restatements WHERE {_OURS} GROUP BY variant ORDER BY variant"""
    lines = [
        f"{variant}: {counted(count, 'close')} restated, {first} to {last}. "
        f"The largest: {day}, from {old:.6f} to {new:.6f}."
        for variant, count, first, last, (day, old, new) in db.execute(by_variant, ours).fetchall()
    ]
    lines += [
        f"Out of time: the points of {row['date']} now calculate as {row['calculated_points']:.6f}, but the published "
        f"{row['published_points']:.6f} stand."
        for row in too_late.to_pylist()
    ]
    joined = {name: pa.concat_tables(parts).combine_chunks() for name, parts in tables.items()}
    _write_notice(db, ours, "Correction to", lines, joined, folder)
    return dates


def _write_revision(
    db: Connection, run_id: str, index_id: str, dates: Sequence[dt.date], folder: Path
) -> list[dt.date]:
    """Write the notice of an index's reopened reviews, old beside new. Return the days that had announced them."""
    ours = {"run_id": run_id, "index_id": index_id}
    weights = arrow_table(db, sql.query("publish/revised_weights"), ours | {"dates": dates})
    lines = []
    for date in dates:
        rows = [row for row in weights.to_pylist() if row["effective_date"] == date]
        now_in = ", ".join(row["security_id"] for row in rows if not row["old_weight"])
        now_out = ", ".join(row["security_id"] for row in rows if not row["new_weight"])
        most = max((abs(row["new_weight"] - row["old_weight"]) for row in rows), default=0)
        lines.append(
            f"The review effective {date} was worked out again. Now in: {now_in or 'none'}. "
            f"Now out: {now_out or 'none'}. The largest change of weight is {most:.4%}."
        )
    _write_notice(db, ours, "Revision of", lines, {"weights": weights}, folder)
    announced = """
        SELECT DISTINCT date FROM pro_forma JOIN review_log USING (index_id, effective_date)
        WHERE index_id = ? AND effective_date IN ? AND date >= announcement_date"""
    return [day for (day,) in db.execute(announced, [index_id, dates]).fetchall()]


def _write_withdrawal(
    db: Connection, run_id: str, index_id: str, dates: Sequence[dt.date], folder: Path
) -> list[dt.date]:
    """Write the notice of an index's withdrawn closes, and return their days."""
    ours = {"run_id": run_id, "index_id": index_id}
    closes = arrow_table(
        db,
        "SELECT * EXCLUDE (added_in, replaced_in) FROM record.levels ANTI JOIN levels USING (index_id, variant, date) "
        "WHERE index_id = $index_id AND replaced_in = (SELECT number FROM runs WHERE run_id = $run_id) "
        "ORDER BY date, variant",
        ours,
    )
    variants = ", ".join(sorted(closes["variant"].unique().to_pylist()))
    line = (
        f"{counted(len(dates), 'day')} withdrawn, {dates[0]} to {dates[-1]} ({variants}). Those closes no longer stand."
    )
    _write_notice(db, ours, "Withdrawal from", [line], {"closes": closes}, folder)
    return list(dates)


WRITERS: dict[str, Callable[[Connection, str, str, Sequence[dt.date], Path], list[dt.date]]] = {
    "correction": _write_correction,
    "revision": _write_revision,
    "withdrawn": _write_withdrawal,
}


def _write_notice(
    db: Connection, ours: dict[str, str], title: str, what: list[str], tables: Mapping[str, pa.Table], folder: Path
) -> None:
    """Write a notice's folder: a summary with its causes and any approval, and a CSV file for each table."""
    [index] = records(db, "FROM indexes WHERE index_id = ?", [ours["index_id"]])
    [run] = records(db, "FROM runs WHERE run_id = ?", [ours["run_id"]])
    causes = arrow_table(db, f"SELECT * EXCLUDE (run_id, index_id) FROM restatement_causes WHERE {_OURS}", ours)
    named = [f"  {Cause(**row)}" for row in causes[:_ROWS_IN_SUMMARY].to_pylist()]
    if len(causes) > len(named):
        named.append(f"  and {len(causes) - len(named):,} more, which changed_input.csv lists")
    approval = [f"Approved by {run['approved_by']}: {run['reason']}"] if run["reason"] else []
    files = db.execute(sql.query("publish/changed_files"), {"run_id": ours["run_id"]}).fetchall()
    lines = [
        f"{title} {index['name']} ({index['index_id']})",
        f"Made at {run['published_at']:%Y-%m-%d %H:%M:%S} UTC by run {run['run_id']}, "
        f"indexsmith {run['product_version']}.",
        *approval,
        f"Basis: {index['basis']}. Data: {index['source']}. These levels are not official.",
        "",
        *what,
        "",
        "The cause, since this index was last published:",
        *(named or ["  no kept row has changed"]),
        "",
        "Input files since the run before:",
        *([f"  {change}: {file}" for file, change in files] or ["  none changed"]),
    ]
    folder.mkdir(parents=True)
    (folder / "summary.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    rows = causes.filter(pa.array([each not in _NOT_ROWS for each in causes["input_table"].to_pylist()], pa.bool_()))
    for name, table in {**tables, "changed_input": rows}.items():
        if len(table):
            write_table(table, folder / f"{name}.csv")
