"""Clustering in which the series pool their evidence: the steps, in order."""

from dataclasses import dataclass

import numpy as np

from ..._noise.adaptive import Assumption
from ..._nulls.simulation import MonteCarlo
from ..._utils.typing import Array
from .homogeneity import HomogeneityTest
from .means import centred_rows, mean_curve, residuals, without_gaps
from .noise import PanelNoise, fit_noise
from .partition import Distances, Partitions, cosine_weights, sample_rows

#: Every number of clusters up to the first is tried, and none above the second.
_ONE_BY_ONE, MAX_FOUND = 8, 100


@dataclass(frozen=True)
class PreparedPanel:
    """Series less their levels and what all share, in an order that is their own."""

    values: Array
    #: The row of the input that each row was.
    order: Array
    shared: Array
    noise: PanelNoise
    weights: Array

    @classmethod
    def of(cls, values, positions, assumption: Assumption) -> "PreparedPanel":
        values = centred_rows(values)
        shared = without_gaps(mean_curve(values))
        values = centred_rows(values - shared)
        order = np.argsort(np.nansum(values**2, axis=1), kind="stable")
        values = values[order]
        sample = values[sample_rows(len(values))]
        noise = fit_noise(sample, positions, assumption)
        return cls(values, order, shared, noise, cosine_weights(residuals(sample), noise))


def fewest_clusters(partitions: Partitions, test: HomogeneityTest) -> tuple[Array, bool]:
    """The centres of the fewest clusters that pass the test, and whether any did."""
    most = min(len(test.values), MAX_FOUND)
    centres = partitions.best(1)
    while (worst := test.worst(partitions.labels(centres))) is not None:
        if len(centres) >= _ONE_BY_ONE:
            break
        best = partitions.best(len(centres) + 1)
        # The best partition may leave the very cluster whole that failed the test.
        for found in best, partitions.split(centres, worst):
            if test.worst(partitions.labels(found)) is None:
                return found, True
        centres = best
    else:
        return centres, True
    # Double the number until it passes, and then bisect.
    failed, passed = len(centres), None
    while failed < most if passed is None else len(passed) > failed + 1:
        number = min(2 * failed, most) if passed is None else (failed + len(passed)) // 2
        centres = partitions.best(number)
        if test.worst(partitions.labels(centres)) is None:
            passed = centres
        else:
            failed = number
    return (centres, False) if passed is None else (passed, True)
