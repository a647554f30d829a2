"""Every input as one table: increasing times down, series across."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._noise.adjustment import Adjustment
from .._utils.typing import Array
from .frames import Layout, may_be_times
from .times import TimeAxis
from .units import name_and_unit


@dataclass(frozen=True)
class SeriesTable:
    """Float64 values of shape (times, series), with NaN for gaps."""

    values: Array
    times: TimeAxis
    names: pd.Index
    one_d: bool = False
    epsilon: float = 2.0**-52
    #: Whether the input was a pandas object, and whether its rows were the series.
    labelled: bool = False
    transposed: bool = False
    #: The input's own shape and labels, if its rows were times or in a long table.
    layout: Layout | None = None
    #: Each series' highest detection limit, NaN if it has none; None if none has.
    detection_limits: Array | None = None
    #: Which values lie below a limit; they hold that limit. None if an adjuster drew them.
    tied: Array | None = None
    #: What the noise model must know if seasons or covariates were removed, or errors given.
    adjustment: Adjustment | None = None
    #: That of all the values, if the input declared one.
    unit: str = ""

    @property
    def n_times(self) -> int:
        """The number of times, gaps included."""
        return self.values.shape[0]

    @property
    def n_series(self) -> int:
        """The number of series."""
        return self.values.shape[1]

    @property
    def below(self) -> Array | None:
        """Which values lie below a detection limit."""
        return self.tied  # The stored name is that of the releases that tied them.

    def standardised(self) -> Array:
        """The values, with any known or seasonal scale taken out of their noise."""
        return (
            self.adjustment.standardised(self.values)
            if self.adjustment
            else self.values
        )

    def take(self, columns: Array) -> "SeriesTable":
        """Some of the series; of a long table, all the series of some of its columns."""
        layout, limits = self.layout, self.detection_limits
        if layout is not None:
            kept = layout.columns[columns[:: layout.n_sites] // layout.n_sites]
            if isinstance(kept, pd.MultiIndex):
                kept = kept.remove_unused_levels()
            layout = replace(layout, columns=kept)
        return replace(
            self,
            values=self.values[:, columns],
            names=self.names[columns],
            layout=layout,
            detection_limits=None if limits is None else limits[columns],
            tied=None if self.tied is None else self.tied[:, columns],
            adjustment=self.adjustment and self.adjustment.take(columns),
        )

    def per_series(self, result: Array) -> Any:
        """A result with series on its last axis, as users get it.

        That is one entry per series along the first axis, or the only series' own
        entry, a Python scalar if it is one number, when the input was 1-D.
        """
        if not self.one_d:
            return np.moveaxis(result, -1, 0)
        return result.item() if result.ndim == 1 else result[..., 0]

    def without_labels(self) -> str:
        """What would go wrong if the input's rows were read without their labels."""
        rows = self.times.rows
        if self.layout is not None and self.layout.sites is not None:
            return "take all the series for one"
        if not isinstance(rows, slice) and rows[0] > rows[-1]:
            return "read them backwards, and take a rise for a fall"
        if not self.times.is_regular:
            return "take them as equally spaced"
        if not isinstance(rows, slice):
            return f"close up the {self.n_times - len(rows):,} absent ones"
        return ""

    def by_row(self, result: Array) -> Array:
        """A result with a row for each time, as one with a row for each of the input's.

        It has a column for each series, or several side by side.
        """
        result = result[self.times.rows]
        return result if self.layout is None else self.layout.restore(result)

    def per_time(self, result: Array) -> Array:
        """A (times, series) result in the shape of the input, row for row."""
        flat = self.one_d or (self.layout is not None and self.layout.flat)
        return self.by_row(result)[:, 0] if flat else self.by_row(result)

    @property
    def row_labels(self) -> pd.Index:
        """The labels of the rows that :meth:`by_row` gives."""
        if self.layout is None:
            return self.times.labels[self.times.rows]
        return self.layout.index

    def wide_labels(self) -> tuple[pd.Index, pd.Index] | None:
        """The labels of the input's rows and series, if it had one row for each time."""
        long = self.layout is not None and self.layout.sites is not None
        if long or not may_be_times(self.times.parsed):
            return None
        return self.row_labels, self.names

    def as_frame(self, rows: Array) -> pd.DataFrame:
        """What :meth:`by_row` gives, with its times; wide if the input was a long table."""
        if self.layout is None or self.layout.sites is None:
            return pd.DataFrame(rows, self.row_labels)
        wide = self.layout.spread(rows, np.nan)
        return pd.DataFrame(wide, self.times.labels[self.times.rows])

    def like_input(self, result: Array) -> Any:
        """:meth:`per_time`, with the input's labels if it had times."""
        values = self.per_time(result)
        if not self.labelled:
            return values
        columns = self.names if self.layout is None else self.layout.columns
        if values.ndim == 1:
            return pd.Series(values, self.row_labels, name=columns[0] or None)
        return pd.DataFrame(values, self.row_labels, columns)

    def label(self, column: int) -> str | None:
        """A series' name for an axis; None for a lone series that has none."""
        name = self.names[column]
        if isinstance(name, str):
            return name
        return None if self.one_d else f"Series {name}"

    def unit_of(self, column: int | None = None) -> str:
        """The unit of one series, or the one that all share; empty if it is unknown."""
        names = self.names if column is None else self.names[[column]]
        units = {name_and_unit(n)[1] if isinstance(n, str) else "" for n in names}
        return (units.pop() if len(units) == 1 else "") or self.unit

    def axis_label(self, column: int) -> str | None:
        """:meth:`label` with the unit."""
        label, unit = self.label(column), self.unit_of(column)
        return f"{name_and_unit(label or 'Value')[0]} ({unit})" if unit else label

    def positions_of(self, names: pd.Index) -> Array:
        """Where each series lies among other labels; -1 if nowhere. Levels go by their names."""
        levels = None if self.layout is None else self.layout.columns.names
        if (
            names.nlevels > 1
            and levels
            and None not in levels
            and set(levels) == set(names.names)
        ):
            names = names.reorder_levels(levels)
        names = names.to_flat_index()
        return (
            names.get_indexer(self.names)
            if names.is_unique
            else np.full(self.n_series, -1)
        )

    def position(self, series: Any) -> int:
        """The column of a series given by name or, if no name is a number, by position."""
        if series is None:
            if self.n_series > 1:
                raise ValueError(
                    f"There are {self.n_series} series; choose one by name or "
                    f"position, e.g. series={self.names.tolist()[0]!r}."
                )
            return 0
        if (
            series in self.names
            and np.ndim(found := self.names.get_loc(series)) == 0
            and not isinstance(found, slice)
        ):
            return int(found)
        numbered = any(isinstance(name, int | np.integer) for name in self.names)
        if (
            not numbered
            and isinstance(series, int | np.integer)
            and 0 <= series < self.n_series
        ):
            return int(series)
        position = "" if numbered else f"a position below {self.n_series} or "
        raise ValueError(
            f"There is no series {series!r}. Give {position}one of the names "
            f"{listing(self.names)}."
        )


def listing(names: Any, most: int = 5) -> str:
    """The first few of ``names``, for a message."""
    shown = ", ".join(map(repr, pd.Index(names[:most]).tolist()))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
