"""The size of the noise in each part of a cycle."""

import numpy as np
from scipy.ndimage import convolve1d

from .._regression.bases import indicators
from .._utils.typing import Array
from ._cycles import Cycle, bins

#: Seasons whose noise differs by more than this factor distort a test.
UNEVEN = 4.0
_MAX_BINS = 52
#: A size that is not chosen by likelihood rests on about this many values.
_POOLED = 24


def n_bins(cycle: Cycle, regular: bool) -> int:
    """The number of parts of a cycle that each get a size of their own."""
    if cycle.unit in ("month", "weekday") or (
        not cycle.is_smooth and cycle.period <= 60
    ):
        return {"month": 12, "weekday": 7}.get(str(cycle.unit), round(cycle.period))
    return min(max(int(cycle.period), 2), _MAX_BINS) if regular else 24


def silent_bins(values: Array, which: Array, count: int) -> Array:
    """Where a series hardly ever leaves its least value, though it varies elsewhere."""
    member = indicators(which, count).T
    size = member.sum(axis=1)[:, None]
    share = member @ (values == values.min(axis=0)).astype(float) / size.clip(1)
    variance = member @ values**2 / size.clip(1) - (member @ values / size.clip(1)) ** 2
    usual = (size * variance).sum(axis=0) / size.sum()
    quiet = (share > 0.5) & (variance <= 0.25 * usual) & (size >= 2)
    # A few values can be tied by chance, but hardly in three bins running.
    run = quiet & np.roll(quiet, 1, axis=0) & np.roll(quiet, -1, axis=0)
    silent = (quiet & (size >= 6)) | _beside(run)
    # The season starts and ends within a bin, which is silent in some years.
    return silent | (_beside(silent) & (share > 0.15))


def _beside(marked: Array) -> Array:
    return marked | np.roll(marked, 1, axis=0) | np.roll(marked, -1, axis=0)


def relative_sizes(
    values: Array,
    residuals: Array,
    phase: Array,
    count: int,
    choose: bool,
    silence: bool = True,
) -> Array:
    """The noise's standard deviation over its root mean square, as (bins, series).

    With ``silence`` it is NaN in silent bins. Neighbours are pooled, as widely as leave-one-out
    likelihood prefers if ``choose``.
    """
    which = bins(phase, count)
    member = indicators(which, count).T
    live = ~(silence & silent_bins(values, which, count))
    live |= ~live[which].any(axis=0)
    squares = residuals**2
    floor = 1e-6 * squares.mean(axis=0) + 1e-20 * values.var(axis=0) + 1e-300
    sums, sizes = live * (member @ squares), live * member.sum(axis=1)[:, None]
    widths = [0, 1, 2, 4, 8, 16, 1000] if choose else [_POOLED * count // len(which)]
    best, variance = np.full(len(floor), np.inf), np.ones(sums.shape)
    for width in widths:
        taps = 1 - np.abs(np.arange(-width, width + 1)) / (width + 1)
        total, size = (convolve1d(a, taps, axis=0, mode="wrap") for a in (sums, sizes))
        loss = np.zeros(len(floor))
        if choose:
            others = (total[which] - squares) / (size[which] - 1).clip(1e-9)
            others = np.where(size[which] > 1, np.maximum(others, floor), floor)
            loss = (live[which] * (np.log(others) + squares / others)).sum(axis=0)
        better = loss < best
        pooled = np.where(size > 0, total / size.clip(1e-9), np.nan)
        variance[:, better] = np.maximum(pooled, floor)[:, better]
        best[better] = loss[better]
    usual = np.nansum(sizes * variance, axis=0) / sizes.sum(axis=0)
    return np.where(live, np.sqrt(np.nan_to_num(variance / usual, nan=1.0)), np.nan)
