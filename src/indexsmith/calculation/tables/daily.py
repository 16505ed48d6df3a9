"""The tables with one row for each day."""

import numpy as np

from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables.shared_columns import basis_column, concatenated, index_table
from indexsmith.core.arrays import Coded, Columns, repeated


def levels(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `levels` table from a row on: each variant's level at each close."""
    index, history, axes = calculation.index, calculation.history, calculation.market.axes
    first = axes.next_open if history.flows is None else history.flows.first - 1
    dates = axes.days[max(first, from_row) : -1]
    if index.every_weekday and len(dates):
        every_day = np.arange(
            dates[0], np.datetime64(max([axes.date(axes.last), *calculation.market.holidays_after])) + 1
        )
        dates = np.union1d(dates, every_day[np.is_busday(every_day)])
    rows, names = axes.rows_on_or_before(dates), list(history.variants)
    variant = np.repeat(np.arange(len(names)), len(rows))
    columns: Columns = {
        "variant": Coded(variant, np.array(names, object)),
        "symbol": Coded(variant, np.array([index.symbol(name) for name in names], object)),
        "date": np.tile(dates, len(names)),
        "level": np.concatenate([np.empty(0), *(each.levels[rows - first] for each in history.variants.values())]),
        "basis": basis_column(calculation, rows, names),
        "source": repeated(calculation.market.source, len(variant)),
        "backtest": np.tile(rows < history.backtest_until, len(names)),
    }
    return index_table(calculation, columns)


def divisors(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `divisors` table from a row on. A day on which nothing of value is held has no row."""
    history, axes = calculation.history, calculation.market.axes
    values = np.empty(0) if history.divisors is None else history.divisors[:-1]
    rows = np.arange(axes.next_open - len(values), axes.next_open)
    known = ~np.isnan(values) & (rows >= from_row)
    return index_table(calculation, {"date": axes.days[rows[known]], "divisor": values[known]}, rows[known])


def level_moves(calculation: Calculation, from_row: int = 0) -> Columns:
    """Return the `level_moves` table: each variant's points per dollar and financing, by day up to the next open."""
    days, parts = calculation.market.axes.days, []
    for name, variant in calculation.history.variants.items():
        count = min(len(variant.points_per_dollar), len(days) - from_row)
        parts.append(
            {
                "variant": np.full(count, name, object),
                "date": days[-count:],
                "points_per_dollar": variant.points_per_dollar[-count:],
                "financing": np.zeros(count) if variant.financing is None else variant.financing[-count:],
                "restarts": np.zeros(count, bool) if variant.restarts is None else variant.restarts[-count:],
            }
        )
    kinds = {"variant": object, "date": "M8[D]", "points_per_dollar": float, "financing": float, "restarts": bool}
    return index_table(calculation, concatenated(parts, kinds))


def opening_levels(calculation: Calculation) -> Columns:
    """Return each variant's level and the divisor at the next open, with that day's actions and review applied."""
    index, history, axes = calculation.index, calculation.history, calculation.market.axes
    count = len(history.variants)
    columns: Columns = {
        "variant": np.array(list(history.variants), object),
        "symbol": np.array([index.symbol(name) for name in history.variants], object),
        "date": np.full(count, axes.days[-1]),
        "level": np.array([variant.levels[-1] for variant in history.variants.values()]),
        "divisor": np.full(count, np.nan if history.divisors is None else history.divisors[-1]),
        "disseminated_from": np.full(count, index.disseminated_from.isoformat(), object),
    }
    return index_table(calculation, columns)
