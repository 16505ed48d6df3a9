"""This module reads a download that says what a real index did, or what a fund that tracks it held."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from indexsmith.core.errors import InputError
from indexsmith.files.read_options import ReadOptions
from indexsmith.sources.notes import Notes
from indexsmith.sources.public.documents import documents_in
from indexsmith.sources.public.extracts import extracts_of, public_score
from indexsmith.sources.public.fund_holdings import stocks_in
from indexsmith.sources.public.spelling import Spelling


def read_comparable(path: Path, ids: Collection[str] = (), options: ReadOptions | None = None) -> pd.DataFrame | None:
    """Return an index's levels or a fund's weights from a download, or None if it has neither in a known layout.

    Levels come as date and level. Weights come as date, security_id and weight, with the ids spelt as in `ids`.
    """
    options = options or ReadOptions(section=None)
    try:
        document = next(documents_in(Path(path), public_score, options))
    except InputError:
        if Path(path).suffix.lower() in (".json", ".xml", ".zip"):
            raise
        return None  # Read as the caller's own table, it may well be sound.
    for extract in extracts_of(document, options):
        if extract.layout.kind == "index_history":  # It has 0 for a day without a level.
            levels = extract.rows.loc[extract.rows["level"] > 0, ["date", "level"]]
            return levels.drop_duplicates().sort_values("date", ignore_index=True)
        if extract.layout.kind == "holdings":
            stocks = stocks_in(extract, Spelling(ids), Notes())
            return stocks.groupby(["date", "security_id"], dropna=False, as_index=False)["weight"].sum()
    return None
