"""The critical values of SiZer for dependent data (Park, Hannig and Kang 2009)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..._filters.bank import FilterBank
from ..._filters.windows import Windows
from ..._nulls.verdicts import ScalewiseNull
from ..._utils.codec import stored
from ..._utils.typing import Array


@stored("sizer_null")
@dataclass(frozen=True)
class SiZerNull(ScalewiseNull):
    """Each scale counts as some number of independent normal statistics."""

    n_independent: Array

    def _critical_values(self, alpha: float) -> Array:
        return -ndtri(-np.expm1(np.log1p(-alpha / 2) / self.n_independent))

    def _scale_pvalues(self, scale: int, scores: Array) -> Array:
        return np.minimum(
            -2 * np.expm1(self.n_independent[scale] * log_ndtr(scores)), 1
        )


def sizer_null(windows: Windows, tested: Array, autocovariance: Array) -> SiZerNull:
    """The null of one series, whose ``autocovariance`` starts at lag 0."""
    lags = np.arange(len(autocovariance))
    both_sides = np.where(lags > 0, 2, 1) * autocovariance
    n_independent = np.ones(windows.n_scales)
    for scale, row in enumerate(windows.by_scale):
        centers, width = windows.centers[row[tested[row]]], windows.half_widths[row[0]]
        if len(centers) > 1:
            s2 = (lags / width) ** 2
            damped = both_sides * np.exp(-s2 / 4)
            roughness = damped @ (12 - 12 * s2 + s2**2) / 16 / (damped @ (1 - s2 / 2))
            spacing = np.median(np.diff(centers)) / width
            theta = (
                2 * ndtr(np.sqrt(max(roughness, 0) * np.log(len(centers))) * spacing)
                - 1
            )
            # The approximation is for many windows; a row is never less than one test.
            n_independent[scale] = max(theta * len(centers), 1)
    return SiZerNull(windows, n_independent)


def effective_sample_sizes(bank: FilterBank, autocovariance: Array) -> Array:
    """The effective sample size of each window."""
    n_times, lags = bank.windows.n_times, np.arange(1, len(autocovariance))
    mean_variance = (
        autocovariance[0] + 2 * np.maximum(1 - lags / n_times, 0) @ autocovariance[1:]
    )
    peak = bank.kernel(np.zeros(1))[0]
    return bank.design.mass / peak * autocovariance[0] / mean_variance
