"""Do the series of each cluster share one trend, or lie within a tolerance of it?"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._nulls.simulation import MonteCarlo
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .cosines import Cosines
from .means import centres_of, residuals
from .noise import PanelNoise
from .partition import sample_rows
from .rotation import BATCH, RotationStatistic, rotation_statistics

#: The draws stop once the p-value is so many standard errors from alpha.
_CLEAR = 2.5
#: A statistic so many standard deviations above its null needs no other cluster.
_DECISIVE = 7
#: A large cluster is first tried on so many of its members, which saves time.
_SAMPLE = 150
#: Many clusters share so many draws, but each gets enough for ten to lie beyond alpha.
_MAX_DRAWS = 2000
#: The contrast between clusters is taken in so many cosines.
_CONTRAST_COSINES = 32


@dataclass(frozen=True)
class HomogeneityTest:
    """Tests all clusters of a partition of the rows of ``values`` at once."""

    values: Array
    noise: PanelNoise
    alpha: float
    tolerance: float | None
    monte_carlo: MonteCarlo

    def pvalue(self, labels: Array) -> tuple[float, int]:
        """That of equal trends within all clusters, and the cluster that differs most.

        It is only as exact as is needed to tell on which side of alpha it lies.
        """
        sizes, contrast = np.bincount(labels), self._contrast(labels)
        tested: dict[int, list[RotationStatistic]] = {}
        scores = []
        for label in np.argsort(-sizes, kind="stable")[: np.sum(sizes > 1)].tolist():
            members = self.values[labels == label]
            if self._sample_differs(members, contrast):
                return 0.0, label
            series = residuals(members)
            if not self._is_within_tolerance(series):
                tested[label] = rotation_statistics(series, self.noise, contrast)
                scores.append(self._scores(tested[label], label, 1))
                if scores[-1][0] > _DECISIVE:
                    return 0.0, label
        affordable = max(_MAX_DRAWS // max(len(tested), 1), int(10 / self.alpha))
        n_batches, most = 1, min(self.monte_carlo.n_simulations, affordable)
        while scores:
            largest = np.max(scores, axis=0)[: most + 1]
            pvalue, n_draws = np.mean(largest >= largest[0]), len(largest) - 1
            error = np.sqrt(self.alpha * (1 - self.alpha) / n_draws)
            if n_draws == most or abs(pvalue - self.alpha) > _CLEAR * error:
                return pvalue, list(tested)[np.argmax([row[0] for row in scores])]
            n_batches = min(3 * n_batches, -(-most // BATCH))
            scores = [self._scores(tested[key], key, n_batches) for key in tested]
        return 1.0, 0

    def _sample_differs(self, members: Array, contrast: Array | None) -> bool:
        """Whether a few members of a large cluster already differ beyond doubt."""
        if len(members) < 3 * _SAMPLE or self.tolerance is not None:
            return False
        series = residuals(members[sample_rows(len(members), _SAMPLE)])
        statistics = rotation_statistics(series, self.noise, contrast)
        return self._scores(statistics, 0, 1)[0] > _DECISIVE

    def _contrast(self, labels: Array) -> Array | None:
        """The whitened cosines in which the clusters differ most.

        Groups within a cluster often differ in the same way. If there are none, the
        clusters' means are independent of their residuals, so they may guide the test.
        """
        if not labels.any():
            return None
        cosines = self.noise.standardised(centres_of(self.values, labels))
        whitened = cosines.values / np.sqrt(self.noise.spectrum[cosines.bands])
        weighted = np.sqrt(np.bincount(labels))[:, None] * whitened
        slowest = weighted[:, 1 : _CONTRAST_COSINES + 1]
        return np.linalg.svd(slowest, full_matrices=False)[2][0]

    def _is_within_tolerance(self, series: Array) -> bool:
        """Whether no member's trend is found to lie further off than the tolerance."""
        if self.tolerance is None:
            return False
        bounds = least_distances(
            series, self.noise.short_term_spectra, self.alpha / len(self.values)
        )
        # Residuals were scaled up to the variance of the noise.
        return bounds.max() * np.sqrt(1 - 1 / len(series)) <= self.tolerance

    def _scores(
        self, statistics: list[RotationStatistic], label: int, n_batches: int
    ) -> Array:
        """The largest standardised statistic of the data, and then of each draw."""
        largest, seed = np.full(n_batches * BATCH + 1, -np.inf), self.monte_carlo.seed
        for statistic in statistics:
            batches = range(n_batches)
            draws = np.ravel(
                [statistic.draws(self.noise, seed, b, label) for b in batches]
            )
            if draws.any():
                values = np.append(statistic.value, draws) - draws.mean()
                largest = np.maximum(largest, values / draws.std())
        return largest


def least_distances(
    series: Array, spectra: Callable[[Cosines], Array], alpha: float
) -> Array:
    """A lower confidence bound on the root mean square of each residual's trend.

    The length of its slowest cosines exceeds sqrt(|trend|^2 + their noise variances) by
    at most a normal variable with the largest of those variances.
    """
    n_times, bounds = series.shape[1], np.empty(len(series))
    ends = (2 ** np.arange(n_times.bit_length() + 1)).clip(max=n_times - 1)
    quantile = -ndtri(alpha / len(ends))
    for rows in chunks(np.arange(len(series)), n_times):
        cosines = Cosines.of(series[rows])
        variances = cosines.at(spectra(cosines)) * (cosines.bands > 0)
        lengths = np.sqrt(np.cumsum(cosines.values**2, axis=1))
        margins = quantile * np.sqrt(np.maximum.accumulate(variances, axis=1))
        squares = (lengths - margins).clip(0) ** 2 - np.cumsum(variances, axis=1)
        bounds[rows] = squares[:, ends].max(axis=1).clip(0) / (cosines.counts + 1)
    return np.sqrt(bounds)
