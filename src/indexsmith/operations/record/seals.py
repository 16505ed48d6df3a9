"""The reviews of launched indexes that were announced, and are final whatever later input says."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from indexsmith import sql
from indexsmith.calculation import pins
from indexsmith.core.errors import IndexsmithError
from indexsmith.inputs.merging import has_key
from indexsmith.inputs.model import Inputs
from indexsmith.operations.request import Request
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.frames import arrow_table

_REVIEW = ["index_id", "effective_date"]


def reopenings(db: Connection, request: Request) -> list[tuple[str, dt.date]]:
    """Return the index and effective date of each review that `--reopen` names. Refuse one that is not sealed."""
    if request.reopen and not request.approve:
        raise IndexsmithError("a review is reopened only with an approval. Add --approve REASON")
    found = []
    for text in dict.fromkeys(request.reopen):
        index_id, _, day = text.rpartition(":")
        query = "SELECT effective_date FROM sealed_reviews WHERE index_id = ? ORDER BY 1"
        sealed = {str(date): date for (date,) in db.execute(query, [index_id]).fetchall()}
        if day not in sealed:
            latest = f"Its latest are effective {', '.join(list(sealed)[-3:])}" if sealed else "It has none"
            raise IndexsmithError(f"--reopen {text}: that is no sealed review. Write ID:EFFECTIVE_DATE. {latest}")
        found.append((index_id, sealed[day]))
    return found


def with_seals(db: Connection, inputs: Inputs, reopened: Sequence[tuple[str, dt.date]]) -> Inputs:
    """Return the inputs with the warehouse's sealed reviews added, which outrank any that the data folders give."""
    given = inputs.tables["sealed_reviews"]
    sealed = arrow_table(db, "FROM record.seals WHERE replaced_in IS NULL").to_pandas(date_as_object=False)
    sealed = sealed.assign(_file="the sealed reviews", _row=0)[given.columns].astype(given.dtypes)
    rows = pd.concat([given[~has_key(given, sealed, _REVIEW)], sealed]) if len(given) else sealed
    rows = rows.sort_values([*_REVIEW, "security_id"], ignore_index=True)
    for index_id, effective_date in reopened:
        rows = pins.reopen_review(rows, index_id, effective_date)
    return replace(inputs, tables={**inputs.tables, "sealed_reviews": rows})


def unseal(db: Connection, reviews: Sequence[tuple[str, dt.date]], number: int) -> None:
    """Mark the seals of these reviews as replaced by the run with this number."""
    for review in reviews:
        db.execute(
            "UPDATE record.seals SET replaced_in = ? WHERE index_id = ? AND effective_date = ? AND replaced_in IS NULL",
            [number, *review],
        )


def seal_announced(db: Connection, index_ids: Sequence[str], number: int) -> None:
    """Seal each review of these launched indexes whose announcement date has been published."""
    if index_ids:
        db.execute(sql.query("record/seal"), {"indexes": list(index_ids), "number": number})
