"""A fitted band: the shapes that it holds, and how it is put in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._input.table import SeriesTable
from ..._report.summary import Phrases
from ..._report.wording import enumeration
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...kernels import Kernel
from ...plotting._band import BandDisplay
from ...preprocessing._regressors import Regression
from ...variance._methods import NoiseMethod, method_of
from .._base import SeriesResults
from .._series_nulls import SeriesNulls
from .nearest import increasing_distance, polynomial_distance

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
_SIGNS = {"increasing": 1, "decreasing": -1}
_WORDS = {
    "constant": "a constant trend",
    "linear": "a straight line",
    "quadratic": "a parabola",
    "increasing": "a trend that never falls",
    "decreasing": "a trend that never rises",
}
SHAPES = tuple(_WORDS)


@stored("band_results")
@dataclass(frozen=True)
class BandResults(SeriesResults):
    """Curves as (times, series), and the nulls that set the width of their bands."""

    table: SeriesTable
    nulls: SeriesNulls
    kernel: Kernel
    bandwidths: Array
    critical_values: Array
    #: The trend, or its rate of change.
    trend: Array
    #: The half-width of the band for a critical value of one.
    scale: Array
    derivative: int = 0
    rate_unit: str = "auto"
    regression: Regression | None = None

    def __post_init__(self) -> None:
        vars(self).update(screening=self.nulls.screening, alpha=self.nulls.alpha)

    @property
    def method(self) -> NoiseMethod:
        """How the noise was modelled."""
        noise = self.nulls.noise
        return method_of(noise.model, noise.estimator, "published")

    def reach(self, column: int) -> Array:
        """The half-width of a series' band at each time."""
        return self.critical_values[column] * self.scale[:, column]

    def distance(self, shape: str, column: int) -> float:
        """The least critical value at which the band admits a trend of the shape."""
        rows = np.flatnonzero(~np.isnan(self.trend[:, column]))
        curve, scale = self.trend[rows, column], self.scale[rows, column]
        if shape in _SIGNS and self.derivative:
            return float(np.max(-_SIGNS[shape] * curve / scale, initial=0))
        if shape in _SIGNS:
            return increasing_distance(_SIGNS[shape] * curve, scale)
        if (degree := _DEGREES[shape] - self.derivative) < 0:
            return float(np.max(np.abs(curve) / scale))
        return polynomial_distance(
            self.table.times.in_steps[rows] - 1, curve, scale, degree
        )

    def answer(self, say: Phrases, column: int) -> list[str]:
        pvalues = {
            s: self.nulls.pvalue(column, self.distance(s, column)) for s in SHAPES
        }
        factor = (self.step[0] / say.step) ** self.derivative
        curve, reach = factor * self.trend[:, column], factor * self.reach(column)

        def at(row: Any) -> str:
            sizes = curve[row] + reach[row] * np.array([0, -1, 1])
            time = f" at {self.table.times.text(row)}"
            return say.amount(
                sizes,
                say.unit(self.derivative, self.derivative > 0),
                time,
                bounds="band",
            )

        constant, lines = pvalues["constant"], []
        if constant > self.alpha:
            lines.append(say.nothing("trend", constant))
        if not self.derivative:
            first, last = np.flatnonzero(~np.isnan(reach))[[0, -1]]
            lines.append(
                f"The trend of {say.name} goes from {at(first)} to {at(last)}."
            )
        else:
            claims = []
            for sign, verb in ((1, "rose"), (-1, "fell")):
                edges = np.flatnonzero(
                    np.diff(sign * curve > reach, prepend=0, append=0)
                )
                if len(edges):
                    claims.append(
                        f"{verb} throughout {say.spans(edges[::2], edges[1::2] - 1)}"
                    )
            if claims:
                lines.append(
                    f"The smoothed trend of {say.name} {', and '.join(claims)}."
                )
            clearest = at(np.nanargmax(np.abs(curve) / reach))
            lines.append(f"The clearest smoothed rate is {clearest}.")
        if constant <= self.alpha:
            shapes = [
                f"{_WORDS[s]} ({say.p(p)})"
                for s, p in pvalues.items()
                if p <= self.alpha
            ]
            lines.append(f"The band rules out {enumeration(shapes)}.")
        if missing := np.isnan(reach).sum():
            lines[-1] += f" The band is undefined at {missing:,} of the times."
        return lines

    def _title(self, say: Phrases) -> str:
        what = "the smoothed rate" if self.derivative else "the trend"
        text = f"Simultaneous {say.confidence} band of {what}"
        if say.column is None or np.isnan(self.bandwidths[say.column]):
            return text
        steps = self.bandwidths[say.column] * self.table.n_times
        return f"{text}, at a bandwidth of {self.table.times.duration(steps, 2)}"

    def method_sentence(self, say: Phrases) -> str:
        noise = self.method.describe(self.table.times, self.nulls.noise.model)
        return f"{self._title(say)}, on {say.sample}, with {noise}."

    def display(self, say: Phrases, column: int, **options: Any) -> BandDisplay:
        factor = (self.step[0] / say.step) ** self.derivative
        trend, reach = factor * self.trend[:, column], factor * self.reach(column)
        return BandDisplay(
            self.table.times.parsed,
            self.table.values[:, column],
            trend,
            trend - reach,
            trend + reach,
            self.table.axis_label(column),
            self._title(say),
            say.per().removeprefix(" per ") if self.derivative else None,
        )
