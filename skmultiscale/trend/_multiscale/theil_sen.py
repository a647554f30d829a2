"""The slopes between all pairs of values: Sen (1968), JASA 63, 1379-1389.

With values below detection limits, only pairs whose order is certain count. The slope is then
that of Akritas, Murphy and LaValley (1995), JASA 90, 170-177.
"""

import numpy as np
from scipy.stats import kendalltau

from ..._utils.typing import Array

#: Up to this many values the slopes are listed. Beyond, they are only counted.
_MAX_LISTED = 2000


class PairSlopes:
    """Those of one series without gaps, whose times ascend. Where ``below``, values are limits.

    Kendall's S(b) of the residuals from a slope b falls by one as b passes the slope of a
    pair, for each of the two values that is no limit.
    """

    def __init__(self, times: Array, values: Array, below: Array | None = None) -> None:
        n = len(times)
        self._below = np.zeros(n, bool) if below is None else below
        self._times = times - times[0]
        # A value that equals a limit lies above what is below that limit.
        self._values = values - values[0] - 1e-12 * np.ptp(values) * self._below
        measured = np.flatnonzero(~self._below)
        #: S at the least and at the largest slope is the first, and minus the second.
        self._most, self._least = int(measured.sum()), int((n - 1 - measured).sum())
        #: The standard deviation of S for independent values without a trend.
        self._deviation = (
            self._censored_deviation() if self._below.any() else self._plain_deviation()
        )

    def _plain_deviation(self) -> float:
        n, ties = len(self._times), _tie_sizes(self._values)
        spread = n * (n - 1.0) * (2 * n + 5) - ties @ ((ties - 1) * (2 * ties + 5))
        return float(np.sqrt(spread / 18))

    def _censored_deviation(self) -> float:
        """The geometric mean of those without a slope and with the fitted one."""
        fitted = np.nan_to_num(self._slope_at(0), posinf=0, neginf=0)
        count = np.sum(~self._below)
        product = self._deviation_at(0.0) * self._deviation_at(fitted)
        return float(np.sqrt(product * count / max(count - 2, 1)))

    def _deviation_at(self, slope: float) -> float:
        """From each value's share of S, as for any U-statistic."""
        rest = self._values - slope * self._times
        measured, n = ~self._below, len(rest)
        others = np.arange(0, n, max(n * n // _MAX_LISTED**2, 1))
        above = (rest[:, None] > rest[others]) & measured[:, None]
        under = (rest[:, None] < rest[others]) & measured[others]
        order = np.sign(self._times[:, None] - self._times[others])
        shares = (order * above - order * under).sum(axis=1) * n / len(others)
        return float(np.linalg.norm(shares))

    @property
    def score(self) -> float:
        """S(0) over that."""
        return self._excess(0.0) / self._deviation if self._deviation else 0.0

    def interval(self, reach: float) -> Array:
        """The slope at which S is zero, and those at which it is ``reach`` deviations away."""
        away = reach * self._deviation
        return np.array([self._slope_at(0), *self._select([-away - 1, away])])

    def _slope_at(self, excess: float) -> float:
        return float(np.mean(self._select([-excess - 1, -excess])))

    def _excess(self, slope: float) -> float:
        """S at this slope. It follows from the plain S of all values and of each kind."""
        rest, below = self._values - slope * self._times, self._below
        whole = _kendall(self._times, rest)
        if not below.any():
            return whole
        measured, limits = (_kendall(self._times[k], rest[k]) for k in (~below, below))
        return (whole + measured - limits + self._most - self._least) / 2

    def _select(self, offsets: list[float]) -> Array:
        """The slopes at which S falls past minus these numbers, rounded away from zero."""
        times, values, total = self._times, self._values, self._most + self._least
        ranks = np.array(
            [self._most + (np.floor(k) if k < 0 else np.ceil(k)) for k in offsets]
        )
        inside = ranks.clip(0, total - 1).astype(np.intp)
        if len(times) <= _MAX_LISTED:
            a, b = np.triu_indices(len(times), 1)
            slopes = (values[b] - values[a]) / (times[b] - times[a])
            slopes = np.append(slopes[~self._below[a]], slopes[~self._below[b]])
            found = np.partition(slopes, inside)[inside]
        else:
            found = np.array([self._bisect(self._most - rank - 0.5) for rank in inside])
        return np.where(ranks < 0, -np.inf, np.where(ranks >= total, np.inf, found))

    def _bisect(self, target: float) -> float:
        # Halving on an arcsinh scale is as good for a huge slope as for a tiny one.
        unit = np.median(np.abs(self._values[self._values != 0])) / self._times[-1]
        # Tied values make many slopes exactly zero, which no halving would hit.
        if self._excess(-1e-9 * unit) > target > self._excess(1e-9 * unit):
            return 0.0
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


def _tie_sizes(values: Array) -> Array:
    return np.unique(values, return_counts=True)[1].astype(float)


def _kendall(times: Array, values: Array) -> float:
    """How many more pairs rise than fall."""
    n_pairs, ties = len(times) * (len(times) - 1) / 2, _tie_sizes(values)
    if not (untied := n_pairs - ties @ (ties - 1) / 2):
        return 0.0
    if len(times) == 2:  # SciPy's p-value would divide by zero.
        return float(np.sign(values[1] - values[0]))
    tau = kendalltau(times, values, method="asymptotic").statistic
    return float(np.round(tau * np.sqrt(n_pairs * untied)))
