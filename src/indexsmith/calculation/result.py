"""What `indexsmith.calculate` returns."""

from dataclasses import asdict
from functools import cached_property

import pandas as pd

from indexsmith.calculation import stages
from indexsmith.calculation.histories import Calculation
from indexsmith.calculation.tables import daily, decisions, positions
from indexsmith.calculation.tables.shared_columns import as_dataframe
from indexsmith.core.wording import counted, first_few


class Result:
    """One calculated index. Each table is made when it is first asked for."""

    def __init__(self, calculation: Calculation) -> None:
        self._calculation = calculation

    def __repr__(self) -> str:
        market = self._calculation.market
        kinds = self.warnings["kind"][self.warnings["severity"] != "info"].value_counts()
        listed = f" ({first_few([f'{count:,} {kind}' for kind, count in kinds.items()], 3)})" if len(kinds) else ""
        return (
            f"<Result: {self.index_id} to {market.last_date}, {self.basis}, {market.source} data, "
            f"{counted(int(kinds.sum()), 'warning')}{listed}>"
        )

    @property
    def index_id(self) -> str:
        """Return the id of the index."""
        return self._calculation.index.index_id

    @property
    def basis(self) -> str:
        """Return the basis at the last close: `as_published`, `stand_in` or `custom`.

        It is the headline variant's. `levels` and `review_log` give the basis through time.
        """
        return self._calculation.basis.kind

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Return the level of each variant on each day, shaped like the `levels` table."""
        return as_dataframe(daily.levels(self._calculation))

    @cached_property
    def divisors(self) -> pd.DataFrame:
        """Return each day's price return divisor, shaped like the `divisors` table."""
        return as_dataframe(daily.divisors(self._calculation))

    @cached_property
    def reviews(self) -> pd.DataFrame:
        """Return the weights and index shares that each review set, shaped like the `review_weights` table."""
        return as_dataframe(decisions.review_weights(self._calculation))

    @cached_property
    def constituents(self) -> pd.DataFrame:
        """Return the securities held at each close, shaped like the `constituents` table."""
        return as_dataframe(positions.constituents(self._calculation))

    @cached_property
    def review_log(self) -> pd.DataFrame:
        """Return each review with its dates, status and basis, and the cause if it was infeasible."""
        return as_dataframe(decisions.review_log(self._calculation))

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """Return the warnings and notes that the calculation raised. `indexsmith check` audits the inputs."""
        found = [
            each for sheets in self._calculation.sheets.values() for each in stages.findings_of(self.index_id, sheets)
        ]
        rows = [asdict(finding) for finding in (*found, *self._calculation.history.findings)]
        table = pd.DataFrame(rows, columns=["kind", "message", "security_id", "date", "index_id", "severity"])
        return table.astype({"date": "datetime64[ns]"})
