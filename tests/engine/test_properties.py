import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import indexsmith
from tests.support import BUILT_IN, calculated, levels_of, small_market, two_stocks, write_market

DAYS = ["2025-03-04", "2025-03-05", "2025-03-06"]
TERMS = {
    "split": {"ratio": st.floats(0.2, 5)},
    "stock_dividend": {"ratio": st.floats(0.01, 0.5)},
    "special_dividend": {"amount": st.floats(0.01, 1)},
    "spin_off": {"ratio": st.floats(0.1, 1), "price": st.floats(0.1, 1), "other_id": st.just("X")},
    "distribution": {"ratio": st.floats(0.1, 1), "price": st.floats(0.1, 1), "other_id": st.just("Y")},
    "rights": {"ratio": st.floats(1, 10), "price": st.floats(1, 2000)},
}
EVENTS = st.lists(
    st.one_of(
        st.tuples(st.just("A"), st.sampled_from(DAYS), st.just(kind), st.fixed_dictionaries(terms))
        for kind, terms in TERMS.items()
    ),
    min_size=1,
    max_size=5,
    unique_by=lambda event: event[:3],
)


@settings(max_examples=50)
@given(EVENTS)
def test_no_action_moves_a_level_or_a_weight_by_itself(tmp_path_factory, events):
    # A does not trade after the first day, so nothing but its actions can move it.
    result = calculated(two_stocks(tmp_path_factory.mktemp("market"), [3000], [1000] * 4, *events))
    assert levels_of(result) + levels_of(result, "gross") == approx([1000] * 8, rel=1e-12)
    assert result.constituents["weight"].tolist() == approx([0.75, 0.25] * 3, rel=1e-12)


@settings(max_examples=2)
@given(st.integers(0, 2**31))
def test_the_order_of_input_rows_changes_nothing(tmp_path_factory, small_data, seed):
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in small_market().items()}
    markets = [
        indexsmith.load(folder) for folder in (small_data, write_market(tmp_path_factory.mktemp("market"), **shuffled))
    ]
    for index_id in [*BUILT_IN, "SYNTH10"]:
        ordered, disordered = (indexsmith.calculate(market, index_id) for market in markets)
        pd.testing.assert_frame_equal(ordered.levels, disordered.levels, check_exact=True)
        pd.testing.assert_frame_equal(ordered.reviews, disordered.reviews, check_exact=True)
