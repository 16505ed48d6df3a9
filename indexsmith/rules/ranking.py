"""Ordering and standardising scores. Scores that are equal to 10 significant digits tie."""

import numpy as np

from indexsmith.arrays import Floats, Ints

TIE_DIGITS = 10


def rounded(scores: Floats) -> Floats:
    """To the digits that count, so that rounding noise never decides a rank."""
    scores = np.asarray(scores, float)
    ordinary = np.isfinite(scores) & (np.abs(scores) > 1e-200)
    shift = TIE_DIGITS - 1 - np.floor(np.log10(np.abs(np.where(ordinary, scores, 1.0))))
    # Powers of ten from 1 up are exact, and their reciprocals are not.
    up, down = 10.0 ** np.maximum(shift, 0), 10.0 ** np.maximum(-shift, 0)
    return np.where(ordinary, np.round(scores * up / down) * down / up, scores)


def ranks(*scores: Floats) -> Ints:
    """1 for the highest, by the first score and then the next. NaN comes last.

    Ties go to the earlier position. Securities are always listed in id order, so that is the lower id.
    """
    order = np.lexsort([-rounded(score) for score in reversed(scores)])
    return order.argsort() + 1


def percentiles(metric: Floats) -> Floats:
    """Rank from the lowest ÷ count, among those that have the metric. Ties share their mean rank."""
    metric = rounded(metric)
    known = np.sort(metric[~np.isnan(metric)])
    mean_rank = (known.searchsorted(metric, "left") + known.searchsorted(metric, "right") + 1) / 2
    return np.where(np.isnan(metric), np.nan, mean_rank / max(len(known), 1))


def z_scores(scores: Floats) -> Floats:
    """NaN throughout if the scores do not differ."""
    known = scores[~np.isnan(scores)]
    if len(np.unique(rounded(known))) < 2:
        return np.full(len(scores), np.nan)
    return (scores - known.mean()) / known.std(ddof=1)
