"""Dates that are spread over columns or index levels: a year and its month, week or day."""

import re
from typing import Any

import pandas as pd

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
        if _are_iso_weeks(parts["year"][1], parts["week"][1]):
            text = f"(100 * {code['year']}.astype(int) + {code['week']}.astype(int)).astype(str)"
            day = f"{code['day']}.astype(str)" if "day" in numeric else "'1'"
            return f"pd.to_datetime({text} + {day}, format='%G%V%u')"
        days = f"7 * ({code['week']}.astype(int) - 1)"
    else:
        return None
    fields = {"year": code["year"], "month": "1", "day": "1"}
    fields |= {p: code[p] for p in ("month", "day") if p in code and days is None}
    fields |= {p: code[p] for p in ("hour", "minute") if p in numeric}
    listed = ", ".join(f"{part}={field}" for part, field in fields.items())
    dates = f"pd.to_datetime(dict({listed}))"
    return dates if days is None else f"{dates} + pd.to_timedelta({days}, 'D')"


def _are_iso_weeks(years: pd.Series, weeks: pd.Series) -> bool:
    """Whether each is a week of its ISO year. Other calendars have week 53 in other years."""
    if years.isna().any() or weeks.isna().any() or weeks.min() < 1 or weeks.max() > 53:
        return False
    long_years = years[weeks == 53].unique()
    return all(pd.Timestamp(int(year), 12, 28).week == 53 for year in long_years)
