"""Colours, axes and labels that all displays share. Matplotlib is imported on use."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._input.times import DAY_NS, Dates, clock_of
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import MultiscaleWarning

# From the Okabe-Ito palette, which stays distinct under colour blindness.
UP, DOWN, UNSIGNED = "#D55E00", "#0072B2", "#555555"
NOT_REJECTED, DATA = "#99999944", "#8C8C8C"
CYCLE = (DOWN, UP, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#A6761D")
_MOST_COLUMNS = 7


def pyplot() -> Any:
    """``matplotlib.pyplot``, or an error that says how to get it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib: pip install matplotlib, or install the "
            "'plot' extra."
        ) from error
    return plt


def ink() -> Any:
    """The colour of text, which stands out from the background of any style."""
    return pyplot().rcParams["text.color"]


def single_axes(ax: Any, size: tuple[float, float] = (7.0, 3.6)) -> Any:
    """``ax``, or the Axes of a new figure."""
    return (
        pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax
    )


def stacked_axes(ax: Any, heights: Sequence[float]) -> Any:
    """Axes above each other on one time axis: new, given, or cut from one given."""
    if ax is not None and np.ndim(ax):
        if np.size(ax) != len(heights):
            raise ValueError(
                f"ax must be one Axes or {len(heights)} of them; got {np.size(ax)}."
            )
        return np.ravel(ax)
    if ax is not None and not in_grid(ax):
        return _insets(ax, heights)
    if ax is None:
        figure = pyplot().figure(
            figsize=(7.0, sum(heights) + 0.8), layout="constrained"
        )
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
    else:
        grid = ax.get_subplotspec().subgridspec(len(heights), 1, height_ratios=heights)
        ax.remove()
    return grid.subplots(sharex=True)


def in_grid(ax: Any) -> bool:
    """Whether a grid places the Axes, as it does not for insets and ``add_axes``."""
    return ax.get_subplotspec() is not None and ax.get_axes_locator() is None


def _insets(frame: Any, heights: Sequence[float]) -> Any:
    """Axes above each other inside ``frame``, which stays only to place them."""
    frame.set_axis_off()
    gap = 0.08  # Room for a legend, as a share of the frame.
    shares = np.array(heights) / sum(heights) * (1 - gap * (len(heights) - 1))
    bottoms = 1 + gap - np.cumsum(shares + gap)
    axes: list[Any] = []
    for bottom, share in zip(bottoms, shares, strict=True):
        sharex = axes[0] if axes else None
        axes.append(frame.inset_axes([0, bottom, 1, share], sharex=sharex))
        axes[-1].tick_params(labelbottom=len(axes) == len(heights))
    return np.array(axes)


def figure_of(ax: Any) -> Any:
    """The whole figure, also for an Axes in a subfigure."""
    return ax.figure.figure


def align_labels(axes: Any) -> None:
    """Line up the vertical labels of stacked Axes, where a grid allows it."""
    if all(map(in_grid, axes)):
        axes[0].figure.align_ylabels(axes)


def plain(text: Any) -> str:
    """A name that matplotlib will not read as mathematics."""
    return "" if text is None else str(text).replace("$", r"\$")


def legend(ax: Any, handles: Sequence[Any], labels: Sequence[Any]) -> None:
    """A legend in a strip above the Axes, where it can cover no data."""
    labels = [_shortened(label) for label in labels]
    # In characters.
    room = 15.5 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi

    def fits(n_columns: int) -> bool:
        columns = np.array_split([len(label) + 5 for label in labels], n_columns)
        return sum(column.max() for column in columns) <= room

    n_columns = max(
        filter(fits, range(1, min(len(labels), _MOST_COLUMNS) + 1)), default=1
    )
    # Labels are set afterwards: matplotlib drops those that start with an underscore.
    drawn = ax.legend(
        handles,
        ["x"] * len(handles),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=n_columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        borderpad=0.2,
        handlelength=1.4,
        columnspacing=1.2,
    )
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(plain(label))


def title(ax: Any, text: Any) -> None:
    """A left-aligned title, above the legend if one has been drawn."""
    drawn = ax.get_legend()
    height = (
        0 if drawn is None else drawn.get_window_extent().height * 72 / ax.figure.dpi
    )
    ax.set_title(
        plain(_shortened(text, 80)), loc="left", fontsize="medium", pad=6 + height
    )


def value_label(ax: Any, name: Any) -> None:
    """Label the vertical axis with a series' name, on two lines at most."""
    lines = textwrap.wrap(_shortened(name or "Value"), 24)
    ax.set_ylabel(plain("\n".join(lines)))


def name_ticks(names: pd.Index, most: int = 45) -> tuple[Array, list[str]]:
    """Positions and labels for an axis of series: every one, or as many as fit."""
    positions = np.arange(0, len(names), -(-len(names) // most))
    return positions, [plain(_shortened(name, 30)) for name in names[positions]]


def _shortened(name: Any, most: int = 44) -> str:
    text = str(name)
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


class TimeScale:
    """Places 0-based positions, whole or not, on an axis of the user's times."""

    def __init__(self, times: pd.Index) -> None:
        self._times, self._name = times, times.name
        self._zone = getattr(times, "tz", None)
        self._dated, self._whole = False, times.dtype.kind in "iu"
        self._numeric = times.dtype.kind in "iufm"
        if isinstance(clock := clock_of(times), Dates):
            self._place_dates(clock)
        elif isinstance(times, pd.TimedeltaIndex):
            self.x = np.asarray(times / pd.Timedelta(days=1))
            self._name = f"{times.name or 'Time'} (days)"
        elif times.dtype.kind in "iuf":
            self.x = times.to_numpy(float)
        else:
            self.x = np.arange(float(len(times)))

    def _place_dates(self, clock: Dates) -> None:
        """As matplotlib's dates, or as decimal years where those do not reach."""
        years = clock.decimal_years()
        # Limits and ticks may lie well outside the data, and must be dates too.
        margin = 1 + np.ptp(years) / 2
        in_range = 1 + margin < years.min() and years.max() < 9999 - margin
        # The days of a model's calendar are not matplotlib's.
        self._dated = in_range and type(clock) is Dates
        if self._dated:
            pyplot()
            from matplotlib.dates import date2num

            # matplotlib counts universal time, and shows the zone on the ticks.
            universal = (clock.nanoseconds - clock.ahead) / DAY_NS
            self.x = date2num(clock.days.view("M8[D]")) + universal
        else:
            self.x, self._numeric, self._name = years, True, self._name or "Year"

    def at(self, positions: Any) -> Array:
        """Axis coordinates, continued in a straight line beyond the ends."""
        n = len(self.x)
        step = (self.x[-1] - self.x[0]) / max(n - 1, 1)
        inside = np.clip(positions, 0, n - 1)
        return np.interp(inside, np.arange(n), self.x) + (positions - inside) * step

    def format(self, ax: Any, label: bool = True, most_ticks: int = 9) -> None:
        """Set the limits, ticks and label of the time axis."""
        from matplotlib import dates, ticker

        if self._dated and getattr(ax, "freq", None) is not None:
            warn(
                "pandas has drawn on these Axes with periods in place of dates, so the two plots "
                "do not line up. Give pandas' plot the argument x_compat=True.",
                MultiscaleWarning,
            )
        ax.set_xlim(*self.at(np.array([-0.5, len(self.x) - 0.5])))
        if self._dated:
            locator = dates.AutoDateLocator(
                self._zone, minticks=most_ticks // 2, maxticks=most_ticks
            )
            ax.xaxis_date(self._zone)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(
                dates.ConciseDateFormatter(locator, self._zone)
            )
        elif self._numeric:
            ax.xaxis.set_major_locator(
                ticker.MaxNLocator(most_ticks, steps=[1, 2, 5, 10], integer=self._whole)
            )
            ax.ticklabel_format(axis="x", useOffset=False, style="plain")
        else:
            ticks = np.linspace(0, len(self.x) - 1, most_ticks // 2 + 1).astype(int)
            ax.set_xticks(ticks, [plain(name) for name in self._times[ticks]])
        if label:
            ax.set_xlabel(plain(self._name or "Time"))
        ax.spines[["top", "right"]].set_visible(False)


def draw_series(
    ax: Any, scale: TimeScale, values: Array, colour: str = DATA, **style: Any
) -> Any:
    """A line broken at the gaps, with a dot for each value between two gaps."""
    x, known = scale.x, ~np.isnan(values)
    if len(values) > 20_000:
        # At this length each pixel shows only the range of its values.
        starts = np.linspace(0, len(values), 4000, endpoint=False).astype(int)
        x = np.repeat(x[starts], 2)
        values = np.column_stack(
            [f.reduceat(values, starts) for f in (np.fmin, np.fmax)]
        ).ravel()
    else:
        padded = np.pad(known, 1)
        alone = known & ~padded[:-2] & ~padded[2:]
        ax.plot(
            x[alone],
            values[alone],
            ".",
            color=colour,
            markersize=2,
            alpha=style.get("alpha"),
        )
    return ax.plot(x, values, color=colour, **({"linewidth": 0.9} | style))[0]
