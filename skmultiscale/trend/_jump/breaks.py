"""From significant block differences to the place and size of each break.

A break of order 0 is a step and one of order 1 is a kink. Its ``time`` is the 0-based
position of the first value that the old level or line no longer describes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2, norm

from ..._filters.blocks import BlockContrast
from ..._regression.least_squares import remove_polynomial
from ..._utils.codec import stored
from ..._utils.typing import Array

#: Polynomial terms, beyond those that the test ignores, that model a smooth trend.
_DRIFT_TERMS = 4


@stored("break")
@dataclass(frozen=True)
class Break:
    """One break of one series."""

    time: int
    #: The change of level, or of slope per step.
    size: float
    #: The test's statistic for it.
    statistic: float
    #: Whether smooth change around it fits better, or accounts for its significance.
    gradual: bool
    #: The interval of ``time``, and the half-width of that of ``size``.
    earliest: int | None = None
    latest: int | None = None
    margin: float = np.nan
    #: None if it is read from simulated draws.
    pvalue: float | None = None

    @property
    def interval(self) -> tuple[int, int]:
        """The earliest and the latest time; the time itself in an old pickle."""
        if self.earliest is None or self.latest is None:
            return self.time, self.time
        return self.earliest, self.latest


def time_drop(alpha: float) -> float:
    """How far the deviance may fall from its peak within the interval of a time.

    To each side of the true time it is a random walk whose maximum is exponential.
    """
    return float(-2 * np.log(-np.expm1(np.log1p(-alpha) / 2)))


def find_breaks(
    values: Array,
    sd: float,
    scores: Array,
    contrast: BlockContrast,
    critical_value: float,
    alpha: float,
) -> list[Break]:
    """The breaks of one series in time order, from its differences over ``sd``.

    The largest difference goes first. Every difference that spans the break found in
    it is then set aside, so what stays significant is evidence of another break.
    """
    order, span = contrast.order, contrast.span
    starts = np.arange(len(scores)) * contrast.stride
    sizes = np.abs(scores)
    significant = np.flatnonzero(sizes > critical_value)
    explained = np.zeros(len(scores), bool)
    found, plausible = {}, {}
    for i in significant[np.argsort(-sizes[significant], kind="stable")]:
        if not explained[i]:
            stretch = values[starts[i] : starts[i] + span]
            profile = np.sign(scores[i]) * _profile(stretch, order) / sd
            first = int(starts[i]) + order + 1
            time, deviance = first + int(profile.argmax()), profile * np.abs(profile)
            near_best = deviance >= deviance.max() - time_drop(alpha)
            plausible[time] = (first + np.flatnonzero(near_best)[[0, -1]]).tolist()
            found[time] = float(sizes[i])
            first, last = np.searchsorted(starts, [time - span + 1, time - order])
            explained[first:last] = True

    times, reach = sorted(found), (span + 1) // 2
    edges = [order, *times, len(values)]
    breaks = []
    for before, time, after in zip(edges, times, edges[2:], strict=False):
        # Stopping at the neighbouring breaks keeps their sizes out of this one's.
        start = max(time - reach, before - order)
        stretch = values[start : min(time + reach, after)]
        size, error, gradual = _measure(stretch, time - start, order)
        start = max(time - 4 * span, 0)
        around = values[start : time + 4 * span] / sd
        near = [t - start for t in times if order < t - start < len(around)]
        gradual |= found[time] - _drift(around, near, contrast) <= critical_value
        margin = float(norm.isf(alpha / 2) * sd * error)
        early, late = plausible[time]
        breaks.append(Break(time, size, found[time], gradual, early, late, margin))
    return breaks


def break_shape(n_times: int, time: int, order: int) -> Array:
    """A break of size one: zero before ``time``, then a level or a ramp."""
    steps = np.arange(1.0 - time, n_times + 1 - time)
    return np.where(steps > 0, steps**order, 0)


def _residuals(values: Array, degree: int) -> Array:
    return remove_polynomial(values[:, None], np.ones(len(values), bool), degree)[:, 0]


def _profile(stretch: Array, order: int) -> Array:
    """The least-squares score of one break at each time from ``order + 1`` on."""
    n = len(stretch)
    # Each pass of sums from the right gives the products with the next break shape.
    products = _residuals(stretch, order)
    for _ in range(order + 1):
        products = np.cumsum(products[::-1])[::-1]
    left = np.arange(order + 1.0, n)
    right = n - left
    # The squared length of each shape once the polynomial is removed.
    squares = left * right / n
    if order:
        squares *= (left - 1) * (right + 1) * (2 * (left - 1) * right + n + 1)
        squares /= 6 * (n**2 - 1.0)
    return products[order + 1 :] / np.sqrt(squares)


def _measure(stretch: Array, time: int, order: int) -> tuple[float, float, bool]:
    """A break's size, its error in unit noise, and whether a smooth curve fits better."""
    residuals = _residuals(stretch, order)
    shape = _residuals(break_shape(len(stretch), time, order), order)
    size = residuals @ shape / (shape @ shape)
    broken, smooth = residuals - size * shape, _residuals(stretch, order + 1)
    enough = len(stretch) > order + 2
    gradual = bool(enough and smooth @ smooth < broken @ broken)
    return float(size), float(shape @ shape) ** -0.5, gradual


def _drift(stretch: Array, times: list[int], contrast: BlockContrast) -> float:
    """The largest block difference of the smooth trend that is left beside the breaks.

    ``stretch`` has noise of long-run variance one. A trend that is not significant at
    10% counts as none, so a break in flat surroundings is seldom doubted.
    """
    order, n = contrast.order, len(stretch)
    if n <= order + len(times) + _DRIFT_TERMS:
        return 0.0
    polynomials = np.polynomial.legendre.legvander(
        np.linspace(-1, 1, n), order + _DRIFT_TERMS
    )
    allowed = [polynomials[:, : order + 1], *(break_shape(n, t, order) for t in times)]
    curves = polynomials[:, order + 1 :]
    basis, triangle = np.linalg.qr(np.column_stack([*allowed, curves]))
    z = basis[:, -_DRIFT_TERMS:].T @ (stretch - stretch[0])
    if z @ z < chi2.isf(0.1, _DRIFT_TERMS):
        return 0.0
    trend = (
        curves
        @ np.linalg.lstsq(triangle[-_DRIFT_TERMS:, -_DRIFT_TERMS:], z, rcond=None)[0]
    )
    return float(contrast.peaks(trend[:, None])[0])
