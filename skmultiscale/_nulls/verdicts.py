"""From draws under the null to critical values and p-values that always agree."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._filters.windows import Windows
from .._utils.codec import stored
from .._utils.typing import Array
from .tail import Tail

SCORES = np.linspace(0, 8, 65)


def n_rejecting(alpha: float, n_draws: int) -> int:
    """How many of the p-values 1/(n + 1), 2/(n + 1), ... are at most ``alpha``."""
    count = int(alpha * (n_draws + 1)) + 1
    while count / (n_draws + 1) > alpha:
        count -= 1
    return count


def critical_value(draws: Array, alpha: float) -> Array:
    """The value that a statistic exceeds just when :func:`pvalue` is <= ``alpha``."""
    rank = len(draws) - n_rejecting(alpha, len(draws))
    return np.partition(draws, rank, axis=0)[rank]


def pvalue(draws: Array, statistic: Array | float) -> Array:
    """The share of draws, the observed one included, that reach ``statistic``."""
    above = len(draws) - np.searchsorted(np.sort(draws), statistic)
    return np.where(np.isnan(statistic), np.nan, (above + 1) / (len(draws) + 1))


def window_scores(local: Array, penalty: Array) -> Array:
    """Absolute statistics less each window's penalty; -inf where not tested."""
    scores = np.abs(local)
    scores -= penalty[:, None]
    return np.fmax(scores, -np.inf, out=scores)


@stored("verdict")
@dataclass(frozen=True)
class Verdict:
    """The overall result for each of some series."""

    statistic: Array
    critical_value: Array
    pvalue: Array


class Null(ABC):
    """Judges scores of shape (windows, series), with -inf for windows not tested."""

    @abstractmethod
    def thresholds(self, alpha: float) -> Array:
        """The score that a window must exceed: one for all, or (windows, 1)."""

    def single_step(self, alpha: float, windows: Array) -> Array:
        """For some windows, the score that their noise stays under, whatever the trend."""
        return self.thresholds(alpha)[windows, 0]

    @abstractmethod
    def pvalues(self, scores: Array, windows: Array) -> Array:
        """Adjusted p-values of a flat list of scores from the given windows."""

    @abstractmethod
    def verdict(self, peaks: Array, alpha: float) -> Verdict:
        """The overall test of each series, from its best score at each width."""


@stored("maximum_null")
@dataclass(frozen=True)
class MaximumNull(Null):
    """One critical value for all windows, from draws of their maximum."""

    draws: Array
    #: What stands in for the counts beyond the last few draws.
    tail: Tail | None = field(default=None, kw_only=True)

    def thresholds(self, alpha: float) -> Array:
        return self.critical_value(alpha)

    def single_step(self, alpha: float, windows: Array) -> Array:
        return np.full(len(windows), self.critical_value(alpha))

    def pvalues(self, scores: Array, windows: Array) -> Array:
        return self.pvalue(scores)

    def critical_value(self, alpha: float) -> Array:
        """What the maximum must exceed."""
        if self.tail is not None and alpha < self.tail.start_pvalue:
            return self.tail.threshold(alpha)
        return critical_value(self.draws, alpha)

    def pvalue(self, scores: Array) -> Array:
        """The p-values of maxima."""
        counted = pvalue(self.draws, scores)
        return counted if self.tail is None else self.tail.continuing(scores, counted)

    def verdict(self, peaks: Array, alpha: float) -> Verdict:
        statistic = peaks.max(axis=0)
        critical = np.full_like(statistic, self.critical_value(alpha))
        return Verdict(statistic, critical, self.pvalue(statistic))


@stored("rescaled_null")
@dataclass(frozen=True)
class RescaledNull(MaximumNull):
    """The null of a statistic that is an increasing function of the simulated one."""

    #: The function's values at ``SCORES``.
    statistics: Array

    def critical_value(self, alpha: float) -> Array:
        return np.asarray(
            np.interp(super().critical_value(alpha), SCORES, self.statistics)
        )

    def pvalue(self, scores: Array) -> Array:
        return super().pvalue(np.interp(scores, self.statistics, SCORES))


@stored("step_down_null")
@dataclass(frozen=True)
class StepDownNull(MaximumNull):
    """Romano-Wolf p-values for the windows of one series."""

    adjusted: Array

    def thresholds(self, alpha: float) -> Array:
        return np.where(self.adjusted <= alpha, -np.inf, np.inf)[:, None]

    def pvalues(self, scores: Array, windows: Array) -> Array:
        return self.adjusted[windows]


@dataclass(frozen=True)
class ScalewiseNull(Null):
    """A test for each bandwidth; the most significant one speaks for the series."""

    windows: Windows

    @abstractmethod
    def _critical_values(self, alpha: float) -> Array:
        """One critical value for each scale."""

    @abstractmethod
    def _scale_pvalues(self, scale: int, scores: Array) -> Array:
        """P-values of scores from one scale."""

    def thresholds(self, alpha: float) -> Array:
        return self._critical_values(alpha)[self.windows.scale, None]

    def pvalues(self, scores: Array, windows: Array) -> Array:
        scales = self.windows.scale[windows]
        out = np.empty(len(scores))
        for scale in np.unique(scales):
            out[scales == scale] = self._scale_pvalues(scale, scores[scales == scale])
        return out

    def verdict(self, peaks: Array, alpha: float) -> Verdict:
        pvalues = np.array([self._scale_pvalues(*row) for row in enumerate(peaks)])
        critical = self._critical_values(alpha)
        best = np.lexsort((-peaks, pvalues), axis=0)[0]
        series = np.arange(peaks.shape[1])
        return Verdict(peaks[best, series], critical[best], pvalues[best, series])


@stored("rowwise_null")
@dataclass(frozen=True)
class RowwiseNull(ScalewiseNull):
    """Draws of the maximum at each scale, as (draws, scales)."""

    draws: Array

    @cached_property
    def _sorted(self) -> Array:
        return np.sort(self.draws.T)

    def _critical_values(self, alpha: float) -> Array:
        return critical_value(self.draws, alpha)

    def _scale_pvalues(self, scale: int, scores: Array) -> Array:
        return pvalue(self._sorted[scale], scores)
