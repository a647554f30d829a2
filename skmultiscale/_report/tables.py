"""The one layout of interval tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._filters.windows import Windows
from .._input.times import TimeAxis
from .._nulls.intervals import Rejections
from .._utils.typing import Array

#: The words for a positive and a negative statistic, by derivative.
DIRECTIONS = {
    0: ("positive", "negative"),
    1: ("increase", "decrease"),
    2: ("convex", "concave"),
}
UNDETERMINED = "undetermined"


def interval_table(
    found: Rejections,
    owners: Mapping[str, pd.Index],
    times: TimeAxis,
    windows: Windows,
    derivative: int,
) -> pd.DataFrame:
    """One row for each rejection. ``owners`` gives the leading columns, by owner."""
    words = pd.Index([UNDETERMINED, *DIRECTIONS[derivative]])
    columns: dict[str, Any] = {
        name: labels.take(found.owner) for name, labels in owners.items()
    }
    return pd.DataFrame(
        columns
        | {
            "start": times.labels.take(found.first),
            "end": times.labels.take(found.last),
            "direction": words.take(found.sign),
            "location": windows.centers[found.window] / windows.n_times,
            "bandwidth": windows.half_widths[found.window] / windows.n_times,
            "statistic": found.statistic,
            "pvalue": found.pvalue,
        }
    )


def window_table(
    times: TimeAxis, windows: Windows, span: tuple[Array, Array]
) -> pd.DataFrame:
    """One row for each window of the grid."""
    first, last = (np.clip(edge, 0, len(times) - 1) for edge in span)
    return pd.DataFrame(
        {
            "start": times.labels.take(first),
            "end": times.labels.take(last),
            "location": windows.centers / windows.n_times,
            "bandwidth": windows.half_widths / windows.n_times,
        }
    )
