"""This module has Great Expectations judge suites. Only the process that `Auditor` starts imports it."""

import datetime as dt
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import great_expectations as gx
import numpy as np
import pandas as pd
from great_expectations.data_context.types import base
from great_expectations.execution_engine import PandasExecutionEngine
from great_expectations.expectations.expectation import ColumnPairMapExpectation
from great_expectations.expectations.metrics.map_metric_provider import (
    ColumnPairMapMetricProvider,
    column_pair_condition_partial,
)
from great_expectations.expectations.registry import get_expectation_impl, list_registered_expectation_implementations

from indexsmith.audits.auditor import Expectation, Suite, Verdict
from indexsmith.core.errors import suggestion

_EXAMPLES = 50
_SEVERITIES: dict[str, Any] = {"error": "critical", "warning": "warning", "info": "info"}


class _PairValuesClose(ColumnPairMapMetricProvider):
    """This metric tells in which rows two columns are close, for `ExpectColumnPairValuesToBeClose`."""

    condition_metric_name = "column_pair_values.close"
    condition_domain_keys = (
        "batch_id",
        "table",
        "column_A",
        "column_B",
        "row_condition",
        "condition_parser",
        "ignore_row_if",
    )
    condition_value_keys = ("tolerance",)

    @column_pair_condition_partial(engine=PandasExecutionEngine)
    def _pandas(cls, a: pd.Series, b: pd.Series, tolerance: float, **_: Any) -> pd.Series:
        """Return whether each pair differs by no more than `tolerance` times the smaller."""
        return np.isfinite(a - b) & ((a - b).abs() <= tolerance * np.minimum(a.abs(), b.abs()))


class ExpectColumnPairValuesToBeClose(ColumnPairMapExpectation):
    """Expect two columns to differ by no more than `tolerance` times the smaller.

    The library's own comparison is exact.
    """

    tolerance: float
    ignore_row_if: str = "both_values_are_missing"
    map_metric: ClassVar[str] = "column_pair_values.close"
    success_keys: ClassVar[tuple[str, ...]] = ("column_A", "column_B", "tolerance", "ignore_row_if", "mostly")


@dataclass(frozen=True)
class ValidatedSuite:
    """A validated suite has the verdict of each of its expectations."""

    name: str
    description: str
    row_count: int
    verdicts: list[tuple[Expectation, Verdict]]
    result: dict[str, Any]
    """As Great Expectations gives it."""


def by_check(results: Iterable[ValidatedSuite]) -> dict[str, Verdict]:
    """Return one verdict for each check, combined from all the expectations that share its name."""
    verdicts: dict[str, Verdict] = {}
    for expectation, verdict in (pair for result in results for pair in result.verdicts):
        verdicts[expectation.check] = verdicts.get(expectation.check, Verdict(True, 0, [])) & verdict
    return verdicts


class Validator:
    """A validator runs suites in a Great Expectations context that lives in memory."""

    def __init__(self) -> None:
        config = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            analytics_enabled=False,
            progress_bars=base.ProgressBarsConfig(globally=False),
        )
        source = gx.get_context(mode="ephemeral", project_config=config).data_sources.add_pandas("indexsmith")
        self._batches = source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("rows")

    def validate(self, suite: Suite) -> ValidatedSuite:
        """Run a suite's expectations on its rows, and return their verdicts."""
        rows, built, verdicts = suite.rows.reset_index(drop=True), gx.ExpectationSuite(suite.name), {}
        for number, each in enumerate(suite.expectations):
            try:
                built.expectations.append(_library_expectation(each, number, rows))
            except (ValueError, TypeError, gx.exceptions.GreatExpectationsError) as error:
                verdicts[number] = Verdict(False, 0, [], error=" ".join(str(error).split()))
        outcome = self._batches.get_batch({"dataframe": rows}).validate(
            built, result_format={"result_format": "SUMMARY", "partial_unexpected_count": _EXAMPLES}
        )
        for result in outcome.results:
            assert result.expectation_config
            number = result.expectation_config.meta["number"]
            verdicts[number] = _verdict(result, suite.expectations[number], rows, suite)
            if verdicts[number].examples:
                result.result["partial_unexpected_index_list"] = verdicts[number].examples
        pairs = [(each, verdicts[number]) for number, each in enumerate(suite.expectations)]
        return ValidatedSuite(suite.name, suite.description, len(rows), pairs, outcome.to_json_dict())


def _columns(expectation: Expectation) -> list[str]:
    """Return the columns that an expectation's arguments name."""
    given = expectation.arguments
    return [*(given[key] for key in ("column", "column_A", "column_B") if key in given), *given.get("column_list", ())]


def _library_expectation(expectation: Expectation, number: int, rows: pd.DataFrame) -> Any:
    """Return an expectation as Great Expectations' own object. An unknown type or column raises a ValueError."""
    if expectation.type not in (known := list_registered_expectation_implementations()):
        nearest = suggestion(expectation.type, known)
        raise ValueError(f"there is no such expectation. {nearest if nearest.endswith('?') else 'Correct its type'}")
    if expectation.type.startswith(("expect_column_", "expect_compound")):
        for column in _columns(expectation):
            if column not in rows and expectation.type != "expect_column_to_exist":
                raise ValueError(f"there is no column {column!r}. {suggestion(str(column), rows.columns)}")
    return get_expectation_impl(expectation.type)(
        **expectation.arguments,
        description=expectation.description,
        severity=_SEVERITIES[expectation.severity],
        meta={"number": number, "check": expectation.check},
    )


def _verdict(result: Any, expectation: Expectation, rows: pd.DataFrame, suite: Suite) -> Verdict:
    """Return Great Expectations' result for one expectation as a verdict, with the first failing rows."""
    raised = result.exception_info or {}
    for each in [raised] if "raised_exception" in raised else raised.values():
        if each["raised_exception"]:
            return Verdict(False, 0, [], error=str(each["exception_message"]))
    if result.success:
        return Verdict(True, 0, [])
    shown = [column for column in dict.fromkeys([*suite.keys, *_columns(expectation)]) if column in rows]
    failing = rows.loc[result.result.get("partial_unexpected_index_list") or [], shown].to_dict("records")
    examples = [{column: _json_value(cell) for column, cell in row.items()} for row in failing]
    observed = str(result.result["observed_value"])[:300] if "observed_value" in result.result else None
    return Verdict(False, result.result.get("unexpected_count") or 0, examples, observed)


def _json_value(cell: Any) -> Any:
    """Return a cell as a value that JSON can hold."""
    if pd.isna(cell):
        return None
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return str(cell) if isinstance(cell, float) and math.isinf(cell) else cell
