"""The writing of sheets to the working tables, and the reading of them back."""

import json
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from indexsmith.audits.effects import findings_frame
from indexsmith.calculation import stages
from indexsmith.core.arrays import Texts
from indexsmith.operations.hashes import hash_of
from indexsmith.rules.review_calendar import Review
from indexsmith.rules.sheet import Sheet
from indexsmith.warehouse.access import Connection
from indexsmith.warehouse.batched_writes import BatchedWrites, in_years, outside_years
from indexsmith.warehouse.frames import arrow_table


def write_sheets(
    changes: BatchedWrites,
    index_id: str,
    stage: str,
    subjects: Texts,
    sheets: stages.Sheets,
    keep: list[int],
    written: set[int],
) -> None:
    """Write one stage's sheets of an index to the working tables, replacing all but the years in `keep`.

    `written` has the hashes of the sheets that a sibling has just written, and gains ours.
    """
    if stage == "weights":
        changes.delete("work.relative_strength", index_id, outside_years("reference_date", keep))
    for table, date in (("work.stage_rules", "reference_date"), ("work.findings", "date")):
        changes.delete(table, index_id, f"stage = '{stage}' AND {outside_years(date, keep)}")

    names = {review: _sheet_hash(sheet, subjects) for review, sheet in sheets.items()}
    rules = [
        _stage_rules_row(index_id, stage, review, sheet) | {"sheet": names[review]} for review, sheet in sheets.items()
    ]
    changes.add("work.stage_rules", pa.Table.from_pylist(rules))
    if findings := stages.findings_of(index_id, sheets):
        changes.add("work.findings", findings_frame(findings, stage))
    changes.add("work.relative_strength", _matrix_rows(index_id, sheets))
    new = {name: sheets[each] for each, name in names.items() if name not in written and len(sheets[each].securities)}
    written.update(new)
    for name in new:  # What is stored may be damaged, and a rebuild or a backfill must mend it.
        changes.delete(f"store.{stage}", name, by="sheet")
    for details, group in groupby(new.items(), lambda each: list(_details(each[1]))):
        columns = "* REPLACE (to_json(details) AS details)" if details else "*, '{}' AS details"
        changes.add(f"store.{stage}", _sheet_rows(dict(group), subjects), columns)


def read_sheets(
    db: Connection, stage: str, subjects: Mapping[str, Texts], years: Collection[int]
) -> dict[str, dict[Review, Sheet]]:
    """Return the stored sheets of one stage in these years, for each index in `subjects`.

    They have only the securities that passed, which is all that the next stage needs.
    """
    sheets: dict[str, dict[Review, Sheet]] = {index_id: {} for index_id in subjects}
    if not subjects or not years:
        return sheets
    reviews = arrow_table(
        db,
        f"WITH ours AS (FROM work.stage_rules WHERE index_id IN $indexes AND {in_years('reference_date', years)} "
        "AND stage = $stage) "
        "SELECT index_id, reference_date, announcement_date, effective_date, selects, selection_date, infeasible, "
        "coalesce(rows, []) AS rows FROM ours LEFT JOIN ("
        "SELECT sheet, list({security_id: security_id, value: value, category: category}) AS rows "
        f"FROM store.{stage} SEMI JOIN ours USING (sheet) WHERE failed IS NULL GROUP BY ALL"
        ") USING (sheet) ORDER BY index_id, reference_date",
        {"indexes": list(subjects), "stage": stage},
    ).combine_chunks()
    rows = reviews["rows"].combine_chunks()
    names, value, category = rows.flatten().flatten()
    names, value, category = names.dictionary_encode(), *(each.to_numpy(False) for each in (value, category))
    codes, bounds = names.indices.to_numpy(), pairwise(rows.offsets.to_pylist())
    # Most indexes have the same subjects: the market's securities.
    columns = {
        key: pd.Index(each).get_indexer(names.dictionary.to_pylist())
        for key, each in {id(each): each for each in subjects.values()}.items()
    }
    described = zip(*(column.to_pylist() for column in reviews.columns[:-1]), strict=True)
    for (index_id, *dates, infeasible), (start, stop) in zip(described, bounds, strict=True):
        subject = columns[id(subjects[index_id])][codes[start:stop]]
        order = subject.argsort()
        sheets[index_id][Review(*dates)] = Sheet(
            subject[order], value[start:stop][order], groups=category[start:stop][order], infeasible=infeasible
        )
    return sheets


def _stage_rules_row(index_id: str, stage: str, review: Review, sheet: Sheet) -> dict[str, Any]:
    """Return a sheet's row of `stage_rules`: its review's dates, and each screen's threshold in words."""
    rules = json.dumps({screen.name: screen.rule for screen in sheet.screens})
    return {"index_id": index_id, "stage": stage, **vars(review), "infeasible": sheet.infeasible, "rules": rules}


def _details(sheet: Sheet) -> dict[str, Any]:
    """Return a sheet's workings by name: the values of its screens, and its figures."""
    return {**{screen.name: screen.values for screen in sheet.screens}, **sheet.figures}


def _sheet_hash(sheet: Sheet, subjects: Texts) -> int:
    """Return a hash of a sheet's whole content, under which its rows are stored."""
    details, passed = _details(sheet), [screen.passed for screen in sheet.screens]
    arrays = [sheet.values, sheet.groups, *details.values(), *passed]
    content = (each.tolist() if each is not None and each.dtype.kind in "OM" else each for each in arrays)
    kinds = [each is None or each.dtype.char for each in arrays]
    return int(hash_of("\0".join(subjects[sheet.securities]), list(details), kinds, *content)[:15], 16)


def _failed_screens(sheet: Sheet) -> Texts:
    """Return the names of the screens that each security failed, joined by commas, or None if it passed all."""
    pattern = np.zeros(len(sheet.securities), np.int64)
    for bit, screen in enumerate(sheet.screens):
        pattern |= (~screen.passed).astype(np.int64) << bit
    patterns, which = np.unique(pattern, return_inverse=True)
    names = [",".join(s.name for bit, s in enumerate(sheet.screens) if each >> bit & 1) or None for each in patterns]
    return np.array(names, object)[which]


def _sheet_rows(by_hash: Mapping[int, Sheet], subjects: Texts) -> pa.Table:
    """Return a row for each security on these sheets, which must all have the same workings."""
    sheets = list(by_hash.values())
    counts = [len(sheet.securities) for sheet in sheets]

    def column(parts: Iterable[Any], kind: pa.DataType | None = None) -> pa.Array:
        """Return one column for all the sheets, with blanks for a sheet that lacks it."""
        filled = [
            np.full(count, None if kind == pa.string() else np.nan) if part is None else part
            for part, count in zip(parts, counts, strict=True)
        ]
        values = np.concatenate(filled)
        if values.dtype.kind == "f":
            values = np.where(np.isfinite(values), values, np.nan)
        return pa.array(values, kind or (pa.string() if values.dtype == object else None), from_pandas=True)

    subject = np.concatenate([sheet.securities for sheet in sheets]).astype(np.int32)
    columns = {
        "sheet": np.repeat(list(by_hash), counts),
        "security_id": pa.DictionaryArray.from_arrays(subject, pa.array(subjects, pa.string())),
        "value": column((sheet.values for sheet in sheets), pa.float64()),
        "category": column((sheet.groups for sheet in sheets), pa.string()),
        "failed": column(map(_failed_screens, sheets), pa.string()),
    }
    details = [_details(sheet) for sheet in sheets]
    if names := list(details[0]):
        columns["details"] = pa.StructArray.from_arrays(
            [column(each[name] for each in details) for name in names], names
        )
    return pa.table(columns)


def _matrix_rows(index_id: str, sheets: stages.Sheets) -> pa.Table:
    """Return the rows of the `relative_strength` table for those of these sheets that have a matrix."""
    matrices = {review.reference_date: sheet.matrix() for review, sheet in sheets.items() if sheet.matrix}
    columns: dict[str, list[Any]] = {}
    for date, matrix in matrices.items():
        count = len(matrix["security_id"])
        for name, values in {"index_id": [index_id] * count, "reference_date": [date] * count, **matrix}.items():
            columns.setdefault(name, []).extend(values)
    return pa.table(columns)
