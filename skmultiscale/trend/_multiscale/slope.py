"""One slope over one period, with bounds that allow for the noise's autocorrelation."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..._filters.bank import FilterBank, filter_bank
from ..._filters.windows import Windows
from ..._input.table import SeriesTable
from ..._input.times import TimeAxis
from ..._noise.base import Noise
from ..._noise.errors import window_estimates, window_values
from ..._utils.columns import chunks, gap_groups, observed_in
from ..._utils.typing import Array
from ...kernels import Kernel
from .theil_sen import PairSlopes

MIN_POINTS = 3


class _Flat(Kernel):
    """Equal weights, under which a window's slope is that of least squares."""

    def __call__(self, x: ArrayLike) -> Array:
        return np.where(np.abs(x) <= 1, 1.0, 0.0)


@dataclass(frozen=True)
class Slopes:
    """One entry for each series; NaN for those without a slope."""

    #: The rows of the first and the last value used.
    first: Array
    last: Array
    #: Estimate, lower and upper bound, for each step, as (3, series).
    sizes: Array
    pvalue: Array


def find_slopes(
    values: Array,
    columns: Array,
    noise: Noise,
    axis: TimeAxis,
    period: tuple[int, int],
    alpha: float,
    unranked: SeriesTable | None = None,
) -> Slopes:
    """The slopes of some columns between two rows, both included.

    With ``unranked``, the values are its normal scores, and the slope is Theil and Sen's.
    """
    n_times, n_series = values.shape
    times, positions = axis.in_steps, axis.positions
    first, last = (np.full(n_series, row) for row in period)
    out = Slopes(first, last, np.full((3, n_series), np.nan), np.full(n_series, np.nan))
    z = float(-ndtri(alpha / 2))
    for alike in _alike(values, columns, period, unranked is None):
        observed = ~np.isnan(values[:, alike[0]])
        rows = period[0] + np.flatnonzero(observed[period[0] : period[1] + 1])
        start, end = times[rows[[0, -1]], None]
        window = Windows(n_times, (start + end) / 2, (end - start) / 2, positions)
        bank = filter_bank(window, _Flat(), 1, observed)
        first[alike], last[alike] = rows[0], rows[-1]
        for chunk in chunks(alike, n_times):
            chunk_noise = noise.take(chunk)
            if unranked is None:
                sizes, scores = _least_squares(bank, values[:, chunk], chunk_noise, z)
            else:
                cells = np.ix_(rows, chunk)
                below = None if unranked.below is None else unranked.below[cells]
                sizes, scores = _theil_sen(
                    bank, times[rows], unranked.values[cells], below, chunk_noise, z
                )
            out.sizes[:, chunk], out.pvalue[chunk] = sizes, 2 * ndtr(-np.abs(scores))
    return out


def _alike(
    values: Array, columns: Array, period: tuple[int, int], any_gaps: bool
) -> list[Array]:
    """The columns with enough values, by their gaps; with ``any_gaps``, by their two ends."""
    observed = observed_in(values[period[0] : period[1] + 1], columns)
    enough = observed.sum(axis=0) >= MIN_POINTS
    if not any_gaps:
        return [group.columns for group in gap_groups(values, columns[enough])]
    ends = observed.argmax(axis=0) * len(observed) + observed[::-1].argmax(axis=0)
    return [
        columns[enough & (ends == end_pair)] for end_pair in np.unique(ends[enough])
    ]


def _least_squares(
    bank: FilterBank, values: Array, noise: Noise, z: float
) -> tuple[Array, Array]:
    sizes, scores = np.empty((3, values.shape[1])), np.empty(values.shape[1])
    for gappy, columns in noise.banks(bank, values, together=True):
        sums = window_values(gappy, values[:, columns])
        errors = noise.take(columns).window_errors(gappy)
        each = np.arange(len(columns))
        sizes[:, columns] = window_estimates(
            gappy, sums, errors, np.full(len(each), z), 0 * each, each
        )
        scores[columns] = errors.standardise(sums)[0]
    return sizes, scores


def _theil_sen(
    bank: FilterBank,
    times: Array,
    values: Array,
    below: Array | None,
    noise: Noise,
    z: float,
) -> tuple[Array, Array]:
    """Kendall's S is inflated by autocorrelation as a least-squares slope of scores is."""
    columns, errors = np.arange(values.shape[1]), noise.window_errors(bank)
    if below is None:
        below = np.zeros(values.shape, bool)
    else:  # The variance of S then already follows the limits over time.
        steady = noise.stationary().window_errors(bank).variance
        errors = replace(
            errors, variance=np.where(below.any(axis=0), steady, errors.variance)
        )
    white = np.sqrt(noise.autocovariance(1)[0])
    reach = errors.margins(np.full(len(columns), z), 0 * columns, columns) / white
    sizes, kendall = np.empty((3, len(columns))), np.empty(len(columns))
    for column in columns:
        pairs = PairSlopes(times, values[:, column], below[:, column])
        sizes[:, column], kendall[column] = pairs.interval(reach[column]), pairs.score
    return sizes, errors.standardise((kendall * white)[None])[0]
