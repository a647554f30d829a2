"""The time that a trend spends beyond a threshold, and the evidence about it."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from ..._utils.codec import stored
from ..._utils.typing import Array
from .deviation import Deviation

SIGNS = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}
#: The two-point Gauss-Legendre rule on [0, 1], which is exact for cubics.
_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@stored("excess_hypothesis")
@dataclass(frozen=True)
class Hypothesis:
    """The change exceeds ``threshold``, with these signs, for at most ``duration``."""

    threshold: float
    duration: float
    signs: tuple[int, ...]
    #: The paper's h_d, or None to scale it with the noise.
    smoothing: float | None
    #: The standard normal quantile of the test's level.
    critical_value: float

    def width(self, noise: Array, n_times: int) -> Array:
        """h_d, given the mean long-run variance in the unit of the threshold."""
        if self.smoothing is None:
            return 2 * np.sqrt(noise / n_times)
        return np.full_like(noise, self.smoothing)


@stored("excess_evidence")
@dataclass(frozen=True)
class Evidence:
    """One entry for each test."""

    excess: Array
    standard_error: Array
    #: How many pointwise standard errors the change clears the threshold by, for
    #: longer than the duration; and for how long it clears it by the critical value.
    clearance: Array
    cleared: Array
    #: The median pointwise standard error.
    resolution: Array

    @classmethod
    def blank(cls, n_tests: int) -> "Evidence":
        """NaN throughout."""
        return cls(*(np.full(n_tests, np.nan) for _ in fields(cls)))

    def put(self, tests: Array, part: "Evidence") -> None:
        """Enter the results of some tests."""
        for field in fields(self):
            getattr(self, field.name)[tests] = getattr(part, field.name)

    def statistic(self, hypothesis: Hypothesis, guarded: bool) -> Array:
        """Standard normal at the boundary of the null, or smaller if ``guarded``."""
        with np.errstate(divide="ignore", invalid="ignore"):
            published = (self.excess - hypothesis.duration) / self.standard_error
        return self._combine(published, self.clearance, guarded)

    def lower_bound(self, hypothesis: Hypothesis, guarded: bool) -> Array:
        """The test rejects exactly the durations below this."""
        published = self.excess - hypothesis.critical_value * self.standard_error
        return self._combine(published, self.cleared, guarded).clip(0, 1)

    def _combine(self, published: Array, pointwise: Array, guarded: bool) -> Array:
        # A trend that never meets the threshold leaves the paper's test undefined.
        if guarded:
            published = np.minimum(published, pointwise)
        return np.where(self.standard_error > 0, published, pointwise)


def smoothed_excess(
    curve: Array, threshold: float, width: Array, start: int
) -> tuple[Array, Array]:
    """(4.2) for each column of ``curve``, and its derivative in each value of it.

    The curve is given at times 0, ..., T and counts from ``start``. It is joined by
    straight lines and integrated exactly, so that no crossing falls between knots.
    """
    n_times = len(curve) - 1
    rise = np.diff(curve[start:], axis=0)
    # A narrower band would give the same result but for rounding, which would lose it.
    width = np.maximum(width, 1e-8 * np.abs(rise).max(axis=0))
    rise /= width
    with np.errstate(over="ignore"):
        x = ((curve[start:-1] - threshold) / width).clip(-1e200, 1e200)
    rise[np.abs(rise) < 1e-12] = 1e-12
    # Where, along each step, the curve is at the lower and the upper edge of the band.
    low, high = ((-1 - x) / rise).clip(0, 1), ((1 - x) / rise).clip(0, 1)
    time = np.where(rise > 0, 1 - high, high)
    loadings = np.zeros_like(curve)
    step, column = near = np.nonzero(low != high)
    low, high = low[near], high[near]
    share = np.abs(high - low) / 2
    for node in _NODES:
        along = low + node * (high - low)
        z = (x[near] + along * rise[near]).clip(-1, 1)
        time[near] += share * (0.5 + 0.75 * z - 0.25 * z**3)
        density = share * 0.75 * (1 - z**2) / width[column]
        loadings[start + step, column] += density * (1 - along)
        loadings[start + step + 1, column] += density * along
    return time.sum(axis=0) / n_times, loadings / n_times


def separate_evidence(
    deviation: Deviation, noise: Array, hypothesis: Hypothesis
) -> Evidence:
    """Algorithm 4.1 for each column, whose long-run variance at each time is ``noise``."""
    change, threshold = deviation.change, hypothesis.threshold
    width = hypothesis.width(
        noise.mean(axis=0) / deviation.unit**2 / deviation.share**2, len(noise)
    )
    excess, loadings = np.zeros(change.shape[1]), np.zeros_like(change)
    for sign in hypothesis.signs:
        time, slope = smoothed_excess(sign * change, threshold, width, deviation.start)
        excess += time
        loadings += sign * slope
    variance = (deviation.weights(loadings) ** 2 * noise).sum(axis=0)

    signs = np.array(hypothesis.signs)
    side = signs if len(signs) == 1 else np.sign(change)
    leverage = deviation.leverage(side * _bounded(threshold))
    pointwise = deviation.covariance(noise / deviation.unit**2, leverage, leverage)
    beyond = side * change - threshold
    return _evidence(excess, variance, beyond, pointwise, deviation.start, hypothesis)


def joint_evidence(
    deviation: Deviation, covariances: Callable[[int], Array], hypothesis: Hypothesis
) -> Evidence:
    """Section 6.1: one test of the length of the vector of changes.

    ``covariances(k)`` gives the long-run covariance of column k with every column.
    """
    change, unit, threshold = deviation.change, deviation.unit, hypothesis.threshold
    n_times, n_series = deviation.residuals.shape
    length = np.linalg.norm(change, axis=1, keepdims=True)
    direction = change / np.where(length > 0, length, 1)
    leverage = deviation.leverage(direction * _bounded(threshold))

    # One row of the covariance matrices at a time bounds the memory.
    along, total = np.zeros((2, n_times + 1, 1))
    noise = np.zeros(1)
    for k in range(n_series):
        row = covariances(k) / (unit * unit[k])
        errors = deviation.covariance(row, leverage[:, [k]], leverage)
        along += direction[:, [k]] * (errors * direction).sum(axis=1, keepdims=True)
        total += errors[:, [k]]
        noise += row[:, k].mean() / n_series
    excess, slope = smoothed_excess(
        length,
        threshold,
        hypothesis.width(noise / deviation.share**2, n_times),
        deviation.start,
    )
    weights = deviation.weights(slope * direction)
    variance = np.sum(
        [
            weights[:, k] @ (covariances(k) * weights).sum(axis=1)
            for k in range(n_series)
        ],
        keepdims=True,
    )
    # Errors across the direction of the change can only lengthen it.
    beyond = length - np.hypot(threshold, np.sqrt((total - along).clip(0)))
    return _evidence(excess, variance, beyond, along, deviation.start, hypothesis)


def _bounded(threshold: float) -> float:
    """A relative threshold whose square cannot overflow; no series reaches it anyway."""
    return min(threshold, 1e100)


def _evidence(
    excess: Array,
    variance: Array,
    beyond: Array,
    pointwise: Array,
    start: int,
    hypothesis: Hypothesis,
) -> Evidence:
    n_times = len(beyond) - 1
    # Next to time 0 the errors of the trend and the baseline cancel to rounding.
    floor = 1e-14 * pointwise.max(axis=0) + 1e-300
    errors = np.sqrt(np.maximum(pointwise[start + 1 :], floor))
    with np.errstate(over="ignore"):
        scores = beyond[start + 1 :] / errors
    allowed = int(np.sum(np.arange(1, n_times + 1) / n_times <= hypothesis.duration))
    return Evidence(
        excess=excess,
        standard_error=np.sqrt(variance.clip(0)),
        clearance=-np.partition(-scores, allowed, axis=0)[allowed],
        cleared=(scores > hypothesis.critical_value).sum(axis=0) / n_times,
        resolution=np.median(errors, axis=0),
    )
