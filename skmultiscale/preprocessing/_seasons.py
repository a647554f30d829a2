"""The fitted seasons of some series: estimate them, and evaluate them at any times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._input.times import best_ruler, clock_of, steps_from, when
from .._utils.codec import stored
from .._utils.columns import centred, chunks, gap_groups
from .._utils.typing import Array
from ._cycles import Cycle, Spacing, bins
from ._pattern import N_PARTS, PatternFit, seen_parts
from ._spread import n_bins, relative_sizes, silent_bins


@stored("seasons")
@dataclass(frozen=True)
class Seasons:
    """Cycles and their coefficients. Every array has the series on its last axis."""

    times: pd.Index
    cycles: list[Cycle]
    #: The coefficients of the cycles' designs, one below the other.
    effects: Array
    #: What is taken from the pattern so that a part-year record keeps its level.
    offsets: Array | float = 0.0
    #: For each cycle, which of its parts were observed.
    seen: Sequence[Array] = ()
    #: For each cycle, the relative size of the noise in each of its bins.
    sizes: Sequence[Array] = ()
    #: The levels about which the series are scaled; None if they are not.
    means: Array | None = None

    def phases(self, times: pd.Index) -> list[Array]:
        """Where parsed times lie in each cycle."""
        fitted, steps = clock_of(self.times), None
        if fitted.kind == "label" or not self.cycles:
            return [c.phase(fitted, fitted, np.arange(len(times))) for c in self.cycles]
        refusal = ValueError(
            f"The times from {when(times[0])} on do not continue the fitted ones, which "
            f"start at {when(self.times[0])}. Give the new data the same kind of index, "
            "with the same step."
        )
        try:
            clock = fitted.alike(times)
        except TypeError:
            raise refusal from None
        if not times.equals(self.times) and len(times) > 2:
            # Means over other steps have another pattern.
            fitted_ruler, new = best_ruler(fitted), best_ruler(clock)
            if (
                fitted_ruler
                and new
                and abs(np.log(fitted_ruler.spacing / new.spacing)) > 0.4
            ):
                raise refusal
        if any(cycle.unit is None for cycle in self.cycles):
            steps = steps_from(self.times, clock.index)
            if steps is None:
                raise refusal
        return [cycle.phase(clock, fitted, steps) for cycle in self.cycles]

    def pattern(self, phases: list[Array], n_times: int) -> Array:
        """The sum of the cycles; NaN in a season that was never observed."""
        pattern, start = np.zeros((n_times, self.effects.shape[1])) - self.offsets, 0
        for cycle, phase in zip(self.cycles, phases, strict=True):
            pattern += cycle.curve(phase, self.effects[start : start + cycle.n_terms])
            start += cycle.n_terms
        for phase, seen in zip(phases, self.seen, strict=False):
            if not seen.all():
                pattern[~seen[bins(phase, N_PARTS)]] = np.nan
        return pattern

    def size(self, phases: list[Array]) -> Array | float:
        """The relative size of the noise; NaN in a silent season."""
        size: Array | float = 1.0
        for phase, sizes in zip(phases, self.sizes, strict=True):
            size = size * sizes[bins(phase, len(sizes))]
        return size

    def remove(self, values: Array, pattern: Array, phases: list[Array]) -> Array:
        """The adjusted values."""
        if self.means is None:
            return values - pattern
        return self.means + (values - pattern - self.means) / self.size(phases)

    def restore(self, values: Array, pattern: Array, phases: list[Array]) -> Array:
        """The reverse of :meth:`remove`."""
        if self.means is None:
            return values + pattern
        return self.means + (values - self.means) * self.size(phases) + pattern


def fit_seasons(
    values: Array,
    columns: Array,
    spacing: Spacing,
    cycles: list[Cycle],
    choose_harmonics: bool,
    scale: bool,
    estimate: Array | None = None,
) -> tuple[Seasons, Array]:
    """The seasons of the given columns, and the pattern at their times.

    The pattern is fitted to ``estimate``, if that is given, and not to the values.
    """
    n_series, clock = values.shape[1], spacing.clock
    phases = [cycle.phase(clock, clock, spacing.steps) for cycle in cycles]
    effects = np.zeros((sum(cycle.n_terms for cycle in cycles), n_series))
    offsets = np.zeros(n_series)
    seen = [np.ones((N_PARTS, n_series), bool) for _ in cycles]
    sizes = [np.ones((n_bins(cycle, spacing.regular), n_series)) for cycle in cycles]
    if scale:
        values = _without_silence(values, columns, phases, sizes)
    for group in gap_groups(values, columns):
        rows = group.observed
        observed_phases = [phase[rows] for phase in phases]
        fit = PatternFit(spacing.steps[rows], cycles, observed_phases, spacing.regular)
        for chunk in chunks(group.columns, len(values) // 8):
            observed = centred(values[:, chunk], rows)[rows]
            effects[:, chunk], offsets[chunk], residuals = fit.solve(
                observed, choose_harmonics
            )
            if estimate is not None:
                effects[:, chunk], offsets[chunk], _ = fit.solve(
                    estimate[np.ix_(rows, chunk)], True
                )
            for k, phase in enumerate(observed_phases):
                if cycles[k].is_smooth:
                    seen[k][:, chunk] = seen_parts(phase)[:, None]
                size = relative_sizes(observed, residuals, phase, len(sizes[k]), scale)
                sizes[k][:, chunk] *= size
                residuals /= np.nan_to_num(size, nan=1.0)[bins(phase, len(size))]
    seasons = Seasons(clock.index, cycles, effects, offsets, seen, sizes)
    pattern = seasons.pattern(phases, len(values))
    if scale:
        # These weights make the scaled departures average zero.
        weights, means = 1 / seasons.size(phases) + 0 * values, np.zeros(n_series)
        total = np.nansum(weights * (values - pattern), axis=0)
        means[columns] = total[columns] / np.nansum(weights, axis=0)[columns]
        seasons = replace(seasons, means=means)
    return seasons, pattern


def _without_silence(
    values: Array, columns: Array, phases: list[Array], sizes: list[Array]
) -> Array:
    """The values with gaps for their silent seasons, whose ``sizes`` are made NaN.

    Their sharp edges would take many harmonics, and each one fitted removes some noise.
    """
    out = values.copy()
    for group in gap_groups(values, columns):
        rows, members = group.observed, group.columns
        observed = centred(values[:, members], rows)[rows]
        for phase, size in zip(phases, sizes, strict=True):
            which = bins(phase, len(size))
            silent = silent_bins(observed, which[rows], len(size))
            left = np.where(silent[which], np.nan, out[:, members])
            enough = (~np.isnan(left)).sum(axis=0) >= 4
            out[:, members[enough]] = left[:, enough]
            size[:, members[enough]] = np.where(silent[:, enough], np.nan, 1)
    return out
