"""Which series can be analysed, and why the others cannot."""

from functools import cached_property
from typing import Any

import numpy as np

from .._utils.codec import stored
from .._utils.columns import chunks
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import SkippedSeriesWarning
from .table import SeriesTable, listing

MIN_POINTS = 15

ALL_MISSING = "all values are missing; drop it or check how it was read"
CONSTANT = "it is constant, so it has neither trend nor noise; drop it"
CENSORED = (
    "nearly all of its values lie below a detection limit; at least three must not"
)
NOISELESS = (
    "it is noiseless, such as an exact curve or step, with nothing to test it against; "
    "pass the raw measurements"
)
OUT_OF_RANGE = (
    "its variance would overflow or underflow; rescale it to between 1e-100 and 1e100"
)
HAS_GAPS = (
    "it has gaps (missing values or absent times), which this method does not allow; "
    "use its default, without the paper's settings"
)


#: The faults that any method would find, the most basic first.
_FAULTS_OF_THE_DATA = (HAS_GAPS, CENSORED, CONSTANT, OUT_OF_RANGE, NOISELESS)


class Screening:
    """What has been found against each series of a table.

    Findings only add up, and nothing that is read from them depends on the order in
    which they came: a series with several faults is reported with the most basic one.
    """

    def __init__(
        self,
        table: SeriesTable,
        min_points: int = MIN_POINTS,
        allow_gaps: bool = True,
        needs_noise: bool = True,
    ) -> None:
        self.table, self.min_points = table, 1
        #: For each cause, a mask of the series that have it.
        self.faults: dict[str, Array] = {}
        self.usable = np.ones(table.n_series, bool)
        values = table.values
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        size = np.maximum(np.abs(low), np.abs(high))
        self.require(min_points, allow_gaps)
        if (below := table.below) is not None:
            few = self.n_observed - below.sum(axis=0) < 3
            self.exclude(few & below.any(axis=0), CENSORED)
        self.exclude(low == high, CONSTANT)
        self.exclude((size > 1e100) | (high / 2 - low / 2 < 1e-100), OUT_OF_RANGE)
        if needs_noise:
            for columns in chunks(self.columns, table.n_times):
                part = values.take(columns, axis=1)
                found = self._is_noiseless(part, low[columns], high[columns])
                if found.any():  # One wild value must not set the scale of rounding.
                    usual = np.nanquantile(part[:, found], [0.1, 0.9], axis=0)
                    found[found] = self._is_noiseless(part[:, found], *(2 * usual))
                self.exclude(columns[found], NOISELESS)

    @classmethod
    def restore(
        cls, table: SeriesTable, min_points: int, faults: dict[str, Array]
    ) -> "Screening":
        """A screening with these findings, without looking for any more."""
        self = cls.__new__(cls)
        self.table, self.min_points, self.faults = table, min_points, faults
        self.usable = ~np.any([self.n_observed < min_points, *faults.values()], axis=0)
        return self

    @cached_property
    def n_observed(self) -> Array:
        """The number of values in each series."""
        return self.table.n_times - np.isnan(self.table.values).sum(axis=0)

    def _is_noiseless(self, values: Array, low: Array, high: Array) -> Array:
        """Whether high differences vanish, but for a step or a kink or two."""
        rounding = self.table.epsilon * np.maximum(-low, high) + 1e-10 * (high - low)
        noiseless = np.zeros(values.shape[1], bool)
        times = self.table.times.positions
        for order in range(1, 7):
            values = np.diff(values, axis=0)
            if times is not None:  # Divided differences, which magnify the rounding.
                spans = (times[order:] - times[:-order])[:, None] / order
                rounding = np.broadcast_to(rounding, (len(values) + 1, len(low)))
                rounding = (rounding[1:] + rounding[:-1]) / 2 / spans
                values = values / spans
            if order in (2, 6):
                known = len(values) - np.isnan(values).sum(axis=0)
                rough = (np.abs(values) > 2**order * rounding).sum(axis=0)
                noiseless |= (known >= 5) & (rough <= np.minimum(2 * order, known // 4))
        return noiseless

    @property
    def columns(self) -> Array:
        """The positions of the usable series."""
        return np.flatnonzero(self.usable)

    def require(self, min_points: int, allow_gaps: bool = True) -> None:
        """Exclude the series that are too short, or that have gaps if none are allowed."""
        self.min_points = max(self.min_points, min_points)
        self.usable = self.usable & (self.n_observed >= self.min_points)
        if not allow_gaps:
            self.exclude(self.n_observed < self.table.n_times, HAS_GAPS)

    def exclude(self, which: Array, cause: str) -> None:
        """Give up on some series, by mask or positions.

        Name only those in which the fault was found, not those that were never tried.
        """
        found = np.zeros_like(self.usable)
        found[which] = True
        if found.any():
            self.faults[cause] = found | self.faults.get(cause, False)
            self.usable = self.usable & ~found

    @property
    def causes(self) -> dict[str, Array]:
        """The positions of the excluded series, each under its most basic fault."""
        short = (
            f"it is too short; at least {self.min_points} observed values are needed"
        )
        ranked = {
            ALL_MISSING: self.n_observed == 0,
            short: self.n_observed < self.min_points,
        }
        for cause in (*_FAULTS_OF_THE_DATA, *sorted(self.faults)):
            if cause in self.faults:
                ranked.setdefault(cause, self.faults[cause])
        first = np.argmax(list(ranked.values()), axis=0)
        return {
            cause: columns
            for rank, cause in enumerate(ranked)
            if len(columns := np.flatnonzero(~self.usable & (first == rank)))
        }

    def cause(self, column: int) -> str:
        """Why a series was excluded."""
        return next(
            cause for cause, columns in self.causes.items() if column in columns
        )

    def usable_position(self, series: Any) -> int:
        """The column of a series given by name or position, which must be usable."""
        column = self.table.position(series)
        if not self.usable[column]:
            name = listing(self.table.names[[column]])
            raise ValueError(f"Series {name} was not analysed: {self.cause(column)}.")
        return column

    def report(self) -> None:
        """Raise for 1-D input that was excluded; for 2-D, give one warning for all."""
        if causes := self.causes:
            if self.table.one_d:
                raise ValueError(f"The series cannot be analysed: {self.cause(0)}.")
            details = " ".join(
                f"Series {listing(self.table.names[columns])}: {cause}."
                for cause, columns in causes.items()
            )
            warn(
                f"{(~self.usable).sum():,} of {len(self.usable):,} series cannot be "
                f"analysed and get no result. {details}",
                SkippedSeriesWarning,
            )


stored("screening", make=Screening.restore)(Screening)
