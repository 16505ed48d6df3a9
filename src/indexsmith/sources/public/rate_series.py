"""This module reads exchange rates, as US dollars per unit, and interest rates, as percent a year."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from indexsmith.core.errors import InputError
from indexsmith.core.wording import counted
from indexsmith.inputs.model import problems_in
from indexsmith.sources.data_folder import DataFolder, StoredTable
from indexsmith.sources.notes import Notes, first_few_distinct
from indexsmith.sources.public.extracts import Extract
from indexsmith.sources.shipped import packaged_toml


def add_rates(extract: Extract, folder: DataFolder, notes: Notes) -> None:
    """Merge a download's exchange rates and financing rate into the folder, and refuse it if it has neither."""
    financing: Sequence[str] = packaged_toml("public_layouts")["fred"]["financing"]
    series = _series(extract)
    exchange = dict(_in_dollars(series, extract))
    # A folder has one financing rate.
    chosen = next((name for name in financing if name in series), None)
    unused = [
        name for name in series if name != chosen and extract.layout.kind != "per_euro" and not _fred_currency(name)
    ]
    if not exchange and chosen is None:
        wanted = f"daily exchange rates (DEXUSEU and the like) or one of {', '.join(financing)}"
        raise extract.refusal(f" ({first_few_distinct(unused)}), but only these can be used: {wanted}")
    if unused:
        notes.add(extract.name, f"series not used: {first_few_distinct(unused)}")
    if exchange:
        rates = pd.concat(exchange, names=["currency", "date"]).rename("rate").dropna().reset_index()
        _merge(folder.table("fx_rates"), rates, extract, notes)
    if chosen:
        _merge(folder.table("financing_rates"), series[chosen].rename("rate").dropna().reset_index(), extract, notes)
        notes.add(extract.name, f"{chosen} is the financing rate on its days")


def _series(extract: Extract) -> pd.DataFrame:
    """Return a download's rates with one column for each series, by date."""
    keys = ["date", "series"] if "series" in extract.rows else ["date"]
    rows = extract.rows.drop_duplicates([name for name in extract.rows if not name.startswith("_")])
    if (twice := rows.duplicated(keys)).any():
        raise InputError(problems_in(rows[twice][:1], "date", "is there twice, with different rates. Keep one row"))
    if "series" in rows:
        return rows.assign(series=rows["series"].str.upper()).pivot(index="date", columns="series", values="rate")
    if extract.layout.kind == "per_euro" or any(map(_fred_currency, rows)):
        for name in (name for name in rows if name.isupper() and (len(name) == 3 or _fred_currency(name))):
            if name != "DFF" and (rows[name] <= 0).any():
                raise InputError(problems_in(rows[rows[name] <= 0][:1], name, "must be above 0"))
    return rows.drop(columns=["_file", "_row"]).set_index("date")


def _in_dollars(series: pd.DataFrame, extract: Extract) -> Iterator[tuple[str, pd.Series]]:
    """Yield each currency among the series, with its rates as US dollars per unit."""
    for name, rates in series.items():
        if extract.layout.kind == "per_euro":
            yield ("EUR", rates) if name == "USD" else (name, series["USD"] / rates)
        elif pair := _fred_currency(name):
            yield pair, rates if name.startswith("DEXUS") else 1 / rates


def _fred_currency(name: str) -> str | None:
    """Return the currency of a FRED exchange rate series, or None for any other series."""
    found = re.fullmatch("DEXUS(..)|DEX(..)US", name)
    return packaged_toml("public_layouts")["fred"]["currencies"].get(found[1] or found[2]) if found else None


def _merge(table: StoredTable, rates: pd.DataFrame, extract: Extract, notes: Notes) -> None:
    """Merge rates into one of the folder's tables, with a note if any that it had are overwritten."""
    if rates.empty:
        raise extract.refusal(", but has no rates in it. Download it again")
    both = rates.merge(table.rows.dropna(subset="rate"), on=list(table.table.keys), suffixes=("", "_before"))
    if changed := int((both["rate"] != both["rate_before"]).sum()):
        notes.add(extract.name, f"{counted(changed, 'rate')} that the folder had, or another file gave, overwritten")
    table.merge(rates)
