"""Why a level moved, and why a security is in or out, from what the warehouse recorded."""

import datetime as dt
import os
from typing import Any

from indexsmith.analysis.explanations.day import explain_day
from indexsmith.analysis.explanations.lookups import launch_of, overrides_of, review_in_force, seals_of
from indexsmith.analysis.explanations.security import explain_security
from indexsmith.analysis.explanations.text import as_text
from indexsmith.core.trading_days import as_date
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_index


class Explanation(dict[str, Any]):
    """The result of `explain`, with the structure of `explain --format json`. Printed, it reads as text."""

    def __str__(self) -> str:
        return as_text(self)


def explain(
    index_id: str, date: dt.date | str, security_id: str | None = None, *, home: str | os.PathLike[str] | None = None
) -> Explanation:
    """Explain a published index's move on a day or, given a security's id or ticker, why that is in or out."""
    day = as_date(date, "date")
    with reading(Home.at(home)) as db:
        index = published_index(db, index_id)
        found = explain_day(db, index, day) if security_id is None else explain_security(db, index, day, security_id)
        basis = review_in_force(db, index_id, day) or index
        # Leverage makes the headline level a stand-in, whatever the basis of the holdings.
        bases = {each["variant"]: each["basis"] for each in found.get("variants", ())}
        basis = basis if bases.get(index["headline_variant"], basis["basis"]) == basis["basis"] else index
        weighted = review_in_force(db, index["parent_id"] or (found["choice"] or {}).get("follows", index_id), day)
        about = {
            **{name: index[name] for name in ("index_id", "name", "source", "out_of_date", "headline_variant")},
            **{name: basis[name] for name in ("basis", "basis_note")},
            "date": day,
            "launch": launch_of(db, index_id),
            "seal": weighted and seals_of(db, weighted["index_id"]).get(weighted["effective_date"]),
            "overrides": overrides_of(db, weighted) if weighted else [],
        }
    return Explanation(about | found)
