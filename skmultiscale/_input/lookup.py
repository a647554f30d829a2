"""Place times and curves that users give after a fit on the fitted time axis."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .containers import Unpacked, unpack
from .series import SeriesTable, listing
from .times import TimeAxis, coordinates, parse_labels


def as_labels(times: Any) -> pd.Index:
    """One time or several, as an index."""
    if np.ndim(times) > 1:
        raise ValueError("times must be one time or a flat list of times.")
    return pd.Index(times if np.ndim(times) else [times])


def positions(axis: TimeAxis, labels: pd.Index) -> Array:
    """The 0-based place of each label, fractional if it lies between two times."""
    if not len(labels):
        return np.empty(0)
    extent = f"{axis.labels[0]} to {axis.labels[-1]}"
    try:
        known, wanted = coordinates(axis.parsed, labels)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The times {listing(labels)} are not of the kind seen in fit, {extent}. "
            "Give labels like those."
        ) from error
    if (outside := ~((wanted >= known[0]) & (wanted <= known[-1]))).any():
        raise ValueError(
            f"The times {listing(labels[outside])} are not within the sample, "
            f"{extent}. Leave them out: nothing is extrapolated."
        )
    return np.interp(wanted, known, np.arange(len(known)))


def read_curve(table: SeriesTable, curve: Any) -> Array:
    """A curve as (times, series), with NaN at the times that the input had no row for.

    It is a number, a function of rescaled time, or values shaped like the input, which
    are matched by label if both have labels.
    """
    times = table.times
    rows = np.arange(table.n_times)[times.rows]
    if callable(curve):
        rows = np.arange(table.n_times)
        curve = curve(
            (rows + 1 if times.positions is None else times.positions) / len(rows)
        )
    data = unpack(np.full(len(rows), curve) if np.ndim(curve) == 0 else curve)
    values = data.values
    if values.shape not in ((len(rows), 1), (len(rows), table.n_series)):
        raise ValueError(
            f"The curve must have a value for each of the {len(rows):,} times, in one "
            f"column or one for each series; got shape {values.shape}."
        )
    if table.labelled:
        values = _by_label(data, times.parsed[rows], table.names)
    if np.isnan(values).any() or data.below is not None:
        raise ValueError("The curve has missing values. Give one for every time.")
    out = np.full(table.values.shape, np.nan)
    out[rows] = values
    return out


def _by_label(data: Unpacked, times: pd.Index, names: pd.Index) -> Array:
    """The values in the order of these times and series."""
    values = data.values
    own_times = None if data.index is None else parse_labels(data.index)
    own_names = None
    if data.columns is not None and values.shape[1] > 1:
        own_names = data.columns.to_flat_index()
    for axis, (own, wanted) in enumerate([(own_times, times), (own_names, names)]):
        if own is not None:
            if not own.is_unique or (found := own.get_indexer(wanted)).min() < 0:
                raise ValueError(
                    "The curve's labels differ from those seen in fit. Reindex it, or "
                    "pass curve.to_numpy() if it is in the same order."
                )
            values = values.take(found, axis=axis)
    return values
