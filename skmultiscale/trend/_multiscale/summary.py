"""The sentences of the multiscale test's summary."""

import numpy as np

from ... import _constants as constants
from ..._nulls.episodes import find_episodes
from ..._report.episodes import told_episodes
from ..._report.wording import p_equals, per, percent, quantity, verdict
from .results import MultiscaleResults, WindowResults

_NULLS = {0: "a zero trend", 1: "no trend", 2: "a linear trend"}
#: By derivative: what is measured, and the verbs for no sign, a positive and a negative.
_QUANTITIES = ("level", "rate", "curvature")
_VERBS = (
    ("differed from zero", "was above zero", "was below zero"),
    ("changed", "rose", "fell"),
    ("bent", "bent upward", "bent downward"),
)


def confidence(results: WindowResults) -> str:
    """The confidence that the intervals carry."""
    level = percent(1 - results.alpha)
    if results.is_simultaneous:
        return f"{level} simultaneous confidence"
    return f"{level} confidence for each bandwidth on its own"


def findings(results: WindowResults, column: int) -> list[str]:
    """The episodes of one series with their sizes, and the verdict."""
    scan, pvalue = results.scan, results.verdict.pvalue[column]
    closing = verdict(f"hypothesis of {_NULLS[scan.derivative]}", pvalue, scan.alpha)
    if pvalue > scan.alpha:
        return [closing]
    found, step = scan.rejections(scan.alpha, only=column), scan.step
    sentences = []
    for episode in told_episodes(found, scan.table.times):
        sentence = f"The trend {_VERBS[scan.derivative][episode.sign]} {episode.during}"
        if results.has_sizes:
            sizes = episode.sizes / step[0] ** scan.derivative
            amount = quantity(sizes, per(step[1], scan.derivative))
            sentence += (
                f"; {episode.over} its {_QUANTITIES[scan.derivative]} averaged {amount}"
            )
        sentences.append(f"{sentence}.")
    if (more := len(find_episodes(found.minimal()).sign) - len(sentences)) > 0:
        sentences.append(f"There are {more:,} shorter episodes in episodes_.")
    return [*sentences, f"All this holds with {confidence(results)}.", closing]


def overall_slope(results: MultiscaleResults, column: int) -> list[str]:
    """The slope of one series over its whole record, if slopes are the subject."""
    scan = results.scan
    if scan.derivative != 1:
        return []
    sizes = results.slopes((0, scan.table.n_times - 1), np.array([column])).sizes[
        :, column
    ]
    if np.isnan(sizes[0]):
        return []
    kind = "" if results.has_sizes else " (Theil-Sen)"
    return [
        f"The overall slope{kind} is {quantity(sizes, per(scan.step[1], 1))}, with "
        f"{percent(1 - scan.alpha)} confidence for this figure alone."
    ]


def caveats(results: MultiscaleResults, column: int) -> list[str]:
    """What a reader must know of how one series was analysed."""
    scan, own, sentences = results.scan, np.array([column]), []
    limits = None if results.unranked is None else results.unranked.detection_limits
    if limits is not None and not np.isnan(limits[column]):
        treatment = "tied; the slope takes them as half of it"
        if results.unranked is not None and results.unranked.tied is None:
            treatment = "the values below it that were drawn for the adjustment"
        sentences.append(
            f"All values below the highest detection limit, {limits[column]:g}, were "
            f"censored at that limit and count as {treatment}."
        )
    sentences += results.method.describe(scan.table.times, scan.noise.take(own))
    if results.verdict.pvalue[column] <= scan.alpha:
        slow = results.slow_noise_pvalues(own)[column]
        times = scan.windows.times[~np.isnan(scan.table.values[:, column])]
        limit = scan.table.times.duration(constants.SLOW_SHARE * (np.ptp(times) + 1))
        if slow > scan.alpha:
            sentences.append(
                "The finding does not survive if slower fluctuations, of up to "
                f"{limit}, may be noise too ({p_equals(slow)})."
            )
    return sentences
