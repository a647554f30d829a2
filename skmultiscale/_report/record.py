"""What the checks of the data look at, with the figures that several of them need."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._input.table import SeriesTable
from .._utils.typing import Array
from .symptoms import false_alarm_rate

#: The series that have a fault, in order, and the words that follow "The series has".
#: A fault of the times has no series, and whole sentences.
Finding = tuple[Array, str]
#: A check that is slow looks at so many series, which show as well what a table holds.
_SAMPLE = 48


@dataclass(frozen=True)
class Record:
    """The input as it was read, and as it was analysed: adjusted, or as ranks."""

    raw: SeriesTable
    analysed: SeriesTable
    columns: Array
    n_jobs: int | None = None
    #: What one check has computed for another.
    cache: dict[str, Array] = field(default_factory=dict)

    @cached_property
    def values(self) -> Array:
        """The measurements. A value below a detection limit is none."""
        below = self.raw.below
        return (
            self.raw.values
            if below is None
            else np.where(below, np.nan, self.raw.values)
        )

    @cached_property
    def low(self) -> Array:
        """The least value of each series."""
        return np.fmin.reduce(self.values)

    @cached_property
    def high(self) -> Array:
        """The largest."""
        return np.fmax.reduce(self.values)

    @property
    def false_alarm(self) -> float:
        """The chance with which a check may warn of one sound series."""
        return false_alarm_rate(len(self.columns))

    def observed(self, column: int) -> tuple[Array, Array]:
        """The rows at which a series has values, and those values."""
        rows = np.flatnonzero(~np.isnan(self.values[:, column]))
        return rows, self.values[rows, column]


def sample(columns: Array) -> Array:
    """At most a few dozen of the columns, evenly spread."""
    return columns[:: max(-(-len(columns) // _SAMPLE), 1)]
