"""What both methods of the jump test report, and how it is put in words."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from ..._filters.blocks import BlockContrast
from ..._nulls.verdicts import Verdict
from ..._report.summary import Phrases
from ..._report.wording import number, percent
from ..._utils.typing import Array
from ...plotting._jump import JumpDisplay
from .._base import SeriesResults
from .breaks import Break

#: By order: the name of a break, and of what it changes.
NOUNS, SUBJECTS = ("jump", "kink"), ("level", "slope")
#: A summary tells of so many breaks of a series.
_MOST_TOLD = 4


class Jumps(SeriesResults):
    """The verdict on each series, and the breaks of those that have any."""

    finding = "A break"
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]

    @abstractmethod
    def describe_noise(self, n_jobs: int | None) -> tuple[Array, Any]:
        """The long-run variance of each series, and the fitted estimator if there is one."""

    @abstractmethod
    def check(self) -> None:
        """Give every warning that applies."""

    @abstractmethod
    def _method(self) -> str:
        """How the test was made, as a phrase."""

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
        table = pd.DataFrame(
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
        if self.contrast.order:
            table["slope_change"] = sizes / self.step[0]
        return table

    def method_sentence(self, say: Phrases) -> str:
        return (
            f"Test for {NOUNS[self.contrast.order]}s on {say.sample}, {self._method()}."
        )

    def answer(self, say: Phrases, column: int) -> list[str]:
        order, times = self.contrast.order, self.table.times
        if not (breaks := self.breaks.get(column, [])):
            return [say.nothing(NOUNS[order], self.verdict.pvalue[column])]
        strongest = sorted(breaks, key=lambda found: -found.statistic)[:_MOST_TOLD]
        subject, lines = f"The slope of {say.name}" if order else say.subject, []
        for found in sorted(strongest, key=lambda found: found.time):
            sizes = (
                abs(found.size) + found.margin * np.array([0, -1, 1])
            ) / say.step**order
            amount = say.amount(sizes, say.unit(order))
            if np.isnan(found.margin):  # The first release stored none.
                amount = number(abs(found.size) / say.step**order) + say.unit(order)
            details = [say.p(self._pvalue(column, found))]
            if found.interval[0] != found.interval[1]:
                details.insert(
                    0, f"{say.confidence} interval {times.span(*found.interval)}"
                )
            lines.append(
                f"{subject} {'rose' if found.size > 0 else 'fell'} abruptly at "
                f"{times.text(found.time)} ({'; '.join(details)}), by {amount}."
            )
            subject = "It"
        if more := len(breaks) - len(strongest):
            lines.append(f"jumps_ lists {more} more, which are less clear.")
        return [*lines, self._caveat(column)]

    def display(self, say: Phrases, column: int, **options: Any) -> JumpDisplay:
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
            self.table.axis_label(column),
            f"{'' if breaks else 'no '}{NOUNS[order]}s significant at the "
            f"{percent(self.alpha)} level".capitalize(),
            fitted,
        )
