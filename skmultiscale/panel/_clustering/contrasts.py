"""Where do the mean trends of clusters differ, if the clusters were chosen from the data?

Choosing a share p of the series can move their mean by at most the mean of that upper share
of a normal variable, density(quantile(p)) / p standard deviations, give or take its usual
error. That much is taken off each window, and what is left is tested like the difference of
any two series, against the noise of that difference. Scheffe's bound would hold for all
contrasts, and not only for those of two means; for a small cluster it is far wider.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.stats import norm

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
from .cosines import Cosines
from .means import residuals
from .model import ClusterModel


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

    #: How far the choice can have moved each mean, in white noise, as (times, clusters).
    allowances: Array
    autocorrelation: Array

    def _compare(self, group: PairGroup, numbers: Array) -> Callable[[Array], Compared]:
        plain = super()._compare(group, numbers)
        bank = group.bank
        (first, second) = group.local
        n_times, kept = self.table.n_times, self.autocorrelation[:, None]
        if self.table.times.is_regular:
            gains = window_variances(bank, to_every_lag(n_times) @ kept)
        else:
            gains = uneven_variances(bank, kept_lags(n_times, False), kept)
        squares = gains.clip(0) * bank.apply_squared(
            self.allowances[:, group.series] ** 2
        )
        moved = np.sqrt(squares.clip(0))

        def compare(part: Array) -> Compared:
            differences, errors = plain(part)
            bias = moved[:, first[part]] + moved[:, second[part]]
            return differences, _BiasedErrors(
                errors.variance, errors.uncertainty, bias=bias
            )

        return compare


def allowing_for_choice(
    comparison: ComparisonResults, model: ClusterModel
) -> ComparisonResults:
    """A comparison of the clusters' mean curves, made safe against their choice."""
    noise, n_series, allowances = model.noise, len(model.values), []
    whole = residuals(model.values)
    available = (~np.isnan(model.values)).sum(axis=0).clip(1)
    for label in range(len(model.centres)):
        members = model.values[model.labels == label]
        series = (
            residuals(members) if len(members) > 2 else whole[model.labels == label]
        )
        # In the slowest band, as a series may be more persistent than the others.
        variances = np.concatenate(
            [
                noise.spectra(Cosines.of(series[rows]))[:, 1] / noise.spectrum[1]
                for rows in chunks(np.arange(len(series)), series.shape[1])
            ]
        )
        observed = ~np.isnan(members)
        counts = observed.sum(axis=0).clip(1)
        shares = counts / available
        deviations = np.sqrt(variances) @ observed / counts * noise.time_scale
        # Of two series, there is nothing to choose.
        finite = np.sqrt(1 - 2 / n_series)
        allowances.append(finite * deviations * norm.pdf(norm.ppf(shares)) / shares)
    plain = comparison.scan
    scan = _ChosenPairs(
        **{field.name: getattr(plain, field.name) for field in fields(plain)},
        allowances=np.transpose(allowances),
        autocorrelation=noise.autocorrelation,
    )
    return replace(comparison, scan=scan, statistics=scan.statistics())
