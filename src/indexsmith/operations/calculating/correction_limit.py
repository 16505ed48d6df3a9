"""The Dividend Point's limit on corrections: levels that are too old are kept, and the total runs on from them."""

import datetime as dt

import numpy as np

from indexsmith.audits.output_audits import TOLERANCE
from indexsmith.core.arrays import Flags, Floats
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import registered

_DAYS = """
SELECT date, new.level AS calculated, old.level AS published, coalesce(restarts, false) AS restarts,
       new.basis, old.basis AS published_basis
FROM (FROM work.levels UNION ALL BY NAME FROM work.opening_levels) new
LEFT JOIN levels old USING (index_id, variant, date) LEFT JOIN work.level_moves USING (index_id, variant, date)
WHERE index_id = ? ORDER BY date
"""
_NOT_YET_LOGGED = """
INSERT INTO work.out_of_time_corrections
SELECT $index, date, points, calculated_points
FROM days LEFT JOIN (
    SELECT date, arg_max(calculated_points, logged_at) AS logged FROM out_of_time_corrections
        WHERE index_id = $index GROUP BY date
) USING (date)
WHERE out_of_time != 0 AND NOT coalesce(abs(logged - calculated_points) <= $tolerance * greatest(level, 1), false)
"""
_BASIS_OF_LAST_LEVEL = """
UPDATE work.indexes SET basis = last.basis,
    basis_note = basis_note || ' The total still includes points from before that, which are too old to correct.'
FROM (SELECT arg_max(basis, date) AS basis FROM days) last WHERE index_id = ? AND indexes.basis != last.basis
"""
_AMENDED = (("levels", "level"), ("levels", "basis"), ("opening_levels", "level"), ("level_moves", "out_of_time"))


def keep_old_points(db: Connection, index_id: str, correctable_from: dt.date) -> None:
    """Amend an index's working levels so that those too old to correct stay as published, and log the differences."""
    days = db.execute(_DAYS, [index_id]).df()
    calculated, published, restarts = (days[name].to_numpy() for name in ("calculated", "published", "restarts"))
    is_final = ~np.isnan(published) & (days["date"].to_numpy() < np.datetime64(correctable_from))
    if not is_final.any():
        return
    days["level"] = level = _continued_from_published(calculated, published, is_final, restarts)
    days["points"], days["calculated_points"] = _daily_points(level, restarts), _daily_points(calculated, restarts)
    difference = days["points"] - days["calculated_points"]
    days["out_of_time"] = difference.where(difference.abs() > TOLERANCE * np.maximum(level, 1), 0.0)
    # Points from a stand-in parent stay so, although the real holdings have since been supplied.
    amended = np.abs(level - calculated) > TOLERANCE * np.maximum(level, 1)
    days["basis"] = days["published_basis"].where(is_final).ffill().where(amended, days["basis"])
    with registered(db, days=days):
        for table, column in _AMENDED:
            db.execute(
                f"UPDATE work.{table} t SET {column} = d.{column} FROM days d "
                f"WHERE index_id = ? AND t.date = d.date AND t.{column} IS DISTINCT FROM d.{column}",
                [index_id],
            )
        db.execute(_BASIS_OF_LAST_LEVEL, [index_id])
        db.execute(_NOT_YET_LOGGED, {"index": index_id, "tolerance": TOLERANCE})


def _continued_from_published(calculated: Floats, published: Floats, is_final: Flags, restarts: Flags) -> Floats:
    """Return the published levels where they are final, and then the calculated ones, running on from the last."""
    level, last = np.where(is_final, published, calculated), np.flatnonzero(is_final)[-1]
    same_year = ~np.logical_or.accumulate(restarts[last + 1 :])
    level[last + 1 :] += same_year * (published[last] - calculated[last])
    return level


def _daily_points(running_total: Floats, restarts: Flags) -> Floats:
    """Return the points that each day added to a running total."""
    return np.where(restarts, running_total, np.diff(running_total, prepend=0))
