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
from scipy.special import ndtri

from ... import _constants as constants
from ..._nulls.simulation import MonteCarlo, generator
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .means import residuals
from .noise import Cosines, PanelNoise, band_of_each_cosine, n_trend_cosines

#: The numbers of slowest cosines that are tested.
_N_TESTED = (1, 2, 4, 8, 16)
#: The draws come in batches, until the verdict is clear by so many standard errors.
_BATCH, _CLEAR = 200, 3
#: A statistic so many standard deviations above its null needs no further cluster.
_DECISIVE = 10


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
    _rotations: dict[tuple[int, ...], Array] = field(default_factory=dict)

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
        shape = (_BATCH, len(statistic.rotated), statistic.n_tested)
        if (key := (batch, *shape)) not in self._rotations:
            normal = generator(self.monte_carlo.seed, *key).standard_normal(shape)
            self._rotations[key] = np.linalg.qr(normal)[0].astype(np.float32)
        # Clusters are independent, so each takes the rotations in an order of its own.
        rotations = np.roll(self._rotations[key], place, axis=0)
        # The spectrum is uncertain too, and each draw has one from the posterior.
        noise, rng = self.noise, generator(self.monte_carlo.seed, batch)
        models = noise.models[rng.choice(len(noise.weights), _BATCH, p=noise.weights)]
        bands = band_of_each_cosine(len(noise.time_scale))[1 : shape[1] + 1]
        errors = (models / noise.spectrum)[:, bands]
        errors = np.sqrt(errors[:, : shape[2]] / errors.mean(axis=1, keepdims=True))
        drawn = statistic.rotated[:, None] * rotations * errors[:, None]
        return np.sqrt(np.linalg.eigvalsh(drawn.swapaxes(1, 2) @ drawn)[:, -1])


def _statistics(series: Array, noise: PanelNoise) -> list[_Statistic]:
    """Those of one cluster, given its residuals."""
    whitened, counts = _whitened(series, noise)
    statistics = []
    for n_tested in _N_TESTED:
        rows = counts >= 2 * n_tested
        if 3.5 * n_tested > counts.max() + 1 or not whitened[rows].any():
            break
        n_rotated = min(max(4 * n_tested, 16), counts.max())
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
    """Each series' cosines from the first on, at unit variance; and how many it has."""
    whitened = np.empty((len(series), min(series.shape[1] - 1, 256)))
    counts = np.empty(len(series), int)
    for rows in chunks(np.arange(len(series)), series.shape[1]):
        cosines = noise.standardised(series[rows])
        scaled = cosines.values / np.sqrt(cosines.at(noise.spectra(cosines)) + 1e-300)
        whitened[rows], counts[rows] = scaled[:, 1:257], cosines.counts
    return whitened, counts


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
        spectra = noise.spectra(cosines.beyond(n_trend_cosines(n_times)))
        variances = cosines.at(spectra) * (cosines.bands > 0)
        lengths = np.sqrt(np.cumsum(cosines.values**2, axis=1))
        margins = quantile * np.sqrt(np.maximum.accumulate(variances, axis=1))
        squares = (lengths - margins).clip(0) ** 2 - np.cumsum(variances, axis=1)
        bounds[rows] = squares[:, ends].max(axis=1).clip(0) / (cosines.counts + 1)
    return np.sqrt(bounds)
