"""Downloads that have each close twice: adjusted, and as traded."""

import numpy as np
import pytest

from tests.inputs.support import write
from tests.sources.prices.support import ACTIONS, TRADED, WEEK
from tests.sources.prices.test_wrong_in_silence import AS_TRADED, last_levels
from tests.support import trading_days

NORGATE = "Date,Open,High,Low,Close,Volume,Turnover,Unadjusted Close,Dividend\n"


def norgate(days, adjusted, traded, dividends, volumes=None):
    rows = zip(days, adjusted, volumes or [10] * len(days), traded, dividends, strict=True)
    return {"ACME.csv": NORGATE + "".join("{},1,1,1,{},{},1,{},{}\n".format(*row) for row in rows)}


DAYS = [day.date for day in WEEK]


@pytest.mark.parametrize("options", [(), AS_TRADED])
@pytest.mark.parametrize(
    ("adjusted", "listed"),
    [([100, 100, 98], [0, 2, 0]), ([98, 98, 98], [0, 0, 0]), ([98, 98, 98], [0, 2, 0])],
    ids=["listed", "folded in", "both"],
)
def test_norgates_dividend_goes_ex_on_the_next_day_and_counts_once(folder, adjusted, listed, options):
    output = folder.run(norgate(DAYS[:3], adjusted, [100, 100, 98], listed), *options)
    assert folder.actions() == [("2025-03-05", "dividend", 2)]
    assert last_levels(folder) == pytest.approx([980, 1000])
    assert "the closes are those of 'Unadjusted Close'" in output


def test_a_dividend_in_the_last_row_goes_ex_on_the_next_trading_day(folder):
    folder.run(norgate(DAYS[3:], [100, 100], [100, 100], [0, 2]))
    assert folder.actions() == [("2025-03-10", "dividend", 2)]


@pytest.mark.parametrize("later_split", [1, 4])
def test_a_split_is_taken_from_the_two_closes_and_undone_in_dividends_and_volumes(folder, later_split):
    adjusted, volumes = (
        [d.split_adjusted / later_split for d in WEEK],
        [d.volume * d.factor * later_split for d in WEEK],
    )
    output = folder.run(norgate(DAYS, adjusted, TRADED, [0, 0.25 / later_split, 0, 0, 0], volumes))
    assert (folder.closes(), folder.actions(), folder.adjustment()) == (TRADED, ACTIONS, "as_traded")
    assert folder.volumes() == [day.volume for day in WEEK]
    assert "2 on 2025-03-06" in output


def test_another_vendors_dividend_stays_on_its_day(folder):
    rows = "".join(f"ACME,{d.date},{d.split_adjusted},{d.dividend / d.factor},{d.close}\n" for d in WEEK)
    folder.run({"table.csv": f"ticker,date,close,dividends,closeunadj\n{rows}"})
    assert (folder.closes(), folder.actions()) == (TRADED, ACTIONS)


@pytest.mark.parametrize("written", ["{:.2f}", "{:.4f}", "{:.5g}"])
def test_rounding_makes_no_actions_and_hides_none(folder, written):
    days = trading_days("2023-01-03", "2024-12-31").date
    traded = (150 * np.exp(np.random.default_rng(1).normal(0, 0.02, len(days)).cumsum())).round(2)
    traded[300:] = (traded[300:] / 1.5).round(2)
    factors = np.ones(len(days))
    factors[:300] /= 1.5
    factors[:100] *= 1 - 1.2 / traded[99]
    folder.run(norgate(days, map(written.format, traded * factors), traded, [0] * len(days)))
    assert folder.actions() == [
        (str(days[100]), "dividend", pytest.approx(1.2, abs=0.02)),
        (str(days[300]), "split", 1.5),
    ]


def test_the_adjusted_close_is_read_if_the_user_says_how_it_is_adjusted(folder):
    folder.run(norgate(DAYS[:2], [50, 49], [100, 98], [1, 0]), "--adjustment", "split_adjusted")
    assert (folder.closes(), folder.actions()) == ([50, 49], [("2025-03-04", "dividend", 1)])


def test_a_folder_with_both_closes_is_not_written_to(folder):
    write(folder.path, prices="date,ticker,Close,closeunadj\n2025-03-03,B,1,2\n")
    assert "both adjusted and unadjusted" in folder.refuses(norgate(DAYS[:1], [1], [1], [0]))
