"""Dates as NumPy holds them."""

import pandas as pd

from .._utils.typing import Array


def as_datetime64(times: pd.Index) -> Array:
    """Dates on the local clock, or the starts of periods."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None).to_numpy()
    # Timestamps may not reach back as far as periods do; their ordinals always work.
    return times.asfreq("s", how="start").asi8.view("M8[s]")
