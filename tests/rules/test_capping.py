import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from indexsmith.rules.capping import InfeasibleError, capped, two_stage_capped


def test_the_excess_is_handed_on_until_none_is_above_the_cap():
    assert capped(np.array([0.5, 0.3, 0.2]), 0.35) == approx([0.35, 0.35, 0.30], abs=1e-12)


def test_too_few_for_the_cap_is_infeasible():
    with pytest.raises(InfeasibleError, match="3 securities capped at 25%"):
        capped(np.array([0.5, 0.3, 0.2]), 0.25)


def test_the_five_largest_keep_their_first_stage_weights():
    # Six at 8% leave 52% for twenty, 2.6% each. The sixth then falls to 4%, and they share its 4%.
    _, weights = two_stage_capped(np.array([0.1] * 6 + [0.02] * 20), 0.08, 5, 0.04)
    assert weights == approx([0.08] * 5 + [0.04] + [0.028] * 20)


@given(st.lists(st.floats(1e-4, 1e4), min_size=25, max_size=60))
def test_capped_weights_sum_to_one_and_respect_both_caps(scores):
    _, weights = two_stage_capped(np.array(scores) / sum(scores), 0.08, 5, 0.04)
    assert weights.sum() == approx(1, abs=1e-12)
    assert 0 < weights.min() <= weights.max() <= 0.08 + 1e-12
    assert (weights > 0.04 + 1e-12).sum() <= 5
