"""A level for each second of the day. The level at a second counts every trade up to and including that instant."""

import datetime as dt
import math
import time
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from operator import itemgetter
from queue import Empty, Queue
from threading import Thread
from typing import TextIO

from indexsmith.analysis.live.indexes import FX_PREFIX, LiveIndexes
from indexsmith.analysis.live.trades import Trade, TradeReader, seconds_of
from indexsmith.core.trading_days import NEW_YORK
from indexsmith.files.writing import csv_cell

MARKET_OPEN = int(seconds_of(dt.time(9, 30)))
CORRECTIONS_END = int(seconds_of(dt.time(17, 15)))
LAST_SECOND = int(seconds_of(dt.time(17, 16)))
_WAIT_FOR_FIRST_TRADE = 3.0
_CLOCK_SKEW = 60
_FEED_DELAY = 0.25
"""Seconds for which a second stays open after it has passed, for trades that are still on their way."""


class Disseminator:
    """A writer of each symbol's level for each second, as CSV, which counts the trades that it uses and skips."""

    def __init__(self, indexes: LiveIndexes, out: TextIO) -> None:
        self._indexes, self._out = indexes, out
        self._starts = [int(seconds_of(start)) for start in indexes.starts]
        self._symbols = [csv_cell(symbol) for symbol in indexes.symbols]
        self._noon = dt.datetime.combine(indexes.date, dt.time(12), NEW_YORK)
        self._offset = self._noon.isoformat()[-6:]
        self._quoted_at = [-1.0] * len(indexes.quotes)
        self._rows: list[str] | None = None
        self.next_second = min(self._starts)
        self.used = self.not_held = self.too_early = self.too_late = 0
        out.write("time,symbol,level\n")

    def apply_trade(self, trade: Trade) -> None:
        """Write the levels up to a trade's time, and then take its price, unless it is out of hours or not held."""
        at, name, price = trade
        if at > CORRECTIONS_END:
            self.too_late += 1
            return
        if at > self.next_second:
            self.write_levels_before(at)
        if at < MARKET_OPEN and not name.startswith(FX_PREFIX):
            self.too_early += 1
        elif (slot := self._indexes.slots.get(name)) is None:
            self.not_held += 1
        elif at >= self._quoted_at[slot]:  # A trade that arrives out of order does not undo a later one.
            self._indexes.quotes[slot], self._quoted_at[slot], self._rows = price, at, None
            self.used += 1

    def write_levels_before(self, moment: float) -> None:
        """Write the levels of every second before a moment that has not been written yet."""
        for second in range(self.next_second, min(math.ceil(moment), LAST_SECOND + 1)):
            if self._rows is None or second == CORRECTIONS_END or second in self._starts:
                levels = self._indexes.levels(closing=second >= CORRECTIONS_END).tolist()
                ticking = zip(self._symbols, levels, self._starts, strict=True)
                self._rows = ["", *(f",{symbol},{level!r}\n" for symbol, level, start in ticking if start <= second)]
            timestamp = (
                f"{self._indexes.date}T{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}{self._offset}"
            )
            self._out.write(timestamp.join(self._rows))
            self.next_second = second + 1

    def replay(self, lines: Iterable[str], reader: TradeReader) -> None:
        """Write a whole day's levels from a file of trades, at full speed and in order of time."""
        for trade in sorted(filter(None, map(reader.read, lines)), key=itemgetter(0)):
            self.apply_trade(trade)
        self.write_levels_before(LAST_SECOND + 1)

    def follow(self, lines: Iterable[str], reader: TradeReader) -> None:
        """Write levels as trades arrive: by New York's clock until the day is over, and after that by their own."""
        arrivals: Queue[str | None] = Queue(maxsize=100_000)
        Thread(target=_enqueue_lines, args=(lines, arrivals), daemon=True).start()
        # From noon, because the clocks change at night.
        midnight = self._noon.timestamp() - 12 * 3600
        if time.time() - midnight < LAST_SECOND:
            self._in_real_time(self._arriving(arrivals, reader), midnight, reader)
        else:
            self._at_the_feeds_pace(self._arriving(arrivals, reader))
        self.write_levels_before(LAST_SECOND + 1)

    def _in_real_time(self, trades: Iterable[Trade | None], midnight: float, reader: TradeReader) -> None:
        """Apply trades, and write levels, by New York's clock.

        A trade that is timed in the future waits for its time, so that one bad time cannot run the day forward.
        """
        early: list[tuple[float, int, Trade]] = []
        for number, trade in enumerate(trades):
            now = time.time() - midnight
            if trade:
                if trade[0] > now + _CLOCK_SKEW and not early:
                    reader.report(
                        "time", None, "is ahead of New York's clock, and waits for its time. Is an offset missing?"
                    )
                heappush(early, (trade[0], number, trade))
            while early and early[0][0] <= now:
                self.apply_trade(heappop(early)[-1])
            if not trade:
                self.write_levels_before(now - _FEED_DELAY)
        for *_, trade in sorted(early):
            self.apply_trade(trade)

    def _at_the_feeds_pace(self, trades: Iterable[Trade | None]) -> None:
        """Apply the trades of a past day as they arrive, with a clock that runs on from the latest of them."""
        ahead = self.next_second - _WAIT_FOR_FIRST_TRADE - time.monotonic()
        for trade in trades:
            if not trade:
                self.write_levels_before(time.monotonic() + ahead - _FEED_DELAY)
                continue
            self.apply_trade(trade)
            if trade[0] <= CORRECTIONS_END:
                ahead = max(ahead, trade[0] - time.monotonic())

    def _arriving(self, arrivals: "Queue[str | None]", reader: TradeReader) -> Iterator[Trade | None]:
        """Yield each trade as it arrives, and None whenever there is no more for now, so that the clock can move on."""
        flushed, caught_up_at = 0, time.monotonic()
        while self.next_second <= LAST_SECOND:
            if flushed != self.next_second:
                self._out.flush()
                flushed = self.next_second
            try:
                if (line := arrivals.get(timeout=0.05)) is None:
                    return
            except Empty:
                yield None
                continue
            if trade := reader.read(line):
                yield trade
            # A steady stream of late or bad lines must not stop the clock.
            if time.monotonic() - caught_up_at > 1 and arrivals.empty():
                caught_up_at = time.monotonic()
                yield None


def _enqueue_lines(lines: Iterable[str], arrivals: "Queue[str | None]") -> None:
    """Put each line on the queue as it is read, and then None for the end."""
    try:
        for line in lines:
            arrivals.put(line)
    finally:
        arrivals.put(None)
