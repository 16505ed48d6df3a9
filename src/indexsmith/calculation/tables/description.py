"""The row that describes an index."""

import json

import numpy as np

from indexsmith.calculation.histories import Calculation, has_own_reviews
from indexsmith.calculation.tables.shared_columns import index_table
from indexsmith.core.arrays import Columns
from indexsmith.methodologies.base import Methodology
from indexsmith.methodologies.catalogue import parents_of
from indexsmith.methodologies.parameters import parameters_of


def description(calculation: Calculation) -> Columns:
    """Return the index's row of the `indexes` table: its name, basis, parameters, next review and limits."""
    market, index, history = calculation.market, calculation.index, calculation.history
    basis, in_force = calculation.basis, index.on(market.last_date)
    row: dict[str, object] = {
        "index_id": index.index_id,
        "name": in_force.name or index.index_id,
        "family": index.family,
        "basis": basis.kind,
        "basis_note": basis.note,
        "source": market.source,
        "headline_variant": calculation.headline_variant,
        "parent_id": None if index.holds_securities else index.parent_ids()[0],
        "base_date": index.base_date,
        "partial_until": history.partial_until,
        "data_to": market.last_date,
        "parameters": json.dumps(parameters_of(index), default=str),
    }
    if isinstance(index, Methodology):  # Supplied holdings are expected on its calendar too.
        years = market.last_date.year, market.last_date.year + 1
        coming = (review for year in years for review in index.calendar.reviews(market.axes.calendar, year))
        sealed = [each.review for each in history.decisions if each.sealed and each.review]
        review = next(each for each in (*sealed, *coming) if each.effective_date > market.last_date)
        row |= {f"next_{name}": date for name, date in vars(review).items() if name.endswith("_date")}
    if isinstance(in_force, Methodology) and has_own_reviews(market, index):
        row |= {"max_count": in_force.most_securities(), **vars(in_force.caps)}
    return {name: np.array([value], object) for name, value in row.items()}


def parents(calculation: Calculation) -> Columns:
    """Return a row for each index that this one is worked out from."""
    parent_ids = parents_of(calculation.index, calculation.market.supplied_ids)
    return index_table(calculation, {"parent_id": np.array(parent_ids, object)})
