"""This module audits the input without a warehouse, for `indexsmith check`."""

import pandas as pd

from indexsmith.audits.auditor import Auditor
from indexsmith.audits.effects import EFFECT_COLUMNS, findings_frame, rank_by_effect
from indexsmith.audits.input_audits import about_input, input_findings
from indexsmith.audits.own_expectations import own_findings
from indexsmith.calculation import stages
from indexsmith.calculation.histories import Calculation, calculation_of
from indexsmith.calculation.result import Result
from indexsmith.core.errors import InputError, MissingInputError
from indexsmith.core.findings import Finding
from indexsmith.engine.history import History
from indexsmith.market.market import Market
from indexsmith.methodologies.catalogue import indexes_of


class TrialCalculation:
    """A trial calculates every index in memory, because a finding is ranked by its effect on them."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.histories: dict[str, History] = {}
        self.skipped: dict[str, str] = {}
        """Why each of the others cannot be calculated."""
        self._found: dict[str, list[Finding]] = {}
        self._calculations: list[Calculation] = []
        for index_id, index in indexes_of(market).items():
            try:
                calculation = calculation_of(market, index)
            except MissingInputError as error:
                self.skipped[index_id] = str(error)
                continue
            self.histories[index_id] = calculation.history
            if market.inputs.suites:
                self._calculations.append(calculation)
            self._found.setdefault("levels", []).extend(calculation.history.findings)
            for stage, sheets in calculation.sheets.items():
                self._found.setdefault(stage, []).extend(stages.findings_of(index_id, sheets))

    def findings(self) -> pd.DataFrame:
        """Return the findings about the input, ranked by their effect."""
        found = {"inputs": input_findings(self.market, self.histories), **self._found}
        if self.market.inputs.suites:
            with Auditor(None) as auditor:
                found["inputs"] += own_findings(auditor, self.market, self._result_table)
        frames = [findings_frame(each, stage, EFFECT_COLUMNS) for stage, each in found.items()]
        frames = [frame.astype(dict.fromkeys(EFFECT_COLUMNS, object)) for frame in frames if len(frame)] or frames[:1]
        return rank_by_effect(self.market, self.histories, about_input(pd.concat(frames)))

    def _result_table(self, name: str) -> pd.DataFrame:
        """Return one result table for all the indexes, for a user's own suite to test."""
        frames = [getattr(Result(each), "reviews" if name == "review_weights" else name) for each in self._calculations]
        if not frames:
            raise InputError(f"a suite in the data folders is about {name}, but no index can be calculated")
        return pd.concat([frame for frame in frames if len(frame)] or frames[:1])


def check(market: Market) -> pd.DataFrame:
    """Calculate every index in memory, and return the findings about the input, ranked by their effect."""
    return TrialCalculation(market).findings()
