"""Where a series starts and ends, and where its longest gap lies."""

import numpy as np

from .._input.times import TimeAxis, when
from .._utils.typing import Array


def extent(observed: Array) -> slice:
    """The rows from the first value to the last."""
    return slice(int(observed.argmax()), len(observed) - int(observed[::-1].argmax()))


def longest_gap(observed: Array) -> slice:
    """The longest run of missing rows between two values; empty if there is none."""
    rows = np.flatnonzero(observed)
    i = int(np.diff(rows).argmax())
    return slice(int(rows[i]) + 1, int(rows[i + 1]))


def gap_in_words(times: TimeAxis, observed: Array) -> str:
    """``from 1935 to 1954 (20 steps)``, for the longest gap."""
    gap = longest_gap(observed)
    first, last = (when(times.labels[row]) for row in (gap.start, gap.stop - 1))
    count = gap.stop - gap.start
    return f"at {first}" if count == 1 else f"from {first} to {last} ({count:,} steps)"
