"""Read the dates and numbers that labels hold or spell. What is in doubt stays as it is."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from .clocks import clock_of, kind_of

ISO_DATE = r"\d{4}-\d{2}-\d{2}([ T]\d.*)?"
NUMBER = r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?"
_TIME = r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AaPp][Mm])?"
_COUNTED = r"(?i)(?:hour|day|week|month|year)[ _]?(\d+)"
_YEAR = (
    r"(?i)(?:[XY]|[ACFW]Y|YR)?[ _]?(\d{4})(?: ?[-/–_] ?(\d{4}|\d\d))?(?: \[YR\d{4}\])?"
)
_QUARTER = r"(?i)(\d{4})[- ]?Q([1-4])|Q([1-4])[- /]?(\d{4})"
#: For text whose separators have been made spaces.
_MONTH_FORMATS = ("%Y %m", "%m %Y", "%YM%m", "%b %Y", "%B %Y", "%Y %b", "%Y %B")
_DAY_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y %b %d", "%d%b%Y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%G W%V %u"),
)
_MONTH = (
    r"(Jan(uary)?|Feb(ruary)?|Mar(ch)?|Apr(il)?|May|June?|July?|Aug(ust)?"
    r"|Sep(t|tember)?|Oct(ober)?|Nov(ember)?|Dec(ember)?)"
)
#: Text with a year or a time of day in it, or a short date such as 1/2/24 or Jan-24.
_TIME_LIKE = (
    r"(?is).*(?<!\d)(1[5-9]|2[0-2])\d\d(?!\d).*|\d{1,2}[-/.]\d{1,2}[-/.]\d{2}.*"
    r"|.*\d:\d\d.*|\d{1,2}/\d{1,2}|Q[1-4].?\d\d|\d\d.?Q[1-4]|[-+]?\d+([.,]\d+)*(;.*)?"
    r"|[\d.]+ ?(cal )?(yr |years? )?(BP|BCE?|AD|CE|ka|kyr|Ma)( BP)?"
    rf"|\d{{1,2}}[-. ]*{_MONTH}([-. ]*\d\d)?|{_MONTH}[-. ]*\d\d?(,? \d\d)?"
)


def parse_labels(index: pd.Index) -> pd.Index:
    """Labels as pandas' own dates, periods, durations or numbers, if they are such."""
    if isinstance(index, pd.MultiIndex) or not len(index):
        return index
    parsed = _parse(index)
    return parsed if parsed.name is index.name else parsed.rename(index.name)


def _parse(index: pd.Index) -> pd.Index:
    if isinstance(index.dtype, pd.ArrowDtype):
        arrow = index.array.__arrow_array__()
        index = pd.Index(arrow.to_pandas(date_as_object=False))
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist(), tupleize_cols=False)
    if isinstance(index, pd.IntervalIndex):
        return index.left
    if index.dtype.kind in "iuf" and not isinstance(index.dtype, np.dtype):
        kind = float if index.hasnans or index.dtype.kind == "f" else np.int64
        return pd.Index(index.to_numpy(kind, na_value=np.nan if index.hasnans else 0))
    if kind_of(index) != "label":
        return index
    if index.hasnans:
        known = index.notna()
        parsed = _parse(index[known]) if known.any() else index
        if kind_of(parsed) == "label":
            return index
        return pd.Index(
            pd.Series(parsed, np.flatnonzero(known)).reindex(range(len(index)))
        )
    kind = pd.api.types.infer_dtype(index.to_numpy(object))
    if kind in ("string", "bytes", "time"):
        text = [v.decode("latin-1") if kind == "bytes" else str(v) for v in index]
        spelt = _from_text([label.strip() for label in text])
        return index if spelt is None else spelt
    if all(isinstance(label, datetime.date | np.datetime64) for label in index):
        return _from_objects(index.tolist())
    if kind in ("decimal", "mixed-integer-float"):
        return index.astype(float)
    return pd.Index(index.tolist(), tupleize_cols=False)


def _from_objects(dates: list[Any]) -> pd.Index:
    """Python's dates, of any year and with any offsets from universal time."""
    zones = {getattr(date, "tzinfo", None) for date in dates}
    if None in zones and len(zones) > 1:
        return pd.Index(dates, dtype=object)
    if None in zones:
        return pd.DatetimeIndex(np.array(dates, "M8[us]"))
    local = np.array([date.replace(tzinfo=None) for date in dates], "M8[us]")
    if len(zones) > 1 and not np.ptp(local - local.astype("M8[D]")):
        return pd.DatetimeIndex(local)  # The same time each day, over clock changes.
    ahead = np.array([date.utcoffset() for date in dates], "m8[us]")
    universal = pd.DatetimeIndex(local - ahead).tz_localize("UTC")
    return universal.tz_convert(zones.pop()) if len(zones) == 1 else universal


def _matches(pattern: str, text: list[str]) -> list[re.Match[str]]:
    """The match of every label, or nothing unless all match."""
    compiled, found = re.compile(pattern, re.ASCII), []
    for label in text:
        if (match := compiled.fullmatch(label)) is None:
            return []
        found.append(match)
    return found


def _from_text(text: list[str]) -> pd.Index | None:
    if _matches(NUMBER, text):
        return pd.Index(pd.to_numeric(text))
    if _matches(r"\d{4}(,\d+)?", text):  # No thousands separator follows four digits.
        return pd.Index(pd.to_numeric([label.replace(",", ".") for label in text]))
    if _matches(ISO_DATE, text):
        return _from_iso(text)
    if found := _matches(_YEAR, text):
        years = [int(match[1]) for match in found]
        # A split year such as 1995/96 counts as its first. Months never follow so throughout.
        follows = (
            int(m[2] or year + 1) % 100 == (year + 1) % 100
            for m, year in zip(found, years, strict=True)
        )
        if all(follows) and (
            len(set(years)) > 1 or not found[0][2] or int(found[0][2]) > 12
        ):
            return pd.Index(years)
    if found := _matches(_COUNTED, text):
        return pd.Index([int(match[1]) for match in found])
    if found := _matches(_QUARTER, text):
        quarters = [
            4 * (int(m[1] or m[4]) - 1970) + int(m[2] or m[3]) - 1 for m in found
        ]
        return pd.PeriodIndex.from_ordinals(quarters, freq="Q")
    if found := _matches(_TIME, text):
        return pd.to_timedelta([_time_of_day(*match.groups()) for match in found])
    if _matches(r"-?\d+ days?,? \+?[\d:.]+|-?\d+ days", text):
        return pd.to_timedelta(text)
    found_dates = readings(text)
    if found_dates and all(other.equals(found_dates[0]) for other in found_dates[1:]):
        return found_dates[0]
    return None


def _from_iso(text: list[str]) -> pd.Index | None:
    try:
        if not any(re.search(r"[ T].*(Z|UTC|[+-]\d\d(:?\d\d)?)$", t) for t in text):
            try:
                return pd.to_datetime(text, format="ISO8601")
            except pd.errors.OutOfBoundsDatetime:
                return pd.DatetimeIndex(np.array(text, "M8[us]"))
        dates = _from_objects([pd.Timestamp(label) for label in text])
    except ValueError:
        return None
    return dates if kind_of(dates) == "date" else None


def _time_of_day(hour: Any, minute: Any, second: Any, half: Any) -> datetime.timedelta:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "pm")
    return datetime.timedelta(
        0, 3600 * hours + 60 * int(minute or 0) + float(second or 0)
    )


def readings(text: list[str]) -> list[pd.Index]:
    """The dates that text with four-digit years spells, in each format that fits it all."""
    found = _matches(rf"(.*?\d{{4}}.*?)(?:[ T,]+{_TIME})?", text)
    if not found:
        return []
    days = [re.sub(r"([-/. ]|, )+", " ", match[1]) for match in found]
    days = [f"{day} 1" if re.fullmatch(r"\d{4} W\d\d", day) else day for day in days]
    out = []
    for form in _MONTH_FORMATS + _DAY_FORMATS:
        try:
            known = {
                d: datetime.datetime.strptime(d, form) for d in dict.fromkeys(days)
            }
        except ValueError:
            continue
        stamps = [
            known[day] + _time_of_day(*match.groups()[1:])
            for day, match in zip(days, found, strict=True)
        ]
        if form in _MONTH_FORMATS:
            months = np.array(stamps, "M8[M]").view("i8")
            out.append(pd.PeriodIndex.from_ordinals(months, freq="M"))
        else:
            out.append(_from_objects(stamps))
    return out


def time_like(index: pd.Index) -> np.ndarray:
    """For each label that was not understood, whether it looks like a time."""
    pattern = re.compile(_TIME_LIKE)
    return np.array([bool(pattern.fullmatch(str(label).strip())) for label in index])


def hides_times(parsed: pd.Index) -> bool:
    """Whether nearly all labels look like times, although they could not be read."""
    if kind_of(parsed) != "label" or isinstance(parsed, pd.MultiIndex):
        return False
    known = parsed.dropna()
    sample = known[:: len(known) // 1000 + 1]
    return len(sample) > 0 and bool(time_like(sample).mean() >= 0.8)


def is_dated(index: pd.Index | None) -> bool:
    """Whether labels are dates, periods or durations."""
    return index is not None and kind_of(parse_labels(index)) in ("date", "duration")


def is_years(index: pd.Index) -> bool:
    """Whether labels are numbers that look like years, or are named so."""
    parsed = parse_labels(index).dropna()
    return kind_of(parsed) == "number" and clock_of(parsed).year is not None


def same_resolution(first: pd.Index, second: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Dates in one unit. pandas would take nanoseconds, which reach only from 1677 to 2262."""
    if (
        isinstance(first, pd.DatetimeIndex)
        and isinstance(second, pd.DatetimeIndex)
        and first.unit != second.unit
    ):
        return first.as_unit("us"), second.as_unit("us")
    return first, second


def find_labels(labels: pd.Index, wanted: pd.Index) -> Array:
    """The position of each wanted label among distinct others; -1 if it is absent."""
    labels, wanted = same_resolution(labels, wanted)
    return labels.get_indexer(wanted)


def when(label: Any) -> str:
    """A time label without a needless midnight."""
    if isinstance(label, float):
        return f"{label:.10g}"
    return re.sub(r"(?<=\d-\d\d) 00:00:00([+-][\d:]+)?$", "", str(label))


def plain_times(times: pd.Index, labels: pd.Index) -> Array:
    """Some of the ``times``, in a type that can be missing and that any file can hold."""
    parsed = parse_labels(labels)
    if isinstance(times, pd.DatetimeIndex):
        return parsed.tz_localize(None).to_numpy()
    if isinstance(times, pd.TimedeltaIndex):
        return parsed.to_numpy()
    if is_dated(times):
        # A clock reads ascending times.
        distinct = parsed.unique().sort_values()
        codes = distinct.get_indexer(parsed)
        return clock_of(distinct).decimal_years()[codes]  # type: ignore[attr-defined]
    if parsed.dtype.kind in "iuf":
        return parsed.to_numpy(float)
    return times.get_indexer(labels).astype(float)
