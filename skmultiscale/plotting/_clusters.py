"""The tree and the trends of a clustering."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from .._utils.typing import Array
from . import _style as style
from ._base import Display

_LINE_STYLES = ("-", "--", ":")
#: The most clusters that get an Axes, and the most members that are drawn of each.
_MOST_CLUSTERS, _MOST_MEMBERS = 24, 60


@dataclass(eq=False, repr=False)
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

    linkage_matrix: Array
    labels: pd.Series
    critical_value: float
    offset: float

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
        low = min(heights.min(), self.critical_value)
        high = max(heights.max(), self.critical_value)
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
            self.critical_value, color=style.ink(), linestyle="--", linewidth=1
        )
        style.legend(
            ax,
            [line],
            [f"critical value for a pair of series ({self.critical_value:.2f})"],
        )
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


@dataclass(eq=False, repr=False)
class ClusterTrendsDisplay(Display):
    """The trend of each cluster over its members, side by side on one scale.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    trends : ndarray of shape (n_clusters, n_times)
        The clusters' trends.
    members : list of ndarray of shape (n_times, cluster size)
        The centred and smoothed series of each cluster.
    names : list of Index, default=None
        The names of each cluster's members. The first few are shown.

    Attributes
    ----------
    ax_ : Axes
        That of the first cluster. The figure has one for each of the 24 largest.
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

    times: pd.Index
    trends: Array
    members: Sequence[Array]
    names: Sequence[pd.Index] | None = None

    def plot(self, ax: Any = None) -> "ClusterTrendsDisplay":
        """Draw the trends.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw all clusters, over each other. None makes a new figure, with an
            Axes for each.

        Returns
        -------
        ClusterTrendsDisplay
            This display.
        """
        scale, n_clusters = style.TimeScale(self.times), len(self.trends)
        if ax is not None:
            lines = [self._draw(ax, scale, k) for k in range(n_clusters)][
                :_MOST_CLUSTERS
            ]
            names = [
                f"{k}: {self.members[k].shape[1]} series" for k in range(len(lines))
            ]
            style.legend(ax, lines, names)
            scale.format(ax)
            ax.set_ylabel("Centred trend of each cluster")
        else:
            ax = self._side_by_side(scale, min(n_clusters, _MOST_CLUSTERS))[0]
        self.ax_ = ax
        self.figure_ = style.figure_of(ax)
        # Noise can dwarf the trends, which are the subject here.
        if (most := 3 * np.fmax.reduce(np.abs(self.trends), axis=None)) > 0:
            ax.set_ylim(max(ax.get_ylim()[0], -most), min(ax.get_ylim()[1], most))
        return self

    def _side_by_side(self, scale: style.TimeScale, n_shown: int) -> Array:
        n_columns = n_shown if n_shown < 4 else 2 if n_shown == 4 else 3 + (n_shown > 9)
        n_rows = -(-n_shown // n_columns)
        size = max(7.0, 2.9 * n_columns), 0.6 + (2.9 if n_rows == 1 else 2.2) * n_rows
        figure = style.pyplot().figure(figsize=size, layout="constrained")
        grid = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
        for ax in grid[n_shown:]:
            ax.remove()
        for k, ax in enumerate(grid[:n_shown]):
            self._draw(ax, scale, k, alone=True)
            scale.format(ax, label=k >= n_shown - n_columns, most_ticks=5)
            lines = [f"Cluster {k}: {self.members[k].shape[1]:,} series"]
            if self.names is not None:
                lines.append(_first_names(self.names[k], int(13 * size[0] / n_columns)))
            ax.set_title(style.plain("\n".join(lines)), loc="left", fontsize="small")
        figure.supylabel("Centred trend", fontsize="medium")
        if n_shown < len(self.trends):
            title = f"The {n_shown} largest of {len(self.trends)} clusters"
            figure.suptitle(title, fontsize="medium")
        return grid[:n_shown]

    def _draw(
        self, ax: Any, scale: style.TimeScale, k: int, alone: bool = False
    ) -> Any:
        """Draw one cluster, and return the line of its trend."""
        cycles, colour = divmod(k, len(style.CYCLE))
        members = self.members[k].T
        members = members[:: -(-len(members) // _MOST_MEMBERS)]
        faint = {"alpha": np.clip(5 / len(members), 0.15, 0.4), "linewidth": 0.7}
        for values in members:
            style.draw_series(ax, scale, values, style.CYCLE[colour], **faint)
        dashes = "-" if alone else _LINE_STYLES[cycles % len(_LINE_STYLES)]
        bold = {"linewidth": 2, "linestyle": dashes, "zorder": 3}
        return style.draw_series(ax, scale, self.trends[k], style.CYCLE[colour], **bold)


def _first_names(names: pd.Index, room: int) -> str:
    """As many names as fit into so many characters."""
    for count in range(min(len(names), 6), 0, -1):
        text = ", ".join(map(str, names[:count])) + ", …" * (count < len(names))
        if len(text) <= room:
            return text
    return f"{text[: room - 1]}…"
