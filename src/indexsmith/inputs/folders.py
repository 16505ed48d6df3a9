"""This module reads data folders, or frames, into validated `Inputs`. A refusal lists every problem."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from indexsmith.core.errors import SETTINGS_FILE, InputError, Problem, suggestion
from indexsmith.core.findings import Finding
from indexsmith.files.read_options import check_section, options_for
from indexsmith.files.reading import frame_rows, read_rows
from indexsmith.files.rows import Rows
from indexsmith.inputs.blanks import filled_in
from indexsmith.inputs.currency_signs import with_signs_read
from indexsmith.inputs.listing import list_folder
from indexsmith.inputs.merging import Report, merge_table, valid_rows
from indexsmith.inputs.model import Inputs
from indexsmith.inputs.own_suites import read_suite, suite_files
from indexsmith.inputs.price_grid import build_grid
from indexsmith.inputs.row_rules import check_rows
from indexsmith.inputs.schema import GIVEN, TABLES
from indexsmith.inputs.set_aside import in_place_of_blanks
from indexsmith.inputs.settings import Settings, read_settings
from indexsmith.inputs.symbols import Symbols, unresolved, with_given_ids

_Layers = dict[str, list[list[Rows]]]


def input_files(folders: Sequence[Path]) -> list[Path]:
    """Return the files that `read_inputs` would read, settings included. Nothing is opened or refused."""
    files = []
    for folder in map(Path, folders):
        files += [path for paths in list_folder(folder).tables.values() for path in paths]
        files += [path for path in [folder / SETTINGS_FILE] if path.is_file()]
    return [path.absolute() for path in (*files, *suite_files(list(map(Path, folders))))]


def input_section(folder: Path) -> Mapping[str, Any]:
    """Return a folder's own `[input]` settings, once they are checked."""
    section = read_settings([folder]).input
    check_section(section, GIVEN, str(folder / SETTINGS_FILE))
    return section


def read_inputs(folders: Sequence[Path], as_of: dt.date | None = None, set_aside: bool = False) -> Inputs:
    """Return the validated input of these data folders, of which a later one wins, or refuse it.

    With `set_aside`, a close that would be refused is read as a missing price, with a warning.
    """
    folders = [Path(folder) for folder in folders]
    settings = read_settings(folders)
    own_sections = {folder: input_section(folder) for folder in folders}
    report = Report(set_aside=[] if set_aside else None)
    layers: _Layers = {name: [] for name in TABLES}
    files = list(settings.files)
    for folder in folders:
        listing = list_folder(folder)
        # A folder's own word on how its files are written outranks another folder's.
        sections = settings.input, own_sections[folder]
        report.problems += listing.problems
        report.findings += listing.findings
        for name, paths in listing.tables.items():
            files += paths
            layers[name].append(read_rows(paths, GIVEN[name], options_for(TABLES[name], *sections), report.problems))
    if not any(layers["prices"]) and not report.problems:
        message = (
            "there is no prices table: add prices.csv (or .parquet, .xlsx) with the columns date, security_id and "
            "close. `indexsmith import` makes one from vendor downloads, and `indexsmith init` writes an example"
        )
        report.problems.append(Problem(message, ", ".join(map(str, folders))))
    suites = []
    for path in suite_files(folders):
        files.append(path)
        try:
            suites.append(read_suite(path))
        except InputError as error:
            report.problems += error.problems
    inputs = _assemble(layers, settings, as_of, report, tuple(str(path.absolute()) for path in files))
    return replace(inputs, suites=tuple(suites))


def inputs_from_frames(frames: Mapping[str, pd.DataFrame], settings: Settings, as_of: dt.date | None = None) -> Inputs:
    """Return the validated input of tables in memory, or refuse it.

    A problem names the table, and counts its rows from 1.
    """
    check_section(settings.input, GIVEN, SETTINGS_FILE)
    report = Report()
    layers: _Layers = {name: [] for name in TABLES}
    for name, frame in frames.items():
        try:
            if name not in TABLES:
                raise InputError(f"there is no input table {name!r}. {suggestion(name, TABLES)}")
            if len(frame.columns) or name == "prices":
                layers[name].append([frame_rows(frame, GIVEN[name], options_for(TABLES[name], settings.input))])
        except InputError as error:
            report.problems += error.problems
    if "prices" not in frames:
        report.problems.append(Problem("there is no prices table"))
    return _assemble(layers, settings, as_of, report, ())


def _assemble(
    layers: _Layers, settings: Settings, as_of: dt.date | None, report: Report, files: tuple[str, ...]
) -> Inputs:
    """Return the files' rows as `Inputs`: symbols resolved, rows checked, folders merged and prices on a grid."""
    merged = {"symbols": merge_table(_checked_rows(layers.pop("symbols"), "symbols", report), GIVEN["symbols"], report)}
    symbols = Symbols(merged["symbols"])
    report.problems += symbols.overlaps()
    quoted_in: dict[str, str] = {}
    for name in sorted(layers, key=lambda name: name != "securities"):
        table = TABLES[name]
        layers[name] = [
            [with_signs_read(symbols.resolve(rows, table), table, quoted_in) for rows in layer]
            for layer in layers[name]
        ]
        layers[name] = _checked_rows(layers[name], name, report)
        if name != "prices":
            merged[name] = merge_table(layers[name], with_given_ids(GIVEN[name]) if symbols else GIVEN[name], report)
        if name == "securities":
            quoted_in = {
                key: each
                for key, each in zip(merged[name]["security_id"], merged[name]["currency"], strict=True)
                if each
            }
    tables = {name: filled_in(merged[name], table) for name, table in TABLES.items() if name != "prices"}
    given = {name: unresolved(merged[name]) for name in tables}
    if any(layers["securities"]) and tables["securities"].empty:
        message = (
            f"{next(filter(None, layers['securities']))[0].file}, row 1: there are no rows below the header, so every "
            "security is taken to be a US common stock quoted in dollars. Export it again, or take the file away"
        )
        report.findings.append(Finding("empty_table", message))
    grid = None
    if any(layers["prices"]):
        # Arrow keeps freed memory for itself, and the grids are NumPy's.
        pa.default_memory_pool().release_unused()
        grid = build_grid(layers.pop("prices"), partial(_ids_beyond_prices, tables), settings.closures, as_of, report)
        pa.default_memory_pool().release_unused()
    if report.problems or grid is None:
        raise InputError(report.problems)
    findings = in_place_of_blanks(report.findings, report.set_aside or (), as_of)
    return Inputs(grid, tables, settings, tuple(findings), files, given, as_of)


def _checked_rows(layers: list[list[Rows]], name: str, report: Report) -> list[list[Rows]]:
    """Apply a table's row rules to its files, report the faults, and return the rows that have none."""
    for layer in layers:
        for rows in layer:
            check_rows(rows, TABLES[name])
    return valid_rows(layers, TABLES[name], report)


def _ids_beyond_prices(tables: Mapping[str, pd.DataFrame], last_date: dt.date) -> set[str]:
    """Return the ids that are part of the market whether or not they have prices."""
    actions = tables["corporate_actions"]
    spins = actions[(actions["type"] == "spin_off") & actions["price"].isna()]
    listed = spins["other_id"].isin(tables["securities"]["security_id"])
    yet_to_trade = set(spins["other_id"][listed | (spins["ex_date"] > pd.Timestamp(last_date))])
    named = [rows["security_id"].unique() for name, rows in tables.items() if TABLES[name].adds_securities]
    return yet_to_trade.union(*named)
