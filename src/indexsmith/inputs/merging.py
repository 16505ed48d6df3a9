"""This module joins one table's files: a key counts once within a folder, and a later folder wins."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from indexsmith.core.arrays import Flags, Ints
from indexsmith.core.errors import Problem
from indexsmith.core.findings import Finding
from indexsmith.core.wording import counted
from indexsmith.files.columns import DELETED, NOTE, Table
from indexsmith.files.rows import LISTED, Rows, no_rows, value_text, with_rest_counted
from indexsmith.inputs.blanks import blank_rates, changes_of_currency, with_defaults
from indexsmith.inputs.model import problems_in
from indexsmith.inputs.set_aside import set_aside_faults
from indexsmith.inputs.symbols import AS_GIVEN

Layers = Sequence[Sequence[Rows]]
"""For each folder in order, its files of one table."""


@dataclass
class Report:
    """A report gathers the problems and findings of all the files, so that one refusal lists everything."""

    problems: list[Problem] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    set_aside: list[Finding] | None = None
    """If it is a list, a close that would be refused is added to it, and is read as a missing price."""


def has_key(frame: pd.DataFrame, others: pd.DataFrame, keys: Sequence[str]) -> Flags:
    """Return whether each row of `frame` has a key that is among the `others`. A blank matches a blank."""
    matched = frame[list(keys)].merge(others[list(keys)].drop_duplicates(), how="left", indicator=True)
    return (matched["_merge"] == "both").to_numpy()


def valid_rows(layers: Layers, table: Table, report: Report) -> list[list[Rows]]:
    """Return the rows that have no faults, and report the faults, except in rows that a later folder corrects.

    The volume beside a corrected close stays, in a layer of its own after its folder's.
    """
    sound: list[list[Rows]] = []
    for depth, layer in enumerate(layers):
        later = [rows for files in layers[depth + 1 :] for rows in files]
        sound.append([])
        volumes = []
        for rows in layer:
            report.findings += rows.findings
            corrected = _is_corrected_later(rows, later, table) if rows.faults else np.zeros(0, bool)
            if rows.faults and table.name == "prices" and report.set_aside is not None:
                rows, found = set_aside_faults(rows, ~corrected & ~rows.faulty(*table.keys, DELETED.name))
                report.set_aside += found
            for fault in rows.faults:
                if len(uncorrected := fault.positions[~corrected[fault.positions]]):
                    report.problems += rows.problems(replace(fault, positions=uncorrected))
            sound[-1].append(rows.where(~rows.faulty()) if rows.faults else replace(rows, cells={}))
            if rows.faults and table.name == "prices":
                volumes.append(rows.where(corrected & ~rows.blank("volume") & rows.blank("close")))
        if any(volumes):
            sound.append(volumes)
    return sound


def _is_corrected_later(rows: Rows, later: Sequence[Rows], table: Table) -> Flags:
    """Return whether each row is a faulty one whose key a later folder gives again."""
    corrected = np.zeros(len(rows), bool)
    if later:
        keyed = rows.faulty() & ~rows.faulty(*table.keys)
        corrections = pd.concat([each.frame(table, table.keys) for each in later])
        corrected[keyed] = has_key(rows.where(keyed).frame(table, table.keys), corrections, table.keys)
    return corrected


def merge_table(layers: Layers, table: Table, report: Report) -> pd.DataFrame:
    """Return one table's rows from all the folders, sorted by key. A later folder wins, and a blank stays blank."""
    keys = list(table.keys)
    merged = no_rows(table)
    if not any(layers):
        return merged
    for layer in filter(None, layers):
        layer = without_empty_cells(layer) if len(merged) else layer
        frames = [rows.as_given(table) for rows in layer]
        frame = pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]
        frame[DELETED.name] = np.concatenate([rows.deleted() for rows in layer])
        order, has_repeats = _key_order(frame, keys)
        if has_repeats:
            frame = without_repeats(frame, table, report)
        deleted = frame.pop(DELETED.name)
        if deleted.any():
            report.findings += unmatched_deletions(frame[deleted][~has_key(frame[deleted], merged, keys)], table)
        if len(merged):
            replaced = has_key(merged, frame, keys)
            if table.replaced_together:
                replaced = replaced | has_key(merged, frame[~deleted], table.replaced_together)
            merged = pd.concat([merged[~replaced], frame[~deleted]])
        else:
            merged = frame[~deleted] if deleted.any() else frame
    if merged is not frame or has_repeats:
        order, _ = _key_order(merged, keys)
    if (order[1:] < order[:-1]).any():
        merged = merged.take(order)
    merged.index = pd.RangeIndex(len(merged))
    report.findings += blank_rates(merged, table)
    if table.name == "securities":
        report.problems += changes_of_currency(merged)
    if table.name == "holdings":
        report.problems += _basket_problems(merged)
    return merged


def _key_order(frame: pd.DataFrame, keys: Sequence[str]) -> tuple[Ints, bool]:
    """Return the positions that sort the rows by key, blanks first, and whether any two rows share a key."""
    ranks = np.zeros(len(frame), np.int64)
    for key in keys:
        codes, values = pd.factorize(frame[key].to_numpy(), sort=True)
        if ranks.max(initial=0) > 2**31:  # So that the next product cannot overflow.
            ranks = pd.factorize(ranks, sort=True)[0]
        ranks = ranks * (len(values) + 1) + codes + 1
    order = ranks.argsort(kind="stable")
    return order, bool((np.diff(ranks[order]) == 0).any())


def without_empty_cells(layer: Sequence[Rows]) -> list[Rows]:
    """Return a later folder's files without the empty cells of wide ones, which only mean no correction."""
    return [rows.where(~rows.blank(rows.wide[1])) if rows.wide else rows for rows in layer]


def without_repeats(frame: pd.DataFrame, table: Table, report: Report) -> pd.DataFrame:
    """Return one row for each key. An exact repeat is reported, and rows that disagree are refused."""
    keys = list(table.keys)
    later = frame.duplicated(keys)
    if not later.any():
        return frame
    if table.name == "acknowledgements":  # Two findings may well share a key.
        return frame.sort_values("until", ascending=False, na_position="first").drop_duplicates(keys)
    firsts, meant = frame[~later], with_defaults(frame, table)
    if table.carries_forward:  # A dated row's blank is the value before it, not the default.
        meant = meant.where(frame["valid_from"].isna(), frame, axis=0)
    remarks = {NOTE.name, *(column.name for column in table.columns if column.lenient)}
    compared = [name for name in frame.columns if not name.startswith("_") and name not in remarks]
    exact = meant.duplicated(compared)
    same_symbol = meant.duplicated([*compared, *(name for name in AS_GIVEN.values() if name in frame)])

    def with_first(rows: pd.DataFrame) -> list[dict]:
        """Return the first few of these rows, each beside the first row that has its key."""
        return rows.head(LISTED).merge(meant[~later], on=keys, how="left", suffixes=("", " first")).to_dict("records")

    clashes = meant[later & ~exact]
    report.problems += with_rest_counted(
        [_conflict_problem(row, table, compared) for row in with_first(clashes)], len(clashes)
    )
    for row in with_first(meant[same_symbol]):
        message = (
            f"{row['_file']}, row {row['_row']} repeats {_first_place(row)} ({_key_text(row, table)}): counted once"
        )
        report.findings.append(_finding("repeated_row", message, row, table))
    if (more := int(same_symbol.sum()) - LISTED) > 0:
        report.findings.append(Finding("repeated_row", f"{more:,} more rows of {table.name} are repeats: counted once"))
    if twice := int((exact & ~same_symbol).sum()):
        message = f"{table.name} has {counted(twice, 'row')} under two symbols, which agree: counted once"
        report.findings.append(Finding("repeated_row", message, severity="info"))
    return firsts


def unmatched_deletions(rows: pd.DataFrame, table: Table) -> list[Finding]:
    """Return a warning for each of these rows, which delete keys that no earlier folder has."""
    return [
        _finding(
            "unmatched_deletion",
            f"{row['_file']}, row {row['_row']} deletes {_key_text(row, table)}, which no earlier folder has",
            row,
            table,
        )
        for row in rows.head(LISTED).to_dict("records")
    ]


def _finding(kind: str, message: str, row: dict, table: Table) -> Finding:
    """Return a finding about one row. A row that holds until the next is about no one day, so it gets no date."""
    day = None if table.carries_forward else row.get(table.date_key)
    return Finding(kind, message, row.get("security_id"), None if day is None or pd.isna(day) else day.date())


def _cell_text(value: object) -> str:
    """Return a value as text for a message, or nothing if it is blank."""
    return "" if pd.isna(value) else value_text(value)


def _key_text(row: dict, table: Table) -> str:
    """Return a row's key as text for a message."""
    return ", ".join(_cell_text(row[key]) for key in table.keys if pd.notna(row[key]))


def _first_place(row: dict) -> str:
    """Return the place of the first row with the same key. Its file is named only if it is another."""
    other_file = f"{row['_file first']}, " if row["_file first"] != row["_file"] else ""
    return f"{other_file}row {row['_row first']}"


def _conflict_problem(row: dict, table: Table, compared: Sequence[str]) -> Problem:
    """Return the problem with a row that has an earlier row's key and other values."""
    values = [name for name in compared if name not in table.keys]
    column = next((name for name in values if _cell_text(row[name]) != _cell_text(row[f"{name} first"])), values[0])
    advice = "Keep one, or give the correction in a later data folder"
    if table.name == "corporate_actions" and column == "amount":
        advice = "Keep one, or if both were paid give their sum in one row"
    symbols = [row.get(AS_GIVEN["security_id"] + which) or row.get("security_id") for which in (" first", "")]
    if symbols[0] != symbols[1]:
        advice = (
            f"By symbols, {' and '.join(map(str, symbols))} are one security then. Keep one row, or correct symbols"
        )
    first_value = _cell_text(row[f"{column} first"])
    message = f"{_first_place(row)} has the same key ({_key_text(row, table)}) but {first_value!r}. {advice}"
    return Problem(message, row["_file"], row["_row"], column, _cell_text(row[column]))


def _basket_problems(holdings: pd.DataFrame) -> list[Problem]:
    """Return a problem for each basket that mixes weights and shares, has two divisors or holds nothing.

    `holdings` must be sorted by its key.
    """
    if holdings.empty:
        return []
    index_id, date, weight, shares, divisor = (
        holdings[name].to_numpy() for name in ("index_id", "effective_date", "weight", "index_shares", "divisor")
    )
    is_first = np.append(True, (index_id[1:] != index_id[:-1]) | (date[1:] != date[:-1]))
    starts, basket, weighted = np.flatnonzero(is_first), is_first.cumsum() - 1, ~np.isnan(weight)
    mixed, largest = weighted != weighted[starts][basket], np.fmax.reduceat(np.fmax(weight, shares), starts)
    stated = np.flatnonzero(~np.isnan(divisor))
    other_divisor = np.zeros(len(holdings), bool)
    other_divisor[stated] = divisor[stated] != divisor[stated[basket[stated].searchsorted(basket[stated])]]
    place = "the basket of {index_id} on {effective_date}"
    rules = (
        ("weight", mixed & weighted, f"{place} mixes weights and index_shares: use one or the other"),
        ("index_shares", mixed & ~weighted, f"{place} mixes weights and index_shares: use one or the other"),
        ("divisor", other_divisor, f"{place} has two divisors"),
        ("effective_date", is_first & (largest == 0)[basket], f"{place} holds nothing"),
    )
    problems = []
    for column, broken, message in (rule for rule in rules if rule[1].any()):
        problems += with_rest_counted(problems_in(holdings[broken].head(LISTED), column, message), int(broken.sum()))
    return problems
