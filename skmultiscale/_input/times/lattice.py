"""Recognise the regular step behind a set of increasing times."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from .clocks import DAY, DAY_NS, Clock, Dates, Days, ModelDates

#: Times are regular if at least this share of neighbours are one step apart.
#: Below it, "gaps" would be the rule and the step an accident of rounding.
_MIN_ADJACENT = 0.3
#: The range, in steps, within which stamps may wander about their places. It admits
#: a clock change in 3-hourly data.
_MAX_WANDER = 0.35


@dataclass(frozen=True)
class Ruler:
    """Times as whole ticks, and the way back from ticks to labels."""

    ticks: Array
    to_labels: Callable[[Array], pd.Index]
    #: The mean length of a tick, in the unit of the times' clock.
    length: float
    #: Whether the times lie on the ticks, rather than wander about them.
    exact: bool = True

    @cached_property
    def step(self) -> int:
        """The least distance between neighbours, in ticks."""
        return int(np.diff(self.ticks).min())

    @property
    def spacing(self) -> float:
        """The mean length of a step, in the unit of the times' clock."""
        return self.step * self.length

    @property
    def n_times(self) -> int:
        """The number of times with the gaps filled."""
        return (int(self.ticks[-1]) - int(self.ticks[0])) // self.step + 1

    @property
    def rows(self) -> Array:
        """The number of steps from the first time to each."""
        return (self.ticks - self.ticks[0]) // self.step

    def is_regular(self) -> bool:
        """Whether the times lie on one lattice, and fill enough of it."""
        distances = np.diff(self.ticks)
        return bool(
            self.step > 0
            and not (distances % self.step).any()
            and (distances == self.step).mean() >= _MIN_ADJACENT
        )


def best_ruler(clock: Clock) -> Ruler | None:
    """The regular reading that leaves the fewest gaps. Exact readings go first."""
    if len(clock.index) < 2 or clock.kind == "label":
        return None
    for rulers in (_exact, _calendars, _wandering):
        if regular := [ruler for ruler in rulers(clock) if ruler.is_regular()]:
            return min(regular, key=lambda ruler: ruler.n_times)
    return None


def _exact(clock: Clock) -> Iterator[Ruler]:
    if not isinstance(clock, Days):
        if clock.index.dtype.kind in "iu":
            yield Ruler(clock.index.to_numpy(np.int64), pd.Index, 1.0)
        return
    days, time = clock.days, clock.nanoseconds
    if isinstance(clock, Dates) and np.diff(days).min() >= 24:
        yield from _months(clock)
    if (time == time[0]).all():
        yield Ruler(days, lambda ticks: clock.labels(ticks, time[0]), DAY)
        if isinstance(clock, Dates) and not isinstance(clock, ModelDates):
            yield from _business_days(clock)
    yield from _instants(clock, universal=True)
    if clock.ahead.any():
        yield from _instants(clock, universal=False)


def _instants(clock: Days, universal: bool) -> Iterator[Ruler]:
    time = clock.nanoseconds - clock.ahead if universal else clock.nanoseconds
    size = int(np.gcd(np.gcd.reduce(time - time[0]), DAY_NS))
    per_day, days = DAY_NS // size, clock.days - clock.days[0]

    def to_labels(ticks: Array) -> pd.Index:
        day, rest = np.divmod(ticks, per_day)
        return clock.labels(clock.days[0] + day, time[0] + rest * size, universal)

    if (int(days[-1]) + 2) * per_day < 2**63:
        yield Ruler(days * per_day + (time - time[0]) // size, to_labels, size / 1e9)


def _business_days(clock: Dates) -> Iterator[Ruler]:
    days = clock.days.view("M8[D]")

    def to_labels(ticks: Array) -> pd.Index:
        found = np.busday_offset(days[0], ticks).view("i8")
        return clock.labels(found, clock.nanoseconds[0])

    if np.is_busday(days).all():
        yield Ruler(np.busday_count(days[0], days), to_labels, DAY * 7 / 5)


def _usual_day(
    clock: Dates, which: Array | slice, slack: int
) -> tuple[int, int] | None:
    """Whether some times keep to a month's start (0) or end (1), and their offset."""
    months, days = clock.months[which], clock.days[which]
    offsets = [days - clock.month_start(months + end) for end in (0, 1)]
    end = int(np.ptp(offsets[1]) < np.ptp(offsets[0]))
    if np.ptp(offsets[end]) > slack:
        return None
    return end, int(np.sort(offsets[end])[len(days) // 2])


def _in_months(
    clock: Dates, months: Array, end: Array | int, offset: Array | int
) -> pd.Index:
    days = clock.month_start(months + end) + offset
    last = clock.month_start(months + 1) - 1
    return clock.labels(np.minimum(days, last), clock.nanoseconds[0])


def _months(clock: Dates) -> Iterator[Ruler]:
    # Monthly stamps wander by a few days: business month ends, mid-month times.
    if usual := _usual_day(clock, slice(None), slack=4):
        yield Ruler(
            clock.months, lambda t: _in_months(clock, t, *usual), clock.year / 12
        )


def _calendars(clock: Clock) -> Iterator[Ruler]:
    """Steps of several days that start afresh each month or each year."""
    if not isinstance(clock, Dates) or np.diff(clock.days).min() < 1:
        return
    for parts in (2, 3, 6):
        yield from _parts_of_months(clock, parts)
    lengths, counts = np.unique(np.diff(clock.days), return_counts=True)
    if 2 <= (length := int(lengths[counts.argmax()])) <= 32:
        for skips_leap_day in (False, True):
            yield from _parts_of_years(clock, length, skips_leap_day)


def _parts_of_months(clock: Dates, parts: int) -> Iterator[Ruler]:
    """Half-months, dekads, and pentads of six to the month."""
    length, day = 30 // parts, clock.days - clock.month_start(clock.months)
    first = day.min() % length
    part = np.minimum(np.round((day - first) / length), parts - 1).astype(np.int64)
    usual = [
        _usual_day(clock, part == k, slack=length // 5)
        if (part == k).any()
        else (0, first + k * length)
        for k in range(parts)
    ]

    def to_labels(ticks: Array) -> pd.Index:
        return _in_months(clock, ticks // parts, *np.array(usual)[ticks % parts].T)

    if None not in usual:
        yield Ruler(clock.months * parts + part, to_labels, clock.year / 12 / parts)


def _parts_of_years(clock: Dates, length: int, skips_leap_day: bool) -> Iterator[Ruler]:
    """Satellite composites, and pentads of 73 to the year."""

    def leap_day(years: Array, day: Array) -> Array:
        leap = clock.month_start(12 * years + 2) - clock.month_start(12 * years) == 60
        return skips_leap_day & leap & (day >= 59)

    years = clock.months // 12
    day = clock.days - clock.month_start(12 * years)
    part, first = np.divmod(day - leap_day(years, day), length)
    # A stub at the year's end is a step only if it is long or if it has values.
    parts = max(round((clock.year / DAY - first[0]) / length), int(part.max()) + 1)

    def to_labels(ticks: Array) -> pd.Index:
        years, day = ticks // parts, first[0] + ticks % parts * length
        days = clock.month_start(12 * years) + day + leap_day(years, day)
        return clock.labels(days, clock.nanoseconds[0])

    if (first == first[0]).all():
        yield Ruler(years * parts + part, to_labels, clock.year / parts)


def _wandering(clock: Clock) -> Iterator[Ruler]:
    """Rounded decimal years, a logger's jitter, or a clock change without its zone."""
    elapsed = clock.elapsed
    distances = np.diff(elapsed)
    short = np.quantile(distances, _MIN_ADJACENT / 2, method="lower")
    if not (short > 0 and elapsed[-1] / short < 2.0**52):
        return
    step = distances[distances < 1.6 * short].mean()
    ticks = np.append(0, np.cumsum(np.round(distances / step))).astype(np.int64)
    step = elapsed[-1] / ticks[-1]

    def to_labels(wanted: Array) -> pd.Index:
        since = np.interp(wanted, ticks, elapsed)
        if isinstance(clock, Days):
            day, rest = np.divmod(np.round(since) if step > 10 else since, DAY)
            time = clock.nanoseconds[0] - clock.ahead[0] + (rest * 1e9).astype(np.int64)
            return clock.labels(clock.days[0] + day.astype(np.int64), time, True)
        whole = clock.index.dtype.kind in "iu"
        return pd.Index(
            clock.index[0] + (np.round(since).astype(int) if whole else since)
        )

    if np.ptp(elapsed - ticks * step) <= _MAX_WANDER * step:
        yield Ruler(ticks, to_labels, float(step), exact=False)
