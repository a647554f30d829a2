"""The baseline: explicit weights for every window, applied by BLAS in batches."""

import numpy as np

from skmultiscale.grids import RegularGrid

_BATCH = 250


def weights(n_times, derivative):
    """The windows x times matrix on the paper's grid, and each window's lambda(h)."""
    u, h = RegularGrid().windows(n_times)
    out, times = np.empty((len(u), n_times)), np.arange(1, n_times + 1) / n_times
    for rows in np.array_split(np.arange(len(u)), len(u) // 100):
        x = (times - u[rows, None]) / h[rows, None]
        k = np.maximum(1 - x * x, 0)
        s0, s1, s2 = (term.sum(axis=1, keepdims=True) for term in (k, k * x, k * x * x))
        raw = k * (s0 * x - s1 if derivative else s2 - s1 * x)
        out[rows] = raw / np.linalg.norm(raw, axis=1, keepdims=True)
    return out, np.sqrt(2 * np.log(1 / (2 * h)))[:, None]


def single_null(n_times, n_draws=5000):
    """The null of one series' slope statistic."""
    matrix, penalty = weights(n_times, 1)
    rng = np.random.default_rng(0)
    batches = (rng.standard_normal((n_times, _BATCH)) for _ in range(n_draws // _BATCH))
    return np.concatenate([(np.abs(matrix @ z) - penalty).max(axis=0) for z in batches])


def panel_null(n_series, n_times, n_draws=5000):
    """The null of a panel, by a loop that applies the weights to each pair's difference."""
    matrix, penalty = weights(n_times, 0)
    rng, draws = np.random.default_rng(0), []
    for _ in range(n_draws // _BATCH):
        z = rng.standard_normal((n_series, n_times, _BATCH))
        z -= z.mean(axis=1, keepdims=True)
        pairs = zip(*np.triu_indices(n_series, 1), strict=True)
        scores = [
            (np.abs(matrix @ (z[i] - z[j])) / np.sqrt(2) - penalty).max(axis=0)
            for i, j in pairs
        ]
        draws.append(np.max(scores, axis=0))
    return np.concatenate(draws)
