"""Which cells of a grid lie within some steps of each other."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.rules import integer
from .._utils.typing import Array

_HORIZONTAL = (
    r"(?i)(nav_|grid_|[rxn])?(lat(itude)?|lon(g|gitude)?)|n?[xyij][chtu]?(_ocean)?|dim_\d"
    r"|northing|easting|south_north|west_east|rows?|col(umn)?s?"
)
_LONGITUDE = r"(?i)(nav_|grid_|r|x)?lon(g|gitude)?"
#: Cells are no neighbours if their distance is this many times that on both sides, or on one.
_BREAK = 1.9, 4.0
_MAX_POOLED = 1000


@dataclass(frozen=True)
class Neighbours:
    """Those along one dimension, which is taken as a circle."""

    #: Their distances in places; and whether each counts, as (places, offsets).
    offsets: Array
    counted: Array

    @property
    def depth(self) -> int:
        return int(np.abs(self.offsets).max())


def find_neighbours(cube: Any, pool: Any) -> list[Neighbours]:
    """Those along each dimension of a cube but the last, which is time."""
    dims = cube.dims[:-1]
    if not isinstance(pool, Mapping):
        integer(0).check("pool, unless it is None or a dict,", pool)
        pool = dict.fromkeys(_horizontal(cube) if pool else (), pool)
    for dim, radius in pool.items():
        if dim not in dims:
            raise ValueError(
                f"pool names {dim!r}, but the cells lie along {list(dims)}."
            )
        integer(0).check(f"pool[{dim!r}]", radius)
    found = [_along(cube, dim, pool.get(dim, 0)) for dim in dims]
    if (count := np.prod([len(axis.offsets) for axis in found])) > _MAX_POOLED:
        raise ValueError(
            f"pool would join {count:,} cells, and the limit is {_MAX_POOLED:,}. Make the grid "
            "coarser first, with the cube's coarsen method, and use a smaller pool."
        )
    return found


def _horizontal(cube: Any) -> list[Any]:
    dims = [dim for dim in cube.dims[:-1] if cube.sizes[dim] > 1]
    named = [
        dim
        for dim in dims
        if re.fullmatch(_HORIZONTAL, str(dim))
        or cube[dim].attrs.get("axis") in ("X", "Y")
        or str(cube[dim].attrs.get("units")).startswith("degree")
        or any(
            _is_longitude(coordinate)
            and dim in coordinate.dims
            and coordinate.ndim == 2
            for coordinate in cube.coords.values()
        )
    ]
    # Members of an ensemble, levels or stations must not be averaged by default.
    if len(named) == 2 or named == dims and len(dims) < 2:
        return named
    example = dict.fromkeys((named or dims)[-2:], 2)
    raise ValueError(
        f"It is not clear along which of {dims} the cells are neighbours in space. Name those "
        f"dimensions, as in pool={example}. For stations, use RegionalIndex."
    )


def _is_longitude(coordinate: Any) -> bool:
    return coordinate.dtype.kind in "iuf" and bool(
        re.fullmatch(_LONGITUDE, str(coordinate.name))
        or re.fullmatch(r"degrees?_?(east|E)", str(coordinate.attrs.get("units")))
        or coordinate.attrs.get("standard_name") == "longitude"
    )


def _along(cube: Any, dim: Any, radius: int) -> Neighbours:
    n = cube.sizes[dim]
    if not radius or n < 2:
        return Neighbours(np.zeros(1, np.intp), np.ones((n, 1), bool))
    # From each place to the next: 1, 0 if it is the same place again, or more than the radius.
    steps = np.where(
        _linked(distances := _distances(cube, dim)), distances > 0, radius + 1
    )
    reach = min(radius + int((steps == 0).any()), n - 1)
    offsets, places = np.arange(-reach, reach + 1), np.arange(n)[:, None]
    line = np.append(0, np.tile(steps, 3).cumsum())
    apart = np.abs(line[n + places + offsets] - line[n + places])
    counted = (apart <= radius) & (steps[(places + offsets) % n] > 0)
    # A cell counts once, though it may come at both ends, or be reached both ways round.
    counted = np.where(apart == 0, offsets == 0, counted)
    for k in np.flatnonzero(offsets - n >= -reach):
        counted[:, k] &= ~counted[:, k - n]
    return Neighbours(offsets, counted)


def _linked(distances: Array) -> Array:
    """Whether each place and the next are neighbours, from their distances."""
    usual = np.where(np.isfinite(distances) & (distances > 0), distances, np.nan)
    sides = np.roll(usual, 1), np.roll(usual, -1)
    limit = np.fmin(_BREAK[0] * np.fmax(*sides), _BREAK[1] * np.fmin(*sides))
    return np.isfinite(distances) & ~(distances > limit)


def _distances(cube: Any, dim: Any) -> Array:
    """From each place to the next. From the last to the first it is infinite but for longitude."""
    coordinate = cube[dim]
    if coordinate.dtype.kind not in "iuf":
        raise ValueError(
            f"The labels along {dim!r} are no positions, so its cells have no neighbours. Leave "
            "it out of a dict for pool. For stations, use RegionalIndex."
        )
    if _is_longitude(coordinate) and dim in cube.coords:
        distances = _around(coordinate.to_numpy()[None])
    else:
        distances = np.append(np.diff(coordinate.to_numpy().astype(float)), np.nan)
        distances *= np.sign(distances[0])
        distances[-1] = np.inf
    if not (distances[:-1] > 0).all():
        raise ValueError(
            f"To pool cells along {dim!r}, its labels must be in order, and each must come "
            f"once. Sort them: X = X.sortby({dim!r}).drop_duplicates({dim!r})."
        )
    # A curvilinear grid has its longitudes in a coordinate of their own.
    for other in (
        () if _is_longitude(coordinate) and dim in cube.coords else cube.coords.values()
    ):
        if (
            _is_longitude(other)
            and dim in other.dims
            and set(other.dims) < set(cube.dims)
        ):
            around = _around(
                other.transpose(..., dim).to_numpy().reshape(-1, len(coordinate))
            )
            if around[:-1].sum() > 180 and _linked(around)[-1]:
                distances[-1] = distances[-2] * (around[-1] > 0)
    return distances


def _around(longitudes: Array) -> Array:
    """The usual steps along the rows, in degrees in the direction in which they run."""
    steps = np.diff(longitudes.astype(float), append=longitudes[:, :1])
    direction = np.sign(np.nanmedian((steps[:, :-1] + 180) % 360 - 180))
    steps = np.nanmedian(np.round(direction * steps, 4) % 360, axis=0)
    # Labels that are out of order go round more than once.
    return steps if steps.sum() < 540 else -steps
