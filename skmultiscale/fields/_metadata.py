"""The covariates, standard errors and reference of a cube, whose last dimension is time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._input.cubes import decode
from .._utils.typing import Array


@dataclass(frozen=True)
class Parts:
    """What lies along the last axis: the values of a cell, then its errors and reference."""

    #: The times of each part, by its name.
    times: dict[str, pd.Index]

    def split(self, cells: Array) -> dict[str, Array]:
        """Each part of (cells, any), as (cells, times)."""
        ends = np.cumsum([len(times) for times in self.times.values()])
        return dict(zip(self.times, np.split(cells, ends[:-1], axis=1), strict=True))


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


def joined(
    cube: Any, times: pd.Index, errors: Any, reference: Any
) -> tuple[Any, Parts]:
    """The cube's array, with the standard errors and the reference that its cells have."""
    import xarray as xr

    dim = cube.dims[-1]
    variables, parts = [cube.variable], {"values": times}
    if errors is not None:
        errors = decode(errors, dim).data if dim in errors.dims else errors
        variables.append(_like(cube, errors, "standard_errors", ()))
        parts["standard_errors"] = times
    if reference is not None:
        if not isinstance(reference, xr.DataArray):
            raise TypeError(
                "A reference with cells must be a DataArray. Choose one variable."
            )
        rest = [dim for dim in reference.dims if dim not in cube.dims[:-1]]
        read = decode(reference, rest[0] if len(rest) == 1 else None)
        if len(rest) != 1 or read.times is None:
            raise ValueError(
                "The reference must have the cube's dimensions of space, and one of time; it "
                f"has {list(reference.dims)}. Rename them to match, and select one member or "
                "level of any other."
            )
        along = [
            name
            for name, coordinate in read.data.coords.items()
            if read.dim in coordinate.dims
        ]
        bare = read.data.drop_vars(along).reset_coords(drop=True)
        variables.append(
            _like(cube, bare.rename({read.dim: dim}), "The reference", (dim,))
        )
        parts["reference"] = read.times
    whole = xr.Variable.concat(variables, dim) if variables[1:] else cube.variable
    return whole.data if whole.chunks else whole.to_numpy(), Parts(parts)


def _like(cube: Any, other: Any, name: str, exclude: tuple[Any, ...]) -> Any:
    """The variable of ``other`` on the cube's cells."""
    import xarray as xr

    try:
        other = xr.align(cube, other, join="exact", exclude=exclude, copy=False)[1]
        sizes = dict(cube.sizes) | {dim: other.sizes[dim] for dim in exclude}
        return other.variable.set_dims(sizes)
    except ValueError as error:
        raise ValueError(
            f"{name} must have the cube's own dimensions and coordinates. Select or "
            "interpolate it to match, with its reindex or interp method."
        ) from error
