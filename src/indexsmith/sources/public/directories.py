"""This module turns directories of listed securities into rows of `securities`.

1. A security's first row is undated. So is what the folder has never known of any of a list's securities.
2. After that, what a later list says differently goes into a row of that list's date. Earlier rows stay as they are.
3. A list that is older than one already imported only adds the securities that the folder lacks.
4. A ticker means the security that had it on the list's date.
"""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from indexsmith.core.errors import InputError, Problem
from indexsmith.core.trading_days import today
from indexsmith.core.wording import counted
from indexsmith.inputs.model import problems_in
from indexsmith.sources.data_folder import DataFolder
from indexsmith.sources.notes import Notes, first_few_distinct
from indexsmith.sources.public.extracts import Extract
from indexsmith.sources.public.spelling import Spelling, ids_to_write, resolve_tickers, standard_ticker
from indexsmith.sources.shipped import packaged_toml

_FACTS = ["name", "security_type", "exchange", "sector", "country", "cik", "issuer_id"]
_LATEST_LIST = ".listings-as-of"
_REIT_INDUSTRY_CODE = "6798"
_NO_SHARE = re.compile("-(P.?|[URW].*)$")
"""Preferred stock, units, rights and warrants."""


@dataclass(frozen=True)
class Directory:
    """A directory is one source's list of securities, with what it says about each."""

    name: str
    rows: pd.DataFrame
    """ticker, and some columns of `securities`. An issuer's main ticker comes before its others."""
    date: pd.Timestamp | None = None
    weak: Sequence[str] = ()
    """The columns in which it only fills blanks, and never changes what the folder has."""


def directory_of(extract: Extract, notes: Notes) -> Directory:
    """Return an extract of listings as a directory, with each security's type judged from its name."""
    rows = extract.rows_with_tickers(notes, "ticker").copy()
    if len(extract.left_out):
        notes.add(extract.name, f"{counted(len(extract.left_out), 'test issue')} left out")
    if "name" in rows:
        rows["security_type"] = [
            "etf" if row.get("etf") == "Y" else _type_of(row["ticker"], row["name"] or "", row.get("industry") or "")
            for row in rows.to_dict("records")
        ]
    if "cik" in rows and (wrong := rows["cik"].notna() & ~rows["cik"].fillna("").str.fullmatch("[0-9]{1,10}")).any():
        raise InputError(problems_in(rows[wrong][:1], "cik", "must be a number of up to ten digits"))
    return Directory(extract.name, rows.rename(columns={"issuer_name": "name"}), extract.as_of, extract.layout.weak)


def is_submissions(content: Any) -> bool:
    """Return whether some JSON is the SEC's submissions of one issuer."""
    return isinstance(content, dict) and {"cik", "tickers", "sic"} <= content.keys()


def submission_rows(content: Mapping[str, Any], file: str, notes: Notes) -> list[dict[str, Any]]:
    """Return a directory's row for each ticker in an issuer's SEC submissions."""
    tickers, place = content["tickers"] or [], str(content.get("stateOfIncorporation") or "").upper()
    if not (isinstance(tickers, list) and all(isinstance(each, str) for each in tickers) and cik_of(content["cik"])):
        raise InputError(Problem("is the SEC's submissions, but its cik or tickers are damaged", file))
    if not tickers:
        notes.add(Path(file).name, "names no ticker, and was left out")
        return []
    countries = {code: country for country, codes in packaged_toml("sec")["countries"].items() for code in codes}
    country = countries.get(place, "US" if re.fullmatch("[A-WYZ][A-Z]", place) else None)
    if country is None:
        notes.add(tickers[0], "its country of incorporation is not known, and counts as US unless securities gives it")
    exchanges = content.get("exchanges")
    exchanges = dict(zip(tickers, map(str, exchanges), strict=False)) if isinstance(exchanges, list) else {}
    reit = str(content["sic"]) == _REIT_INDUSTRY_CODE
    return [
        {
            "ticker": ticker,
            "name": str(content.get("name") or "") or None,
            "security_type": "reit" if reit and is_share_class(ticker, tickers[0]) else None,
            "exchange": packaged_toml("sec")["exchanges"].get(exchanges.get(ticker)),
            "country": country,
            "cik": content["cik"],
        }
        for ticker in tickers
    ]


def cik_of(written: Any) -> str | None:
    """Return an SEC issuer number without its prefix and leading zeros, or None if the value is not one."""
    found = re.fullmatch(r"(?i)(?:CIK)?0*(\d{1,10})", str(written).strip())
    return found[1] if found else None


def is_share_class(ticker: str, main: str) -> bool:
    """Return whether a ticker is a class of the same issuer's shares as `main`, judged by its spelling.

    GOOG is a class of GOOGL's issuer, but JPM-PC and AMJB are none of JPM's.
    """
    ticker, main = standard_ticker(ticker), standard_ticker(main)
    if ticker == main:
        return True
    if _NO_SHARE.search(ticker) or (len(ticker) == 5 and ticker[-1] in "GHIMNOPRUWZ"):
        return False
    shorter, longer = sorted((each.partition("-")[0] for each in (ticker, main)), key=len)
    return longer[:-1] == shorter or longer == shorter or (len(shorter) > 3 and longer[:-1] == shorter[:-1])


def _type_of(ticker: str, name: str, industry: str) -> str:
    """Return `common`, `reit` or `other` for a security, judged from its ticker, name and industry."""
    patterns, flags = packaged_toml("public_layouts")["names"], re.IGNORECASE | re.VERBOSE
    described = re.sub(r"\([^()]*\)", "", name).partition(" ")[2]
    if re.search(patterns["other"], described, flags) or _NO_SHARE.search(standard_ticker(ticker)):
        return "other"
    return "reit" if re.search(patterns["reit"], f"{name} {industry}", flags) else "common"


def add_directories(directories: Sequence[Directory], date: dt.date | None, folder: DataFolder, notes: Notes) -> None:
    """Merge directories into the folder's `securities`. `date` is that of those with none, by default today."""
    table, spelling = folder.table("securities"), Spelling.of(folder)
    dated: dict[str, dict[pd.Timestamp, dict[str, Any]]] = {}
    given = table.rows[["security_id", "valid_from", *_FACTS]]
    known = given.assign(security_id=resolve_tickers(folder, given["security_id"], given["valid_from"]))
    for row in known.to_dict("records"):
        since = pd.Timestamp.min if pd.isna(row["valid_from"]) else row["valid_from"]
        dated.setdefault(row["security_id"], {})[since] = {name: row[name] for name in _FACTS if pd.notna(row[name])}
    established = {security for security, rows in dated.items() if any(rows.values())}
    latest = _latest_list_date(folder)
    undated = pd.Timestamp(date or today()).as_unit("ns")

    for directory in sorted(directories, key=lambda each: (each.date is None, each.date or undated)):
        day, listed = directory.date or undated, directory.rows.reset_index(drop=True)
        ids = resolve_tickers(folder, listed["ticker"].map(spelling.one), day)
        said = _facts_by_security(listed.assign(security_id=ids), dated)
        in_force = {security: _in_force(dated.get(security, {}), day) for security in said}
        ever = {name for security in said.keys() & established for name in _in_force(dated[security], None)}
        changed, filled = [], set()
        for security, facts in said.items():
            rows, now = dated.setdefault(security, {}), in_force[security]
            old = security in established
            if old and day < latest:
                continue
            for name, value in facts.items():
                refined = (now.get(name), value) == ("common", "reit")
                if name in now and not refined and _keeps_known_value(name, now[name], value, directory):
                    continue
                if not old and (name not in now or refined):
                    rows.setdefault(pd.Timestamp.min, {})[name] = value
                elif old and name not in ever and date is None:
                    rows.setdefault(pd.Timestamp.min, {})[name] = value
                    filled.add(name)
                else:
                    rows.setdefault(day, {})[name] = value
                    changed.append(security)
        if day < latest and said.keys() & established:
            notes.add(directory.name, f"is older than the list of {latest.date()}, so it only added new securities")
        if said.keys() - established:
            notes.add(directory.name, "what it says of a new security counts for all time, and so in a back-test too")
        if filled:
            notes.add(directory.name, f"the folder had no {' or '.join(sorted(filled))}, so these count for all time")
        if changed:
            notes.add(directory.name, f"changes count from {day.date()}: {first_few_distinct(changed)}")

    new = pd.DataFrame(
        {"security_id": security, "valid_from": pd.NaT if since == pd.Timestamp.min else since, **facts}
        for security, rows in dated.items()
        for since, facts in rows.items()
    )
    if len(new):
        new = new.astype({"valid_from": "datetime64[ns]"})
        keys = ["security_id", "valid_from"]
        as_given = new[keys].merge(known[keys].assign(id=given["security_id"]).drop_duplicates(keys), how="left")["id"]
        ids = ids_to_write(folder, new["security_id"], new["valid_from"])
        table.merge(new.assign(security_id=ids.where(as_given.isna(), as_given)))
    if days := [each.date or undated for each in directories if each.date or date]:
        folder.texts[_LATEST_LIST] = f"{max(latest, *days).date()}\n"


def _keeps_known_value(name: str, known: str, said: str, directory: Directory) -> bool:
    """Return whether what the folder knows of a security outranks what a directory says.

    A directory cannot tell a REIT from its name, so its `common` undoes nothing.
    """
    return known == said or name in (*directory.weak, "issuer_id") or (known, said) == ("reit", "common")


def _in_force(rows: Mapping[pd.Timestamp, dict[str, Any]], day: pd.Timestamp | None) -> dict[str, Any]:
    """Return a security's facts as at a day, from its dated rows, or its latest if the day is None."""
    return {name: value for since in sorted(rows) if day is None or since <= day for name, value in rows[since].items()}


def _facts_by_security(
    listed: pd.DataFrame, dated: Mapping[str, Mapping[pd.Timestamp, dict[str, Any]]]
) -> dict[str, dict[str, Any]]:
    """Return what a directory says about each security.

    An issuer's id is the one that the folder has for its CIK, or else its main ticker.
    """
    known = (_in_force(rows, None) for rows in dated.values())
    issuers = {cik_of(each["cik"]): each["issuer_id"] for each in known if {"cik", "issuer_id"} <= each.keys()}
    said: dict[str, dict[str, Any]] = {}
    for row in listed.to_dict("records"):
        security = row["security_id"]
        facts = {name: row[name] for name in _FACTS if pd.notna(row.get(name))}
        if "cik" in facts:
            before = _in_force(dated.get(security, {}), None)
            cik = cik_of(facts["cik"])
            facts["cik"] = before["cik"] if cik_of(before.get("cik")) == cik else cik
            facts["issuer_id"] = issuers.setdefault(cik, before.get("issuer_id", security))
        said.setdefault(security, facts)
    return said


def _latest_list_date(folder: DataFolder) -> pd.Timestamp:
    """Return the date of the latest directory that was imported, or the earliest date there is if none was."""
    with suppress(OSError, ValueError):
        if len(folder.table("securities").rows):
            return pd.Timestamp(dt.date.fromisoformat((folder.path / _LATEST_LIST).read_text().strip()))
    return pd.Timestamp.min
