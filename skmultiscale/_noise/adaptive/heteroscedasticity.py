"""The variance of the noise over time, from its squared innovations."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ... import _constants as constants
from ..._utils.typing import Array
from .lags import neighbours


@dataclass(frozen=True)
class ChangingVariances:
    """For the heteroscedastic series."""

    rows: Array
    #: Their variance at each time over its mean, as (rows, times).
    variance: Array
    #: The smoother's standard deviation, in values.
    bandwidth: Array


def innovations(
    residuals: Array, times: Array, lags: Array, autocovariance: Array
) -> Array:
    """Each value less its best prediction from the two before, at unit variance.

    Rows are series, with a row of times each or one for all. Going by the true distances
    keeps sparse stretches of red noise from seeming to vary more than dense ones.
    """
    near = np.diff(times, prepend=-np.inf)
    back = np.roll(near, 1, axis=1)
    back[:, 0] = np.inf
    if (near[:, 1:] == near[0, 1]).all():  # The first three times then tell all.
        near, back = near[:1, :3], back[:1, :3]
    correlation = autocovariance / autocovariance[:, :1]

    def at(distances: Array) -> Array:
        left, share = neighbours(lags, distances)
        low, high = (np.take_along_axis(correlation, left + k, 1) for k in (0, 1))
        return (low + share * (high - low)) * np.isfinite(distances)

    a, b, c = at(near), at(near + back), at(back)
    second = (b - a * c) / np.maximum(1 - c**2, 1e-9)
    first = a - c * second
    sd = np.sqrt(np.maximum(1 - a * first - b * second, 1e-9))
    place = np.minimum(np.arange(times.shape[1]), near.shape[1] - 1)
    out = residuals.copy()
    out[:, 1:] -= first[:, place[1:]] * residuals[:, :-1]
    out[:, 2:] -= second[:, place[2:]] * residuals[:, :-2]
    return out / sd[:, place]


def changing_variances(white: Array) -> ChangingVariances:
    """Smooth the squares of each row, if that clearly lowers the leave-one-out deviance."""
    n, prior = white.shape[1], constants.VARIANCE_SHRINKAGE
    squares = white**2 + 1e-60
    squares /= squares.mean(axis=1, keepdims=True)
    others = np.maximum((n - squares) / (n - 1), 1e-12)
    best = _deviance(squares, others) - constants.VARIANCE_DEVIANCE
    variance, bandwidths = np.ones_like(squares), np.zeros(len(squares))
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(squares, length)
    bandwidth = n / 5
    while bandwidth >= constants.VARIANCE_MIN_BANDWIDTH:
        response, mass = (
            _smoother(n, bandwidth) if n < 2**12 else _gaussian(n, bandwidth)
        )
        sums = fft.irfft(spectrum * response, length)[:, :n]
        left_out = np.maximum(sums - squares, 0) + prior * others
        deviance = _deviance(squares, left_out / (mass - 1 + prior))
        better = deviance < best
        best[better], bandwidths[better] = deviance[better], bandwidth
        variance[better] = (sums[better] + prior) / (mass + prior)
        bandwidth /= 2
    rows = np.flatnonzero(bandwidths)
    variance = variance[rows]
    return ChangingVariances(
        rows, variance / variance.mean(axis=1, keepdims=True), bandwidths[rows]
    )


def _deviance(squares: Array, variance: Array) -> Array:
    # It serves only to choose, so the logarithms can have the speed of single precision.
    logs = np.log(variance, dtype=np.float32).sum(axis=1, dtype=float)
    return logs + (squares / variance).sum(axis=1)


def _gaussian(n: int, bandwidth: float) -> tuple[Array, Array]:
    """The response of Gaussian weights of height one, and their sum at each time."""
    length = fft.next_fast_len(2 * n, real=True)
    distance = np.minimum(np.arange(length), length - np.arange(length))
    response = fft.rfft(np.exp(-0.5 * np.minimum(distance / bandwidth, 30) ** 2)).real
    return response, fft.irfft(fft.rfft(np.ones(n), length) * response, length)[:n]


_smoother = lru_cache(maxsize=256)(_gaussian)
