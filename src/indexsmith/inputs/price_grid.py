"""This module puts rows of prices on the day × security grid, without ever making a frame of them.

1. Take out of each folder what a later one deletes.
2. Find the days and the securities, and test them against the limits.
3. Write each folder's rows into the grid, the later over the earlier. Fewer cells filled than rows means a repeat.
   A row without a volume leaves the earlier one in place.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.errors import Problem
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.core.trading_days import TradingCalendar, last_close, today
from indexsmith.files.columns import NOTE
from indexsmith.files.rows import Rows, no_rows
from indexsmith.files.size_limits import MAX_GRID_CELLS, MAX_SECURITIES
from indexsmith.inputs.merging import Layers, Report, has_key, unmatched_deletions, without_empty_cells, without_repeats
from indexsmith.inputs.model import PriceGrid
from indexsmith.inputs.origins import Cells, Origins
from indexsmith.inputs.price_dates import (
    closed_day_findings,
    day_number,
    day_numbers,
    priced_days,
    run_length_encode,
    stray_dates,
    to_date,
    unfinished_day,
)
from indexsmith.inputs.schema import GIVEN
from indexsmith.inputs.set_aside import set_aside_clashes
from indexsmith.inputs.symbols import AS_GIVEN, with_given_ids

_PRICES = with_given_ids(GIVEN["prices"])
_BATCH = 2**17
_MOST_GAPS = 1000


def build_grid(
    layers: Layers,
    other_ids: Callable[[dt.date], set[str]],
    closures: tuple[dt.date, ...],
    as_of: dt.date | None,
    report: Report,
) -> PriceGrid | None:
    """Return the grid of all the folders' prices, or None if a problem in `report` leaves none to build.

    `other_ids` is given the last price date, and returns the securities to include even without prices.
    """
    supplied = [rows for layer in layers for rows in layer]
    layers = _after_deletions(layers, report)
    files = [rows for layer in layers for rows in layer]
    priced = priced_days(files)
    if not len(priced):
        if not report.problems:
            report.problems.append(Problem("has no prices: it needs at least one row with a close", supplied[0].file))
        return None
    if problems := stray_dates(files, priced):
        report.problems += problems
        return None

    calendar = TradingCalendar.around(to_date(priced[0]).year, to_date(priced[-1]).year, closures)
    sessions = calendar.days.astype(np.int64)
    wanted = priced if as_of is None else priced[priced <= day_number(as_of)]
    if day_number(today()) in wanted and day_number(today()) in sessions and last_close() < today():
        report.findings.append(unfinished_day(files))
        as_of, wanted = last_close(), wanted[:-1]
    is_open = np.isin(wanted, sessions)
    report.findings += closed_day_findings(files, wanted[~is_open])
    if not is_open.any():
        until = f" up to {as_of}: the first is dated {to_date(priced[0])}" if as_of else ""
        report.problems.append(Problem(f"has no prices on a trading day{until}", supplied[0].file))
        return None
    first, last = sessions.searchsorted(wanted[is_open][[0, -1]])
    days = calendar.days[first : last + 2]

    priced_ids = frozenset().union(*map(_security_ids, files))
    ids = other_ids(days[-2].item()) | priced_ids
    if len(ids) > MAX_SECURITIES or len(ids) * len(days) > MAX_GRID_CELLS:
        limit = f"the limits are {MAX_SECURITIES:,} securities and {MAX_GRID_CELLS:,} securities × days"
        message = f"{len(ids):,} securities over {len(days) - 1:,} trading days: {limit}. Supply fewer of either"
        report.problems.append(Problem(message, supplied[0].file))
        return None
    grid = _Grid(sessions[first : last + 1], sorted(ids))
    report.findings += _similar_ids(files, priced_ids)
    close, volume = grid.fill(layers, report)
    report.findings += grid.gap_findings(files, close)
    volume_from = grid.first_with_volume // len(ids)
    return PriceGrid(
        calendar,
        days,
        grid.ids.to_numpy(),
        close,
        volume,
        volume_from,
        priced_ids,
        grid.origins,
        grid.remarks(files, close),
    )


def _after_deletions(layers: Layers, report: Report) -> Layers:
    """Return each folder's prices without those that a later folder deletes.

    A later folder's blank close takes the earlier one out too, so that it cannot set the range of days.
    """
    kept: list[list[Rows]] = []
    for layer in layers:
        layer = without_empty_cells(layer) if any(kept) else layer
        for rows in layer:
            deleted = rows.deleted()
            if not (deleted.any() or (any(kept) and rows.blank("close").any())):
                continue
            keys = rows.where(deleted | rows.blank("close")).frame(_PRICES, (*_PRICES.keys, "deleted"))
            matched = np.zeros(len(keys), bool)
            for earlier in kept:
                for position, each in enumerate(earlier):
                    if _on_days_of(each, keys).any():
                        earlier[position], removed = _without_keys(each, keys)
                        matched |= has_key(keys, removed, _PRICES.keys)
            report.findings += unmatched_deletions(keys[keys["deleted"] & ~matched], _PRICES)
        kept.append([rows for rows in layer if rows.has("close")])
    live = [[rows.where(~rows.deleted()) if rows.has("deleted") else rows for rows in layer] for layer in kept]
    for layer, survivors in zip(layers, live, strict=True):
        _refuse_self_deletions(layer, survivors, report)
    return live


def _refuse_self_deletions(layer: Sequence[Rows], survivors: Sequence[Rows], report: Report) -> None:
    """Report a problem where one folder both gives a price and deletes it."""
    for rows in layer:
        if (deleted := rows.deleted()).any():
            deletions = rows.where(deleted).frame(_PRICES, (*_PRICES.keys, "deleted"))
            given = [_without_keys(each, deletions)[1].assign(deleted=False) for each in survivors]
            without_repeats(pd.concat([*given, deletions], ignore_index=True), _PRICES, report)


def _on_days_of(rows: Rows, keys: pd.DataFrame) -> Flags:
    """Return whether each row is dated on a day that one of these keys has."""
    return np.isin(day_numbers(rows.values["date"]), keys["date"].to_numpy("datetime64[D]").astype(np.int32))


def _without_keys(rows: Rows, keys: pd.DataFrame) -> tuple[Rows, pd.DataFrame]:
    """Return the rows that have none of these keys, and the keys of the others."""
    hit = _on_days_of(rows, keys)
    candidates = rows.where(hit).frame(_PRICES, _PRICES.keys)
    hit[hit] = found = has_key(candidates, keys, _PRICES.keys)
    return rows.where(~hit), candidates[found]


def _security_ids(rows: Rows) -> list[str]:
    """Return the different ids that the rows have."""
    if not len(rows):
        return []
    chunks = rows.values["security_id"].chunks
    used = np.zeros(len(chunks[0].dictionary), bool)
    for batch in rows.values.select(["security_id"]).to_batches(_BATCH):
        used[run_length_encode(batch[0].indices.to_numpy())[0]] = True
        if used.all():
            break
    return chunks[0].dictionary.filter(used).to_pylist()


def _similar_ids(files: Sequence[Rows], ids: Iterable[str]) -> Iterator[Finding]:
    """Yield a warning for each two ids that differ only in case, leading zeros or a final point.

    A slip like that would part one security's rows in two.
    """
    first: dict[str, str] = {}
    for each in sorted(ids):
        if (other := first.setdefault(each.casefold().lstrip("0").rstrip("."), each)) != each:
            rows = next(rows for rows in files if each in _security_ids(rows))
            place = rows.place(pc.index(pc.equal(rows.values["security_id"], each), True).as_py())
            message = f"{other!r} and {each!r} count as two securities. If they are one, spell them alike"
            yield Finding("similar_ids", f"{place}: {message}", each)


class _Grid:
    """This class writes rows of prices into the grid, whose cells are numbered row by row.

    Rows that fall on no day of the grid go to the next open, which is then wiped.
    """

    def __init__(self, days: Ints, ids: list[str]) -> None:
        self.days = days
        self.ids = pd.Index(ids, dtype=object)
        self.shape = len(days) + 1, len(ids)
        self.outside = len(days) * len(ids)
        self.first_with_volume = self.outside
        self.origins = Origins(self.shape)
        self._before = days[0] - 1
        self._row_starts = np.full(days[-1] - self._before + 2, self.outside, np.int32)
        self._row_starts[days - self._before] = np.arange(len(days)) * len(ids)

    def _batches(self, rows: Rows) -> Iterator[tuple[Ints, pa.RecordBatch]]:
        """Yield the rows in batches, each with the cell that every row belongs in."""
        if len(rows):
            words = rows.values["security_id"].chunks[0].dictionary.to_pylist()
            columns = self.ids.get_indexer(words).astype(np.int32)
            in_order = np.array_equal(columns, np.arange(len(columns)))
            for batch in rows.values.to_batches(_BATCH):
                days, lengths = run_length_encode(day_numbers(batch["date"]))
                cells = self._row_starts.take(days - self._before, mode="clip")
                cells = cells if lengths is None else cells.repeat(lengths)
                codes = batch["security_id"].indices.to_numpy()
                cells += codes if in_order else columns.take(codes)
                yield cells, batch

    def _cells(self, rows: Rows) -> Ints:
        """Return the cell that each row belongs in."""
        return np.concatenate([np.empty(0, int), *(cells for cells, _ in self._batches(rows))])

    def fill(self, layers: Layers, report: Report) -> tuple[Floats, Floats | None]:
        """Return the closes and the volumes, with each folder written over the ones before, and report any repeats."""
        close = np.full(self.shape, np.nan)
        has_volume = any(
            rows.has("volume") and rows.values["volume"].null_count < len(rows) for layer in layers for rows in layer
        )
        volume = np.zeros(self.shape) if has_volume else None
        seen, clashes = 0, []
        for layer in layers:
            filled, count = np.zeros(close.size, bool), 0
            for rows in layer:
                written: list[Cells] = []
                for cells, batch in self._batches(rows):
                    in_a_row = len(cells) and cells[-1] - cells[0] == len(cells) - 1 and (cells[1:] > cells[:-1]).all()
                    where = slice(int(cells[0]), int(cells[-1]) + 1) if in_a_row else cells.astype(np.intp)
                    written.append(where if in_a_row else cells)
                    filled[where] = True
                    count += int(np.count_nonzero(cells < self.outside))
                    close.ravel()[where] = batch["close"].to_numpy(zero_copy_only=False)
                    if volume is not None and rows.has("volume"):
                        self._write_volumes(volume.ravel(), cells, where, batch["volume"])
                self.origins.add(rows, written)
                seen += len(rows)
            if np.count_nonzero(filled[: self.outside]) < count:
                clashes.append(self._report_repeats(layer, report).assign(until=seen))
        if report.set_aside is not None:
            for clash in clashes:
                # A later folder may have settled it.
                clash = clash[self.origins.positions.ravel()[clash["_cell"]] <= clash["until"]]
                close.ravel()[clash["_cell"]] = np.nan
                report.set_aside = [*(report.set_aside or ()), *set_aside_clashes(clash)]
        close[-1] = np.nan
        if volume is not None:
            volume[np.isnan(close)] = 0
        return close, volume

    def _write_volumes(self, volume: Floats, cells: Ints, where: Cells, given: pa.Array) -> None:
        """Write the volumes that are given to their cells. A blank leaves the earlier volume there."""
        if given.null_count:
            where = cells = cells[given.is_valid().to_numpy(zero_copy_only=False)]
        volume[where] = given.drop_null().to_numpy()
        self.first_with_volume = int(cells.min(initial=self.first_with_volume))

    def _report_repeats(self, layer: Sequence[Rows], report: Report) -> pd.DataFrame:
        """Report the rows of one folder that share a cell.

        It returns those that disagree, if such rows are set aside and not refused.
        """
        cells = [self._cells(rows) for rows in layer]
        ordered = np.sort(np.concatenate(cells))
        repeated = np.zeros(self.shape[0] * self.shape[1], bool)
        repeated[ordered[1:][ordered[1:] == ordered[:-1]]] = True
        repeated[self.outside :] = False
        frames = [
            rows.where(repeated[each]).frame(_PRICES).assign(_cell=each[repeated[each]])
            for rows, each in zip(layer, cells, strict=True)
        ]
        frame = pd.concat(frames, ignore_index=True)
        versions = frame.drop_duplicates(["_cell", "close", "volume"])["_cell"]
        aside = frame["_cell"].isin(versions[versions.duplicated()]) & (report.set_aside is not None)
        without_repeats(frame[~aside], _PRICES, report)
        return frame[aside]

    def remarks(self, files: Sequence[Rows], close: Floats) -> pd.DataFrame:
        """Return the prices in use that came under another symbol or carry a note."""
        symbol, seen = AS_GIVEN["security_id"], 0
        columns = [*_PRICES.keys, symbol, NOTE.name]
        frames = [no_rows(_PRICES)[columns]]
        for rows in files:
            if rows.has(symbol) or rows.has(NOTE.name):
                has_remark = ~(rows.blank(symbol) & rows.blank(NOTE.name))
                remarked = rows.where(has_remark)
                cells = self._cells(remarked)
                in_use = self.origins.positions.ravel()[cells] == seen + 1 + np.flatnonzero(has_remark)
                frames.append(remarked.where(in_use & ~np.isnan(close.ravel()[cells])).frame(_PRICES, columns))
            seen += len(rows)
        frame = pd.concat([each for each in frames if len(each)] or frames[:1], ignore_index=True)
        frame["given_id"] = frame[symbol].where(frame[symbol].notna(), frame["security_id"])
        return frame[["date", "security_id", "given_id", NOTE.name]]

    def gap_findings(self, files: Sequence[Rows], close: Floats) -> list[Finding]:
        """Return one finding for each run of days on which a file leaves a security's close blank."""
        blanks = (rows.where(rows.blank("close")) for rows in files if rows.values["close"].null_count)
        return [finding for each in blanks for finding in self._gaps(each, close)]

    def _gaps(self, blanks: Rows, close: Floats) -> list[Finding]:
        """Return a warning for each run of days in these blank rows that no other row fills."""
        findings, cells, dates = [], self._cells(blanks), day_numbers(blanks.values["date"])
        day, column = np.divmod(cells, len(self.ids))
        for positions in blanks.by_file(np.flatnonzero((cells < self.outside) & np.isnan(close.ravel()[cells]))):
            order = positions[np.lexsort((day[positions], column[positions]))]
            starts = np.flatnonzero((np.diff(column[order], prepend=-1) != 0) | (np.diff(day[order], prepend=0) > 1))
            for start, length in zip(starts[:_MOST_GAPS], np.diff(starts, append=len(order)), strict=False):
                at = order[start]
                security, date = self.ids[column[at]], to_date(dates[at])
                when = f"on {date}" if length == 1 else f"for {length:,} days from {date}"
                message = (
                    f"{blanks.place(at)}: {security} has no close {when}; any earlier one is "
                    "carried. Fill it in, if it traded"
                )
                until = to_date(dates[order[start + length - 1]])
                findings.append(Finding("blank_close", message, security, date, size=DAILY_MOVE, until=until))
            if len(starts) > _MOST_GAPS:
                message = f"{blanks.file_of(order[0])} has {len(starts) - _MOST_GAPS:,} more such gaps"
                findings.append(Finding("blank_close", message))
        return findings
