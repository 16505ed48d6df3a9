"""This module fills blank cells, with the value before them in a dated table, or else with the column's default."""

import pandas as pd
import pyarrow as pa

from indexsmith.core.errors import Problem
from indexsmith.core.findings import Finding
from indexsmith.core.wording import counted
from indexsmith.files.columns import Table
from indexsmith.files.rows import LISTED, Rows, with_rest_counted
from indexsmith.inputs.model import other_place, problems_in, without_columns

_FIXED_FOR_LIFE = ("currency", "listed_on")


def with_defaults(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return the rows with each blank replaced by its column's default, where there is one."""
    frame = frame.copy(deep=False)
    for column in table.columns:
        if column.name in frame and (column.default is not None or column.kind == "flag"):
            cells = frame[column.name].to_numpy().copy()
            cells[pd.isna(cells)] = column.default or False
            frame[column.name] = cells.astype(bool) if column.kind == "flag" else cells
    return frame


def filled_in(given: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return a table's own columns, with each blank replaced by the value that holds for it.

    `given` must be sorted by its key.
    """
    if given.empty:
        return Rows("", pa.table({}), range(0)).frame(table)
    frame = without_columns(given, set(given) - {*(column.name for column in table.columns), "_file", "_row"})
    if table.carries_forward and frame["valid_from"].notna().any():
        frame = _carried_forward(frame, table)
    frame = with_defaults(frame, table)
    if table.name == "securities":
        frame["issuer_id"] = frame["issuer_id"].where(frame["issuer_id"].notna(), frame["security_id"])
    return frame.dropna(subset="rate", ignore_index=True) if "rate" in frame and frame["rate"].hasnans else frame


def _carried_forward(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Return dated rows with each blank filled from the row before it of the same security or country."""
    filled = {}
    for name in (column.name for column in table.columns if column.name not in table.keys):
        sources = pd.Series(frame.index, dtype=float).where(frame[name].notna()).groupby(frame[table.keys[0]])
        source = sources.transform("first") if name in _FIXED_FOR_LIFE else sources.ffill()
        filled[name] = frame[name].to_numpy()[source.fillna(frame.index.to_series()).to_numpy(int)]
    return frame.assign(**filled)


def blank_rates(given: pd.DataFrame, table: Table) -> list[Finding]:
    """Return one note for each file and currency that has blank rates. Sources leave their own holidays blank."""
    if "rate" not in given or "date" not in given or not given["rate"].hasnans:
        return []
    findings = []
    for _, rows in given[given["rate"].isna()].groupby(["_file", *table.keys[1:]]):
        first = rows.iloc[0]
        more = f" and on {counted(len(rows) - 1, 'later day')}" if len(rows) > 1 else ""
        message = (
            f"{first['_file']}, row {first['_row']}: the {first.get('currency', 'financing')} rate is blank on "
            f"{first['date'].date()}{more}; any earlier one is carried"
        )
        findings.append(Finding("blank_rate", message, date=first["date"].date(), severity="info"))
    return findings


def changes_of_currency(securities: pd.DataFrame) -> list[Problem]:
    """Return a problem for each row that gives a security another currency than its first.

    `securities` must still have its blanks.
    """
    if securities["security_id"].is_unique:
        return []
    stated = securities[securities["currency"].notna()]
    first = stated.drop_duplicates("security_id").set_index("security_id").loc[stated["security_id"]]
    changed = stated["currency"].to_numpy() != first["currency"].to_numpy()
    rows, first = stated[changed][:LISTED], first[changed][:LISTED]
    message = (
        "{other} quotes {security_id} in {before}, and a security keeps its currency for life. Correct one of the "
        "rows, or give the new quotation an id of its own"
    )
    rows = rows.assign(other=other_place(rows, first), before=first["currency"].to_numpy())
    return with_rest_counted(problems_in(rows, "currency", message), int(changed.sum()))
