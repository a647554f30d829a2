"""The chance that the largest of a row of correlated normal scores exceeds a level."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr

from .._utils.typing import Array

_MAX_GROUPS = 64


@dataclass(frozen=True)
class Crossings:
    """Neighbouring scores, by the standard deviation of their difference."""

    distances: Array
    counts: Array
    #: Whether the scores lie on a smooth curve, as for kinks, or on a rough one.
    smooth: bool
    _critical_values: dict[float, float] = field(default_factory=dict)

    @classmethod
    def of(cls, distances: Array, smooth: bool) -> "Crossings":
        """Like distances are grouped, more finely among the few large ones."""
        ordered = np.sort(distances.clip(1e-9, np.sqrt(2)))[::-1]
        starts = np.unique(np.geomspace(1, len(ordered), _MAX_GROUPS).astype(int)) - 1
        counts = np.diff(starts, append=len(ordered))
        return cls(np.add.reduceat(ordered, starts) / counts, counts, smooth)

    def pvalue(self, level: float) -> float:
        """From the expected number of excursions beyond plus or minus ``level``.

        For a smooth curve that is Rice's formula. For a rough one it is Siegmund's,
        with his correction nu for a walk that is seen only at whole steps.
        """
        if level <= 0:
            return 1.0
        peak = max(level, 1.0)  # Below this the count of excursions falls again.
        if self.smooth:
            rates = self.distances / np.pi
        else:
            half = peak * self.distances / 2
            below, density = ndtr(half), np.exp(-(half**2) / 2) / np.sqrt(2 * np.pi)
            nu = (below - 0.5) / half / (half * below + density)
            rates = peak * self.distances**2 * nu / np.sqrt(2 * np.pi)
        excursions = self.counts @ rates * np.exp(-(peak**2) / 2)
        inside = np.log1p(-min(2 * np.exp(log_ndtr(-level)), 1 - 1e-16))
        return float(-np.expm1(inside - excursions))

    def critical_value(self, alpha: float) -> float:
        """The level whose p-value is ``alpha``."""
        if alpha not in (known := self._critical_values):
            known[alpha] = float(
                brentq(lambda level: self.pvalue(level) - alpha, 0, 40)
            )
        return known[alpha]
