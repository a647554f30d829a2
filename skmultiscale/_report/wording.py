"""Numbers and lists in words, for messages and summaries."""

from collections.abc import Sequence

import numpy as np

from .._input.table import SeriesTable, listing
from .._utils.typing import Array

#: Lists in a summary stop after this many items.
MOST = 8


def percent(share: float) -> str:
    """``0.05`` as ``5%``."""
    return f"{100 * share:.10g}%"


def number(value: float, digits: int = 3, sign: bool = False) -> str:
    """So many significant digits, with an exponent only if it is tiny or huge."""
    if value and not 1e-7 <= abs(value) < 1e15:
        return f"{value:{'+' * sign}.{digits}g}"
    return np.format_float_positional(
        value + 0.0, digits, fractional=False, trim="-", sign=sign
    )


def quantity(sizes: Array, label: str, unit: str = "", note: str = "") -> str:
    """An estimate and its labelled bounds, rounded to one or two digits of their distance."""
    if not np.isfinite(sizes).all():
        return f"{number(sizes[0])}{unit} (too few values for a {label}{note})"
    distances = np.abs(sizes - sizes[0])
    scale = min(distances[distances > 0], default=abs(sizes[0]) / 10 or 1)
    places = int(-np.floor(np.log10(scale / 3.5)))

    def rounded(size: float) -> str:
        # A bound near zero keeps its first digit, since its sign is the verdict.
        if not round(size, places):
            return number(size, 1)
        if places > 9 or abs(size) >= 1e15:
            return number(round(size, places), 12)
        return f"{round(size, places):.{max(places, 0)}f}"

    estimate, lower, upper = map(rounded, sizes.tolist())
    return f"{estimate}{unit} ({label} {lower} to {upper}{note})"


def enumeration(items: Sequence[str]) -> str:
    """``a, b and c``, cut short if there are many."""
    if len(items) > MOST:
        return f"{', '.join(items[:MOST])} and {len(items) - MOST:,} more"
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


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
