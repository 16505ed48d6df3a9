"""Summaries as Dagster's metadata. Users' text goes only into tables and plain text, never into Markdown."""

import base64
import datetime as dt
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import dagster as dg
import numpy as np

from indexsmith.operations.summaries import Row
from indexsmith.operations.summaries.levels import HeadlineCloses

Metadata = dict[str, Any]

_POINTS, _WIDTH, _HEIGHT, _MARGIN = 120, 560, 44, 150


def table(name: str, rows: Sequence[Row]) -> Metadata:
    """Return metadata that shows these rows as a table, or nothing if there are none."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    records = [dg.TableRecord({column: _cell(row.get(column)) for column in columns}) for row in rows]
    schema = dg.TableSchema([dg.TableColumn(column) for column in columns])
    return {name: dg.MetadataValue.table(records, schema)} if rows else {}


def paragraphs(rows: Sequence[Row], *keys: str) -> Metadata:
    """Return metadata with a text entry for each row, named by its keys. Dagster's tables are too narrow for lists."""
    return {
        " ".join(str(row[key]) for key in keys): " ".join(
            f"{name.capitalize()}: {value}." for name, value in row.items() if name not in keys and value is not None
        )
        for row in rows
    }


def chart(closes: Mapping[str, HeadlineCloses]) -> Metadata:
    """Return metadata with a chart of the last year of each index, one line under another."""
    lines = [(name, each.days[-253:], each.levels[-253:]) for name, each in closes.items() if len(each.levels) > 1]
    if not lines:
        return {}
    drawn = "".join(f'<g transform="translate(0 {n * _HEIGHT})">{_line_svg(*each)}</g>' for n, each in enumerate(lines))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{len(lines) * _HEIGHT}" '
        f'font-family="sans-serif" font-size="11" fill="#777">{drawn}</svg>'
    )
    image = f"![The last year's closes](data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()})"
    return {"chart": dg.MetadataValue.md(image)}


def _line_svg(name: str, days: np.ndarray, levels: np.ndarray) -> str:
    """Return the SVG of one index's line, with its name, dates, high and low."""
    low, high = levels.min(), levels.max()
    picked = levels[np.linspace(0, len(levels) - 1, min(len(levels), _POINTS)).round().astype(int)]
    across = np.linspace(_MARGIN, _WIDTH - 100, len(picked))
    down = _HEIGHT - 6 - (picked - low) / ((high - low) or 1) * (_HEIGHT - 12)
    points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(across, down, strict=True))
    return (
        f'<text y="19" font-weight="bold">{escape(name[:20])}</text><text y="33">{days[0]} to {days[-1]}</text>'
        f'<polyline points="{points}" fill="none" stroke="#4f43dd" stroke-width="1.3"/>'
        f'<text x="{_WIDTH - 92}" y="19">high {high:,.2f}</text><text x="{_WIDTH - 92}" y="33">low {low:,.2f}</text>'
    )


def _cell(value: Any) -> str | int | float | bool:
    """Return a value in a type that a Dagster table accepts."""
    return "" if value is None else str(value) if isinstance(value, dt.date) else value
