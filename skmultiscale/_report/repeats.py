"""Find values that are no new measurements: held, interpolated or coarsely rounded.

Each makes the noise far smoother in some stretches than in others, which no stationary
model describes, so a test takes those stretches for rises and falls.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from .. import _constants as constants
from .._regression.bases import polynomials
from .._utils.typing import Array

_FAR_LAGS = range(6, 14)
_MIN_BLOCKS = 12
#: The orders of the differences that vanish for a constant, a line and a cubic spline.
ORDERS = (1, 2, 4)
#: Only so many of a series' longest runs are examined.
_RUNS_TRIED = 3
#: The screen takes a difference under this share of the mean one as possibly vanishing.
_SMOOTH = 0.1


@dataclass(frozen=True)
class Run:
    """A stretch of one series on which the differences of some order vanish."""

    order: int
    #: Its first and last row, and its number of values.
    first: int
    last: int
    length: int
    #: What counts as vanishing, in standard deviations of the series.
    tolerance: float
    #: The share of such differences that vanish outside long runs.
    usual: float


def find_repeats(
    values: Array, epsilon: float, false_alarm: float
) -> tuple[Array, dict[int, Run]]:
    """The signs of repetition in (times, series) values, whose gaps are skipped.

    Gives for each coarsely rounded series a length of blocks that corrects it, else 0; and
    for other series, by column, a run that chance does not explain.
    """
    blocks, runs = np.zeros(values.shape[1], int), dict[int, Run]()
    if len(columns := _suspects(values)):
        blocks[columns], runs = _examine(values.T[columns], epsilon, false_alarm)
    return blocks, {int(columns[k]): run for k, run in runs.items()}


def _suspects(values: Array) -> Array:
    """A quick screen: the columns with gaps, or with a stretch far smoother than usual."""
    if len(values) <= constants.REPEAT_MIN_RUN:
        return np.empty(0, np.intp)
    size = np.abs(np.diff(values, ORDERS[-1], axis=0))
    smooth = ~(size > _SMOOTH * size.mean(axis=0))
    for _ in range(constants.REPEAT_MIN_RUN - ORDERS[-1] - 1):
        smooth = smooth[1:] & smooth[:-1]
    columns = np.flatnonzero(smooth.any(axis=0))
    return columns[
        (~np.isnan(values[:, columns])).sum(axis=0) > constants.REPEAT_MIN_RUN
    ]


def _examine(
    values: Array, epsilon: float, false_alarm: float
) -> tuple[Array, dict[int, Run]]:
    """As :func:`find_repeats`, for (series, times) values."""
    observed = ~np.isnan(values)
    counts = observed.sum(axis=1)
    # All series end to end, so that one pass serves them whatever their gaps.
    flat = values[observed]
    starts = np.cumsum(counts) - counts
    blocks, runs = np.zeros(len(counts), int), dict[int, Run]()
    low, high = (end.reduceat(flat, starts) for end in (np.minimum, np.maximum))
    # Zero as the least value is a dry spell or an empty count, and is a measurement.
    live = (flat != 0) | np.repeat(low < 0, counts)
    # Entry i of a difference ends at value i; NaN where it would span two series.
    difference = flat
    for order in range(1, ORDERS[-1] + 1):
        difference = np.diff(difference, prepend=np.nan)
        difference[starts] = np.nan
        if order not in ORDERS:
            continue
        size = np.abs(difference)
        if order == 1:
            vanishes, tolerance = size == 0, np.zeros(len(counts))
            # Each value may be off by half the least step, if that is its last digit.
            size[vanishes] = np.nan
            noise = 4 * epsilon * np.maximum(-low, high)
            error = 0.501 * np.fmin.reduceat(size, starts) + noise
            repeats = np.add.reduceat(vanishes & live, starts, dtype=np.intp)
            for k in np.flatnonzero(
                repeats >= constants.REPEAT_SHARE * (counts - 1)
            ).tolist():
                run = flat[starts[k] : starts[k] + counts[k]]
                blocks[k] = _block_length(run, false_alarm)
        else:
            tolerance = order**2 / 2 * error
            vanishes = size <= np.repeat(tolerance, counts)
        for k, first, last, usual in _long_runs(
            vanishes & live, starts, counts, order, false_alarm
        ):
            part = slice(starts[k], starts[k] + counts[k])
            if blocks[k] or k in runs:
                continue
            if (
                _is_held(flat[part], vanishes[part], first, last, false_alarm)
                if order == 1
                else _is_filled(flat[part], first, last, order, error[k])
            ):
                rows = np.flatnonzero(observed[k])[[first, last]].tolist()
                relative = tolerance[k] / flat[part].std()
                runs[k] = Run(
                    order, rows[0], rows[1], last - first + 1, relative, usual
                )
    return blocks, runs


def _long_runs(
    vanishes: Array, starts: Array, counts: Array, order: int, false_alarm: float
) -> list[tuple[int, int, int, float]]:
    """The runs that are too long for their series' share of vanishing differences.

    Each is its series, its first and last value in it, and that share.
    """
    if np.count_nonzero(vanishes) < constants.REPEAT_MIN_RUN - order:
        return []
    edges = np.flatnonzero(np.diff(vanishes, prepend=False, append=False))
    begin, length = edges[::2], edges[1::2] - edges[::2]
    series = np.searchsorted(starts, begin, "right") - 1
    long = length + order >= constants.REPEAT_MIN_RUN
    inside, outside = (
        np.bincount(series[which], length[which], len(counts))
        for which in (long, ~long)
    )
    usual = (outside + 1) / (counts - order - inside + 2)
    long &= counts[series] * usual[series] ** length < false_alarm
    chosen = np.flatnonzero(long)
    chosen = chosen[np.lexsort((-length[chosen], series[chosen]))]
    rank = np.arange(len(chosen)) - np.searchsorted(series[chosen], series[chosen])
    return [
        (int(k), int(at - order), int(at + length[i] - 1), float(usual[k]))
        for i in chosen[rank < _RUNS_TRIED]
        for k, at in [(series[i], begin[i] - starts[series[i]])]
    ]


def _is_filled(values: Array, first: int, last: int, order: int, error: float) -> bool:
    """Whether a run is one polynomial to its last digit, between rough values.

    A smooth trend with little noise has small differences too, but no such stretch.
    """
    inner = values[first + 1 : last]  # An end may have joined the run by chance.
    is_constant = np.mean(inner == np.median(inner)) > 0.6
    if first == 0 or last == len(values) - 1 or is_constant:
        return False
    basis = polynomials(np.arange(len(inner)), order - 1)
    misfit = inner - basis @ np.linalg.lstsq(basis, inner, rcond=None)[0]
    reach = 2 * constants.REPEAT_MIN_RUN
    sides = (
        values[max(first - reach, 0) : first + order],
        values[last - order + 1 :][:reach],
    )
    bends = [np.abs(np.diff(side, order)) for side in sides]
    exact = np.abs(misfit).max()
    # Coarse values fall on a line by chance, so the last digit must be small too.
    least = constants.REPEAT_CONTRAST * order**2 / 4 * max(exact, error)
    if order == 2:
        # The neighbours may be filled as well, which only unrounded values can show.
        both = np.concatenate(bends)
        rough = np.median(both) > least or both.max() > max(1e6 * exact, 5 * least)
    else:  # A cubic also fits a smooth trend between two shocks.
        rough = min(map(np.median, bends)) > least
    return bool(exact <= 2 * error and rough)


def _is_held(
    values: Array, repeats: Array, first: int, last: int, false_alarm: float
) -> bool:
    """Whether a constant run is too long also for its neighbourhood, and for its own level.

    A river at low flow repeats itself on both sides of such a run, and a saturated sensor
    stays at its limit at other times too.
    """
    length = last - first + 1
    before = repeats[max(first - length, 1) : first + 1]
    around = np.append(before, repeats[last + 1 : last + 1 + length])
    level = values[:-1] == values[first]
    level[first : last + 1] = False
    if level.sum() > 1 and values[first] in (values.min(), values.max()):
        return False
    stays = repeats[1:][level].sum()
    elsewhere = (repeats.sum() - length) / (len(values) - length + 1)
    # Where most values repeat, leaving out the longest run would understate how many.
    usual = 2 * stays > level.sum() > constants.REPEAT_MIN_RUN
    chance = max(
        (level.sum() + length) / len(values),
        repeats.mean() if elsewhere > constants.REPEAT_SHARE else elsewhere,
        (around.sum() + 1) / (len(around) + 2),
        (stays + usual * (length - 1)) / (level.sum() + 1 + usual * length),
    )
    return bool(len(values) * chance ** (length - 1) < false_alarm)


def _block_length(values: Array, false_alarm: float) -> int:
    """The values in a block whose means no longer persist; 0 if the values do not.

    Rounded white noise repeats too, and is harmless. It stays away from its usual
    level for one step as often as it is back at the same value some steps later.
    """
    steps = np.diff(values)
    if len(values) < 2 * _MIN_BLOCKS or not steps.min() < 0 < steps.max():
        return 0
    levels, sizes = np.unique(values, return_counts=True)
    shares, unusual = sizes / len(values), values != levels[sizes.argmax()]
    far = np.concatenate([values[lag:] - values[:-lag] for lag in _FAR_LAGS])
    starts = np.concatenate([unusual[:-lag] for lag in _FAR_LAGS])
    # A jump parts distant values more often than neighbours, but is no persistence.
    near = np.abs(far) < 1.5 * np.median(np.abs(steps[steps != 0]))
    change = np.mean(steps != 0)
    far_change = (far[near] != 0).sum() / max(near.sum(), 1)
    returns = far[near & starts] == 0
    others = np.delete(shares, sizes.argmax())
    chance = max(returns.sum() / (len(returns) + 1), others @ others / others.sum())
    stays = steps[unusual[:-1]] == 0
    if (
        change > constants.REPEAT_CHANGE_RATIO * far_change
        or not bdtrc(stays.sum() - 1, len(stays), chance) < false_alarm
    ):
        return 0
    persistence = (1 - shares @ shares) / change
    return int(
        min(
            np.ceil(constants.REPEAT_BLOCK_FACTOR * persistence),
            len(values) // _MIN_BLOCKS,
        )
    )
