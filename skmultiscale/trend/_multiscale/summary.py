"""The sentences of the multiscale test's summary."""

from typing import Any

import numpy as np

from ..._family import LONG_MEMORY, SHORT_MEMORY
from ..._input.times import when
from ..._nulls.episodes import find_episodes
from ..._nulls.intervals import Rejections
from ..._report.episodes import told_episodes
from ..._report.wording import (
    MOST,
    enumeration,
    p_equals,
    per,
    percent,
    quantity,
    rate_step,
    verdict,
)
from .results import MultiscaleResults, WindowResults

_NOTHING = "nothing is established"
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
    found, step = (
        scan.rejections(scan.alpha, only=column),
        rate_step(scan.table.times, scan.rate_unit),
    )
    sentences = []
    for episode in told_episodes(found, scan.table.times):
        sentence = f"The trend {_VERBS[scan.derivative][episode.sign]} {episode.during}"
        if results.has_sizes:
            sizes = episode.sizes / step[0] ** scan.derivative
            amount = quantity(
                sizes,
                f"{percent(1 - scan.alpha)} interval",
                per(step[1], scan.derivative),
            )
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
    step, unit = rate_step(scan.table.times, scan.rate_unit)
    amount = quantity(
        sizes * scan.step[0] / step, f"{percent(1 - scan.alpha)} interval", per(unit, 1)
    )
    return [f"The overall slope{kind} is {amount}; that interval holds on its own."]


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
    sentences += results.regression.describe(column) if results.regression else []
    sentences += results.method.describe(scan.table.times, scan.noise.take(own))
    return sentences


def other_assumptions(results: MultiscaleResults, column: int) -> list[str]:
    """What short and long memory make of one series, beside the default."""
    if not results.method.is_default or results.table.n_series > MOST:
        return []
    parts = results.by_assumption(np.arange(results.table.n_series))
    short, usual, long = (_dated(own, own.sharpest(column)) for own in parts.values())
    p_short, p_long = (
        p_equals(parts[a.name].verdict.pvalue[column])
        for a in (SHORT_MEMORY, LONG_MEMORY)
    )
    noise: Any = parts[SHORT_MEMORY.name].scan.noise
    limit = results.table.times.duration(noise.max_timescale[column])
    if_short = f"If the noise has short memory (a correlation time of at most {limit})"
    if_long, sentences = "If the noise may have long memory", []
    if short != usual:
        claim = (
            f"which is a stronger assumption, the trend {short}" if short else _NOTHING
        )
        sentences.append(f"{if_short}, {claim} ({p_short}).")
    if long or usual:
        claim = (
            "this still holds"
            if long == usual
            else f"the trend {long}"
            if long
            else _NOTHING
        )
        sentences.append(f"{if_long}, {claim} ({p_long}).")
    return sentences


def _dated(results: WindowResults, found: Rejections) -> str:
    """Such as "rose within 1684 to 1732, and fell within 1800 to 1850"."""
    labels, parts = results.table.times.labels, []
    for sign in dict.fromkeys(found.sign.tolist()):
        own = found.take(found.sign == sign)
        spans = [
            f"{when(labels[a])} to {when(labels[b])}"
            for a, b in zip(own.first, own.last, strict=True)
        ]
        each = "each of " * (len(spans) > 1)
        parts.append(
            f"{_VERBS[results.scan.derivative][sign]} within {each}{enumeration(spans)}"
        )
    return ", and ".join(parts)
