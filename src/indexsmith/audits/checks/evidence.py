"""This module has what the checks share: the market, its indexes' histories, and where each row came from."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.thresholds import Thresholds
from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.core.wording import path_text
from indexsmith.engine.history import History
from indexsmith.market.actions import EXITS, SPLITS
from indexsmith.market.market import NEVER, Market
from indexsmith.methodologies.catalogue import indexes_of
from indexsmith.rules.splits import SplitFactors

_VOLATILITY_DAYS = 60


class Evidence:
    """The evidence is all that a check may look at, with the figures that several checks need worked out once."""

    def __init__(self, market: Market, histories: Mapping[str, History], published: Mapping[str, dt.date]) -> None:
        self.market, self.histories, self.published = market, histories, published
        self.axes, self.tables = market.axes, market.inputs.tables
        self.limits = Thresholds.of(market.settings)
        self.indexes = indexes_of(market)
        self._names = Counter(Path(path_text(file)).name for file in market.inputs.files)

    @cached_property
    def last_trade(self) -> Ints:
        """Return the row of each security's last price, or -1 if it has none."""
        last = self.axes.last - self.market.traded[-2::-1].argmax(axis=0)
        return np.where(self.market.first_trade == NEVER, -1, last)

    @cached_property
    def unchanged(self) -> Flags:
        """Return a panel that is true where a price is given, and is the close of the day before."""
        same = np.zeros(self.market.close.shape, bool)
        np.equal(self.market.close[1:], self.market.close[:-1], out=same[1:])
        return same & self.market.traded

    @cached_property
    def actions(self) -> pd.DataFrame:
        """Return the market's actions, with the `previous` close and the `factor` by which each multiplies shares."""
        actions = self.market.actions
        day_before = np.minimum(actions["row"].to_numpy() - 1, self.axes.last)
        factor = (actions["ratio"] + (actions["type"] == "stock_dividend")).where(actions["type"].isin(SPLITS), 1.0)
        return actions.assign(previous=self.market.close[day_before, actions["column"].to_numpy()], factor=factor)

    @cached_property
    def splits(self) -> pd.DataFrame:
        """Return the splits and stock dividends among the actions."""
        return self.actions[self.actions["type"].isin(SPLITS)]

    @cached_property
    def dividends(self) -> pd.DataFrame:
        """Return the ordinary dividends, by security and day."""
        return self.payments("dividend")

    def payments(self, kind: str) -> pd.DataFrame:
        """Return one type of dividend by security and day. `comparable` is the amount per share before any split."""
        actions, splits = self.actions, self.splits
        paid = actions[(actions["type"] == kind) & (actions["own_amount"] > 0)]
        paid = paid.sort_values("column", kind="stable", ignore_index=True)
        split_days = self.axes.dates(splits["row"].to_numpy())
        factors = SplitFactors(splits["column"].to_numpy(), split_days, splits["factor"].to_numpy())
        so_far = factors.up_to(paid["column"].to_numpy(), self.axes.dates(paid["row"].to_numpy() - 1))
        return paid.assign(comparable=paid["own_amount"] * so_far)

    @cached_property
    def statements(self) -> pd.DataFrame:
        """Return the statements that are public by the last close, by security, period and version."""
        table = self.tables["fundamentals"]
        table = table.assign(column=self.axes.columns(table["security_id"]))
        table = table[(table["column"] >= 0) & (table["published_on"] <= pd.Timestamp(self.market.last_date))]
        return table.sort_values(["column", "period_end", "published_on"], ignore_index=True)

    @cached_property
    def exits(self) -> pd.DataFrame:
        """Return the delistings, mergers, bankruptcies and removals among the actions."""
        return self.actions[self.actions["type"].isin(EXITS)]

    def day(self, row: int) -> dt.date:
        """Return the date of a row. One beyond the calendar has its last day."""
        return self.axes.dates(np.array([row]))[0].item()

    def ids(self, securities: Ints) -> tuple[str, ...]:
        """Return the ids of these securities."""
        return tuple(self.market.ids[securities])

    def fall(self, row: int, security: int) -> float:
        """Return the share by which the close fell on a day, apart from any split. NaN if it has no price then."""
        market = self.market
        if row > self.axes.last or not market.traded[row, security]:
            return math.nan
        today = market.adjustments.between(row - 1, row)
        split = market.adjustments.split[today][market.adjustments.security[today] == security].prod()
        return 1 - market.close[row, security] * split / market.close[row - 1, security]

    def stands_out(self, move: float, row: int, security: int) -> bool:
        """Return whether a move of this size could be told from the security's ordinary moves before that day."""
        closes = self.market.adjusted[max(row - _VOLATILITY_DAYS, self.market.first_trade[security]) : row, security]
        usual = np.abs(np.diff(np.log(closes))).mean() if len(closes) > 1 else 0.0
        return bool(abs(move) > max(4 * usual, DAILY_MOVE / 2))

    def paid_per_share(self, action: Any) -> float:
        """Return by how much an action should lower the close. NaN if that is unknown."""
        kind, close = action["type"], action["previous"]
        if kind in SPLITS:
            return close * (1 - 1 / action["factor"])
        if kind == "rights":
            return max(close - action["own_price"], 0) / (action["ratio"] + 1)
        if kind in ("dividend", "special_dividend"):
            return action["own_amount"]
        if not math.isnan(action["own_price"]):
            return action["ratio"] * action["own_price"]
        market, company = self.market, self.axes.columns([action["other_id"]])[0]
        if company < 0 or (day := max(action["row"], market.first_trade[company])) > self.axes.last:
            return math.nan
        rate = market.fx.cross(day, market.fx.code[company], market.fx.code[action["column"]])
        return float(action["ratio"] * market.close[day, company] * rate)

    def about_action(self, kind: str, message: str, action: Any, size: float) -> Finding:
        """Return a warning about one action. For an exit, it bears on the day before, whose close the exit replaces."""
        level_date = self.day(action["row"] - 1 if action["type"] in EXITS else action["row"])
        size = 0.0 if math.isnan(size) else size
        return Finding(kind, message, action["security_id"], action["ex_date"].date(), size=size, level_date=level_date)

    def place(self, row: Any, suffix: str = "") -> str:
        """Return a row's file and number, for a message. The path is left out, as others read findings in a report."""
        file = Path(row[f"_file{suffix}"])
        return f"{file.name if self._names[file.name] < 2 else Path(*file.parts[-2:])}, row {row[f'_row{suffix}']}"

    def price_place(self, row: int, security: int) -> str:
        """Return the file and row number of a security's last price up to that row."""
        row = int(np.flatnonzero(self.market.traded[: row + 1, security])[-1])
        file, number = self.market.inputs.prices.origins.of(row, security) or ("prices", 0)
        return self.place({"_file": file, "_row": number})

    def action_place(self, row: int, security: int) -> str:
        """Return the file and row number of each of a security's actions on one day."""
        rows, columns, files, numbers = (self.actions[name].to_numpy() for name in ("row", "column", "_file", "_row"))
        start, stop = rows.searchsorted([row, row + 1])
        found = start + np.flatnonzero(columns[start:stop] == security)
        return " and ".join(self.place({"_file": files[at], "_row": numbers[at]}) for at in found)


def records(rows: pd.DataFrame) -> list[Any]:
    """Return a frame's rows as dictionaries."""
    return rows.to_dict("records")


def true_runs(panel: Flags, at_least: float = 1) -> Iterator[tuple[int, int, int]]:
    """Yield the column, first row and row after the last of each run of `at_least` true cells or more in a panel."""
    columns, rows = np.divmod(np.flatnonzero(panel), panel.shape[1])[::-1]
    order = np.argsort(columns, kind="stable")
    columns, rows = columns[order], rows[order]
    starts = np.flatnonzero((np.diff(columns, prepend=-1) != 0) | (np.diff(rows, prepend=0) != 1))
    lengths = np.diff(starts, append=len(rows))
    found = np.column_stack([columns[starts], rows[starts], rows[starts] + lengths])
    yield from map(tuple, found[lengths >= at_least].tolist())
