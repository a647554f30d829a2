"""Choose and run the simulation behind the critical value of a panel."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import _constants as constants
from ..._filters.centred import CentredBank
from ..._noise.base import Noise
from ..._nulls.bootstrap import bootstrap
from ..._nulls.sharing import shared_bank
from ..._nulls.simulation import MonteCarlo
from ..._nulls.verdicts import MaximumNull
from ..._utils.typing import Array
from ...variance._plugin import Refitter
from .._pairs.plans import (
    CorrelatedPlan,
    EqualVariancePlan,
    PairBootstrapPlan,
    SeparatePlan,
    SeriesBootstrapPlan,
    covariance_root,
)
from .._pairs.scan import null_groups
from .._pairs.search import PairGroup
from .differences import TrendPairs
from .large_null import MIN_POOLED_SERIES, N_STRATA, PooledDrawsPlan
from .stretch import StretchPlan, stretched


def simulate_null(
    scan: TrendPairs,
    statistics: Array,
    refit: Refitter,
    pooled: bool,
    monte_carlo: MonteCarlo,
) -> MaximumNull:
    """The null of the largest statistic over the pairs that have one."""
    counted = ~np.isnan(statistics) & (scan.pair_variances() > 0)
    if not counted.any():  # Only copies are left, and they never differ.
        largest = np.fmax.reduce(statistics, initial=np.nan)
        return MaximumNull(np.full(monte_carlo.n_simulations, largest))
    if scan.noise.gives_normal_scores:
        return _adaptive_null(scan, counted, monte_carlo)
    series, groups, members = null_groups(scan, counted, scan.noise.long_run_variance)
    common = (groups, len(series), scan.windows.penalty())
    if scan.pair_noise is not None:
        root = covariance_root(_pair_variance_matrix(scan, scan.pair_noise, series))
        if scan.exact:
            models = [
                [
                    bootstrap(
                        scan.pair_noise.coef[:, k],
                        refit,
                        group.bank.mask,
                        monte_carlo.seed,
                    )
                    for k in numbers
                ]
                for group, numbers in zip(groups, members, strict=True)
            ]
            return monte_carlo.null(PairBootstrapPlan(*common, root, models))
        draws = monte_carlo.sample(CorrelatedPlan(*common, root))
        plan = _typical_pair(
            groups, scan.pair_noise.take(np.flatnonzero(counted)), refit
        )
        # This is a table of the estimator, not of the data: one seed serves all fits.
        table = replace(monte_carlo, n_simulations=plan.n_draws, seed=0).sample(plan)
        return MaximumNull(stretched(draws, table))

    variance = scan.noise.long_run_variance[series]
    variance = variance / variance.max()
    if scan.exact:
        observed = ~np.isnan(scan.table.values[:, series])
        resamplers = [
            bootstrap(scan.noise.coef[:, i], refit, seen, monte_carlo.seed)
            for i, seen in zip(series, observed.T, strict=True)
        ]
        return monte_carlo.null(
            SeriesBootstrapPlan(*common, variance, resamplers, observed, pooled)
        )
    if (variance == 1).all():
        return monte_carlo.null(EqualVariancePlan(*common))
    return monte_carlo.null(SeparatePlan(*common, variance))


def _adaptive_null(
    scan: TrendPairs, counted: Array, monte_carlo: MonteCarlo
) -> MaximumNull:
    """Each pair's statistic is already normal, so white noise serves as the null."""
    size = _series_log_variances(scan, counted)
    series, groups, _ = null_groups(scan, counted, size)
    observed = np.logical_or.reduce([group.bank.mask for group in groups])
    bank = shared_bank(groups[0].bank, observed)
    if scan.baseline is not None:
        if not (bank.mask & scan.baseline).any():  # It lies in what counts as a gap.
            bank = bank.with_gaps(bank.mask | scan.baseline)
        bank = CentredBank(bank, scan.baseline)
    pairs = PairGroup.join([replace(group, bank=bank) for group in groups])
    penalty, size = scan.windows.penalty(), size[series]
    # Equal variances give the largest critical value, and the quickest simulation.
    variance = np.exp(
        np.round(size - size.max(), 1) * (np.std(size) >= constants.EQUAL_VARIANCES)
    ).clip(1e-12)
    if len(series) >= MIN_POOLED_SERIES and len(pairs.first) > 0.4 * len(series) ** 2:
        strata = [
            np.exp(np.log(part).mean()) for part in np.array_split(variance, N_STRATA)
        ]
        return monte_carlo.null(PooledDrawsPlan(bank, len(series), np.array(strata)))
    if (variance == 1).all():
        return monte_carlo.null(EqualVariancePlan([pairs], len(series), penalty))
    return monte_carlo.null(SeparatePlan([pairs], len(series), penalty, variance))


def _series_log_variances(scan: TrendPairs, counted: Array) -> Array:
    """The log variance of the noise that each series does not share, less its estimation error."""
    noise: Any = scan.noise if scan.pair_noise is None else scan.pair_noise
    middle = len(noise.half_widths) // 2
    variance = noise.typical[middle] * np.exp(noise.log_gain[middle])
    ends = np.concatenate([scan.first[counted], scan.second[counted]])
    members, error = np.unique(ends), np.nanmean(noise.uncertainty[middle])
    if scan.pair_noise is not None:
        n, pairs = scan.table.n_series, np.tile(variance[counted], 2)
        mean = np.bincount(ends, pairs, n) / np.bincount(ends, minlength=n).clip(1)
        variance = np.maximum(mean - np.median(pairs) / 2, mean / 4)
    logs, out = np.log(variance[members]), np.zeros(scan.table.n_series)
    real = max(1 - error / max(logs.var(), 1e-12), 0)
    out[members] = (logs - logs.mean()) * np.sqrt(real)
    return out


def _pair_variance_matrix(scan: TrendPairs, known: Noise, series: Array) -> Array:
    """The long-run variances of all differences of ``series``, asked for or not."""
    matrix = np.full((scan.table.n_series,) * 2, -1.0)
    matrix[scan.first, scan.second] = matrix[scan.second, scan.first] = (
        known.long_run_variance
    )
    matrix = matrix[np.ix_(series, series)]
    np.fill_diagonal(matrix, 0)
    a, b = np.nonzero(np.triu(matrix < 0))
    matrix[a, b] = matrix[b, a] = scan.difference_noise(
        series[a], series[b]
    ).long_run_variance
    return np.where(np.isnan(matrix), np.median(matrix[matrix > 0]), matrix)


def _typical_pair(
    groups: list[PairGroup], noise: Noise, refit: Refitter
) -> StretchPlan:
    """A pair with the median number of common times and the median autocorrelation."""
    by_length = sorted(groups, key=lambda group: group.bank.mask.sum())
    n_pairs = np.cumsum([len(group.first) for group in by_length])
    bank = by_length[np.searchsorted(n_pairs, n_pairs[-1] / 2)].bank
    gamma = noise.autocovariance(1)
    # Rounding lets similar panels share one cached table.
    correlation = np.clip(
        np.round(20 * np.median(gamma[1] / gamma[0])) / 20, -0.95, 0.95
    )
    return StretchPlan(bank, float(correlation) + 0.0, refit)
