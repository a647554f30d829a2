"""Allow for the error in a window's estimated variance.

A window over its estimated standard error is taken to follow Student's t, with degrees of
freedom that come from the posterior variance of its log variance, and is turned into the
normal score of the same tail. All windows can then be judged against white noise.

Two things keep this from being the textbook t. A window whose own value entered the
estimate, as all but the widest do, raises the estimate when it is large, so its tail is
lighter. And removing the trend also removes slow noise, which biases the posterior towards
slow models. ``TAIL`` and ``BIAS`` in the constants correct for these.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _constants as constants
from .._utils.typing import Array

_BY_SERIES = ("typical", "gain", "uncertainty", "retained", "variance_error")


@dataclass(frozen=True)
class VarianceUncertainty:
    """Arrays are (widths, series)."""

    #: The rank of each window's width.
    scale: Array
    #: Which degrees-of-freedom correction applies: a key of ``constants.TAIL``.
    correction: str
    #: The variance of a typical window, and the posterior estimate over that.
    typical: Array
    gain: Array
    #: The posterior variance of the log of that estimate.
    uncertainty: Array
    retained: Array
    #: One over the number of values behind the estimate of a changing variance.
    variance_error: Array
    #: Now and then noise passes for a candidate trend, and leaves a variance many times too
    #: small. So beyond the score ``cap``, a window's error is multiplied by ``widening``.
    cap: Array | None = None
    widening: Array | None = None

    def take(self, columns: Array) -> "VarianceUncertainty":
        """That of some of the series."""
        arrays = (
            (name, getattr(self, name)) for name in (*_BY_SERIES, "cap", "widening")
        )
        return replace(
            self, **{k: a.take(columns, 1) for k, a in arrays if a is not None}
        )

    def certain(self, which: Array) -> "VarianceUncertainty":
        """With none for the masked series."""
        exact = zip(_BY_SERIES, (1, 1, 0, 0, 0), strict=True)
        arrays = (np.where(which, value, getattr(self, name)) for name, value in exact)
        return VarianceUncertainty(self.scale, self.correction, *arrays)

    def __add__(self, other: "VarianceUncertainty") -> "VarianceUncertainty":
        """That of a sum of independent variances, after Welch and Satterthwaite."""
        mine, theirs = self.typical * self.gain, other.typical * other.gain
        a, b = mine / (mine + theirs), theirs / (mine + theirs)
        uncertainty = a**2 * self.uncertainty + b**2 * other.uncertainty
        # The median of a sum of lognormal variables exceeds the sum of their medians.
        lost = a * self.uncertainty + b * other.uncertainty - uncertainty
        typical = self.typical + other.typical
        return VarianceUncertainty(
            self.scale,
            self.correction,
            typical,
            (mine + theirs) * np.exp(lost.clip(max=2) / 2) / typical,
            uncertainty,
            a * self.retained + b * other.retained,
            a**2 * self.variance_error + b**2 * other.variance_error,
        )

    @cached_property
    def _student(self) -> tuple[Array, Array]:
        """The factor on the variance, and one over the degrees of freedom."""
        key, v = self.correction, self.uncertainty
        pairs = constants.BIAS[key], constants.TAIL[key]
        bias, tail = (a + (b - a) * self.retained for a, b in pairs)
        factor = self.gain * np.exp(-bias * v / (1 + constants.BIAS_DAMPING[key] * v))
        extra = constants.VARIANCE_TAIL[key] * self.variance_error
        return factor, tail * v / 2 + extra + 1e-9

    def normal_scores(self, ratios: Array) -> Array:
        """From ratios r, as (windows, series), to sqrt(dof log(1 + r^2 / (dof factor)))."""
        factor, tail = self._student
        scores = np.square(ratios.clip(-1e150, 1e150))
        if self.cap is not None and self.widening is not None:
            widened = np.flatnonzero((self.widening > 1).any(axis=0))
            most = _squared_ratios(
                self.cap[:, widened], factor[:, widened], tail[:, widened]
            )
            least = scores[:, widened] / (self.widening[:, widened] ** 2)[self.scale]
            scores[:, widened] = np.maximum(
                np.minimum(scores[:, widened], most[self.scale]), least
            )
        scores *= (tail / factor)[self.scale]
        np.log1p(scores, out=scores)
        scores *= (1 / tail)[self.scale]
        return np.copysign(np.sqrt(scores, out=scores), ratios, out=scores)

    def ratios(self, scores: Array, windows: Array, columns: Array) -> Array:
        """The reverse, for positive scores of some windows of some series."""
        at = self.scale[windows], columns
        ratios = np.sqrt(_squared_ratios(scores, *(part[at] for part in self._student)))
        if self.cap is None or self.widening is None:
            return ratios
        return ratios * np.where(scores > self.cap[at], self.widening[at], 1)


def _squared_ratios(scores: Array, factor: Array, tail: Array) -> Array:
    return factor * np.expm1(np.minimum(tail * scores**2, 600)) / tail
