"""The data that a page hands to static/charts.js."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from indexsmith.analysis.report.dividend_years import DividendYear
from indexsmith.analysis.report.filters import variant_name
from indexsmith.analysis.report.performance import Closes, months_before
from indexsmith.analysis.report.variants import PublishedVariant

_EPOCH = dt.date(1970, 1, 1)
_DIVIDEND_YEARS_SHOWN = 5
_SPARKLINE_WIDTH, _SPARKLINE_HEIGHT = 100, 24

Chart = dict[str, Any]


@dataclass(frozen=True)
class Line:
    """One line of a chart."""

    label: str
    dates: Sequence[dt.date]
    values: Sequence[float]
    shown: bool = True
    """Whether it is drawn to start with."""


def chart(lines: Sequence[Line], backtest_until: dt.date | None = None) -> Chart:
    """Return a chart's data, with all its lines on one axis of days. A line is carried over days that it lacks."""
    dates = sorted({day for line in lines for day in line.dates})
    return {
        "days": [(day - _EPOCH).days for day in dates],
        "lines": [
            {"label": line.label, "shown": line.shown, "values": list(_values_on(dates, line))} for line in lines
        ],
        "backtestUntil": backtest_until and (backtest_until - _EPOCH).days,
    }


def level_chart(variants: Sequence[PublishedVariant], with_drawdowns: bool) -> Chart:
    """Return the data for a chart of these variants' levels, and if asked, of their drawdowns."""
    lines = [Line(variant_name(each.name), each.closes.dates, each.closes.levels) for each in variants]
    levels = chart(lines, variants[0].closes.backtest_until)
    if with_drawdowns:
        depths = [Line(each.name, each.closes.dates, [100 * d for d in each.closes.drawdowns()]) for each in variants]
        levels["drawdowns"] = [line["values"] for line in chart(depths)["lines"]]
    return levels


def build_up_chart(years: Sequence[DividendYear]) -> Chart:
    """Return the data for a chart of how the points built up in each dividend year, with the years overlaid."""
    return chart(
        [
            Line(str(each.year), each.common_dates, each.points, n < _DIVIDEND_YEARS_SHOWN)
            for n, each in enumerate(years)
        ]
    )


def sparkline(closes: Closes) -> str:
    """Return the last 12 months of closes, as the points of an SVG polyline."""
    values = closes.levels[bisect_left(closes.dates, months_before(closes.dates[-1], 12)) :]
    low, spread = min(values), max(values) - min(values)
    heights = [(value - low) / spread if spread else 0.5 for value in values]
    step = _SPARKLINE_WIDTH / max(len(values) - 1, 1)
    return " ".join(f"{n * step:.1f},{(1 - height) * _SPARKLINE_HEIGHT:.1f}" for n, height in enumerate(heights))


def _values_on(dates: Sequence[dt.date], line: Line) -> Iterable[float | None]:
    """Yield a line's latest value on each of these days, or None before its first day and after its last."""
    by_date, last = dict(zip(line.dates, line.values, strict=True)), None
    for day in dates:
        last = by_date.get(day, last)
        # Enough digits to rebase a line without a visible error, and no more, to keep the page small.
        yield None if last is None or day > line.dates[-1] else round(last, 5)
