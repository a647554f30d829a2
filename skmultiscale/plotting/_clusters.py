"""The tree and the trends of a clustering."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from .._utils.typing import Array
from . import _style as style
from ._base import Display

_LINE_STYLES = ("-", "--", ":")


class DendrogramDisplay(Display):
    """The tree of a clustering, with the critical value drawn in.

    Parameters
    ----------
    linkage_matrix : ndarray of shape (n_series - 1, 4)
        The tree, in SciPy's format.
    labels : Series of shape (n_series,)
        The cluster of each leaf, indexed by the series' names.
    critical_value : float
        What a statistic must exceed.
    offset : float
        What the tree's heights exceed the statistics by.

    Attributes
    ----------
    ax_ : Axes
        The tree.
    figure_ : Figure
        The figure that holds it.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendClustering
    >>> from skmultiscale.datasets import make_panel
    >>> from skmultiscale.plotting import DendrogramDisplay
    >>> model = MultiscaleTrendClustering(n_simulations=200).fit(make_panel(random_state=0)[0])
    >>> len(DendrogramDisplay.from_estimator(model).ax_.get_yticks())
    15
    """

    def __init__(
        self,
        linkage_matrix: Array,
        labels: pd.Series,
        critical_value: float,
        offset: float,
    ) -> None:
        self.linkage_matrix = linkage_matrix
        self.labels = labels
        self.critical_value = critical_value
        self.offset = offset

    def plot(self, ax: Any = None) -> "DendrogramDisplay":
        """Draw the tree, with each cluster in its colour.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        DendrogramDisplay
            This display.
        """
        n, leaves = len(self.labels), leaves_list(self.linkage_matrix)
        self.ax_ = ax = style.single_axes(
            ax, (7.0, float(np.clip(1.2 + 0.17 * n, 3, 8.5)))
        )
        self.figure_ = style.figure_of(ax)
        from matplotlib.collections import LineCollection

        heights = self.linkage_matrix[:, 2] - self.offset
        low, high = (
            min(heights.min(), self.critical_value),
            max(heights.max(), self.critical_value),
        )
        floor = low - 0.08 * (high - low or 1)
        # Leaves, then merges: where each node lies, and its cluster (-1 if it spans several).
        x, y = [floor] * n + list(heights), list(np.argsort(leaves))
        cluster, links = list(self.labels), []
        for height, (a, b) in zip(
            heights, self.linkage_matrix[:, :2].astype(int), strict=True
        ):
            links.append([(x[a], y[a]), (height, y[a]), (height, y[b]), (x[b], y[b])])
            y.append((y[a] + y[b]) / 2)
            cluster.append(cluster[a] if cluster[a] == cluster[b] else -1)
        colours = [
            style.DATA if k < 0 else style.CYCLE[k % len(style.CYCLE)] for k in cluster
        ]
        ax.add_collection(LineCollection(links, colors=colours[n:], linewidths=1.2))
        line = ax.axvline(
            self.critical_value, color=style.INK, linestyle="--", linewidth=1
        )
        style.legend(ax, [line], [f"critical value ({self.critical_value:.2f})"])
        positions, names = style.name_ticks(self.labels.index[leaves])
        ax.set_yticks(
            positions,
            [
                f"{name} ({cluster[leaves[i]]})"
                for i, name in zip(positions, names, strict=True)
            ],
            fontsize="small",
        )
        ax.set(
            xlim=(floor, high + 0.04 * (high - floor)),
            ylim=(n - 0.5, -0.5),
            xlabel="Distance between trends (multiscale statistic)",
            ylabel="Series (cluster)",
        )
        ax.spines[["top", "right"]].set_visible(False)
        return self


class ClusterTrendsDisplay(Display):
    """The trend of each cluster, over its members.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    trends : ndarray of shape (n_clusters, n_times)
        The clusters' trends.
    members : list of ndarray of shape (n_times, cluster size)
        The centred and smoothed series of each cluster.

    Attributes
    ----------
    ax_ : Axes
        The trends.
    figure_ : Figure
        The figure that holds them.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendClustering
    >>> from skmultiscale.datasets import make_panel
    >>> from skmultiscale.plotting import ClusterTrendsDisplay
    >>> model = MultiscaleTrendClustering(3, n_simulations=200).fit(make_panel(random_state=0)[0])
    >>> ClusterTrendsDisplay.from_estimator(model).trends.shape
    (3, 250)
    """

    def __init__(
        self, times: pd.Index, trends: Array, members: Sequence[Array]
    ) -> None:
        self.times = times
        self.trends = trends
        self.members = members

    def plot(self, ax: Any = None) -> "ClusterTrendsDisplay":
        """Draw the trends.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        ClusterTrendsDisplay
            This display.
        """
        self.ax_ = ax = style.single_axes(ax, (7.0, 4.2))
        self.figure_ = style.figure_of(ax)
        scale, n_colours = style.TimeScale(self.times), len(style.CYCLE)
        opacity = np.clip(
            8 / sum(series.shape[1] for series in self.members), 0.08, 0.4
        )
        lines, names = [], []
        for k, (trend, series) in enumerate(
            zip(self.trends, self.members, strict=True)
        ):
            colour = style.CYCLE[k % n_colours]
            for values in series.T[:30]:
                style.draw_series(
                    ax, scale, values, colour, alpha=opacity, linewidth=0.7
                )
            dashes = _LINE_STYLES[k // n_colours % len(_LINE_STYLES)]
            lines.append(
                style.draw_series(
                    ax, scale, trend, colour, linewidth=2, linestyle=dashes, zorder=3
                )
            )
            names.append(f"{k}: {series.shape[1]} series")
        shown = n_colours * len(_LINE_STYLES)
        style.legend(ax, lines[:shown], names[:shown])
        # Noise can dwarf the trends, which are the subject here.
        extent = np.fmax.reduce(np.abs(self.trends), axis=None)
        if extent > 0:
            ax.set_ylim(
                max(ax.get_ylim()[0], -3 * extent), min(ax.get_ylim()[1], 3 * extent)
            )
        ax.set_ylabel("Centred trend of each cluster")
        scale.format(ax)
        return self
