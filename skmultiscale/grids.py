"""Grids: the windows that a multiscale test looks at.

Time is rescaled: observation t = 1, ..., T lies at t/T. A window with location u
and bandwidth h covers [u - h, u + h].
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._utils.limits import check_n_windows
from ._utils.rules import NONE, check_attributes, integer, number
from ._utils.typing import Array

__all__ = ["CustomGrid", "GeometricGrid", "Grid", "RegularGrid", "WeeklyGrid"]

_BANDWIDTH = number(0, 0.5, closed=True)
_LATTICE_RULES = {
    "step": integer(1),
    "min_bandwidth": NONE | _BANDWIDTH,
    "max_bandwidth": _BANDWIDTH,
}


class Grid(BaseEstimator, ABC):
    """Base class of grids. A subclass defines :meth:`windows`.

    Examples
    --------
    >>> import numpy as np
    >>> from skmultiscale.grids import Grid
    >>> class Decades(Grid):
    ...     def windows(self, n_times):
    ...         centres = np.arange(5, n_times - 4, 10)
    ...         return centres / n_times, np.full(len(centres), 5 / n_times)
    >>> Decades().windows(20)
    (array([0.25, 0.75]), array([0.25, 0.25]))
    """

    @abstractmethod
    def windows(self, n_times: int) -> tuple[Array, Array]:
        """List the windows for a series of the given length.

        Parameters
        ----------
        n_times : int
            The length T of the series, gaps included.

        Returns
        -------
        locations : ndarray of shape (n_windows,)
            The centres u, in [0, 1].
        bandwidths : ndarray of shape (n_windows,)
            The bandwidths h, in (0, 0.5].
        """


class RegularGrid(Grid):
    """Every ``step``-th location with every ``step``-th bandwidth.

    The defaults give the grid of Khismatullina and Vogt (2020), which has about
    T²/100 windows.

    Parameters
    ----------
    step : int, default=5
        Spacing of locations and of bandwidths, in time steps.
    min_bandwidth : float, default=None
        Smallest bandwidth, as a fraction of the sample. None means log(T)/T.
    max_bandwidth : float, default=0.25
        Largest bandwidth, at most 0.5.

    Examples
    --------
    >>> from skmultiscale.grids import RegularGrid
    >>> locations, bandwidths = RegularGrid().windows(359)
    >>> len(locations)
    1136
    """

    def __init__(
        self,
        step: int = 5,
        min_bandwidth: float | None = None,
        max_bandwidth: float = 0.25,
    ) -> None:
        self.step = step
        self.min_bandwidth = min_bandwidth
        self.max_bandwidth = max_bandwidth

    def windows(self, n_times: int) -> tuple[Array, Array]:
        low, high = _half_width_range(self, n_times)
        widths = range(-(-low // self.step) * self.step, high + 1, self.step)
        check_n_windows(len(widths) * (n_times // self.step))
        return _lattice(n_times, widths, [self.step] * len(widths))


class GeometricGrid(Grid):
    """A grid whose spacing doubles with the bandwidth: O(T) windows.

    It is a subset of the :class:`RegularGrid` with the same ``step``.

    Parameters
    ----------
    step : int, default=5
        Spacing of the narrowest windows, in time steps.
    min_bandwidth : float, default=None
        Smallest bandwidth, as a fraction of the sample. None means log(T)/T.
    max_bandwidth : float, default=0.25
        Largest bandwidth, at most 0.5.
    scales_per_octave : int, default=4
        Bandwidths between h and 2h. Neighbouring windows lie at most
        ``h / scales_per_octave`` apart, or ``step`` if that is more.

    Examples
    --------
    >>> from skmultiscale.grids import GeometricGrid
    >>> len(GeometricGrid().windows(10_000)[0])
    19872
    """

    def __init__(
        self,
        step: int = 5,
        min_bandwidth: float | None = None,
        max_bandwidth: float = 0.25,
        scales_per_octave: int = 4,
    ) -> None:
        self.step = step
        self.min_bandwidth = min_bandwidth
        self.max_bandwidth = max_bandwidth
        self.scales_per_octave = scales_per_octave

    def windows(self, n_times: int) -> tuple[Array, Array]:
        check_attributes(self, {"scales_per_octave": integer(1)})
        low, high = _half_width_range(self, n_times)
        widths, spacings = [], []
        width = spacing = int(self.step)
        while width <= high:
            if width >= 2 * self.scales_per_octave * spacing:
                spacing *= 2
            if width >= low:
                widths.append(width)
                spacings.append(spacing)
            width += spacing
        check_n_windows(sum(n_times // spacing for spacing in spacings))
        return _lattice(n_times, widths, spacings)


class CustomGrid(Grid):
    """Windows given one by one.

    Parameters
    ----------
    locations : array-like of shape (n_windows,)
        The centres, in [0, 1].
    bandwidths : array-like of shape (n_windows,)
        The bandwidth that goes with each centre, in (0, 0.5].

    Examples
    --------
    >>> from skmultiscale.grids import CustomGrid
    >>> CustomGrid([0.25, 0.75], [0.25, 0.25]).windows(100)
    (array([0.25, 0.75]), array([0.25, 0.25]))
    """

    def __init__(self, locations: ArrayLike, bandwidths: ArrayLike) -> None:
        self.locations = locations
        self.bandwidths = bandwidths

    def windows(self, n_times: int) -> tuple[Array, Array]:
        return np.array(self.locations, float), np.array(self.bandwidths, float)


class WeeklyGrid(Grid):
    """Whole weeks of daily data, so that a weekday pattern cancels.

    The intervals start on days 1, 8, 15, ... and 4, 11, 18, ... and lie inside
    the sample, as in Khismatullina and Vogt (2023). Up to three last days may
    therefore lie in none of them.

    Parameters
    ----------
    max_weeks : int, default=4
        The intervals last 1, 2, ..., ``max_weeks`` weeks.

    Examples
    --------
    >>> from skmultiscale.grids import WeeklyGrid
    >>> len(WeeklyGrid().windows(137)[0])
    140
    """

    def __init__(self, max_weeks: int = 4) -> None:
        self.max_weeks = max_weeks

    def windows(self, n_times: int) -> tuple[Array, Array]:
        check_attributes(self, {"max_weeks": integer(1)})
        weeks = min(self.max_weeks, n_times // 7)
        check_n_windows(weeks * 2 * n_times // 7)
        days = np.arange(1, n_times + 1)
        first, length = np.meshgrid(
            days[np.isin(days % 7, (1, 4))], 7 * np.arange(1, weeks + 1)
        )
        fits = first + length - 1 <= n_times
        return (first + (length - 1) / 2)[fits] / n_times, length[fits] / (2 * n_times)


class _AutoGrid(Grid):
    """What ``grid="auto"`` means, for a kernel that reaches ``support`` bandwidths.

    With the paper's h <= 1/4 no window sees more than half the sample and a plain
    linear trend is mostly missed, so the wider windows that fit are added. If
    ``straight``, the widest reaches twice as far as the sample: its weights are then
    nearly those of a least-squares line. Windows on ``uneven`` times cost more each.
    """

    def __init__(
        self, support: float = 1.0, straight: bool = False, uneven: bool = False
    ) -> None:
        self.support = support
        self.straight = straight
        self.uneven = uneven

    def windows(self, n_times: int) -> tuple[Array, Array]:
        kind = (
            RegularGrid if n_times <= (1000 if self.uneven else 2000) else GeometricGrid
        )
        step = min(max(n_times // 40, 1), 5)
        u, h = kind(step, max_bandwidth=0.5).windows(n_times)
        slack = 0.25 / n_times
        keep = (h <= 0.25) | ((u - h > -slack) & (u + h < 1 + slack) & (h < 0.5))
        # A kernel with a narrow support must not push the bandwidth past 1/2.
        bandwidths = np.append(h[keep], 1.0 if self.straight else 0.5)
        return np.append(u[keep], 0.5), bandwidths / max(self.support, 1)


def _half_width_range(
    grid: RegularGrid | GeometricGrid, n_times: int
) -> tuple[int, int]:
    """The grid's bandwidth limits in whole time steps."""
    check_attributes(grid, _LATTICE_RULES)
    if grid.min_bandwidth is None:
        low = math.log(n_times)
    elif grid.min_bandwidth > grid.max_bandwidth:
        raise ValueError(
            f"min_bandwidth={grid.min_bandwidth} exceeds "
            f"max_bandwidth={grid.max_bandwidth}; lower it."
        )
    else:
        low = grid.min_bandwidth * n_times
    high = grid.max_bandwidth * n_times
    return max(math.ceil(low - 1e-7), 1), math.floor(high + 1e-7)


def _lattice(
    n_times: int, half_widths: Sequence[int], spacings: Sequence[int]
) -> tuple[Array, Array]:
    centers = [np.arange(spacing, n_times + 1, spacing) for spacing in spacings]
    widths = np.repeat(np.array(half_widths, float), [len(row) for row in centers])
    return np.concatenate([np.empty(0), *centers]) / n_times, widths / n_times
