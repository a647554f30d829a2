"""A series, its trend and the simultaneous band."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display


@dataclass(eq=False, repr=False)
class BandDisplay(Display):
    """A series with its estimated trend and the simultaneous band around that.

    Get one from :meth:`skmultiscale.TrendBand.plot` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times,)
        The series.
    trend : ndarray of shape (n_times,)
        The estimated trend; NaN where there is none.
    lower : ndarray of shape (n_times,)
        The lower edge of the band.
    upper : ndarray of shape (n_times,)
        The upper edge of the band.
    label : str or None
        The name of the series.
    title : str
        The figure's title.
    rate_unit : str, default=None
        If given, the curves are a rate for each such unit of time, and are drawn
        without the series.

    Attributes
    ----------
    ax_ : Axes
        Where it was drawn.
    figure_ : Figure
        The figure that holds it.

    Examples
    --------
    >>> from skmultiscale import TrendBand
    >>> from skmultiscale.datasets import load_global_temperature
    >>> from skmultiscale.plotting import BandDisplay
    >>> band = TrendBand().fit(load_global_temperature())
    >>> BandDisplay.from_estimator(band).ax_.get_ylabel()
    'anomaly (°C)'
    """

    times: pd.Index
    values: Array
    trend: Array
    lower: Array
    upper: Array
    label: str | None
    title: str
    rate_unit: str | None = None

    def plot(self, ax: Any = None) -> "BandDisplay":
        """Draw the series, the trend and the band.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        BandDisplay
            This display.
        """
        self.ax_ = ax = style.single_axes(ax)
        self.figure_ = style.figure_of(ax)
        scale = style.TimeScale(self.times)
        label, curve = self.label, "trend"
        if self.rate_unit is None:
            keys = self._draw_values(ax, scale, self.values)
        else:
            keys = {"no change": ax.axhline(0, color=style.ink(), linewidth=0.9)}
            label, curve = f"{label or 'Change'} per {self.rate_unit}", "smoothed rate"
        band = ax.fill_between(
            scale.x,
            self.lower,
            self.upper,
            color=style.DOWN,
            alpha=0.25,
            linewidth=0,
            zorder=2,
        )
        trend = style.draw_series(ax, scale, self.trend, style.DOWN, linewidth=1.8)
        style.legend(ax, [*keys.values(), trend, band], [*keys, curve, "band"])
        style.title(ax, self.title)
        style.value_label(ax, label)
        scale.format(ax)
        return self
