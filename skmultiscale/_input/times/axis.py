"""The time axis of the input: in order, and with absent steps filled in if it has steps."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.columns import times_in_steps
from ..._utils.limits import MAX_TIMES, check_n_times
from ..._utils.typing import Array
from .clocks import Clock, clock_of, kind_of
from .labels import parse_labels, same_resolution, when
from .lattice import Ruler, best_ruler
from .misread import check_labels
from .units import counted, duration_length, in_words, is_duration, unit_length

#: A method that takes irregular times gets no lattice with more steps than this a row.
_MAX_STEPS_A_ROW = 3


@dataclass(frozen=True)
class TimeAxis:
    """Increasing times: equally spaced, unless they have ``positions``."""

    #: The input's own labels.
    labels: pd.Index
    #: The same, as dates or numbers if the input held them as text or objects.
    parsed: pd.Index
    #: Where the input's rows lie among the times.
    rows: Array | slice
    #: For irregular times: linear in real time, from 1 to the number of times.
    positions: Array | None = None
    #: The length of a step in the clock's unit, if the calendar gives it. Else the mean.
    step: float | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def is_regular(self) -> bool:
        """Whether the times are equally spaced."""
        return self.positions is None

    @property
    def in_steps(self) -> Array:
        """Each time in steps, or in mean steps, from 1 to the number of times."""
        return times_in_steps(len(self), self.positions)

    def text(self, row: int) -> str:
        """A time in words, no finer than the step: "1960" for years, "1960-01" for months."""
        label, per_year = self.labels[row], self.steps_per_year
        if per_year and isinstance(label, float):  # A decimal year.
            if self.is_regular and per_year < 1.01:
                return str(int(np.floor(label + 1e-6)))
            return f"{label:.{max(int(np.log10(per_year) + 1.3), 1)}f}"
        date = re.match(r"((-?\d+)-\d\d)-\d\d", when(label))
        if date and per_year and self.is_regular:
            months = 12 / per_year
            if months > 0.995 and abs(months / round(months) - 1) < 0.005:
                return date[1] if round(months) % 12 else date[2]
        return re.sub(r"(?<= \d\d:\d\d):00$", "", when(label))

    def span(self, first: int, last: int) -> str:
        """Such as "1918–1948", or "2001-03 – 2002-06"."""
        ends = self.text(first), self.text(last)
        return (" – " if re.search(r"[- ]", "".join(ends)) else "–").join(ends)

    @property
    def clock(self) -> Clock:
        """What measures these times. Its size is theirs, so keep it while it is needed."""
        return clock_of(self.parsed)

    def _measure(self) -> tuple[Clock, float]:
        """A clock of the two ends alone, and the length of a step on it."""
        ends = clock_of(self.parsed[[0, -1]])
        if ends.kind == "label" or len(self) < 2:
            return ends, 1.0
        return ends, self.step or float(ends.elapsed[-1]) / (len(self) - 1)

    def step_length(self, unit: str = "auto") -> tuple[float, str]:
        """The length of a step, or of the mean step, and the name of its unit.

        "auto" is a "year" for dates and years, the index's own "unit" for other
        numbers, and a "step" for anything else, row numbers included.
        """
        clock, step = self._measure()
        if unit == "auto" and clock.kind == "number" and clock.year is None:
            counts_rows = step == 1 and self.is_regular
            return step, "step" if counts_rows else "unit"
        if unit == "step" or (unit == "auto" and clock.kind in ("label", "duration")):
            return 1.0, "step"
        unit = "year" if unit == "auto" else unit
        return step / unit_length(clock, unit), unit

    @property
    def steps_per_year(self) -> float | None:
        """The number of steps, or of mean steps, in a year; None if that is unknown."""
        clock, step = self._measure()
        return None if clock.year is None else clock.year / step

    def duration(self, steps: float, digits: int = 3) -> str:
        """A number of steps in a natural unit: "4 years", "18 days" or "3 steps"."""
        clock, step = self._measure()
        if clock.year is not None:
            return in_words(clock, steps * step, digits)
        length, unit = self.step_length()
        return counted(steps * length, unit, digits) + " of the index" * (
            unit == "unit"
        )

    def steps(self, length: Any) -> float:
        """The number of steps in a timedelta, or in text such as "4 years". A number is one."""
        if isinstance(length, Real) and not is_duration(length):
            return float(length)
        clock, step = self._measure()
        return duration_length(clock, length) / step

    def bandwidth(self, value: Any, n_times: int, most: float = 1.0) -> Any:
        """A length of time as a share of ``n_times`` steps. Anything else stays as it is."""
        if not is_duration(value):
            return value
        if (share := self.steps(value) / n_times) > most * (1 + 1e-9):
            raise ValueError(
                f"bandwidth={value!r} is too long for this record. Use at most "
                f"{self.duration(most * n_times)}."
            )
        return min(share, most)


def time_axis(index: pd.Index | None, n_rows: int, uneven: bool = False) -> TimeAxis:
    """Check the labels of ``n_rows`` rows, order them, and fill in the steps they skip.

    With ``uneven``, times on no lattice or on a mostly empty one get ``positions``.
    """
    check_n_times(n_rows)
    if index is None:
        index = pd.RangeIndex(n_rows)
        return TimeAxis(index, index, slice(None))
    parsed = parse_labels(index)
    clock = check_labels(index, parsed)
    if clock.kind == "label" or n_rows < 2:
        return TimeAxis(index, parsed, slice(None))
    order = slice(None)
    if clock.elapsed[-1] < 0:
        order = slice(None, None, -1)
        index, parsed = index[order], parsed[order]
        clock = clock_of(parsed)
    ruler = best_ruler(clock)
    most = min(_MAX_STEPS_A_ROW * n_rows, MAX_TIMES) if uneven else MAX_TIMES
    if ruler is None or ruler.n_times > most:
        if not uneven:
            raise ValueError(_needs_equal_spacing(index, ruler))
        positions = 1 + clock.elapsed / clock.elapsed[-1] * (n_rows - 1)
        while (tied := np.flatnonzero(np.diff(positions) <= 0)).size:  # By rounding.
            positions[tied + 1] = np.nextafter(positions[tied], np.inf)
        return TimeAxis(index, parsed, _rows(np.arange(n_rows), order), positions)
    step = ruler.spacing
    if ruler.n_times == n_rows:
        return TimeAxis(index, parsed, _rows(np.arange(n_rows), order), step=step)
    return TimeAxis(*_filled(index, parsed, ruler), ruler.rows[order].copy(), step=step)


def _rows(rows: Array, order: slice) -> Array | slice:
    return order if order.step is None else rows[order].copy()


def _needs_equal_spacing(index: pd.Index, ruler: Ruler | None) -> str:
    why = (
        "are not equally spaced, even allowing for gaps"
        if ruler is None
        else f"span {ruler.n_times:,} equal steps, and the limit is {MAX_TIMES:,}"
    )
    return (
        f"The times from {when(index[0])} to {when(index[-1])} {why}. This paper's method "
        "needs equal spacing. The defaults take the times as they are: "
        "MultiscaleTrendTest(), TrendBand(), JumpTest(), MultiscaleTrendComparison() and "
        "MultiscaleTrendClustering(), with no options. If the labels are not times, drop "
        "them: X = X.reset_index(drop=True)."
    )


def _filled(
    index: pd.Index, parsed: pd.Index, ruler: Ruler
) -> tuple[pd.Index, pd.Index]:
    """The input's own labels and the parsed ones, at every step."""
    rows = ruler.rows
    absent = np.setdiff1d(np.arange(ruler.n_times), rows, assume_unique=True)
    added = ruler.to_labels(ruler.ticks[0] + absent * ruler.step)
    order = np.argsort(np.concatenate([rows, absent]))
    full = parsed.append(added)[order].rename(index.name)
    # Text stays text if the added labels are spelt like it.
    if isinstance(index[0], str) and index[0][:7] == str(parsed[0])[:7]:
        return index.append(added.astype(str))[order].rename(index.name), full
    return full, full


def steps_from(fitted: pd.Index, times: pd.Index) -> Array | None:
    """The steps from the first of the ``fitted`` times to others of their kind.

    None if they do not share one lattice whose step is that of both.
    """
    fitted, times = same_resolution(fitted, times)
    both = clock_of(fitted.union(times))
    fitted_ruler, ruler = best_ruler(clock_of(fitted)), best_ruler(both)
    if fitted_ruler is None:
        return None
    step = fitted_ruler.spacing
    if ruler is not None and np.isclose(ruler.spacing, step, rtol=0.01):
        rows = ruler.rows
        return rows[both.index.get_indexer(times)] - rows[both.index.get_loc(fitted[0])]
    # Numbers that were rounded differently do not merge.
    steps = clock_of(times).since(clock_of(fitted[:1])) / step
    near = np.abs(steps - np.round(steps)).max() < 0.15
    return np.round(steps).astype(np.int64) if near else None


def coordinates(known: pd.Index, labels: pd.Index) -> tuple[Array, Array]:
    """Parsed times, and labels that a user gives for some, on one increasing scale."""
    clock = clock_of(known)
    if clock.kind == "label":
        return clock.elapsed, known.get_indexer(labels)
    wanted = parse_labels(labels)
    if isinstance(known, pd.PeriodIndex):
        if labels.dtype.kind in "iuf":
            raise TypeError("a bare number is not a date")
        if isinstance(labels, pd.PeriodIndex) and labels.freq != known.freq:
            raise TypeError("periods of another length are ambiguous")
        wanted = pd.PeriodIndex(labels, freq=known.freq)
    elif clock.kind == "date" and labels.inferred_type in ("string", "mixed"):
        if kind_of(wanted) != "date":
            wanted = pd.DatetimeIndex(labels)  # Such as "1990".
    elif clock.kind == "duration" and labels.inferred_type == "string":
        wanted = pd.to_timedelta(labels)
    if wanted.hasnans:
        raise ValueError("a time is missing")
    return clock.elapsed, clock.alike(wanted).since(clock)
