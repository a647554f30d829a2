"""The windows of pairs of series: which pairs, their statistics and their rejections."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._filters.windows import Windows
from ..._input.screening import MIN_POINTS, Screening
from ..._input.table import SeriesTable, listing
from ..._noise.errors import WindowErrors
from ..._nulls.intervals import Rejections, rejected
from ..._nulls.verdicts import Null
from ..._utils.columns import chunks
from ..._utils.limits import MAX_PANEL_SERIES, MAX_PANEL_WINDOWS, check_limit
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import SkippedSeriesWarning
from .search import PairGroup, by_common_times

#: The differences in the windows of some pairs, as (windows, pairs), and their errors.
Compared = tuple[Array, WindowErrors]


def resolve_pairs(pairs: Any, table: SeriesTable) -> Array:
    """The positions of the pairs to compare, as (2, pairs)."""
    check_limit(
        table.n_series,
        MAX_PANEL_SERIES,
        "series in one panel",
        "Check time_axis, or average neighbouring series. To test each series on its "
        "own, use MultiscaleTrendTest.",
    )
    if pairs is None:
        return np.array(np.triu_indices(table.n_series, 1))
    chosen: dict[frozenset[int], list[int]] = {}
    for pair in pairs:
        positions = pair_positions(pair, table)
        chosen.setdefault(frozenset(positions), positions)
    if not chosen:
        raise ValueError("pairs is empty. List some pairs, or pass None for all.")
    return np.array(list(chosen.values())).T


def pair_positions(pair: Any, table: SeriesTable) -> list[int]:
    """The columns of a pair given by names or positions."""
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise ValueError(
            "A pair is two names or positions, and pairs is a list of them, such as "
            f"[(0, 1)]; got {pair!r} as a pair."
        )
    positions = [table.position(series) for series in pair]
    if positions[0] == positions[1]:
        raise ValueError(f"The pair {pair!r} compares a series with itself; drop it.")
    return positions


def usable_pairs(pairs: Array, screening: Screening) -> Array:
    """The pairs, as (2, pairs), whose two series can be analysed."""
    return pairs[:, screening.usable[pairs].all(axis=0)]


@dataclass(frozen=True)
class PairScan(ABC):
    """Compares each pair at the times where both of its series are observed.

    Filling in gaps, or centring each series on its own times, would turn a shared
    trend into a difference. Nothing of size pairs x windows is ever held.
    """

    table: SeriesTable
    screening: Screening
    first: Array
    second: Array
    windows: Windows

    #: What a plot's title says of :meth:`drawn`.
    drawn_as = ""
    #: What the estimates of its windows are.
    measure = "difference"
    #: The fewest times that a pair must have in common.
    min_points = MIN_POINTS

    @property
    def support(self) -> float:
        """How many bandwidths a window reaches to each side."""
        return 1.0

    @cached_property
    def groups(self) -> list[tuple[PairGroup, Array]]:
        """The pairs by their common times, each group with the numbers of its pairs."""

        def check_count(count: int) -> None:
            check_limit(
                count * len(self.windows),
                MAX_PANEL_WINDOWS,
                "or more windows, one grid for each pattern of gaps that a pair has",
                "Use a coarser grid such as GeometricGrid(), fewer pairs, or a "
                "period with fewer gaps.",
            )

        return [
            (PairGroup(bank, self.first[numbers], self.second[numbers]), numbers)
            for common, numbers in by_common_times(
                self.table.values, self.first, self.second, check_count
            )
            if common.sum() >= self.min_points
            and len(self.windows)
            and (bank := self._bank(common)).design.tested.any()
        ]

    @abstractmethod
    def _bank(self, common: Array) -> Any:
        """The bank for pairs that have these times in common."""

    @abstractmethod
    def _compare(self, group: PairGroup, numbers: Array) -> Callable[[Array], Compared]:
        """A function from positions in the group to their differences."""

    @abstractmethod
    def scores(self, local: Array) -> Array:
        """What the null judges."""

    @abstractmethod
    def _sizes(
        self,
        bank: Any,
        differences: Array,
        errors: WindowErrors,
        critical: Array,
        windows: Array,
        columns: Array,
    ) -> Array:
        """Estimate, lower and upper bound of some windows of some pairs, as three rows."""

    @abstractmethod
    def drawn(self, pair: list[int]) -> Array:
        """The two series of a pair as they are compared, as (times, 2)."""

    def compared(
        self, wanted: Array | None = None
    ) -> Iterator[tuple[PairGroup, Array, Array, WindowErrors]]:
        """Pair numbers and their differences, a chunk at a time; ``wanted`` is a mask."""
        for group, numbers in self.groups:
            positions = (
                np.arange(len(numbers))
                if wanted is None
                else np.flatnonzero(wanted[numbers])
            )
            if len(positions):
                compare = self._compare(group, numbers)
                for part in chunks(positions, len(self.windows)):
                    yield group, numbers[part], *compare(part)

    def statistics(self) -> Array:
        """The largest score of each pair; NaN if it cannot be compared."""
        out = np.full(len(self.first), -np.inf)
        for _, numbers, differences, errors in self.compared():
            out[numbers] = self.scores(errors.standardise(differences)).max(axis=0)
        return np.where(np.isfinite(out), out, np.nan)

    def rejections(
        self, null: Null, alpha: float, wanted: Array, minimal: bool = False
    ) -> Rejections:
        """The rejected windows of the wanted pairs, owned by pair number."""
        parts = (self.rejected(*part, null, alpha) for part in self.compared(wanted))
        return Rejections.join(part.minimal() if minimal else part for part in parts)

    def rejected(
        self,
        group: PairGroup,
        owners: Array,
        differences: Array,
        errors: WindowErrors,
        null: Null,
        alpha: float,
        among: Array | None = None,
    ) -> Rejections:
        """The rejected windows of one chunk; only those in the mask ``among``, if given."""
        local = errors.standardise(differences)
        scores = self.scores(local if among is None else np.where(among, local, np.nan))
        sizes = partial(self._sizes, group.bank, differences, errors)
        return rejected(local, scores, null, alpha, owners, group.bank.design, sizes)

    def report(self, statistics: Array) -> None:
        """Warn of series, and then of pairs of usable series, that get no result."""
        self.screening.report()
        if len(lost := np.flatnonzero(np.isnan(statistics))):
            names = self.table.names
            pairs = [f"{names[self.first[k]]} - {names[self.second[k]]}" for k in lost]
            warn(
                f"{len(lost):,} of {len(statistics):,} pairs cannot be compared and "
                f"get no result: {listing(pairs)}. They share too few observed times "
                "for the grid, or none in the baseline if there is one, or their "
                "difference has no noise. Use a period that they share, a grid that "
                "fits it, or drop one of the two.",
                SkippedSeriesWarning,
            )


def null_groups(
    scan: PairScan, counted: Array, size: Array
) -> tuple[Array, list[PairGroup], list[Array]]:
    """The series of the counted pairs, then those pairs' groups and numbers.

    Series are renumbered by their ``size``, so that the draws, and with them the
    critical value, do not depend on the order in which the series came.
    """
    series = np.union1d(scan.first[counted], scan.second[counted])
    series = series[
        np.lexsort((np.nanvar(scan.table.values[:, series], axis=0), size[series]))
    ]
    rank = np.zeros(scan.table.n_series, np.intp)
    rank[series] = np.arange(len(series))
    groups, members = [], []
    for group, numbers in scan.groups:
        if len(numbers := numbers[counted[numbers]]):
            low, high = np.sort(
                [rank[scan.first[numbers]], rank[scan.second[numbers]]], axis=0
            )
            order = np.lexsort((high, low))
            groups.append(PairGroup(group.bank, low[order], high[order]))
            members.append(numbers[order])
    return series, groups, members
