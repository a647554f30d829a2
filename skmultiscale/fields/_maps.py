"""From a cube to maps of its trends."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._input.cubes import Cube, choose_variable, decode, unknown_dimension
from .._input.parameters import resolve_monte_carlo
from .._input.remedies import spelt_for_input, use_spelling
from .._input.times import is_dated, is_years, time_axis
from .._utils.typing import Array
from ..preprocessing import SeasonalAdjuster
from ..trend import MultiscaleTrendTest
from ._cells import NUMBERS, TIMES, CellTest, final_step
from ._metadata import along_time, varies_by_cell, with_errors

#: A cube that is chunked along time is cut again into blocks of about this size.
_BLOCK_BYTES = "32MiB"
_LONG_NAMES = {
    "pvalue": "p-value of no trend in the cell",
    "adjusted_pvalue": "p-value adjusted for the false discovery rate over the field",
    "reject": "whether the cell has a trend, at the false discovery rate alpha",
    "slope": "slope over the whole record",
    "slope_lower": "lower confidence bound of the slope",
    "slope_upper": "upper confidence bound of the slope",
    "rise_start": "start of the latest episode with a rise",
    "rise_end": "end of the latest episode with a rise",
    "fall_start": "start of the latest episode with a fall",
    "fall_end": "end of the latest episode with a fall",
}


def map_trends(
    cube: Any,
    estimator: Any = None,
    dim: Any = None,
    *,
    covariates: Any = None,
    standard_errors: Any = None,
) -> Any:
    """Test every cell of a cube for a trend, and give the results as maps.

    A cube backed by Dask gives lazy maps, which are computed chunk by chunk on Dask's
    threads or on a ``distributed`` cluster. The results do not depend on the chunks.
    Cells without any value cost nothing and stay missing.

    Parameters
    ----------
    cube : xarray.DataArray
        One series for each cell, along any one of its dimensions. Fill values, a valid
        range, packing and units of time that its reader has left undecoded are applied.
    estimator : MultiscaleTrendTest or Pipeline, default=None
        The test for the slope, or a pipeline that ends in one and treats each column on
        its own. None means ``MultiscaleTrendTest()``. It is cloned, not fitted.
    dim : str, default=None
        The dimension of time. None means the one named "time", or else the dated one.
    covariates : array-like of shape (n_times,) or (n_times, n_covariates), default=None
        For the test's ``fit``. All cells share them, and each gets its own effects.
    standard_errors : array-like of shape (n_times,), or DataArray, default=None
        For the test's ``fit``: one for each time, or a cube with one for each value.

    Returns
    -------
    xarray.Dataset
        On the other dimensions, with their coordinates and grid mapping:

        - ``pvalue``: that of each cell on its own;
        - ``adjusted_pvalue`` and ``reject``: under Benjamini and Hochberg's control of the
          false discovery rate over the whole field, at the test's ``alpha``;
        - ``slope``, ``slope_lower`` and ``slope_upper``: as from the test's ``slope()``.
          They have no ``units`` after a pipeline step that may have changed the unit;
        - ``rise_start``, ``rise_end``, ``fall_start`` and ``fall_end``: the latest episode
          of each direction, at the cell's own level. Dates that NumPy cannot hold, such as
          those of a model's calendar, become decimal years.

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
    with spelt_for_input(afresh=True):
        read = _read(cube, dim)
        use_spelling(read.spelling)
        times = read.times
        assert times is not None
        unit = time_axis(times, len(times), uneven=True).step_length(test.rate_unit)[1]
    mapping = {
        kind: {"grid_mapping": held["grid_mapping"]}
        for kind, held in (("attrs", cube.attrs), ("encoding", cube.encoding))
        if "grid_mapping" in held
    }
    cube = read.data.transpose(..., read.dim)
    axes = {str(d): np.asarray(cube.get_index(d)) for d in cube.dims[:-1]}
    metadata = {"covariates": covariates, "standard_errors": standard_errors}
    values = cube
    if own_errors := varies_by_cell(standard_errors, cube):
        values = with_errors(cube, metadata.pop("standard_errors"), read.dim)
    metadata = {
        name: along_time(own, name, cube)
        for name, own in metadata.items()
        if own is not None
    }
    work = CellTest(estimator, times, axes, unit, read.spelling, metadata, own_errors)
    if values.chunks is None:
        cells = work(values.to_numpy(), {})
        adjusted = _adjusted(cells["pvalue"])
    else:
        cells, adjusted = _lazily(work, values.data)

    maps = {name: cells[name] for name in (*NUMBERS, *TIMES)}
    maps |= {"adjusted_pvalue": adjusted, "reject": adjusted <= test.alpha}
    coords = {name: c for name, c in cube.coords.items() if read.dim not in c.dims}
    out = xr.Dataset(
        {
            name: (cube.dims[:-1], maps[name], {"long_name": _LONG_NAMES[name]})
            for name in _LONG_NAMES
        },
        coords,
        {"method": " ".join(repr(estimator).split()), "alpha": float(test.alpha)},
    )
    out = _writable(out)
    _set_units(out, read, unit, _keeps_unit(estimator))
    for kind, entry in list(mapping.items())[:1]:  # Writers refuse it in both places.
        for layer in out.values():
            getattr(layer, kind).update(entry)
    return out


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


def _keeps_unit(estimator: Any) -> bool:
    """Whether each step is known to leave the values in their unit."""
    if isinstance(estimator, Pipeline):
        return all(_keeps_unit(step) for _, step in estimator.steps)
    known = isinstance(estimator, SeasonalAdjuster | MultiscaleTrendTest)
    return known or estimator in (None, "passthrough")


def _writable(maps: Any) -> Any:
    """The maps in equal chunks, as Zarr needs, and free of how the cube's file was stored."""
    maps = maps.copy().drop_encoding()
    for name, variable in list(maps.variables.items()):
        variable.attrs.pop("bounds", None)  # That variable is not part of a DataArray.
        if variable.chunks is not None and variable.size:
            sizes = {dim: max(own) for dim, own in variable.chunksizes.items()}
            maps.variables[name].data = variable.chunk(sizes).data
    return maps


def _prepared(estimator: Any) -> Any:
    """A clone that is fit for the job, and that gives every block the same draws."""
    estimator = MultiscaleTrendTest() if estimator is None else clone(estimator)
    test = final_step(estimator)
    if not isinstance(test, MultiscaleTrendTest):
        raise TypeError(
            "estimator must be a MultiscaleTrendTest, or a pipeline that ends in one; got "
            f"{type(test).__name__}."
        )
    test._check_parameters()
    test._check_combination()
    if test.derivative != 1 or test.aggregation == "rowwise":
        raise ValueError(
            "The maps are of slopes, with p-values that hold across bandwidths. Use "
            "derivative=1 and aggregation='multiscale'."
        )
    if np.ndim(test.long_run_variance) or hasattr(test.long_run_variance, "keys"):
        raise ValueError(
            "A long_run_variance for each series cannot be matched with the cells. Divide "
            "the cube by its map of long-run standard deviations, and pass 1."
        )
    seed = resolve_monte_carlo(test).seed
    if not isinstance(test.random_state, Integral):
        test.set_params(random_state=seed)
    return estimator


def _lazily(work: CellTest, data: Any) -> tuple[Any, Any]:
    """The cells' results and their adjusted p-values, as Dask arrays."""
    import dask

    if data.numblocks[-1] > 1:
        chunks = dict.fromkeys(range(data.ndim - 1), "auto") | {data.ndim - 1: -1}
        data = data.rechunk(
            chunks, block_size_limit=dask.utils.parse_bytes(_BLOCK_BYTES)
        )
    # One task simulates the null, and every block is handed the draws.
    cells = data.map_blocks(
        work,
        dask.delayed(work.rehearse)(),
        drop_axis=data.ndim - 1,
        meta=np.empty((0,) * (data.ndim - 1), work.dtype),
        name=f"map-trends-{work.token}",
    )
    whole = cells["pvalue"].rechunk(-1).map_blocks(_adjusted, dtype=float)
    return cells, whole.rechunk(cells.chunks)


def _adjusted(pvalues: Array) -> Array:
    out, known = np.array(pvalues), ~np.isnan(pvalues)
    if known.any():
        out[known] = false_discovery_control(out[known])
    return out


def _set_units(maps: Any, cube: Cube, unit: str, keeps_unit: bool) -> None:
    times, own = cube.times, cube.time_unit
    per = own if unit == "unit" else unit
    for name in NUMBERS[1:]:
        attrs = maps[name].attrs
        if keeps_unit:
            attrs["units"] = f"{cube.data.attrs.get('units', '')} {per}-1".strip()
        else:
            attrs["long_name"] += f", in the pipeline's unit per {per}"
    for name in ("pvalue", "adjusted_pvalue"):
        maps[name].attrs["units"] = "1"
    for name in TIMES:
        kind = maps[name].dtype.kind
        if kind == "f":
            maps[name].attrs["units"] = (
                "year" if is_dated(times) or is_years(times) else own
            )
        else:  # Every file format can hold this, missing times included.
            origin = " since 1970-01-01" * (kind == "M")
            maps[name].encoding = {"units": f"seconds{origin}", "dtype": "float64"}
