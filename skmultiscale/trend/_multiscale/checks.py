"""The warnings of the multiscale test."""

from ..._noise.adaptive import AdaptiveNoise
from ..._report.diagnostics import check_codes, check_data
from ...variance._adaptive_checks import (
    OVERWHELMING,
    TRANSFORM,
    check_skew,
    check_wandering,
)
from ...variance._checks import check_papers_noise
from ...variance._plugin import FittedNoise
from .results import MultiscaleResults


def check_test(results: MultiscaleResults, noise: FittedNoise) -> None:
    """Give every warning that applies."""
    scan, verdict = results.scan, results.verdict
    table, columns = scan.table, scan.screening.columns
    check_data(table, columns, results.calibration.monte_carlo.n_jobs)
    if results.unranked is not None:
        check_codes(results.unranked, columns)
    if not isinstance(scan.noise, AdaptiveNoise):
        resampled = results.calibration.refit is not None
        check_papers_noise(table, columns, noise, resampled)
        return
    if results.unranked is None:
        remedy = "Use ranks=True." if scan.derivative == 1 else TRANSFORM
        doubtful = verdict.statistic < verdict.critical_value + OVERWHELMING
        check_skew(table, scan.noise, doubtful, remedy)
    check_wandering(
        table,
        (verdict.pvalue <= scan.alpha) & (scan.noise.wander > 0),
        lambda walk, suspects: scan.pvalues_under(walk, suspects) <= scan.alpha,
    )
