"""This module runs a user's own suites on the input and result tables, and turns their failures into findings."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from indexsmith.audits.auditor import Auditor, Expectation, Suite, Verdict
from indexsmith.core.errors import InputError, Problem
from indexsmith.core.findings import Finding, Severity
from indexsmith.core.wording import path_text
from indexsmith.inputs.own_suites import RESULT_KEYS, OwnSuite
from indexsmith.inputs.schema import TABLES
from indexsmith.market.market import Market

_SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "info"}


def own_findings(auditor: Auditor, market: Market, result_table: Callable[[str], pd.DataFrame]) -> list[Finding]:
    """Run the user's own suites, and return a finding for each failure.

    One that is to block is an error. An expectation that cannot be evaluated is refused as input.
    """
    findings: list[Finding] = []
    problems = []
    for own in market.inputs.suites:
        suite = _suite(own, result_table(own.table) if own.table in RESULT_KEYS else _input_table(market, own.table))
        verdicts = auditor.validate([suite])
        for number, each in enumerate(suite.expectations, start=1):
            if error := verdicts[each.check].error:
                problems.append(Problem(f"expectation {number} ({each.type}) cannot be used: {error}", str(own.file)))
            elif not verdicts[each.check].passed:
                findings += _findings(market, own, each, verdicts[each.check])
    if problems:
        raise InputError(problems)
    return findings


def _input_table(market: Market, name: str) -> pd.DataFrame:
    """Return an input table as a user's suite sees it, with the prices as rows and the files without their paths."""
    if name != "prices":
        rows = market.inputs.tables[name]
        files = rows["_file"].map({file: Path(file).name for file in rows["_file"].unique()})
        return rows.assign(_file=files)
    day, security = market.traded.nonzero()
    volume = np.nan if market.volume is None else market.volume[market.traded]
    columns = {"date": market.axes.days[day], "security_id": market.ids[security]}
    return pd.DataFrame(columns | {"close": market.close[market.traded], "volume": volume})


def _suite(own: OwnSuite, rows: pd.DataFrame) -> Suite:
    """Return a user's suite with its rows, as the auditor takes it."""
    for name in rows.select_dtypes("datetime"):  # Great Expectations reads "2025-03-04" as a date, not a time.
        codes, days = pd.factorize(rows[name])
        rows = rows.assign(**{name: np.array([*days.date, None])[codes]})
    expectations = [
        Expectation(
            str(number),
            str(each.get("description") or _in_words(each)),
            each["type"],
            {name: value for name, value in each["kwargs"].items() if name not in ("batch_id", "result_format")},
            _SEVERITIES[each.get("severity", "warning")],
        )
        for number, each in enumerate(own.expectations)
    ]
    keys = RESULT_KEYS.get(own.table) or (*TABLES[own.table].keys, "_file", "_row")
    return Suite(
        f"own-{path_text(own.file.stem)}", f"{path_text(own.file.name)}, on {own.table}.", rows, keys, expectations
    )


def _dated_by(table: str) -> str | None:
    """Return the column that dates the rows of an input or result table."""
    if table in TABLES:
        return TABLES[table].dated_by
    return next(key for key in RESULT_KEYS[table] if key.endswith("date"))


def _in_words(expectation: Mapping[str, Any]) -> str:
    """Return a description of an expectation that has none, made from its type and arguments."""
    arguments = ", ".join(f"{name} {str(value)[:80]}" for name, value in expectation["kwargs"].items())
    return f"{expectation['type'].replace('_', ' ').capitalize()} ({arguments})"


def _findings(market: Market, own: OwnSuite, expectation: Expectation, verdict: Verdict) -> Iterator[Finding]:
    """Yield a finding for each example row that fails an expectation, and one for any that are not shown."""
    said = f"does not meet {path_text(own.file.name)}: {expectation.description.rstrip('.')}"
    advice = "Correct the input, or the suite"
    dated_by = _dated_by(own.table)
    for row in verdict.examples:
        date = dt.date.fromisoformat(row[dated_by]) if dated_by and row.get(dated_by) else None
        place = f"{row['_file']}, row {row['_row']}" if "_row" in row else f"a row of {own.table}"
        if own.table == "prices" and date:
            cell = market.axes.row(date), int(market.axes.columns([row["security_id"]])[0])
            file, number = market.inputs.prices.origins.of(*cell) or ("prices", 0)
            place = f"{Path(file).name}, row {number}"
        cells = ", ".join(f"{name} {'blank' if cell is None else cell}" for name, cell in row.items() if name[0] != "_")
        message = f"{place} ({cells}) {said}. {advice}"
        yield Finding(
            "own_expectation", message, row.get("security_id"), date, row.get("index_id"), expectation.severity
        )
    if not verdict.examples or verdict.failing_rows > len(verdict.examples):
        more = f"in {verdict.failing_rows:,} rows in all" if verdict.failing_rows else f"with {verdict.observed}"
        yield Finding("own_expectation", f"{own.table}, {more}, {said}. {advice}", severity=expectation.severity)
