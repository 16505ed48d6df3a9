"""What a review that only reweights starts from, and what a plug-in sees of it."""

from dataclasses import dataclass

import pytest

import indexsmith
from indexsmith import methodologies as m
from tests import paper

CLOSES = {"A": 400, "B": 300, "C": {"2023-01-01": 200, "2024-02-20": 500}}


@dataclass(frozen=True, kw_only=True)
class Dearest(m.Methodology):
    """Selects the two highest closes for 8 February and 8 March 2024, and reweights for 8 April."""

    calendar: m.ReviewCalendar = m.ReviewCalendar(
        months=(2, 3, 4), selecting_months=(2, 3), effective_day=6, reference="month_end"
    )
    warm_up_months: int = 12
    count: int = 2

    def eligibility(self, market, review):
        return m.Sheet(market.members("NQUSBLM", review.reference_date))

    def scores(self, market, review, eligible):
        return m.Sheet(eligible.securities, market.close[market.axes.row(review.reference_date), eligible.securities])


def members(result):
    return result.reviews.groupby("effective_date")["security_id"].sum().tolist()


@pytest.mark.filterwarnings("ignore:.*infeasible")
def test_a_selection_that_could_not_be_weighted_is_not_reweighted():
    class FailsInMarch(Dearest):
        def weights(self, market, review, selected):
            if review.effective_date.month == 3:
                return m.Sheet(selected.securities, infeasible="no weights")
            return super().weights(market, review, selected)

    assert members(indexsmith.calculate(paper.market(CLOSES), FailsInMarch(index_id="X"))) == ["AB", "AB"]


def test_a_plug_in_can_prepare_for_every_selection_that_it_weights():
    prepared = {}

    class Prepares(Dearest):
        def before_weights(self, market, selections):
            prepared.update({tuple(each.securities): each.values / each.values.sum() for each in selections})

        def weights(self, market, review, selected):
            return m.Sheet(selected.securities, prepared[tuple(selected.securities)])

    market = paper.market(CLOSES, ("A", "2024-03-15", "delisting"))
    assert members(indexsmith.calculate(market, Prepares(index_id="X"))) == ["AB", "AC", "C"]


def test_momentum_plus_reweights_former_leaders_by_their_own_scores():
    momentum = [
        *paper.vendor("momentum_score", "2023-12-29", A=2, B=2, C=1, D=1),
        *paper.vendor("momentum_score", "2024-03-28", A=1, B=1, C=2, D=2),
    ]
    dividends = (paper.dividend(name, amount, "2023-12-01") for name, amount in zip("ABCD", (1, 3, 5, 7), strict=True))
    market = paper.market(dict.fromkeys("ABCD", 100), *dividends, vendor_scores=momentum)
    april = paper.Outcome(market, "DWAMY", leader_share=0.5, selecting_months=[1], warm_up_months=11)
    assert not april.review.selects
    assert april.weights == pytest.approx({"A": 0.25, "B": 0.75})
