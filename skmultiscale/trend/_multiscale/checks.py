"""The warnings of the multiscale test."""

import numpy as np

from ... import _constants as constants
from ..._noise.base import Noise
from ..._utils.typing import Array
from ...variance._adaptive_checks import TRANSFORM, Claims
from ...variance._methods import NoiseMethod
from ...variance._plugin import FittedNoise
from .results import MultiscaleResults


def check_test(
    results: MultiscaleResults, method: NoiseMethod, noise: FittedNoise
) -> None:
    """Give every warning that applies."""
    scan, verdict = results.scan, results.verdict
    marginal = verdict.statistic < verdict.critical_value + constants.SKEWNESS_MARGIN
    if results.unranked is not None:
        marginal = np.zeros_like(marginal)

    def found(columns: Array, other: Noise | None) -> Array:
        pvalues = (scan.under(other, columns).verdict() if other else verdict).pvalue[
            columns
        ]
        return pvalues <= scan.alpha

    remedy = "Use ranks=True." if scan.derivative == 1 else TRANSFORM
    claims, n_jobs = (
        Claims(marginal, found, remedy),
        results.calibration.monte_carlo.n_jobs,
    )
    raw = results.regression.raw if results.regression else results.unranked
    method.check(scan.table, scan.screening.columns, noise, claims, n_jobs, raw)
