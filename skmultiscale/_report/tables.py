"""The one layout of interval tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._filters.windows import Windows
from .._input.times import TimeAxis
from .._nulls.episodes import Episodes, find_episodes
from .._nulls.intervals import Rejections
from .._utils.typing import Array

#: The words for a positive and a negative statistic, by derivative.
DIRECTIONS = {
    0: ("positive", "negative"),
    1: ("increase", "decrease"),
    2: ("convex", "concave"),
}
UNDETERMINED = "undetermined"
SIZES = ("estimate", "lower", "upper")


def interval_table(
    found: Rejections,
    owners: Mapping[str, pd.Index],
    times: TimeAxis,
    windows: Windows,
    derivative: int,
    step: float = 1.0,
) -> pd.DataFrame:
    """One row for each rejection. ``owners`` gives the leading columns, by owner.

    ``step`` is the length of a step in the unit of time that rates are given in.
    """
    return pd.DataFrame(
        _claims(found, owners, times, derivative)
        | {
            "location": windows.centers[found.window] / windows.n_times,
            "bandwidth": windows.half_widths[found.window] / windows.n_times,
            "statistic": found.statistic,
            "pvalue": found.pvalue,
        }
        | {name: getattr(found, name) / step**derivative for name in SIZES}
    )


def episode_table(
    minimal: Rejections,
    owners: Mapping[str, pd.Index],
    times: TimeAxis,
    derivative: int,
) -> pd.DataFrame:
    """One row for each episode among the minimal intervals."""
    found = find_episodes(minimal)
    counts = {"n_separate": found.n_separate, "pvalue": found.pvalue}
    return pd.DataFrame(_claims(found, owners, times, derivative) | counts)


def _claims(
    found: Rejections | Episodes,
    owners: Mapping[str, pd.Index],
    times: TimeAxis,
    derivative: int,
) -> dict[str, Any]:
    words = pd.Index([UNDETERMINED, *DIRECTIONS[derivative]])
    return {name: labels.take(found.owner) for name, labels in owners.items()} | {
        "start": times.labels.take(found.first),
        "end": times.labels.take(found.last),
        "direction": words.take(found.sign),
    }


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
