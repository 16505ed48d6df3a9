"""This module reads and changes a data folder's closes, dividends and splits, as a history for each security."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from indexsmith.core.wording import counted
from indexsmith.inputs.currency_signs import currency_of_sign
from indexsmith.sources.data_folder import DataFolder, StoredTable
from indexsmith.sources.notes import Notes
from indexsmith.sources.prices.combining import combine
from indexsmith.sources.prices.price_history import AS_TRADED, PriceHistory, no_values

_FIGURES = {"dividend": ("dividends", "amount"), "split": ("splits", "ratio")}
# Vendors report these as plain dividends and splits. Once the user has put one right, it must not come back.
_CORRECTED_TO = {"dividend": ("special_dividend", "spin_off", "distribution"), "split": ("stock_dividend", "spin_off")}


class PriceStore:
    """A price store merges new histories with a folder's, and holds them until `update_tables` is called."""

    def __init__(self, folder: DataFolder, notes: Notes) -> None:
        self._folder, self._notes = folder, notes
        self._prices, self._actions, self._series = map(folder.table, ("prices", "corporate_actions", "price_series"))
        self._before = [
            (stored.rows, stored.rows.groupby("security_id").indices)
            for stored in (self._prices, self._actions, self._series)
        ]
        self.changed: dict[str, PriceHistory] = {}
        self._currencies: dict[str, str] = {}
        self._paid_in: dict[tuple[str, pd.Timestamp], str | None] = {}
        """By security and day. None is the security's own currency."""

    def history(self, security: str) -> PriceHistory | None:
        """Return a security's history with any changes so far, or None if the folder has nothing of it."""
        if security in self.changed:
            return self.changed[security]
        prices, actions, series = (rows.iloc[at.get(security, [])] for rows, at in self._before)
        if not (len(prices) or len(actions) or len(series)):
            return None
        prices, actions = prices.set_index("date").sort_index(), actions.set_index("ex_date").sort_index()
        said = series.iloc[0].dropna().to_dict() if len(series) else {}
        adjustment = said.get("adjustment", AS_TRADED)
        last = max(prices.index if len(prices) else actions.index, default=None)
        return PriceHistory(
            security,
            str(self._prices.path if len(prices) else self._actions.path),
            adjustment,
            frozenset(filter(None, said.get("source", "").split("; "))),
            prices["close"].dropna(),
            prices["volume"].dropna(),
            _of_type(actions, "dividend"),
            _of_type(actions, "split"),
            said.get("splits_listed"),
            None if adjustment == AS_TRADED else said.get("adjusted_to", last),
        )

    def add(self, new: Sequence[PriceHistory], adjusted_to: dt.date | None, replacing: bool) -> None:
        """Merge one security's new histories with what the folder has."""
        security = new[0].security_id
        stored = self.history(security)
        replacing = replacing and any(len(each.closes) for each in new)
        self.changed[security] = combine(None if replacing else stored, new, adjusted_to, self._notes)
        if replacing and stored:
            closes = counted(len(stored.closes), "close")
            actions = counted(len(stored.dividends) + len(stored.splits), "action")
            self._notes.add(security, f"replaced the {closes} and {actions} that the folder had")
        differences = (self.changed[security].dividends - stored.dividends).dropna() if stored else no_values()
        for each in new:
            if each.currency not in (None, "USD"):
                self._currencies[security] = str(each.currency)
                self._notes.add(security, f"quoted in {each.currency}, as securities now says: add its fx_rates")
            # The currency that the folder gave an amount does not hold for the amount that overwrites it.
            overwritten = each.dividends.index.intersection(differences.index[differences != 0])
            self._paid_in |= {(security, day): each.paid_in.get(day) for day in (*overwritten, *each.paid_in)}

    def update_tables(self) -> None:
        """Put the changed histories into the folder's tables."""
        if not self.changed:
            return
        self._replace_actions()
        self._series.replace(self._is_changed(self._series), self._series_rows())
        self._prices.replace(self._is_changed(self._prices), self._price_rows())
        if self._currencies:
            securities = self._folder.table("securities")
            quoted = pd.DataFrame({"security_id": self._currencies.keys(), "currency": self._currencies.values()})
            if securities.rows["valid_from"].notna().any():
                quoted["valid_from"] = pd.NaT
            securities.merge(quoted)
        if self._paid_in and (any(self._paid_in.values()) or self._actions.rows["currency"].notna().any()):
            own = self._folder.currencies()
            paid = pd.DataFrame(
                [
                    (security, day, "dividend", sign and currency_of_sign(sign, own.get(security, "USD")))
                    for (security, day), sign in self._paid_in.items()
                ],
                columns=["security_id", "ex_date", "type", "currency"],
            )
            self._actions.merge(paid.merge(self._actions.rows[["security_id", "ex_date", "type"]]).drop_duplicates())

    def _is_changed(self, stored: StoredTable) -> pd.Series:
        """Return whether each row of a table belongs to a security whose history has changed."""
        return stored.rows["security_id"].isin(self.changed)

    def _stacked(self, figures: str, date: str, value: str) -> pd.DataFrame:
        """Return one series of all the changed histories as rows of an id, a date and a value."""
        stacked = pd.concat({security: getattr(each, figures) for security, each in self.changed.items()})
        return stacked.rename_axis(["security_id", date]).rename(value).reset_index()

    def _price_rows(self) -> pd.DataFrame:
        """Return the changed histories as rows of `prices`."""
        volumes = [each.volumes.reindex(each.closes.index) for each in self.changed.values()]
        return self._stacked("closes", "date", "close").assign(volume=pd.concat(volumes).to_numpy())

    def _replace_actions(self) -> None:
        """Replace the changed securities' dividends and splits, except those that the user gave another type."""
        old, frames = self._actions.rows, []
        for kind, (figures, value) in _FIGURES.items():
            rows = self._stacked(figures, "ex_date", value).assign(type=kind)
            keys = ["security_id", "ex_date"]
            index = pd.MultiIndex.from_frame(rows[keys])
            corrected = index.isin(pd.MultiIndex.from_frame(old.loc[old["type"].isin(_CORRECTED_TO[kind]), keys]))
            corrected &= ~index.isin(pd.MultiIndex.from_frame(old.loc[old["type"] == kind, keys]))
            for security, count in rows["security_id"][corrected].value_counts().items():
                left_out = f"{counted(count, kind)} left out, as the folder has another action in its place"
                self._notes.add(security, left_out)
            frames.append(rows[~corrected])
        new = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
        new = new.reindex(columns=["security_id", "ex_date", "type", "amount", "ratio"])
        self._actions.replace(self._is_changed(self._actions) & old["type"].isin(_FIGURES), new)

    def _series_rows(self) -> pd.DataFrame:
        """Return the changed histories' rows of `price_series`."""
        return pd.DataFrame(
            {
                "security_id": security,
                "adjustment": each.adjustment,
                "adjusted_to": each.adjusted_to,
                "splits_listed": each.splits_listed,
                "source": "; ".join(sorted(each.vendors)) or None,
            }
            for security, each in self.changed.items()
        )


def _of_type(actions: pd.DataFrame, kind: str) -> pd.Series:
    """Return the amounts of a security's dividends, or the ratios of its splits, by date."""
    values = actions[_FIGURES[kind][1]][actions["type"] == kind].dropna()
    return values[~values.index.duplicated()]
