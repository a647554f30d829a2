"""Which dimension of an xarray object is time."""

from typing import Any

from .times import is_dated, is_years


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
