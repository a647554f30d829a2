"""A fitted band: the shapes that it holds, and how it is put in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._input.table import SeriesTable
from ..._input.times import when
from ..._report.wording import (
    enumeration,
    number,
    p_equals,
    per,
    percent,
    quantity,
    rate_step,
    sample,
    series_summary,
)
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...kernels import Kernel
from ...plotting._band import BandDisplay
from ...preprocessing._regressors import Regression
from ...variance._methods import NoiseMethod, method_of
from .._series_nulls import SeriesNulls
from .nearest import increasing_distance, polynomial_distance

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}
_SIGNS = {"increasing": 1, "decreasing": -1}
SHAPES = (*_DEGREES, *_SIGNS)


@stored("band_results")
@dataclass(frozen=True)
class BandResults:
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

    @property
    def names(self) -> pd.Index:
        return self.table.names

    @property
    def method(self) -> NoiseMethod:
        """How the noise was modelled."""
        return method_of(self.nulls.noise.model, self.nulls.noise.estimator)

    @property
    def unit(self) -> str:
        """The name of the unit of time."""
        return self.table.times.step_length(self.rate_unit)[1]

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
        positions = self.table.times.positions
        times = rows if positions is None else positions[rows]
        return polynomial_distance(times, curve, scale, degree)

    def summary(self) -> str:
        """The method, and what each band says."""
        heading = f"{self._title()}, on {sample(self.table)} ({self.nulls.method()})."
        return series_summary(heading, self.table, self.nulls.screening, self._describe)

    def _title(self) -> str:
        what = "Rate of change" if self.derivative else "Trend"
        return f"{what} with a {percent(1 - self.nulls.alpha)} simultaneous band"

    def _describe(self, column: int) -> str:
        times, reach = self.table.times, self.reach(column)
        step, unit = rate_step(times, self.rate_unit)
        factor = (times.step_length(self.rate_unit)[0] / step) ** self.derivative
        curve, reach = factor * self.trend[:, column], factor * reach
        unit, label = (
            per(unit, self.derivative),
            f"{percent(1 - self.nulls.alpha)} band",
        )
        first, last = (
            f"{quantity(curve[row] + reach[row] * np.array([0, -1, 1]), label, unit)} at "
            f"{when(times.labels[row])}"
            for row in np.flatnonzero(~np.isnan(reach))[[0, -1]]
        )
        noun = "rate" if self.derivative else "trend"
        sentences = [f"The {noun} goes from {first} to {last}."]
        for sign, verb in ((1, "rises"), (-1, "falls")) if self.derivative else ():
            edges = np.flatnonzero(np.diff(sign * curve > reach, prepend=0, append=0))
            periods = [
                f"from {when(times.labels[start])} to {when(times.labels[stop - 1])}"
                for start, stop in edges.reshape(-1, 2)
            ]
            if periods:
                sentences.append(
                    f"The smoothed trend clearly {verb} {enumeration(periods)}."
                )
        bandwidth = self.bandwidths[column]
        least, most = number(np.nanmin(reach)), number(np.nanmax(reach))
        sentences.append(
            f"At a bandwidth of {number(bandwidth)} ({times.duration(bandwidth * len(reach))}) "
            f"the band reaches {least if least == most else f'{least} to {most}'} to "
            "each side."
        )
        if missing := np.isnan(reach).sum():
            sentences.append(f"It is undefined at {missing:,} of the times.")
        sentences += self._shapes(column)
        sentences += self.regression.describe(column) if self.regression else []
        sentences += self.method.describe(
            times, self.nulls.noise.model.take(np.array([column]))
        )
        return " ".join(sentences)

    def _shapes(self, column: int) -> list[str]:
        rejected: list[str] = []
        held: list[str] = []
        for shape in SHAPES:
            p = self.nulls.pvalue(column, self.distance(shape, column))
            (held if p > self.nulls.alpha else rejected).append(
                f"{shape} ({p_equals(p)})"
            )
        return [
            f"It {verb} these shapes of the trend: {enumeration(shapes)}."
            for verb, shapes in (("rules out", rejected), ("does not rule out", held))
            if shapes
        ]

    def display(self, column: int) -> BandDisplay:
        """What to draw for a series."""
        trend, reach = self.trend[:, column], self.reach(column)
        return BandDisplay(
            self.table.times.parsed,
            self.table.values[:, column],
            trend,
            trend - reach,
            trend + reach,
            self.table.label(column),
            self._title(),
            self.unit if self.derivative else None,
        )
