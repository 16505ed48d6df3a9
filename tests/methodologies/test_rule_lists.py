"""Methodologies that are lists of rules: sharing, incumbents, and the plug-in of an earlier release."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import indexsmith
from indexsmith import methodologies as m
from tests import paper
from tests.calculation.support import overrides
from tests.methodologies import released_plug_in
from tests.support import ROOT

MONTHLY = m.ReviewCalendar(months=(2, 3, 4), effective_day=6, reference="month_end")
"""In 2024, the reference dates are 01-31, 02-29 and 03-28, and the effective dates 02-08, 03-08 and 04-08."""
CLOSES = {"A": 400, "B": 300, "C": 200, "D": 100}
SEEN = []


@dataclass(frozen=True)
class NoteIncumbents(m.Rule):
    needs_incumbents = True

    def apply(self, context, sheet):
        SEEN.append("".join(context.market.ids[sheet.securities[context.is_incumbent(sheet.securities)]]))
        return sheet


@dataclass(frozen=True, kw_only=True)
class Dearest(m.RuleBased):
    """Selects the highest closes, and then gives no weight to any above a ceiling."""

    calendar: m.ReviewCalendar = MONTHLY
    warm_up_months: int = 12
    ceiling: float = 1000

    def rules(self):
        selection = [m.Members("NQUSBLM"), m.Selectable(), NoteIncumbents(), m.Score(m.Close()), m.Best(self.count)]
        return [*selection, m.Equally(), m.InRange(m.Close(), max=self.ceiling), m.InProportion(), self.caps]


def incumbents_seen(market, **parameters):
    SEEN.clear()
    indexsmith.calculate(market, Dearest(index_id="X", **parameters))
    return SEEN


def test_the_incumbents_are_those_that_the_last_review_gave_a_weight():
    assert incumbents_seen(paper.market(CLOSES), count=3) == ["", "ABC", "ABC"]


def test_one_that_was_selected_but_got_no_weight_is_no_incumbent():
    assert incumbents_seen(paper.market(CLOSES), count=3, ceiling=350) == ["", "BC", "BC"]


def test_one_that_was_removed_is_no_incumbent_until_it_is_chosen_again():
    market = paper.market(CLOSES, ("B", "2024-02-20", "removal"))
    assert incumbents_seen(market, count=3) == ["", "AC", "ABC"]


def test_an_override_decides_who_is_an_incumbent():
    # Overrides are checked against the settings, so these define an index of that id on the same calendar.
    section = {"methodology": "basket", "months": [2, 3, 4], "effective_day": 6, "reference": "month_end"}
    fixed = overrides("X", "2024-02-08", A=0, D=0.1)
    market = paper.market(CLOSES, review_overrides=fixed, settings={"indexes": {"X": section}})
    assert incumbents_seen(market, count=3) == ["", "BCD", "ABC"]


@pytest.mark.filterwarnings("ignore:.*infeasible")
def test_an_infeasible_review_leaves_the_incumbents_as_they_were():
    closes = CLOSES | {"A": {"2023-01-01": 400, "2024-02-29": 2000, "2024-03-01": 400}}
    assert incumbents_seen(paper.market(closes), count=2, caps=m.Caps(cap=0.5)) == ["", "AB", "AB"]


@dataclass(frozen=True)
class Counted(m.Field):
    def measure(self, market, securities, day):
        SEEN.append(day)
        return market.close[market.axes.row(day), securities]


@dataclass(frozen=True, kw_only=True)
class ByField(m.RuleBased):
    calendar: m.ReviewCalendar = MONTHLY
    warm_up_months: int = 12
    field: m.Field = Counted()

    def rules(self):
        return [m.Members("NQUSBLM"), m.Score(self.field), m.Best(self.count), m.InProportion()]


def test_variants_on_one_market_measure_an_equal_field_once():
    market = paper.market(CLOSES)
    SEEN.clear()
    two, three = (indexsmith.calculate(market, ByField(index_id="X", count=count)).reviews for count in (2, 3))
    assert len(SEEN) == 3
    assert two["weight"][:2].tolist() == pytest.approx([4 / 7, 3 / 7])
    assert three["weight"][:3].tolist() == pytest.approx([4 / 9, 3 / 9, 2 / 9])


def test_a_field_of_the_wrong_shape_is_refused_by_name():
    @dataclass(frozen=True)
    class WholeRow(m.Field):
        def measure(self, market, securities, day):
            return np.ones(len(securities) + 1)

    with pytest.raises(indexsmith.InputError, match=r"stage scores, review of 2024-01-31.*the field whole_row"):
        indexsmith.calculate(paper.market(CLOSES), ByField(index_id="X", field=WholeRow()))


def test_the_released_plug_in_gives_the_same_index_as_the_rules_in_the_docs(small_data):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "new-methodology.md").read_text(), re.DOTALL)[1]
    exec(code, from_docs := {"__name__": __name__})
    market = indexsmith.load(small_data)
    old, new = (indexsmith.calculate(market, each) for each in (released_plug_in.NEAR_HIGH, from_docs["NEAR_HIGH"]))
    assert set(old.reviews.groupby("effective_date").size()) == {25}
    pd.testing.assert_frame_equal(old.reviews, new.reviews)
    pd.testing.assert_frame_equal(old.levels, new.levels)


def test_a_plug_in_that_changes_values_in_place_does_not_change_them_for_the_next_index():
    @dataclass(frozen=True)
    class Doubled(m.Field):
        def measure(self, market, securities, day):
            values = Counted().at(market, securities, day).values
            values[0] *= 2
            return values

    @dataclass(frozen=True)
    class Bonus(m.Rule):
        needs_incumbents = True

        def apply(self, context, sheet):
            sheet.values[0] *= 2
            return sheet

    class WithBonus(ByField):
        def rules(self):
            return [m.Members("NQUSBLM"), m.Score(self.field), Bonus(), m.InProportion()]

    market = paper.market(CLOSES)
    indexes = ByField(index_id="X", field=Doubled()), WithBonus(index_id="X"), ByField(index_id="X")
    weights_of_a = [indexsmith.calculate(market, each).reviews["weight"][0] for each in indexes]
    assert weights_of_a == pytest.approx([8 / 14, 8 / 14, 4 / 10])


def test_a_basis_keeps_the_released_name_for_adding_caveats():
    class WithCaveat(ByField):
        def basis(self, market, review):
            return super().basis(market, review).but(["The closes are guesses."])

    log = indexsmith.calculate(paper.market(CLOSES), WithCaveat(index_id="X")).review_log
    assert log["basis_note"][0].endswith("The closes are guesses.")
