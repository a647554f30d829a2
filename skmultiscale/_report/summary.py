"""The one layout of a summary: the answer with its units, then the caveats, then the method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._input.screening import Screening
from .._input.table import SeriesTable, listing
from .._input.times import TimeAxis
from .._input.units import name_and_unit
from .._utils.typing import Array
from .wording import MOST, enumeration, number, percent, quantity

#: Rates are given in the first unit of which the record spans so many.
_SPANS = {"century": 3, "decade": 10, "year": 0.5, "day": 2, "hour": 2, "minute": 2}


def rate_step(times: TimeAxis, rate_unit: str = "auto") -> tuple[float, str]:
    """The length of a step in the unit of time that suits a summary, and that unit."""
    if rate_unit != "auto" or times.steps_per_year is None:
        return times.step_length(rate_unit)
    for unit, least in _SPANS.items():
        if times.step_length(unit)[0] * len(times) >= least:
            return times.step_length(unit)
    return times.step_length("second")


@dataclass(frozen=True)
class Phrases:
    """The words for one series of a table, or with no ``column`` for all of them."""

    table: SeriesTable
    column: int | None = None
    alpha: float = 0.05
    rate_unit: str = "auto"

    @property
    def name(self) -> str:
        """What the series is called within a sentence."""
        if self.table.n_series > 1:
            return "this series"
        return name_and_unit(self.table.label(0) or "the series")[0]

    @property
    def subject(self) -> str:
        """The same, to start a sentence. Names such as "pH" and "co2" stay as they are."""
        first = self.name.split()[0]
        return (
            self.name[0].upper() + self.name[1:]
            if first.isalpha() and first.islower()
            else self.name
        )

    @property
    def confidence(self) -> str:
        """Such as "95%"."""
        return percent(1 - self.alpha)

    @cached_property
    def step(self) -> float:
        """The length of a step in the unit of time of the rates."""
        return rate_step(self.table.times, self.rate_unit)[0]

    def per(self, derivative: int = 1) -> str:
        """ " per year": once for a slope, twice for a curvature, and not at all for a level."""
        unit = rate_step(self.table.times, self.rate_unit)[1]
        return f" per {unit}{' of the index' * (unit == 'unit')}" * derivative

    def unit(self, derivative: int = 0, is_change: bool = True) -> str:
        """What follows a number, such as " °C per decade"."""
        unit = self.table.unit_of(self.column)
        if is_change and unit in ("%", "percent"):  # "Rose by 2%" would mean a ratio.
            unit = "percentage points"
        joint = "" if unit in ("", "%") else " × " if unit[0].isdigit() else " "
        return joint + unit + self.per(derivative)

    @property
    def squared_unit(self) -> str:
        """What follows a variance."""
        return f" ({unit})²" if (unit := self.table.unit_of(self.column)) else ""

    def p(self, pvalue: float) -> str:
        """Such as "p = 0.012". No noise model is good enough to tell very small ones apart."""
        if pvalue < (least := min(0.001, self.alpha)):
            return f"p < {number(least)}"
        digits = 2 + (0.9 * self.alpha < pvalue < 1.1 * self.alpha)
        return f"p = {number(pvalue, digits if pvalue >= 0.01 else digits - 1)}"

    def amount(
        self,
        sizes: Array,
        unit: str,
        period: str = "",
        pvalue: float | None = None,
        bounds: str = "interval",
    ) -> str:
        """An estimate and its bounds, as "0.5 mm from 1990 to 2020 (95% interval 0.3 to 0.7)"."""
        note = "" if pvalue is None else f"; {self.p(pvalue)}"
        return quantity(sizes, f"{self.confidence} {bounds}", unit + period, note)

    def movement(self, sizes: Array, *details: Any) -> str:
        """ "rose by", "fell by" or, if zero is within the bounds, "changed by" that amount."""
        if sizes[2] < 0:
            return f"fell by {self.amount(-sizes[[0, 2, 1]], *details)}"
        return (
            f"{'rose' if sizes[1] > 0 else 'changed'} by {self.amount(sizes, *details)}"
        )

    def period(self, first: int, last: int) -> str:
        """Such as " from 1990 to 2020", for two rows."""
        return f" from {self.table.times.text(first)} to {self.table.times.text(last)}"

    def spans(self, firsts: Array, lasts: Array, most: int = MOST) -> str:
        """Such as "1918–1948 and 1963–1993". Of more than ``most``, only the number is given."""
        if len(firsts) > most:
            return f"{len(firsts):,} separate periods"
        pairs = zip(firsts, lasts, strict=True)
        return enumeration([self.table.times.span(*rows) for rows in pairs])

    def nothing(self, what: str, pvalue: float) -> str:
        """The sentence for a test that does not reject."""
        return f"No {what} found in {self.name} ({self.p(pvalue)})."

    @property
    def sample(self) -> str:
        """The size of the data, such as "144 values" or "3 series of 60 time points"."""
        table = self.table
        if table.n_series > 1:
            size = f"{table.n_series:,} series of {table.n_times:,} time points"
            return size + self.period(0, table.n_times - 1)
        return f"{np.count_nonzero(~np.isnan(table.values)):,} values"


def series_summary(
    table: SeriesTable,
    screening: Screening,
    answer: Callable[[int], list[str]],
    method: str,
    reject: Array | None = None,
    finding: str = "",
) -> str:
    """The lines of ``answer(column)`` for the first few series, and then the ``method``.

    ``reject`` says which series have the ``finding``. Those come first if there are many.
    """
    if table.n_series == 1 and screening.usable[0]:
        return "\n".join([*answer(0), method])
    lines, shown = [], np.arange(table.n_series)
    if reject is not None and table.n_series > 1:
        lines.append(
            f"{finding} was found in {reject.sum():,} of the {screening.usable.sum():,} "
            "series analysed, each tested on its own."
        )
        if table.n_series > MOST:
            shown = np.argsort(~reject, kind="stable")
    for column in shown[:MOST]:
        usable = screening.usable[column]
        text = (
            answer(column) if usable else [f"Not analysed: {screening.cause(column)}."]
        )
        lines.append(f"Series {listing(table.names[[column]])}: {' '.join(text)}")
    if table.n_series > MOST:
        lines.append(
            f"The other {table.n_series - MOST:,} series are in the fitted attributes."
        )
    return "\n".join([*lines, method])
