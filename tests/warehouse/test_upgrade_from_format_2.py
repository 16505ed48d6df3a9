"""A home that version 1.1.0 wrote, in which DWAMY was scored by its trailing yield."""

import shutil

import pandas as pd
import pytest

from tests.audits.test_wrong_statements import market, statement
from tests.support import cli, contract_tables, query, two_stocks
from tests.warehouse.releases import FORMAT_2, release


@pytest.fixture(scope="module")
def old_home(made_once, small_data):
    run = release(FORMAT_2, made_once)
    return made_once("format-2", lambda home: run("run", "--data", small_data, "--home", home, "--as-of", "2024-06-27"))


def test_dwamy_alone_is_restated_and_the_kept_input_is_not_stored_again(old_home, small_data, small_home, tmp_path):
    home = shutil.copytree(old_home, tmp_path / "home")
    assert query(home, "SELECT max(version) FROM schema_version").iloc[0, 0] == 2
    cli("run", "--data", small_data, "--home", home)
    assert set(query(home, "FROM restatements")["index_id"]) == {"DWAMY"}
    for name in ("levels", "divisors", "review_weights", "constituents"):
        pd.testing.assert_frame_equal(contract_tables(home)[name], contract_tables(small_home)[name], rtol=1e-12)
    for name in ("corporate_actions", "fundamentals"):
        assert query(home, f"SELECT DISTINCT added_in, replaced_in IS NULL FROM record.{name}").values.tolist() == [
            [1, True]
        ]


def test_a_launched_dwamy_keeps_its_sealed_reviews_and_is_not_held(old_home, small_data, made_once, tmp_path):
    home = shutil.copytree(old_home, tmp_path / "home")
    release(FORMAT_2, made_once)("launch", "--home", home)
    before = contract_tables(home)
    cli("run", "--data", small_data, "--home", home)
    after = contract_tables(home)
    assert after["restatements"].empty
    earlier = after["review_weights"].query("reference_date <= '2024-06-27'").reset_index(drop=True)
    pd.testing.assert_frame_equal(earlier, before["review_weights"])
    pd.testing.assert_frame_equal(
        after["levels"].query("date <= '2024-06-27'").reset_index(drop=True), before["levels"], rtol=1e-12
    )
    assert set(after["levels"].groupby("index_id")["date"].max()) == {pd.Timestamp("2024-06-28")}
    assert set(query(home, "FROM findings WHERE kind = 'review_would_differ'")["index_id"]) == {"DWAMY"}


def test_new_checks_stop_nothing_on_the_days_that_it_published_and_do_on_later_ones(made_once, tmp_path):
    """A's split is inverted, and B's dividend is given again, revised. Later, B's split is inverted too."""
    events = [
        ("A", "2025-03-04", "split", {"ratio": 0.952381}),
        ("B", "2025-03-04", "dividend", {"amount": 0.5}),
        ("B", "2025-03-05", "dividend", {"amount": 0.54}),
    ]
    closes = [100, 95.238, 95.24, 95.25, 95.24]
    data, home = two_stocks(tmp_path / "data", closes, [100] * 5, *events), tmp_path / "home"
    run = ("run", "--data", data, "--home", home)
    release(FORMAT_2, made_once)(*run, "--strict", "--as-of", "2025-03-05")
    release(FORMAT_2, made_once)("launch", "--home", home)

    for day in ("2025-03-06", "2025-03-07"):
        cli(*run, "--strict", "--as-of", day)
    assert set(query(home, "FROM findings")["kind"]) == {"unlikely_split", "doubled_action"}

    later = ("B", "2025-03-10", "split", {"ratio": 0.952381})
    two_stocks(data, [*closes, 95.25], [*[100] * 5, 95.238], *events, later)
    cli(*run, status=3)
    assert query(home, "SELECT count(held) FROM launches").iloc[0, 0] == 1
    assert query(home, "SELECT max(date) FROM levels").iloc[0, 0] == pd.Timestamp("2025-03-07")


def test_a_doubtful_share_count_that_it_had_does_not_hold_a_later_review(made_once, tmp_path):
    data, home = market(tmp_path / "data", statement(2023), statement(2024, 5e9)), tmp_path / "home"
    run = ("run", "--data", data, "--home", home)
    release(FORMAT_2, made_once)(*run, "--as-of", "2025-02-25")
    release(FORMAT_2, made_once)("launch", "--home", home)
    cli(*run)
    assert query(home, "SELECT effect FROM findings WHERE kind = 'unlikely_share_count'").iloc[0, 0] > 0.4


def test_an_unknown_column_of_dates_that_it_passed_over_stops_nothing(made_once, tmp_path):
    rates = "date,rate,fixed\n2025-03-03,5,2025-03-01"
    data, home = two_stocks(tmp_path / "data", [100] * 4, [100] * 4, financing_rates=rates), tmp_path / "home"
    run = ("run", "--data", data, "--home", home, "--strict")
    release(FORMAT_2, made_once)(*run, "--as-of", "2025-03-04")
    for day in ("2025-03-05", "2025-03-06"):
        cli(*run, "--as-of", day)
    assert query(home, "SELECT severity FROM findings WHERE kind = 'unknown_column'").iloc[0, 0] == "warning"
