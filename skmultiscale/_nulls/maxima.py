"""The null of the multiscale statistic of one series."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._filters.bank import FilterBank
from .._noise.covariance import scale_variances
from .._utils.columns import centred
from .._utils.jit import has_numba, may_compile
from .._utils.scratch import Scratch
from .._utils.typing import Array
from .bootstrap import Bootstrap
from .simulation import white_noise

#: Below this, loading Numba takes longer than many whole fits.
_NUMBA_WINDOWS = 8000


def use_numba(bank: FilterBank) -> bool:
    """Whether a null on this bank should use the compiled loops."""
    return len(bank.windows) >= _NUMBA_WINDOWS and may_compile()


@dataclass(frozen=True)
class _ScanPlan:
    bank: FilterBank
    #: Whether lambda(h) is subtracted.
    corrected: bool
    #: None means independent Gaussian noise of known variance.
    bootstrap: Bootstrap | None
    #: Whether to use Numba, which rounds differently; see :func:`use_numba`.
    compiled: bool = field(default=False, kw_only=True)

    @property
    def batch_size(self) -> int:
        return self.bank.batch_size

    @property
    def values_per_draw(self) -> int:
        return self.bank.windows.n_times * (1 if self.bootstrap is None else 5)

    @property
    def in_python(self) -> bool:
        return self.bootstrap is not None

    @cached_property
    def _penalty(self) -> Array:
        return self.bank.windows.penalty() * self.corrected

    @cached_property
    def _window_sd(self) -> Array:
        assert self.bootstrap is not None
        return np.sqrt(self.bootstrap.window_factors(self.bank)).astype(
            self.bank.null_dtype
        )

    def _noise(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        shape = (self.bank.windows.n_times, size)
        return white_noise(rng, shape, self.bank.null_dtype, scratch)

    def _scores(
        self, noise: Array, scratch: Scratch, peaks: bool, centre: bool = False
    ) -> Iterator[tuple[Array, Array]]:
        """Window numbers and their scores, or with ``peaks`` each lane's best score."""
        deviations = (
            self._gaussian(noise, scratch, peaks, centre)
            if self.bootstrap is None
            else self._resampled(self.bootstrap, noise, scratch, peaks, centre)
        )
        for index, values in deviations:
            lanes = index if peaks else index[0]
            yield index, values - self._penalty[lanes, None].astype(values.dtype)

    def _gaussian(
        self, noise: Array, scratch: Scratch, peaks: bool, centre: bool
    ) -> Iterator[tuple[Array, Array]]:
        """Absolute windows of white noise, whose variance is one."""
        if centre:
            noise = centred(noise, self.bank.mask)
        if peaks:
            yield from self.bank.peaks(noise, scratch, self.compiled and has_numba())
        else:
            for index, values in self.bank.blocks(noise, scratch):
                yield index, np.abs(values, out=values)

    def _resampled(
        self,
        bootstrap: Bootstrap,
        innovations: Array,
        scratch: Scratch,
        peaks: bool,
        centre: bool,
    ) -> Iterator[tuple[Array, Array]]:
        """Absolute windows of coloured noise, over the deviations of each draw's fit."""
        resample = bootstrap.draw(innovations, self.bank.mask)
        noise = centred(resample.noise, self.bank.mask) if centre else resample.noise
        scale_sd = np.sqrt(scale_variances(self.bank, resample.autocovariance))
        for index, values in self.bank.blocks(noise, scratch):
            np.abs(values, out=values)
            values /= self._window_sd[index, None]
            lanes = index[0]
            if peaks:
                index, values = lanes, values.max(axis=0)
            yield index, values / scale_sd[self.bank.windows.scale[lanes]]


@dataclass(frozen=True)
class MaximumPlan(_ScanPlan):
    """Draws of the maximum over all windows."""

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        return self.maxima(self._noise(rng, size, scratch), scratch)

    def maxima(
        self, innovations: Array, scratch: Scratch, centre: bool = False
    ) -> Array:
        """The statistic of each column of standard normal ``innovations``."""
        best = np.full(innovations.shape[1], -np.inf)
        for _, scores in self._scores(innovations, scratch, peaks=True, centre=centre):
            np.maximum(best, scores.max(axis=0), out=best)
        return best


@dataclass(frozen=True)
class RowwisePlan(_ScanPlan):
    """Draws of the maximum at each scale, as (draws, scales)."""

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        best = np.full((self.bank.windows.n_scales, size), -np.inf)
        for lanes, scores in self._scores(
            self._noise(rng, size, scratch), scratch, peaks=True
        ):
            np.maximum.at(best, self.bank.windows.scale[lanes], scores.astype(float))
        return best.T


@dataclass(frozen=True)
class StepDownPlan(_ScanPlan):
    """Counts how often each observed score is reached by a window that scored no higher."""

    #: The observed score of each window; -inf where not tested.
    observed: Array

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.observed, kind="stable")

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        scores = scratch.get("scores", (len(self.observed), size), float)
        scores[:] = -np.inf
        for index, values in self._scores(
            self._noise(rng, size, scratch), scratch, peaks=False
        ):
            scores[index] = values
        running = scores[self._order]
        np.maximum.accumulate(running, axis=0, out=running)
        return (running >= self.observed[self._order, None]).sum(axis=1)

    def pvalues(self, counts: Array, n_draws: int) -> Array:
        """Romano and Wolf's adjusted p-value of each window, from the summed draws."""
        adjusted = np.empty(len(counts))
        adjusted[self._order] = (np.maximum.accumulate(counts[::-1])[::-1] + 1) / (
            n_draws + 1
        )
        return adjusted
