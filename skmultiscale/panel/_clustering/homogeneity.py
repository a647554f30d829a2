"""Do the series of each cluster share one trend?

If they do, their whitened residuals have the same covariance across series in every
cosine. Rotating the slowest few dozen cosines at random then leaves the distribution of
the residuals unchanged, whatever that covariance is (a rotation test: Langsrud 2005,
Statistics and Computing 15, 53-60). So unequal and spatially correlated noise need no
model. Different trends put more power into the very slowest cosines, and the statistic
is the largest singular value of those.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import fft
from scipy.special import ndtri
from scipy.stats import median_abs_deviation

from ... import _constants as constants
from ..._noise.adaptive.bands import transform
from ..._nulls.simulation import MonteCarlo, generator
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .means import centres_of, residuals
from .noise import Cosines, PanelNoise

#: The numbers of slowest cosines that are tested.
_N_TESTED = (1, 2, 4, 8, 16)
#: The draws come in batches, until the verdict is clear by so many standard errors.
_BATCH, _CLEAR = 200, 2.5
#: A statistic so many standard deviations above its null needs no further cluster.
_DECISIVE = 7


@dataclass(frozen=True)
class _Statistic:
    """The largest singular value of some curves' coefficients in one cluster."""

    #: The curves, as orthonormal rows of coefficients of the cosines that are rotated.
    tested: Array
    value: float
    #: The singular values of all cosines that are rotated.
    rotated: Array


@dataclass(frozen=True)
class HomogeneityTest:
    """Tests partitions of the rows of ``values``."""

    values: Array
    noise: PanelNoise
    alpha: float
    tolerance: float | None
    monte_carlo: MonteCarlo
    _rotations: dict[tuple[int, ...], Array] = field(default_factory=dict)

    def worst(self, labels: Array) -> int | None:
        """The cluster whose members differ most clearly; None if none is found to."""
        sizes = np.bincount(labels)
        tested: dict[int, list[_Statistic]] = {}
        scores: list[Array] = []
        contrast = self._contrast(labels)
        for label in np.argsort(-sizes, kind="stable")[: np.sum(sizes > 1)]:
            series = residuals(self.values[labels == label])
            if self._is_within_tolerance(series):
                continue
            tested[label] = _statistics(series, self.noise, contrast)
            scores.append(self._scores(tested[label], len(scores), 1))
            if scores[-1][0] > _DECISIVE:
                return int(label)
        n_batches, most = 1, self.monte_carlo.n_simulations
        while scores:
            largest = np.max(scores, axis=0)[: most + 1]
            pvalue, n_draws = np.mean(largest >= largest[0]), len(largest) - 1
            error = np.sqrt(self.alpha * (1 - self.alpha) / n_draws)
            if n_draws == most or abs(pvalue - self.alpha) > _CLEAR * error:
                found = list(tested)[np.argmax([row[0] for row in scores])]
                return int(found) if pvalue <= self.alpha else None
            n_batches = min(3 * n_batches, -(-most // _BATCH))
            scores = [
                self._scores(statistics, place, n_batches)
                for place, statistics in enumerate(tested.values())
            ]
        return None

    def _contrast(self, labels: Array) -> Array | None:
        """The whitened cosines in which the clusters differ most.

        Groups within a cluster often differ in the same way. If there are none, the
        clusters' means are independent of their residuals, so they may guide the test.
        """
        if not labels.any():
            return None
        noise, centres = self.noise, centres_of(self.values, labels)
        cosines = noise.standardised(centres)
        whitened = (cosines.values / np.sqrt(noise.spectrum[cosines.bands]))[:, 1:33]
        weighted = np.sqrt(np.bincount(labels))[:, None] * whitened
        return np.linalg.svd(weighted, full_matrices=False)[2][0]

    def _is_within_tolerance(self, series: Array) -> bool:
        """Whether no member's trend is found to lie further off than the tolerance."""
        if self.tolerance is None:
            return False
        alpha = self.alpha / len(self.values)
        # Residuals are scaled up to the noise, but the tolerance is for plain distances.
        shrinkage = np.sqrt(1 - 1 / len(series))
        return shrinkage * least_distances(series, self.noise, alpha).max() <= (
            self.tolerance
        )

    def _scores(self, statistics: list[_Statistic], place: int, n_batches: int) -> Array:
        """The largest standardised statistic of the data, and then of each draw."""
        largest = np.zeros(n_batches * _BATCH + 1) - np.inf
        for statistic in statistics:
            draws = [self._draws(statistic, place, batch) for batch in range(n_batches)]
            values = np.concatenate([[statistic.value], *draws])
            spread = values[1:].std() + 1e-9 * values[1:].mean()
            largest = np.maximum(largest, (values - values[1:].mean()) / spread)
        return largest

    def _draws(self, statistic: _Statistic, place: int, batch: int) -> Array:
        (n_tested, n_rotated), seed = statistic.tested.shape, self.monte_carlo.seed
        if (key := (batch, n_rotated, n_tested)) not in self._rotations:
            normal = generator(seed, *key).normal(size=(_BATCH, n_rotated, n_tested))
            rotations = np.linalg.qr(normal)[0].swapaxes(1, 2)
            self._rotations[key] = np.ascontiguousarray(rotations, np.float32)
        # Clusters are independent, so each takes the rotations in an order of its own.
        drawn = np.roll(self._rotations[key], place, axis=0)
        # The spectrum is uncertain too, so each draw takes one from the posterior.
        errors = self.noise.errors(generator(seed, batch), _BATCH, n_rotated)
        errors = errors @ statistic.tested.T**2 / errors.mean(axis=1, keepdims=True)
        others = (n_rotated - errors.sum(axis=1)) / (n_rotated - n_tested)
        # That moves power between the cosines of the largest component, but adds none.
        shares = drawn[:, :, -1] ** 2
        total = (shares * errors).sum(axis=1) + (1 - shares.sum(axis=1)) * others
        drawn[:, :, -1] /= np.sqrt(total)[:, None]
        drawn *= np.sqrt(errors, dtype=np.float32)[:, :, None]
        drawn *= statistic.rotated.astype(np.float32)
        return np.sqrt(np.linalg.eigvalsh(drawn @ drawn.swapaxes(1, 2))[:, -1])


def _statistics(series: Array, noise: PanelNoise, contrast: Array | None) -> list[_Statistic]:
    """Those of one cluster, given its residuals.

    Each series is tested in the cosines of its own times. Series with different gaps
    are out of step in all but the slowest of those, which would hide the noise that
    they share. So the covariance comes from the cosines of all times.
    """
    observed, white = ~np.isnan(series), _whitened(series, noise)
    counts, n_kept = observed.sum(axis=1) - 1, 4 * _N_TESTED[-1]
    in_step = own = transform(white)[:, 1 : n_kept + 1].copy()
    if not observed.all():
        white[~observed] = np.nan
        own = Cosines.of(white).values[:, 1 : n_kept + 1]
    most, statistics = counts.max(), []
    curves = [
        np.eye(n_tested, min(max(4 * n_tested, 16), most))
        for n_tested in _N_TESTED
        if 3.5 * n_tested <= most + 1
    ]
    if contrast is not None and curves and contrast[:most].any():
        curves.append(contrast[None, :most] / np.linalg.norm(contrast[:most]))
    for tested in curves:
        rows, n_rotated = counts >= 2 * len(tested), tested.shape[1]
        if not own[rows].any():
            continue
        rotated = in_step[rows, :n_rotated]
        # Each keeps its length, or that which it would have with so many cosines.
        squares = (own[rows, :n_rotated] ** 2).sum(axis=1)
        squares *= (n_rotated / counts[rows]).clip(1)
        rotated *= np.sqrt(squares / ((rotated**2).sum(axis=1) + 1e-300))[:, None]
        value = _singular_values(own[rows, :n_rotated] @ tested.T)[-1]
        statistics.append(_Statistic(tested, value, _singular_values(rotated)))
    return statistics


def _singular_values(matrix: Array) -> Array:
    return np.sqrt(np.linalg.eigvalsh(matrix.T @ matrix).clip(0))


def _whitened(series: Array, noise: PanelNoise) -> Array:
    """Residuals as white noise of unit variance, with zeros for the gaps."""
    white = np.empty(series.shape)
    for rows in chunks(np.arange(len(series)), series.shape[1]):
        cosines = noise.standardised(series[rows])
        scaled = cosines.values / np.sqrt(cosines.at(noise.spectra(cosines)) + 1e-300)
        white[rows] = Cosines(scaled, cosines.bands).series(~np.isnan(series[rows]))
    # A shock that some series share may be more persistent than their own noise.
    loadings = _shock_loadings(white)
    shocks = Cosines.of(loadings.T @ white)
    tilts = shocks.at(noise.tilts(*shocks.power(), constants.CLUSTER_SHOCK[1]))
    factors = np.sqrt(np.median(tilts, axis=1, keepdims=True) / tilts)
    white += loadings @ fft.idct(shocks.values * (factors - 1), norm="ortho")
    return white


def _shock_loadings(white: Array) -> Array:
    """Orthonormal loadings, as (series, shocks), of noise that the series share.

    Such noise shows in most steps from one time to the next, and a trend in few.
    """
    steps = np.diff(white, axis=1)
    loadings = np.linalg.svd(steps, full_matrices=False)[0][:, :8]
    variances = median_abs_deviation(loadings.T @ steps, axis=1, scale="normal") ** 2
    # The largest variance that a component of independent series would have.
    edge = 2 * (1 + np.sqrt(1.5 * len(steps) / steps.shape[1])) ** 2
    loadings = loadings[:, variances > edge * constants.CLUSTER_SHOCK[0]]
    return np.linalg.qr(white @ (loadings.T @ white).T)[0]


def least_distances(series: Array, noise: PanelNoise, alpha: float) -> Array:
    """A lower confidence bound on the root mean square of each residual's trend.

    The length of any of its cosines exceeds sqrt(|trend|^2 + total noise variance) by
    at most a normal variable with the largest of their standard deviations.
    """
    n_times, bounds = series.shape[1], np.empty(len(series))
    ends = np.unique(2 ** np.arange(n_times.bit_length() + 1).clip(max=n_times - 1))
    ends = ends.clip(max=n_times - 1)
    quantile = -ndtri(alpha / len(ends))
    for rows in chunks(np.arange(len(series)), n_times):
        cosines = Cosines.of(series[rows])
        spectra = noise.spectra(cosines)
        variances = cosines.at(spectra) * (cosines.bands > 0)
        lengths = np.sqrt(np.cumsum(cosines.values**2, axis=1))
        margins = quantile * np.sqrt(np.maximum.accumulate(variances, axis=1))
        squares = (lengths - margins).clip(0) ** 2 - np.cumsum(variances, axis=1)
        bounds[rows] = squares[:, ends].max(axis=1).clip(0) / (cosines.counts + 1)
    return np.sqrt(bounds)
