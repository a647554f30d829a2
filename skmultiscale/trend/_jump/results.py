"""What both methods of the jump test report, and how it is put in words."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ..._filters.blocks import BlockContrast
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._input.times import when
from ..._nulls.verdicts import Verdict
from ..._report.wording import (
    enumeration,
    number,
    p_equals,
    per,
    percent,
    rate_step,
    sample,
    series_summary,
    verdict,
)
from ..._utils.typing import Array
from ...plotting._jump import JumpDisplay
from .breaks import Break

#: By order: the name of a break, and of what it changes.
NOUNS, SUBJECTS = ("jump", "kink"), ("level", "slope")


class Jumps(ABC):
    """The verdict on each series, and the breaks of those that have any."""

    table: SeriesTable
    screening: Screening
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]

    @property
    def names(self) -> pd.Index:
        return self.table.names

    @property
    @abstractmethod
    def alpha(self) -> float:
        """The level."""

    @abstractmethod
    def describe_noise(self, n_jobs: int | None) -> tuple[Array, Any]:
        """The long-run variance of each series, and the fitted estimator if there is one."""

    @abstractmethod
    def check(self) -> None:
        """Give every warning that applies."""

    @abstractmethod
    def _method(self) -> str:
        """How the test was made."""

    @abstractmethod
    def _caveat(self, column: int) -> str:
        """What to keep in mind about the breaks of a series."""

    @abstractmethod
    def _curves(self, column: int) -> tuple[pd.DataFrame, Array | None]:
        """The statistic along a series, and its fitted trend if there is one."""

    def _pvalue(self, column: int, found: Break) -> float:
        assert found.pvalue is not None
        return found.pvalue

    def tabulate(self) -> pd.DataFrame:
        """The table of all breaks."""
        rows = [(c, found) for c, breaks in self.breaks.items() for found in breaks]
        labels, breaks = self.table.times.labels, [found for _, found in rows]
        sizes = np.array([found.size for found in breaks], float)
        margins = np.array([found.margin for found in breaks], float)
        return pd.DataFrame(
            {
                "series": self.table.names.take([column for column, _ in rows]),
                "time": labels.take([found.time for found in breaks]),
                "size": sizes,
                "pvalue": np.array([self._pvalue(*row) for row in rows], float),
                "earliest": labels.take([found.interval[0] for found in breaks]),
                "latest": labels.take([found.interval[1] for found in breaks]),
                "lower": sizes - margins,
                "upper": sizes + margins,
            }
        )

    def summary(self) -> str:
        """The method, the verdicts and the breaks."""
        heading = (
            f"Test for {NOUNS[self.contrast.order]}s on {sample(self.table)} "
            f"({self._method()})."
        )
        reject = self.verdict.pvalue <= self.alpha
        return series_summary(
            heading, self.table, self.screening, self._describe, reject
        )

    def _describe(self, column: int) -> str:
        order = self.contrast.order
        opening = verdict(
            f"hypothesis of a trend without {NOUNS[order]}s",
            self.verdict.pvalue[column],
            self.alpha,
        )
        regression = getattr(self, "regression", None)
        removed = regression.describe(column) if regression else []
        if column not in self.breaks:
            return " ".join([opening, *removed])
        changes = [self._change(column, found) for found in self.breaks[column]]
        sizes = f"The {SUBJECTS[order]} changes by about {enumeration(changes)}."
        return " ".join([opening, sizes, self._caveat(column), *removed])

    def _change(self, column: int, found: Break) -> str:
        labels, step, unit = self.table.times.labels, 1.0, ""
        if self.contrast.order:
            step, unit = rate_step(self.table.times)
            unit = per(unit, 1)
        size, margin = found.size / step, found.margin / step
        details = []
        if not np.isnan(margin):
            first, last = (when(labels[time]) for time in found.interval)
            level = percent(1 - self.alpha)
            lower, upper = (number(size + own, sign=True) for own in (-margin, margin))
            details.append(f"{level} interval of the size {lower} to {upper}")
            if first != last:
                details.append(f"of the time {first} to {last}")
        details.append(p_equals(self._pvalue(column, found)))
        change = f"{number(size, 4, sign=True)}{unit} at {when(labels[found.time])}"
        return f"{change} ({'; '.join(details)})"

    def display(self, column: int) -> JumpDisplay:
        """What to draw for a series."""
        breaks, order = self.breaks.get(column, []), self.contrast.order
        statistics, fitted = self._curves(column)
        return JumpDisplay(
            self.table.times.parsed,
            self.table.values[:, column],
            statistics,
            float(self.verdict.critical_value[column]),
            pd.DataFrame(
                {
                    "position": [b.time - (order + 1) / 2 for b in breaks],
                    "size": [b.size for b in breaks],
                    "earliest": [b.interval[0] - 1 - order / 2 for b in breaks],
                    "latest": [b.interval[1] - order / 2 for b in breaks],
                }
            ),
            self.table.label(column),
            f"{'' if breaks else 'no '}{NOUNS[order]}s significant at the "
            f"{percent(self.alpha)} level".capitalize(),
            fitted,
        )
