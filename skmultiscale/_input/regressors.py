"""Read the covariates and the standard errors that come with some series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .containers import unpack
from .parameters import is_default
from .series import SeriesTable, listing
from .times import find_labels, parse_labels, when


def read_covariates(table: SeriesTable, covariates: Any) -> tuple[Array, pd.Index]:
    """Their values as (times, covariates), with NaN for gaps, and their names."""
    if covariates is None:
        return np.empty((table.n_times, 0)), pd.Index([], object)
    values, names = _aligned(table, covariates, "covariates")
    return values, names.to_flat_index()


def read_errors(table: SeriesTable, standard_errors: Any) -> Array | None:
    """The errors over their root mean square, as (times, 1) or (times, series)."""
    if standard_errors is None:
        return None
    errors, names = _aligned(table, standard_errors, "standard_errors")
    if errors.shape[1] not in (1, table.n_series):
        raise ValueError(
            f"standard_errors has {errors.shape[1]:,} columns for {table.n_series:,} series. "
            "Give one column, or one for each series."
        )
    is_labelled = not is_default(names) or hasattr(standard_errors, "columns")
    if (
        errors.shape[1] > 1
        and is_labelled
        and (table.labelled or not is_default(table.names))
    ):
        if (columns := table.positions_of(names)).min() < 0:
            raise ValueError(
                "The columns of standard_errors are not named like the series. Rename them, "
                "or pass an array if they are in the same order."
            )
        errors = errors[:, columns]
    if (wrong := ~(errors > 0) & ~np.isnan(table.values)).any():
        row, column = np.argwhere(wrong)[0]
        raise ValueError(
            f"standard_errors must be positive wherever there is a value, but at "
            f"{when(table.times.labels[row])} it is {errors[row, column % errors.shape[1]]:g}. "
            "Give that error, or make the value NaN."
        )
    errors = np.where(errors > 0, errors, np.nan) / np.fmax.reduce(errors).clip(1e-300)
    counts = (~np.isnan(errors)).sum(axis=0).clip(1)
    errors /= np.sqrt(np.nansum(errors**2, axis=0) / counts + 1e-300)
    if (errors < 1e-5).any():
        raise ValueError(
            "Some standard_errors are under 0.00001 of the usual one, so a few values would "
            "decide everything. Check them, or raise the smallest."
        )
    return np.nan_to_num(errors, nan=1.0)


def _aligned(table: SeriesTable, given: Any, name: str) -> tuple[Array, pd.Index]:
    """Columns at the table's times: by label if both have labels, or else by position."""
    try:
        if np.ndim(given) == 0 and not hasattr(given, "keys"):
            raise ValueError("it must have a value for each time")
        data = unpack(given)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} cannot be read. Taken as X, it gives: {error}"
        ) from error
    if data.times_across:
        data = replace(
            data, values=data.values.T, index=data.columns, columns=data.index
        )
    if data.below is not None:
        raise ValueError(
            f"{name} has values below a detection limit. Replace them by numbers if the "
            "limit is too low to matter, or make them NaN."
        )
    times, out = table.times, np.full((table.n_times, data.values.shape[1]), np.nan)
    if data.index is not None and table.labelled:
        labels = parse_labels(data.index)
        if not labels.is_unique:
            raise ValueError(
                f"{name} has several rows for one time. Keep one, or average them."
            )
        found = find_labels(labels, times.parsed)
        if (absent := (found < 0) & ~np.isnan(table.values).all(axis=1)).any():
            raise ValueError(
                f"{name} has no row for {absent.sum():,} of the times, such as "
                f"{listing(times.labels[absent], 3)}; its own are like "
                f"{listing(data.index, 2)}. Give it the same kind of index as the series, "
                "with a row for each of their times; or pass an array, if the rows are "
                "in the same order."
            )
        out[found >= 0] = data.values[found[found >= 0]]
    elif len(data.values) == (count := len(out[times.rows])):
        out[times.rows] = data.values
    else:
        raise ValueError(
            f"{name} has {len(data.values):,} rows for {count:,} times. Give one for each, or "
            "give both an index of times."
        )
    names = pd.RangeIndex(out.shape[1]) if data.columns is None else data.columns
    return out, names
