"""The rules that read the `funds` table: which funds are eligible, and which one stands for each category."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Floats, Ints
from indexsmith.core.findings import Finding
from indexsmith.core.trading_days import add_months
from indexsmith.market.market import Market
from indexsmith.rules.fields.base import AbsoluteField, Field, Measurement
from indexsmith.rules.ranking import ranks, rounded
from indexsmith.rules.requirements import missing_tables
from indexsmith.rules.rule import Context, Rule
from indexsmith.rules.screens import in_range
from indexsmith.rules.selection import under_count_warning
from indexsmith.rules.sharing import SharedResults
from indexsmith.rules.sheet import Screen, Sheet


def fund_facts(market: Market, day: dt.date) -> pd.DataFrame:
    """Return each fund's latest row by a day, indexed by its column in the market's panels."""

    def latest_rows() -> pd.DataFrame:
        """Return the last row of each fund that is dated on or before the day."""
        table = market.tables["funds"]
        latest = table[table["date"] <= pd.Timestamp(day)].drop_duplicates("security_id", keep="last")
        return latest.set_index(market.axes.columns(latest["security_id"])).sort_index()

    return SharedResults.of(market).get_or_make((fund_facts, day), latest_rows)


@dataclass(frozen=True)
class Funds(Rule):
    """Start with every fund that the `funds` table has described so far, each with its category."""

    reads = ("funds",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        facts = fund_facts(context.market, context.day)
        return Sheet(facts.index.to_numpy(), groups=facts["category"].to_numpy())

    def lacks(self, market: Market) -> list[str]:
        return missing_tables(market, "funds", "securities")


@dataclass(frozen=True)
class InCategory(Rule):
    """Keep the funds of these categories."""

    categories: tuple[str, ...]

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        assert sheet.groups is not None
        passed = in_categories(sheet, self.categories)
        return sheet.adding(Screen("category", "a Core or Explore category", sheet.groups, passed))


@dataclass(frozen=True)
class FundFlag(Rule):
    """Keep the funds for which a column of `funds` is true, or is false."""

    column: str
    """The column of `funds` that is tested."""
    rule: str
    """The test in words."""
    wanted: bool = True
    """The value that passes."""

    reads = ("funds",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        flags = fund_facts(context.market, context.day)[self.column][sheet.securities].to_numpy(bool)
        return sheet.adding(Screen(self.column, self.rule, flags, flags == self.wanted))


@dataclass(frozen=True)
class FundSize(AbsoluteField):
    """A fund's assets under management."""

    reads = ("funds",)

    def measure(self, market: Market, securities: Ints, day: dt.date) -> Measurement:
        aum = fund_facts(market, day)["aum"][securities].to_numpy()
        return Measurement("aum", aum, needs=None, parts={"aum": aum})


@dataclass(frozen=True)
class LargestFunds(Rule):
    """Select the largest funds of each Core category. In each Explore category, select the largest or a cheaper one.

    A cheaper fund costs at most `cheaper_ratio` × the largest, and has a `volume` of at least `min_volume`.
    """

    core_places: tuple[tuple[str, int], ...]
    """Each Core category, with how many funds it takes."""
    explore: tuple[str, ...]
    cheaper_ratio: float
    volume: Field
    min_volume: float

    stage = "selection"
    reads = ("funds",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        aum, categories, places = sheet.numbers, sheet.groups, dict(self.core_places)
        assert categories is not None
        cost = fund_facts(context.market, context.day)["expense_ratio"][sheet.securities].to_numpy()
        volume = self.volume.at(context.market, sheet.securities, context.day)
        is_liquid = in_range(volume, self.min_volume, None)
        size_rank, chosen = np.zeros(len(aum), int), np.zeros(len(aum), bool)
        for category in set(categories):
            peers = np.flatnonzero(categories == category)
            size_rank[peers] = ranks(aum[peers])
            if category in places:
                chosen[peers] = size_rank[peers] <= places[category]
            else:
                chosen[peers[self._largest_or_cheaper(aum[peers], cost[peers], is_liquid[peers])]] = True
        empty = [category for category in places if category not in categories]
        if not in_categories(sheet, self.explore).any():
            empty.append("Explore")
        rule = (
            f"among Core's largest, or its Explore category's largest unless one costs {self.cheaper_ratio:g} × "
            "as much or less"
        )
        return sheet.adding(
            Screen("size_rank", rule, size_rank, chosen),
            figures={"expense_ratio": cost, "recent_volume": volume.values},
            findings=under_count_warning(int(chosen.sum()), sum(places.values()) + len(self.explore)),
            infeasible=f"no eligible fund in {', '.join(empty)}" if empty else None,
        )

    def _largest_or_cheaper(self, aum: Floats, cost: Floats, is_liquid: Flags) -> int:
        """Return the position of the fund that stands for one Explore category."""
        largest = int(ranks(aum).argmin())
        is_cheaper = is_liquid & (rounded(cost) <= rounded(self.cheaper_ratio * cost[largest]))
        is_cheaper &= cost < cost[largest]  # Nothing is cheaper than a fund that costs nothing.
        if not is_cheaper.any():
            return largest
        return int(np.flatnonzero(is_cheaper)[ranks(-cost[is_cheaper], aum[is_cheaper]).argmin()])


@dataclass(frozen=True)
class WarnOfOldRows(Rule):
    """Warn if a selected fund's latest row in `funds` is over so many months old."""

    months: int

    stage = "selection"
    reads = ("funds",)

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        chosen = fund_facts(context.market, context.day).loc[sheet.securities[sheet.passed]]
        old = chosen[chosen["date"] < pd.Timestamp(add_months(context.day, -self.months))]
        if old.empty:
            return sheet
        old = old.sort_values("date", kind="stable")
        first = old.iloc[0]
        others = f", and those of {', '.join(old['security_id'].iloc[1:])} are as stale" if len(old) > 1 else ""
        message = (
            f"{Path(first['_file']).name}, row {first['_row']}: the latest funds row of {first['security_id']} is "
            f"dated {first['date'].date()}, over {self.months} months before it is chosen{others}. Add rows with the "
            "sizes and fees of the time"
        )
        return sheet.adding(findings=[Finding("old_fund_row", message, securities=tuple(old["security_id"]))])


@dataclass(frozen=True)
class CoreAndExplore(Rule):
    """Give each Core category its fixed share, equally among its funds. Explore has the rest, by its funds' points.

    The share of an empty category stays within equity if it can, and otherwise within Core.
    """

    core_weights: tuple[tuple[str, float], ...]
    core_equity: tuple[str, ...]
    explore: tuple[str, ...]

    stage = "weights"

    def apply(self, context: Context, sheet: Sheet) -> Sheet:
        core, share = dict(self.core_weights), np.zeros(len(sheet.securities))
        for category, weight in core.items():
            peers = in_categories(sheet, (category,))
            share[peers] = weight / max(peers.sum(), 1)
        if share[equity := in_categories(sheet, self.core_equity)].any():
            share[equity] *= sum(core[each] for each in core if each in self.core_equity) / share[equity].sum()
        if share.any():
            share *= sum(core.values()) / share.sum()
        points = sheet.numbers[explore := in_categories(sheet, self.explore)]
        share[explore] = (1 - sum(core.values())) * points / max(points.sum(), 1)
        sheet = sheet.adding(values=share)
        # An override or a rule change can leave it holding a fund of another category, until the next review.
        return sheet if share.all() else InCategory((*core, *self.explore)).apply(context, sheet)


def in_categories(sheet: Sheet, categories: tuple[str, ...]) -> Flags:
    """Return whether each fund on a sheet is in one of these categories."""
    assert sheet.groups is not None
    return np.array([each in categories for each in sheet.groups], bool)
