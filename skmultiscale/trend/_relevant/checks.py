"""Warnings that the p-value of a relevant-change test may be too small."""

import numpy as np

from ..._noise.autoregression import AutoregressiveNoise
from ..._report.checks import check_data
from ..._report.wording import subject
from ..._utils.columns import chunks, gap_groups
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning
from ...variance._checks import check_noise
from ...variance._gaps import extent
from ...variance._local_blocks import expected_square
from ...variance._plugin import SHAPE_ESTIMATOR, FittedNoise, Refitter, stationary
from .analysis import Analysis
from .deviation import Deviation

#: With this share of the true variance, a test at 5% rejects 8% of the time.
_MIN_SHARE = 0.7
_MIN_TIMES = 50
#: The noise is judged around a trend that reaches this many steps, or this share.
_STIFF_REACH, _STIFF_BANDWIDTH = 50, 0.2
#: A sum of autoregressive coefficients that a random walk's residuals exceed.
_PERSISTENT = 0.5


def check_analysis(analysis: Analysis, guarded: bool) -> None:
    """Give every warning that applies."""
    table, columns, noise = analysis.table, analysis.screening.columns, analysis.noise
    if not len(columns):
        return
    check_data(table, columns)
    if noise.stationary is not None:
        check_noise(table, columns, noise.stationary)
    if noise.local is not None:
        shape = _shape(_stiff_residuals(analysis), columns)
        _check_blocks(analysis, shape, noise.local.block_length)
        # Any fitted trend hides a random walk, and a winding trend mimics one in the
        # data, so the data speak only where the residuals are persistent too.
        suspects = columns[shape.coef.sum(axis=0)[columns] > _PERSISTENT]
        raw = _shape(table.values, suspects)
        check_noise(
            table,
            suspects,
            FittedNoise(raw, noise.estimator, Refitter(noise.estimator)),
        )
    counts = analysis.screening.n_observed
    short = analysis.screening.usable & (counts < _MIN_TIMES)
    if noise.estimator is not None and short.any():
        warn(
            f"{subject(table, short)} too few values "
            f"({counts[short][0]}) to treat the estimated variance as exact, so the "
            "false-positive rate may be far from alpha. Use a longer record or a known "
            "long_run_variance.",
            CalibrationWarning,
        )
    _check_threshold(analysis)
    if not guarded:
        _check_linearity(analysis)


def _shape(values: Array, columns: Array) -> AutoregressiveNoise:
    """The autocorrelation of each column, scaled to a long-run variance of one."""
    coef = stationary(SHAPE_ESTIMATOR._estimate_columns(values, columns).coef)
    return AutoregressiveNoise(np.ones(values.shape[1]), coef)


def _stiff_residuals(analysis: Analysis) -> Array:
    """Residuals from a trend too stiff to absorb the autocorrelation of the noise."""
    table = analysis.table
    residuals = table.values - analysis.trend
    for group in gap_groups(table.values, analysis.screening.columns):
        rows = extent(group.observed)
        least = min(_STIFF_REACH / (rows.stop - rows.start), _STIFF_BANDWIDTH)
        supple = group.columns[analysis.bandwidths[group.columns] < least]
        for columns in chunks(supple, table.n_times):
            stiff = Deviation(
                table.values[rows, columns], least, start=1, relative=False
            )
            residuals[rows, columns] = stiff.residuals
    return residuals


def _check_blocks(
    analysis: Analysis, shape: AutoregressiveNoise, lengths: Array
) -> None:
    table, columns = analysis.table, analysis.screening.columns
    gamma = shape.autocovariance(2 * int(lengths.max()))
    share = np.full(table.n_series, np.nan)
    for m in np.unique(lengths[columns]):
        members = columns[lengths[columns] == m]
        share[members] = expected_square(gamma[:, members], m)
    if (found := share < _MIN_SHARE).any():
        warn(
            f"{subject(table, found)} noise so persistent that blocks of "
            f"{lengths[found][0]} values capture only about {share[found][0]:.0%} of "
            "its long-run variance, which makes the p-value too small. Use "
            "long_run_variance=LongRunVarianceAR(detrend=2), or LocalLongRunVariance "
            "with a larger block_length.",
            CalibrationWarning,
        )


def _check_threshold(analysis: Analysis) -> None:
    resolution = analysis.evidence.resolution
    if (found := analysis.hypothesis.threshold < resolution).any():
        warn(
            f"{_tested(analysis, found)} a fitted change whose standard error, about "
            f"{resolution[found][0]:.2g}, exceeds the threshold, so noise alone can "
            "pass for a relevant change. Raise the threshold, average the baseline, "
            "or test for any change at all with MultiscaleTrendTest.",
            CalibrationWarning,
        )


def _check_linearity(analysis: Analysis) -> None:
    evidence, critical = analysis.evidence, analysis.hypothesis.critical_value
    published = evidence.statistic(analysis.hypothesis, guarded=False)
    doubtful = (evidence.clearance <= critical) & (published > 2 * evidence.clearance)
    if (found := doubtful & (published > critical)).any():
        warn(
            f"{_tested(analysis, found)} a trend that stays within its own error of "
            "the threshold, where the published p-value can be far too small. Use "
            "method='guarded'.",
            CalibrationWarning,
        )


def _tested(analysis: Analysis, found: Array) -> str:
    if analysis.joint:
        return "The vector of series has"
    return subject(analysis.table, found)
