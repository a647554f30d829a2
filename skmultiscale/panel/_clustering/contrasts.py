"""Where do the mean trends of clusters differ, if the clusters were chosen from the data?

By Scheffe's bound, no contrast of n independent series exceeds sqrt(chi-squared with n - 1
degrees of freedom) standard errors, however it was chosen. That is at most sqrt(n - 2) plus
a normal variable. So sqrt(n - 2) standard errors are taken off each window, and what is left
is tested like the difference of any two series, against the noise of that difference.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from ..._noise.adaptive.lags import kept_lags, to_every_lag
from ..._noise.covariance import window_variances
from ..._noise.errors import WindowErrors
from ..._noise.exponentials import uneven_variances
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .._comparison.analysis import ComparisonResults
from .._comparison.differences import TrendPairs
from .._pairs.scan import Compared
from .._pairs.search import PairGroup
from .means import residuals
from .model import ClusterModel
from .noise import Cosines


@dataclass(frozen=True, kw_only=True)
class _BiasedErrors(WindowErrors):
    #: The most that choosing the clusters can have added, as (windows, pairs).
    bias: Array

    def standardise(self, values: Array) -> Array:
        return super().standardise(np.sign(values) * (abs(values) - self.bias).clip(0))

    def margins(self, scores: Array, windows: Array, columns: Array) -> Array:
        return super().margins(scores, windows, columns) + self.bias[windows, columns]


@dataclass(frozen=True, kw_only=True)
class _ChosenPairs(TrendPairs):
    """The pairs of the mean curves of clusters."""

    #: n - 2 times the variance of each mean, as (times, clusters).
    allowances: Array
    autocorrelation: Array

    def _compare(self, group: PairGroup, numbers: Array) -> Callable[[Array], Compared]:
        plain, bank, (first, second) = (
            super()._compare(group, numbers),
            group.bank,
            group.local,
        )
        n_times, kept = self.table.n_times, self.autocorrelation[:, None]
        if self.table.times.positions is None:
            gains = window_variances(bank, to_every_lag(n_times) @ kept)
        else:
            gains = uneven_variances(bank, kept_lags(n_times, False), kept)
        squares = gains.clip(0) * bank.apply_squared(self.allowances[:, group.series])

        def compare(part: Array) -> Compared:
            differences, errors = plain(part)
            bias = np.sqrt((squares[:, first[part]] + squares[:, second[part]]).clip(0))
            return differences, _BiasedErrors(
                errors.variance, errors.uncertainty, bias=bias
            )

        return compare


def allowing_for_choice(
    comparison: ComparisonResults, model: ClusterModel
) -> ComparisonResults:
    """A comparison of the clusters' mean curves, made safe against their choice."""
    # From the whole panel, since noise that a cluster shares is part of its mean.
    series, noise = residuals(model.values), model.noise
    sums, counts = np.zeros((2, len(model.centres), series.shape[1]))
    for rows in chunks(np.arange(len(series)), series.shape[1]):
        variances = noise.spectra(Cosines.of(series[rows])) / noise.spectrum
        observed = ~np.isnan(model.values[rows])
        # The slowest band, as a series may be more persistent than the others.
        np.add.at(sums, model.labels[rows], observed * variances[:, [1]])
        np.add.at(counts, model.labels[rows], observed)
    allowances = (len(series) - 2) * sums / counts.clip(1) ** 2 * noise.time_scale**2
    plain = comparison.scan
    scan = _ChosenPairs(
        **{field.name: getattr(plain, field.name) for field in fields(plain)},
        allowances=allowances.T,
        autocorrelation=noise.autocorrelation,
    )
    return replace(comparison, scan=scan, statistics=scan.statistics())
