"""A series, its breaks and the block differences that reveal them."""

from typing import Any

import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display


class JumpDisplay(Display):
    """A series with its significant breaks, above its block differences.

    Get one from :meth:`skmultiscale.JumpTest.plot` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times,)
        The series.
    differences : DataFrame
        Each block difference: its 0-based ``center`` and its signed ``statistic``.
    critical_value : float
        What a statistic must exceed in size.
    jumps : DataFrame
        Each break: its 0-based ``position``, which may lie between times, and ``size``.
    label : str or None
        The name of the series.
    title : str
        The figure's title.

    Attributes
    ----------
    ax_ : ndarray of two Axes
        The series and the differences.
    figure_ : Figure
        The figure that holds them.

    Examples
    --------
    >>> from skmultiscale import JumpTest
    >>> from skmultiscale.datasets import load_nile
    >>> from skmultiscale.plotting import JumpDisplay
    >>> JumpDisplay.from_estimator(JumpTest().fit(load_nile())).ax_.shape
    (2,)
    """

    def __init__(
        self,
        times: pd.Index,
        values: Array,
        differences: pd.DataFrame,
        critical_value: float,
        jumps: pd.DataFrame,
        label: str | None,
        title: str,
    ) -> None:
        self.times = times
        self.values = values
        self.differences = differences
        self.critical_value = critical_value
        self.jumps = jumps
        self.label = label
        self.title = title

    def plot(self, ax: Any = None) -> "JumpDisplay":
        """Draw the two panels.

        Parameters
        ----------
        ax : Axes or sequence of two Axes, default=None
            Where to draw; one Axes is split in two. None makes a new figure.

        Returns
        -------
        JumpDisplay
            This display.
        """
        self.ax_ = top, bottom = style.stacked_axes(ax, (2.3, 1.6))
        self.figure_ = style.figure_of(top)
        scale = style.TimeScale(self.times)
        style.draw_series(top, scale, self.values, style.INK)
        marks = {}
        for position, size in self.jumps[["position", "size"]].to_numpy():
            word, colour = ("up", style.UP) if size > 0 else ("down", style.DOWN)
            for axes in self.ax_:
                marks[word] = axes.axvline(scale.at(position), color=colour)
        if marks:
            style.legend(top, list(marks.values()), list(marks))
        style.value_label(top, self.label)
        style.title(top, self.title)

        quiet = bottom.axhspan(
            -self.critical_value, self.critical_value, color=style.NOT_REJECTED, lw=0
        )
        bottom.plot(
            scale.at(self.differences["center"].to_numpy()),
            self.differences["statistic"].to_numpy(),
            color=style.INK,
            linewidth=0.9,
            marker="." if len(self.differences) < 40 else None,
        )
        style.legend(bottom, [quiet], ["not significant"])
        bottom.set_ylabel("Block difference\n/ long-run s.d.")
        for axes in self.ax_:
            scale.format(axes, label=axes is bottom)
        style.align_labels(self.ax_)
        return self
