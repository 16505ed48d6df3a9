"""Columns that many tables share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.calculation.histories import Calculation
from indexsmith.core.arrays import Coded, Columns, Ints, repeated

_BASES = ("as_published", "stand_in", "custom")


def concatenated(parts: Sequence[Mapping[str, Any]], columns: Mapping[str, Any]) -> dict[str, Any]:
    """Return each column of the parts, end to end. `columns` gives the types, for when there are no parts."""
    return {
        name: np.concatenate([np.empty(0, kind), *(part[name] for part in parts)]) for name, kind in columns.items()
    }


def index_table(calculation: Calculation, columns: Columns, basis_rows: Ints | None = None) -> Columns:
    """Return the columns with `index_id` before them. With `basis_rows`, add the basis on those rows and the source."""
    count = len(next(iter(columns.values())))
    table: Columns = {"index_id": repeated(calculation.index.index_id, count), **columns}
    if basis_rows is not None:
        table["basis"] = basis_column(calculation, basis_rows)
        table["source"] = repeated(calculation.market.source, count)
    return table


def basis_column(calculation: Calculation, rows: Ints, variants: Sequence[str] = ("price",)) -> Coded:
    """Return the index's basis on these rows, for one variant after another."""
    index, bases = calculation.index, calculation.history.bases
    in_force = np.maximum(np.searchsorted([row for row, _ in bases], rows, "right") - 1, 0)
    codes = [[_BASES.index(index.variant_basis(name, basis).kind) for _, basis in bases] for name in variants]
    by_variant = np.array(codes, np.int8).reshape(len(variants), len(bases))
    return Coded(by_variant[:, in_force].ravel(), np.array(_BASES, object))


def as_dataframe(table: Columns) -> pd.DataFrame:
    """Return a table as a DataFrame with ordinary text columns, which filter, group and merge without surprises."""
    arrays = {name: each.texts() if isinstance(each, Coded) else each for name, each in table.items()}
    return pd.DataFrame(
        {name: each.astype("datetime64[ns]") if each.dtype.kind == "M" else each for name, each in arrays.items()},
        copy=False,
    )
