"""Clustering in which the series pool their evidence: its steps, in order."""

from dataclasses import dataclass

import numpy as np

from ..._family import Assumption
from ..._utils.typing import Array
from .homogeneity import HomogeneityTest
from .means import deviations, mean_curve, residuals, without_gaps
from .noise import PanelNoise
from .noise_fit import fit_noise
from .partition import Partitions, cosine_weights, sample_rows

#: Every number of clusters up to the first is tried, and none above the second.
_ONE_BY_ONE, MAX_FOUND = 8, 100
#: So many numbers of clusters in a row may fail after a weak finding.
_PATIENCE = 4
#: The noise is learnt from at most so many series.
_NOISE_SERIES = 400


@dataclass(frozen=True)
class PreparedPanel:
    """Series less their levels and what all share, with their noise and cosine weights."""

    #: Sorted by their sums of squares, so that the input's order plays no part.
    values: Array
    #: The row of the input that each row was.
    order: Array
    #: The mean curve of all series.
    shared: Array
    noise: PanelNoise
    weights: Array

    @classmethod
    def of(
        cls, values: Array, positions: Array | None, assumption: Assumption
    ) -> "PreparedPanel":
        shared = without_gaps(mean_curve(values))
        values = deviations(values, shared)
        order = np.argsort(np.nansum(values**2, axis=1), kind="stable")
        values = values[order]
        sample = values[sample_rows(len(values), _NOISE_SERIES)]
        noise = fit_noise(sample, positions, assumption)
        return cls(
            values, order, shared, noise, cosine_weights(residuals(sample), noise)
        )


def fewest_clusters(
    partitions: Partitions, test: HomogeneityTest
) -> tuple[Array, bool]:
    """The centres of the fewest clusters that pass the test, and whether they did."""

    def tested(centres: Array, number: int) -> tuple[float, int]:
        # Too few centres mean that only copies are left together.
        return (
            test.pvalue(partitions.labels(centres))
            if len(centres) == number
            else (1, 0)
        )

    most, alpha = min(len(test.values), MAX_FOUND), test.alpha
    failures: list[tuple[Array, float, int]] = []
    for number in range(1, min(_ONE_BY_ONE, most) + 1):
        centres = partitions.best(number)
        pvalue, worst = tested(centres, number)
        if pvalue > alpha:
            return centres, True
        if number > 2:  # The best partition may leave whole the cluster that failed.
            split = partitions.split(failures[-1][0], failures[-1][2])
            if tested(split, number)[0] > alpha:
                return split, True
        failures.append((centres, pvalue, worst))
        if len(failures) >= _PATIENCE:
            earlier, weakest, _ = failures[-_PATIENCE]
            # A weak finding is chance if more clusters neither resolve it nor fit far better.
            least = max(alpha / 10, 1 / test.monte_carlo.n_simulations)
            if weakest > least and 3 * partitions.squares(centres) > partitions.squares(
                earlier
            ):
                return earlier, False
    # Double the number until it passes, and then bisect.
    low, high, passed = len(failures), most + 1, None
    while high - low > 1:
        number = min(2 * low, most) if passed is None else (low + high) // 2
        centres = partitions.best(number)
        if tested(centres, number)[0] > alpha:
            high, passed = number, centres
        else:
            low = number
    return (centres, False) if passed is None else (passed, True)
