"""The jackknife's bandwidth by generalised cross-validation under dependence."""

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from ..._filters.smoother import Smoother
from ..._utils.columns import chunks
from ..._utils.typing import Array
from ...kernels import Epanechnikov

#: The fewest steps that a bandwidth may reach to each side.
MIN_REACH = 8
#: Each bandwidth is sqrt(2) times the one two places on, so neighbours share fits.
_LADDER = 2.0 ** (-np.arange(6, 29) / 4)
_PILOT = 0.15
#: A cap on the band keeps the cost linear in T.
_MAX_BAND = 20
#: K*(0), the height of the jackknife's equivalent kernel.
_PEAK = 0.75 * (2 * np.sqrt(2) - 1)


def candidates(n_times: int) -> Array:
    """The bandwidths to choose from for so many values, descending."""
    return _LADDER[:-2][_LADDER[:-2] * n_times >= MIN_REACH]


def gcv_bandwidths(values: Array, columns: Array, joint: bool, widths: Array) -> Array:
    """The best of the first candidates, ``widths``, for columns that share their gaps.

    Each gets its own, unless ``joint``. The criterion takes the observed values in order.
    """
    n_times = len(values)
    scores = np.empty((len(widths), values.shape[1]))
    for chunk in chunks(columns, n_times):
        residuals = _residuals(values[:, chunk], len(widths))
        for column, rest in zip(chunk, residuals, strict=True):
            # A pilot that misses some of the trend takes it for autocorrelation, so
            # the covariance is estimated again from the fit that the pilot picks.
            first = criterion(rest, rest[np.argmin(np.abs(widths - _PILOT))], widths)
            scores[:, column] = criterion(rest, rest[np.argmin(first)], widths)
    logs = np.log(scores[:, columns])
    if joint:
        logs[:] = logs.sum(axis=1, keepdims=True)
    return widths[np.argmin(logs, axis=0)]


def criterion(residuals: Array, pilot: Array, widths: Array) -> Array:
    """GCV(b) for each row of ``residuals``, with the covariance of ``pilot``."""
    n_times = len(pilot)
    band = min(round(n_times ** (1 / 3)), _MAX_BAND)
    lags = np.arange(band + 1)
    gamma = np.array([pilot[lag:] @ pilot[: n_times - lag] for lag in lags]) / n_times
    # Cut off sharply, the matrix need not be positive definite; tapered, it is.
    gamma *= 1 - lags / (band + 1)
    gamma[0] += 1e-30
    factor = cholesky_banded(
        np.repeat(gamma[:, None], n_times, axis=1), lower=True, check_finite=False
    )
    white = dtbtrs(factor, residuals.T, uplo="L")[0]
    squares = np.einsum("tb,tb->b", white, white) / n_times + 1e-300
    return squares / (1 - _PEAK / (n_times * widths)) ** 2


def _residuals(values: Array, n_widths: int) -> Array:
    """Jackknife residuals in units of the range, as (columns, bandwidths, times)."""
    observed = ~np.isnan(values[:, 0])
    values = (values - values[0]) / np.ptp(values[observed], axis=0)
    out = np.empty((values.shape[1], n_widths + 2, observed.sum()))
    for k, width in enumerate(_LADDER[: n_widths + 2]):
        smoother = Smoother.local_linear(Epanechnikov(), len(values), width, observed)
        out[:, k] = (values - smoother.apply(values))[observed].T
        if k >= 2:
            out[:, k - 2] = 2 * out[:, k] - out[:, k - 2]
    return out[:, :n_widths]
