"""The time axis of the input, with absent dates filled in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.limits import check_n_times
from .._utils.typing import Array
from .calendar import best_ruler
from .labels import hides_dates, is_dated, is_measurable, parse_labels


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
    if hides_dates(parsed):
        raise ValueError(
            f"The labels look like dates in text or code ({index[:1].tolist()[0]!r}), "
            "whose order and gaps cannot be checked. Convert them with "
            "pd.to_datetime(..., format=...), or pass y.to_numpy() if they are in "
            "order and equally spaced."
        )
    measurable = is_measurable(parsed)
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
    if isinstance(index, pd.IntervalIndex):
        return TimeAxis(full, full, rows)
    is_text = index.inferred_type == "string"
    labels = (
        index.append(added.astype(str))[order].rename(index.name) if is_text else full
    )
    return TimeAxis(labels, full, rows)


def steps_from(fitted: pd.Index, times: pd.Index) -> Array:
    """The positions of ``times`` on the axis that starts with the ``fitted`` ones."""
    if times.equals(fitted) or not is_measurable(fitted):
        return np.arange(len(times))
    alike = (
        type(times) is type(fitted) if is_dated(fitted) else times.dtype.kind in "iuf"
    )
    if alike:
        both = fitted.union(times)
        ruler = best_ruler(both) if is_measurable(both) else None
        if ruler is not None:
            own, new = (
                ruler.ticks[both.get_indexer(index)] // ruler.step
                for index in (fitted, times)
            )
            if (np.diff(own) == 1).all() and (
                len(new) < 3 or (np.diff(new) == 1).all()
            ):
                return new - own[0]
    raise ValueError(
        f"The times from {times[0]} on do not continue the fitted ones, which start at "
        f"{fitted[0]}. Give the new data the same kind of index, with the same step."
    )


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
