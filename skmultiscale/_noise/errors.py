"""How far noise moves each window: the one place where windows get their variances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._filters.bank import FilterBank
from .._utils.columns import gap_groups
from .._utils.typing import Array
from .adaptive import AdaptiveNoise
from .adaptive.doubt import Allowance, Doubt, doubt_of
from .autoregression import AutoregressiveNoise
from .covariance import window_variances
from .exponentials import uneven_variances

NoiseModel = AutoregressiveNoise | AdaptiveNoise


@dataclass(frozen=True)
class WindowErrors:
    """The noise in the windows of some series."""

    #: As (windows, series), or (1, series) if all windows have the same.
    variance: Array
    #: What is not known of it. None means that it is taken as exact.
    doubt: Doubt | None = None

    def take(self, columns: Array) -> "WindowErrors":
        """Those of some of the series."""
        doubt = self.doubt and self.doubt.take(columns)
        return WindowErrors(self._by_series[:, columns], doubt)

    def without(self, copies: Array) -> "WindowErrors":
        """With no error at all for the masked series, the differences of copies."""
        if not copies.any():
            return self
        doubt = self.doubt and self.doubt.certain(copies)
        return WindowErrors(np.where(copies, 0, self.variance), doubt)

    def __add__(self, other: "WindowErrors") -> "WindowErrors":
        """Those of the sum, or the difference, of independent series."""
        doubt = self.doubt and other.doubt and self.doubt + other.doubt
        return WindowErrors(self.variance + other.variance, doubt)

    @cached_property
    def _by_series(self) -> Array:
        return np.asfortranarray(self.variance)

    @cached_property
    def _deviation(self) -> Array:
        # Copies of one series have no difference at all.
        return np.sqrt(np.where(self.variance == 0, np.inf, self.variance))

    def standardise(self, values: Array) -> Array:
        """Window values as statistics that are standard normal under the null."""
        ratios = values / self._deviation
        return ratios if self.doubt is None else self.doubt.normal_scores(ratios)

    def margins(self, scores: Array, windows: Array, columns: Array) -> Array:
        """The values that some windows of some series would need for these statistics."""
        if self.doubt is not None:
            scores = self.doubt.ratios(scores, windows, columns)
        rows = windows if len(self.variance) > 1 else 0
        return scores * np.sqrt(self.variance[rows, columns])


def window_errors(
    bank: FilterBank, noise: NoiseModel, exact: bool, allowance: Allowance | None = None
) -> WindowErrors:
    """The errors of a bank's windows; by default, with the allowance for one series.

    Unless ``exact``, an autoregression gives every window its long-run variance. Gaps
    always call for the exact ones: a thinned series has another long-run variance.
    """
    if isinstance(noise, AutoregressiveNoise) and not exact and bank.observed is None:
        return WindowErrors(noise.long_run_variance[None])
    if isinstance(noise, AutoregressiveNoise):
        gamma = noise.autocovariance(bank.windows.n_times - 1)
        return WindowErrors(window_variances(bank, gamma))
    columns = np.arange(len(noise.timescale))
    variance = _adaptive_variances(bank, noise, _covariances(bank, noise), columns)
    return WindowErrors(variance, doubt_of(bank, noise, allowance))


def _covariances(bank: FilterBank, noise: AdaptiveNoise) -> Array:
    """Those at every lag on even times; on uneven ones, at the model's own lags."""
    if bank.windows.positions is not None:
        return noise.covariances
    return noise.autocovariance(bank.windows.n_times - 1)


def _adaptive_variances(
    bank: FilterBank, noise: AdaptiveNoise, gamma: Array, columns: Array
) -> Array:
    """The variances of some series, from the :func:`_covariances` of all."""
    if bank.windows.positions is not None:
        variance = uneven_variances(bank, noise.lags, gamma[:, columns])
    else:
        variance = window_variances(bank, gamma[:, columns])
    # Rounding must not leave a window of nearly alternating noise without variance.
    np.maximum(variance, 1e-12 * noise.covariances[0, columns], out=variance)
    if len(uneven := np.flatnonzero(np.isfinite(noise.size_bandwidth[columns]))):
        sizes = np.column_stack([noise.sizes[column] for column in columns[uneven]])
        variance[:, uneven] *= noise.credited(
            bank.apply_squared(sizes), columns[uneven]
        )
    return variance


def window_values(bank: FilterBank, values: Array) -> Array:
    """The windows of each column, as (windows, series); NaN where not tested."""
    if bank.derivative:
        # The weights ignore a constant; removing one keeps a huge origin harmless.
        values = values - values[np.argmax(bank.mask)]
    return bank.apply(values)


def window_sizes(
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
    unit = bank.design.norm[windows] / bank.windows.half_widths[windows] ** order
    margins = np.outer([0, -1, 1], errors.margins(scores.clip(0), windows, columns))
    return (values[windows, columns] + margins) * unit * max(order, 1)


def standardised(
    bank: FilterBank, values: Array, noise: NoiseModel, exact: bool
) -> Array:
    """The statistic of each window of each column, as (windows, series)."""
    return window_errors(bank, noise, exact).standardise(window_values(bank, values))


def standardised_by_gaps(
    bank: FilterBank, values: Array, noise: AdaptiveNoise
) -> Array:
    """:func:`standardised`, with the bank's windows on each column's own times."""
    sums, variance = np.empty((2, values.shape[1], len(bank.windows))).swapaxes(1, 2)
    gamma = _covariances(bank, noise)
    for group in gap_groups(values):
        own, columns = bank.with_gaps(group.observed), group.columns
        sums[:, columns] = window_values(own, values[:, columns])
        variance[:, columns] = _adaptive_variances(own, noise, gamma, columns)
    return WindowErrors(variance, doubt_of(bank, noise, None)).standardise(sums)
