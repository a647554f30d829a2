"""What a fit assumes about the noise: where noise ends and the trend begins.

Callers ask an assumption what they need to know, and never compare its name.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from .. import _constants as constants
from .groups import Timescales, noise_family
from .models import NoiseModels


@dataclass(frozen=True)
class Assumption:
    """The default. Its subclasses are the other assumptions."""

    #: In steps. None means the default of that assumption.
    max_timescale: float | None = None
    #: Log probabilities that replace the prior over the models of the complete record.
    log_prior: tuple[float, ...] | None = None

    #: As the table of findings gives it, and as stored fits do.
    name: ClassVar[str] = "adaptive"
    #: For a summary; ``{limit}`` is a length of time.
    phrase: ClassVar[str] = "noise correlated over up to {limit}"
    #: Whether it assumes more (1) or less (-1) than the default, and so finds more or less.
    strength: ClassVar[int] = 0
    #: Whether the models and the prior are the default's, which may be checked and learned.
    is_adaptive: ClassVar[bool] = True
    #: Whether every slow movement is trend. The fit then has a smooth random trend.
    has_random_trend: ClassVar[bool] = False
    #: Whether it rules out very slow noise. Its smallest p-values then need a correction.
    is_limited: ClassVar[bool] = True

    def limit(self, span: float, spacing: float) -> float:
        """The longest correlation time of a weak slow component, in steps."""
        if not self.is_limited:
            return math.inf
        return self.max_timescale or self._usual_limit(span, spacing)

    def _usual_limit(self, span: float, spacing: float) -> float:
        return max(constants.TIMESCALE_SHARE * span, constants.MIN_TIMESCALE * spacing)

    def spacing(self, usual: float, mean: float) -> float:
        """The unit of the models' times, given the spacings of irregular times."""
        return usual

    @property
    def trend_penalty(self) -> float:
        """What it adds to the penalty of every candidate trend in the noise fit."""
        return 0.0

    @property
    def inflation(self) -> float:
        """A factor on the variances of the windows of a single series."""
        return 1.0

    def correction(self, windows: str) -> str:
        """The key of the degrees-of-freedom correction, for a kind of window."""
        return windows if self.is_adaptive else self.name

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        """The prior weight of each group, given those under the default."""
        return default

    def _timescales(self, span: float, spacing: float) -> Timescales:
        usual = self._usual_limit(span, spacing)
        # Without a limit, the slow groups reach beyond the usual one.
        limit = self.limit(span, spacing) if self.is_limited else usual
        slowest = max(constants.AR1_TIMESCALE * spacing, constants.SLOW_SHARE * span)
        return Timescales(span, usual, limit, max(slowest, limit))

    def family(self, span: float, spacing: float, regular: bool) -> NoiseModels:
        """The models for a record of this span and usual spacing, both in steps."""
        unit = 1.0 if regular else spacing
        scales = Timescales(*np.divide(astuple(self._timescales(span, spacing)), unit))
        weights = constants.PRIOR | {"slow red + white": constants.SLOWER_PRIOR}
        weights |= {} if regular else constants.IRREGULAR_PRIOR
        family = noise_family(self._weights(weights), scales, regular)
        learned = family.log_prior if self.log_prior is None else self.log_prior
        return replace(family, log_prior=np.asarray(learned), spacing=unit)

    def regression_family(
        self, span: float, spacing: float, regular: bool, smooth: bool, count: int
    ) -> NoiseModels:
        """So many models, up to a random walk, for a regression on breaks or other terms.

        Beside a ``smooth`` trend, weak slow noise costs little power, and so has no
        limit unless the user gave one.
        """
        # Records of nearly one length share their models.
        span = 2 ** (round(4 * math.log2(span / spacing)) / 4)
        limit = self.max_timescale and self.max_timescale / spacing
        models = _representatives(type(self)(limit), span, regular, smooth, count)
        return replace(models, spacing=spacing)


class ShortMemory(Assumption):
    """The noise has a correlation time of at most two spacings."""

    name = "short-memory"
    phrase = "short-memory noise, correlated over up to {limit}"
    strength, is_adaptive, has_random_trend = 1, False, True

    def _usual_limit(self, span: float, spacing: float) -> float:
        return 2 * spacing

    def spacing(self, usual: float, mean: float) -> float:
        # Its limit is meant in mean spacings, as far as long gaps do not stretch those.
        return float(np.clip(mean, usual, 1.5 * usual))

    @property
    def trend_penalty(self) -> float:
        return constants.SHORT_PENALTY

    @property
    def inflation(self) -> float:
        return constants.SHORT_INFLATION

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        irregular = {
            k: default[k] for k in ("white", "brief red + white") if k in default
        }
        return constants.SHORT_PRIOR | irregular

    def _timescales(self, span: float, spacing: float) -> Timescales:
        limit = self.limit(span, spacing)
        return Timescales(span, limit, limit, limit, ceiling=limit)


class LongMemory(Assumption):
    """The noise may also have long memory or slow cycles, or come near a random walk."""

    name, phrase = "long-memory", "noise that may have long memory"
    strength, is_adaptive, is_limited = -1, False, False

    @property
    def trend_penalty(self) -> float:
        return constants.LONG_PENALTY

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        return {**default, **constants.LONG_PRIOR}


class LikeReference(Assumption):
    """The noise is like that of another record, which may have long memory."""

    name, phrase = "reference", "noise like that of the reference"
    is_adaptive, is_limited = False, False

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        return {**default, **constants.REFERENCE_PRIOR}


class PowerLaw(Assumption):
    """Only for the check whether the noise has long memory."""

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        return {"power law": 1.0, "power law + white": 2.0}


class RandomWalk(Assumption):
    """Only for the check whether a random walk could have made a finding."""

    name, is_limited = "random walk", False

    def _weights(self, default: Mapping[str, float]) -> Mapping[str, float]:
        return {"random walk": 1.0}


ADAPTIVE, SHORT_MEMORY, LONG_MEMORY = Assumption(), ShortMemory(), LongMemory()
REFERENCE, POWER_LAW, RANDOM_WALK = LikeReference(), PowerLaw(), RandomWalk()
_NAMED = {
    each.name: each
    for each in (ADAPTIVE, SHORT_MEMORY, LONG_MEMORY, REFERENCE, RANDOM_WALK)
}


def assumption_named(name: str) -> Assumption:
    """The assumption that a stored name stands for; the default for any other."""
    return _NAMED.get(name, ADAPTIVE)


@lru_cache(maxsize=64)
def _representatives(
    assumption: Assumption, span: float, regular: bool, smooth: bool, count: int
) -> NoiseModels:
    # Between irregular times, white noise also stands in for the noise that alternates.
    white = {} if regular else {"white": constants.IRREGULAR_PRIOR["white"]}
    weights = assumption._weights(constants.REGRESSION_PRIOR | white)
    scales = assumption._timescales(span, 1)
    limit = (
        max(span, scales.limit)
        if smooth and not assumption.max_timescale
        else scales.limit
    )
    family = noise_family(
        weights, replace(scales, limit=limit, slowest=4 * span), regular
    )
    # The exact solver takes two terms, but between irregular times only one is stable.
    return family.representatives(count, 2 if regular else 1, span)
