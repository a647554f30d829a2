"""Units of time, and durations that users give."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from .clocks import DAY, Clock

_YEARS = {"century": 100.0, "decade": 10.0, "year": 1.0, "month": 1 / 12}
_DAYS = {"week": 7.0, "day": 1.0, "hour": 1 / 24, "minute": 1 / 1440, "second": 1 / DAY}
UNITS = (*_YEARS, *_DAYS)
_ALIASES = {"centuries": "century", "y": "year", "yr": "year", "w": "week", "d": "day"}


def unit_length(clock: Clock, unit: str) -> float:
    """The length of one of ``UNITS`` in the clock's own unit."""
    if unit not in UNITS:
        raise ValueError(f"The unit of time must be one of {UNITS}; got {unit!r}.")
    if clock.year is None or clock.day is None:
        raise ValueError(
            f"The input has no dates, so the length of a {unit} is unknown. Give it an "
            "index of dates, or of numbers with the name 'year', or count in steps."
        )
    return _YEARS[unit] * clock.year if unit in _YEARS else _DAYS[unit] * clock.day


def read_duration(value: Any) -> tuple[float, str] | None:
    """A positive duration as a number of one of ``UNITS``; None if it is no such thing."""
    if isinstance(value, np.timedelta64) and not np.isnat(value):
        unit = {"Y": "year", "M": "month", "generic": ""}.get(
            np.datetime_data(value.dtype)[0]
        )
        if unit is not None:
            value = f"{value.astype(int)} {unit}"
    if isinstance(value, str):
        if match := re.fullmatch(r"(\d+\.?\d*)?\s*([a-z]+)", value.strip().lower()):
            word, count = match[2], float(match[1] or 1)
            if (unit := _ALIASES.get(word, word.removesuffix("s"))) in UNITS:
                return (count, unit) if count else None
        # pandas would read a bare number as nanoseconds, and "6MS" as milliseconds.
        if not re.search(r"[a-zA-Z:]", value) or re.search(r"\d\s*M[SE]?$", value):
            return None
    elif not isinstance(value, datetime.timedelta | np.timedelta64):
        return None
    try:
        if isinstance(value, str):
            value = pd.Timedelta(value)
        second = np.timedelta64(1, "s") if isinstance(value, np.timedelta64) else None
        seconds = value.total_seconds() if second is None else value / second
    except ValueError:
        return None
    return (float(seconds), "second") if seconds > 0 else None


def is_duration(value: Any) -> bool:
    """Whether a parameter is a positive timedelta, or text such as "30D" or "4 years"."""
    return read_duration(value) is not None


def duration_length(clock: Clock, value: Any) -> float:
    """The length of a duration in the clock's own unit."""
    if (found := read_duration(value)) is None:
        raise ValueError(
            f"{value!r} is not a positive duration. Give a timedelta, or text such as "
            "'30D' or '4 years'."
        )
    return found[0] * unit_length(clock, found[1])


def counted(count: float, unit: str, digits: int = 3) -> str:
    """``4 years``, to about so many digits."""
    number = f"{count:,.0f}" if count >= 10 ** (digits - 1) else f"{count:.{digits}g}"
    return f"{number} {unit}{'' if number == '1' else 's'}"


def in_words(clock: Clock, length: float, digits: int = 3) -> str:
    """A length on a clock that knows the year, in the largest unit that suits it."""
    for unit in ("year", "month", "day", "hour", "minute", "second"):
        count = length / unit_length(clock, unit)
        if count >= 2 or abs(count - 1) < 0.005:
            break
    return counted(count, unit, digits)
