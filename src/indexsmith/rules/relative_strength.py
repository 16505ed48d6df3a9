"""The relative-strength matrix: every fund of a group charted against every other."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from indexsmith.core.arrays import Floats, Ints
from indexsmith.market.market import Market
from indexsmith.rules import point_and_figure as pnf
from indexsmith.rules.funds import in_categories
from indexsmith.rules.ranking import ranks
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.sheet import Candidates, Sheet, scatter

_COLUMNS_KEPT = 30
_SIGNALS = np.array([None, "buy", "sell"], dtype=object)
_COLUMNS = np.array([None, "X", "O"], dtype=object)


@dataclass(frozen=True)
class RankByRelativeStrength(Rule):
    """Give the n funds of these categories n points down to 1, by their charts against each other.

    The most buy signals go first, then the most columns of Xs, then the highest recent return.
    """

    categories: tuple[str, ...]
    box_size: float
    reversal_boxes: int
    tie_break_days: int
    with_dividends: bool = False
    """Whether the charts read total returns."""

    stage = "weights"
    reads = ("prices", "corporate_actions")

    def order(self, context: Context, funds: Ints) -> dict[str, Floats]:
        """Return the figures by which the funds are ranked, the deciding one first."""
        market, row = context.market, context.row
        buy_signals, columns_of_xs = self._charts(market).wins(funds, row)
        since = np.maximum(row - self.tie_break_days, market.first_trade[funds])
        return {
            "buy_signals": buy_signals.astype(float),
            "columns_of_xs": columns_of_xs.astype(float),
            "recent_return": market.adjusted[row, funds] / market.adjusted[since, funds] - 1,
        }

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        is_ranked = in_categories(sheet, self.categories)
        funds, charts, row = sheet.securities[is_ranked], self._charts(context.market), context.row
        order = self.order(context, funds)
        order["rank_points"] = (len(funds) + 1 - ranks(*order.values())).astype(float)
        figures = {name: scatter(values, is_ranked, len(is_ranked)) for name, values in order.items()}
        return sheet.adding(figures=figures, values=figures["rank_points"], matrix=lambda: charts.matrix(funds, row))

    def prepare(self, market: Market, selections: Sequence[Candidates]) -> None:
        groups = (each.securities[in_categories(each.as_sheet(), self.categories)] for each in selections)
        self._charts(market).draw(groups)

    def _charts(self, market: Market) -> "RelativeStrength":
        """Return the market's charts for this box size and reversal, which equal rules share."""
        settings = self.box_size, self.reversal_boxes, self.with_dividends
        return market.cached((RelativeStrength, *settings), lambda: RelativeStrength(market, *settings))


class RelativeStrength:
    """The charts of one fund against another. Each pair is drawn when it is first asked for."""

    def __init__(self, market: Market, box_size: float, reversal: int, dividends: bool) -> None:
        self._market, self._box_size, self._reversal, self._dividends = market, box_size, reversal, dividends
        self._drawn: dict[tuple[int, int], tuple[pnf.Charts, int]] = {}
        self._turns: dict[tuple[int, int], tuple[Ints, list[int]]] = {}

    def draw(self, groups: Iterable[Ints]) -> None:
        """Draw any missing chart of a pair within each group. One pass costs the same for many pairs as for one."""
        pairs = sorted({pair for group in groups for pair in permutations(group.tolist(), 2)} - self._drawn.keys())
        if not pairs:
            return
        own, other = np.array(pairs).T
        adjusted = self._market.total_return if self._dividends else self._market.adjusted

        def readings(days: slice) -> Floats:
            """Return each pair's ratio of prices on these days."""
            return 100 * adjusted[days, own] / adjusted[days, other]

        charts = pnf.draw(readings, self._market.axes.last + 1, self._box_size, self._reversal, keep_tips=True)
        self._drawn |= {pair: (charts, number) for number, pair in enumerate(pairs)}

    def wins(self, group: Ints, row: int) -> tuple[Ints, Ints]:
        """Return how many of each fund's charts are on a buy signal, and how many are in a column of Xs."""
        signal, column = self._states(group, row).reshape(2, len(group), max(len(group) - 1, 0))
        return (signal == pnf.BUY).sum(axis=1), (column == pnf.XS).sum(axis=1)

    def matrix(self, group: Ints, row: int) -> dict[str, Any]:
        """Return the columns of the `relative_strength` table for one group at one close."""
        signal, column = self._states(group, row)
        pairs = list(permutations(group.tolist(), 2))
        return {
            "security_id": self._market.ids[[own for own, _ in pairs]],
            "against_id": self._market.ids[[other for _, other in pairs]],
            "signal": _SIGNALS[signal],
            "in_column": _COLUMNS[column],
            "box_size": np.full(len(pairs), self._box_size),
            "tips": [self._tips(pair, row) for pair in pairs],
        }

    def _states(self, group: Ints, row: int) -> Ints:
        """Return the signal and the column of each chart within a group."""
        self.draw([group])
        found = [self._drawn[pair] for pair in permutations(group.tolist(), 2)]
        return np.array([[c.signal[row, n] for c, n in found], [c.column[row, n] for c, n in found]], dtype=int)

    def _tips(self, pair: tuple[int, int], row: int) -> list[int]:
        """Return the box that a chart's latest columns start from, and then the box at which each of them ends."""
        charts, number = self._drawn[pair]
        assert charts.tip is not None
        if pair not in self._turns:
            turns = np.flatnonzero(np.diff(charts.column[:, number]))
            self._turns[pair] = turns, charts.tip[turns, number].tolist()
        last_days, tips = self._turns[pair]
        ended = int(last_days.searchsorted(row))
        return [*tips[max(ended - _COLUMNS_KEPT, 0) : ended], int(charts.tip[row, number])] if ended else []
