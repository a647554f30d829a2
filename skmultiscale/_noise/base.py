"""What every noise model answers. Callers do not ask which model they hold."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._filters.bank import FilterBank
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from .errors import WindowErrors, window_values

N = TypeVar("N", bound="Noise")

#: Whitening predicts each value from this many before it.
_WHITENING_ORDER = 6


class Noise(ABC):
    """The fitted noise of some series. Arrays have the series on their last axis.

    Times and lags are in steps. ``positions`` gives the time of each row if they are
    irregular, and is None otherwise.
    """

    #: Whether :meth:`window_errors` allows for the error of the fit. Window statistics
    #: are then normal scores, whose null is that of white noise.
    gives_normal_scores: ClassVar[bool]
    long_run_variance: Array
    #: An autoregression that stands for the model, as (order, series).
    coef: Array

    @abstractmethod
    def take(self: N, columns: Array | slice) -> N:
        """The noise of some of the series."""

    @classmethod
    @abstractmethod
    def join(cls: type[N], parts: Sequence[Any]) -> N:
        """The series of all ``parts``, which share their times, side by side."""

    @abstractmethod
    def at_lags(self, lags: Array) -> Array:
        """The autocovariances at the given lags, as (lags, series)."""

    @abstractmethod
    def autocovariance(self, max_lag: int) -> Array:
        """Lags 0, 1, ..., as (lags, series), ending early once they are negligible."""

    @abstractmethod
    def window_errors(
        self, bank: FilterBank, exact: bool = True, pairs: str | None = None
    ) -> WindowErrors:
        """The errors of a bank's windows.

        Unless ``exact``, a model may give every window its long-run variance. In a panel,
        ``pairs`` says whether a pair's variance is the "sum" of two of these, or one of
        these that was fitted to its "difference".
        """

    @abstractmethod
    def simulate(
        self,
        rng: np.random.Generator,
        n_times: int,
        n_draws: int,
        positions: Array | None = None,
    ) -> Array:
        """Gaussian noise like that of the first series, as (times, draws)."""

    def relative_variance(self, n_times: int) -> Array:
        """The variance at each time over its mean, as (times, series)."""
        return np.tile(
            np.where(np.isnan(self.long_run_variance), np.nan, 1), (n_times, 1)
        )

    def long_run_variance_over_time(self, n_times: int) -> Array:
        """As (times, series)."""
        return self.long_run_variance * self.relative_variance(n_times)

    def stationary(self: N) -> N:
        """The same noise at other times, for which changes of variance do not hold."""
        return self

    def standardise(self, bank: FilterBank, values: Array, exact: bool = True) -> Array:
        """The statistic of each window of each column, as (windows, series)."""
        return self.window_errors(bank, exact).standardise(window_values(bank, values))

    def batches_gaps(self, bank: FilterBank) -> bool:
        """Whether columns with gaps of their own can share a bank of these windows."""
        return False

    def banks(
        self, bank: FilterBank, values: Array, together: bool = False
    ) -> Iterator[tuple[FilterBank, Array]]:
        """The bank's windows for each set of columns that have the same times and weights.

        With ``together``, columns with gaps of their own share a bank if they can.
        """
        for group in gap_groups(values):
            yield bank.with_gaps(group.observed), group.columns

    def windows_with_gaps(
        self, bank: FilterBank, values: Array
    ) -> tuple[Array, WindowErrors]:
        """The values and the errors of each column's own windows, from :meth:`banks`."""
        sums, variance = np.empty((2, len(bank.windows), values.shape[1]))
        for gappy, columns in self.banks(bank, values):
            sums[:, columns] = window_values(gappy, values[:, columns])
            variance[:, columns] = self.take(columns).window_errors(gappy).variance
        return sums, WindowErrors(variance)

    def in_panel(self) -> "Noise":
        """With what its series tell of each other, for a comparison of them all."""
        return self

    def whiten(self, values: Array, positions: Array | None = None) -> Array:
        """Each value less its best prediction from the six before, at unit variance.

        Column j is whitened under the model of series j, and its gaps stay NaN. This is
        exact for an autoregression up to that order without gaps (Vecchia 1988).
        """
        n_times, width = len(values), _WHITENING_ORDER + 1
        times = np.arange(float(n_times)) if positions is None else positions
        out = values / np.sqrt(self.relative_variance(n_times))
        for group in gap_groups(values):
            rows = np.flatnonzero(group.observed)
            past = sliding_window_view(
                np.append([np.nan] * (width - 1), times[rows]), width
            )
            # Most values share the distances to their predecessors; -1 marks none.
            ages, kind = np.unique(
                np.nan_to_num(past[:, -1:] - past, nan=-1), axis=0, return_inverse=True
            )
            for batch in chunks(group.columns, width * max(len(rows), ages.size)):
                # On irregular times every value is a kind of its own.
                noise, parts = self.take(batch), chunks(ages, width**2)
                taps = np.hstack([noise._whitening_taps(part) for part in parts])
                padded = np.pad(out[np.ix_(rows, batch)].T, ((0, 0), (width - 1, 0)))
                out[np.ix_(rows, batch)] = np.einsum(
                    "stw,stw->ts",
                    taps[:, kind.ravel()],
                    sliding_window_view(padded, width, 1),
                )
        return out

    def _whitening_taps(self, ages: Array) -> Array:
        """The weights on values of these ages, as (series, kinds, width)."""
        width = ages.shape[1]
        known = (ages[:, :, None] >= 0) & (ages[:, None] >= 0)
        lags = np.abs(ages[:, :, None] - ages[:, None]) * known
        gamma = self.at_lags(np.append(0, lags)).T
        # As (series, kinds, width, width).
        matrix = (gamma[:, 1:] / gamma[:, :1]).reshape(-1, *lags.shape) * known
        matrix += np.eye(width) * (1e-9 + ~known)
        taps = np.linalg.solve(matrix, np.eye(width)[None, None, :, -1:])[..., 0]
        return taps / np.sqrt(np.abs(taps[..., -1:]) * gamma[:, :1, None])
