"""Take the numbers and the labels out of any supported container."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._utils.typing import Array
from .cells import read_cells
from .cubes import decode, to_pandas
from .frames import (
    Layout,
    arrange,
    check_long,
    check_wide,
    indexed_by,
    split_sites,
    time_column,
)
from .parameters import is_default
from .times import is_dated
from .units import declared_unit

_RAGGED = (
    "The series have unequal lengths. Put them on one time axis, with NaN where a "
    "series has no value, e.g. X = pd.DataFrame(dict(enumerate(map(pd.Series, X))))."
)


@dataclass(frozen=True)
class Unpacked:
    """A private float64 copy of the input as a matrix, with NaN for missing values."""

    values: Array
    index: pd.Index | None
    columns: pd.Index | None
    one_d: bool
    #: The relative rounding error of the input's own number type.
    epsilon: float
    #: Which values are detection limits; None if none is.
    below: Array | None = None
    layout: Layout | None = None
    #: Whether the input was a data frame, whose columns are features to scikit-learn.
    is_frame: bool = False
    #: Whether the container itself says that the times are in the rows, or the columns.
    times_down: bool = False
    times_across: bool = False
    #: Whether it was a pandas object with the times in its index, as a message's code assumes.
    is_indexed: bool = False
    #: Each row's site, if a long table was kept long. Its times may then repeat.
    sites: pd.Index | None = None
    #: The unit of the values, if the container declares one.
    unit: str = ""


def _is_instance(X: Any, module: str, *names: str) -> bool:
    """Whether ``X`` is of some optional library's types. If so, that is imported already."""
    library = sys.modules.get(module)
    return isinstance(X, tuple(getattr(library, name, ()) for name in names))


def unpack(X: Any, panel: bool = False, keep_long: bool = False) -> Unpacked:
    """Read a list, array, masked array, or a pandas, polars, Arrow, Dask or xarray object.

    The rows of a ``panel`` may be series, so it needs no times in its index.
    ``keep_long`` admits a column of sites, and leaves a long table as one column of values.
    """
    if issparse(X):
        raise TypeError(
            "Sparse input is not supported. Make it dense: X = X.toarray()."
        )
    is_pandas, across, indexed = isinstance(X, pd.Series | pd.DataFrame), False, True
    unit = declared_unit(X)
    is_xarray = _is_instance(X, "xarray", "DataArray", "Dataset")
    if _is_instance(X, "dask.dataframe", "DataFrame", "Series"):
        X = X.compute()
    elif _is_instance(X, "polars", "LazyFrame"):
        X = X.collect()
    if _is_instance(X, "polars", "DataFrame", "Series"):
        X, indexed = _from_polars(X), False
    elif _is_instance(X, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"):
        X = X.to_pandas()
        indexed = X.index.name is not None or not is_default(X.index)
    elif is_xarray:
        X, across = to_pandas(decode(X))
    elif isinstance(X, np.ndarray) and X.dtype.names:
        raise ValueError("X is an array of records. Convert it: X = pd.DataFrame(X).")
    if not isinstance(X, pd.Series | pd.DataFrame):
        return _unpack_array(_as_array(X))

    flat = X.ndim == 1
    frame, time = X.to_frame() if flat else X, None
    if not (flat or is_xarray):
        check_wide(frame, panel, indexed)
    if not flat and len(frame) and (at := time_column(frame)) is not None:
        time, indexed = frame.columns[at], True
        frame = indexed_by(frame, at, keep_long)
    sites = None
    if keep_long and (split := split_sites(frame, time)):
        (frame, sites), flat = split, True
    elif not (is_xarray or panel and is_dated(frame.columns)):
        check_long(frame, time)
    values, below, epsilon = _read_frame(frame, flat)
    index, columns, layout = None, frame.columns, None
    if indexed:
        empty = np.asarray(np.isnan(values).all(axis=1))
        layout, index, columns = arrange(frame.index, columns, empty, flat)
        values = layout.spread(values, np.nan)
        below = None if below is None else layout.spread(below, False)
        if sites is not None and layout.rows is not None:
            sites = sites[layout.rows >= 0]
    long = layout is not None and layout.sites is not None
    return Unpacked(
        values,
        index,
        columns,
        flat and not long,
        epsilon,
        below,
        layout,
        not (flat or long or is_xarray),
        time is not None or long,
        across,
        is_pandas and time is None and not long,
        sites,
        unit,
    )


def _unpack_array(array: Array) -> Unpacked:
    one_d = array.ndim == 1
    numbers = _numbers(array[:, None] if one_d else array, None, None)
    values, below, epsilon = _matrix([numbers], None, None)
    if array.dtype.kind in "SUT" and below is None:
        raise ValueError("X holds text, not numbers. Convert it: X = X.astype(float).")
    return Unpacked(values, None, None, one_d, epsilon, below)


def _from_polars(X: Any) -> pd.Series | pd.DataFrame:
    """The same in pandas. polars' own conversion would need pyarrow."""

    def column(series: Any) -> pd.Series:
        out = pd.Series(series.to_numpy(), name=series.name or None, copy=False)
        if zone := getattr(series.dtype, "time_zone", None):
            return out.dt.tz_localize("UTC").dt.tz_convert(zone)
        return out

    if not hasattr(X, "columns"):
        return column(X)
    return pd.DataFrame({s.name or k: column(s) for k, s in enumerate(X.get_columns())})


def _read_frame(frame: pd.DataFrame, flat: bool) -> tuple[Array, Array | None, float]:
    index = frame.index
    if all(isinstance(t, np.dtype) and t.kind in "biuf" for t in set(frame.dtypes)):
        parts = [_numbers(frame.to_numpy(), index, None)]
    else:
        parts = [
            _numbers(_plain(column)[:, None], index, None if flat else name)
            for name, column in frame.items()
        ]
    return _matrix(parts, index, frame.columns)


def _matrix(
    parts: list[tuple[Array, Array | None]],
    index: pd.Index | None,
    columns: pd.Index | None,
) -> tuple[Array, Array | None, float]:
    """The values of several blocks of columns, their limits and their rounding error."""
    blocks = [numbers for numbers, _ in parts]
    epsilon = max(np.finfo(block.dtype).eps for block in blocks)
    with np.errstate(invalid="ignore"):
        values = np.array(
            np.hstack(blocks) if len(blocks) > 1 else blocks[0], float, order="C"
        )
    for count, word in zip(values.shape, ("sample", "feature"), strict=True):
        if not count:
            raise ValueError(
                f"X is empty: found 0 {word}(s) (shape={values.shape}) while a minimum "
                "of 1 is required."
            )
    # R's NA is a signalling NaN, which np.fmin and others do not skip.
    np.copyto(values, np.nan, where=np.isnan(values))
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            "X contains infinity, first at row "
            f"{row if index is None else index[row]}, column "
            f"{column if columns is None else columns[column]}. Replace infinite "
            "values with NaN to treat them as gaps."
        )
    below = None
    if any(marks is not None and marks.any() for _, marks in parts):
        below = np.hstack(
            [np.zeros(v.shape, bool) if m is None else m for v, m in parts]
        )
    return values, below, float(max(epsilon, 2.0**-52))


def _plain(column: pd.Series) -> Array:
    """A column as a NumPy array, whatever its extension type."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if column.dtype.kind in "biuf":
        narrow = column.dtype.kind == "f" and column.dtype.itemsize <= 4
        return column.to_numpy(np.float32 if narrow else float, na_value=np.nan)
    if column.dtype.kind == "m":
        return np.empty(0, "m8[s]")
    if column.dtype.kind == "M" or is_dated(pd.Index(column.dropna().iloc[:9])):
        return np.empty(0, "M8[s]")
    return column.to_numpy()


def _as_array(X: Any) -> Array:
    try:
        array = X if np.ma.isMaskedArray(X) else np.asarray(X)
        if array.dtype.kind == "U" and not isinstance(X, np.ndarray):
            array = np.array(X, object)  # NumPy would have spelt out any None.
        ragged = array.dtype == object and array.ndim == 1 and any(map(np.ndim, array))
    except ValueError as error:
        raise ValueError(_RAGGED) from error
    if ragged:
        raise ValueError(_RAGGED)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"X must be 1-D or 2-D; got {array.ndim}-D input of type "
            f"{type(X).__name__}. Make a dict of series a DataFrame. Give a (time, lat, "
            "lon) cube a column for each cell: X = np.reshape(X, (len(X), -1))."
        )
    return array


def _numbers(
    array: Array, index: pd.Index | None, name: Any
) -> tuple[Array, Array | None]:
    """A matrix as floats, with NaN for whatever is masked or missing, and its limits."""
    if array.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported; pass the real part or the modulus."
        )
    if array.dtype.kind in "mM":
        raise ValueError(_not_measurements(name, array.dtype.kind == "m"))
    if array.dtype.kind in "OSUT" and array.size:
        cells = np.where(np.ma.getmaskarray(array), np.nan, array.astype(object))
        if any(
            np.ndim(cell) for cell in cells.flat if not isinstance(cell, str | float)
        ):
            raise ValueError("X holds lists. Give each number a cell of its own.")
        columns = [read_cells(column, index, name) for column in cells.T]
        numbers, below = (np.column_stack(part) for part in zip(*columns, strict=True))
        return numbers, below
    if array.dtype.kind != "f":
        array = array.astype(float)
    return np.ma.filled(array, np.nan), None


def _not_measurements(name: Any, durations: bool) -> str:
    if name is None:
        found = "X"
        remedy = "Make them the index of a pandas object that holds the measurements."
    else:
        found = f"Column {name!r}"
        remedy = f"Make it the index, or drop it: X = X.drop(columns=[{name!r}])."
    if durations:
        return (
            f"{found} holds durations, not numbers. If they are the measurements, divide "
            f"them by a unit, such as one day. Otherwise they may be the times. {remedy}"
        )
    return f"{found} holds dates, not measurements. {remedy}"
