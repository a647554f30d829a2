"""Fitted broken lines as tables, words and a plot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._input.times import when
from ..._nulls.verdicts import Verdict
from ..._report.wording import (
    number,
    p_equals,
    per,
    percent,
    quantity,
    rate_step,
    sample,
    series_summary,
    verdict,
)
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...plotting._piecewise import PiecewiseDisplay
from ...preprocessing._regressors import Regression
from .line import BrokenLine
from .selection import most_breaks

_ESTIMATES = ("estimate", "lower", "upper", "pvalue")


def steps_of(table: SeriesTable) -> Array:
    """The time of each row, in steps."""
    positions = table.times.positions
    return np.arange(1.0, table.n_times + 1) if positions is None else positions


@stored("piecewise_results")
@dataclass(frozen=True)
class PiecewiseResults:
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

    @property
    def names(self) -> pd.Index:
        return self.table.names

    @cached_property
    def verdict(self) -> Verdict:
        """On the hypothesis of no break."""
        numbers = np.full((3, self.table.n_series), np.nan)
        for column, line in self.lines.items():
            numbers[:, column] = line.statistic, line.critical_value, line.pvalue
        return Verdict(*numbers)

    @cached_property
    def _step(self) -> float:
        return self.table.times.step_length(self.rate_unit)[0]

    def trend(self, rows: Array) -> Array:
        """At 0-based rows, whole or not, as (rows, series) in the unit of the data."""
        times = np.interp(rows, np.arange(self.table.n_times), steps_of(self.table))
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
            np.interp(self.lines[column].knots, steps_of(self.table), rows)
            .round()
            .astype(np.intp)
        )

    def _break_rows(self, column: int) -> Array:
        """As (3, breaks): time, earliest and latest. The interval takes in gaps beside it."""
        rows = np.flatnonzero(~np.isnan(self.table.values[:, column]))
        time, (first, last) = self._knot_rows(column)[1:-1], self.lines[column].places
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
        found[:3] = self._rates(found[:3], self._step)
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
        parts, steps = {}, steps_of(self.table)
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

    def summary(self) -> str:
        """The method, the verdicts, the breaks and the rates."""
        heading = (
            f"Piecewise-linear trend{' of the logarithm' * self.log} on {sample(self.table)} "
            f"(in {self.noise})."
        )
        reject = self.verdict.pvalue <= self.alpha
        return series_summary(
            heading, self.table, self.screening, self._describe, reject
        )

    def _describe(self, column: int) -> str:
        line, labels = self.lines[column], self.table.times.labels
        step, unit = rate_step(self.table.times, self.rate_unit)
        interval, noun = (
            f"{percent(1 - self.alpha)} interval",
            "rate" if self.log else "slope",
        )
        sentences = [
            verdict(f"hypothesis of a constant {noun}", line.pvalue, self.alpha)
        ]
        if self.fixed:
            sentences.append(f"The number of breaks was set to {line.n_breaks}.")
        for rows, pvalue in zip(self._break_rows(column).T, line.pvalues, strict=True):
            time, first, last = (when(labels[row]) for row in rows)
            sentences.append(
                f"The {noun} changes at {time} ({interval} {first} to {last}; {p_equals(pvalue)})."
            )
        ends = [when(labels[row]) for row in self._knot_rows(column)]
        for i, rates in enumerate(self._rates(line.slopes(self.alpha)[:3], step).T):
            rate = quantity(rates, interval, "%" * self.log + per(unit, 1))
            sentences.append(f"From {ends[i]} to {ends[i + 1]} the {noun} is {rate}.")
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
        if self.regression:
            sentences += self.regression.describe(column)
            if self.log and len(self.regression.regressors.names):
                sentences.append("Effects are on the natural logarithm.")
        return " ".join(sentences)

    def display(self, column: int) -> PiecewiseDisplay:
        """What to draw for a series."""
        line, rows = self.lines[column], self._knot_rows(column)
        step, unit = rate_step(self.table.times, self.rate_unit)
        rates = self._rates(line.slopes(self.alpha)[0], step)
        fitted, k = line.at(steps_of(self.table)), line.n_breaks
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
                        number(rate, 2, sign=True) + "%" * self.log + per(unit, 1)
                        for rate in rates
                    ],
                }
            ),
            pd.DataFrame(
                self._break_rows(column).T, columns=["position", "earliest", "latest"]
            ),
            self.table.label(column),
            f"{count}, as set" if self.fixed else f"{count} {level}",
            self.log and line.empty_share is None,
        )
