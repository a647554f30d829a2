"""Recognise the regular step behind a set of dates or numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils.typing import Array

#: An index is regular if at least this share of neighbours are one step apart.
#: Below it, "gaps" would be the rule and the step an accident of rounding.
_MIN_ADJACENT = 0.3


@dataclass(frozen=True)
class Ruler:
    """Labels as whole ticks of some unit, and the way back from ticks to labels."""

    ticks: Array
    to_labels: Callable[[Array], pd.Index]

    @property
    def step(self) -> int:
        """The least distance between neighbours."""
        return int(np.diff(self.ticks).min())

    @property
    def n_times(self) -> int:
        """The length of the index with its gaps filled."""
        return int(self.ticks[-1] - self.ticks[0]) // self.step + 1

    def is_regular(self) -> bool:
        """Whether the labels lie on one lattice, and fill enough of it."""
        distances = np.diff(self.ticks)
        return bool(
            self.step > 0
            and not (distances % self.step).any()
            and (distances == self.step).mean() >= _MIN_ADJACENT
        )


def as_datetime64(times: pd.Index) -> Array:
    """Dates on the local clock, or the starts of periods."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None).to_numpy()
    # Timestamps may not reach back as far as periods do; their ordinals always work.
    return times.asfreq("s", how="start").asi8.view("M8[s]")


def best_ruler(index: pd.Index) -> Ruler | None:
    """The regular reading of an increasing index that leaves the fewest gaps."""
    regular = [ruler for ruler in _rulers(index) if ruler.is_regular()]
    return min(regular, key=lambda ruler: ruler.n_times, default=None)


def _rulers(index: pd.Index) -> Iterator[Ruler]:
    if isinstance(index, pd.PeriodIndex):

        def periods(ticks: Array) -> pd.Index:
            return pd.PeriodIndex.from_ordinals(ticks, freq=index.freq)

        yield Ruler(index.asi8, periods)
        if index.freqstr == "D":
            yield from _business_days(
                index.asi8.view("M8[D]"), lambda d: periods(d.view("i8"))
            )
    elif isinstance(index, pd.DatetimeIndex):
        yield from _date_rulers(index)
    elif isinstance(index, pd.TimedeltaIndex):
        yield Ruler(index.asi8, lambda ticks: pd.Index(ticks.view(index.dtype)))
    elif index.dtype.kind in "iu":
        yield Ruler(index.to_numpy(np.int64), pd.Index)
    else:
        yield from _decimal_rulers(index.to_numpy(float))


def _date_rulers(index: pd.DatetimeIndex) -> Iterator[Ruler]:
    clock = index.tz_localize(None).to_numpy()
    days, months = clock.astype("M8[D]"), clock.astype("M8[M]")
    time_of_day = clock - days

    def localize(times: Array) -> pd.Index:
        return pd.DatetimeIndex(times.astype(clock.dtype)).tz_localize(
            index.tz, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward"
        )

    def in_month(ticks: Array, from_end: int, offset: np.timedelta64) -> pd.Index:
        month = ticks.view("M8[M]")
        day = (month + from_end).astype("M8[D]") + offset
        return localize(
            np.minimum(day, (month + 1).astype("M8[D]") - 1) + time_of_day[0]
        )

    # Monthly stamps wander by a few days: business month ends, mid-month times.
    offsets = [days - (months + from_end).astype("M8[D]") for from_end in (0, 1)]
    end = int(np.ptp(offsets[1]) < np.ptp(offsets[0]))
    if np.ptp(offsets[end]) <= np.timedelta64(4, "D"):
        usual = np.sort(offsets[end])[len(index) // 2]
        yield Ruler(months.view("i8"), lambda ticks: in_month(ticks, end, usual))
    if (time_of_day == time_of_day[0]).all():
        yield Ruler(
            days.view("i8"), lambda t: localize(t.view("M8[D]") + time_of_day[0])
        )
        yield from _business_days(days, lambda d: localize(d + time_of_day[0]))

    def instants(ticks: Array) -> pd.Index:
        naive = pd.DatetimeIndex(ticks.view(clock.dtype))
        return (
            naive if index.tz is None else naive.tz_localize("UTC").tz_convert(index.tz)
        )

    yield Ruler(index.asi8, instants)
    yield Ruler(clock.view("i8"), lambda ticks: localize(ticks.view(clock.dtype)))


def _business_days(
    days: Array, to_labels: Callable[[Array], pd.Index]
) -> Iterator[Ruler]:
    if np.is_busday(days).all():
        ticks = np.busday_count(days[0], days)
        yield Ruler(ticks, lambda t: to_labels(np.busday_offset(days[0], t)))


def _decimal_rulers(times: Array) -> Iterator[Ruler]:
    """Decimal years and the like, which are regular only up to their rounding."""
    distances = np.diff(times)
    step = distances[distances < 1.5 * distances.min()].mean()
    if not (times[-1] - times[0]) / step < 2.0**53:
        return
    ticks = np.concatenate([[0], np.cumsum(np.round(distances / step))]).astype(
        np.int64
    )
    step = (times[-1] - times[0]) / ticks[-1]
    if np.abs(times - times[0] - ticks * step).max() <= 0.15 * step:
        yield Ruler(ticks, lambda t: pd.Index(times[0] + t * step))
