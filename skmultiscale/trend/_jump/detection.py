"""The verdict on one series, and the intervals of its breaks."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from ... import _constants as constants
from ..._regression.averaging import (
    AveragedRegression,
    BreakFit,
    BreakProfile,
    BreakTerm,
    log_sum,
)
from ..._regression.models import ModelSet
from ..._regression.search import Breaks, BreakSearch, SearchRules
from ..._utils.typing import Array
from .._innovations import slow_excess, variance_factors
from .breaks import Break, time_drop
from .settings import Background, search_rules

#: The drawn curve is no rougher than this smoothing level, unless the likeliest is.
_ROUGHEST_DRAWN = 8


@dataclass(frozen=True)
class Detection:
    """Times count the observed values."""

    statistic: float
    critical_value: float
    pvalue: float
    breaks: list[Break]
    #: The trend with its breaks, the breaks alone, and each time's signed statistic.
    fitted: Array
    broken: Array
    scores: Array


def detect(
    models: ModelSet, values: Array, order: int, background: Background, alpha: float
) -> Detection:
    """Test one series, which is observed at the times of ``models``."""
    centred, unit = _without_polynomial(models, values, background.degree)
    rules = search_rules(len(values), order, background)
    found = _search(AveragedRegression(models, centred / unit, unit), rules)
    crossings = found.regression.crossings(found.fullest, found.order)
    critical = crossings.critical_value(alpha)
    fitted, levels = _levels(found, alpha, critical)

    keys, scores, breaks = sorted(levels), np.full(len(values), np.nan), []
    places = [0, *(key.place for key in keys), len(values)]
    middles = [0, *((a + b + 1) // 2 for a, b in pairwise(places[1:-1])), len(values)]
    for i, key in enumerate(keys):
        scan, level = found.scan_for(fitted, fitted.index(key)), levels[key]
        profile = (scan.deviance - scan.deviance[key.place]) / found.dispersion
        # For the eye: each size over its error, on the scale of the judged statistic.
        signed = scan.size / np.sqrt(scan.variance + 1e-200)
        signed = level * (signed / (abs(signed[key.place]) + 1e-200)).clip(-1, 1)
        near = np.arange(middles[i], middles[i + 1])
        near = near[np.isfinite(profile[near])]
        scores[near + key.width // 2] = signed[near]
        if level > critical:
            profile[: places[i]] = profile[places[i + 2] :] = -np.inf
            first, last, margin = _intervals(found, key, scan, profile, alpha)
            time, size = key.place + key.width // 2, float(scan.size[key.place])
            p = crossings.pvalue(level)
            breaks.append(
                Break(time, unit * size, level, False, first, last, unit * margin, p)
            )

    shown = tuple(key for key in fitted if levels.get(key, np.inf) > critical)
    smooth, broken = _curves(found.regression, found.regression.fit(shown))
    curve = values - centred + unit * (smooth + broken)
    statistic = max(levels.values())
    p = crossings.pvalue(statistic)
    return Detection(statistic, critical, p, breaks, curve, unit * broken, scores)


def is_exact(found: Detection, times: Array, values: Array, order: int) -> bool:
    """Whether a noiseless series has breaks, and each shows between adjacent values.

    Without noise, the least misfit of a smooth curve would count as significant.
    """
    waits = np.diff(times)
    slopes = np.diff(values) / waits
    for each in found.breaks:
        earlier, before, at, after = slopes[each.time - 3 : each.time + 1]
        # Each is measured against its neighbours, which a smooth curve changes alike.
        kink = (at - before) - (before - earlier + after - at) / 2
        change = kink if order else (at - (before + after) / 2) * waits[each.time - 1]
        if abs(change - each.size) > abs(each.size) / 2:
            return False
    return bool(found.breaks)


def _search(regression: AveragedRegression, rules: SearchRules) -> BreakSearch:
    """Search as if the noise were normal and homoscedastic, and again if it is not."""
    models, values = regression.models, regression.values
    rules = replace(rules, dispersion=slow_excess)
    most = min(rules.max_breaks, constants.JUMP_FIRST_SEARCH_BREAKS)
    found = BreakSearch(regression, replace(rules, max_breaks=most))
    # Under smooth noise, a step and a kink together can stand in for an outlier.
    kept = tuple(key for key in found.kept if key.order <= rules.order)
    clear = found.pruned(kept, constants.JUMP_CLEAR_SURPLUS)
    fit = regression.fit(tuple(k for k in kept if k.width > 1 or k in clear))
    factors = variance_factors(*regression.innovations(fit, only_ar1=True))
    if factors is not None:
        return BreakSearch(
            AveragedRegression(models.reweighted(factors), values, regression.unit),
            rules,
        )
    if found.exhausted and most < rules.max_breaks:
        return BreakSearch(regression, rules)
    found.rules = rules
    return found


def _curves(regression: AveragedRegression, fit: BreakFit) -> tuple[Array, Array]:
    """A smooth curve to draw, and the sum of the breaks.

    Under persistent noise the trend proper may lie far from the values, so the curve is
    fitted to what the breaks leave as if the noise were white.
    """
    models = regression.models
    white = models.noise.white
    sizes = np.exp(fit.log_weight - log_sum(fit.log_weight)) @ fit.sizes
    log_weights = fit.log_weight.reshape(models.log_weight.shape)[
        white, :_ROUGHEST_DRAWN
    ]
    level = max(int(log_weights.argmax()), regression.likeliest(fit)[1])
    return regression.trend(fit, sizes, white, level), sizes @ regression.shapes(fit)


def _without_polynomial(
    models: ModelSet, values: Array, degree: int
) -> tuple[Array, float]:
    """The values less their free polynomial, which no result depends on, and their scale."""
    line = np.linalg.qr(models.terms[: degree + 1].T)[0]
    centred = values - values[0]
    centred -= line @ (line.T @ centred)
    return centred, float(np.abs(centred).max()) or 1.0


def _levels(
    found: BreakSearch, alpha: float, critical: float
) -> tuple[Breaks, dict[BreakTerm, float]]:
    """All breaks of the fit, and the statistics of those of the wanted order."""
    breaks = found.fullest.breaks
    scores = np.sqrt(found.deviances(breaks).clip(0)).tolist()
    levels = {k: s for k, s in zip(breaks, scores, strict=True) if found.is_wanted(k)}
    # A laxer level than the search's own may admit more.
    rules = found.rules
    while (
        alpha > rules.level
        and min(levels.values()) > critical
        and len(breaks) < rules.max_breaks
    ):
        longer = found.extended(breaks)
        level = min(
            float(np.sqrt(max(found.deviances(longer)[-1], 0))), *levels.values()
        )
        if level <= critical:
            break
        breaks, levels[longer[-1]] = longer, level
    return breaks, levels


def _intervals(
    found: BreakSearch, key: BreakTerm, scan: BreakProfile, profile: Array, alpha: float
) -> tuple[int, int, float]:
    """The earliest and the latest time, and a margin of the size that allows for them."""
    plausible = np.flatnonzero(profile >= -time_drop(alpha))
    weights = np.exp((profile[plausible] - profile.max()) / 2)
    errors = scan.variance * found.dispersion + (scan.size - scan.size[key.place]) ** 2
    error = np.sqrt(weights @ errors[plausible] / weights.sum())
    share, least = constants.JUMP_SIZE_DOF
    dof = max(share * found.regression.dof(len(found.kept)), least)
    margin = float(-stdtrit(dof, alpha / 2) * error)
    return int(plausible[0]), int(plausible[-1]) + key.width - 1, margin
