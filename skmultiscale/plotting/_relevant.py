"""A trend, its threshold and the periods beyond it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display

_SHADES = {
    1: ("Excess above", style.UP),
    -1: ("Excess below", style.DOWN),
    0: ("Excess", style.UNSIGNED),
}


@dataclass(eq=False, repr=False)
class RelevantChangeDisplay(Display):
    """A series, its trend, the threshold and the periods in which the trend is beyond it.

    Get one from ``RelevantChangeTest.plot`` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times,) or None
        The series; None for a joint test.
    trend : ndarray of shape (n_times,)
        The fitted trend, or the length of the vector of changes.
    baseline : float
        The level from which the change is measured.
    n_baseline : int
        The number of values that the baseline averages; 0 if it is the trend's start.
    limits : sequence of float
        The levels beyond which a change is relevant.
    periods : DataFrame
        The excess periods: 0-based ``first`` and ``last`` times, and ``sign``.
    label : str
        The name of the vertical axis.
    title : str
        The figure's title.

    Attributes
    ----------
    ax_ : Axes
        The Axes drawn on.
    figure_ : Figure
        The figure that holds it.

    Examples
    --------
    >>> from skmultiscale import RelevantChangeTest
    >>> from skmultiscale.datasets import make_locally_stationary
    >>> from skmultiscale.plotting import RelevantChangeDisplay
    >>> test = RelevantChangeTest(1.5, 0.3).fit(make_locally_stationary(random_state=0))
    >>> RelevantChangeDisplay.from_estimator(test).ax_.get_ylabel()
    'Value'
    """

    times: pd.Index
    values: Array | None
    trend: Array
    baseline: float
    n_baseline: int
    limits: Sequence[float]
    periods: pd.DataFrame
    label: str
    title: str

    def plot(self, ax: Any = None) -> "RelevantChangeDisplay":
        """Draw the curves and shade the periods.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        RelevantChangeDisplay
            This display.
        """
        self.ax_ = ax = style.single_axes(ax)
        self.figure_ = style.figure_of(ax)
        scale = style.TimeScale(self.times)
        begin, end = np.flatnonzero(~np.isnan(self.trend))[[0, -1]]
        first, split, last = scale.at(
            np.array([begin, begin + self.n_baseline, end + 1]) - 0.5
        )
        if self.values is not None:
            style.draw_series(ax, scale, self.values)
        thin = {"color": style.ink(), "linewidth": 0.9}
        keys = {
            "Trend": style.draw_series(
                ax, scale, self.trend, style.ink(), linewidth=1.8
            ),
            "Baseline": ax.hlines(self.baseline, first, last, linestyle=":", **thin),
            "Threshold": ax.hlines(self.limits, split, last, linestyle="--", **thin),
        }
        if self.n_baseline:
            keys["Baseline"] = ax.hlines(
                self.baseline, first, split, style.CYCLE[2], linewidth=2.5
            )
        for begin, end, sign in self.periods[["first", "last", "sign"]].to_numpy():
            name, colour = _SHADES[sign]
            edges = scale.at(np.array([begin - 0.5, end + 0.5]))
            keys[name] = ax.axvspan(*edges, color=colour, alpha=0.18, linewidth=0)
        style.legend(ax, list(keys.values()), list(keys))
        style.title(ax, self.title)
        style.value_label(ax, self.label)
        scale.format(ax)
        return self
