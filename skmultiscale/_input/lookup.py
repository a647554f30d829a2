"""Place times and curves that users give after a fit on the fitted time axis."""

import re
from bisect import bisect_left, bisect_right
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._utils.typing import Array
from .containers import Unpacked, unpack
from .series import SeriesTable, listing
from .times import TimeAxis, coordinates, find_labels, parse_labels
from .times.clocks import ModelDates
from .times.labels import when

_MODEL_DATE = r"(-?\d+)(?:-(\d+)(?:-(\d+)(?:[ T](\d+)(?::(\d+)(?::(\d+))?)?)?)?)?"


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


def period_rows(axis: TimeAxis, start: Any, end: Any) -> tuple[int, int]:
    """The first and the last row from ``start`` to ``end``; None means the sample's.

    On dates, text such as "2010" or "2010-06", or a year, stands for all of that time.
    """
    rows = [0, len(axis) - 1]
    for side, label in enumerate((start, end)):
        if np.ndim(label):
            raise ValueError("start and end must each be one time, or None.")
        if label is not None:
            rows[side] = _edge_row(axis, label, side)
    if rows[0] > rows[1]:
        raise ValueError(
            f"No time lies from start={start} to end={end}. Put start first."
        )
    return rows[0], rows[1]


def start_rows(axis: TimeAxis, times: Any, name: str) -> Array:
    """The first row at or after each of the times of a parameter, in order."""
    labels = list(times) if np.ndim(times) == 1 else [times]
    try:
        rows = np.sort([period_rows(axis, label, None)[0] for label in labels])
    except ValueError as error:
        raise ValueError(
            f"{name}={times!r} does not suit the record. {error}"
        ) from None
    if not len(rows) or not np.diff(rows).all():
        raise ValueError(
            f"{name} must hold one or more different times; got {times!r}."
        )
    return rows


def read_baseline(baseline: Any, table: SeriesTable) -> Array | None:
    """Which times lie in the period ``(start, end)``, both included; None for None."""
    if baseline is None:
        return None
    try:
        first, last = period_rows(table.times, *baseline)
    except (TypeError, ValueError) as error:
        labels = table.times.labels
        raise ValueError(
            f"baseline={baseline!r} is not a period of the record, which runs from "
            f"{when(labels[0])} to {when(labels[-1])}. Give (start, end) in labels like "
            "these, within the record and with start first. None stands for the first "
            "or the last time."
        ) from error
    rows = np.arange(table.n_times)
    return (rows >= first) & (rows <= last)


def _edge_row(axis: TimeAxis, label: Any, side: int) -> int:
    is_year = isinstance(label, int | np.integer) and 1000 <= label <= 9999
    if isinstance(axis.parsed, pd.DatetimeIndex | pd.PeriodIndex) and (
        is_year or isinstance(label, str)
    ):
        label = str(label)
        with suppress(KeyError, TypeError, ValueError):
            rows = axis.parsed.slice_indexer(label, label)
            if rows.stop > 0 and rows.start < len(axis):
                return int(rows.stop - 1 if side else rows.start)
    if isinstance(axis.clock, ModelDates) and (
        parts := re.fullmatch(_MODEL_DATE, str(label).strip())
    ):
        # Compared as numbers, since a model's year may have any number of digits.
        wanted = tuple(int(part) for part in parts.groups() if part is not None)
        stamps = [
            (t.year, t.month, t.day, t.hour, t.minute, t.second)[: len(wanted)]
            for t in axis.parsed
        ]
        if stamps[0] <= wanted <= stamps[-1]:
            return (
                bisect_right(stamps, wanted) - 1
                if side
                else bisect_left(stamps, wanted)
            )
        raise ValueError(
            f"The time {label!r} is not within the sample, {axis.labels[0]} to "
            f"{axis.labels[-1]}. Leave it out: nothing is extrapolated."
        )
    place = positions(axis, as_labels(label))[0]
    return int(np.floor(place + 1e-6) if side else np.ceil(place - 1e-6))


def read_curve(table: SeriesTable, curve: Any) -> Array:
    """A curve as (times, series), with NaN at the times that the input had no row for.

    It is a number, a function of rescaled time, or values shaped like the input, which
    are matched by label if both have labels.
    """
    times = table.times
    rows = np.arange(table.n_times)[times.rows]
    if callable(curve):
        rows = np.arange(table.n_times)
        curve = curve(times.in_steps / len(rows))
    data = unpack(np.full(len(rows), curve) if np.ndim(curve) == 0 else curve)
    values = data.values
    if values.shape not in ((len(rows), 1), (len(rows), table.n_series)):
        raise ValueError(
            f"The curve must have a value for each of the {len(rows):,} times, in one "
            f"column or one for each series; got shape {values.shape}."
        )
    if table.labelled:
        values = _by_label(data, times.parsed[rows], table)
    if np.isnan(values).any() or data.below is not None:
        raise ValueError("The curve has missing values. Give one for every time.")
    out = np.full(table.values.shape, np.nan)
    out[rows] = values
    return out


def _by_label(data: Unpacked, times: pd.Index, table: SeriesTable) -> Array:
    """The values in the order of these times, and of the table's series."""
    rows, columns = map(np.arange, data.values.shape)
    if data.index is not None:
        given = parse_labels(data.index)
        rows = find_labels(given, times) if given.is_unique else rows * 0 - 1
    if data.columns is not None and len(columns) > 1:
        columns = table.positions_of(data.columns)
    if min(rows.min(), columns.min()) < 0:
        raise ValueError(
            "The curve's labels differ from those seen in fit. Reindex it, or "
            "pass its values alone, as an array, if they are in the same order."
        )
    return data.values[np.ix_(rows, columns)]
