"""What the jobs do and show, run as the UI runs them but without a browser."""

import datetime as dt
import re

import dagster as dg
import pytest

from indexsmith.core.trading_days import NEW_YORK
from indexsmith.operations.request import daemon_request
from indexsmith.pipelines import definitions_for
from indexsmith.pipelines.console import failure_reason
from indexsmith.pipelines.partitions import year_range_tags
from indexsmith.warehouse.home import Home
from tests.operations.support import ANNOUNCED, DAYS, EFFECTIVE, REFERENCE, SETTINGS
from tests.support import query, two_stocks, write_market

TWINS = {"EW": 'methodology = "basket"', "DOG": 'based_on = "NQDOG"'}


def launch(desk, job="publish_indexes", config=None, *, strict=False, **options):
    definitions = definitions_for(desk.home, data=[desk.data, desk.fixes], strict=strict)
    return definitions.resolve_job_def(job).execute_in_process(config, raise_on_error=False, **options)


def shown(result, key, partition=None):
    """The plain values of an asset's last materialization, or None."""
    made = [event.materialization for event in result.get_asset_materialization_events()]
    ours = [each for each in made if (each.asset_key.to_user_string(), each.partition) == (key, partition)]
    return {name: plain(value) for name, value in ours[-1].metadata.items()} if ours else None


def plain(value):
    return [each.data for each in value.records] if isinstance(value, dg.TableMetadataValue) else value.value


def refusal(result):
    return next(failure_reason(event) for event in result.all_events if event.is_failure)


def test_each_asset_shows_its_own_figures_and_a_scheduled_run_shows_its_event(desk):
    desk.launched(DAYS[-2])
    write_market(desk.fixes, f"{SETTINGS}cap = 0.52".replace("TOP2", "CAPPED"))
    tags = {"indexsmith/event": "review_of_TOP2", "indexsmith/event_date": REFERENCE}
    result = launch(desk, partition_key="2025", tags=tags)

    prices = shown(result, "inputs/prices")
    assert (prices["dagster/row_count"], prices["rows new since the last run"]) == (5 * len(DAYS), 5)
    assert (prices["dates"], prices["preview"][0]["date"]) == (f"{DAYS[0]} to {DAYS[-1]}", DAYS[-1])

    def review(stage, index="TOP2"):
        return shown(result, f"baskets/{stage}", "2025")[f"{index} {EFFECTIVE}"]

    assert "Universe: 5. Eligible: 5." in review("eligibility")
    assert "Top: A " in review("scores")
    assert "Additions: C. Deletions: B." in review("selection")
    assert "Sealed: yes" in review("weights")
    assert "A 52.00%, C 48.00%. Caps that bound: 1 at 52%. Turnover: 48.0%. Sealed: no" in review("weights", "CAPPED")
    for year in ("2024", "2025"):
        counted = query(
            desk.home,
            "SELECT count(*), count(DISTINCT (index_id, reference_date)) FROM work.weights "
            "WHERE year(reference_date) = ?",
            int(year),
        )
        made = shown(result, "baskets/weights", year)
        assert [made["dagster/partition_row_count"], made["reviews"]] == counted.iloc[0].tolist()

    levels = shown(result, "baskets/levels")
    closes = query(desk.home, "FROM levels WHERE index_id = 'TOP2' AND variant = 'price' ORDER BY date")["level"]
    assert levels["TOP2 close"] == round(closes.iloc[-1], 6)
    assert levels["TOP2 return %"] == round(100 * closes.pct_change().iloc[-1], 4)
    assert shown(result, "handl/levels") is shown(result, "handl/weights", "2025") is None

    published = shown(result, "publication/publish")
    assert {"index": "TOP2", "outcome": "published", "detail": f"1 day ({DAYS[-1]})"} in published["outcomes"]
    assert f"announced on {ANNOUNCED}, effective {EFFECTIVE}" in published["TOP2"]
    assert "Additions: C. Deletions: B." in published["TOP2"]


def test_the_metadata_does_not_grow_with_the_number_of_indexes(desk):
    write_market(desk.fixes, "".join(SETTINGS.replace("TOP2", f"N{number}") for number in range(15)))
    result = launch(desk, partition_key="2025")
    made = [event.materialization.metadata for event in result.get_asset_materialization_events()]
    assert max(map(len, made)) <= 40
    assert max(len(dg.serialize_value(dict(each))) for each in made) < 30_000
    assert shown(result, "baskets/weights", "2025")["reviews"] == 16 * 4
    assert shown(result, "publication/publish")["indexes published"] == 17


def test_a_dry_run_writes_nothing_and_an_approval_and_a_reopening_go_on_record(desk):
    desk.launched(None).correct("2025-02-14", "E", 51)
    tried = launch(desk, "dry_run", {})
    [output] = (each.step_output_data for each in tried.all_events if each.is_successful_output)
    assert list(plain(output.metadata["would be"])[0].values())[:2] == ["OTHER", "held"]
    assert "needs a reason" in refusal(launch(desk, "approve", {"reason": " "}))
    assert desk.rows("SELECT count(*) FROM runs") == [["1"]]

    desk.correct(REFERENCE, "B", 103)
    review = {"index": "TOP2", "effective_date": EFFECTIVE, "reason": "A wrong close"}
    assert "2025-03-13" in refusal(launch(desk, "reopen", review | {"effective_date": "2025-03-13"}))
    assert "soon" in refusal(launch(desk, "reopen", review | {"effective_date": "soon"}))
    assert launch(desk, "reopen", review).success
    assert desk.members() == "AB"
    assert desk.rows("SELECT DISTINCT index_id, reason FROM approvals") == [["TOP2", "A wrong close"]]
    assert daemon_request(Home(desk.home)).indexes == ()

    assert shown(launch(desk, "approve", {"reason": "Confirmed"}), "publication/publish")["indexes restated"] == 1
    assert desk.rows("SELECT reason FROM approvals WHERE index_id = 'OTHER'") == [["Confirmed"]]


@pytest.mark.parametrize("strict", [False, True])
def test_a_failed_check_names_its_rows_and_says_whether_it_blocks(desk, strict):
    desk.correct(DAYS[-1], "E", 25)
    result = launch(desk, strict=strict, partition_key="2025")
    [check] = (each for each in result.get_asset_check_evaluations() if not each.passed)
    assert (check.blocking, check.severity.value, result.success) == (strict, "ERROR" if strict else "WARN", not strict)
    [row] = plain(check.metadata["first_failures"])
    assert (row["security"], row["date"]) == ("E", DAYS[-1])
    assert ("25" in row["value"], "OTHER" in row["effect"], bool(row["remedy"])) == (True, True, True)


def test_ids_that_differ_only_in_punctuation_share_no_name(tmp_path):
    twins = [f"[indexes.{kind}{mark}10]\n{rule}\n" for mark in "-_" for kind, rule in TWINS.items()]
    definitions = definitions_for(tmp_path, data=[two_stocks(tmp_path / "data", [100], settings="".join(twins))])
    dg.Definitions.validate_loadable(definitions)
    assert sum(each.name.startswith("review_of_") for each in definitions.schedules) == 4
    assert sum(key.path[0].startswith("dog_") for key in definitions.resolve_all_asset_keys()) == 2 * 6


def test_a_selection_that_lacks_its_upstream_says_what_to_select_and_that_publishes(desk):
    definitions = definitions_for(desk.home, data=[desk.data])
    job = definitions.resolve_implicit_global_asset_job_def()

    def materialize(selection, **options):
        keys = dg.AssetSelection.from_string(selection).resolve(definitions.resolve_asset_graph())
        return job.execute_in_process(asset_selection=list(keys), raise_on_error=False, **options)

    said = refusal(materialize('key:"baskets/levels"'))
    selection, first, last = re.search(r"Select (.+), for (\d+) to (\d+)", said).groups()
    assert materialize(selection, tags=year_range_tags(first, last)).success
    assert desk.published_to() == {"OTHER": DAYS[-1], "TOP2": DAYS[-1]}


def test_levels_are_late_without_new_prices_but_not_on_a_holiday(desk):
    definitions, key = definitions_for(desk.home, data=[desk.data]), dg.AssetKey(["baskets", "levels"])
    assert definitions.resolve_asset_graph().get(key).freshness_policy.deadline_cron == "0 20 * * 1-5"
    with dg.instance_for_test() as instance:

        def refreshed():
            return len(instance.fetch_materializations(key, limit=9).records)

        for _ in range(2):
            assert launch(desk, partition_key="2025", instance=instance).success
        assert refreshed() == 1
        write_market(desk.data, f"{SETTINGS}[calendar]\nclosures = [2025-05-01, 2025-05-05]")
        for day, times in ((1, 2), (5, 2)):  # By the second, the close of the 2nd is missing.
            evening = dt.datetime(2025, 5, day, 18, tzinfo=NEW_YORK)
            with dg.build_schedule_context(instance, evening) as context:
                definitions.resolve_schedule_def("daily_close").evaluate_tick(context)
            assert refreshed() == times
