"""The covariates and the standard errors of a cube, whose last dimension is time."""

from typing import Any

from .._input.cubes import decode


def varies_by_cell(given: Any, cube: Any) -> bool:
    """Whether it has a dimension of the cube other than time."""
    return bool(set(getattr(given, "dims", ())) & set(cube.dims[:-1]))


def along_time(given: Any, name: str, cube: Any) -> Any:
    """What all cells share, in memory."""
    if varies_by_cell(given, cube):
        raise ValueError(
            f"{name} must be the same for all cells, but have dimensions of the cube other "
            "than time. Average over those, or fit the cells one by one."
        )
    if hasattr(given, "data_vars"):
        given = given.to_array()
    return given.compute() if hasattr(given, "dims") else given


def with_errors(cube: Any, errors: Any, dim: Any) -> Any:
    """The values of each cell, and after them their standard errors."""
    import xarray as xr

    errors = decode(errors, dim).data if dim in errors.dims else errors
    try:
        errors = xr.align(cube, errors, join="exact")[1].broadcast_like(cube)
        return xr.Variable.concat(
            [cube.variable, errors.transpose(*cube.dims).variable], dim
        )
    except ValueError as error:
        raise ValueError(
            "standard_errors must have the cube's own dimensions and coordinates. Select or "
            "interpolate them to match, e.g. with errors.reindex_like(cube)."
        ) from error
