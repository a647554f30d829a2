"""A long-run variance over time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display


@dataclass(eq=False, repr=False)
class LocalVarianceDisplay(Display):
    """The long-run variance of one series at each time.

    Get one from ``LocalLongRunVariance.plot`` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    variance : ndarray of shape (n_times,)
        The estimate.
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
    >>> from skmultiscale import LocalLongRunVariance
    >>> from skmultiscale.datasets import load_nile
    >>> LocalLongRunVariance().fit(load_nile()).plot().ax_.get_ylabel()
    'Long-run variance'
    """

    times: pd.Index
    variance: Array
    title: str

    def plot(self, ax: Any = None) -> "LocalVarianceDisplay":
        """Draw the curve.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        LocalVarianceDisplay
            This display.
        """
        self.ax_ = ax = style.single_axes(ax)
        self.figure_ = style.figure_of(ax)
        scale = style.TimeScale(self.times)
        style.draw_series(ax, scale, self.variance, style.ink(), linewidth=1.6)
        ax.set(ylim=(0, 1.1 * np.nanmax(self.variance)), ylabel="Long-run variance")
        style.title(ax, self.title)
        scale.format(ax)
        return self
