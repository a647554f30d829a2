"""A series, its breaks and the evidence for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from . import _style as style
from ._base import Display


@dataclass(eq=False, repr=False)
class JumpDisplay(Display):
    """A series with its significant breaks, above the evidence at each time.

    Get one from :meth:`skmultiscale.JumpTest.plot` or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times,)
        The series.
    differences : DataFrame
        Each break tried, or block difference: its 0-based ``center`` and its signed
        ``statistic``.
    critical_value : float
        What a statistic must exceed in size.
    jumps : DataFrame
        Each break: its 0-based ``position``, which may lie between times, its ``size``,
        and optionally the ends of its interval, ``earliest`` and ``latest``.
    label : str or None
        The name of the series.
    title : str
        The figure's title.
    fitted : ndarray of shape (n_times,), default=None
        The trend with its breaks; None for the published test, which fits none.

    Attributes
    ----------
    ax_ : ndarray of two Axes
        The series and the evidence.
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

    times: pd.Index
    values: Array
    differences: pd.DataFrame
    critical_value: float
    jumps: pd.DataFrame
    label: str | None
    title: str
    fitted: Array | None = None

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
        colour = style.ink() if self.fitted is None else style.DATA
        marks = self._draw_values(top, scale, self.values, colour=colour)
        marks |= self._draw_fit(top, scale) | self._draw_intervals(top, scale)
        for position, size in self.jumps[["position", "size"]].to_numpy():
            word, colour = ("up", style.UP) if size > 0 else ("down", style.DOWN)
            for axes in self.ax_:
                marks[word] = axes.axvline(scale.at(position), color=colour, lw=1)
        style.legend(top, list(marks.values()), list(marks))
        style.value_label(top, self.label)
        style.title(top, self.title)

        quiet = bottom.axhspan(
            -self.critical_value, self.critical_value, color=style.NOT_REJECTED, lw=0
        )
        bottom.plot(
            scale.at(self.differences["center"].to_numpy()),
            self.differences["statistic"].to_numpy(),
            color=style.ink(),
            linewidth=0.9,
            marker="." if len(self.differences) < 40 else None,
        )
        style.legend(bottom, [quiet], ["not significant"])
        bottom.set_ylabel(
            "Block difference\n/ long-run s.d."
            if self.fitted is None
            else "Evidence\n(normal score)"
        )
        for axes in self.ax_:
            scale.format(axes, label=axes is bottom)
        style.align_labels(self.ax_)
        return self

    def _draw_fit(self, ax: Any, scale: style.TimeScale) -> dict[str, Any]:
        """The trend, across gaps but not across jumps."""
        if self.fitted is None:
            return {}
        rows = np.flatnonzero(~np.isnan(self.fitted))
        positions = self.jumps["position"].to_numpy()
        # A jump lies between two times, and a kink at one.
        cuts = np.searchsorted(rows, positions[positions % 1 > 0])
        x = np.insert(scale.x[rows], cuts, np.nan)
        y = np.insert(self.fitted[rows], cuts, np.nan)
        return {"fit": ax.plot(x, y, color=style.ink(), linewidth=1.8, zorder=3)[0]}

    def _draw_intervals(self, ax: Any, scale: style.TimeScale) -> dict[str, Any]:
        if "earliest" not in self.jumps:
            return {}
        marks = {}
        for size, *ends in self.jumps[["size", "earliest", "latest"]].to_numpy():
            marks["interval of the time"] = ax.axvspan(
                *scale.at(np.array(ends)),
                color=style.UP if size > 0 else style.DOWN,
                alpha=0.2,
                lw=0,
            )
        return marks
