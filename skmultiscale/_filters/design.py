"""Local polynomial weights of every window, from moments of the design.

A window's weights are ``K(x) * (c[0] + c[1] x + ...)`` on its observed times, with
x = (t - centre) / half-width. Only the few coefficients c are ever stored.
"""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from ..kernels import Kernel
from .convolution import Correlator
from .shape import Stencil, stencil
from .windows import Windows

#: A window with gaps is tested if it keeps this many points and this share of the
#: kernel's mass. Below that its statistic rests on a few values at one edge.
MIN_POINTS = 5
MIN_MASS = 0.1


@dataclass(frozen=True)
class Extent:
    """Per window: the 0-based times that a rejection speaks about."""

    first: Array
    last: Array
    #: Whether the statistic's sign carries over to the trend.
    signed: Array
    tested: Array


@dataclass(frozen=True)
class Design(Extent):
    """Per window: the weights' polynomial, and what the window can claim."""

    #: Scaled so that the squared weights sum to one; zero where not tested.
    coefficients: Array
    #: Root sum of squares of the weights that estimate the derivative itself.
    norm: Array
    #: Whether no time inside the kernel's reach is missing or outside the sample.
    whole: Array
    n_points: Array
    #: The sum of the kernel over the observed times.
    mass: Array


def entries(part: Array, windows: Array, columns: Array) -> Array:
    """An array of a design at some windows of some series, whether they share it or not."""
    return part[windows] if part.ndim == 1 else part[windows, columns]


def margin(kernel: Kernel, windows: Windows) -> int:
    """The most that any stencil overhangs the sample, in steps."""
    reach = kernel.support * windows.half_widths.max(initial=0)
    return int(min(reach, windows.n_times)) + 2


def local_design(
    windows: Windows,
    kernel: Kernel,
    derivative: int,
    observed: Array | None,
    precision: Array | None = None,
) -> Design:
    """Fit a local line (a parabola for curvature) to the observed times.

    A ``precision``, zero at the gaps, weights the values.
    """
    n_terms = max(derivative, 1) + 1
    n_sums = 2 * n_terms - 1
    sums = np.empty((2 * n_sums + 1, len(windows)))
    enough = np.empty(len(windows), bool)
    whole = np.empty(len(windows), bool)
    if observed is not None:
        mask = Correlator(observed[:, None].astype(float), margin(kernel, windows))
    if precision is not None:
        weighted = Correlator(precision[:, None], margin(kernel, windows))
    for row in windows.rows:
        sampled = stencil(kernel, windows, row)
        taps = sampled.taps(n_sums)
        taps = np.vstack([taps, taps * sampled.weights, sampled.weights > 0])
        complete = _sums_in_sample(taps, sampled, windows.n_times)
        moments = (
            complete if observed is None else mask.at(taps, sampled.starts)[..., 0]
        )
        sums[:, row] = moments
        if precision is not None:
            sums[:-1, row] = weighted.at(taps[:-1], sampled.starts)[..., 0]
        whole[row] = np.round(moments[-1]) == taps[-1].sum()
        enough[row] = has_enough(moments, complete, n_terms)

    return solve_design(windows, kernel, derivative, observed, sums, enough, whole)


def has_enough(sums: Array, complete: Array, n_terms: int) -> Array:
    """Whether each window keeps enough of the mass (first row) and count (last row)."""
    least = np.clip(complete[-1], n_terms, MIN_POINTS)
    return (np.round(sums[-1]) >= least) & (sums[0] >= MIN_MASS * complete[0])


def solve_design(
    windows: Windows,
    kernel: Kernel,
    derivative: int,
    observed: Array | None,
    sums: Array,
    enough: Array,
    whole: Array,
) -> Design:
    """The design from each window's sums of K x^j, then of K^2 x^j, then its count.

    If ``observed`` is (times, series), every array has a further axis for the series.
    """
    n_terms = max(derivative, 1) + 1
    n_sums = 2 * n_terms - 1
    coefficients, determinant = _cofactors(sums[:n_sums], derivative)
    squares = sum(
        coefficients[i] * coefficients[j] * sums[n_sums + i + j]
        for i in range(n_terms)
        for j in range(n_terms)
    )
    # Uneven times can lie so close together that their weights are lost in rounding.
    least = 0 if windows.is_regular else 1e-9 * sums[0] ** n_terms
    tested = enough & (squares > 0) & (determinant > least)
    length = np.sqrt(np.where(tested, squares, np.nan))
    coefficients = np.where(tested, coefficients / length, 0.0)

    observed = np.ones(windows.n_times, bool) if observed is None else observed
    by_window = (-1,) + (1,) * (observed.ndim - 1)
    first, last = (edge.reshape(by_window) for edge in windows.span(kernel.support))
    start = observed.argmax(axis=0)
    end = len(observed) - 1 - observed[::-1].argmax(axis=0)
    # Slope and curvature weights change sign once and twice, so by summation by parts
    # they weigh the trend's first or second differences with no negative weight.
    signed = tested.copy()
    if derivative == 0:
        # An end or a gap can tilt a level's weights below zero; then it has no sign.
        rows = np.arange(len(observed)).reshape(by_window)
        after = np.minimum.accumulate(np.where(observed, rows, end)[::-1])[::-1]
        before = np.maximum.accumulate(np.where(observed, rows, start))
        for nearest, edge in ((after, first), (before, last)):
            outermost = windows.times[nearest.take(edge.ravel(), axis=0, mode="clip")]
            x = outermost - windows.centers.reshape(by_window)
            x /= windows.half_widths.reshape(by_window)
            # A weight can be exactly zero, and rounding must not decide its sign.
            signed &= coefficients[0] + coefficients[1] * x >= -1e-9 * coefficients[0]
    return Design(
        coefficients=np.moveaxis(coefficients, 0, -1),
        norm=length / np.where(tested, determinant, np.nan),
        tested=tested,
        signed=signed,
        whole=whole,
        n_points=np.round(sums[-1]).astype(np.int32),
        mass=sums[0].copy(),
        first=np.maximum(first, start),
        last=np.minimum(last, end),
    )


def _sums_in_sample(taps: Array, sampled: Stencil, n_times: int) -> Array:
    """Sum each row of taps over the part of each window inside the sample."""
    running = np.zeros((len(taps), taps.shape[1] + 1))
    np.cumsum(taps, axis=1, out=running[:, 1:])
    return running.take(n_times - sampled.starts, axis=1, mode="clip") - running.take(
        -sampled.starts, axis=1, mode="clip"
    )


def _cofactors(s: Array, derivative: int) -> tuple[Array, Array]:
    """Row ``derivative`` of the adjugate of the moment matrix, and its determinant."""
    if derivative == 0:
        row = np.array([s[2], -s[1]])
    elif derivative == 1:
        row = np.array([-s[1], s[0]])
    else:
        row = np.array(
            [
                s[1] * s[3] - s[2] ** 2,
                s[1] * s[2] - s[0] * s[3],
                s[0] * s[2] - s[1] ** 2,
            ]
        )
    return row, (row * s[derivative : derivative + len(row)]).sum(axis=0)
