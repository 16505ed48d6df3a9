"""One score made from several metrics, by their percentiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from indexsmith.core.arrays import Floats
from indexsmith.rules.fields.base import Measurement
from indexsmith.rules.ranking import percentiles


def mean_percentile(name: str, metrics: Mapping[str, Floats], needs: int, **more_parts: NDArray[Any]) -> Measurement:
    """Return the mean of each security's percentiles. One that has fewer than `needs` metrics gets no value."""
    ranked = {f"{metric}_percentile": percentiles(values) for metric, values in metrics.items()}
    stacked = np.array(list(ranked.values()))
    count = np.isfinite(stacked).sum(axis=0)
    mean = np.nansum(stacked, axis=0) / np.where(count >= max(needs, 1), count, np.nan)
    return Measurement(name, mean, f"{needs} of its {len(metrics)} metrics", {**more_parts, **metrics, **ranked})
