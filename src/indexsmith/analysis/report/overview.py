"""What the front page shows, beyond a line from each factsheet."""

from dataclasses import dataclass

from indexsmith.analysis.report.charts import Chart, Line, chart
from indexsmith.analysis.report.factsheet import Factsheet, Row

_LINES_SHOWN = 6


@dataclass(frozen=True)
class Overview:
    """All the data behind the front page."""

    sheets: list[Factsheet]
    findings: list[Row]
    """Of every index and of the input, as the audit ranked them."""

    def comparison_chart(self) -> Chart | None:
        """Return the data for a chart of each index's headline variant, or None if there is none to draw.

        One index of each family is shown to start with, since all at once are a tangle.
        """
        drawn = [(sheet.index, sheet.headline) for sheet in self.sheets if sheet.headline and not sheet.counts_points]
        first_of_family = {index["family"]: index["index_id"] for index, _ in reversed(drawn)}
        leading = [index["index_id"] for index, _ in drawn if index["index_id"] in first_of_family.values()]
        shown = leading[:_LINES_SHOWN] if len(drawn) > _LINES_SHOWN else [index["index_id"] for index, _ in drawn]
        lines = [
            Line(index["index_id"], variant.closes.dates, variant.closes.levels, index["index_id"] in shown)
            for index, variant in drawn
        ]
        return chart(lines) if lines else None
