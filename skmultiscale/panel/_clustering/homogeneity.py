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

from ... import _constants as constants
from ..._nulls.simulation import MonteCarlo, generator
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .means import residuals
from .noise import Cosines, PanelNoise, band_of_each_cosine

#: The numbers of slowest cosines that are tested.
_N_TESTED = (1, 2, 4, 8, 16)
#: The draws come in batches, until the verdict is clear by so many standard errors.
_BATCH, _CLEAR = 200, 2.5
#: A statistic so many standard deviations above its null needs no further cluster.
_DECISIVE = 7


@dataclass(frozen=True)
class _Statistic:
    """The largest singular value of the ``n_tested`` slowest cosines of one cluster."""

    n_tested: int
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
    _rotations: dict[tuple[int, ...], tuple[Array, Array]] = field(default_factory=dict)

    def worst(self, labels: Array) -> int | None:
        """The cluster whose members differ most clearly; None if none is found to."""
        sizes = np.bincount(labels)
        tested: dict[int, list[_Statistic]] = {}
        scores: list[Array] = []
        for label in np.argsort(-sizes, kind="stable")[: np.sum(sizes > 1)]:
            series = residuals(self.values[labels == label])
            if self._is_within_tolerance(series):
                continue
            tested[label] = _statistics(series, self.noise)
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
        key = batch, len(statistic.rotated), statistic.n_tested
        if key not in self._rotations:
            self._rotations[key] = self._draw_rotations(*key)
        rotations, errors = self._rotations[key]
        # Clusters are independent, so each takes the rotations in an order of its own.
        drawn = np.roll(rotations, place, axis=0)
        drawn *= statistic.rotated.astype(np.float32)
        return np.sqrt(np.linalg.eigvalsh(drawn @ drawn.swapaxes(1, 2) * errors)[:, -1])

    def _draw_rotations(
        self, batch: int, n_rotated: int, n_tested: int
    ) -> tuple[Array, Array]:
        """Orthonormal rows, and the factors on their products for an error of the spectrum."""
        noise, seed = self.noise, self.monte_carlo.seed
        shape = _BATCH, n_rotated, n_tested
        rotations = np.linalg.qr(generator(seed, batch, *shape).normal(size=shape))[0]
        drawn = generator(seed, batch).choice(len(noise.models), _BATCH, p=noise.weights)
        bands = band_of_each_cosine(len(noise.time_scale))[1 : n_rotated + 1]
        errors = (noise.models[drawn] / noise.spectrum)[:, bands]
        errors = np.sqrt(errors[:, :n_tested] / errors.mean(axis=1, keepdims=True))
        return (
            np.ascontiguousarray(rotations.swapaxes(1, 2), np.float32),
            errors[:, None] * errors[:, :, None],
        )


def _statistics(series: Array, noise: PanelNoise) -> list[_Statistic]:
    """Those of one cluster, given its residuals."""
    whitened, counts = _whitened(series, noise)
    statistics = []
    for n_tested in _N_TESTED:
        rows = counts >= 2 * n_tested
        if 3.5 * n_tested > counts.max() + 1 or not whitened[rows].any():
            break
        n_rotated = min(max(constants.LK * n_tested, 4*constants.LK), counts.max())
        cosines = whitened[rows, :n_rotated]
        # A series with fewer cosines gets the length that it would have with all.
        filled = cosines * np.sqrt(n_rotated / counts[rows, None]).clip(1)
        statistics.append(
            _Statistic(
                n_tested,
                _singular_values(cosines[:, :n_tested])[-1],
                _singular_values(filled),
            )
        )
    return statistics


def _singular_values(matrix: Array) -> Array:
    return np.sqrt(np.linalg.eigvalsh(matrix.T @ matrix).clip(0))


def _whitened(series: Array, noise: PanelNoise) -> tuple[Array, Array]:
    """Each series' cosines, padded with zeros and at unit variance; and how many it has."""
    whitened, counts = np.empty(series.shape), np.empty(len(series), int)
    for rows in chunks(np.arange(len(series)), series.shape[1]):
        cosines = noise.standardised(series[rows])
        variances = cosines.at(noise.spectra(cosines)) + 1e-300
        whitened[rows], counts[rows] = cosines.values / np.sqrt(variances), cosines.counts
    for loadings in _shared_shocks(whitened):
        shock = Cosines((loadings @ whitened)[None], band_of_each_cosine(series.shape[1])[None])
        tilt = shock.at(noise.tilts(*shock.power(), constants.CLUSTER_SHOCK_TILT))
        tilt = tilt / np.median(tilt)
        whitened += np.outer(loadings, shock.values * (1 / np.sqrt(tilt) - 1))
    return whitened[:, 1:], counts


def _shared_shocks(whitened: Array) -> Array:
    n_series, n_times = whitened.shape
    first = n_times // 2
    fast = whitened[:, first : first + 256]
    squares, directions = np.linalg.eigh(fast.T @ fast)
    edge = np.mean(fast**2) * (np.sqrt(n_series) + np.sqrt(fast.shape[1])) ** 2
    strong = squares > edge * constants.EDGE
    loadings = (fast @ directions[:, strong] / np.sqrt(squares[strong])).T
    shocks = fft.idct((loadings @ whitened) * (np.arange(n_times) >= first), norm="ortho")
    typical = np.median(shocks**2, axis=1) / 0.455
    loadings = loadings[typical > 0.5 * np.mean(shocks**2, axis=1)]
    return np.linalg.qr(whitened @ (loadings @ whitened).T)[0].T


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
