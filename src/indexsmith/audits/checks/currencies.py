"""These checks find exchange rates that jump, stop, look inverted or are not used, and a financing rate that stops."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexsmith.audits.checks.evidence import Evidence, records, true_runs
from indexsmith.core.arrays import Ints
from indexsmith.core.findings import DAILY_MOVE, Finding
from indexsmith.core.wording import first_few
from indexsmith.market.market import NEVER
from indexsmith.market.rates import major_unit

# fmt: off
PER_DOLLAR = {
    "AUD": (0.85, 2.4), "BRL": (0.8, 15), "CAD": (0.88, 1.9), "CHF": (0.6, 2), "CNY": (3.5, 11), "CZK": (12, 48),
    "DKK": (4, 11), "EUR": (0.55, 1.3), "GBP": (0.44, 1), "HKD": (6.5, 9), "HUF": (55, 600), "IDR": (1500, 30000),
    "ILS": (1.8, 6), "INR": (15, 160), "JPY": (60, 260), "KRW": (600, 2300), "MXN": (2.5, 40), "MYR": (2.2, 6),
    "NOK": (4.4, 15), "NZD": (1.05, 2.9), "PHP": (20, 85), "PLN": (1.5, 6), "SAR": (3, 4.5), "SEK": (4.5, 15),
    "SGD": (1.05, 2.1), "THB": (21, 62), "TRY": (1.1, 500), "TWD": (22, 42), "ZAR": (2.2, 35),
}
"""Units to the dollar: wide bounds on where each has been since 1990, or since it was last redenominated."""
# fmt: on
_RANGES_FROM = pd.Timestamp("1990-01-01")
_FINANCING_DAYS = 45
_DAILY_RATE_MOVE = DAILY_MOVE / 4


def odd_rates(evidence: Evidence) -> Iterator[Finding]:
    """Find exchange rates that are implausible, stale or unused, and a financing rate that is stale."""
    market, given = evidence.market, evidence.tables["fx_rates"]
    majors = np.array([major_unit(each)[0] for each in market.fx.currencies])
    unused = {}
    for currency, rates in given[given["currency"] != "USD"].groupby("currency"):
        major, _ = major_unit(currency)
        quoted = np.flatnonzero((majors[market.fx.code] == major) & (market.first_trade != NEVER))
        if major not in majors:
            unused[currency] = rates.iloc[0]
        elif len(rates := rates[rates["date"] <= pd.Timestamp(market.last_date)]):
            yield from _unlikely_rates(evidence, currency, rates, quoted)
            if len(quoted):
                yield from _stale_rates(evidence, currency, rates, quoted)

    stated = market.inputs.given["securities"].dropna(subset="currency")["security_id"]
    assumed = tuple(sorted(set(market.ids[market.first_trade != NEVER]) - set(stated))) if unused else ()
    if unused := {
        each: row for each, row in unused.items() if each not in set(evidence.tables["securities"]["currency"])
    }:
        message = (
            f"{evidence.place(next(iter(unused.values())))}: nothing uses the rates of {first_few(list(unused))}. If a "
            "security is quoted so, give its currency in securities, or its closes are read as dollars"
        )
        # A source's whole list has many that are not needed.
        doubtful = len(majors) == 1 or (assumed and len(unused) <= 3)
        yield Finding("unused_rates", message, severity="warning" if doubtful else "info")

    rates = evidence.tables["financing_rates"]
    if pd.Timestamp(market.last_date) - rates["date"].max() > pd.Timedelta(days=_FINANCING_DAYS):
        message = f"{evidence.place(rates.iloc[-1])} is the last of financing_rates; its rate is carried"
        yield Finding("stale_rate", message, date=rates["date"].max().date(), severity="info")


def _unlikely_rates(evidence: Evidence, currency: str, rates: pd.DataFrame, quoted: Ints) -> Iterator[Finding]:
    """Find where one currency's rate jumps, or lies outside its plausible range."""
    major, unit = major_unit(currency)
    fewest, most = PER_DOLLAR.get(major, (0, np.inf))
    per_dollar, change = unit / rates["rate"], rates["rate"] / rates["rate"].shift()
    jumps = (np.abs(np.log(change)) > np.log1p(evidence.limits.fx_move)).to_numpy()
    outside = (~per_dollar.between(fewest, most) & (rates["date"] >= _RANGES_FROM)).to_numpy()
    securities, last_days = evidence.ids(quoted), {}
    for _, start, stop in true_runs(outside[:, None]):
        last_days[start] = evidence.market.last_date if stop == len(rates) else rates["date"].iloc[stop - 1].date()
        if not jumps[start]:
            row = rates.iloc[start]
            advice = "Check the figure and its unit"
            if fewest <= row["rate"] * unit <= most:
                advice = f"The rates look inverted: give {1 / row['rate']:.6g}"
            message = (
                f"{evidence.place(row)}: the {currency} rate is {row['rate']:g}, and is plausible from "
                f"{unit / most:.3g} to {unit / fewest:.3g} US dollars per unit. {advice}"
            )
            date, size, until = row["date"].date(), 1.0 if securities else 0.0, last_days[start]
            yield Finding("unlikely_rate", message, date=date, size=size, securities=securities, until=until)
    for at, row in zip(np.flatnonzero(jumps).tolist(), records(rates.assign(change=change)[jumps]), strict=True):
        message = (
            f"{evidence.place(row)}: the {currency} rate moved {row['change'] - 1:+.0%}, to {row['rate']:g}. "
            "Rates are US dollars per unit: is it inverted? Correct it"
        )
        kind, size = ("unit_error", abs(row["change"] - 1)) if securities else ("unlikely_rate", 0.0)
        yield Finding(kind, message, date=row["date"].date(), size=size, securities=securities, until=last_days.get(at))


def _stale_rates(evidence: Evidence, currency: str, rates: pd.DataFrame, quoted: Ints) -> Iterator[Finding]:
    """Find the long gaps in one currency's rates, while a security is quoted in it."""
    axes, securities = evidence.axes, evidence.ids(quoted)
    first, last = evidence.market.first_trade[quoted].min(), evidence.last_trade[quoted].max()
    rows = np.clip(axes.rows_on_or_before(rates["date"].to_numpy()), first, last)
    for at in np.flatnonzero((carried := np.diff(rows, append=last + 1) - 1) >= evidence.limits.stale_days):
        message = (
            f"after {evidence.place(rates.iloc[at])}, there is no {currency} rate for {carried[at]} trading days, so "
            "that one is carried. Add the rates"
        )
        size, until = _DAILY_RATE_MOVE * min(carried[at], 100) ** 0.5, axes.date(rows[at] + carried[at])
        yield Finding(
            "stale_rate", message, date=axes.date(rows[at] + 1), size=size, securities=securities, until=until
        )
