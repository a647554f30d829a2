"""A series, its minimal intervals and the location-scale map."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._family import ADAPTIVE, assumption_named
from .._filters.overview import overview
from .._filters.windows import Windows
from .._input.times import TimeAxis
from .._nulls.episodes import Episodes, find_episodes
from .._nulls.intervals import Rejections, finds_more
from .._utils.typing import Array
from . import _style as style
from ._base import Display

#: The map is drawn on at most this many columns and rows.
_MAP_SIZE = (1200, 300)
_UNIT_NAMES = {"step": "time steps", "unit": "units of time"}
#: By sign.
_COLOURS = (style.UNSIGNED, style.UP, style.DOWN)


@dataclass(eq=False, repr=False)
class MultiscaleDisplay(Display):
    """A series or a pair's difference with its findings, and the map of all windows.

    Get one from an estimator's ``plot`` method or from :meth:`from_estimator`.

    Parameters
    ----------
    times : Index of shape (n_times,)
        The time labels.
    values : ndarray of shape (n_times, n_lines)
        The series to draw. Of two, the difference is drawn, unless ``both``.
    intervals : DataFrame
        The minimal intervals: 0-based ``first`` and ``last`` times, and ``sign``.
    windows : DataFrame
        Every window, sorted by width and then by place: 0-based ``center``, ``width``
        in steps, and ``state``: +1, -1 or 0 (unsigned) if rejected, 2 if not, 3 if untested.
    directions : tuple of (str, str)
        The words for the signs +1 and -1.
    labels : sequence of str or None
        The name of each line.
    title : str
        The figure's title.
    trend : ndarray of shape (n_times,), default=None
        A smooth curve to draw over the series.
    episodes : DataFrame, default=None
        The episodes to shade, laid out like ``intervals``.
    step : tuple of (float, str), default=(1.0, "step")
        The length of a step and its unit, for the axis of window lengths.
    uneven : bool, default=False
        Whether the times are uneven, so that a window's ``center`` counts mean steps.
    findings : dict of DataFrame, default=None
        The sharpest claims, laid out like ``intervals``, by their assumption about the
        noise. They are shaded in place of the episodes.
    both : bool, default=False
        Whether to draw two series, each with its column of ``trend``.

    Attributes
    ----------
    ax_ : ndarray of three Axes
        The series, the intervals and the map.
    figure_ : Figure
        The figure that holds them.

    Examples
    --------
    >>> from skmultiscale import MultiscaleTrendTest
    >>> from skmultiscale.datasets import load_global_temperature
    >>> from skmultiscale.plotting import MultiscaleDisplay
    >>> test = MultiscaleTrendTest().fit(load_global_temperature())
    >>> MultiscaleDisplay.from_estimator(test).ax_.shape
    (3,)
    """

    times: pd.Index
    values: Array
    intervals: pd.DataFrame
    windows: pd.DataFrame
    directions: tuple[str, str]
    labels: Sequence[str | None]
    title: str
    trend: Array | None = None
    episodes: pd.DataFrame | None = None
    step: tuple[float, str] = (1.0, "step")
    uneven: bool = False
    findings: dict[str, pd.DataFrame] | None = None
    both: bool = False
    #: The lines of the overall slope and of its bounds, as (3, times).
    _line: Any = field(default=None, init=False)

    def plot(self, ax: Any = None) -> "MultiscaleDisplay":
        """Draw the three panels.

        Parameters
        ----------
        ax : Axes or sequence of three Axes, default=None
            Where to draw; one Axes is split in three. None makes a new figure.

        Returns
        -------
        MultiscaleDisplay
            This display.
        """
        self.ax_ = top, middle, bottom = style.stacked_axes(ax, (2.6, 1.0, 1.8))
        self.figure_ = style.figure_of(top)
        scale = style.TimeScale(self.times)
        keys = (
            self._draw_both(top, scale) if self.both else self._draw_series(top, scale)
        )
        keys |= self._shade(top, scale)
        style.legend(top, list(keys.values()), list(keys))
        style.title(top, self.title)
        if self.findings is not None and len(self.findings) > 1:
            self._draw_findings(middle, scale, self.findings)
        else:
            self._draw_intervals(middle, scale)
        self._draw_map(bottom, scale)
        for axes in self.ax_:
            scale.format(axes, label=axes is bottom)
        style.align_labels(self.ax_)
        return self

    def _draw_both(self, ax: Any, scale: style.TimeScale) -> dict[str, Any]:
        keys = {}
        for k, colour in enumerate(_COLOURS[1:]):
            style.draw_series(
                ax, scale, self.values[:, k], colour, alpha=0.4, linewidth=0.7
            )
            if self.trend is not None:
                keys[str(self.labels[k])] = style.draw_series(
                    ax, scale, self.trend[:, k], colour, linewidth=1.8
                )
        style.value_label(ax, None)
        return keys

    def _draw_series(self, ax: Any, scale: style.TimeScale) -> dict[str, Any]:
        label = (
            self.labels[0]
            if len(self.labels) == 1
            else " − ".join(map(str, self.labels))
        )
        values = _drawn(self.values)
        if len(self.labels) > 1:
            ax.axhline(0, color=style.ink(), linewidth=0.6, linestyle=":")
        keys = {}
        if self.trend is not None:
            bold: dict[str, Any] = {"linewidth": 1.6, "zorder": 3}
            keys["smoothed"] = style.draw_series(
                ax, scale, self.trend, style.ink(), **bold
            )
        look: dict[str, Any] = {"linewidth": 0.7}
        if self.uneven and len(values) <= 20_000:
            look = {"linewidth": 0, "marker": ".", "markersize": 2.5}
        style.value_label(ax, label)
        if self._line is not None:
            line, *edges = self._line
            keys["slope, with its interval"] = (
                ax.fill_between(
                    scale.x, *edges, color=style.CYCLE[2], alpha=0.25, lw=0
                ),
                ax.plot(scale.x, line, color=style.CYCLE[2], zorder=4)[0],
            )
        return self._draw_values(ax, scale, values, **look) | keys

    def _shade(self, ax: Any, scale: style.TimeScale) -> dict[str, Any]:
        """Shade the model's own claims, and hatch the weaker ones that need short memory."""
        words, keys = ("undetermined", *self.directions), {}
        shaded = self.findings or {"": self.episodes}
        for name, spans in shaded.items():
            strength = assumption_named(name).strength
            if spans is None or (strength < 0 and len(shaded) > 1):
                continue
            weak = strength > 0 and len(shaded) > 1
            if weak and not finds_more(spans["sign"], shaded[ADAPTIVE.name]["sign"]):
                continue
            for first, last, sign in spans.to_numpy():
                look: dict[str, Any] = {
                    "facecolor": _COLOURS[sign],
                    "edgecolor": "white",
                    "alpha": 0.16,
                }
                if weak:
                    look = {
                        "fill": False,
                        "edgecolor": _COLOURS[sign],
                        "alpha": 0.35,
                        "hatch": "///",
                    }
                edges = scale.at(np.array([first - 0.5, last + 0.5]))
                keys[words[sign] + ", if short memory" * weak] = ax.axvspan(
                    *edges, linewidth=0, zorder=0, **look
                )
        return dict(sorted(keys.items(), key=lambda key: len(key[0])))

    def _draw_findings(
        self, ax: Any, scale: style.TimeScale, findings: dict[str, pd.DataFrame]
    ) -> None:
        """A row for each assumption about the noise."""
        for row, (name, spans) in enumerate(findings.items()):
            for first, last, sign in spans.to_numpy():
                start, end = scale.at(np.array([first - 0.5, last + 0.5]))
                # A rise and a fall may overlap, so each has its own half of the row.
                alpha = 0.45 if assumption_named(name).strength > 0 else 1.0
                ax.barh(
                    row - 0.17 * sign,
                    end - start,
                    0.34,
                    start,
                    color=_COLOURS[sign],
                    alpha=alpha,
                    edgecolor="white",
                    linewidth=0.6,
                )
            if spans.empty:
                place = ax.get_yaxis_transform()
                ax.text(
                    0.5,
                    row,
                    "no finding",
                    ha="center",
                    va="center",
                    color=style.DATA,
                    fontsize="small",
                    transform=place,
                )
        ax.set_yticks(
            range(len(findings)),
            [name.replace("-", " ") for name in findings],
            fontsize="small",
        )
        ax.set_ylim(len(findings) - 0.5, -0.5)

    def _draw_intervals(self, ax: Any, scale: style.TimeScale) -> None:
        first, last, sign = (
            self.intervals[name].to_numpy() for name in ("first", "last", "sign")
        )
        rows = (
            _stack(first, last, gap=1 + len(self.times) / 50)
            if len(first) > 12
            else np.arange(len(first))
        )
        n_rows = rows.max(initial=0) + 1
        colours = np.array(_COLOURS)[sign]
        if len(first):
            ax.hlines(
                rows,
                scale.at(first - 0.5),
                scale.at(last + 0.5),
                colours,
                linewidth=np.clip(50 / n_rows, 0.4, 4),
            )
        else:
            ax.text(
                0.5,
                0.5,
                "No interval is significant",
                ha="center",
                va="center",
                transform=ax.transAxes,
            )
        ax.set(ylim=(-1, n_rows), yticks=[], ylabel="Minimal\nintervals")

    def _places(self, steps: Array, scale: style.TimeScale) -> Array:
        """Axis coordinates of 0-based steps."""
        if not self.uneven:
            return scale.at(steps)
        return scale.x[0] + steps * (scale.x[-1] - scale.x[0]) / (len(scale.x) - 1)

    def _draw_map(self, ax: Any, scale: style.TimeScale) -> None:
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        center, width, state = (
            self.windows[name].to_numpy() for name in ("center", "width", "state")
        )
        edges = np.linspace(-0.5, len(self.times) - 0.5, _MAP_SIZE[0] + 1)
        # Widths too close to tell apart share a row.
        level = np.log(width / width[0]) / max(np.log(width[-1] / width[0]), 1e-9)
        starts = np.flatnonzero(np.diff(np.round(level * _MAP_SIZE[1]), prepend=-1))
        image = np.array(
            [
                _map_row(center[row], width[row[0]], state[row], edges)
                for row in np.split(np.arange(len(width)), starts[1:])
            ]
        )
        heights = np.log(width[starts])
        spacing = np.diff(heights) if len(heights) > 1 else np.array([0.4])
        bounds = np.concatenate(
            [
                [heights[0] - spacing[0] / 2],
                heights[:-1] + spacing / 2,
                [heights[-1] + spacing[-1] / 2],
            ]
        )

        key = {
            1: (style.UP, self.directions[0]),
            -1: (style.DOWN, self.directions[1]),
            0: (style.UNSIGNED, "undetermined"),
            2: (style.NOT_REJECTED, "not significant"),
            3: ("none", "not tested"),
        }
        colours = ListedColormap([key[value][0] for value in range(-1, 4)])
        ax.pcolormesh(
            self._places(edges, scale),
            np.exp(bounds) * self.step[0],
            image,
            cmap=colours,
            vmin=-1.5,
            vmax=3.5,
            rasterized=True,
        )
        _log_axis(ax)
        ax.set_ylabel(
            f"Window length\n({_UNIT_NAMES.get(self.step[1], self.step[1] + 's')})"
        )
        shown = [
            entry
            for value, entry in key.items()
            if value in (1, -1) or (image == value).any()
        ]
        patches = [
            Patch(facecolor=colour, edgecolor=style.DATA, linewidth=0.5)
            for colour, _ in shown
        ]
        style.legend(ax, patches, [word for _, word in shown])


def multiscale_display(
    times: TimeAxis,
    values: Array,
    windows: Windows,
    support: float,
    tested: Array,
    found: Rejections,
    directions: tuple[str, str],
    labels: Sequence[str | None],
    title: str,
    findings: dict[str, Rejections] | None = None,
    both: bool = False,
) -> MultiscaleDisplay:
    """The display of the rejections of one series or pair."""
    state = np.where(tested, 2, 3)
    state[found.window] = found.sign
    minimal = found.minimal()
    # The curve shows about as much detail as the findings have.
    shortest = np.min(support * windows.half_widths[minimal.window], initial=np.inf)
    bandwidth = float(np.clip(shortest / windows.n_times / 1.5, 1 / 100, 1 / 8))
    curves = [
        overview(line, bandwidth, times.positions)
        for line in (values.T if both else [_drawn(values)])
    ]
    return MultiscaleDisplay(
        times.parsed,
        values,
        _spans(minimal),
        pd.DataFrame(
            {
                "center": windows.centers - 1,
                "width": np.minimum(2 * support * windows.half_widths, windows.n_times),
                "state": state,
            }
        ),
        directions,
        labels,
        title,
        np.column_stack(curves) if both else curves[0],
        _spans(find_episodes(minimal)),
        _length_unit(times),
        not times.is_regular,
        {name: _spans(claims) for name, claims in findings.items()}
        if findings
        else None,
        both,
    )


def _drawn(values: Array) -> Array:
    return values[:, 0] if values.shape[1] == 1 else values[:, 0] - values[:, 1]


def _spans(found: Rejections | Episodes) -> pd.DataFrame:
    return pd.DataFrame({"first": found.first, "last": found.last, "sign": found.sign})


def _length_unit(times: TimeAxis) -> tuple[float, str]:
    """A step in the largest unit of which the record holds several."""
    if times.steps_per_year is None:
        return times.step_length()
    for unit in ("year", "day", "hour", "minute", "second"):
        if times.step_length(unit)[0] * len(times) >= 4:
            break
    return times.step_length(unit)


def _map_row(centers: Array, width: float, states: Array, edges: Array) -> Array:
    """The state of the window nearest to each pixel; a rejection always gets a pixel."""
    order = np.argsort(centers, kind="stable")
    centers, states = centers[order], states[order]
    pixels = (edges[:-1] + edges[1:]) / 2
    nearest = np.searchsorted((centers[:-1] + centers[1:]) / 2, pixels)
    steps = np.diff(np.unique(centers))
    spacing = np.median(steps) if len(steps) else width / 30
    row = np.where(
        np.abs(pixels - centers[nearest]) <= min(spacing, width / 2), states[nearest], 3
    )
    for sign in (0, -1, 1):
        row[np.searchsorted(edges[1:-1], centers[states == sign])] = sign
    return row


def _stack(first: Array, last: Array, gap: float) -> Array:
    """Rows for intervals in time order, starting again at the bottom after a break."""
    rows, ends = np.zeros(len(first), int), np.full(60, -np.inf)
    for i in range(len(first)):
        rows[i] = (
            np.argmax(ends + gap < first[i])
            if ends.min() + gap < first[i]
            else np.argmin(ends)
        )
        ends[rows[i]] = max(ends[rows[i]], last[i])
    return rows


def _log_axis(ax: Any) -> None:
    from matplotlib import ticker

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    subs = (1,) if high / low > 150 else (1, 2, 5) if high / low > 4 else range(1, 10)
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=tuple(subs)))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
