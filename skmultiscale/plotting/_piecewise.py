"""A series with its straight segments and the dates of its breaks."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display


@dataclass(eq=False, repr=False)
class PiecewiseDisplay(Display):
    """A series with its segments, their rates, and the interval of each break's date.

    Get one from :meth:`skmultiscale.PiecewiseTrend.plot` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times,)
        The series.
    fitted : ndarray of shape (n_times,)
        The trend.
    segments : DataFrame
        Each segment: its 0-based ``start`` and ``end``, and its rate as a ``label``.
    breaks : DataFrame
        Each break: its 0-based ``position``, ``earliest`` and ``latest``.
    label : str or None
        The name of the series.
    title : str
        The figure's title.
    log : bool, default=False
        Whether the vertical axis is logarithmic.

    Attributes
    ----------
    ax_ : Axes
        What was drawn on.
    figure_ : Figure
        The figure that holds it.

    Examples
    --------
    >>> from skmultiscale import PiecewiseTrend
    >>> from skmultiscale.datasets import load_global_temperature
    >>> from skmultiscale.plotting import PiecewiseDisplay
    >>> trend = PiecewiseTrend(1).fit(load_global_temperature())
    >>> len(PiecewiseDisplay.from_estimator(trend).segments)
    2
    """

    times: pd.Index
    values: Array
    fitted: Array
    segments: pd.DataFrame
    breaks: pd.DataFrame
    label: str | None
    title: str
    log: bool = False

    def plot(self, ax: Any = None) -> "PiecewiseDisplay":
        """Draw the series and its trend.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PiecewiseDisplay
            This display.
        """
        self.ax_ = ax = style.single_axes(ax)
        self.figure_ = style.figure_of(ax)
        scale = style.TimeScale(self.times)
        keys = self._draw_values(ax, scale, self.values)
        handles, labels = list(keys.values()), [*keys, *self.segments["label"]]
        ends = self.segments[["start", "end"]].to_numpy()
        for (start, end), colour in zip(ends, cycle(style.CYCLE)):
            rows = slice(start, end + 1)
            handles += ax.plot(
                scale.x[rows], self.fitted[rows], color=colour, lw=2.2, zorder=3
            )
        for row, *interval in self.breaks[
            ["position", "earliest", "latest"]
        ].to_numpy():
            ax.axvline(scale.x[row], color=style.UNSIGNED, lw=0.8, ls=":")
            edges = scale.at(np.add(interval, [-0.5, 0.5]))
            span = ax.axvspan(*edges, color=style.UNSIGNED, alpha=0.15, lw=0)
        if (self.breaks["earliest"] < self.breaks["latest"]).any():
            handles, labels = [*handles, span], [*labels, "interval of the date"]
        if self.log:
            _logarithmic(ax)
        style.legend(ax, handles, labels)
        style.value_label(ax, self.label)
        style.title(ax, self.title)
        scale.format(ax)
        return self


def _logarithmic(ax: Any) -> None:
    """A logarithmic axis, with plain numbers if it spans less than a factor of ten."""
    from matplotlib import ticker

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    if high < 10 * low:
        ax.yaxis.set_major_locator(ticker.AutoLocator())
        ax.yaxis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
        ax.yaxis.set_minor_locator(ticker.NullLocator())
