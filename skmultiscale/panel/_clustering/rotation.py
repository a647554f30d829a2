"""A rotation test for a trend in residuals (Langsrud 2005, Statistics and Computing 15, 53-60).

Without a trend, whitened residuals have the same covariance across series in every
cosine. Rotating the slowest few dozen cosines at random then leaves their distribution
unchanged, whatever that covariance is. So unequal and spatially correlated noise need no
model. A trend puts more power into a few smooth curves, and the statistic is the largest
singular value of the series' coefficients of those curves.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.stats import median_abs_deviation

from ... import _constants as constants
from ..._noise.adaptive.bands import transform
from ..._nulls.simulation import generator
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .cosines import Cosines
from .noise import TINY, PanelNoise

#: The number of draws that are made at once.
BATCH = 200
#: The numbers of slowest cosines that are tested, and the most that are rotated.
_N_TESTED, _MAX_ROTATED = (1, 2, 4, 8, 16), 64
#: A shorter window would take an outlier for a trend.
_MIN_WINDOW = 8
_MAX_SHOCKS = 8
#: The mean is weighted if the usual series has less than this share of another's variance.
_NOISY = 1 / 4


@dataclass(frozen=True)
class RotationStatistic:
    """The largest singular value that the residuals have in any of some sets of curves."""

    #: As (sets, curves, rotated cosines). The curves of a set are orthonormal.
    curves: Array
    value: float
    #: The singular values of all cosines that are rotated, in ascending order.
    rotated: Array

    def draws(self, noise: PanelNoise, seed: int, batch: int, cluster: int) -> Array:
        """One batch of its values under the null."""
        n_sets, n_curves, n_rotated = self.curves.shape
        rotations = _rotations(seed, batch, n_rotated)[..., : len(self.rotated)]
        drawn = self.curves.reshape(-1, n_rotated).astype(np.float32) @ rotations
        # Clusters are independent, so each takes the rotations in an order of its own.
        drawn = np.roll(drawn, cluster, axis=0).reshape(BATCH, n_sets, n_curves, -1)
        # The spectrum is uncertain too, so each draw takes one from the posterior.
        errors = noise.errors(generator(seed, batch), BATCH, n_rotated)
        errors /= errors.mean(axis=1, keepdims=True)
        errors = np.moveaxis(self.curves**2 @ errors.T, -1, 0)
        others = (n_rotated - errors.sum(axis=2)) / (n_rotated - n_curves)
        # That moves power between the cosines of the largest component, but adds none.
        shares = drawn[..., -1] ** 2
        total = (shares * errors).sum(axis=2) + (1 - shares.sum(axis=2)) * others
        drawn[..., -1] /= np.sqrt(total)[..., None]
        drawn *= np.sqrt(errors, dtype=np.float32)[..., None]
        drawn *= self.rotated.astype(np.float32)
        return _singular_values(drawn)[..., -1].max(axis=1)


@lru_cache(maxsize=32)
def _rotations(seed: int, batch: int, size: int) -> Array:
    """Uniformly drawn orthogonal matrices, but for the signs of their columns."""
    normal = generator(seed, batch, size).normal(size=(BATCH, size, size))
    return np.linalg.qr(normal)[0].astype(np.float32)


def _singular_values(matrices: Array) -> Array:
    """In ascending order."""
    if matrices.shape[-2] > matrices.shape[-1]:
        matrices = matrices.swapaxes(-1, -2)
    products = matrices @ matrices.swapaxes(-1, -2)
    squares = (
        products[..., 0] if products.shape[-1] == 1 else np.linalg.eigvalsh(products)
    )
    return np.sqrt(squares.clip(0))


def rotation_statistics(
    series: Array, noise: PanelNoise, contrast: Array | None
) -> list[RotationStatistic]:
    """Those of one cluster's residuals: in the slowest cosines, windows and a ``contrast``.

    Each series is tested in the cosines of its own times. Series with different gaps are
    out of step in all but the slowest of those, which would hide the noise that they
    share. So the covariance comes from the cosines of all times.
    """
    observed, white = ~np.isnan(series), _whitened(series, noise)
    counts = observed.sum(axis=1) - 1
    most = min(counts.max(), _MAX_ROTATED)
    in_step = coefficients = transform(white)[:, 1 : most + 1].copy()
    if not observed.all():
        white[~observed] = np.nan
        coefficients = Cosines.of(white).values[:, 1 : most + 1]
    tests = [
        (np.eye(n_tested, min(max(4 * n_tested, 16), most))[None], coefficients)
        for n_tested in _N_TESTED
        if 3.5 * n_tested <= most + 1
    ]
    if tests and contrast is not None:
        tests.append((contrast[None, None, :most], coefficients))
    if most >= 4 * _MIN_WINDOW - 1:
        tests.append((_windows(series.shape[1])[:, None, 1 : most + 1], in_step))
    statistics = []
    for curves, cosines in tests:
        curves = curves / (np.linalg.norm(curves, axis=2, keepdims=True) + TINY)
        rows, n_rotated = counts >= 2 * curves.shape[1], curves.shape[2]
        if not rows.any():
            continue
        # Each series keeps its length, or that which it would have with so many cosines.
        squares = (coefficients[rows, :n_rotated] ** 2).sum(axis=1)
        squares *= (n_rotated / counts[rows]).clip(1)
        rotated = in_step[rows, :n_rotated].T
        rotated *= np.sqrt(squares / ((rotated**2).sum(axis=0) + TINY))
        value = _singular_values(curves @ cosines[rows, :n_rotated].T).max()
        statistics.append(RotationStatistic(curves, value, _singular_values(rotated)))
    return statistics


def _windows(n_times: int) -> Array:
    """The cosines of windows of a quarter and an eighth of the record, that overlap by half."""
    times = (np.arange(n_times) + 0.5) / n_times
    windows = [
        (times >= start / parts) & (times < (start + 1) / parts)
        for parts in (4, 8)
        if n_times >= parts * _MIN_WINDOW
        for start in np.arange(0, parts - 0.5, 0.5)
    ]
    return transform(np.array(windows, float))


def _whitened(series: Array, noise: PanelNoise) -> Array:
    """Residuals as white noise of unit variance, with zeros for the gaps."""
    white, slow_variances = _whitened_rows(series, noise)
    weights = (np.median(slow_variances) / slow_variances).clip(max=1)
    if (
        weights.min() < _NOISY
    ):  # Its noise has got into all residuals, through their mean.
        known = weights @ ~np.isnan(series)
        mean = weights @ np.nan_to_num(series) / (known + TINY)
        white = _whitened_rows(series - mean, noise)[0]
    # A shock that some series share may be more persistent than their own noise.
    loadings = _shock_loadings(white)
    shocks = Cosines.of(loadings.T @ white)
    tilts = shocks.at(noise.tilts(*shocks.power(), constants.CLUSTER_SHOCK[1]))
    factors = np.sqrt(np.median(tilts, axis=1, keepdims=True) / tilts)
    # The components were chosen for their steps, so any may look less persistent.
    factors[factors[:, 1] > 1] = 1
    white += loadings @ fft.idct(shocks.values * (factors - 1), norm="ortho")
    return white


def _whitened_rows(series: Array, noise: PanelNoise) -> tuple[Array, Array]:
    """Each series by its own spectrum; and the variance of its slowest cosine."""
    white, slow_variances = np.empty(series.shape), np.empty(len(series))
    for rows in chunks(np.arange(len(series)), series.shape[1]):
        cosines = noise.standardised(series[rows])
        spectra = noise.spectra(cosines)
        scaled = Cosines(cosines.values / np.sqrt(cosines.at(spectra)), cosines.bands)
        white[rows] = scaled.series(~np.isnan(series[rows]))
        slow_variances[rows] = spectra[:, 1]
    return white, slow_variances


def _shock_loadings(white: Array) -> Array:
    """Orthonormal loadings, as (series, shocks), of noise that the series share.

    Such noise shows in most steps from one time to the next, and a trend in few.
    """
    steps = np.diff(white, axis=1)
    wide = len(steps) <= steps.shape[1]
    vectors = np.linalg.eigh(steps @ steps.T if wide else steps.T @ steps)[1]
    vectors = vectors[:, ::-1][:, :_MAX_SHOCKS]
    loadings = vectors if wide else np.linalg.qr(steps @ vectors)[0]
    # Differencing again removes a smooth trend, and triples the variance of white noise.
    rough = np.diff(loadings.T @ steps, axis=1)
    variances = median_abs_deviation(rough, axis=1, scale="normal") ** 2 / 3
    # The largest variance that a component of independent series would have.
    largest = 2 * (1 + np.sqrt(1.5 * len(steps) / steps.shape[1])) ** 2
    loadings = loadings[:, variances > constants.CLUSTER_SHOCK[0] * largest]
    # A persistent shock shows its loadings best in the values themselves.
    return np.linalg.qr(white @ (loadings.T @ white).T)[0]
