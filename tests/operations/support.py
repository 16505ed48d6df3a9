"""A desk whose runs take the library's steps in this process, which is many times quicker than the command."""

import datetime as dt

import numpy as np
import pandas as pd

from indexsmith.operations.record.launching import launch
from indexsmith.operations.request import Request
from indexsmith.operations.run import Run
from indexsmith.warehouse.access import writing
from indexsmith.warehouse.home import Home
from tests.support import holdings, prices, query, trading_days, write_market

DAYS = [str(day.date()) for day in trading_days("2024-11-01", "2025-04-30")]
SETTINGS = """
[indexes.TOP2]
methodology = "basket"
weighting = "market_cap"
count = 2
months = [1, 2, 3, 4]
effective_day = 8
reference_days = 5
notice_days = 3
"""
"""March's review is worked out on the 5th, announced on the 7th, and effective on the 12th."""
REFERENCE, ANNOUNCED, EFFECTIVE = "2025-03-05", "2025-03-07", "2025-03-12"


class Desk:
    """TOP2 holds the two largest of A, B, C and D. OTHER holds E alone.

    A is always the largest. B is second until March, when C edges past it.
    """

    def __init__(self, folder, auditor):
        self.data, self.fixes, self.home, self.auditor = folder / "data", folder / "fixes", folder / "home", auditor
        wobble = 1 + 0.002 * np.sin(np.arange(len(DAYS))[:, None] * np.arange(1, 6))
        rise = np.interp(np.arange(len(DAYS)), [DAYS.index("2025-02-10"), DAYS.index("2025-03-03")], [96, 101])
        closes = wobble * np.column_stack(
            [np.full(len(DAYS), 120), np.full(len(DAYS), 100), rise, *[rise * 0 + 50] * 2]
        )
        shares = {"security_id": list("ABCDE"), "period_end": "2024-06-30", "published_on": "2024-08-01"}
        write_market(
            self.data,
            SETTINGS,
            prices=prices(DAYS[0], **dict(zip("ABCDE", closes.round(4).T, strict=True))),
            fundamentals=pd.DataFrame(shares).assign(shares_outstanding=1e6),
            holdings=holdings("OTHER", DAYS[0], E=1),
            withholding_rates="country,rate\nUS,0.3",
        )
        write_market(self.fixes)
        self._corrected = {}

    def correct(self, day, security, close, note=""):
        self._corrected[day, security] = f"{day},{security},{close},{note}"
        write_market(self.fixes, prices="\n".join(["date,security_id,close,note", *self._corrected.values()]))

    def run(self, as_of, *, data=None, home=None, **options):
        request = Request(
            tuple(data or (self.data, self.fixes)), as_of=as_of and dt.date.fromisoformat(as_of), **options
        )
        with writing(place := Home(home or self.home)) as db:
            run = Run(place, db, self.auditor, request)
            self.plan = run.plan
            run.calculate()
            if not run.ruling.refusal:
                run.publish()
        return run.ruling

    def launched(self, as_of):
        self.run(as_of)
        launch(Home(self.home))
        return self

    def rows(self, text, *parameters):
        return query(self.home, text, *parameters).astype(str).to_numpy().tolist()

    def members(self, effective=EFFECTIVE):
        text = "SELECT security_id FROM review_weights WHERE index_id = 'TOP2' AND effective_date = ? ORDER BY 1"
        return "".join(name for (name,) in self.rows(text, effective))

    def published_to(self):
        return dict(self.rows("SELECT index_id, max(date) FROM levels GROUP BY 1"))
