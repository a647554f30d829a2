"""Phrases that summaries share."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._input.screening import Screening
from .._input.table import SeriesTable, listing
from .._input.times import TimeAxis, when
from .._utils.typing import Array

#: Lists in a summary stop after this many items.
MOST = 8
#: Rates are given in the first unit of which the record spans so many.
_SPANS = {
    "century": 3,
    "decade": 10,
    "year": 0.5,
    "day": 2,
    "hour": 2,
    "minute": 2,
    "second": 0,
}


def percent(share: float) -> str:
    """``0.05`` as ``5%``."""
    return f"{100 * share:.10g}%"


def p_equals(pvalue: float) -> str:
    """``p = 0.0123``: three significant digits near the usual levels, else two."""
    if pvalue < 1e-5:  # No model of the noise is good enough to say more.
        return "p < 0.00001"
    return f"p = {number(pvalue, 3 if pvalue >= 0.01 else 2)}"


def number(value: float, digits: int = 3, sign: bool = False) -> str:
    """So many significant digits, with an exponent only if it is tiny or huge."""
    if value and not 1e-7 <= abs(value) < 1e15:
        return f"{value:{'+' * sign}.{digits}g}"
    return np.format_float_positional(
        value + 0.0, digits, fractional=False, trim="-", sign=sign
    )


def rate_step(times: TimeAxis, rate_unit: str = "auto") -> tuple[float, str]:
    """The length of a step in the unit of time that suits a summary, and that unit."""
    if rate_unit != "auto" or times.steps_per_year is None:
        return times.step_length(rate_unit)
    for unit, least in _SPANS.items():
        if times.step_length(unit)[0] * len(times) >= least:
            break
    return times.step_length(unit)


def per(unit: str, derivative: int) -> str:
    """``per year`` once for a slope, twice for a curvature, and not at all for a level."""
    unit = "unit of the index" if unit == "unit" else unit
    return f" per {unit}" * derivative


def quantity(sizes: Array, label: str, unit: str = "") -> str:
    """An estimate and its labelled bounds, rounded to two or three digits of their distance."""
    finite = sizes[np.isfinite(sizes)]
    distances = np.abs(finite - finite[:1])
    scale = (
        distances[distances > 0].min()
        if distances.any()
        else np.abs(finite).max(initial=0)
    )
    places = int(1 - np.floor(np.log10(scale or 1)))
    # A bound near zero keeps its first digit, since its sign is the verdict.
    estimate, lower, upper = (
        number(round(size, places) or float(f"{size:.1g}"), 12) for size in sizes
    )
    return f"{estimate}{unit} ({label} {lower} to {upper})"


def verdict(hypothesis: str, pvalue: float, alpha: float) -> str:
    """Whether the hypothesis is rejected, as a sentence or two."""
    level = f"at the {percent(alpha)} level ({p_equals(pvalue)})"
    if pvalue <= alpha:
        return f"The {hypothesis} is rejected {level}."
    return (
        f"The {hypothesis} is not rejected {level}. That does not show that it holds."
    )


def enumeration(items: Sequence[str]) -> str:
    """``a, b and c``, cut short if there are many."""
    if len(items) > MOST:
        return f"{', '.join(items[:MOST])} and {len(items) - MOST:,} more"
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def spans(intervals: pd.DataFrame) -> str:
    """The intervals of a table, in words."""
    pairs = zip(intervals["start"], intervals["end"], strict=True)
    return enumeration([f"{when(start)} to {when(end)}" for start, end in pairs])


def sample(table: SeriesTable) -> str:
    """The length and the extent of the data."""
    labels = table.times.labels
    return f"{table.n_times:,} times, {when(labels[0])} to {when(labels[-1])}"


def series_summary(
    heading: str,
    table: SeriesTable,
    screening: Screening,
    describe: Callable[[int], str],
    reject: Any = None,
) -> str:
    """The heading, then ``describe(column)`` for the first few series."""
    if table.one_d:
        return f"{heading}\n{describe(0)}"
    lines = [heading]
    shown: Array = np.arange(table.n_series)
    if reject is not None and table.n_series > 1:
        lines.append(
            f"The test rejects for {np.sum(reject):,} of the "
            f"{screening.usable.sum():,} series analysed, each tested on its own."
        )
        if table.n_series > MOST:
            shown = np.argsort(~reject, kind="stable")
    for column in shown[:MOST]:
        text = (
            describe(column)
            if screening.usable[column]
            else f"Not analysed: {screening.cause(column)}."
        )
        lines.append(f"Series {listing(table.names[[column]])}: {text}")
    if table.n_series > MOST:
        lines.append(
            f"The other {table.n_series - MOST:,} series are in the fitted attributes."
        )
    return "\n".join(lines)


def subject(table: SeriesTable, found: Array) -> str:
    """The start of a sentence whose figures are those of the first series found."""
    if table.one_d:
        return "The series has"
    names = table.names[found]
    others = f" (and likewise {listing(names[1:])})" if len(names) > 1 else ""
    return f"Series {listing(names[:1])}{others} has"


def block_means(length: int) -> str:
    """The line that replaces the rows by their means over blocks of some length."""
    means = f"X.rolling({length}, min_periods={(length + 1) // 2}).mean()"
    return f"X = {means}.iloc[{length - 1}::{length}]"
