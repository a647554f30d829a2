"""A heat map of the pairs of a panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from . import _style as style
from ._base import Display


@dataclass(eq=False, repr=False)
class PairwiseDisplay(Display):
    """A heat map of pairwise statistics: grey if not significant, coloured if so.

    Parameters
    ----------
    statistics : DataFrame of shape (n_series, n_series)
        The statistics, labelled with the series' names; NaN if not compared.
    critical_value : float
        What a statistic must exceed.
    alpha : float
        The level, for the title.

    Attributes
    ----------
    ax_ : Axes
        The heat map.
    figure_ : Figure
        The figure that holds it.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendComparison
    >>> from skmultiscale.datasets import make_panel
    >>> from skmultiscale.plotting import PairwiseDisplay
    >>> test = MultiscaleTrendComparison(n_simulations=200).fit(make_panel(random_state=0)[0])
    >>> PairwiseDisplay.from_estimator(test).statistics.shape
    (15, 15)
    """

    statistics: pd.DataFrame
    critical_value: float
    alpha: float

    def plot(self, ax: Any = None) -> "PairwiseDisplay":
        """Draw the heat map.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PairwiseDisplay
            This display.
        """
        n = len(self.statistics)
        positions, names = style.name_ticks(self.statistics.index)
        side = float(np.clip(0.16 * n, 3.6, 7)) + 0.075 * max(map(len, names))
        self.ax_ = ax = style.single_axes(ax, (side + 1.4, side + 0.7))
        self.figure_ = style.figure_of(ax)
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap

        values = self.statistics.to_numpy(copy=True)
        np.fill_diagonal(values, np.nan)
        critical = np.nan_to_num(self.critical_value)
        colours = ListedColormap(
            colormaps["YlOrBr"](np.linspace(0.35, 1, 128))
        ).with_extremes(under=style.NOT_REJECTED, bad="white")
        top = max(np.fmax.reduce(values, axis=None), critical + 1)
        shown = np.where(values <= critical, critical - 1, values)
        image = ax.imshow(
            shown,
            cmap=colours,
            vmin=critical,
            vmax=np.nan_to_num(top, nan=1),
            interpolation="nearest",
        )
        # A colour bar can take room only from an Axes that a grid places.
        beside = None if style.in_grid(ax) else ax.inset_axes([1.04, 0.15, 0.04, 0.7])
        ax.figure.colorbar(
            image,
            cax=beside,
            ax=ax,
            extend="min",
            shrink=0.7,
            label=f"Statistic (grey: up to {critical:.2f})",
        )
        ax.set_xticks(
            positions, names, rotation=90 * (max(map(len, names)) > 2), fontsize="small"
        )
        ax.set_yticks(positions, names, fontsize="small")
        style.title(ax, f"Pairs that differ at the {100 * self.alpha:g}% level")
        return self
