"""The verdict on one series, and the intervals of its breaks."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from ..._utils.typing import Array
from .breaks import Break, time_drop
from .evidence import Candidate, Scan
from .models import Models
from .search import KEPT, Breaks, Search, search


@dataclass(frozen=True)
class Finding:
    """Times count the observed values."""

    statistic: float
    critical_value: float
    pvalue: float
    breaks: list[Break]
    #: The trend with its breaks, the breaks alone, and each time's signed statistic.
    fitted: Array
    broken: Array
    scores: Array


def find(models: Models, values: Array, alpha: float) -> Finding:
    """Test one series, which is observed at the times of ``models``."""
    centred, unit = _without_line(models, values)
    found = search(models, centred / unit)
    crossings = found.evidence.crossings(found.fullest, found.order)
    critical = crossings.critical_value(alpha)
    fitted, levels = _levels(found, alpha, critical)

    keys, scores, breaks = sorted(levels), np.full(len(values), np.nan), []
    places = [0, *(key.place for key in keys), len(values)]
    middles = [0, *((a + b + 1) // 2 for a, b in pairwise(places[1:-1])), len(values)]
    for i, key in enumerate(keys):
        scan, level = found.scan_for(fitted, fitted.index(key)), levels[key]
        profile = (scan.evidence - scan.evidence[key.place]) / found.excess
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
    smooth, broken = found.evidence.curves(found.evidence.fit(shown))
    curve = values - centred + unit * (smooth + broken)
    statistic = max(levels.values())
    p = crossings.pvalue(statistic)
    return Finding(statistic, critical, p, breaks, curve, unit * broken, scores)


def _without_line(models: Models, values: Array) -> tuple[Array, float]:
    """The values less their line, which no result depends on, and their size."""
    line = np.linalg.qr(models.terms[:2].T)[0]
    centred = values - values[0]
    centred -= line @ (line.T @ centred)
    return centred, float(np.abs(centred).max()) or 1.0


def _levels(
    found: Search, alpha: float, critical: float
) -> tuple[Breaks, dict[Candidate, float]]:
    """All breaks of the fit, and the statistics of those of the wanted order."""
    breaks = found.fullest.breaks
    scores = np.sqrt(found.deviances(breaks).clip(0)).tolist()
    levels = {
        k: s for k, s in zip(breaks, scores, strict=True) if k.order == found.order
    }
    # A laxer level than the search's own may admit more.
    while alpha > KEPT and min(levels.values()) > critical and len(breaks) < found.most:
        longer = found.extended(breaks)
        level = min(
            float(np.sqrt(max(found.deviances(longer)[-1], 0))), *levels.values()
        )
        if level <= critical:
            break
        breaks, levels[longer[-1]] = longer, level
    return breaks, levels


def _intervals(
    found: Search, key: Candidate, scan: Scan, profile: Array, alpha: float
) -> tuple[int, int, float]:
    """The earliest and the latest time, and a margin of the size that allows for them."""
    plausible = np.flatnonzero(profile >= -time_drop(alpha))
    weights = np.exp((profile[plausible] - profile.max()) / 2)
    errors = scan.variance * found.excess + (scan.size - scan.size[key.place]) ** 2
    error = np.sqrt(weights @ errors[plausible] / weights.sum())
    dof = max(found.evidence.dof(len(found.kept)) / 2, 3)
    margin = float(-stdtrit(dof, alpha / 2) * error)
    return int(plausible[0]), int(plausible[-1]) + key.width - 1, margin
