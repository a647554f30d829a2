"""The time axis of the input, with absent dates filled in."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._limits import check_n_times
from .._typing import Array
from .calendar import best_ruler

_PERIOD_TEXT = {r"\d{4}-\d{2}": "M", r"\d{4}-?Q[1-4]": "Q"}
_ISO_DATE = r"\d{4}-\d{2}-\d{2}([ T].*)?"
_OTHER_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}.*|\d{4}/\d{1,2}|\d{1,2}/\d{4}"
    r"|(\d{1,2}[- ])?(Jan|Feb|Mar|Apr|May|Ju[nl]|Aug|Sep|Oct|Nov|Dec)[a-z]*[- ]\d{2,4}"
)


@dataclass(frozen=True)
class TimeAxis:
    """Equally spaced times."""

    #: The input's own labels.
    labels: pd.Index
    #: The same, as dates or numbers if the input spelt them as text.
    parsed: pd.Index
    #: Where the input's rows lie among the times.
    rows: Array | slice

    def __len__(self) -> int:
        return len(self.labels)


def is_dated(index: pd.Index | None) -> bool:
    """Whether the labels are dates, periods or durations."""
    kinds = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)
    return index is not None and isinstance(parse_labels(index), kinds)


def time_axis(index: pd.Index | None, n_rows: int) -> TimeAxis:
    """Check the labels of ``n_rows`` rows, and fill in the times that they skip."""
    check_n_times(n_rows)
    if index is None:
        index = pd.RangeIndex(n_rows)
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "The times must be a single index, not a MultiIndex. Combine its levels "
            "into dates with pd.to_datetime, or unstack the series into columns."
        )
    parsed = parse_labels(index)
    measurable = is_dated(parsed) or parsed.dtype.kind in "iuf"
    _check_order(parsed, ordered=measurable)
    if not measurable or n_rows < 3 or isinstance(parsed, pd.RangeIndex):
        return TimeAxis(index, parsed, slice(None))
    ruler = best_ruler(parsed)
    if ruler is None:
        raise ValueError(
            f"The times from {index[0]} to {index[-1]} are not equally spaced, even "
            "allowing for gaps. Resample to a regular step first, e.g. "
            "y.resample('MS').mean() for dates or y.groupby(y.index // step * "
            "step).mean() for numbers; empty steps may stay NaN. If the labels are "
            "not times, pass y.to_numpy()."
        )
    if ruler.n_times == n_rows:
        return TimeAxis(index, parsed, slice(None))
    check_n_times(ruler.n_times)
    rows = (ruler.ticks - ruler.ticks[0]) // ruler.step
    absent = np.setdiff1d(np.arange(ruler.n_times), rows, assume_unique=True)
    added = ruler.to_labels(ruler.ticks[0] + absent * ruler.step)
    order = np.argsort(np.concatenate([rows, absent]))
    full = parsed.append(added)[order].rename(index.name)
    is_text = index.inferred_type == "string"
    labels = (
        index.append(added.astype(str))[order].rename(index.name) if is_text else full
    )
    return TimeAxis(labels, full, rows)


def steps_from(fitted: pd.Index, times: pd.Index) -> Array:
    """The positions of ``times`` on the axis that starts with the ``fitted`` ones."""
    measurable = is_dated(fitted) or fitted.dtype.kind in "iuf"
    if times.equals(fitted) or not measurable:
        return np.arange(len(times))
    alike = (
        type(times) is type(fitted) if is_dated(fitted) else times.dtype.kind in "iuf"
    )
    if alike:
        both = fitted.union(times)
        ruler = best_ruler(both) if is_dated(both) or both.dtype.kind in "iuf" else None
        if ruler is not None:
            own, new = (
                ruler.ticks[both.get_indexer(index)] // ruler.step
                for index in (fitted, times)
            )
            if (np.diff(own) == 1).all():
                return new - own[0]
    raise ValueError(
        f"The times from {times[0]} on do not continue the fitted ones, which start at "
        f"{fitted[0]}. Give the new data the same kind of index, with the same step."
    )


def parse_labels(index: pd.Index) -> pd.Index:
    """Dates and numbers held as objects or as unambiguous text, in their own type."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
    kind = index.inferred_type
    if index.dtype == object and kind in ("date", "datetime", "datetime64"):
        return _to_dates(index)
    if index.dtype == object and kind != "string":
        return index.infer_objects()
    if kind != "string" or index.hasnans:
        return index

    def spelt(pattern: str) -> bool:
        return all(re.fullmatch(pattern, label) for label in index)

    for pattern, frequency in _PERIOD_TEXT.items():
        if spelt(pattern) and not (frequency == "M" and index.str[5:].max() > "12"):
            return pd.PeriodIndex(index, freq=frequency)
    if spelt(_ISO_DATE):
        return _to_dates(index)
    if spelt(r"-?\d+(\.\d+)?"):
        return pd.Index(pd.to_numeric(index))
    if spelt(_OTHER_DATE):
        raise ValueError(
            f"The labels look like dates written as text ({index[0]!r}), whose order "
            "and gaps cannot be checked. Convert them with pd.to_datetime(..., "
            "format=...)."
        )
    return index


def _to_dates(index: pd.Index) -> pd.DatetimeIndex:
    zoned = re.search(r"[ T].*(Z|[+-]\d\d:?\d\d)$", str(index[0])) is not None
    return pd.to_datetime(index, format="ISO8601", utc=zoned)


def _check_order(index: pd.Index, ordered: bool) -> None:
    if index.hasnans or (index.dtype.kind == "f" and np.isinf(index).any()):
        raise ValueError(
            "Some times are missing or infinite. Drop those rows, e.g. "
            "y[y.index.notna()]."
        )
    if not index.is_unique:
        raise ValueError(
            f"The time {index[index.duplicated()][0]} is duplicated. Keep one value "
            "for each time, e.g. y.groupby(level=0).mean()."
        )
    if ordered and not index.is_monotonic_increasing:
        late = int(np.argmax(index[1:] < index[:-1]))
        raise ValueError(
            f"The times are not sorted: {index[late + 1]} follows {index[late]}. "
            "Call sort_index() first."
        )
