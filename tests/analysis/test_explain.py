import json
import re

import pytest
from pytest import approx

import indexsmith
from indexsmith.analysis.explanations.day import explain_day
from indexsmith.core.trading_days import third_friday
from indexsmith.warehouse.access import reading
from indexsmith.warehouse.home import Home
from indexsmith.warehouse.published import published_index
from tests.support import cli, holdings, needs_shared, prices, query, two_stocks, write_market


def test_a_days_move_and_its_divisor_change_on_paper(tmp_path):
    events = ("A", "2025-03-05", "dividend", {"amount": 3}), ("C", "2025-03-05", "merger")
    closes = prices(A=[100, 100, 110], B=[100, 100, 95], C=[100, 100])
    data = two_stocks(tmp_path / "data", [100], None, *events, prices=closes, holdings=holdings(A=10, B=10, C=10))
    cli("run", "--data", data, "--home", tmp_path / "home")
    asked = "explain", "--home", tmp_path / "home", "--index", "T", "--date", "2025-03-05"
    day = json.loads(cli(*asked, "--format", "json").stdout)
    net = {(part["kind"], part["security_id"]): part["points"] for part in day["variants"][-1]["contributions"]}
    assert net == approx({("price", "A"): 50, ("price", "B"): -25, ("dividend", "A"): 15, ("withholding", "A"): -4.5})
    assert day["divisor"]["causes"] == [{"cause": "merger", "security_id": "C", "ticker": "C", "change": approx(-1)}]
    assert "C: merger (-1)" in cli(*asked).stdout
    assert "C is not in the index. It was dropped on 2025-03-05: merger." in cli(*asked, "--security", "C").stdout
    assert "nearest day that has one is 2025-03-05" in cli(*asked[:-1], "2025-03-08", status=1).stderr


def test_a_constituents_path_shows_each_stage(small_home):
    held = query(
        small_home,
        "FROM review_weights JOIN scores USING (index_id, reference_date, security_id) "
        "WHERE index_id = 'NQFFLUSM' AND effective_date = '2024-04-04' ORDER BY value",
    ).iloc[0]
    found = indexsmith.explain("NQFFLUSM", "2024-04-05", held["security_id"], home=small_home)
    stages = {stage["stage"]: stage for stage in found["reviews"][0]["stages"]}
    assert list(stages) == ["eligibility", "scores", "selection", "weights", "index_shares"]
    assert stages["selection"]["screens"] == [{"name": "rank", "value": 1, "rule": "at most 50", "passed": True}]
    assert stages["weights"]["figures"]["after_second_cap"] == approx(held["weight"])
    assert stages["index_shares"]["value"] == held["index_shares"]
    assert {"return_1m", "return_12m", "z_score"} <= stages["scores"]["figures"].keys()
    assert found["in_index"] and found["basis"] == "stand_in"  # It left out some of its 50 for their sign.
    assert "technical attribute" in str(found)


@pytest.mark.parametrize("index_id", ["NQFFLUSM", "DWAMV", "NQVDIV", "NQ7HANDL", "NQDOG"])
def test_every_security_has_a_reason_that_agrees_with_the_holdings(small_home, index_id):
    held = set(
        query(small_home, "FROM constituents WHERE index_id = ? AND date = '2023-08-01'", index_id)["security_id"]
    )
    for security_id in query(small_home, "FROM securities")["security_id"][::3]:
        found = indexsmith.explain(index_id, "2023-08-01", security_id, home=small_home)
        stayed = "given a weight" in found["reason"] and "dropped" not in found["reason"]
        assert found["in_index"] == stayed == (security_id in held), found["reason"]
        assert stayed or any(why in found["reason"] for why in ("fell out at", "dropped on", "was not"))


def test_the_dog_shows_the_six_returns_behind_its_choice(small_home):
    choice = indexsmith.explain("NQDOG", "2024-02-01", home=small_home)["choice"]
    ends = query(
        small_home, "FROM levels WHERE variant = 'gross' AND date IN ('2022-12-30', '2023-12-29') ORDER BY date"
    ).groupby("index_id")["level"]
    returns = {each["index_id"]: each["gross_return"] for each in choice["returns"]}
    assert len(returns) == 6
    assert returns == approx((ends.last() / ends.first() - 1)[list(returns)].to_dict())
    assert choice["follows"] == min(returns, key=returns.get)


def test_momentum_plus_shows_its_selection_date_beside_its_reference_date(small_home):
    found = indexsmith.explain("DWAMY", "2024-01-22", "SYN001", home=small_home)
    assert "At the review of 2024-01-11 (selected on 2023-12-29), effective 2024-01-22" in found["reason"]
    asked = "calendar", "--year", 2024, "--index", "DWAMY"
    assert "DWAMY  2024-01-11  2024-01-16  2024-01-22  selects on 2023-12-29" in cli(*asked).stdout
    assert cli(*asked, "--format", "csv").stdout.splitlines()[:2] == [
        "index_id,reference_date,announcement_date,effective_date",
        "DWAMY,2024-01-11,2024-01-16,2024-01-22",
    ]


def test_the_dividend_point_says_that_its_first_year_is_partial_until_the_first_reset(small_home):
    days = query(small_home, "FROM levels WHERE index_id = 'NQVDIVDVP' ORDER BY date")["date"].dt.date
    reset = third_friday(days[0].year, 12)
    said = f"Up to {reset}, the total covers only part of its first dividend year"
    partial = [
        said in str(indexsmith.explain("NQVDIVDVP", day, home=small_home))
        for day in (days[0], reset, days[days > reset].min())
    ]
    assert partial == [True, True, False]


def test_a_day_after_the_last_close_is_explained_as_at_that_close(small_home):
    then, later = (indexsmith.explain("NQVDIV", day, "SYN001", home=small_home) for day in ("2024-06-28", "2024-08-01"))
    assert [each["role"] for each in later["reviews"]][-2:] == ["in_force", "waiting"]
    assert later["reason"] == then["reason"] and "published up to 2024-06-28" in str(later)


def test_it_says_why_a_security_is_outside_a_universe_by_rule(tmp_path):
    settings = """
        [universes.BIG]
        largest = 2
        [indexes.T]
        methodology = "basket"
        universe = "BIG"
    """
    shares = [f"{name},2024-12-31,2025-02-03,{count}" for name, count in {"A": 30, "B": 20, "C": 10}.items()]
    data = write_market(
        tmp_path / "data",
        settings,
        prices=prices(A=[100] * 3, B=[100] * 3, C=[100] * 3, D=[100] * 3, E=[None, 100, 100]),
        fundamentals="\n".join(["security_id,period_end,published_on,shares_outstanding", *shares]),
    )
    cli("run", "--data", data, "--home", tmp_path)
    said = {name: indexsmith.explain("T", "2025-03-05", name, home=tmp_path)["reason"] for name in "BCDE"}
    assert "given a weight of 50.0000%" in said["B"]
    assert "not a member of BIG, as set on 2025-03-03: it ranks 3 by market cap" in said["C"]
    assert "it has no market cap" in said["D"] and "it had no price yet" in said["E"]


@needs_shared
def test_every_name_that_the_dogs_parent_chose_and_the_dog_lacks_was_dropped(shared_home):
    home = shared_home("eventful-market")
    lacking = """
        SELECT dog.effective_date AS date, security_id FROM review_log dog
        ASOF JOIN (FROM review_log WHERE status = 'applied') parent
            ON parent.index_id = dog.follows AND dog.effective_date >= parent.effective_date
        JOIN review_weights w ON w.index_id = parent.index_id AND w.effective_date = parent.effective_date
        WHERE dog.index_id = 'NQDOG' AND dog.kind = 'selection'
        EXCEPT SELECT date, security_id FROM constituents WHERE index_id = 'NQDOG'"""
    reasons = {
        (str(day.date()), name): indexsmith.explain("NQDOG", day, name, home=home)["reason"]
        for day, name in query(home, lacking).itertuples(index=False)
    }
    assert len(reasons) > 10 and all("It was dropped on" in reason for reason in reasons.values())
    later = indexsmith.explain("NQDOG", "2017-01-13", "S279", home=home)["reason"]
    assert re.search(r"dropped on 2016-\d\d-\d\d: merger", later)


@needs_shared
def test_every_member_of_every_reviews_universe_has_a_reason_on_record(shared_home):
    unexplained = """
        FROM review_log r JOIN record.memberships m
            ON m.universe = if(r.index_id LIKE 'NQFF%', 'NQUS500LC', 'NQUSBLM')
            AND if(r.index_id LIKE 'NQFF%', r.effective_date, coalesce(r.selection_date, r.reference_date))
                BETWEEN start_date AND coalesce(end_date, '2999-01-01')
        ANTI JOIN (
            SELECT index_id, reference_date, security_id FROM index_shares UNION ALL
            SELECT index_id, reference_date, security_id FROM (FROM eligibility UNION FROM scores UNION
                FROM selection UNION FROM weights)
            WHERE failed IS NOT NULL
        ) USING (index_id, reference_date, security_id)
        WHERE kind = 'selection' AND status != 'infeasible' AND r.index_id NOT IN ('NQDOG', 'NQ7HANDL')"""
    assert query(shared_home("eventful-market"), unexplained).empty


@needs_shared
@pytest.mark.parametrize(
    ("index_id", "step"),
    [("OWN_WEIGHTS", 1), ("NQ7HANDL", 7), ("NQVDIVDVP", 7), ("NQVDIV", 23), ("DWAMY", 23), ("NQDOG", 23)],
)
def test_contributions_add_up_to_the_change_and_causes_to_the_divisors(shared_home, index_id, step):
    home = shared_home("eventful-market")
    days = query(home, "SELECT DISTINCT date FROM levels WHERE index_id = ? ORDER BY 1", index_id)["date"].dt.date[
        1::step
    ]
    with reading(Home(home)) as db:
        index = published_index(db, index_id)
        for day in (explain_day(db, index, date) for date in days):
            for variant in day["variants"]:
                assert sum(part["points"] for part in variant["contributions"]) == approx(
                    variant["change"], abs=1e-9, rel=0
                )
            if (divisor := day["divisor"]) and divisor["previous"]:
                assert all(cause["cause"] for cause in divisor["causes"])
                assert divisor["previous"] + sum(cause["change"] for cause in divisor["causes"]) == approx(
                    divisor["divisor"], rel=1e-9
                )


@needs_shared
def test_what_explain_is_made_from_adds_up_on_every_day_of_every_index(shared_home):
    worst = """
        WITH dollars AS (
            SELECT index_id, date, sum(index_shares * (close * fx_rate - opening_price * opening_fx_rate)) AS gain,
                   sum(index_shares * dividend * opening_fx_rate) AS gross,
                       sum(index_shares * (net_dividend - withheld) * opening_fx_rate) AS net
            FROM constituents GROUP BY ALL
        ), moves AS (SELECT *, level - lag(level) OVER (PARTITION BY index_id, variant ORDER BY date) AS change
            FROM levels)
        SELECT count(*) AS days, max(abs(change + financing - points_per_dollar
            * (gain + CASE WHEN variant LIKE '%gross' THEN gross WHEN variant = 'net' THEN net ELSE 0 END))) AS miss
        FROM moves JOIN level_moves USING (index_id, variant, date) JOIN dollars USING (index_id, date)"""
    [[days, miss]] = query(shared_home("eventful-market"), worst).to_numpy()
    assert days > 100_000 and miss < 1e-9
