"""A review that only reweights cannot drop anyone, so it is held to the count of the selection that it carries on."""

import pandas as pd
import pytest

from indexsmith.audits.output_audits import output_findings, output_verdicts
from indexsmith.warehouse.access import writing
from indexsmith.warehouse.home import Home
from tests.operations.support import EFFECTIVE, SETTINGS
from tests.support import write_market

SELECTS_IN_JANUARY = SETTINGS + "selecting_months = [1]\n"
ADDS_D = pd.DataFrame(
    [{"index_id": "TOP2", "effective_date": "2025-02-12", "security_id": "D", "weight": 0.1, "reason": "Committee"}]
)


@pytest.mark.parametrize(
    ("settings", "tables", "members"),
    [("", {"review_overrides": ADDS_D}, "ABD"), ("changes = [{ from = 2025-03-01, count = 1 }]", {}, "AB")],
    ids=["an override adds one", "a change lowers the count"],
)
def test_a_reweighting_may_be_over_the_count(desk, settings, tables, members):
    write_market(desk.data, SELECTS_IN_JANUARY + settings, **tables)
    assert not desk.run("2025-03-14").refusal
    assert desk.members() == members


def test_a_reweighting_that_grows_for_no_reason_still_fails(desk):
    write_market(desk.data, SELECTS_IN_JANUARY)
    desk.run("2025-03-14")
    with writing(Home(desk.home)) as db:
        db.execute(
            "INSERT INTO work.review_weights SELECT * REPLACE (0 AS weight) FROM work.review_weights "
            f"WHERE effective_date = '{EFFECTIVE}' LIMIT 1"
        )
        findings = output_findings(output_verdicts(db, desk.auditor, ["TOP2"], "user"))
    assert [each.kind for each in findings] == ["count_is_kept"]
