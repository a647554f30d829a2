"""Place times and curves that users give after a fit on the fitted time axis."""

from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .containers import unpack
from .labels import is_dated, parse_labels
from .table import SeriesTable, listing
from .times import TimeAxis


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
        known, wanted = _coordinates(axis.parsed, labels)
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


def _coordinates(known: pd.Index, labels: pd.Index) -> tuple[Array, Array]:
    """Both sets of labels as numbers on one increasing scale."""
    if not is_dated(known) and known.dtype.kind not in "iuf":
        return np.arange(len(known)), known.get_indexer(labels)
    numeric = labels.inferred_type in ("integer", "floating", "mixed-integer-float")
    if not is_dated(known):
        wanted = parse_labels(labels)
        if wanted.dtype.kind not in "iuf":
            raise TypeError("numbers are needed")
        return known.to_numpy(float), wanted.to_numpy(float)
    if numeric:
        raise TypeError("a bare number is not a date")
    if isinstance(known, pd.PeriodIndex):
        if isinstance(labels, pd.PeriodIndex) and labels.freq != known.freq:
            raise TypeError("periods of another length are ambiguous")
        return known.asi8, pd.PeriodIndex(labels, freq=known.freq).asi8
    if isinstance(known, pd.TimedeltaIndex):
        wanted = pd.to_timedelta(labels)
    else:
        wanted = pd.DatetimeIndex(labels)
        if wanted.tz is None:
            wanted = wanted.tz_localize(known.tz)
    second = pd.Timedelta(seconds=1)
    return np.asarray((known - known[0]) / second), np.asarray(
        (wanted - known[0]) / second
    )


def read_curve(table: SeriesTable, curve: Any) -> Array:
    """A curve as (times, series), with NaN at the times that the input had no row for.

    It is a number, a function of rescaled time, or values shaped like the input.
    """
    rows = np.arange(table.n_times)[table.times.rows]
    if callable(curve):
        rows = np.arange(table.n_times)
        curve = curve((rows + 1) / table.n_times)
    data = unpack(np.full(len(rows), curve) if np.ndim(curve) == 0 else curve)
    if data.values.shape not in ((len(rows), 1), (len(rows), table.n_series)):
        raise ValueError(
            f"The curve must have a value for each of the {len(rows):,} times, in one "
            f"column or one for each series; got shape {data.values.shape}."
        )
    if table.labelled:
        same_times = data.index is None or parse_labels(data.index).equals(
            table.times.parsed[rows]
        )
        same_series = (
            data.columns is None
            or data.values.shape[1] == 1
            or data.columns.to_flat_index().equals(table.names)
        )
        if not (same_times and same_series):
            raise ValueError(
                "The curve's labels differ from those seen in fit. Reindex it, or pass "
                "curve.to_numpy() if it is in the same order."
            )
    if np.isnan(data.values).any():
        raise ValueError("The curve has missing values. Give one for every time.")
    out = np.full(table.values.shape, np.nan)
    out[rows] = data.values
    return out
