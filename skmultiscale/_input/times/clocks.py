"""Parsed labels of every kind as one object, which measures time and tells the season."""

import datetime
import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.typing import Array

DAY = 86_400
DAY_NS = DAY * 10**9
YEAR_DAYS = 365.2425
_MODEL_YEAR_DAYS = {"noleap": 365, "all_leap": 366, "360_day": 360, "julian": 365.25}
_YEAR_NAME = r"(dec(imal)?[ _.]?|water[ _]?)?(years?|yr)"
_TIME_NAME = r"t|time|(dec(imal)?[ _.]?)?date|index|unnamed: 0"
#: Names that say that fractional numbers near 2000 are something other than years.
_OTHER_NAME = (
    r"depth|height|alt|elev|dist|wave|freq|pos|east|north|lev|pres|day|hour|min|sec|step"
    r"|month|week|before|ago|(?<![a-z])([xyzdhs]|[kcmn]?m|ms|ft|ages?|bp|b2k|ka|ma)(?![a-z])"
)


class Clock:
    """Labels that are no times, taken as one step apart. The base of all clocks."""

    kind = "label"
    #: The lengths of a year and of a day in the unit of :meth:`since`, if known.
    year: float | None = None
    day: float | None = None

    def __init__(self, index: pd.Index) -> None:
        self.index = index

    def since(self, origin: Any) -> Array:
        """The time from the first label of ``origin``, a clock of this kind, to each."""
        return np.arange(float(len(self.index)))

    @cached_property
    def elapsed(self) -> Array:
        """The time since the first label."""
        return self.since(self)

    @property
    def distances(self) -> Array:
        """The time from each label to the next."""
        return np.diff(self.elapsed)

    def year_phase(self) -> Array:
        """The share of its year that has passed at each time."""
        raise NotImplementedError

    def alike(self, labels: pd.Index) -> "Clock":
        """Other parsed labels on this kind of clock; ``TypeError`` if they are unlike."""
        other = clock_of(labels)
        if other.kind != self.kind:
            raise TypeError(f"{self.kind}s are needed")
        return other


class Numbers(Clock):
    """Numbers in a unit of their own, which is a year if they look like years."""

    kind = "number"

    def __init__(self, index: pd.Index) -> None:
        super().__init__(index)
        name = "t" if index.name is None else str(index.name).strip().lower()
        if re.fullmatch(_YEAR_NAME, name):
            is_year = True
        elif re.fullmatch(_TIME_NAME, name):
            is_year = 1500 <= index.min() <= index.max() < 2400
        else:
            likely = index.dtype.kind == "f" or "year" in name
            is_year = likely and not re.search(_OTHER_NAME, name)
            is_year = is_year and 1600 <= index.min() <= index.max() < 2110
        if is_year:
            self.year, self.day = 1.0, 1 / YEAR_DAYS

    def since(self, origin: Any) -> Array:
        numbers, first = self.index.to_numpy(), origin.index[0]
        if numbers.dtype.kind == origin.index.dtype.kind == "i":
            return (numbers.astype(np.int64) - first).astype(
                float
            )  # Exact if far from 0.
        return numbers.astype(float) - float(first)

    def year_phase(self) -> Array:
        return self.index.to_numpy(float) % 1


class Days(Clock):
    """Times as a day and a time of day. Two parts, since nanoseconds overflow in one."""

    day: float = float(DAY)
    year: float = YEAR_DAYS * DAY
    #: On the local clock, which is ``ahead`` of universal time by some nanoseconds.
    days: Array
    nanoseconds: Array
    ahead: Array

    def _split(self, stamps: Array) -> None:
        """Take the two parts from NumPy's dates or durations."""
        tick = np.timedelta64(1, np.datetime_data(stamps.dtype)[0])  # type: ignore[call-overload]
        size = int(tick // np.timedelta64(1, "ns"))
        self.days, rest = np.divmod(stamps.view("i8"), DAY_NS // size)
        self.nanoseconds = rest * size
        self.ahead = np.zeros(len(stamps), np.int64)

    def since(self, origin: Any) -> Array:
        first = origin.nanoseconds[0] - origin.ahead[0]
        whole, part = np.divmod(self.nanoseconds - self.ahead - first, 10**9)
        return (self.days - origin.days[0]) * float(DAY) + whole + part / 1e9

    @property
    def distances(self) -> Array:
        # Far from the first label, ``elapsed`` has lost the nanoseconds.
        whole, part = np.divmod(np.diff(self.nanoseconds - self.ahead), 10**9)
        return np.diff(self.days) * float(DAY) + whole + part / 1e9

    def labels(
        self, days: Array, nanoseconds: Any, universal: bool = False
    ) -> pd.Index:
        """Labels of this kind, from local or universal times. Days may overflow."""
        raise NotImplementedError


def _joined(days: Array, nanoseconds: Any, unit: Any) -> Array:
    """Ticks of ``unit``."""
    size = int(np.timedelta64(1, unit) // np.timedelta64(1, "ns"))
    return days * (DAY_NS // size) + nanoseconds // size


class Durations(Days):
    """Times since some start, in seconds."""

    kind = "duration"

    def __init__(self, index: pd.Index) -> None:
        super().__init__(index)
        self._split(index.to_numpy())

    def labels(
        self, days: Array, nanoseconds: Any, universal: bool = False
    ) -> pd.Index:
        ticks = _joined(days, nanoseconds, self.index.unit)
        return pd.Index(ticks.view(self.index.dtype))

    def year_phase(self) -> Array:
        return (self.days + self.nanoseconds / DAY_NS) / YEAR_DAYS % 1


class Dates(Days):
    """pandas' dates, or the starts of its periods, in seconds."""

    kind = "date"

    def __init__(self, index: pd.Index) -> None:
        super().__init__(index)
        self.zone = getattr(index, "tz", None)
        self._read()

    def _read(self) -> None:
        index = self.index
        if isinstance(index, pd.PeriodIndex):
            # Timestamps may not reach as far as periods do; their ordinals always work.
            self._unit = next(
                (u for u in ("ms", "us", "ns") if index.freq.rule_code == u), "s"
            )
            local = index.asfreq(self._unit, "start").asi8.view(f"M8[{self._unit}]")
        else:
            self._unit, local = index.unit, index.tz_localize(None).to_numpy()
        self._split(local)
        if self.zone is not None:
            ahead = local - index.tz_convert(None).to_numpy()
            self.ahead = ahead.astype("m8[ns]").view("i8")

    @cached_property
    def months(self) -> Array:
        """The number of each time's month; a multiple of 12 is a January."""
        return self.days.view("M8[D]").astype("M8[M]").view("i8")

    def month_start(self, months: Array) -> Array:
        """The first day of each month."""
        return months.view("M8[M]").astype("M8[D]").view("i8")

    def labels(
        self, days: Array, nanoseconds: Any, universal: bool = False
    ) -> pd.Index:
        ticks = _joined(days, nanoseconds, self._unit)
        if isinstance(self.index, pd.PeriodIndex):
            starts = pd.PeriodIndex.from_ordinals(ticks, freq=self._unit)
            return starts.asfreq(self.index.freq)
        naive = pd.DatetimeIndex(ticks.view(f"M8[{self._unit}]"))
        if self.zone is None:
            return naive
        if universal:
            return naive.tz_localize("UTC").tz_convert(self.zone)
        return naive.tz_localize(
            self.zone, ambiguous=np.ones(len(naive), bool), nonexistent="shift_forward"
        )

    def year_phase(self) -> Array:
        january = self.months // 12 * 12
        start, end = self.month_start(january), self.month_start(january + 12)
        return (self.days - start + self.nanoseconds / DAY_NS) / (end - start)

    def decimal_years(self) -> Array:
        """Each time as its year and the share of it that has passed."""
        return 1970 + self.months // 12 + self.year_phase()

    def alike(self, labels: pd.Index) -> Clock:
        other = super().alike(labels)
        if isinstance(other, ModelDates):
            raise TypeError("the calendars differ")
        if isinstance(labels, pd.PeriodIndex):
            if self.zone is None:
                return other
            labels = labels.to_timestamp()
        if labels.tz is None or self.zone is None:
            return Dates(labels.tz_localize(self.zone))
        return Dates(labels.tz_convert(self.zone))


class ModelDates(Dates):
    """cftime's dates, in any of its calendars. Only their own methods are used."""

    def _read(self) -> None:
        self._first = first = self.index[0]
        self.year = _MODEL_YEAR_DAYS.get(first.calendar, YEAR_DAYS) * DAY
        parts = [
            (t.toordinal(), t.year, t.month, t.hour, t.minute, t.second, t.microsecond)
            for t in self.index
        ]
        self.days, year, month, *time = np.array(parts, np.int64).T
        self.nanoseconds = np.array([3600 * 10**9, 60 * 10**9, 10**9, 1000]) @ time
        self.ahead = np.zeros_like(self.days)
        year += (year < 0) & (not first.has_year_zero)
        self.months = (year - 1970) * 12 + month - 1

    def month_start(self, months: Array) -> Array:
        distinct, where = np.unique(months, return_inverse=True)
        years = 1970 + distinct // 12
        years -= (years <= 0) & (not self._first.has_year_zero)
        starts = [
            self._first.replace(year=year, month=month, day=1).toordinal()
            for year, month in zip(
                years.tolist(), (distinct % 12 + 1).tolist(), strict=True
            )
        ]
        return np.array(starts, np.int64)[where]

    def labels(
        self, days: Array, nanoseconds: Any, universal: bool = False
    ) -> pd.Index:
        micro = np.broadcast_to((nanoseconds - self.nanoseconds[0]) // 1000, days.shape)
        pairs = zip((days - self.days[0]).tolist(), micro.tolist(), strict=True)
        dates = [self._first + datetime.timedelta(d, 0, m) for d, m in pairs]
        return pd.Index(dates, dtype=object)

    def alike(self, labels: pd.Index) -> Clock:
        if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
            usual = Dates(labels)
            day = usual.days - usual.month_start(usual.months)
            labels = self.labels(
                self.month_start(usual.months) + day, usual.nanoseconds
            )
        if not is_model_date(labels[0]) or labels[0].calendar != self._first.calendar:
            raise TypeError("dates of the same calendar are needed")
        return ModelDates(labels)


def is_model_date(label: Any) -> bool:
    """Whether a label is one of cftime's dates."""
    return type(label).__module__.partition(".")[0] == "cftime"


def _clock_type(parsed: pd.Index) -> type[Clock]:
    if isinstance(parsed, pd.DatetimeIndex | pd.PeriodIndex):
        return Dates
    if isinstance(parsed, pd.TimedeltaIndex):
        return Durations
    if parsed.dtype.kind in "iuf":
        return Numbers
    if (
        len(parsed)
        and is_model_date(parsed[0])
        and all(map(is_model_date, parsed.dropna()))
    ):
        return ModelDates
    return Clock


def clock_of(parsed: pd.Index) -> Clock:
    """The clock of parsed labels, none of them missing."""
    return _clock_type(parsed)(parsed)


def kind_of(parsed: pd.Index) -> str:
    """What parsed labels are: "date", "duration", "number" or, if no times, "label"."""
    return _clock_type(parsed).kind
