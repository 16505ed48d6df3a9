"""A plug-in's mistakes are refused, and an edit to any of its code is noticed."""

import os
import subprocess
import sys
import warnings
from dataclasses import dataclass, replace
from inspect import cleandoc

import numpy as np
import pytest
from pytest import approx

import indexsmith
from indexsmith.methodologies import Methodology, ReviewCalendar, Screen, Sheet
from tests.paper import market
from tests.support import ROOT, levels_of, prices, query, trading_days, write_market


@dataclass(frozen=True, kw_only=True)
class Plain(Methodology):
    """Everything, equally. It is reviewed on 28 March 2024 for 1 April."""

    calendar: ReviewCalendar = ReviewCalendar(months=(4,), effective_day=1, reference="month_end")

    def eligibility(self, market, review):
        return Sheet(np.arange(len(market.ids)))


def with_stages(**stages):
    return type("Mine", (Plain,), stages)(index_id="MINE")


def three(*actions):
    return market({"A": 100, "B": 100, "C": {"2024-04-15": 400}}, *actions)


def backwards(values):
    def stage(self, market, review, *given):
        everyone = Screen("close", "any", [3, 2, 1], [True] * 3)
        return Sheet([2, 1, 0], values, (everyone,), {"place": [1, 2, 3]})

    return stage


@pytest.mark.parametrize(
    ("stage", "values"),
    [("scores", [5, 3, 2]), ("selection", [5, 3, 2]), ("weights", [0.5, 0.3, 0.2])],
)
def test_a_stage_may_return_its_securities_in_any_order(stage, values):
    index = with_stages(**{stage: backwards(values), "eligibility": backwards(None)})
    result = indexsmith.calculate(three(("C", "2024-04-10", "delisting"), ("A", "2024-04-12", "delisting")), index)
    assert dict(zip(result.reviews["security_id"], result.reviews["weight"], strict=True)) == approx(
        {"A": 0.2, "B": 0.3, "C": 0.5}
    )
    assert levels_of(result)[-1] == approx(1000)  # C has left before it rises.
    assert result.constituents.query("date == date.max()")["security_id"].tolist() == ["B"]


@pytest.mark.parametrize(
    ("stage", "sheet", "message"),
    [
        ("weights", Sheet(np.arange(3), np.full(3, 0.2)), "sum to 0.6"),
        ("weights", Sheet(np.arange(3), np.array([0.7, 0.7, -0.4])), "the weight of C is -0.4"),
        ("weights", Sheet(np.arange(3), np.array([0.5, np.nan, 0.5])), "the weight of B is nan"),
        ("weights", Sheet(np.arange(3)), "the weight of A is nan"),
        ("weights", Sheet([0, 1], [0.5, 0.5], (Screen("s", "", [1, 2], [True, False]),)), "sum to 0.5"),
        ("selection", Sheet([0, 1, 1], [1, 1, 1]), "lists B more than once"),
        ("scores", Sheet(np.arange(3), np.ones(2)), "needs one entry for each of 3"),
        ("scores", Sheet([0], ["high"]), "must be numbers"),
        ("scores", None, "returned NoneType"),
        ("eligibility", Sheet([0, -1]), "the column -1"),
        ("eligibility", Sheet([0, 3]), "the column 3"),
        ("eligibility", Sheet(["A", "B"]), "column numbers"),
        ("eligibility", Sheet(np.array([True, False, True])), "column numbers"),
        ("eligibility", Sheet([0, 1], screens=(Screen("s", "", [1, 2], [0.5, 1]),)), "true or false"),
        ("eligibility", Sheet([0, 1], figures={"size": [1]}), "the figure size"),
    ],
)
def test_a_sheet_that_cannot_be_right_is_refused_with_its_methodology_stage_and_review(stage, sheet, message):
    with pytest.raises(indexsmith.InputError, match=rf"MINE \(Mine\), stage {stage}, review of 2024-03-28.*{message}"):
        indexsmith.calculate(three(), with_stages(**{stage: lambda *_: sheet}))


@pytest.mark.parametrize("scores", [[-1, -2, -3], [5, 1, -3]])
def test_negative_scores_need_weights_of_the_plug_ins_own(scores):
    def scored(*_):
        return Sheet(np.arange(3), np.array(scores, float))

    def equally(self, market, review, selected):
        return Sheet(selected.securities, np.full(2, 0.5))

    with pytest.raises(indexsmith.InputError, match=r"stage weights, review of 2024-03-28.*the score of . is -"):
        indexsmith.calculate(three(), with_stages(scores=scored))
    result = indexsmith.calculate(three(), replace(with_stages(scores=scored, weights=equally), count=2))
    assert result.reviews["security_id"].tolist() == ["A", "B"]


def test_scores_that_are_all_zero_make_one_review_infeasible_and_stop_nothing():
    def scored(self, market, review, eligible):
        return Sheet(eligible.securities, np.full(3, float(review.effective_date.month != 4)))

    twice = replace(Plain.calendar, months=(3, 4))
    with pytest.warns(UserWarning, match="1 of its 2 reviews are infeasible"):
        result = indexsmith.calculate(three(), replace(with_stages(scores=scored), calendar=twice))
    assert levels_of(result)[-1] == approx(2000)


def test_infeasible_reviews_raise_a_python_warning_and_show_in_the_result():
    given = market(dict.fromkeys("ABC", 100), ("C", "2023-08-01", "delisting"))
    with warnings.catch_warnings(action="error"):
        sound = indexsmith.calculate(given, indexsmith.define("SOUND", cap=0.5))
    with pytest.warns(UserWarning, match="CAPPED: 3 of its 6 reviews are infeasible.*capped at 40%") as caught:
        capped = indexsmith.calculate(given, indexsmith.define("CAPPED", cap=0.4))
    assert caught[0].filename == __file__
    assert repr(sound) == "<Result: SOUND to 2024-04-30, custom, user data, 0 warnings>"
    assert repr(capped) == "<Result: CAPPED to 2024-04-30, custom, user data, 3 warnings (3 infeasible_review)>"


def test_an_index_that_starts_only_after_most_of_its_reviews_warns_too():
    given = market({"A": 100, "B": {"1900-01-01": None, "2024-01-02": 100}})
    with pytest.warns(UserWarning, match="5 of its 6 reviews are infeasible"):
        indexsmith.calculate(given, indexsmith.define("LATE", cap=0.5))


PLUG_IN = """
    from dataclasses import dataclass
    from indexsmith.methodologies import Methodology, ReviewCalendar, Sheet

    @dataclass(frozen=True, kw_only=True)
    class Mine(Methodology):
        calendar: ReviewCalendar = ReviewCalendar(months=(4,), effective_day=1, reference="month_end")
        warm_up_months: int = 0

        def eligibility(self, market, review):
            import os, helper
            return Sheet([helper.choice()])
"""
RUNS = """
    import pathlib, sys, indexsmith, mine
    from indexsmith.audits.auditor import Auditor
    from tests.operations.support import Desk

    if __name__ == "__main__":
        indexsmith.register(mine.Mine(index_id="MINE"))
        folder = pathlib.Path(sys.argv[1])
        with Auditor(folder / "audits") as auditor:
            desk = Desk(folder / "desk", auditor)
            desk.run(None, data=[folder / "data"], home=folder / "home", indexes=("MINE",))
            print(len(desk.plan.stale_years))
"""


def test_an_edit_to_a_module_that_a_plug_ins_helper_imports_makes_its_results_stale(tmp_path):
    """The helper is imported inside a stage, so it is not loaded when the run decides what is stale."""
    days = len(trading_days("2024-03-01", "2024-04-30"))
    write_market(tmp_path / "data", prices=prices("2024-03-01", A=[100] * days, B=[100] * (days - 1) + [101]))
    (tmp_path / "tools").mkdir()
    files = {"mine.py": PLUG_IN, "runs.py": RUNS, "helper.py": "from tools.choosing import choice"}
    for name, text in files.items():
        (tmp_path / name).write_text(cleandoc(text))

    def run(column):
        (tmp_path / "tools/choosing.py").write_text(f"def choice(): return {column}")
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-B", tmp_path / "runs.py", tmp_path]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return int(done.stdout) > 0, query(tmp_path / "home", "SELECT max(level) FROM levels").iloc[0, 0]

    assert [run(0), run(0), run(1)] == [(True, approx(1000)), (False, approx(1000)), (True, approx(1010))]
