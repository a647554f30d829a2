"""Clustering in which the series pool their evidence: its steps, in order."""

from dataclasses import dataclass

import numpy as np

from ..._noise.adaptive import Assumption
from ..._utils.typing import Array
from .homogeneity import HomogeneityTest
from .means import deviations, mean_curve, residuals, without_gaps
from .noise import PanelNoise, fit_noise
from .partition import Partitions, cosine_weights, sample_rows

#: Every number of clusters up to the first is tried, and none above the second.
_ONE_BY_ONE, MAX_FOUND = 8, 100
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
    """The centres of the fewest clusters that pass the test, and whether any did."""

    def worst(centres: Array) -> int | None:
        return test.worst(partitions.labels(centres))

    most, centres, failed = min(len(test.values), MAX_FOUND), None, None
    for number in range(1, min(_ONE_BY_ONE, most) + 1):
        # The best partition may leave whole the very cluster that failed the test.
        previous, label, centres = centres, failed, partitions.best(number)
        # Too few centres mean that only copies are left together.
        if len(centres) < number or (failed := worst(centres)) is None:
            return centres, True
        if number > 2 and worst(split := partitions.split(previous, label)) is None:
            return split, True
    # Double the number until it passes, and then bisect.
    low, high, found = number, most + 1, (centres, False)
    while high - low > 1:
        number = (low + high) // 2 if found[1] else min(2 * low, most)
        centres = partitions.best(number)
        if len(centres) < number or worst(centres) is None:
            high, found = number, (centres, True)
        else:
            low, found = number, found if found[1] else (centres, False)
    return found
