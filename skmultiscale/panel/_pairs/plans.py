"""The null of the largest difference between the series of a panel."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._filters.moments import BLOCK_WINDOWS
from ..._noise.covariance import scale_variances
from ..._nulls.bootstrap import Bootstrap
from ..._nulls.maxima import MaximumPlan
from ..._nulls.simulation import white_noise
from ..._utils.scratch import Scratch
from ..._utils.typing import Array
from .search import (
    FILTERING_IN_PYTHON,
    PairGroup,
    filtered,
    listed_peaks,
    raise_to_best_pair,
    window_extremes,
)

#: The window values that fit in the cache, and the most windows to keep for all parts.
_PART_VALUES, _KEPT_WINDOWS = 2**19, 2**13


@dataclass(frozen=True)
class _PanelPlan:
    groups: list[PairGroup]
    n_series: int
    #: What is subtracted from each window's statistic.
    penalty: Array

    @property
    def _precise(self) -> bool:
        """Whether some difference is too small a part of its series for single precision."""
        return False

    @property
    def _n_times(self) -> int:
        return self.groups[0].bank.windows.n_times

    @property
    def batch_size(self) -> int:
        # Most work is on one group at a time, and all noise must fit in memory.
        widest = max(len(group.series) for group in self.groups)
        return int(
            np.clip(
                min(512 // widest, 2**24 // (self._n_times * self.n_series)), 1, 128
            )
        )

    @property
    def values_per_draw(self) -> int:
        return self._n_times * sum(len(group.series) for group in self.groups)

    @property
    def in_python(self) -> float:
        # Each process would have to build the banks of all groups for itself.
        return FILTERING_IN_PYTHON if len(self.groups) == 1 else 0.0

    def _noise(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        return white_noise(
            rng, (self._n_times, self.n_series, size), np.float32, scratch
        )

    def _series_noise(self, group: PairGroup, noise: Array) -> Array:
        """The noise of the group's series, in the precision that they need."""
        if len(group.series) < self.n_series:
            noise = noise.take(group.series, axis=1)
        return noise.astype(
            float if self._precise else group.bank.null_dtype, copy=False
        )

    def _blocks(
        self, group: PairGroup, noise: Array, scratch: Scratch, centre: bool = True
    ) -> Iterator[tuple[Array, Array]]:
        """The bank's blocks for the group's series, as (depth, lanes, series, draws)."""
        return filtered(group.bank, self._series_noise(group, noise), scratch, centre)

    def _raise(
        self, best: Array, lanes: Array, peaks: Array, gain: Array | None = None
    ) -> None:
        scores = peaks - self.penalty[lanes, None]
        np.maximum(
            best,
            (scores if gain is None else scores * gain[lanes, None]).max(axis=0),
            out=best,
        )

    def _raise_independent(
        self, best: Array, group: PairGroup, lanes: Array, z: Array, variance: Array
    ) -> None:
        if group.is_complete and len(group.series) > 3:
            raise_to_best_pair(best, z, variance, self.penalty[lanes])
            return
        first, second = group.local
        z *= np.sqrt(variance)
        peaks = listed_peaks(
            z,
            first,
            second,
            lambda p: variance[..., first[p], :] + variance[..., second[p], :],
        )
        self._raise(best, lanes, peaks)


@dataclass(frozen=True)
class EqualVariancePlan(_PanelPlan):
    """Independent white noise of one variance: the best pair is the range."""

    centre: bool = True
    #: A factor on each window's score.
    gain: Array | None = None

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise, best = self._noise(rng, size, scratch), np.full(size, -np.inf)
        for group in self.groups:
            search = self._ranges if group.is_complete else self._listed
            for index, gaps in search(group, noise, scratch):
                self._raise(best, index[0], gaps / np.sqrt(2), self.gain)
        return best

    def _ranges(
        self, group: PairGroup, noise: Array, scratch: Scratch
    ) -> Iterator[tuple[Array, Array]]:
        series_noise, n_windows = (
            self._series_noise(group, noise),
            len(group.bank.windows),
        )
        # A few series at a time stay in the cache, but all windows must then be kept.
        count = -(-min(n_windows, BLOCK_WINDOWS) * series_noise[0].size // _PART_VALUES)
        count = min(count, len(group.series)) if n_windows <= _KEPT_WINDOWS else 1
        parts = (
            filtered(group.bank, part, scratch, self.centre)
            for part in np.array_split(series_noise, count, axis=1)
        )
        for index, top, bottom in window_extremes(parts, count, scratch):
            yield index, (top - bottom).max(axis=0)

    def _listed(
        self, group: PairGroup, noise: Array, scratch: Scratch
    ) -> Iterator[tuple[Array, Array]]:
        for index, z in self._blocks(group, noise, scratch, self.centre):
            yield index, listed_peaks(z, *group.local, lambda pairs: np.array(1.0))


@dataclass(frozen=True)
class SeparatePlan(_PanelPlan):
    """Independent white noise with a variance for each series."""

    variance: Array

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise, best = self._noise(rng, size, scratch), np.full(size, -np.inf)
        for group in self.groups:
            for index, z in self._blocks(group, noise, scratch):
                self._raise_independent(
                    best, group, index[0], z, self.variance[group.series, None]
                )
        return best


@dataclass(frozen=True)
class SeriesBootstrapPlan(_PanelPlan):
    """Independent series from their own fitted models, each fitted again."""

    variance: Array
    models: list[Bootstrap]
    #: Each series' own observed times, as (times, series).
    observed: Array
    pooled: bool

    in_python = True

    @property
    def batch_size(self) -> int:
        # A fit has a fixed cost that wants more draws at once than filtering does.
        return int(
            np.clip(
                min(2**12 // self.n_series, 2**23 // (self._n_times * self.n_series)),
                1,
                64,
            )
        )

    @cached_property
    def _window_factors(self) -> list[Array]:
        return [
            np.column_stack([self.models[i].window_factors(g.bank) for i in g.series])
            for g in self.groups
        ]

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise, best = self._noise(rng, size, scratch), np.full(size, -np.inf)
        gammas = []
        for i, model in enumerate(self.models):
            resample = model.draw(noise[:, i], self.observed[:, i])
            noise[:, i] = resample.noise
            gammas.append(resample.autocovariance)
        if self.pooled:
            n_lags = max(map(len, gammas))
            gammas = [
                np.mean(
                    [np.pad(g, ((0, n_lags - len(g)), (0, 0))) for g in gammas], axis=0
                )
            ] * self.n_series
        for group, factors in zip(self.groups, self._window_factors, strict=True):
            typical = np.stack(
                [scale_variances(group.bank, gammas[i]) for i in group.series], axis=1
            )
            for index, values in self._blocks(group, noise, scratch):
                variance = (
                    factors[index, :, None]
                    * typical[group.bank.windows.scale[index[0]]]
                )
                values /= np.sqrt(variance)
                variance *= self.variance[group.series, None]
                self._raise_independent(best, group, index[0], values, variance)
        return best


@dataclass(frozen=True)
class CorrelatedPlan(_PanelPlan):
    """White noise with the panel's long-run covariance, ``root @ root.T``."""

    root: Array

    @cached_property
    def _pair_variances(self) -> list[Array]:
        covariance = self.root @ self.root.T
        variances = np.diag(covariance)
        return [
            variances[g.first] + variances[g.second] - 2 * covariance[g.first, g.second]
            for g in self.groups
        ]

    def _noise(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        return self.root @ super()._noise(rng, size, scratch)

    @cached_property
    def _precise(self) -> bool:
        variances = np.concatenate(self._pair_variances)
        return bool(variances.max() > 100 * variances.min())

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise, best = self._noise(rng, size, scratch), np.full(size, -np.inf)
        for group, variance in zip(self.groups, self._pair_variances, strict=True):
            for index, values in self._blocks(group, noise, scratch):
                self._raise(
                    best,
                    index[0],
                    listed_peaks(values, *group.local, variance[:, None].__getitem__),
                )
        return best


@dataclass(frozen=True)
class PairBootstrapPlan(CorrelatedPlan):
    """Each pair's difference from its own fitted model, on correlated innovations."""

    #: For each group, the model of each of its pairs.
    models: list[list[Bootstrap]]

    in_python = True

    @property
    def batch_size(self) -> int:
        return int(np.clip(2**24 // (self._n_times * self.n_series), 1, 128))

    @property
    def values_per_draw(self) -> int:
        return 5 * self._n_times * sum(map(len, self.models))

    @cached_property
    def _plans(self) -> list[list[MaximumPlan]]:
        return [
            [MaximumPlan(g.bank, True, model) for model in models]
            for g, models in zip(self.groups, self.models, strict=True)
        ]

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        noise, best = self._noise(rng, size, scratch), np.full(size, -np.inf)
        for group, plans, variances in zip(
            self.groups, self._plans, self._pair_variances, strict=True
        ):
            for i, j, plan, variance in zip(
                group.first, group.second, plans, variances, strict=True
            ):
                innovations = ((noise[:, i] - noise[:, j]) / np.sqrt(variance)).astype(
                    group.bank.null_dtype
                )
                np.maximum(
                    best, plan.maxima(innovations, scratch, centre=True), out=best
                )
        return best


def covariance_root(pair_variances: Array) -> Array:
    """A root of a covariance whose differences have about these variances.

    Differences do not see what all series share, so that part is left out. The
    estimates need not fit any covariance exactly; the nearest valid one is taken.
    """
    scaled = pair_variances / pair_variances.max()
    double_centred = (
        scaled - scaled.mean(axis=0) - scaled.mean(axis=1)[:, None] + scaled.mean()
    )
    spectrum, vectors = np.linalg.eigh(-double_centred / 2)
    # Beside one huge variance, that of the other pairs would be lost in rounding.
    floor = 1e-12 if scaled[scaled > 0].min() < 1e-12 else 0
    return (vectors * np.sqrt(np.maximum(spectrum, floor))) @ vectors.T
