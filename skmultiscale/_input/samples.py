"""Read the values of many sites as a list of samples, and put their times into bins."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils.rules import NONE, Rule, number
from .._utils.typing import Array
from .containers import Unpacked, unpack
from .frames import distinct_times, may_be_times
from .table import (
    limits_remedy,
    one_level,
    read_times,
    read_wide,
    record_features,
    transposing_remedy,
)
from .times import TimeAxis, kind_of, time_axis, when

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


@dataclass(frozen=True)
class SiteSamples:
    """The observed values, each with its position in ``times`` and in ``names``."""

    values: Array
    time: Array
    site: Array
    times: TimeAxis
    names: pd.Index
    #: Whether the times have labels, and whether the input was a long table.
    labelled: bool
    long: bool = False


def _period(freq: Any) -> tuple[int, str] | None:
    """Text such as "3M" as a count and one of pandas' periods; None if it is no such text."""
    parts = isinstance(freq, str) and re.fullmatch(r"([1-9]\d*)?([a-zA-Z-]+)", freq)
    if not parts:
        return None
    # Users know "MS" and "ME" from resample. Both make the bins of the period "M".
    unit = re.sub(r"^([YQM])[SE]$", r"\1", parts[2])
    # A period is named for its last month: water years, "YS-OCT", are "Y-SEP".
    anchored = re.fullmatch(r"([YQ])([SE])-([A-Z]{3})", unit)
    if anchored and anchored[3] in _MONTHS:
        unit = f"{anchored[1]}-{_MONTHS[_MONTHS.index(anchored[3]) - (anchored[2] == 'S')]}"
    try:
        pd.PeriodDtype(unit)
    except (TypeError, ValueError):
        return None
    return int(parts[1] or 1), unit


FREQUENCY = (
    NONE
    | Rule(lambda v: bool(_period(v)), "a period such as 'Y', 'Q', 'M', 'W' or '10D'")
    | number()
)


def read_samples(estimator: Any, X: Any, freq: Any, reset: bool = True) -> SiteSamples:
    """Read a wide or a long table. A long one never becomes a (times, sites) matrix."""
    data = unpack(X, keep_long=True)
    if data.sites is not None:
        samples = _from_long(data)
        if reset:
            record_features(
                estimator, replace(data, values=np.empty((1, len(samples.names)))), True
            )
    else:
        # Surveys often have a column for each of a few years, too few for the usual check.
        if not (data.times_across or data.one_d) and _are_times(
            data.columns
        ) > _are_times(data.index):
            raise ValueError(transposing_remedy(estimator))
        table = read_wide(estimator, data, reset)
        time, site = np.nonzero(~np.isnan(table.values))
        values = table.values[time, site]
        samples = SiteSamples(
            values, time, site, table.times, table.names, table.labelled
        )
    return samples if freq is None else _binned(samples, freq)


def _are_times(labels: pd.Index | None) -> bool:
    return labels is not None and may_be_times(one_level(labels))


def _from_long(data: Unpacked) -> SiteSamples:
    assert data.index is not None and data.sites is not None
    if data.below is not None:
        raise ValueError(limits_remedy(data.values, data.below, data.sites, True))
    rows, labels = distinct_times(data.index)
    times = read_times(labels.rename(data.index.name), len(labels), True, False)
    if kind_of(times.parsed) == "label":
        raise ValueError(
            f"The times of a long table must be dates or numbers, or their order is "
            f"unknown; got {labels[0]!r}. Replace them by dates or numbers."
        )
    known = ~np.isnan(data.values[:, 0])
    site, names = data.sites.factorize(sort=True)
    if (lost := known & (site < 0)).any():
        raise ValueError(
            f"The value at {when(data.index[lost.argmax()])} has no {data.sites.name!r}. "
            "Fill that in, or drop the row."
        )
    time = np.arange(len(times))[times.rows][rows]
    names = pd.Index(names.tolist(), name=data.sites.name, tupleize_cols=False)
    return SiteSamples(
        data.values[known, 0], time[known], site[known], times, names, True, True
    )


def _binned(samples: SiteSamples, freq: Any) -> SiteSamples:
    """Each time replaced by the start of its bin."""
    times, period = samples.times.parsed, _period(freq)
    if period and isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
        count, unit = period
        if isinstance(times, pd.PeriodIndex):
            ordinals = times.asfreq(unit, "start").asi8
        else:
            ordinals = times.tz_localize(None).to_period(unit).asi8
        starts = pd.PeriodIndex.from_ordinals(ordinals // count * count, freq=unit)
    elif not period and kind_of(times) == "number":
        # Rounding must not put 0.3 into the bin before, for freq=0.1.
        bins = np.floor(times.to_numpy(float) / freq + 1e-9)
        starts = pd.Index(bins.astype(np.int64) * freq)
    else:
        raise ValueError(
            f"freq={freq!r} does not suit times such as {when(times[0])}. Dates of the "
            "usual calendar take a period, such as freq='Y'. Numbers take a width in "
            "their own unit, such as freq=1. Other times take only freq=None."
        )
    labels = starts[samples.times.rows].unique().sort_values()
    axis = time_axis(labels.rename(times.name), len(labels), uneven=True)
    time = np.arange(len(axis))[axis.rows][labels.get_indexer(starts)[samples.time]]
    return replace(samples, time=time, times=axis, labelled=True)
