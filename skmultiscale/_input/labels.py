"""Read the dates and numbers that labels spell, and spot those that hide dates."""

import re

import numpy as np
import pandas as pd

_PERIOD_TEXT = {r"\d{4}-(0[1-9]|1[0-2])": "M", r"\d{4}-?Q[1-4]": "Q"}
_ISO_DATE = r"\d{4}-\d{2}-\d{2}([ T].*)?"
#: Text with a year in it, or a short date such as 1/2/24 or Jan-24.
_DATE_LIKE = (
    r".*(?<!\d)(1[5-9]|2[0-2])\d\d(?!\d).*|\d{1,2}[-/.]\d{1,2}[-/.]\d{2}.*"
    r"|(\d{1,2}[- ])?(Jan|Feb|Mar|Apr|May|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]*[- ]\d\d"
)
#: For whole numbers such as 200112: digits after the year, and their largest value.
_DATE_CODES = {1: 4, 2: 53, 3: 366, 4: 1231}


def parse_labels(index: pd.Index) -> pd.Index:
    """Dates and numbers held as objects or as unambiguous text, in their own type."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    if isinstance(index, pd.IntervalIndex):
        return index.left.rename(index.name)
    kind = index.inferred_type
    if index.dtype == object and kind in ("date", "datetime", "datetime64"):
        return _to_dates(index)
    if index.dtype == object and kind != "string":
        return index.infer_objects()
    for pattern, frequency in _PERIOD_TEXT.items():
        if _spelt(index, pattern):
            return pd.PeriodIndex(index, freq=frequency)
    if _spelt(index, _ISO_DATE):
        return _to_dates(index)
    if _spelt(index, r"-?\d+(\.\d+)?"):
        return pd.Index(pd.to_numeric(index))
    return index


def is_dated(index: pd.Index | None) -> bool:
    """Whether the labels are dates, periods or durations."""
    kinds = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
    return index is not None and isinstance(parse_labels(index), kinds)


def is_measurable(parsed: pd.Index) -> bool:
    """Whether parsed labels have distances between them."""
    return parsed.dtype.kind in "iuf" or is_dated(parsed)


def hides_dates(parsed: pd.Index) -> bool:
    """Whether parsed labels look like dates in a form that was not understood."""
    if parsed.dtype.kind not in "iu" or isinstance(parsed, pd.RangeIndex):
        return _spelt(parsed, _DATE_LIKE)
    numbers = parsed.to_numpy()
    for digits, largest in _DATE_CODES.items():
        year, rest = np.divmod(numbers, 10**digits)
        if (
            1000 <= year.min() < year.max() < 3000
            and 1 <= rest.min() < rest.max() <= largest
        ):
            return True
    return False


def _spelt(index: pd.Index, pattern: str) -> bool:
    return (
        index.inferred_type == "string"
        and not index.hasnans
        and all(re.fullmatch(pattern, label) for label in index)
    )


def _to_dates(index: pd.Index) -> pd.DatetimeIndex:
    zoned = re.search(r"[ T].*(Z|[+-]\d\d:?\d\d)$", str(index[0])) is not None
    dates = pd.to_datetime(index, format="ISO8601", utc=zoned, errors="coerce")
    if (invalid := dates.isna() & index.notna()).any():
        raise ValueError(
            f"The label {index[invalid][0]!r} is not a date that pandas can hold. "
            "Correct it, or for a model's calendar label the times 0, 1, 2, and so "
            "on."
        )
    return dates
