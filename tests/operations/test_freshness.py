"""A run recalculates and rewrites only what the new input can have changed."""

import shutil

import pytest

from indexsmith.operations.plan import make_plan
from indexsmith.operations.request import Request
from indexsmith.warehouse.access import writing
from indexsmith.warehouse.home import Home
from tests.operations.support import REFERENCE, SETTINGS
from tests.support import write_market

OVERRIDE = "index_id,effective_date,security_id,weight,reason\nTOP2,2025-01-14,D,0.1,Committee"


@pytest.mark.parametrize(
    "change",
    [
        {"securities": "security_id,valid_from,sector\nA,2024-12-02,Energy"},
        {"withholding_rates": "country,valid_from,rate\nUS,2025-01-02,0.15"},
        {"symbols": "symbol,start_date,security_id\nNEW,2024-12-02,A"},
        {"review_overrides": OVERRIDE},
        {"settings": f"{SETTINGS}changes = [{{ from = 2024-12-02, count = 3 }}]"},
        {"prices": "date,security_id,close\n2025-01-02,NEW,5", "securities": "security_id,name\nNEW,Newly listed"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_dated_change_recalculates_no_year_before_the_first_review_that_it_affects(desk, change):
    desk.run("2025-02-20")
    write_market(desk.fixes, **change)
    desk.run("2025-02-20")
    assert {year for years in desk.plan.stale_years.values() for year in years} == {2025}


def test_an_evening_writes_three_days_and_no_review_unless_one_is_due(desk):
    desk.run("2025-03-03")
    desk.run("2025-03-04")
    assert desk.plan.stale_years == {}
    assert desk.rows("SELECT DISTINCT date FROM work.constituents ORDER BY 1") == [
        ["2025-02-28"],
        ["2025-03-03"],
        ["2025-03-04"],
    ]
    assert desk.rows("SELECT count(*), count(replaced_in) FROM record.prices WHERE added_in = 2") == [["5", "0"]]
    desk.run(REFERENCE)
    assert desk.plan.stale_years["TOP2", "eligibility"] == [2025]


def test_a_correction_in_december_makes_januarys_momentum_plus_selection_stale(small_home, small_data, tmp_path):
    fix = write_market(tmp_path / "fix", prices="date,security_id,close\n2023-12-29,SYN001,77")
    with writing(Home(shutil.copytree(small_home, tmp_path / "home"))) as db:
        plan = make_plan(db, Request((small_data, fix)), None, tmp_path / "published")
    assert plan.stale_years["DWAMLV", "eligibility"] == [2024]
