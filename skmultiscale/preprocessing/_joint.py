"""What the seasonal adjuster learns from the tests' joint fit of cycles, trend and steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._input.table import SeriesTable
from .._noise.adaptive.abrupt import may_be_abrupt
from .._utils.columns import gap_groups
from .._utils.typing import Array
from ._cycles import Cycle
from ._effects import fit_effects
from ._terms import Terms, build_terms

#: A cycle that is seen less often than these takes in much, or some, of any slow change.
_SURE_REPEATS, _MANY_REPEATS = 3, 15


@dataclass(frozen=True)
class JointFit:
    """Made only for the series that need it, as it is slower than least squares."""

    table: SeriesTable
    period: Any

    @cached_property
    def _terms(self) -> Terms:
        return build_terms(
            self.table.times, self.period, np.empty((self.table.n_times, 0))
        )

    def shown(self, cycles: list[Cycle], columns: Array) -> list[Cycle]:
        """Without the longest of several cycles, if it repeats seldom and no series shows it."""
        table = self.table
        if len(cycles) < 2 or table.n_times >= _SURE_REPEATS * cycles[0].period:
            return cycles
        counts = fit_effects(
            table.values, columns, table.times.positions, self._terms
        ).counts
        groups = zip(self._terms.groups, counts, strict=True)
        periods = [
            self._terms.cycles[group.cycle].period
            for group, count in groups
            if count.any()
        ]
        return cycles if cycles[0].period in periods else cycles[1:]

    def pattern(self, values: Array, columns: Array) -> Array | None:
        """The joint fit's own, if the times are irregular and cover few cycles.

        Least squares would there take slow noise for harmonics, unseen by a later test.
        """
        positions, cycles = self.table.times.positions, self._terms.cycles
        if (
            positions is None
            or not cycles
            or len(values) >= _MANY_REPEATS * cycles[0].period
        ):
            return None
        least = np.array([[not group.changing] for group in self._terms.groups])
        found = fit_effects(values, columns, positions, self._terms, least=least)
        return np.where(found.which >= 0, found.removed, values)

    def steps(self, values: Array, pattern: Array, columns: Array) -> Array:
        """The abrupt part of each series' trend, given a first estimate of its pattern."""
        out, rest = np.zeros(values.shape), values - pattern
        suspects = [
            group.columns[may_be_abrupt(rest[np.ix_(group.observed, group.columns)].T)]
            for group in gap_groups(rest, columns)
        ]
        if sum(map(len, suspects)) and self._terms.cycles:
            found = fit_effects(
                values,
                np.concatenate(suspects),
                self.table.times.positions,
                self._terms,
            )
            for column, curve in found.steps.items():
                out[~np.isnan(values[:, column]), column] = curve
        return out
