"""Find values on a circle, such as angles, that pass from its end to its start."""

from dataclasses import dataclass

import numpy as np

from .. import _constants as constants
from .._utils.columns import chunks
from .._utils.typing import Array

#: The least value and the length of the usual circles: days of the year, degrees, hours
#: of the day and radians.
_CIRCLES = (
    (1.0, 365.0),
    (0.0, 360.0),
    (-180.0, 360.0),
    (0.0, 24.0),
    (0.0, 2 * np.pi),
    (-np.pi, 2 * np.pi),
)
_MIN_VALUES = 15


@dataclass(frozen=True)
class Wrap:
    """How a series wraps around."""

    period: float
    #: Whether it travels round the circle, rather than keeping to one side of it.
    travels: bool


def find_wraps(values: Array, low: Array, high: Array) -> dict[int, Wrap]:
    """The columns that wrap around, given the least and the largest value of each."""
    found: dict[int, Wrap] = {}
    for start, period in _CIRCLES:
        inside = (low >= start - 1e-6) & (high <= start + period + 1e-6)
        if period == 365:  # Otherwise degrees fit as well, and are tried next.
            inside &= high > 360
        spanning = np.flatnonzero(inside & (high - low >= constants.WRAP_SPAN * period))
        for columns in chunks(spanning, len(values)):
            # The ratio rules out most columns at once. It is NaN for those with gaps.
            ratios = _step_ratios(values.take(columns, axis=1), period)
            for k in columns[~(ratios > constants.WRAP_STEP_RATIO)].tolist():
                observed = values[~np.isnan(values[:, k]), k]
                if k not in found and (wrap := _wrap(observed - start, period)):
                    found[k] = wrap
    return found


def _step_ratios(values: Array, period: float) -> Array:
    """The squared steps along the first axis the short way round, over those as they are."""
    steps = np.abs(np.diff(values, axis=0))
    short = np.minimum(steps, period - steps)
    return np.einsum("t...,t...", short, short) / np.einsum("t...,t...", steps, steps)


def _wrap(values: Array, period: float) -> Wrap | None:
    n, ratio = len(values), _step_ratios(values, period)
    if n < _MIN_VALUES or ratio > constants.WRAP_STEP_RATIO:
        return None
    short = (np.diff(values) + period / 2) % period - period / 2
    # One spike, or a floor with a ceiling, has long steps too. On a circle the two
    # sides meet: the gap between them is no wider than the steps elsewhere.
    upper = np.count_nonzero(values > period / 2)
    tied = max(np.mean(values == end) for end in (values.min(), values.max()))
    gap = period - np.ptp(values)
    if min(upper, n - upper) < 2 or tied > 0.3 or gap > np.sqrt(np.mean(short**2)):
        return None
    # A skewed series thins out towards the top, where values on a circle gather again.
    angles = 2 * np.pi * values / period
    mean = np.exp(1j * angles).mean()
    centred = np.angle(np.exp(1j * angles) / mean) * period / (2 * np.pi)
    top = np.count_nonzero(values > 0.75 * period)
    opposite = np.count_nonzero(np.abs(centred) > 0.375 * period)
    gathered = mean.real * np.sqrt(2 * n) > 4 and top - opposite > 3 * np.sqrt(
        top + opposite
    )
    smooth = np.abs(short).max() < period / 5
    if gathered or smooth or ratio < constants.WRAP_SURE_RATIO:
        return Wrap(period, smooth and np.abs(np.diff(centred)).max() > period / 2)
    return None
