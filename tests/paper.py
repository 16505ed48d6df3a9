"""Markets small enough to work out on paper, and a review's outcome as plain dictionaries.

Prices run from January 2023 to April 2024 unless said otherwise, so each index holds one review:

| index | selects | reference | effective |
| --- | --- | --- | --- |
| Laggard, Factor Family | | 2024-03-21 | 2024-04-04 |
| Momentum Plus | 2024-03-28 | 2024-04-11 | 2024-04-22 |
| Dividend Accelerator | | 2024-03-28 | 2024-04-22 |
"""

import datetime as dt
import io
from inspect import cleandoc

import numpy as np
import pandas as pd

import indexsmith
from indexsmith.calculation.histories import calculation_of
from indexsmith.calculation.loading import market_of
from indexsmith.calculation.tables import positions
from indexsmith.calculation.tables.index_actions import index_actions
from indexsmith.calculation.tables.shared_columns import as_dataframe
from indexsmith.inputs.folders import inputs_from_frames
from indexsmith.inputs.settings import Settings
from indexsmith.methodologies.catalogue import indexes_of
from tests import support

FIRST, LAST = "2023-01-03", "2024-04-30"
UNCAPPED = {"cap": None, "others_cap": None}
SELECTABLE = {
    "days_since_trade": "at most 4",
    "ended": "no delisting, merger or bankruptcy",
    "excluded": "under no exclusion",
}


def market(closes, *actions, **tables):
    return market_of(inputs(closes, *actions, **tables))


def inputs(closes, *actions, first=FIRST, last=LAST, volumes=(), members=(), settings=(), **tables):
    """A close or a volume is a number, a list by day, or {date: its value from then on}, which starts from 100.

    A close of None is no price. Volumes are a million unless given; `volumes=None` supplies none. Every security is
    always in both universes, unless `members` gives its spells, as (start, end) or (start, end, universe).
    Actions are as in `support.actions`. Any other table is CSV text or a list of rows.
    """
    days = support.trading_days(first, last)
    prices = pd.DataFrame(
        {
            "date": np.tile(days, len(closes)),
            "security_id": np.repeat(list(closes), len(days)),
            "close": np.concatenate([_daily(path, days) for path in closes.values()]),
        }
    )
    if volumes is not None:
        prices["volume"] = np.concatenate([_daily(dict(volumes).get(name, 1e6), days) for name in closes])
    spells = [
        {"universe": universe, "security_id": name, "start_date": start or first, "end_date": end}
        for name in closes
        for start, end, *only in dict(members).get(name, [(None, None)])
        for universe in only or ("NQUS500LC", "NQUSBLM")
    ]
    tables = {"memberships": spells, "withholding_rates": "country,rate\nUS,0.3", **tables}
    frames = {name: _frame(table) for name, table in tables.items()}
    frames |= {"prices": prices.dropna(subset="close"), "corporate_actions": support.actions(*actions)}
    return inputs_from_frames(frames, Settings(**dict(settings)))


def only_on(values, otherwise=100):
    """A close or a volume that differs on single days."""
    day_after = {str(dt.date.fromisoformat(day) + dt.timedelta(days=1)): otherwise for day in values}
    return {"1900-01-01": otherwise, **day_after, **values}


def listed(day):
    """A close of 100 that begins on this day."""
    return {"1900-01-01": None, day: 100}


def dividend(security, amount=1, day="2024-03-01"):
    return security, day, "dividend", {"amount": amount}


def statement(security, period_end="2023-12-31", published_on="2024-02-15", **figures):
    return {"security_id": security, "period_end": period_end, "published_on": published_on, **figures}


def vendor(column, day, **scores):
    return [{"date": day, "security_id": name, column: score} for name, score in scores.items()]


def basket(index_id, day, **shares):
    return [
        {"index_id": index_id, "effective_date": day, "security_id": name, "index_shares": count}
        for name, count in shares.items()
    ]


def in_proportion(**scores):
    return {name: score / sum(scores.values()) for name, score in scores.items()}


class Outcome:
    """An index on a market, and its review with the reference date `on`: by default the last.

    With `parameters`, it is an index of one's own, called OWN, that is based on this one.
    """

    def __init__(self, market, index_id, on=None, **parameters):
        self.index = indexsmith.define("OWN", index_id, **parameters) if parameters else indexes_of(market)[index_id]
        self.calculation = calculation_of(market, self.index)
        self.result = indexsmith.Result(self.calculation)
        self.sheets = {}
        for stage, sheets in self.calculation.sheets.items():
            self.review = max(each for each in sheets if on in (None, str(each.reference_date)))
            self.sheets[stage] = sheets[self.review]
        self._ids = self.calculation.index.subjects(market) if self.sheets else market.ids

    @property
    def weights(self):
        return self._reviewed("weight")

    @property
    def index_shares(self):
        return self._reviewed("index_shares")

    @property
    def left_out(self):
        """The first test that each security failed."""
        reasons = {}
        for sheet, screen in self._screens():
            reasons = dict.fromkeys(self._ids[sheet.securities[~screen.passed]], screen.name) | reasons
        return reasons

    @property
    def rules(self):
        """Each test's threshold, in the words that `explain` prints."""
        return {screen.name: screen.rule for _, screen in self._screens()}

    def figure(self, name):
        """A test's value or a working, from the first stage that gives it, for each security that has one."""
        for sheet in self.sheets.values():
            given = {screen.name: screen.values for screen in sheet.screens} | dict(sheet.figures)
            if name in given:
                pairs = zip(self._ids[sheet.securities], given[name].tolist(), strict=True)
                return {security: value for security, value in pairs if pd.notna(value)}
        raise KeyError(name)

    def warnings(self, kind, column="message"):
        table = self.result.warnings
        return [_plain(each) for each in table[column][table["kind"] == kind]]

    def log(self, column):
        return [_plain(each) for each in self.result.review_log[column]]

    def levels(self, variant="price"):
        table = self.result.levels
        return _pairs(table, table["variant"] == variant, "date", "level")

    def held(self, day, column="index_shares"):
        table = self.result.constituents
        return _pairs(table, table["date"] == day, "security_id", column)

    def divisors(self):
        return _pairs(self.result.divisors, slice(None), "date", "divisor")

    def pro_forma(self, day):
        """The shares that a waiting review would hold at that day's close."""
        table = as_dataframe(positions.pro_forma(self.calculation))
        return _pairs(table, table["date"] == day, "security_id", "index_shares")

    def notices(self):
        """The actions that were applied to it, as (date, security, type)."""
        table = as_dataframe(index_actions(self.calculation))
        rows = table[["date", "security_id", "type"]][table["applied"].astype(bool)]
        return [tuple(map(_plain, row)) for row in rows.itertuples(index=False)]

    def _reviewed(self, column):
        table = self.result.reviews
        return _pairs(table, table["reference_date"] == pd.Timestamp(self.review.reference_date), "security_id", column)

    def _screens(self):
        return [(sheet, screen) for sheet in self.sheets.values() for screen in sheet.screens]


def _pairs(table, rows, key, value):
    keys = table[key].to_numpy()[rows]
    keys = np.datetime_as_string(keys, "D") if key == "date" else keys
    return dict(zip(keys.tolist(), table[value].to_numpy()[rows].tolist(), strict=True))


def _plain(value):
    return None if pd.isna(value) else str(value.date()) if isinstance(value, pd.Timestamp) else value


def _daily(path, days):
    if isinstance(path, list):
        return np.array(path + [None] * (len(days) - len(path)), float)
    values = np.full(len(days), 100 if isinstance(path, dict) else path, float)
    for day, value in sorted(path.items()) if isinstance(path, dict) else ():
        values[days >= day] = value
    return values


def _frame(table):
    return pd.read_csv(io.StringIO(cleandoc(table)), dtype=str) if isinstance(table, str) else pd.DataFrame(table)
