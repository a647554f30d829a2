"""Take the numbers and the labels out of any supported container."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from .._utils.typing import Array

_RAGGED = (
    "The series have unequal lengths. Put them on one time axis, with NaN where a "
    "series has no value, e.g. pd.concat(series, axis=1)."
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


def unpack(X: Any) -> Unpacked:
    """Read a list, array, masked array, or pandas, polars or xarray object."""
    if issparse(X):
        raise TypeError("Sparse input is not supported; pass X.toarray().")
    library = type(X).__module__.partition(".")[0]
    if library == "xarray" and getattr(X, "ndim", 0) in (1, 2):
        X = X.to_pandas()
    index = columns = None
    if isinstance(X, pd.Series | pd.DataFrame):
        frame = X.to_frame() if isinstance(X, pd.Series) else X
        index, columns, one_d = frame.index, frame.columns, X.ndim == 1
        if all(isinstance(t, np.dtype) and t.kind in "biuf" for t in set(frame.dtypes)):
            parts = [_numbers(frame.to_numpy(), "X")]
        else:
            parts = [
                _numbers(_plain(c), f"Column {name!r}") for name, c in frame.items()
            ]
    elif library == "polars":
        one_d = not hasattr(X, "columns")
        series = [X] if one_d else X.get_columns()
        columns = pd.Index([s.name or i for i, s in enumerate(series)])
        parts = [_numbers(s.to_numpy(), f"Column {s.name!r}") for s in series]
    else:
        array = _as_array(X)
        one_d, parts = array.ndim == 1, [_numbers(array, "X")]

    epsilon = max((np.finfo(p.dtype).eps for p in parts), default=0)
    matrix = (
        np.column_stack(parts)
        if len(parts) > 1
        else parts[0]
        if parts
        else np.empty((0, 0))
    )
    values = np.array(matrix[:, None] if matrix.ndim == 1 else matrix, float, order="C")
    for count, word in zip(values.shape, ("sample", "feature"), strict=True):
        if not count:
            raise ValueError(
                f"X is empty: found 0 {word}(s) (shape={values.shape}) while a minimum "
                "of 1 is required."
            )
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            "X contains infinity, first at row "
            f"{row if index is None else index[row]}, column "
            f"{column if columns is None else columns[column]}. Replace infinite "
            "values with NaN to treat them as gaps."
        )
    return Unpacked(values, index, columns, one_d, float(max(epsilon, 2.0**-52)))


def _plain(column: pd.Series) -> Array:
    """A column as a NumPy array, whatever its extension type."""
    if column.dtype.kind in "biuf":
        narrow = column.dtype.kind == "f" and column.dtype.itemsize <= 4
        return column.to_numpy(np.float32 if narrow else float, na_value=np.nan)
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return np.empty(0, "M8[s]")
    return column.to_numpy()


def _as_array(X: Any) -> Array:
    try:
        array = X if np.ma.isMaskedArray(X) else np.asarray(X)
    except ValueError as error:
        raise ValueError(_RAGGED) from error
    if array.ndim not in (1, 2):
        raise ValueError(
            f"X must be 1-D or 2-D; got {array.ndim}-D input of type "
            f"{type(X).__name__}. For a (time, lat, lon) cube, pass X.reshape(len(X), "
            "-1); for a dict of series, pd.DataFrame(X)."
        )
    return array


def _numbers(array: Array, what: str) -> Array:
    """``array`` as floats, with NaN for whatever is masked or missing."""
    if array.dtype.kind == "c":
        raise ValueError(
            "Complex data not supported; pass the real part or the modulus."
        )
    if array.dtype.kind in "mM":
        raise ValueError(
            f"{what} holds dates or durations, not measurements. Make the dates the "
            "index of a pandas object with set_index, or drop the column."
        )
    if array.dtype.kind in "OSUT":
        text = next((v for v in array.flat if isinstance(v, str | bytes)), None)
        if text is not None:
            raise ValueError(
                f"{what} holds text ({str(text)!r}), not numbers. Move labels to the "
                "index with set_index, or convert with pd.to_numeric."
            )
        if any(np.ndim(v) for v in array.flat):
            raise ValueError(_RAGGED)
        array = np.where(pd.isna(array) | np.ma.getmaskarray(array), np.nan, array)
    if array.dtype.kind != "f":
        array = array.astype(float)
    return np.ma.filled(array, np.nan)
