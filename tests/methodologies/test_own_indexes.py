import os
import re

import pandas as pd
import pytest
from pytest import approx

import indexsmith
from tests.support import ROOT, calculated, cli, cli_process, levels_of, prices, query, trading_days, write_market

SETTINGS = """
    [indexes.LAG30]
    based_on = "NQFFLUSM"
    name = "Laggard 30"
    count = 30
    cap = 0.10
    months = [2, 8]

    [indexes.BIG]
    methodology = "basket"
    weighting = "market_cap"
    universe = "NQUS500LC"
    cap = 0.03

    [indexes.OWN_DOG]
    based_on = "NQDOG"
    parents = ["LAG30", "BIG", "SYNTH10"]
"""


def test_an_equal_basket_starts_at_the_first_close_and_resets_after_the_third_friday(tmp_path):
    closes = prices("2025-03-19", A=[100, 200, 200, 100], B=[50, 50, 50, 50], LEFT_OUT=[1, 2, 3, 4])
    write_market(tmp_path, '[indexes.EQ]\nmethodology = "basket"\nsecurities = ["A", "B"]', prices=closes)
    result = calculated(tmp_path, "EQ")
    assert levels_of(result) == approx([1000, 1500, 1500, 1125])
    assert result.basis == "custom"


def test_a_market_cap_basket_is_capped(tmp_path):
    shares = pd.DataFrame({"security_id": list("ABC"), "shares_outstanding": [5, 3, 2]})
    write_market(
        tmp_path,
        prices=prices(A=[10, 10], B=[10, 10], C=[10, 10]),
        fundamentals=shares.assign(period_end="2024-12-31", published_on="2025-02-01"),
    )
    capped = indexsmith.define("CAP", weighting="market_cap", cap=0.35)
    assert calculated(tmp_path, capped).reviews["weight"].tolist() == approx([0.35, 0.35, 0.30], abs=1e-12)
    with pytest.raises(indexsmith.InputError, match="3 securities capped at 25%"):
        calculated(tmp_path, indexsmith.define("CAP", weighting="market_cap", cap=0.25))


def test_after_a_selection_too_small_for_its_cap_the_one_before_is_reweighted(tmp_path):
    closes = [100] * len(trading_days("2023-01-03", "2024-07-31"))
    members = "universe,security_id,start_date,end_date\nU,A,2020-01-01,\nU,B,2020-01-01,2024-01-31"
    write_market(tmp_path, prices=prices("2023-01-03", A=closes, B=closes), memberships=members)
    basket = indexsmith.define("X", universe="U", cap=0.5, months=[3, 6], selecting_months=[3])
    assert calculated(tmp_path, basket).review_log["status"].tolist()[-3:] == ["applied", "infeasible", "applied"]


def test_a_base_date_outside_the_history_and_a_market_without_dividends_are_pointed_out(tmp_path):
    write_market(tmp_path, prices=prices("2023-01-03", A=[100] * 300))
    warnings = calculated(tmp_path, indexsmith.define("X", base_date="2020-01-02")).warnings
    assert set(warnings["kind"]) == {"unused_base_date", "no_dividends"}


def test_indexes_from_the_settings_are_run_audited_explained_and_the_same_from_python(tmp_path, small_data):
    own, home = write_market(tmp_path / "own", SETTINGS), tmp_path / "home"
    cli(
        "run",
        "--data",
        small_data,
        "--data",
        own,
        "--home",
        home,
        *(f"--index={each}" for each in ("LAG30", "BIG", "OWN_DOG")),
    )
    reviews = query(home, "FROM review_weights WHERE index_id = 'LAG30' ORDER BY reference_date, security_id")
    assert reviews.groupby("reference_date").size().max() <= 30
    assert 0.08 < reviews["weight"].max() <= 0.10
    assert set(reviews["effective_date"].dt.month) == {2, 8}
    assert "as_published" not in set(query(home, "FROM levels")["basis"])
    assert query(home, "SELECT max(weight) AS most FROM review_weights WHERE index_id = 'BIG'")["most"][0] == approx(
        0.03
    )
    assert "It follows" in cli("explain", "--home", home, "--index", "OWN_DOG", "--date", "2024-06-28").stdout

    same = indexsmith.define("LAG30", "NQFFLUSM", count=30, cap=0.10, months=[2, 8])
    assert calculated(small_data, same).reviews["weight"].tolist() == reviews["weight"].tolist()


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('[indexes.X]\nbased_on = "NQFFLUSM"\ncont = 30', "Did you mean count?"),
        ('[indexes.X]\nbased_on = "NQFLUSM"', "Did you mean NQFFLUSM?"),
        ('[indexes.X]\nbase_on = "NQFFLUSM"', "Did you mean based_on?"),
        ('[indexes.X]\nbased_on = "NQFFLUSM"\ncap = 10', "write 10% as 0.10"),
        ('[indexes.X]\nbased_on = "NQFFLUSM"\ncount = "many"', "count = 'many' is not usable"),
        ('[indexes.X]\nbased_on = "NQFFLUSM"\nmonths = [13]', "from 1 to 12"),
        ('[indexes.X]\nmethodology = "basket"\nweighting = "equals"', "'equal' or 'market_cap'"),
        ('[indexes.X]\nmethodology = "basket"\nsecurities = ["AA"]', "has no prices"),
        ('[indexes.X]\nmethodology = "basket"\nsecurities = []', "securities is empty"),
        ('[indexes.X]\nbased_on = "NQDOG"\nparents = ["X"]', "its own parent"),
        ("[indexes.NQFFLUSM]\nbased_on = 'NQFFLUSM'", "built in and cannot be changed"),
        ('[indexes."../x"]\nmethodology = "basket"', "must be up to 64 letters"),
    ],
)
def test_a_mistake_in_the_settings_is_refused_with_advice(tmp_path, section, message):
    with pytest.raises(indexsmith.InputError, match=re.escape(message)):
        calculated(write_market(tmp_path, section, prices=prices(A=[1, 1])), "X")


def test_the_methodology_in_the_docs_works_as_a_plug_in(tmp_path, small_data):
    page = (ROOT / "docs" / "new-methodology.md").read_text()
    (tmp_path / "near_high.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    (installed := tmp_path / "near_high-1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: near-high\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[indexsmith.indexes]\nnear_high = near_high:NEAR_HIGH\n")
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])}

    cli_process("run", "--data", small_data, "--home", tmp_path / "home", "--index", "NEARHIGH", env=env)
    reviews = query(tmp_path / "home", "FROM review_weights")
    assert set(reviews.groupby("reference_date").size()) == {25}
    last = reviews.iloc[-1]
    told = cli(
        "explain",
        "--home",
        tmp_path / "home",
        "--index",
        "NEARHIGH",
        "--date",
        "2024-06-28",
        "--security",
        last["security_id"],
    )
    assert "near high" in told.stdout
