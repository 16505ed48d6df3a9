"""Ranks, percentiles and z-scores. Scores that are equal to 10 significant digits tie."""

import numpy as np

from indexsmith.core.arrays import Floats, Ints

TIE_DIGITS = 10
_POWERS_OF_TEN = 10.0 ** np.arange(301)


def rounded(scores: Floats) -> Floats:
    """Return the scores rounded to 10 significant digits, so that floating-point noise never decides a rank."""
    scores = np.asarray(scores, float)
    ordinary = np.isfinite(scores) & (np.abs(scores) > 1e-200)
    shift = TIE_DIGITS - 1 - np.floor(np.log10(np.abs(np.where(ordinary, scores, 1.0)))).astype(int)
    # Powers of ten from 1 up are exact, and their reciprocals are not.
    up, down = _POWERS_OF_TEN[np.maximum(shift, 0)], _POWERS_OF_TEN[np.maximum(-shift, 0)]
    return np.where(ordinary, np.rint(scores * up / down) * down / up, scores)


def ranks(*scores: Floats) -> Ints:
    """Return each security's rank, from 1 for the highest, by the first score and then the next. NaN comes last.

    Ties go to the earlier position. Securities are always listed in id order, so that is the lower id.
    """
    order = np.lexsort([-rounded(score) for score in reversed(scores)])
    return order.argsort() + 1


def percentiles(metric: Floats) -> Floats:
    """Return each security's percentile: its rank from the lowest ÷ the number that have the metric.

    Ties share their mean rank, and NaN stays NaN.
    """
    metric = rounded(metric)
    order = metric.argsort()[: np.count_nonzero(~np.isnan(metric))]
    known, result = metric[order], np.full(len(metric), np.nan)
    result[order] = (
        (known.searchsorted(known, "left") + known.searchsorted(known, "right") + 1) / 2 / max(len(known), 1)
    )
    return result


def z_scores(scores: Floats) -> Floats:
    """Return each score's distance from the mean, in sample standard deviations.

    All are NaN if the scores do not differ.
    """
    known = scores[~np.isnan(scores)]
    if len(np.unique(rounded(known))) < 2:
        return np.full(len(scores), np.nan)
    return (scores - known.mean()) / known.std(ddof=1)
