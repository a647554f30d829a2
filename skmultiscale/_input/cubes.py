"""Read an xarray object: its missing values, its time dimension, and its cells side by side."""

from typing import Any

import numpy as np
import pandas as pd

from .times import is_dated, is_years

#: The attributes in which a file names its codes for a missing value. They stay among
#: the attributes only if the reader has not applied them.
_CODES = ("_FillValue", "missing_value", "nodata")


def masked(X: Any) -> Any:
    """The array with NaN for the values that its own attributes call missing."""
    named = [np.ravel(X.attrs[name]) for name in _CODES if name in X.attrs]
    codes = [
        c for own in named if own.dtype.kind in "iuf" for c in own if np.isfinite(c)
    ]
    if not codes or X.dtype.kind not in "iuf":
        return X
    with np.errstate(
        over="ignore"
    ):  # A code may be given more precisely than it is held.
        held = np.array(codes, X.dtype if X.dtype.kind == "f" else None)
    return X.where(~X.isin(held)).assign_attrs(X.attrs)


def unpacked(cube: Any) -> Any:
    """The masked array in the unit that its attributes name."""
    scale, offset = cube.attrs.get("scale_factor", 1), cube.attrs.get("add_offset", 0)
    if scale == 1 and offset == 0:
        return masked(cube)
    if cube.dtype.kind == "f":
        raise ValueError(
            f"cube has a scale_factor of {scale} and an add_offset of {offset}, which may or "
            "may not have been applied. Open the file with mask_and_scale=True; or if the "
            "values are in their unit already, delete those entries of cube.attrs."
        )
    return (masked(cube).astype(float) * scale + offset).assign_attrs(cube.attrs)


def _dated(X: Any) -> dict[Any, Any]:
    """For each dimension that has dates or years along it, their coordinate."""
    dims = list(X.dims)
    return {
        coord.dims[0]: name
        for name, coord in sorted(X.coords.items(), key=lambda item: item[0] in dims)
        if coord.ndim == 1
        and (
            is_dated(labels := coord.to_index()) or (name in dims and is_years(labels))
        )
    }


def time_dimension(X: Any) -> Any:
    """The dimension named "time", or else the first dated one; None if there is neither."""
    named = [dim for dim in X.dims if str(dim).lower() == "time"]
    dated = _dated(X)
    return next(iter(named or [dim for dim in X.dims if dim in dated]), None)


def dated_along(X: Any, dim: Any) -> tuple[Any, Any]:
    """The object indexed by the dates along ``dim``, if it has any; and that dimension."""
    name = _dated(X).get(dim, dim)
    return (X, dim) if name == dim else (X.swap_dims({dim: name}), name)


def from_xarray(X: Any) -> tuple[pd.Series | pd.DataFrame, bool, str]:
    """The same in pandas, whether its times are in the columns, and the calls to get it."""
    time, is_dataset = time_dimension(X), hasattr(X, "data_vars")
    if not X.dims:
        raise ValueError("X is a single value. Pass an array with a time dimension.")
    if is_dataset and len(X.dims) > 1:
        name = max(X.data_vars, key=lambda name: X[name].ndim)
        raise ValueError(
            f"X is a Dataset of several dimensions. Choose one variable: X = X[{name!r}]."
        )
    X = X.assign({n: masked(own) for n, own in X.items()}) if is_dataset else masked(X)
    if time is not None:
        X, time = dated_along(X, time)
    if is_dataset:
        return X.reset_coords(drop=True).to_pandas(), False, ".to_pandas()"
    if X.ndim <= 2:
        across = time is not None and time != X.dims[0]
        return X.to_pandas(), across, ".to_pandas()" + ".T" * across
    if time is None:
        raise ValueError(
            f"None of the dimensions {list(X.dims)} has dates or is named 'time'. Give "
            f"that name to the right one: X = X.rename({{{X.dims[0]!r}: 'time'}})."
        )
    X = X.transpose(time, ...)
    cells = pd.MultiIndex.from_product([X.get_index(dim) for dim in X.dims[1:]])
    values = X.to_numpy().reshape(X.shape[0], len(cells))
    frame = pd.DataFrame(values, X.get_index(time), cells, copy=False)
    return frame, False, f".stack(cell={list(X.dims[1:])}).to_pandas()"
