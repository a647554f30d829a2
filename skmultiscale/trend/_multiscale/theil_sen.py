"""The slopes between all pairs of values: Sen (1968), JASA 63, 1379-1389."""

import numpy as np
from scipy.stats import kendalltau

from ..._utils.typing import Array

#: Up to this many values the slopes are listed. Beyond, they are only counted.
_MAX_LISTED = 2000


class PairSlopes:
    """Those of one series without gaps, whose times ascend."""

    def __init__(self, times: Array, values: Array) -> None:
        self._times, self._values, n = times - times[0], values - values[0], len(times)
        self._n_pairs = n * (n - 1) // 2
        ties = np.unique(values, return_counts=True)[1].astype(float)
        spread = n * (n - 1.0) * (2 * n + 5) - ties @ ((ties - 1) * (2 * ties + 5))
        #: The standard deviation of Kendall's S for independent values without a trend.
        self._deviation = np.sqrt(spread / 18)

    @property
    def score(self) -> float:
        """Kendall's S over that."""
        return self._excess(0.0) / self._deviation if self._deviation else 0.0

    def interval(self, reach: float) -> Array:
        """The median slope, and those at which S is ``reach`` deviations from zero."""
        middle, away = (self._n_pairs - 1) / 2, reach * self._deviation / 2
        ranks = np.array([middle, middle, middle - away, middle + away])
        ranks = np.where([True, False, True, False], np.floor(ranks), np.ceil(ranks))
        slopes = self._select(ranks.clip(0, self._n_pairs - 1).astype(np.intp))
        slopes[ranks < 0], slopes[ranks >= self._n_pairs] = -np.inf, np.inf
        return np.array([slopes[:2].mean(), *slopes[2:]])

    def _excess(self, slope: float) -> float:
        """How many more of the slopes lie above this one than below."""
        rest = self._values - slope * self._times
        ties = np.unique(rest, return_counts=True)[1].astype(float)
        untied = self._n_pairs - ties @ (ties - 1) / 2
        if not untied:
            return 0.0
        tau = kendalltau(self._times, rest, method="asymptotic").statistic
        return float(np.round(tau * np.sqrt(self._n_pairs * untied)))

    def _select(self, ranks: Array) -> Array:
        """The slopes of these 0-based ranks."""
        times, values = self._times, self._values
        if len(times) <= _MAX_LISTED:
            a, b = np.triu_indices(len(times), 1)
            return np.partition((values[b] - values[a]) / (times[b] - times[a]), ranks)[
                ranks
            ]
        return np.array([self._bisect(rank) for rank in ranks])

    def _bisect(self, rank: int) -> float:
        target = self._n_pairs - 1 - 2 * rank
        # Tied values make many slopes exactly zero, which no halving would hit.
        ties = np.unique(self._values, return_counts=True)[1].astype(float)
        if abs(self._excess(0.0) - target) < ties @ (ties - 1) / 2:
            return 0.0
        # Halving on an arcsinh scale is as good for a huge slope as for a tiny one.
        unit = np.median(np.abs(self._values[self._values != 0])) / self._times[-1]
        steepest = np.abs(np.diff(self._values) / np.diff(self._times)).max()
        high = np.arcsinh(steepest / unit)
        low = -high
        while high - low > 1e-9:
            middle = (low + high) / 2
            if self._excess(unit * np.sinh(middle)) > target:
                low = middle
            else:
                high = middle
        return float(unit * np.sinh((low + high) / 2))
