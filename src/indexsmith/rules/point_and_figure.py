"""Point-and-figure charts, stepped through the days for many charts at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Floats

XS, OS = 1, -1
BUY, SELL = 1, -1
_BOX_TOLERANCE = 1e-9
_DAYS_AT_ONCE = 128


@dataclass(frozen=True)
class Charts:
    """The state of each chart (columns) at each day's close (rows). 0 is no column or no signal yet."""

    column: NDArray[np.int8]
    signal: NDArray[np.int8]
    tip: NDArray[np.int32] | None
    """The box at the end of the current column, if asked for. Box n lies at 100 × (1 + box size)ⁿ."""


def draw(
    readings: Callable[[slice], Floats], days: int, box_size: float | Floats, reversal: int, keep_tips: bool = False
) -> Charts:
    """Draw many point-and-figure charts, and return the state of each at every day's close.

    `readings` returns the plotted values for a span of days, with a column for each chart. A chart starts with its
    first reading that is not NaN.
    """
    count = readings(slice(0, 0)).shape[1]
    charts = Charts(
        np.zeros((days, count), np.int8),
        np.zeros((days, count), np.int8),
        np.zeros((days, count), np.int32) if keep_tips else None,
    )
    states = _ChartStates(count, reversal)
    for start in range(0, days, _DAYS_AT_ONCE):
        position = np.log(readings(slice(start, min(start + _DAYS_AT_ONCE, days))) / 100) / np.log1p(box_size)
        states.start_new(position)
        up, down = np.floor(position + _BOX_TOLERANCE), np.ceil(position - _BOX_TOLERANCE)
        for offset in range(len(position)):
            states.rise(up[offset])
            states.fall(down[offset])
            charts.column[start + offset], charts.signal[start + offset] = states.column, states.signal
            if charts.tip is not None:
                charts.tip[start + offset] = states.tip
    return charts


class _ChartStates:
    """The current column and signal of each chart, and the boxes that a reading must reach to move it."""

    def __init__(self, count: int, reversal: int) -> None:
        self.reversal = reversal
        self.column, self.signal = np.zeros(count, np.int8), np.zeros(count, np.int8)
        self.tip = np.zeros(count)
        self.rises_at, self.falls_at = np.full(count, np.inf), np.full(count, -np.inf)
        self.last_top, self.last_bottom = np.full(count, np.inf), np.full(count, -np.inf)

    def start_new(self, position: Floats) -> None:
        """Start each chart that has its first reading in these days, at the nearest box."""
        waiting = np.flatnonzero(np.isinf(self.rises_at))
        has_reading = ~np.isnan(position[:, waiting])
        new = has_reading.any(axis=0)
        charts = waiting[new]
        self.tip[charts] = np.floor(position[has_reading.argmax(axis=0)[new], charts] + 0.5)
        self.rises_at[charts], self.falls_at[charts] = self.tip[charts] + 1, self.tip[charts] - 1

    def rise(self, box: Floats) -> None:
        """Extend or start a column of Xs in each chart whose reading is high enough. A new high is a buy signal."""
        if len(moved := (box >= self.rises_at).nonzero()[0]):
            turned = moved[self.column[moved] == OS]
            self.last_bottom[turned] = self.tip[turned]
            self.column[moved] = XS
            self.tip[moved] = tip = box[moved]
            self.rises_at[moved], self.falls_at[moved] = tip + 1, tip - self.reversal
            self.signal[moved[tip > self.last_top[moved]]] = BUY

    def fall(self, box: Floats) -> None:
        """Extend or start a column of Os in each chart whose reading is low enough. A new low is a sell signal."""
        if len(moved := (box <= self.falls_at).nonzero()[0]):
            turned = moved[self.column[moved] == XS]
            self.last_top[turned] = self.tip[turned]
            self.column[moved] = OS
            self.tip[moved] = tip = box[moved]
            self.rises_at[moved], self.falls_at[moved] = tip + self.reversal, tip - 1
            self.signal[moved[tip < self.last_bottom[moved]]] = SELL
