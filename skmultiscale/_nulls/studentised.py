"""The null of a maximum divided by a long-run deviation estimated on the same draw."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._filters.bank import batch_size
from .._noise.autoregression import from_reflections, reflections, unit_noise
from .._utils.scratch import Scratch
from .._utils.typing import Array
from .simulation import white_noise

_BATCH_VALUES = 2**16
#: Fitted models are rounded to this many standard errors, which adds 2% to their
#: variance and lets series with like noise share one simulation.
_MODEL_STEP = 0.5


class Peaks(Protocol):
    """A statistic of a series. It is part of a plan, and so of its cache key."""

    def peaks(self, values: Array) -> Array:
        """The statistic of each column."""


class Variance(Protocol):
    """A way to estimate the long-run variance of simulated series."""

    def variance(self, values: Array, observed: Array) -> Array:
        """The estimate for each column."""


@dataclass(frozen=True)
class StudentisedPlan:
    """Draws from an autoregression with a long-run variance of one."""

    statistic: Peaks
    estimator: Variance
    observed: Array
    #: Empty for white noise.
    coef: Array
    dtype: str = "float32"

    @property
    def batch_size(self) -> int:
        n_times = len(self.observed)
        return max(batch_size(n_times), _BATCH_VALUES // n_times)

    @property
    def values_per_draw(self) -> int:
        return len(self.observed)

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        shape = (len(self.observed), size)
        noise = unit_noise(white_noise(rng, shape, self.dtype, scratch), self.coef)
        variance = self.estimator.variance(noise, self.observed)
        # A draw that gets no variance counts against the data, never for them.
        valid = np.isfinite(variance) & (variance > 0)
        deviation = np.sqrt(np.where(valid, variance, 1))
        return np.where(valid, self.statistic.peaks(noise) / deviation, np.inf)


@dataclass(frozen=True)
class ModelGroup:
    """Columns whose null is drawn from the same autoregression."""

    coef: Array
    columns: Array


def model_groups(coef: Array, columns: Array, n_observed: int) -> list[ModelGroup]:
    """Group ``columns`` by their rounded model; ``coef`` is (order, all series)."""
    # Fisher's transform of a partial autocorrelation has an error near 1 / sqrt(n).
    step = _MODEL_STEP / np.sqrt(n_observed)
    ticks = np.round(np.arctanh(reflections(coef[:, columns])) / step).astype(int)
    members: dict[tuple[int, ...], list[int]] = {}
    for column, rounded in zip(columns, ticks.T, strict=True):
        members.setdefault(tuple(np.trim_zeros(rounded, "b")), []).append(column)
    return [
        ModelGroup(
            from_reflections(np.tanh(step * np.array(rounded))[:, None])[:, 0],
            np.array(group),
        )
        for rounded, group in members.items()
    ]
