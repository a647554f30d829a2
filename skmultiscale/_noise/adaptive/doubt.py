"""Allow for the error in a window's estimated variance.

A window over its estimated deviation is taken to follow Student's t, with degrees of
freedom that come from the posterior spread of its log variance, and is turned into the
normal score of the same tail. All windows can then be judged against white noise.

Two things keep this from being the textbook t. A window whose own value entered the
estimate, as all but the widest do, pulls the estimate up when it is large, so its tail
is lighter. And taking the trend out takes slow noise along, which leaves the posterior
leaning towards models that could have hidden more of it. The constants allow for both.

Far out there is a third. Once in some thousand series, noise passes for a rich trend and
leaves a variance many times too small. So a finding that rests on such a trend is given no
more certainty than the trend itself has earned.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._filters.bank import FilterBank
from ..._utils.cache import BoundedCache
from ..._utils.typing import Array
from .lags import interpolation
from .model import AdaptiveNoise
from .scales import equivalent_reach

_RUNGS: BoundedCache[Array] = BoundedCache(16, 2**20, np.size)


@dataclass(frozen=True)
class Allowance:
    """Each pair is for a window outside the estimate and for one wholly inside it."""

    #: The log variance is lowered by this many times its spread, a share of which
    #: is lost as the spread grows.
    lean: tuple[float, float]
    saturation: float
    #: One over the degrees of freedom, in units of the textbook's half spread.
    tail: tuple[float, float]
    #: The same for the error in a changing size.
    size_tail: float


#: For the level, slope and curvature of one series. These and the next two were set on
#: simulated series with ``family.WEIGHTS``.
SERIES = [
    Allowance((0.6, 0.0), 2.0, (0.8, 0.2), 0.65),
    Allowance((0.85, 1.5), 1.2, (0.9, 0.12), 0.65),
    Allowance((2.4, 3.0), 3.0, (0.9, 0.43), 0.65),
]
#: For the pairs of a panel, whose critical value lies much further out: with a variance
#: that is the sum of two series', and with one that is fitted to their difference.
SUMS = Allowance((3.0, 0.9), 4.4, (0.5, 0.73), 1.5)
DIFFERENCES = Allowance((5.5, 3.3), 5.5, (1.15, 0.3), 0.85)

#: Noise alone repays a rich trend by the deviance d about as often as it reaches the score
#: of the first of these plus d times the second.
_CEILING = 2.8, 0.065


@dataclass(frozen=True)
class Doubt:
    """Arrays are (widths, series)."""

    #: The rank of each window's width.
    scale: Array
    allowance: Allowance
    #: The variance of a typical window, and the best guess over that.
    typical: Array
    gain: Array
    spread: Array
    inside: Array
    #: One over the number of values behind the estimate of a changing size.
    size_error: Array
    #: Beyond this normal score, a window counts with its deviation times ``widening``.
    ceiling: Array | None = None
    widening: Array | None = None

    def take(self, columns: Array) -> "Doubt":
        """That of some of the series."""
        arrays = self.typical, self.gain, self.spread, self.inside, self.size_error
        ceiling, widening = (
            a if a is None else a[:, columns] for a in (self.ceiling, self.widening)
        )
        taken = (a.take(columns, 1) for a in arrays)
        return replace(
            Doubt(self.scale, self.allowance, *taken),
            ceiling=ceiling,
            widening=widening,
        )

    def certain(self, which: Array) -> "Doubt":
        """With none for the masked series."""
        arrays = self.typical, self.gain, self.spread, self.inside, self.size_error
        sure = (
            np.where(which, v, a) for v, a in zip((1, 1, 0, 0, 0), arrays, strict=True)
        )
        return Doubt(self.scale, self.allowance, *sure)

    def __add__(self, other: "Doubt") -> "Doubt":
        """That of a sum of independent variances, after Welch and Satterthwaite."""
        own, theirs = self.typical * self.gain, other.typical * other.gain
        a, b = own / (own + theirs), theirs / (own + theirs)
        spread = a**2 * self.spread + b**2 * other.spread
        # The best guess of a sum of skewed unknowns exceeds the sum of their guesses.
        skew = np.exp((a * self.spread + b * other.spread - spread).clip(max=2) / 2)
        typical = self.typical + other.typical
        return Doubt(
            self.scale,
            self.allowance,
            typical,
            (own + theirs) * skew / typical,
            spread,
            a * self.inside + b * other.inside,
            a**2 * self.size_error + b**2 * other.size_error,
        )

    @cached_property
    def _student(self) -> tuple[Array, Array]:
        """The factor on the variance, and one over the degrees of freedom."""
        rule, spread = self.allowance, self.spread
        lean, tail = (a + (b - a) * self.inside for a, b in (rule.lean, rule.tail))
        factor = self.gain * np.exp(-lean * spread / (1 + rule.saturation * spread))
        return factor, tail * spread / 2 + rule.size_tail * self.size_error + 1e-9

    def normal_scores(self, ratios: Array) -> Array:
        """From windows over their deviations, as (windows, series), to normal scores."""
        factor, tail = self._student
        scores = np.square(ratios.clip(-1e150, 1e150))
        if self.ceiling is not None and self.widening is not None:
            own = np.flatnonzero((self.widening > 1).any(axis=0))
            most = _squared_ratios(self.ceiling[:, own], factor[:, own], tail[:, own])
            wary = scores[:, own] / (self.widening[:, own] ** 2)[self.scale]
            scores[:, own] = np.maximum(
                np.minimum(scores[:, own], most[self.scale]), wary
            )
        scores *= (tail / factor)[self.scale]
        np.log1p(scores, out=scores)
        scores *= (1 / tail)[self.scale]
        return np.copysign(np.sqrt(scores, out=scores), ratios, out=scores)

    def ratios(self, scores: Array, windows: Array, columns: Array) -> Array:
        """The reverse, for positive scores of some windows of some series."""
        at = self.scale[windows], columns
        ratios = np.sqrt(_squared_ratios(scores, *(part[at] for part in self._student)))
        if self.ceiling is None or self.widening is None:
            return ratios
        return ratios * np.where(scores > self.ceiling[at], self.widening[at], 1)


def _squared_ratios(scores: Array, factor: Array, tail: Array) -> Array:
    return factor * np.expm1(np.minimum(tail * scores**2, 600)) / tail


def doubt_of(
    bank: FilterBank, noise: AdaptiveNoise, allowance: Allowance | None
) -> Doubt:
    """What is not known of the variances of a bank's windows."""
    windows, known = bank.windows, noise.half_widths
    half_widths = windows.half_widths[windows.scale_starts]

    def interpolating() -> Array:
        standard = half_widths * equivalent_reach(bank.kernel, bank.derivative)
        return interpolation(
            np.log(known), np.log(standard.clip(known[0], known[-1]))
        ).toarray()

    at = _RUNGS.get(f"{bank.geometry} {known[-1]}", interpolating)
    reach = 1.5 * bank.kernel.support * half_widths[:, None]
    doubt = Doubt(
        windows.scale,
        allowance or SERIES[bank.derivative],
        typical=at @ noise.typical,
        gain=np.exp(at @ noise.log_gain),
        spread=at @ noise.spread,
        inside=at @ noise.inside,
        size_error=1 / np.hypot(3.5 * noise.size_bandwidth, reach),
    )
    if allowance is not None:  # A panel's series pay more for a rich trend instead.
        return doubt
    penalty = windows.penalty()[windows.scale_starts, None]
    ceiling = penalty + _CEILING[0] + _CEILING[1] * noise.net_gain
    return replace(
        doubt, ceiling=ceiling, widening=np.exp(at @ noise.plain_gap.clip(max=600) / 2)
    )
