"""Slow, literal versions of the multiscale formulas, to test the fast paths against."""

import numpy as np
from scipy.linalg import toeplitz


def weights(n, u, h, kernel, derivative, observed=None):
    """KV18 (3.1) for the level, KV20 (3.1) for the slope, and the quadratic analogue."""
    x = np.round((np.arange(1, n + 1) / n - u) / h, 12)
    k = np.where(np.abs(x) <= kernel.support, kernel(x), 0.0)
    if observed is not None:
        k = k * observed
    s = [np.sum(k * x**power) / (n * h) for power in range(3)]
    if derivative == 0:
        raw = k * (s[2] - s[1] * x)
    elif derivative == 1:
        raw = k * (s[0] * x - s[1])
    else:
        root = np.sqrt(k)
        raw = np.linalg.pinv(root[:, None] * np.vander(x, 3, increasing=True))[2] * root
    return raw / np.sqrt(np.sum(raw**2))


def weight_matrix(n, locations, bandwidths, kernel, derivative, observed=None):
    pairs = zip(locations, bandwidths, strict=True)
    return np.array([weights(n, u, h, kernel, derivative, observed) for u, h in pairs])


def penalty(bandwidths):
    return np.sqrt(2 * np.log(1 / (2 * np.asarray(bandwidths))))


def minimal(intervals):
    """The intervals that contain no other."""
    intervals = set(intervals)
    return {
        (a, b)
        for a, b in intervals
        if not any((c, d) != (a, b) and a <= c and d <= b for c, d in intervals)
    }


def ar_autocovariance(coef, n_lags, innovation_variance=1.0):
    """From the moving-average expansion."""
    c = ma_coefficients(coef, 5000 + n_lags)
    return innovation_variance * np.array(
        [c[: len(c) - k] @ c[k:] for k in range(n_lags + 1)]
    )


def ma_coefficients(coef, count):
    """KV20 (4.2)."""
    c = [1.0]
    for k in range(1, count):
        c.append(sum(a * c[k - j] for j, a in enumerate(coef, 1) if k >= j))
    return np.array(c)


def two_stage_ar(y, order, pilot_lag, lags):
    """KV20 (4.8) to (4.11): pilot, coefficients, innovation and long-run variance."""

    def equations(lag):
        d = y[lag:] - y[:-lag]
        gamma = np.array([d[k:] @ d[: len(d) - k] / len(d) for k in range(order + 1)])
        return toeplitz(gamma[:-1]), gamma[1:]

    def innovation_variance(a):
        d = np.diff(y)
        residuals = [d[t] - a @ d[t - order : t][::-1] for t in range(order, len(d))]
        return np.mean(np.square(residuals)) / 2

    pilot = np.linalg.solve(*equations(pilot_lag))
    c = ma_coefficients(pilot, lags[1])
    estimates = []
    for r in range(lags[0], lags[1] + 1):
        matrix, vector = equations(r)
        c_r = np.array([c[r - j] if r >= j else 0.0 for j in range(1, order + 1)])
        estimates.append(
            np.linalg.solve(matrix, vector + innovation_variance(pilot) * c_r)
        )
    coef = np.mean(estimates, axis=0)
    variance = innovation_variance(coef)
    return pilot, coef, variance, variance / (1 - coef.sum()) ** 2
