"""The values of windows, their standard errors, and the statistics that follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._filters.bank import FilterBank
from .._filters.design import entries
from .._filters.windows import Windows
from .._utils.typing import Array
from .uncertainty import VarianceUncertainty


@dataclass(frozen=True)
class WindowErrors:
    """The noise in the windows of some series."""

    #: As (windows, series), or (1, series) if all windows have the same.
    variance: Array
    #: None means that the variance is taken as exact.
    uncertainty: VarianceUncertainty | None = None

    def take(self, columns: Array) -> "WindowErrors":
        """Those of some of the series."""
        uncertainty = self.uncertainty and self.uncertainty.take(columns)
        return WindowErrors(self._by_series[:, columns], uncertainty)

    def without(self, copies: Array) -> "WindowErrors":
        """With no error at all for the masked series, the differences of copies."""
        if not copies.any():
            return self
        uncertainty = self.uncertainty and self.uncertainty.certain(copies)
        return WindowErrors(np.where(copies, 0, self.variance), uncertainty)

    def __add__(self, other: "WindowErrors") -> "WindowErrors":
        """Those of the sum, or the difference, of independent series."""
        mine, theirs = self.uncertainty, other.uncertainty
        return WindowErrors(
            self.variance + other.variance, mine and theirs and mine + theirs
        )

    @cached_property
    def _by_series(self) -> Array:
        return np.asfortranarray(self.variance)

    @cached_property
    def _deviation(self) -> Array:
        # Copies of one series have no difference at all.
        out = np.sqrt(self.variance)
        out[out == 0] = np.inf
        return out

    def standardise(self, values: Array) -> Array:
        """Window values as statistics that are standard normal under the null."""
        ratios = values / self._deviation
        return self.uncertainty.normal_scores(ratios) if self.uncertainty else ratios

    def peaks(self, values: Array, windows: Windows) -> Array:
        """The largest absolute statistic of each width, as (widths, series); NaN if none."""
        ratios = values / self._deviation
        parts = np.split(np.abs(ratios, out=ratios), windows.scale_starts[1:])
        ratios = np.array([np.fmax.reduce(part) for part in parts])
        if self.uncertainty is None:
            return ratios
        # Within a width, the statistic rises with the ratio.
        by_width = replace(self.uncertainty, scale=np.arange(len(ratios)))
        return by_width.normal_scores(ratios)

    def margins(self, scores: Array, windows: Array, columns: Array) -> Array:
        """The values that some windows of some series would need for these statistics."""
        if self.uncertainty:
            scores = self.uncertainty.ratios(scores, windows, columns)
        rows = windows if len(self.variance) > 1 else 0
        return scores * np.sqrt(self.variance[rows, columns])


@dataclass(frozen=True, kw_only=True)
class OrderedErrors(WindowErrors):
    """Errors under an assumption that is stronger or weaker than that of ``usual``.

    Each window gets the larger of its two statistics under the stronger assumption, and
    the smaller under the weaker. So a weaker assumption never finds more.
    """

    usual: WindowErrors
    is_stronger: bool

    def take(self, columns: Array) -> "OrderedErrors":
        parts = vars(super().take(columns))
        return replace(self, usual=self.usual.take(columns), **parts)

    def standardise(self, values: Array) -> Array:
        scores, usual = super().standardise(values), self.usual.standardise(values)
        return np.where((abs(scores) > abs(usual)) == self.is_stronger, scores, usual)

    def peaks(self, values: Array, windows: Windows) -> Array:
        scores = np.abs(self.standardise(values))
        return np.fmax.reduceat(scores, windows.scale_starts)

    def margins(self, scores: Array, windows: Array, columns: Array) -> Array:
        place = scores, windows, columns
        both = super().margins(*place), self.usual.margins(*place)
        return (np.minimum if self.is_stronger else np.maximum)(*both)


def window_values(bank: FilterBank, values: Array) -> Array:
    """The windows of each column, as (windows, series); NaN where not tested."""
    if bank.derivative:
        # The weights ignore a constant; removing one keeps a huge origin harmless.
        first = np.argmax(bank.mask, axis=0)
        values = values - values[first, np.arange(values.shape[1])]
    return bank.apply(values)


def window_estimates(
    bank: FilterBank,
    values: Array,
    errors: WindowErrors,
    scores: Array,
    windows: Array,
    columns: Array,
) -> Array:
    """Estimate, lower and upper bound of some windows of some series, as (3, entries).

    They are the level, or the slope or curvature for each step, with the bounds where
    the window's statistic would reach ``scores``.
    """
    order = bank.derivative
    unit = entries(bank.design.norm, windows, columns)
    unit = unit / bank.windows.half_widths[windows] ** order
    margins = np.outer([0, -1, 1], errors.margins(scores.clip(0), windows, columns))
    return (values[windows, columns] + margins) * unit * max(order, 1)
