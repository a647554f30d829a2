"""Which series can be analysed, and why the others cannot."""

from typing import Any

import numpy as np

from .._utils.columns import chunks
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import SkippedSeriesWarning
from .table import SeriesTable, listing

MIN_POINTS = 15

ALL_MISSING = "all values are missing; drop it or check how it was read"
CONSTANT = "it is constant, so it has neither trend nor noise; drop it"
NOISELESS = (
    "it is noiseless, a smooth curve with nothing to test it against; pass the raw "
    "measurements"
)
OUT_OF_RANGE = (
    "its variance would overflow or underflow; rescale it to between 1e-100 and 1e100"
)
HAS_GAPS = (
    "it has gaps (missing values or absent times), which this method does not allow; "
    "analyse a stretch without gaps, or resample to a coarser step"
)


class Screening:
    """The standing of each series of a table. Steps of a fit may exclude more."""

    def __init__(
        self,
        table: SeriesTable,
        min_points: int = MIN_POINTS,
        allow_gaps: bool = True,
        needs_noise: bool = True,
    ) -> None:
        self._table = table
        self.usable = np.ones(table.n_series, bool)
        self.causes: dict[str, list[int]] = {}
        values = table.values
        self.n_observed = table.n_times - np.isnan(values).sum(axis=0)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        size = np.maximum(np.abs(low), np.abs(high))
        self.exclude(self.n_observed == 0, ALL_MISSING)
        self.require(min_points, allow_gaps)
        self.exclude(low == high, CONSTANT)
        self.exclude((size > 1e100) | (high / 2 - low / 2 < 1e-100), OUT_OF_RANGE)
        if needs_noise:
            for columns in chunks(self.columns, table.n_times):
                own = values.take(columns, axis=1)
                found = self._is_noiseless(own, low[columns], high[columns])
                if found.any():  # One wild value must not set the scale of rounding.
                    usual = np.nanquantile(own[:, found], [0.1, 0.9], axis=0)
                    found[found] = self._is_noiseless(own[:, found], *(2 * usual))
                self.exclude(columns[found], NOISELESS)

    def _is_noiseless(self, values: Array, low: Array, high: Array) -> Array:
        """Whether high differences vanish, but for a step or a kink or two."""
        rounding = self._table.epsilon * np.maximum(-low, high) + 1e-10 * (high - low)
        noiseless = np.zeros(values.shape[1], bool)
        for order in range(1, 7):
            values = np.diff(values, axis=0)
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
        self.exclude(
            self.n_observed < min_points,
            f"it is too short; at least {min_points} observed values are needed",
        )
        if not allow_gaps:
            self.exclude(self.n_observed < self._table.n_times, HAS_GAPS)

    def exclude(self, which: Array, cause: str) -> None:
        """Give up on some series, by mask or positions; raise if the input was 1-D."""
        columns = np.flatnonzero(which) if which.dtype == bool else which
        columns = columns[self.usable[columns]]
        if not len(columns):
            return
        if self._table.one_d:
            raise ValueError(f"The series cannot be analysed: {cause}.")
        self.usable[columns] = False
        self.causes.setdefault(cause, []).extend(columns.tolist())

    def cause(self, column: int) -> str:
        """Why a series was excluded."""
        return next(
            cause for cause, columns in self.causes.items() if column in columns
        )

    def usable_position(self, series: Any) -> int:
        """The column of a series given by name or position, which must be usable."""
        column = self._table.position(series)
        if not self.usable[column]:
            name = listing(self._table.names[[column]])
            raise ValueError(f"Series {name} was not analysed: {self.cause(column)}.")
        return column

    def report(self) -> None:
        """Give the one warning that names every excluded series and its cause."""
        if self.causes:
            details = " ".join(
                f"Series {listing(self._table.names[sorted(columns)])}: {cause}."
                for cause, columns in self.causes.items()
            )
            warn(
                f"{(~self.usable).sum():,} of {len(self.usable):,} series cannot be "
                f"analysed and get no result. {details}",
                SkippedSeriesWarning,
            )
