"""This module reads yfinance's downloads of several tickers, whose header has two levels: field and ticker."""

import re
from collections.abc import Sequence
from dataclasses import replace

from indexsmith.files.headers import header_key, is_nameless
from indexsmith.files.raw_sheet import RawSheet, loader
from indexsmith.files.rows import cell_text
from indexsmith.files.values.placeholders import is_placeholder

_CLOSES = ("close", "adjclose")
_PAIR = re.compile(r"\('([^']*)', '([^']*)'\)")


def by_ticker(sheet: RawSheet) -> dict[str, RawSheet]:
    """Return a plain sheet for each ticker of a two-level header, or none if the header has one level."""
    levels = _header_levels(sheet)
    if levels is None:
        return {}
    fields, tickers, skipped = levels
    columns = sheet.load(range(len(fields)))
    date = _date_position(fields)
    if skipped < len(sheet.numbers) and header_key(cell_text(columns[date][skipped])) in ("date", "datetime"):
        skipped += 1  # The index's name has a row of its own.
    positions: dict[str, list[int]] = {}
    for position, ticker in enumerate(tickers):
        if position != date and ticker and header_key(fields[position]) != "price" and fields[position]:
            positions.setdefault(ticker, []).append(position)
    return {
        ticker: replace(
            sheet,
            header=["Date", *(fields[position] for position in own)],
            load=loader([columns[position].slice(skipped) for position in (date, *own)]),
            numbers=sheet.numbers[skipped:],
            above=[],
            findings=list(sheet.findings),
        )
        for ticker, own in positions.items()
    }


def _header_levels(sheet: RawSheet) -> tuple[list[str], list[str], int] | None:
    """Return each column's field and ticker, and how many rows below the header they take.

    It is None if the header has one level.
    """
    header = [cell.strip() for cell in sheet.header]
    pairs = [found.groups() if (found := _PAIR.fullmatch(cell)) else (cell, "") for cell in header]
    if any(second for _, second in pairs):  # Flattened, as in Parquet.
        if any(header_key(second) in _CLOSES for _, second in pairs):
            pairs = [(second, first) if second else (first, "") for first, second in pairs]
        return [field for field, _ in pairs], [ticker for _, ticker in pairs], 0
    if not any(header_key(cell) in _CLOSES for cell in header):
        return None
    if sheet.above and len(sheet.above[-1]) == len(header) and "date" not in map(header_key, header):
        tickers = _fill_merged_cells(sheet.above[-1])
        if _names_tickers(tickers, header):
            return header, tickers, 0
    if len(sheet.numbers):
        tickers = [cell_text(cells[0]).strip() for cells in sheet.load(range(len(header)))]
        if _names_tickers(tickers, header):
            return _fill_merged_cells(header), tickers, 1
    return None


def _fill_merged_cells(cells: Sequence[str]) -> list[str]:
    """Return a row with each empty cell filled from its left, as a spreadsheet fills only the first of merged cells."""
    spread: list[str] = []
    for cell in cells:
        spread.append(cell.strip() or (spread[-1] if spread else ""))
    return spread


def _names_tickers(row: Sequence[str], fields: Sequence[str]) -> bool:
    """Return whether a row beside the fields is the header's level of tickers."""
    corner = row[_date_position(fields)]
    under_closes = [cell for cell, field in zip(row, fields, strict=True) if header_key(field) in _CLOSES]
    return (is_nameless(corner) or header_key(corner) in ("ticker", "symbols", "date")) and all(
        re.search("[A-Za-z]", cell) and (cell.isupper() or not is_placeholder(cell)) for cell in under_closes
    )


def _date_position(fields: Sequence[str]) -> int:
    """Return the position of the date column, which is the first unless another is called Date."""
    return next((position for position, field in enumerate(fields) if header_key(field) == "date"), 0)
