"""The sentences of the multiscale test's summary."""

import numpy as np

from ..._noise.adaptive import SLOW_SHARE, AdaptiveNoise
from ..._report.wording import p_equals
from ...variance._adaptive import noise_sentence
from .results import MultiscaleResults


def caveats(results: MultiscaleResults, column: int) -> list[str]:
    """What a reader must know of how one series was analysed."""
    scan, own, sentences = results.scan, np.array([column]), []
    limits = None if results.unranked is None else results.unranked.detection_limits
    if limits is not None and not np.isnan(limits[column]):
        sentences.append(
            f"All values below the highest detection limit, {limits[column]:g}, were "
            "censored at that limit and count as tied."
        )
    if not isinstance(scan.noise, AdaptiveNoise):
        return sentences
    sentences.append(noise_sentence(scan.table.times, scan.noise.take(own)))
    if results.verdict.pvalue[column] <= scan.alpha:
        slow = results.slow_noise_pvalues(own)[column]
        times = scan.windows.times[~np.isnan(scan.table.values[:, column])]
        limit = scan.table.times.duration(SLOW_SHARE * (np.ptp(times) + 1))
        if slow > scan.alpha:
            sentences.append(
                "The finding does not survive if slower fluctuations, of up to "
                f"{limit}, may be noise too ({p_equals(slow)})."
            )
    return sentences
