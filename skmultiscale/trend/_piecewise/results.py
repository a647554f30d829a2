"""Fitted broken lines as tables, words and a plot."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._nulls.verdicts import Verdict
from ..._report.summary import Phrases
from ..._report.wording import enumeration, number, percent
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...plotting._piecewise import PiecewiseDisplay
from ...preprocessing._regressors import Regression
from .._base import SeriesResults
from .line import BrokenLine
from .selection import most_breaks

_ESTIMATES = ("estimate", "lower", "upper", "pvalue")


@stored("piecewise_results")
@dataclass(frozen=True)
class PiecewiseResults(SeriesResults):
    """The line of each usable series."""

    #: The input less its seasons and covariates.
    table: SeriesTable
    screening: Screening
    lines: dict[int, BrokenLine]
    alpha: float
    log: bool
    rate_unit: str
    #: The assumption about the noise, in words.
    noise: str
    #: Whether the user gave the number of breaks.
    fixed: bool
    #: On the scale of the fit.
    regression: Regression | None
    #: Whether the user gave their times.
    known: bool = False
    #: The shortest segment that was allowed, in steps.
    min_length: float = 0.0

    finding = "A change of slope"

    @cached_property
    def verdict(self) -> Verdict:
        """On the hypothesis of no break."""
        numbers = np.full((3, self.table.n_series), np.nan)
        for column, line in self.lines.items():
            numbers[:, column] = line.statistic, line.critical_value, line.pvalue
        return Verdict(*numbers)

    def trend(self, rows: Array) -> Array:
        """At 0-based rows, whole or not, as (rows, series) in the unit of the data."""
        times = np.interp(
            rows, np.arange(self.table.n_times), self.table.times.in_steps
        )
        out = np.full((len(rows), self.table.n_series), np.nan)
        for column, line in self.lines.items():
            out[:, column] = line.at(times)
        return np.exp(out) if self.log else out

    def _rates(self, slopes: Array, step: float) -> Array:
        """From slopes for each step to rates for each unit of time."""
        with np.errstate(over="ignore"):
            return 100 * np.expm1(slopes / step) if self.log else slopes / step

    def _knot_rows(self, column: int) -> Array:
        """The row nearest to each end of a segment."""
        rows = np.arange(self.table.n_times)
        return (
            np.interp(self.lines[column].knots, self.table.times.in_steps, rows)
            .round()
            .astype(np.intp)
        )

    def _break_rows(self, column: int) -> Array:
        """As (3, breaks): time, earliest and latest. The interval takes in gaps beside it."""
        rows = np.flatnonzero(~np.isnan(self.table.values[:, column]))
        time, (first, last) = self._knot_rows(column)[1:-1], self.lines[column].places
        if self.known:
            return np.array([time, time, time])
        return np.array([time, rows[first - 1] + 1, rows[last + 1] - 1])

    def _frame(
        self,
        parts: dict[int, tuple[Array, Array]],
        times: tuple[str, ...],
        numbers: tuple[str, ...],
    ) -> pd.DataFrame:
        """From each series' rows, as (times, items), and its contrasts, as (4, items)."""
        rows = np.hstack(
            [np.empty((len(times), 0), np.intp), *(p[0] for p in parts.values())]
        )
        found = np.hstack([np.empty((4, 0)), *(p[1] for p in parts.values())])
        found[:3] = self._rates(found[:3], self.step[0])
        columns = [column for column, part in parts.items() for _ in part[1].T]
        return pd.DataFrame(
            {"series": self.names.take(columns)}
            | dict(zip(times, map(self.table.times.labels.take, rows), strict=True))
            | dict(zip(numbers, found, strict=True))
        )

    def breaks(self) -> pd.DataFrame:
        """The table of all breaks."""
        parts = {
            column: (
                self._break_rows(column),
                np.vstack([line.changes(self.alpha)[:3], line.pvalues]),
            )
            for column, line in self.lines.items()
        }
        return self._frame(
            parts, ("time", "earliest", "latest"), ("slope_change", *_ESTIMATES[1:])
        )

    def segments(self) -> pd.DataFrame:
        """The table of all segments."""
        parts = {}
        for column, line in self.lines.items():
            rows = self._knot_rows(column)
            parts[column] = np.array([rows[:-1], rows[1:]]), line.slopes(self.alpha)
        return self._frame(parts, ("start", "end"), _ESTIMATES)

    def mean_slopes(self, period: tuple[int, int]) -> pd.DataFrame:
        """For each series, over its part of the rows from the first to the second."""
        parts, steps = {}, self.table.times.in_steps
        for column in range(self.table.n_series):
            rows, found = np.array(period), np.full(4, np.nan)
            if column in self.lines:
                first, last = rows.clip(*self._knot_rows(column)[[0, -1]])
                if first < last:
                    rows = np.array([first, last])
                    found = self.lines[column].mean_slope(
                        float(steps[first]), float(steps[last]), self.alpha
                    )
            parts[column] = rows[:, None], found[:, None]
        return self._frame(parts, ("start", "end"), _ESTIMATES)

    def method_sentence(self, say: Phrases) -> str:
        text = f"Piecewise-{'log-' * self.log}linear trend on {say.sample}, with {self.noise}"
        if self.min_length > 1 and not self.known:
            text += f" and segments of at least {self.table.times.duration(self.min_length)}"
        effects = self.log and self.regression and len(self.regression.regressors.names)
        return f"{text}." + " Effects are on the natural logarithm." * bool(effects)

    def _rate_unit(self, say: Phrases) -> str:
        return "%" + say.per() if self.log else say.unit(1)

    def answer(self, say: Phrases, column: int) -> list[str]:
        line, times = self.lines[column], self.table.times
        noun, dates = "growth rate" if self.log else "slope", []
        for (time, *interval), pvalue in zip(
            self._break_rows(column).T, line.pvalues, strict=True
        ):
            bounds = f"{say.confidence} interval {times.span(*interval)}; " * (
                not self.known
            )
            dates.append(f"{times.text(time)} ({bounds}{say.p(pvalue)})")
        if self.fixed:
            verdict = (
                "changed"
                if line.pvalue <= self.alpha
                else "is not shown to have changed"
            )
            opening = f"The {noun} of {say.name} {verdict} ({say.p(line.pvalue)})."
            if self.known and len(dates) == 1:
                opening = (
                    f"The {noun} of {say.name} {verdict} at the given time, {dates[0]}."
                )
            elif dates:
                kind = (
                    "given times"
                    if self.known
                    else "best times for the given number of breaks"
                )
                opening += f" The {kind}: {enumeration(dates)}."
        elif dates:
            opening = f"The {noun} of {say.name} changed at {enumeration(dates)}."
        else:
            opening = say.nothing(f"change of {noun}", line.pvalue)
        rates = self._rates(line.slopes(self.alpha)[:3], say.step).T
        segments = zip(rates, pairwise(self._knot_rows(column)), strict=True)
        lines = [
            f"The trend {say.movement(sizes, self._rate_unit(say), say.period(*rows))}."
            for sizes, rows in segments
        ]
        caveats = " ".join(self._caveats(column))
        return [opening, *lines, *[caveats] * bool(caveats)]

    def _caveats(self, column: int) -> list[str]:
        line, sentences = self.lines[column], []
        about_as_well, better = constants.PIECEWISE_CURVE_ADVANTAGE
        if line.curve_advantage > better:
            sentences.append(
                "A smooth curve fits better, so the breaks only approximate it."
            )
        elif line.curve_advantage > about_as_well:
            sentences.append(
                "A smooth curve fits about as well, so the change may be gradual."
            )
        if not self.fixed and line.n_breaks == most_breaks(
            self.screening.n_observed[column]
        ):
            sentences.append(
                "The search stops at this many breaks, so there may be more."
            )
        if line.empty_share is not None:
            sentences.append(
                "The values are taken as counts, which may be overdispersed."
            )
        elif self.log:
            sentences.append("The values are taken as measurements, not as counts.")
        return sentences

    def display(self, say: Phrases, column: int, **options: Any) -> PiecewiseDisplay:
        line, rows = self.lines[column], self._knot_rows(column)
        rates = self._rates(line.slopes(self.alpha)[0], say.step)
        fitted, k = line.at(self.table.times.in_steps), line.n_breaks
        count = f"{k or 'No'} break{'s' * (k != 1)}"
        level = f"significant at the {percent(self.alpha)} level"
        return PiecewiseDisplay(
            self.table.times.parsed,
            self.table.values[:, column],
            np.exp(fitted) if self.log else fitted,
            pd.DataFrame(
                {
                    "start": rows[:-1],
                    "end": rows[1:],
                    "label": [
                        number(rate, 2, sign=True) + self._rate_unit(say)
                        for rate in rates
                    ],
                }
            ),
            pd.DataFrame(
                self._break_rows(column).T, columns=["position", "earliest", "latest"]
            ),
            self.table.axis_label(column),
            f"{count}, as set" if self.fixed else f"{count} {level}",
            self.log and line.empty_share is None,
        )
