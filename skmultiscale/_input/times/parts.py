"""Dates that are spread over columns or index levels: a year and its month, week or day."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.typing import Array

_NAMES = {
    "year": r"(iso|epi|mmwr)?(year|yr|yyyy)",
    "quarter": r"quarter|qtr",
    "month": r"month|mon?|mm",
    "week": r"(iso|epi|mmwr)?(week|wk)(ofyear)?",
    "dayofyear": r"doy|dayofyear|yday|jday|julianday",
    "day": r"day|dy|dd",
    "hour": r"hour|hr|hh",
    "minute": r"minute",
}


def part_named(name: Any) -> str | None:
    """The part of a date that a name stands for, if any."""
    text = re.sub(r"[ _.]", "", str(name).lower())
    return next(
        (part for part, pattern in _NAMES.items() if re.fullmatch(pattern, text)), None
    )


def part_reaching(largest: float) -> str:
    """The part of a year that nameless numbers count, judged by the largest of them."""
    limits = {"quarter": 4, "month": 12, "week": 53}
    return next((part for part, top in limits.items() if largest <= top), "dayofyear")


def joined_dates(parts: dict[str, tuple[str, pd.Series]]) -> str | None:
    """Code that makes dates of a year and its parts, each given as code and as values."""
    code = {part: code for part, (code, _) in parts.items()}
    numeric = {
        part for part, (_, column) in parts.items() if column.dtype.kind in "iuf"
    }
    if "month" in code and "month" not in numeric:
        code["month"] = f"pd.to_datetime({code['month']}.str[:3], format='%b').dt.month"
        if not parts["month"][1].astype(str).str.match(r"[A-Z][A-Za-z]{2}").all():
            code["month"] = f"{parts['month'][0]}.astype(int)"
    elif "month" not in code and "quarter" in code:
        quarter = code["quarter"] + ".str[-1].astype(int)" * ("quarter" not in numeric)
        code["month"] = f"3 * {quarter} - 2"
    days = None
    if "month" in code and ("day" in code or not {"week", "dayofyear"} & numeric):
        pass
    elif "dayofyear" in numeric or ("day" in numeric and parts["day"][1].max() > 31):
        days = f"{code.get('dayofyear') or code['day']} - 1"
    elif "week" in numeric:
        year, week = (
            f"{code[part]}.astype(int).to_numpy()" for part in ("year", "week")
        )
        numbers = (parts[part][1].to_numpy(float) for part in ("year", "week"))
        dates = week_dates(year, week, *numbers)
        return dates + f" + pd.to_timedelta({code.get('day')}.to_numpy() - 1, 'D')" * (
            "day" in numeric
        )
    else:
        return None
    fields = {"year": code["year"], "month": "1", "day": "1"}
    fields |= {p: code[p] for p in ("month", "day") if p in code and days is None}
    fields |= {p: code[p] for p in ("hour", "minute") if p in numeric}
    listed = ", ".join(f"{part}={field}" for part, field in fields.items())
    dates = f"pd.to_datetime(dict({listed}))"
    return dates if days is None else f"{dates} + pd.to_timedelta({days}, 'D')"


def week_dates(year: str, week: str, years: Array, weeks: Array) -> str:
    """Code that makes the first day of each week, from code and values for its year and number.

    Calendars differ in the day on which a week starts, and so in the years that have 53.
    The one is taken that has each of the weeks, and leaves the fewest between them.
    """
    known = ~np.isnan(years + weeks)
    years, weeks = np.unique([years[known], weeks[known]], axis=1).astype(int)
    if (years.min() < 1678) | (years.max() > 2261):
        return f"{year} + ({week} - 1) / 53"

    def misfit(calendar: tuple[str, str]) -> tuple[int, int]:
        first = pd.to_datetime([f"{y}{calendar[0]}" for y in years]).to_period(
            calendar[1]
        )
        steps = np.diff(first.asi8 + weeks)
        return int((steps <= 0).sum()), int(steps.sum())

    # Week 1 holds that day. These are ISO's weeks, and the US epidemiological weeks; then
    # those that start with the year's first Monday, and with its first Sunday.
    calendars = (
        ("0104", "W-SUN"),
        ("0104", "W-SAT"),
        ("0107", "W-SUN"),
        ("0107", "W-SAT"),
    )
    day, period = best = min(
        calendars[2:] if weeks.min() == 0 else calendars[:2], key=misfit
    )
    if misfit(best)[0]:  # Weeks that start again on each 1 January.
        days = f"np.clip(7 * ({week} - 1), 0, 364)"
        return f"pd.to_datetime({year}.astype(str)) + pd.to_timedelta({days}, 'D')"
    first = f"pd.to_datetime([f'{{y}}{day}' for y in {year}]).to_period({period!r}).start_time"
    return f"{first} + pd.to_timedelta(7 * ({week} - 1), 'D')"
