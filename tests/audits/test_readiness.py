"""What `check` says of each index: ready or not, what the tables cover, and what fills a gap."""

import indexsmith
from indexsmith.audits.in_memory import TrialCalculation
from indexsmith.audits.readiness import readiness
from tests.support import cli, prices, two_stocks, write_market

MEMBERS = "universe,security_id,start_date\n" + "".join(f"NQUS500LC,{each},2020-01-01\n" for each in "ABCD")
STATEMENTS = """
    security_id,period_end,published_on,revenue
    A,2024-12-31,2025-02-01,1
    B,2022-12-31,2023-02-01,1
    C,2024-12-31,2025-04-01,1
"""


def test_coverage_counts_only_what_is_current_and_what_the_index_reads(tmp_path):
    two_stocks(tmp_path, [1], prices=prices(A=[1, 1], B=[1, 1], C=[1, 1]), memberships=MEMBERS, fundamentals=STATEMENTS)
    found = {each.index_id: each for each in readiness(TrialCalculation(indexsmith.load(tmp_path)))}
    value = found["NQFFUSV"]
    assert (value.draws_on, value.size, value.gaps) == ("NQUS500LC", 4, ("prices", "securities", "fundamentals"))
    assert value.coverage == {"prices": 0.75, "securities": 0, "corporate_actions": 0, "fundamentals": 0.25}
    assert "warm-up" in value.why_not and "fundamentals" not in found["NQFFUSLV"].coverage
    assert (found["T"].why_not, found["T"].gaps) == (None, ())
    assert "memberships (NQUSBLM)" in found["NQVDIVDVP"].gaps


def test_check_prints_the_commands_that_fill_each_gap(tmp_path):
    data = write_market(two_stocks(tmp_path / "my data", [1, 1]), memberships=MEMBERS)
    said = cli("check", "--data", data).stdout
    assert "1 of 15 indexes are ready" in said
    assert f"indexsmith fetch --for NQ7HANDL --out '{data}'" in said
    assert f"indexsmith import MEMBER_LIST --universe NQUSBLM --out '{data}'" in said
    assert "ready" not in cli("check", "--data", data, "--format", "csv").stdout
