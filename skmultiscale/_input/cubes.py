"""Decode an xarray object by the CF conventions, and find its times.

Estimators and maps both read xarray through :func:`decode`.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import MissingValueCodeWarning
from .times import counts_back, is_years, kind_of, names_age, parse_labels

#: These stay among the attributes only if the reader of the file has not applied them.
_CODES = ("_FillValue", "missing_value", "nodata")
_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_RANGE = ("valid_range", "valid_min", "valid_max")
_CALENDAR_UNITS = (
    r"(?i)\s*(month|(?:common_|calendar_)?year|yr)s? since +(-?\d+)(?:-(\d+))?.*"
)


@dataclass(frozen=True)
class Cube:
    """Values in their own unit with NaN for gaps, and their times."""

    data: Any
    #: The dimension of time; None if nothing tells which it is.
    dim: Any
    times: pd.Index | None
    #: The unit of the times, if they are plain numbers.
    time_unit: str


def decode(X: Any, dim: Any = None) -> Cube:
    """Read a DataArray, or a Dataset of series, along ``dim`` or the dimension of its times."""
    import xarray as xr

    if isinstance(X, xr.Dataset):
        X = X[measured_variables(X)]
        if len(X.dims) > 1:
            raise ValueError(
                f"X is a Dataset of several dimensions. {choose_variable(X)}"
            )
        data = X.assign({name: _values(variable) for name, variable in X.items()})
    else:
        data = _values(X)
    dim = _time_dimension(X) if dim is None else dim
    if dim not in X.dims:
        return Cube(data, None, None, "")
    name = _time_coordinate(X, dim)
    times = _labels(X[name]) if name in X.coords else X.get_index(dim)
    return Cube(data, dim, times, str(X[name].attrs.get("units", name)))


def measured_variables(data: Any) -> list[Any]:
    """A Dataset's variables, but for those that only describe others."""
    describing = {
        name
        for variable in data.variables.values()
        for key in ("bounds", "climatology", "grid_mapping", "ancillary_variables")
        for name in str((variable.encoding | variable.attrs).get(key, "")).split()
    }
    names = [
        name
        for name, variable in data.items()
        if variable.ndim
        and name not in describing
        and not re.search(r"_b(ou)?nds$", str(name))
    ]
    return names or list(data.data_vars)


def choose_variable(data: Any) -> str:
    """The advice to take one variable of a Dataset: the largest that holds numbers."""
    name = max(
        measured_variables(data),
        key=lambda name: (data[name].dtype.kind in "biufm", data[name].size),
        default="name",
    )
    return f"Choose one variable: X = X[{name!r}]."


def _packing(attributes: dict[str, Any]) -> dict[str, Any]:
    neutral = {"scale_factor": 1, "add_offset": 0}
    return {
        key: attributes[key]
        for key in _PACKING
        if key in attributes and np.any(attributes[key] != neutral.get(key))
    }


def _unpacked(stored: Any, packing: dict[str, Any]) -> Any:
    """Stored numbers in the unit of the variable, by xarray's own rules."""
    import xarray as xr

    if stored.dtype.kind == "f":
        packing = {k: v for k, v in packing.items() if k != "_Unsigned"}
    if not packing:
        return stored
    variable = xr.Variable([f"d{k}" for k in range(stored.ndim)], stored, packing)
    return xr.decode_cf(xr.Dataset({"values": variable}))["values"].data


def _values(X: Any) -> Any:
    """A variable unpacked, and with NaN where its attributes say that it has no value."""
    if X.dtype.kind == "m":  # xarray makes durations of counts whose unit is "days".
        return (X / np.timedelta64(1, "D")).assign_attrs(X.attrs, units="days")
    packing = _packing(X.attrs)
    if X.dtype.kind not in "iuf" or not (packing or {*_CODES, *_RANGE} & set(X.attrs)):
        return X
    if X.dtype.kind == "f" and set(packing) - {"_Unsigned"}:
        raise ValueError(
            f"X has the attributes {packing}, which may or may not have been applied. If "
            "they have not, open the file with mask_and_scale=True. If they have, drop them: "
            "X = X.assign_attrs(scale_factor=1, add_offset=0)."
        )
    values = _unpacked(X.data, packing)
    out = X.copy(data=values)
    if len(codes := _numbers(X.attrs, _CODES)):
        out = out.where(~X.isin(_as_stored(codes, X.dtype, "_Unsigned" in packing)))
    if set(_RANGE) & set(X.attrs):
        low, high = _valid_range(X)
        data = out.data if out.dtype.kind == "f" else out.data.astype(float)
        if out.chunks is None:
            out = out.copy(data=_mask_outside(np.asarray(data), low, high))
        else:
            out = out.copy(
                data=data.map_blocks(_mask_outside, low, high, dtype=data.dtype)
            )
    used = (*_CODES, *_PACKING, *_RANGE)
    out.attrs = {key: value for key, value in X.attrs.items() if key not in used}
    return out


def _numbers(attributes: dict[str, Any], keys: tuple[str, ...]) -> Array:
    """The finite numbers under some keys. Some files write them as text."""
    cells = [cell for key in keys for cell in np.ravel(attributes.get(key, []))]
    words = [
        w
        for c in cells
        for w in (re.split(r"[\s,]+", c) if isinstance(c, str) else [c])
    ]
    numbers = np.asarray(pd.to_numeric(words, errors="coerce"))
    return numbers[np.isfinite(numbers)]


def _as_stored(numbers: Array, dtype: np.dtype, wraps: bool) -> Array:
    """Attributes in the type of the data, which may be less precise, or of other sign."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return numbers.astype(dtype)
    return numbers.astype(np.int64).astype(dtype) if wraps else numbers


def _valid_range(X: Any) -> tuple[float, float]:
    """The least and the largest valid value, in the unit of the unpacked variable."""
    packing = _packing(X.encoding) | _packing(X.attrs)
    stored = (
        X.dtype if _packing(X.attrs) else np.dtype(X.encoding.get("dtype", X.dtype))
    )
    ends, pair = [-np.inf, np.inf], _numbers(X.attrs, ("valid_range",))
    scale = float(np.ravel(packing.get("scale_factor", 1))[0])
    for side, key in enumerate(("valid_min", "valid_max")):
        bound = pair[[side]] if len(pair) == 2 else _numbers(X.attrs, (key,))
        if not len(bound):
            continue
        scaled = bool(set(packing) - {"_Unsigned"})
        # The conventions give the range as stored. A range of floats on packed whole
        # numbers is in the unit of the unpacked ones.
        if scaled and stored.kind != "f" and bound.dtype.kind == "f":
            ends[side] = float(bound[0]) + (side - 0.5) * abs(scale)
            continue
        end = _unpacked(_as_stored(bound, stored, "_Unsigned" in packing), packing)[0]
        slack = (side - 0.5) * scale if scaled and stored.kind != "f" else 0
        ends[side if scale > 0 else 1 - side] = float(end) + slack
    return ends[0], ends[1]


def _mask_outside(values: Array, low: float, high: float) -> Array:
    # Arithmetic keeps the attributes, although it outdates them.
    if (outside := (values < low) | (values > high)).any():
        warn(
            f"Values outside the valid range in the attributes, {low:g} to {high:g}, were "
            "taken as gaps. If arithmetic has outdated that range, drop it: "
            "X = X.assign_attrs(valid_range=[], valid_min=[], valid_max=[]).",
            MissingValueCodeWarning,
        )
    return np.where(outside, np.nan, values)


def _labels(coordinate: Any) -> pd.Index:
    """A coordinate as an index, with the dates that its attributes make of its numbers."""
    import xarray as xr

    labels, attrs = coordinate.to_index(), coordinate.attrs
    units = str(attrs.get("units", ""))
    if labels.dtype.kind not in "iuf":
        return labels
    labels = labels.rename(coordinate.name)
    for text in (units, attrs.get("long_name"), attrs.get("standard_name")):
        if text and counts_back(labels.rename(f"{coordinate.name} ({text})")):
            return labels.rename(f"{coordinate.name} ({text})")
    # xarray decodes no months or years, since their length is not fixed.
    if match := re.fullmatch(_CALENDAR_UNITS, units):
        start = int(match[2]) + (int(match[3] or 1) - 1) / 12
        per_year = 12 if match[1].lower() == "month" else 1
        return pd.Index(start + labels.to_numpy(float) / per_year, name="year")
    if re.fullmatch(r"(?i)years?( (AD|CE))?|yr", units):
        return labels.rename("year")
    if absolute := re.fullmatch(
        r"(day|month|year) as (%Y(?:%m)?(?:%d)?)(\.%f)?", units.strip()
    ):
        return _absolute_times(labels, absolute[1])
    if " since " not in units:
        return labels
    variable = xr.Variable("row", coordinate.values, attrs)
    try:
        dates = xr.decode_cf(xr.Dataset({"dates": variable}))["dates"]
    except (ValueError, OverflowError, ImportError) as error:
        raise ValueError(
            f"xarray cannot decode the times {coordinate.name!r}, in {units!r}. Install "
            "cftime if their calendar is a model's; otherwise correct their attributes."
        ) from error
    return dates.variable.to_index().rename(coordinate.name)


def _absolute_times(labels: pd.Index, unit: str) -> pd.Index:
    """CDO's numbers, such as 20010131.5 for noon on that day."""
    whole, fraction = np.divmod(labels.to_numpy(float), 1)
    if unit == "year":
        return labels.rename("year")
    year, rest = np.divmod(whole.astype(np.int64), 100 if unit == "month" else 10_000)
    month, day = (rest, rest * 0 + 1) if unit == "month" else np.divmod(rest, 100)
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    if (days.astype("M8[M]") != months).any():  # A model's calendar of 360 days.
        return pd.Index(
            year + (30 * (month - 1) + day - 1 + fraction) / 360, name="year"
        )
    seconds = np.round(fraction * 86_400 * (unit == "day")).astype("m8[s]")
    return pd.DatetimeIndex(days + seconds, name=labels.name)


def _is_called_time(coordinate: Any) -> bool:
    attrs = coordinate.attrs
    return (
        str(coordinate.name).lower() == "time"
        or attrs.get("axis") == "T"
        or attrs.get("standard_name") == "time"
    )


def _kinds(X: Any, dim: Any) -> dict[Any, str]:
    """The coordinates along a dimension that hold a "date", "year", "duration" or "time"."""
    kinds = {}
    for name, coordinate in X.coords.items():
        if (
            coordinate.dims != (dim,)
            or isinstance(X.indexes.get(name), pd.MultiIndex)
            and name == dim
        ):
            continue
        labels = parse_labels(_labels(coordinate))
        if (kind := kind_of(labels)) in ("date", "duration"):
            kinds[name] = kind
        elif name != dim and not labels.is_unique:
            continue  # Such as the year of each month.
        elif is_years(labels) or counts_back(labels):
            kinds[name] = "year"
        elif _is_called_time(coordinate) or names_age(str(name)):
            kinds[name] = "time"
    return kinds


def _time_dimension(X: Any) -> Any:
    """The dimension with the best claim to be time; None if none has any."""
    ranks = {}
    for dim in X.dims:
        kinds = _kinds(X, dim)
        claims = [
            str(dim).lower() == "time",
            any(_is_called_time(X[name]) for name in kinds),
            kinds.get(dim) in ("date", "year"),
            dim in kinds,
            bool(kinds),
        ]
        if any(claims):
            ranks[dim] = X.sizes[dim] == 1, claims.index(True)
    best = [dim for dim, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise ValueError(
            f"The dimensions {best} could each be time. Give that name to the right one, "
            f"e.g. X = X.rename({{{best[0]!r}: 'time'}})."
        )
    return best[0] if best else None


def _time_coordinate(X: Any, dim: Any) -> Any:
    """The coordinate that holds the times along a dimension: its own, if that is dated."""
    kinds = _kinds(X, dim)
    if not kinds or kinds.get(dim, "time") != "time":
        return dim
    labels = {name: _labels(X[name]) for name in kinds}
    order = ("date", "year", "duration", "time")
    ranks = {
        name: (
            not labels[name].is_unique,
            order.index(kind),
            not _is_called_time(X[name]),
        )
        for name, kind in kinds.items()
    }
    first, *others = (name for name in ranks if ranks[name] == min(ranks.values()))
    if others := [name for name in others if not labels[name].equals(labels[first])]:
        raise ValueError(
            f"The coordinates {[first, *others]} could each be the times. Keep the right "
            f"one, e.g. X = X.drop_vars({others})."
        )
    return first


def to_pandas(cube: Cube) -> tuple[pd.Series | pd.DataFrame, bool]:
    """The same in pandas, and whether its times are in the columns."""
    X, dim = cube.data, cube.dim
    if not X.dims:
        raise ValueError("X is a single value. Pass an array with a time dimension.")
    if len(X.dims) <= 2:
        out = X.reset_coords(drop=True).to_pandas()
        across = dim is not None and dim != next(iter(X.dims))
        return (
            out if dim is None else out.set_axis(cube.times, axis=int(across))
        ), across
    if dim is None:
        raise ValueError(unknown_dimension(X))
    X = X.transpose(dim, ...)
    cells = pd.MultiIndex.from_product(
        [X.get_index(d).to_flat_index() for d in X.dims[1:]]
    )
    values = X.to_numpy().reshape(X.shape[0], len(cells))
    return pd.DataFrame(values, cube.times, cells, copy=False), False


def unknown_dimension(X: Any) -> str:
    """The message for an array in which no dimension looks like time."""
    return (
        f"None of the dimensions {list(X.dims)} has dates or is named 'time'. Give that "
        f"name to the right one, e.g. X = X.rename({{{X.dims[0]!r}: 'time'}})."
    )
