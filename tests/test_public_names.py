"""What programs written against a release rely on. Add to these lists; never take from them."""

from importlib import import_module

import pytest

import indexsmith
from indexsmith.pipelines import definitions_for
from tests.support import two_stocks

EXPORTS = {
    "indexsmith": "InputError Market Result __version__ calculate compare define explain load register",
    "indexsmith.methodologies": (
        "Candidates Caps Methodology Review ReviewCalendar Screen Sheet selectable "
        "Best Close Equally Field InProportion InRange Members Rule RuleBased Score Selectable"
    ),
    "indexsmith.pipelines": "definitions_for",
    "indexsmith.pipelines.definitions": "defs",
    "indexsmith.pipelines.cli": "main",
    # Named in a home's Dagster settings and run history.
    "indexsmith.pipelines.celery_launcher": "WatchfulCeleryLauncher",
    "indexsmith.pipelines.event_log": "KeptOpenEventLog",
    "indexsmith.pipelines.resources": "IndexRun Warehouse",
}
INPUTS = (
    "prices securities corporate_actions memberships exclusions fundamentals funds vendor_scores fx_rates "
    "withholding_rates financing_rates holdings"
)
REVIEWED = "laggard factor_family dog momentum_plus handl dividend_accelerator"
STAGES = "eligibility scores selection weights index_shares levels"


@pytest.mark.parametrize("module", EXPORTS)
def test_each_name_imports_from_where_it_did(module):
    assert [name for name in EXPORTS[module].split() if not hasattr(import_module(module), name)] == []


def test_a_market_keeps_its_documented_attributes(tmp_path):
    market = indexsmith.load(two_stocks(tmp_path, [100, 110]))
    assert market.ids.tolist() == ["A", "B"]
    assert market.close[:2, 0].tolist() == market.adjusted[:2, 0].tolist() == [100, 110]
    assert (market.volume, market.traded[:2].all()) == (None, True)
    assert (market.axes.row(market.last_date), market.axes.window(market.last_date, months=1)) == (1, slice(0, 2))
    assert len(market.members("NQUS500LC", market.last_date)) == 0
    assert market.tables["withholding_rates"].columns.tolist() == ["country", "rate", "_file", "_row"]


def test_dagster_keeps_its_asset_keys_job_and_sensors(tmp_path):
    repository = definitions_for(tmp_path, data=[]).get_repository_def()
    keys = {f"inputs/{name}" for name in INPUTS.split()}
    keys |= {f"{group}/{stage}" for group in REVIEWED.split() for stage in STAGES.split()}
    keys |= {"dividend_point/levels", "supplied/levels", "publication/findings", "publication/publish"}
    assert keys <= {key.to_user_string() for key in repository.asset_graph.get_all_asset_keys()}
    assert repository.has_job("publish_indexes")
    assert {"input_files_changed", "run_failed"} <= {sensor.name for sensor in repository.sensor_defs}
