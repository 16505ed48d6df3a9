"""This module reads the SEC's company facts, as each year's statement in each annual report that changed it.

1. Only annual reports are read. A fact's period is its own start and end: `fy` and `fp` describe the filing.
2. A period's concepts are gathered filing by filing, and its figures worked out afresh from `data/sec.toml`.
3. A figure that is only rounded differently has not changed. Shares stay as first filed, as later filings restate
   them for splits.
"""

import datetime as dt
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import today
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.notes import Notes
from indexsmith.sources.public.directories import cik_of, is_share_class
from indexsmith.sources.public.spelling import ids_to_write, resolve_tickers, tickers_on
from indexsmith.sources.shipped import packaged_toml

FIGURES = ("revenue", "net_income", "book_equity", "free_cash_flow", "total_debt", "total_assets")
_COLUMNS = ["period_end", "published_on", *FIGURES, "shares_outstanding"]
_YEAR = range(350, 381)
"""In days. A year of 52 or 53 weeks is one."""

_Known = dict[str, tuple[str, float]]
"""For each concept, the day on which it was last filed, and its value then."""
_Term = tuple[int, list[str], bool]
"""A sign, the names to choose from, and whether it may be missing."""


@dataclass(frozen=True)
class Company:
    """A company holds the annual statements that were found in one issuer's facts."""

    file: str
    cik: str | None
    name: str
    statements: Mapping[str, list[tuple]]
    """By currency."""
    domestic: bool
    """Its latest annual report is a 10-K."""


def is_company_facts(content: Any) -> bool:
    """Return whether some JSON is the SEC's company facts."""
    return isinstance(content, dict) and "facts" in content and bool({"cik", "entityName"} & content.keys())


def company_of(content: Mapping[str, Any], file: str) -> Company:
    """Return the company and its annual statements from the SEC's company facts, and refuse damaged ones."""
    filed: dict[str, dict[str, dict[str, dict[str, float]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(dict))
    )
    """By unit, period's end, day of filing and concept."""
    years: set[str] = set()
    latest = ("", "")
    try:
        for taxonomy in packaged_toml("sec")["figures"]:
            for concept, unit, fact in _annual_facts(content["facts"].get(taxonomy, {}), _concepts(taxonomy)):
                if "start" in fact:
                    if (_date(fact["end"]) - _date(fact["start"])).days not in _YEAR:
                        continue
                    years.add(fact["end"])
                filed[unit][fact["end"]][fact["filed"]][f"{taxonomy}:{concept}"] = float(fact["val"])
                latest = max(latest, (fact["filed"], fact["form"]))
        shares = filed.pop("shares", {})
        covers = _cover_shares(content["facts"].get("dei", {}))
        statements = {
            unit: list(_statements({end: periods[end] for end in sorted(years & periods.keys())}, shares, covers))
            for unit, periods in filed.items()
        }
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError) as error:
        message = f"is the SEC's company facts, but damaged ({type(error).__name__}: {error}). Download it again"
        raise InputError(Problem(message[:300], file)) from None
    name = str(content.get("entityName") or "")
    statements = {unit: rows for unit, rows in statements.items() if rows}
    return Company(file, cik_of(content.get("cik")), name, statements, latest[1].startswith("10-K"))


def _annual_facts(concepts: Mapping[str, Any], wanted: frozenset[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield the concept, unit and content of each usable fact that an annual report gives for a wanted concept."""
    forms = packaged_toml("sec")["annual_forms"]
    for concept in wanted & concepts.keys():
        for unit, facts in concepts[concept]["units"].items():
            for fact in facts:
                given = fact.get("form") in forms and fact["val"] is not None and math.isfinite(fact["val"])
                if given and _date(fact["end"]) <= _date(fact["filed"]) < dt.date.max:
                    yield concept, unit, fact


@cache
def _date(text: str) -> dt.date:
    """Return an ISO date, or the greatest date there is if its year is absurd."""
    if not 1900 < (date := dt.date.fromisoformat(text)).year < 2200:
        return dt.date.max  # A filer's slip, which is then no period of any filing.
    return date


def _cover_shares(concepts: Mapping[str, Any]) -> dict[str, float]:
    """Return the shares on each annual report's cover, by day of filing. Several counts on one cover are summed."""
    counts: dict[str, set[tuple[str, float]]] = defaultdict(set)
    for _, _, fact in _annual_facts(concepts, frozenset([packaged_toml("sec")["cover_shares"]])):
        counts[fact["filed"]].add((fact["end"], float(fact["val"])))
    return {day: sum(count for end, count in each if end == max(each)[0]) for day, each in counts.items()}


def _statements(periods: Mapping[str, Any], shares: Mapping[str, Any], covers: Mapping[str, float]) -> Iterator[tuple]:
    """Yield each period's statement, once for every filing that changed it. `periods` must be in order."""
    own_year = {day: end for end, filings in periods.items() for day in filings}
    for end, filings in periods.items():
        known: _Known = {}
        before: list[float | None] = [None] * (len(FIGURES) + 1)
        for day in sorted(filings):
            known |= {concept: (day, value) for concept, value in filings[day].items()}
            counts = {concept: (day, value) for concept, value in shares.get(end, {}).get(day, {}).items()}
            cover = covers.get(day) if own_year[day] == end else None
            choices = (before[-1], _figure("year_end_shares", counts), cover, _figure("average_shares", counts))
            count = next((each for each in choices if each and each > 0), None)
            now = [*(_figure(name, known) for name in FIGURES), count]
            changed = any(old != new and not _is_rounded(old, new) for old, new in zip(before, now, strict=True))
            if changed and any(figure is not None for figure in now[:2]):
                yield (end, day, *now)
                before = now


def _is_rounded(old: float | None, new: float | None) -> bool:
    """Return whether `new` is only `old` to fewer digits."""
    if old is None or not new:
        return False
    unit = next(unit for unit in (1e6, 1e5, 1e4, 1e3, 1e-9) if new % unit == 0 or unit < 1)
    return abs(new - old) < min(unit, 0.01 * abs(new))


def _figure(name: str, known: _Known) -> float | None:
    """Return one figure of a statement, in the accounting standard that gave it last, or None."""
    found = [each for taxonomy in packaged_toml("sec")["figures"] if (each := _evaluate(taxonomy, name, known))]
    return max(found, key=lambda each: each[0])[1] if found else None


def _evaluate(taxonomy: str, name: str, known: _Known) -> tuple[str, float] | None:
    """Return the day of filing and the value of a concept, or of the first formula for a figure that has its terms.

    It is None if there is neither.
    """
    if not name.islower():
        return known.get(f"{taxonomy}:{name}")
    for formula in _formulas(taxonomy)[name]:
        terms = []
        for sign, names, optional in formula:
            if choices := [found for each in names if (found := _evaluate(taxonomy, each, known))]:
                day, value = max(choices, key=lambda choice: choice[0])
                terms.append((day, sign * value))
            elif not optional:
                break
        else:
            if terms:
                return max(day for day, _ in terms), sum(value for _, value in terms)
    return None


@cache
def _formulas(taxonomy: str) -> dict[str, list[list[_Term]]]:
    """Return the formulas for each figure in one accounting standard, each as a list of terms."""

    def terms(formula: str) -> list[_Term]:
        """Return a formula's terms, each with its sign, its choice of names and whether it may be missing."""
        found = re.findall(r"([-+]?)([^-+]+)", formula)
        return [(-1 if sign == "-" else 1, re.findall(r"\w+", term), "?" in term) for sign, term in found]

    return {name: list(map(terms, formulas)) for name, formulas in packaged_toml("sec")["figures"][taxonomy].items()}


@cache
def _concepts(taxonomy: str) -> frozenset[str]:
    """Return every concept that one accounting standard's formulas use."""
    formulas = (formula for each in _formulas(taxonomy).values() for formula in each)
    return frozenset(name for formula in formulas for _, names, _ in formula for name in names if not name.islower())


def securities_by_cik(folder: DataFolder) -> dict[str, list[str]]:
    """Return the ids of each issuer's shares by its CIK, without its preferred stock, notes and warrants."""
    rows = folder.rows("securities").sort_values("valid_from", na_position="first")
    rows = rows.groupby(resolve_tickers(folder, rows["security_id"], rows["valid_from"]).rename("id")).last()
    tickers = tickers_on(folder, rows.index.to_series(), pd.Timestamp(today())).to_dict()
    listed: dict[str, list[tuple[str, str | None, str | None]]] = defaultdict(list)
    for security, cik, kind, issuer in rows[["cik", "security_type", "issuer_id"]].dropna(subset="cik").itertuples():
        listed[cik_of(cik) or ""].append((security, kind, issuer))
    found = {}
    for cik, each in listed.items():
        ids = [security for security, _, _ in each]
        main = next((issuer for _, _, issuer in each if issuer in ids), None) or min(
            ids, key=lambda id_: len(tickers[id_])
        )
        found[cik] = [
            security
            for security, kind, _ in each
            if (kind in ("common", "reit") if pd.notna(kind) else is_share_class(tickers[security], tickers[main]))
        ]
    return found


def add_statements(companies: Sequence[tuple[Company, Sequence[str]]], folder: DataFolder, notes: Notes) -> None:
    """Merge each company's statements into `fundamentals`, once for each of its securities."""
    currencies = folder.currencies()
    rows = []
    for company, securities in companies:
        for security in securities:
            currency = currencies.get(security, "USD")
            if statements := company.statements.get(currency):
                rows += [(security, *statement) for statement in statements]
            elif company.statements:
                other = max(company.statements, key=lambda unit: len(company.statements[unit]))
                notes.add(security, f"statements left out, as they are in {other} and its prices are in {currency}")
            else:
                notes.add(security, "its company facts have no annual statement")
    if rows:
        new = pd.DataFrame(rows, columns=["security_id", *_COLUMNS])
        kinds = dict.fromkeys(_COLUMNS[:2], "datetime64[ns]") | dict.fromkeys(_COLUMNS[2:], "float64")
        new, table = new.astype(kinds), folder.table("fundamentals")
        new["security_id"] = ids_to_write(folder, new["security_id"], new["published_on"])
        keys = _statement_keys(new, folder)
        table.replace(
            pd.Series(_statement_keys(table.rows, folder).isin(keys), table.rows.index), new[~keys.duplicated("last")]
        )


def _statement_keys(statements: pd.DataFrame, folder: DataFolder) -> pd.MultiIndex:
    """Return each statement's key, which is the same under any of its security's tickers."""
    ids = resolve_tickers(folder, statements["security_id"], statements["published_on"])
    return pd.MultiIndex.from_arrays([ids, statements["period_end"], statements["published_on"]])
