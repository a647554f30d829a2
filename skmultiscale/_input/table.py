"""Every input as one table: equally spaced times down, series across."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from .._utils.typing import Array
from .containers import Unpacked, unpack
from .labels import hides_dates, is_dated, is_measurable, parse_labels
from .times import TimeAxis, time_axis


@dataclass(frozen=True)
class SeriesTable:
    """Float64 values of shape (times, series), with NaN for gaps."""

    values: Array
    times: TimeAxis
    names: pd.Index
    one_d: bool = False
    epsilon: float = 2.0**-52
    #: Whether the input was a pandas object, and whether its rows were the series.
    labelled: bool = False
    transposed: bool = False

    @property
    def n_times(self) -> int:
        """The number of times, gaps included."""
        return self.values.shape[0]

    @property
    def n_series(self) -> int:
        """The number of series."""
        return self.values.shape[1]

    def per_series(self, result: Array) -> Any:
        """A result with series on its last axis, as users get it.

        That is one entry per series along the first axis, or the only series' own
        entry, a Python scalar if it is one number, when the input was 1-D.
        """
        if not self.one_d:
            return np.moveaxis(result, -1, 0)
        return result.item() if result.ndim == 1 else result[..., 0]

    def per_time(self, result: Array) -> Array:
        """A (times, series) result in the shape of the input, row for row."""
        return result[self.times.rows, 0] if self.one_d else result[self.times.rows]

    def like_input(self, result: Array) -> Any:
        """:meth:`per_time`, with the input's labels if that was a pandas object."""
        values, index = self.per_time(result), self.times.labels[self.times.rows]
        if not self.labelled:
            return values
        if self.one_d:
            return pd.Series(values, index, name=self.names[0] or None)
        return pd.DataFrame(values, index, self.names)

    def label(self, column: int) -> str | None:
        """A series' name for an axis; None for a lone series that has none."""
        name = self.names[column]
        if isinstance(name, str):
            return name
        return None if self.one_d else f"Series {name}"

    def position(self, series: Any) -> int:
        """The column of a series given by name or, if no name is a number, by position."""
        if series is None:
            if self.n_series > 1:
                raise ValueError(
                    f"There are {self.n_series} series; choose one by name or "
                    f"position, e.g. series={self.names.tolist()[0]!r}."
                )
            return 0
        if (
            series in self.names
            and np.ndim(found := self.names.get_loc(series)) == 0
            and not isinstance(found, slice)
        ):
            return int(found)
        numbered = any(isinstance(name, int | np.integer) for name in self.names)
        if (
            not numbered
            and isinstance(series, int | np.integer)
            and 0 <= series < self.n_series
        ):
            return int(series)
        position = "" if numbered else f"a position below {self.n_series} or "
        raise ValueError(
            f"There is no series {series!r}. Give {position}one of the names "
            f"{listing(self.names)}."
        )


def listing(names: Any, most: int = 5) -> str:
    """The first few of ``names``, for a message."""
    shown = ", ".join(map(repr, pd.Index(names[:most]).tolist()))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def read_series(
    estimator: Any, X: Any, reset: bool = True, check_names: bool = True
) -> SeriesTable:
    """Read input whose rows are times."""
    data = unpack(X)
    if data.one_d and not reset and estimator.n_features_in_ > 1:
        raise ValueError(
            f"X is one series, but {type(estimator).__name__} was fitted on "
            f"{estimator.n_features_in_}. Reshape your data to have the same columns."
        )
    if (
        not data.one_d
        and data.index is not None
        and is_dated(data.columns)
        and not is_measurable(parse_labels(data.index))
    ):
        raise ValueError(
            f"The dates are in the columns, but {type(estimator).__name__} takes "
            "times in rows. Pass X.T."
        )
    table = _tabulate(data, transposed=False)
    if check_names or table.n_series != estimator.n_features_in_:
        _record_features(estimator, X, data, reset)
    return table


def read_panel(
    estimator: Any, X: Any, fitted: SeriesTable | None = None
) -> SeriesTable:
    """Read several series along the estimator's ``time_axis``; new ones if ``fitted``."""
    data = unpack(X)
    if data.one_d:
        raise ValueError(
            f"{type(estimator).__name__} needs a 2-D panel; got a single series. "
            "Reshape your data with y.to_frame() or y.reshape(1, -1), or test one "
            "series with MultiscaleTrendTest."
        )
    if estimator.time_axis != "auto":
        transposed = estimator.time_axis == 1
    elif fitted is not None and not (is_dated(data.index) or is_dated(data.columns)):
        transposed = fitted.transposed
    else:
        transposed = _rows_are_series(data)
    if fitted is None or (transposed and fitted.transposed):
        _record_features(estimator, X, data, reset=fitted is None)
    table = _tabulate(data, transposed)
    if fitted is None and table.n_series < 2:
        raise ValueError(
            "A panel needs at least two series; got a single series "
            f"({'1 sample' if transposed else '1 feature(s)'}) of {table.n_times} "
            "times. Check time_axis, or test one series with MultiscaleTrendTest."
        )
    if fitted is not None and (
        table.n_times != fitted.n_times
        or (
            table.labelled
            and fitted.labelled
            and not table.times.parsed.equals(fitted.times.parsed)
        )
    ):
        raise ValueError(
            f"New series must have the {fitted.n_times} times of the fitted panel, "
            f"{fitted.times.labels[0]} to {fitted.times.labels[-1]}. Reindex them, "
            "with NaN for gaps."
        )
    return table


def _rows_are_series(data: Unpacked) -> bool:
    if data.index is None or data.columns is None:
        return True
    if is_dated(data.index):
        return False
    index, columns = (parse_labels(labels) for labels in (data.index, data.columns))
    if (hides_dates(index) and not is_dated(columns)) or (
        index.dtype.kind in "iuf"
        and index.is_monotonic_increasing
        and not index.equals(pd.RangeIndex(len(index)))
        and columns.dtype.kind not in "iuf"
        and not is_dated(columns)
    ):
        raise ValueError(
            f"The row labels {listing(data.index, 3)} could be times or identifiers. "
            "Set time_axis=0 if rows are times, or time_axis=1 if rows are series."
        )
    return True


def _tabulate(data: Unpacked, transposed: bool) -> SeriesTable:
    values, index, names = data.values, data.index, data.columns
    if transposed:
        values, index, names = np.ascontiguousarray(values.T), names, index
    names = pd.RangeIndex(values.shape[1]) if names is None else names.to_flat_index()
    if not names.is_unique:
        raise ValueError(
            f"Series names must be unique, but {listing(names[names.duplicated()])} "
            "is repeated. Rename or drop the duplicates."
        )
    times = time_axis(index, len(values))
    if len(times) > len(values):
        present, values = values, np.full((len(times), values.shape[1]), np.nan)
        values[times.rows] = present
    return SeriesTable(
        values,
        times,
        names,
        data.one_d,
        data.epsilon,
        data.index is not None,
        transposed,
    )


def _record_features(estimator: Any, X: Any, data: Unpacked, reset: bool) -> None:
    """Keep or check scikit-learn's ``n_features_in_`` and ``feature_names_in_``."""
    named = hasattr(X, "columns") and not data.one_d
    validate_data(
        estimator, X if named else data.values, reset=reset, skip_check_array=True
    )
