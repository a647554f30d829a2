"""Counts with a log-linear mean, as a weighted linear regression (quasi-likelihood)."""

import numpy as np

from ..._regression.bases import kink, polynomials
from ..._utils.typing import Array

#: Whole numbers are counts if Poisson noise would make this share of their variance.
_POISSON_SHARE = (0.5, 3.0)
#: The values of k tried in the variance mu + k mu^2, times the mean count.
_OVERDISPERSIONS = np.append(0, np.geomspace(0.1, 1000, 13))
_MAX_ITERATIONS = 50


def are_counts(values: Array) -> Array:
    """Whether each column has a zero, or is of whole numbers that vary as counts do.

    Other whole numbers are rounded measurements, whose results must not depend on their unit.
    """
    least, whole = np.fmin.reduce(values), ~(values % 1 > 0).any(axis=0)
    out = least == 0
    for column in np.flatnonzero(whole & (least > 0)):
        counts = values[~np.isnan(values[:, column]), column]
        # The variance of a logarithm, as Poisson noise would make it and as it is.
        poisson, found = (
            np.mean(1 / counts),
            np.sum(np.diff(np.log(counts), 2) ** 2) / 6 / len(counts),
        )
        out[column] = _POISSON_SHARE[0] * found < poisson < _POISSON_SHARE[1] * found
    return out


def first_knots(times: Array, counts: Array) -> Array:
    """Knots for a flexible first mean, with ten values above zero between any two."""
    positive = times[counts > 0]
    pieces = int(np.clip(len(positive) // 10, 1, 8))
    return positive[np.arange(1, pieces) * len(positive) // pieces]


def poisson_means(times: Array, counts: Array, knots: Array, extra: Array) -> Array:
    """The means of a Poisson regression on a line with kinks and the ``extra`` terms."""
    rows = [*polynomials(times, 1).T, *(kink(times, knot) for knot in knots), *extra]
    basis = np.linalg.qr(np.array(rows).T)[0]
    # Half a count in all keeps the mean of a run of zeros above zero.
    counts = counts + counts[counts > 0].min() / 2 / len(counts)
    log_mean = np.log((counts + counts.mean()) / 2)
    bounds = np.log(counts.min()) - 10, np.log(counts.max()) + 5
    for _ in range(_MAX_ITERATIONS):
        mean = np.exp(log_mean)
        root = np.sqrt(mean / mean.max())
        working = root * (log_mean + counts / mean - 1)
        coef = np.linalg.lstsq(basis * root[:, None], working, rcond=None)[0]
        before, log_mean = log_mean, (basis @ coef).clip(*bounds)
        if np.abs(log_mean - before).max() < 1e-6:
            break
    return np.exp(log_mean)


def working_values(
    counts: Array, means: Array, variances: Array | None
) -> tuple[Array, Array]:
    """The log mean plus the relative residual, and its relative variance.

    Unless the counts' ``variances`` are known, that is 1 / mu + k, with the k of the
    largest normal likelihood.
    """
    residuals = counts / means - 1
    if variances is not None:
        return np.log(means) + residuals, variances / means / means
    tried = means.mean() / means + _OVERDISPERSIONS[:, None]
    scales = (residuals**2 / tried).mean(axis=1) + 1e-200
    best = (np.log(scales) + np.log(tried).mean(axis=1)).argmin()
    return np.log(means) + residuals, tried[best]
