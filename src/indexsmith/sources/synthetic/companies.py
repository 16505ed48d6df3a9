"""This module makes up companies: their prices, corporate actions, statements, memberships and vendor scores."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.sources.synthetic.economy import Economy

DEMO_INDEX = "SYNTH10"
_PRICE_CHANGING = ("split", "split", "special_dividend", "spin_off", "rights", "stock_dividend")


class Companies:
    """`Companies` generates the made-up companies of the built-in market."""

    def __init__(self, economy: Economy) -> None:
        self._economy, self._days, self._settings = economy, economy.days, economy.settings
        random = self._random = economy.random
        count, length = self._settings["companies"], len(self._days)
        self._count, self._ids = count, np.array([f"SYN{n + 1:0{len(str(count))}}" for n in range(count)], object)
        self._sector = random.integers(len(self._settings["sectors"]), size=count)
        self._first = np.where(random.random(count) < 0.08, random.integers(length * 3 // 4, size=count), 0)
        ends_on = np.maximum(random.integers(length // 5, length, size=count), self._first + length // 5)
        self._stop = np.where(random.random(count) < 0.08, np.minimum(ends_on, length), length)

        returns = random.standard_normal((length, count)) * random.uniform(0.007, 0.02, count)
        returns += economy.market[:, None] * random.uniform(0.6, 1.3, count) + 0.0005 * economy.slow_noise(count, 200)
        returns += 0.005 * random.standard_normal((length, len(self._settings["sectors"])))[:, self._sector]
        self._growth = np.exp(np.cumsum(returns, axis=0))
        self._close = self._growth * random.uniform(30, 150, count)
        self._size = random.lognormal(23.5, 0.8, count)
        self._per_first_share = np.ones((length, count))
        self._actions: list[dict[str, Any]] = []
        self._add_price_changing_actions()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the companies' input tables, by name."""
        rows = np.arange(len(self._days))[:, None]
        volume = 0.004 * self._size * self._growth / self._close * self._random.lognormal(0, 0.3, self._close.shape)
        exclusions = self._end_listings()
        return {
            "prices": self._economy.prices(self._ids, self._close, volume, (rows >= self._first) & (rows < self._stop)),
            "securities": self._securities(),
            "corporate_actions": pd.concat([self._dividends(), pd.DataFrame(self._actions)]),
            "exclusions": exclusions,
            "memberships": pd.concat(
                [
                    self._memberships_of_largest("NQUS500LC", "large_caps"),
                    self._memberships_of_largest("NQUSBLM", "large_and_mid_caps"),
                ]
            ),
            "fundamentals": self._statements(),
            "vendor_scores": self._vendor_scores(),
            "holdings": self._holdings(),
        }

    def _add_action(self, company: int, row: int, kind: str, **terms: Any) -> None:
        """Record one corporate action of a company."""
        self._actions.append({"security_id": self._ids[company], "ex_date": self._days[row], "type": kind, **terms})

    def _add_price_changing_actions(self) -> None:
        """Give a third of the companies a split or another such action, and move their closes to match."""
        for company in self._random.choice(self._count, self._count // 3, replace=False):
            row = int(self._random.integers(self._first[company] + 1, self._stop[company]))
            kind, close = self._random.choice(_PRICE_CHANGING), self._close[row - 1, company]
            terms: dict[str, Any]
            terms, price_factor, share_factor = {
                "split": ({"ratio": 2.0}, 1 / 2, 2.0),
                "stock_dividend": ({"ratio": 0.05}, 1 / 1.05, 1.05),
                "special_dividend": ({"amount": round(0.05 * close, 2)}, 0.95, 1.0),
                "spin_off": (
                    {"ratio": 0.25, "price": round(0.6 * close, 2), "other_id": f"{self._ids[company]}X"},
                    0.85,
                    1.0,
                ),
                "rights": ({"ratio": 4.0, "price": round(0.8 * close, 2)}, 0.96, 1.0),
            }[kind]
            self._add_action(company, row, str(kind), **terms)
            self._close[row:, company] *= price_factor
            self._per_first_share[row:, company] *= share_factor

    def _end_listings(self) -> pd.DataFrame:
        """Add an exit for each company whose prices stop, and return the exclusions of the takeovers.

        A takeover is known, and excluded from reviews, two months before it closes.
        """
        pending = []
        for company in np.flatnonzero(self._stop < len(self._days)).tolist():
            row, kind = self._stop[company], str(self._random.choice(["merger", "merger", "delisting", "bankruptcy"]))
            self._add_action(company, row, kind)
            if kind == "merger":
                pending.append((self._ids[company], self._days[max(row - 42, 0)], self._days[row], "pending takeover"))
        return pd.DataFrame(pending, columns=["security_id", "start_date", "end_date", "reason"])

    def _securities(self) -> pd.DataFrame:
        """Return the companies' rows of `securities`, with made-up names."""
        stems = [
            "".join(parts)
            for parts in product(*(self._settings[f"name_{part}"] for part in ("starts", "middles", "ends")))
        ]
        sectors = np.array(self._settings["sectors"], object)[self._sector]
        names = self._random.choice(stems, self._count, replace=self._count > len(stems))
        country = self._random.choice(["US", "CA", "GB", "IE"], self._count, p=[0.91, 0.03, 0.03, 0.03]).astype(object)
        return pd.DataFrame(
            {
                "security_id": self._ids,
                "name": [
                    f"{name} {sector.split()[0]} (synthetic)" for name, sector in zip(names, sectors, strict=True)
                ],
                "security_type": np.where(sectors == "Real estate", "reit", "common"),
                "country": country,
                "currency": np.where(country == "CA", "CAD", "USD"),
                "sector": sectors,
                "exchange": self._random.choice(["XNYS", "XNAS"], self._count),
            }
        )

    def _dividends(self) -> pd.DataFrame:
        """Return quarterly dividends. Half the payers raise theirs every year, and the rest follow the share price."""
        random, year = self._random, self._days.astype("datetime64[Y]").astype(int)
        rows = np.arange(0, len(self._days), 63)[:, None] + random.integers(1, 63, self._count)
        quarter, company = ((rows > self._first) & (rows < self._stop) & (random.random(self._count) < 0.8)).nonzero()
        row = rows[quarter, company]
        steady = (1 + random.uniform(0.02, 0.08, self._count)[company]) ** (year[row] - year[0])
        raiser = ((random.random(self._count) < 0.5) & (self._growth.min(axis=0) > 0.5))[company]
        level = np.where(raiser, steady, self._growth[year.searchsorted(year[row]), company])
        first_amount = self._close[0] * random.uniform(0.008, 0.04, self._count) / 4
        amount = (first_amount[company] * level / self._per_first_share[row - 1, company]).round(4)
        return pd.DataFrame(
            {"security_id": self._ids[company], "ex_date": self._days[row], "type": "dividend", "amount": amount}
        )

    def _memberships_of_largest(self, universe: str, how_many: str) -> pd.DataFrame:
        """Return the memberships of a universe of the largest companies, chosen afresh twice a year."""
        starts = np.arange(0, len(self._days), 126)
        size = np.where(
            (starts[:, None] >= self._first) & (starts[:, None] < self._stop), self._size * self._growth[starts], 0
        )
        member = ((-size).argsort(axis=1).argsort(axis=1) < self._settings[how_many]) & (size > 0)
        company, edge = np.diff(member.T.astype(int), prepend=0, append=0).nonzero()
        dates = np.append(self._days[starts], np.datetime64("NaT"))
        spells = {
            "security_id": self._ids[company[::2]],
            "start_date": dates[edge[::2]],
            "end_date": dates[edge[1::2]] - np.timedelta64(1, "D"),
        }
        return pd.DataFrame({"universe": universe, **spells})

    def _statements(self) -> pd.DataFrame:
        """Return an annual statement for each company and year, in line with its size."""
        ends = pd.date_range(pd.Timestamp(self._days[0]) - pd.DateOffset(years=4), self._days[-1], freq="YE")
        rows, shape = np.maximum(self._days.searchsorted(ends.to_numpy(), "right") - 1, 0), (len(ends), self._count)

        def around(centre: float, spread: float) -> Any:
            """Return random figures near `centre`, which differ more between companies than between years."""
            return self._random.normal(centre, spread, self._count) + self._random.normal(0, spread / 3, shape)

        revenue = self._size * self._growth[rows] ** 0.6 * np.exp(around(-0.7, 0.4))
        assets = revenue * np.exp(around(0.4, 0.2))
        figures = {
            "revenue": revenue,
            "net_income": revenue * around(0.11, 0.05),
            "free_cash_flow": revenue * around(0.09, 0.05),
            "total_assets": assets,
            "book_equity": assets * around(0.4, 0.1),
            "total_debt": assets * np.abs(around(0.25, 0.1)),
            "shares_outstanding": self._size / self._close[0] * self._per_first_share[rows],
        }
        keys = {"security_id": np.tile(self._ids, len(ends)), "period_end": ends.repeat(self._count)}
        table = pd.DataFrame(keys | {name: values.round(-3).ravel() for name, values in figures.items()})
        table["published_on"] = table["period_end"] + pd.to_timedelta(self._random.integers(35, 70, len(table)), "D")
        return table[table["published_on"] <= self._days[-1]]

    def _vendor_scores(self) -> pd.DataFrame:
        """Return vendor scores that follow each company's trend.

        Only the last years have any, so that both bases show.
        """
        rows = np.arange(
            self._days.searchsorted(np.datetime64(self._settings["vendor_scores_from"])), len(self._days), 10
        )
        trend = np.log(self._growth[rows] / self._growth[np.maximum(rows - 189, 0)])
        percentile = (trend + self._random.normal(0, 0.08, trend.shape)).argsort(axis=1).argsort(axis=1) / self._count
        listed = (rows[:, None] >= self._first) & (rows[:, None] < self._stop)
        day, company = listed.nonzero()
        scores = {
            "technical_attribute": np.floor(6 * percentile[listed]),
            "momentum_score": (100 * percentile[listed]).round(2),
        }
        return pd.DataFrame({"date": self._days[rows[day]], "security_id": self._ids[company], **scores})

    def _holdings(self) -> pd.DataFrame:
        """Return each year's ten largest companies, as an example of a supplied index."""
        baskets = []
        for row in range(1, len(self._days), 252):
            size = np.where((self._first < row) & (self._stop > row), self._size * self._growth[row - 1], 0)
            largest = size.argsort()[-10:]
            weights = {"security_id": self._ids[largest], "weight": (size[largest] / size[largest].sum()).round(6)}
            baskets.append(pd.DataFrame({"index_id": DEMO_INDEX, "effective_date": self._days[row], **weights}))
        return pd.concat(baskets).assign(basis="stand_in")
