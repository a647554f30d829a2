"""From a cube to maps of its trends."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._input.cubes import Cube, choose_variable, decode, unknown_dimension
from .._input.parameters import resolve_monte_carlo
from .._input.table import read_times
from .._input.times import is_dated, is_years
from .._utils.warn import muted
from ..exceptions import MultiscaleWarning
from ..preprocessing import SeasonalAdjuster
from ..trend import MultiscaleTrendTest
from ._blocks import adjusted, cell_results, whole_series
from ._cells import CellTest, final_step, rate_unit_of
from ._layers import Layer, layers_of
from ._learning import can_learn
from ._metadata import along_time, joined, varies_by_cell
from ._neighbours import find_neighbours
from ._pooling import Pooling

#: Where libraries for rasters keep the reference system and the grid.
_CRS_ATTRIBUTES = (
    "crs",
    "crs_wkt",
    "spatial_ref",
    "pyproj_srs",
    "epsg",
    "transform",
    "res",
)


def map_trends(
    cube: Any,
    estimator: Any = None,
    dim: Any = None,
    *,
    covariates: Any = None,
    standard_errors: Any = None,
    pool: Any = None,
) -> Any:
    """Test every cell of a cube for a trend or a break, and give the results as maps.

    A cube backed by Dask gives lazy maps, which are computed chunk by chunk on Dask's
    threads or on a ``distributed`` cluster. The results do not depend on the chunks.
    Cells without any value cost nothing and stay missing.

    Parameters
    ----------
    cube : xarray.DataArray
        One series for each cell, along any one of its dimensions. Fill values, a valid
        range, packing and units of time that its reader has left undecoded are applied.
    estimator : MultiscaleTrendTest, JumpTest, PiecewiseTrend or Pipeline, default=None
        The test, or a pipeline that ends in one and treats each column on its own. None
        means ``MultiscaleTrendTest()``. It is cloned, not fitted. It may have any noise
        model, and a ``reference`` may be a cube on the same grid, with any number of times.
    dim : str, default=None
        The dimension of time. None means the one named "time", or else the dated one.
    covariates : array-like of shape (n_times,) or (n_times, n_covariates), default=None
        For the test's ``fit``. All cells share them, and each gets its own effects.
    standard_errors : array-like of shape (n_times,), or DataArray, default=None
        For the test's ``fit``: one for each time, or a cube with one for each value.
    pool : int or dict, default=None
        Test the mean of the cells within so many steps of each: 2 means 5 by 5 cells.
        Every result is then about that neighbourhood. Empty or constant cells are left
        out, and longitude wraps if it goes round the globe. A dict gives the steps for
        each dimension that it names. With pooling, the default noise model learns its
        prior from the whole field.

    Returns
    -------
    xarray.Dataset
        On the other dimensions, with their coordinates and grid mapping:

        - ``pvalue``: that of each cell on its own;
        - ``adjusted_pvalue`` and ``reject``: with the false discovery rate over the whole
          field held at the test's ``alpha``. This is Benjamini and Hochberg's adjustment,
          after a correction of very small p-values for the length of the record.

        For a ``MultiscaleTrendTest``:

        - ``slope``, ``slope_lower`` and ``slope_upper``: as from the test's ``slope()``.
          They have no ``units`` after a pipeline step that may have changed the unit;
        - ``slope_pvalue``, ``slope_adjusted_pvalue`` and ``slope_reject``: the test of that
          slope alone, which has more power for a plain rise or fall;
        - ``rise_start``, ``rise_end``, ``fall_start`` and ``fall_end``: the latest episode
          of each direction, at the cell's own level. Dates that NumPy cannot hold, such as
          those of a model's calendar, become decimal years.

        For the other two, at the cell's own level:

        - ``n_breaks``;
        - ``break_time``, ``break_earliest``, ``break_latest`` and ``break_size``: the break
          of the least p-value. A change of slope is for each unit of time, as a slope is.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> from skmultiscale.fields import map_trends
    >>> values = np.random.default_rng(0).normal(size=(60, 2, 3))
    >>> values[:, 0, 1] += 0.1 * np.arange(60)
    >>> cube = xr.DataArray(values, {"year": range(1961, 2021)}, ("year", "y", "x"))
    >>> map_trends(cube).reject.values
    array([[False,  True, False],
           [False, False, False]])
    """
    import xarray as xr

    if not isinstance(cube, xr.DataArray):
        remedy = (
            choose_variable(cube)
            if isinstance(cube, xr.Dataset)
            else "If its first axis is time, X = xr.DataArray(X).rename(dim_0='time')."
        )
        raise TypeError(
            f"The cube X must be an xarray DataArray; got {type(cube).__name__}. {remedy}"
        )
    estimator = _prepared(estimator)
    test = final_step(estimator)
    read = _read(cube, dim)
    times = read.times
    assert times is not None
    with muted(MultiscaleWarning):  # The fits give its warning.
        axis = read_times(times, len(times), uneven=True, is_index=False)
    unit = axis.step_length(rate_unit_of(test))[1]
    mapping = {
        kind: {"grid_mapping": held["grid_mapping"]}
        for kind, held in (("attrs", cube.attrs), ("encoding", cube.encoding))
        if "grid_mapping" in held
    }
    cube = read.data.transpose(..., read.dim)
    axes = {str(d): np.asarray(cube.get_index(d)) for d in cube.dims[:-1]}
    attrs = {"method": _method(estimator), "alpha": float(test.alpha)}
    metadata = {"covariates": covariates, "standard_errors": standard_errors}
    errors = (
        metadata.pop("standard_errors")
        if varies_by_cell(standard_errors, cube)
        else None
    )
    reference = getattr(test.long_run_variance, "reference", None)
    # A reference cube travels with the cells. One on another grid is refused there.
    if varies_by_cell(reference, cube) or len(getattr(reference, "dims", ())) > 2:
        test.long_run_variance.set_params(reference=None)
    else:
        reference = None
    data, parts = joined(cube, times, errors, reference)
    metadata = {
        name: along_time(given, name, cube)
        for name, given in metadata.items()
        if given is not None
    }
    data = whole_series(data)
    neighbours = [] if pool is None else find_neighbours(cube, pool)
    if pooled := cube.size > 0 and any(axis.depth for axis in neighbours):
        data, attrs["pool"] = Pooling(neighbours, parts)(data), str(pool)
    n_cells = math.prod(cube.shape[:-1])
    work = CellTest(estimator, parts, axes, unit, metadata, n_cells)
    cells = cell_results(work, data, pooled and reference is None and can_learn(test))

    layers = layers_of(test).listed(test)
    maps = _maps(cells, layers, test.alpha)
    crs = {key: value for key, value in cube.attrs.items() if key in _CRS_ATTRIBUTES}
    coords = _coordinates(cube, read.dim)
    out = xr.Dataset(
        {name: (cube.dims[:-1], *layer) for name, layer in maps.items()},
        coords,
        attrs | crs,
    )
    out = _writable(out)
    _set_units(out, layers, read, unit, estimator)
    for layer in out.values():
        layer.attrs.update(crs)
    for kind, entry in list(mapping.items())[:1]:  # Writers refuse it in both places.
        for layer in out.values():
            getattr(layer, kind).update(entry)
    return out


def _coordinates(cube: Any, dim: Any) -> dict[Any, Any]:
    """Those that do not change over time. Stacking scenes repeats some, such as the CRS."""
    coords = {}
    for name, coordinate in cube.coords.items():
        if dim not in coordinate.dims:
            coords[name] = coordinate
        elif name != dim and cube.sizes[dim] > 1 and coordinate.chunks is None:
            first = coordinate.variable.isel({dim: 0})
            coords |= (
                {name: first} if first.broadcast_equals(coordinate.variable) else {}
            )
    return coords


def _maps(
    cells: Any, layers: dict[str, Layer], alpha: float
) -> dict[str, tuple[Any, dict[str, str]]]:
    """Each map with its attributes, from the records of the cells."""
    maps = {}
    for name, layer in layers.items():
        if layer.kind != "pvalue":
            maps[name] = cells[name], {"long_name": layer.long_name}
            continue
        prefix, text = name.removesuffix("pvalue"), f"p-value of {layer.long_name}"
        raised = adjusted(cells[name], cells["tail_excess"])
        maps[name] = cells[name], {"long_name": f"{text} in the cell", "units": "1"}
        text += ", adjusted for the false discovery rate over the field"
        maps[f"{prefix}adjusted_pvalue"] = raised, {"long_name": text, "units": "1"}
        text = (
            f"whether {layer.long_name} is rejected, at the false discovery rate alpha"
        )
        maps[f"{prefix}reject"] = raised <= alpha, {"long_name": text}
    return maps


def _method(estimator: Any) -> str:
    """The estimator as one line, without the values of a reference."""
    shown = clone(estimator)
    noise = final_step(shown).long_run_variance
    if getattr(noise, "reference", None) is not None:
        noise.set_params(reference="...")
    return " ".join(repr(shown).split())


def _read(cube: Any, dim: Any) -> Cube:
    if dim is not None and dim not in cube.dims or not cube.dims:
        raise ValueError(
            f"Name the dimension of time with dim, one of {list(cube.dims)}."
        )
    read = decode(cube, dim)
    if read.dim is None:
        raise ValueError(
            f"{unknown_dimension(cube)} Name the dimension with dim otherwise."
        )
    if cube.dtype.kind == "M":
        raise ValueError(
            "The cube holds dates, not numbers. Count the days since some date, or take "
            "the day of the year: X = X.dt.dayofyear."
        )
    if read.data.dtype.kind not in "biuf":
        remedy = (
            "Take the modulus: X = abs(X)"
            if cube.dtype.kind == "c"
            else "Convert it: X = X.astype(float)"
        )
        raise ValueError(
            f"The cube must hold real numbers; got {cube.dtype}. {remedy}."
        )
    return read


def _keeps_unit(estimator: Any, test: Any) -> bool:
    """Whether each step before the test is known to leave the values in their unit."""
    steps = (
        [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else []
    )
    known = isinstance(estimator, SeasonalAdjuster | Pipeline) or estimator is test
    return (known or estimator in (None, "passthrough")) and all(
        _keeps_unit(step, test) for step in steps
    )


def _writable(maps: Any) -> Any:
    """The maps in equal chunks, as Zarr needs, and free of how the cube's file was stored."""
    maps = maps.copy().drop_encoding()
    for name, variable in list(maps.variables.items()):
        variable.attrs.pop("bounds", None)  # That variable is not part of a DataArray.
        if variable.chunks is not None and variable.size:
            sizes = {dim: max(sizes) for dim, sizes in variable.chunksizes.items()}
            maps.variables[name].data = variable.chunk(sizes).data
    return maps


def _prepared(estimator: Any) -> Any:
    """A clone that is fit for the job, and that gives every block the same draws."""
    estimator = MultiscaleTrendTest() if estimator is None else clone(estimator)
    test = final_step(estimator)
    layers = layers_of(test)
    test._check_parameters()
    layers.check(test)
    if np.ndim(test.long_run_variance) or hasattr(test.long_run_variance, "keys"):
        raise ValueError(
            "A long_run_variance for each series cannot be matched with the cells. Divide "
            "the cube by its map of long-run standard deviations, and pass 1."
        )
    if not isinstance(getattr(test, "random_state", 0), Integral):
        test.set_params(random_state=resolve_monte_carlo(test).seed)
    return estimator


def _set_units(
    maps: Any, layers: dict[str, Layer], cube: Cube, unit: str, estimator: Any
) -> None:
    test, times, time_unit = final_step(estimator), cube.times, cube.time_unit
    per = time_unit if unit == "unit" else unit
    in_percent = getattr(test, "scale", "") == "log"
    for name, layer in layers.items():
        attrs = maps[name].attrs
        kind = maps[name].dtype.kind
        is_rate = layer.kind == "rate"
        if layer.kind == "time" and kind == "f":
            attrs["units"] = "year" if is_dated(times) or is_years(times) else time_unit
        elif layer.kind == "time":
            # Every file format can hold this, missing times included.
            origin = " since 1970-01-01" * (kind == "M")
            maps[name].encoding = {"units": f"seconds{origin}", "dtype": "float64"}
        elif layer.kind not in ("level", "rate"):
            attrs["units"] = "1"
        elif in_percent or _keeps_unit(estimator, test):
            amount = "percent" if in_percent else cube.data.attrs.get("units", "")
            if text := (f"{amount}" + f" {per}-1" * is_rate).strip():
                attrs["units"] = text
        else:
            attrs["long_name"] += ", in the pipeline's unit" + f" per {per}" * is_rate
