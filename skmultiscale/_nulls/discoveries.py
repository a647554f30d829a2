"""The false discovery rate over many series, or the cells of a map.

It rests on very small p-values, and those of the adaptive model are too small if the record is
short and its noise persistent. So they are raised before Benjamini and Hochberg's adjustment.
"""

import numpy as np
from scipy.stats import false_discovery_control

from .. import _constants as constants
from .._noise.adaptive import AdaptiveNoise
from .._noise.base import Noise
from .._utils.typing import Array

#: The p-value at which the excess is stated.
LEVEL = 1e-4


def tail_excess(noise: Noise, values: Array) -> Array:
    """For each column, about how many times too often noise like its own reaches ``LEVEL``."""
    if not isinstance(noise, AdaptiveNoise) or not noise.assumed.is_limited:
        return np.ones(values.shape[1])
    variance, covariance = noise.at_lags(np.arange(2.0))
    counts = (~np.isnan(values)).sum(axis=0).clip(1)
    least, rate, worst = constants.SHORT_RECORD_TAIL
    persistence = (covariance / variance).clip(0) ** 3
    return np.exp((least + rate * persistence) * 2 / (counts / worst + worst / counts))


def adjusted_pvalues(pvalues: Array, excess: Array, method: str = "bh") -> Array:
    """Benjamini and Hochberg's, after raising all to the power that corrects the mean excess."""
    out, known = np.array(pvalues), ~np.isnan(pvalues)
    if known.any():
        power = max(1 + np.log(np.mean(excess[known])) / np.log(LEVEL), 0.25)
        out[known] = false_discovery_control(out[known] ** power, method=method)
    return out
