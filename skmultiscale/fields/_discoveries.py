"""The false discovery rate over a field.

It rests on very small p-values, and those of the adaptive model are too small if the record is
short and its noise persistent. So they are raised before Benjamini and Hochberg's adjustment.
"""

import numpy as np
from scipy.stats import false_discovery_control

from .. import _constants as constants
from .._input.table import SeriesTable
from .._noise.base import Noise
from .._utils.typing import Array

#: The p-value at which the excess is stated.
LEVEL = 1e-4


def tail_excess(noise: Noise, table: SeriesTable) -> Array:
    """For each series, about how many times too often noise like its own reaches ``LEVEL``."""
    if getattr(noise, "assumption", None) not in ("adaptive", "short-memory"):
        return np.ones(table.n_series)
    variance, covariance = noise.at_lags(np.arange(2.0))
    counts = (~np.isnan(table.values)).sum(axis=0).clip(1)
    least, rate, worst = constants.SHORT_RECORD_TAIL
    persistence = (covariance / variance).clip(0) ** 3
    return np.exp((least + rate * persistence) * 2 / (counts / worst + worst / counts))


def adjusted_pvalues(pvalues: Array, excess: Array) -> Array:
    """Benjamini and Hochberg's, after raising all to the power that mends the mean excess."""
    out, known = np.array(pvalues), ~np.isnan(pvalues)
    if known.any():
        power = max(1 + np.log(np.mean(excess[known])) / np.log(LEVEL), 0.25)
        out[known] = false_discovery_control(out[known] ** power)
    return out
