"""The fitted adaptive noise of some series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils.codec import stored
from ..._utils.typing import Array
from ..autoregression import MAX_REFLECTION, extend
from .lags import interpolate, kept_lags, sum_weights
from .scales import ladder

_MAX_ORDER = 6
#: A calm spell takes at most this share off the variance.
_MAX_CALM = 0.8
_SHARED = ("lags", "half_widths", "sizes")


@stored("adaptive_noise")
@dataclass(frozen=True)
class AdaptiveNoise:
    """Arrays have the series on their last axis, and NaN for those not fitted."""

    #: In steps; and the autocovariances there, averaged over the models.
    lags: Array
    covariances: Array
    long_run_variance: Array
    #: The standard windows of ``scales.py``. The next five have a row for each.
    half_widths: Array
    #: Its variance under ``covariances``, and the log of the best guess over that.
    typical: Array
    log_gain: Array
    #: The variance of the log of that guess.
    spread: Array
    #: The share of its response that no trend term took, and so entered the guess.
    inside: Array
    #: How much higher the log of the guess would be, had only a quadratic been taken out.
    plain_gap: Array
    #: The deviance by which a richer trend repaid its cost; zero if none did.
    net_gain: Array
    #: For the series whose size changes, the variance at each time over its mean.
    sizes: dict[int, Array]
    #: The width, in steps, that this was smoothed over; infinite for a constant size.
    size_bandwidth: Array
    #: In steps: the fitted timescale, and the limit on that of hidden red noise.
    timescale: Array
    max_timescale: Array
    #: The log of how much better a random walk fits than the family does.
    wander: Array
    #: The skewness of the residuals.
    skewness: Array

    @classmethod
    def blank(cls, shape: tuple[int, ...], lattice: bool) -> "AdaptiveNoise":
        """NaN throughout, for a fit to fill in."""
        n_times, n_series = shape
        lags, widths = kept_lags(n_times, lattice).copy(), ladder(n_times)
        rows = dict.fromkeys(
            ("typical", "log_gain", "spread", "inside", "plain_gap"), (len(widths),)
        )
        rows["covariances"] = (len(lags),)
        arrays: dict[str, Any] = {
            name: np.full((*rows.get(name, ()), n_series), np.nan)
            for name in cls._by_series()
        }
        return cls(lags=lags, half_widths=widths, sizes={}, **arrays)

    @classmethod
    def _by_series(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name not in _SHARED]

    def put(self, columns: Array, part: "AdaptiveNoise") -> None:
        """Enter the fit of some series."""
        for name in self._by_series():
            getattr(self, name)[..., columns] = getattr(part, name)
        self.sizes.update({int(columns[i]): size for i, size in part.sizes.items()})

    def take(self, columns: Array | slice) -> "AdaptiveNoise":
        """The noise of some of the series."""
        if isinstance(columns, slice):
            columns = np.arange(len(self.long_run_variance))[columns]
        changes: dict[str, Any] = {
            name: getattr(self, name)[..., columns] for name in self._by_series()
        }
        changes["sizes"] = {
            int(i): self.sizes[int(columns[i])]
            for i in np.flatnonzero(np.isfinite(changes["size_bandwidth"]))
        }
        return replace(self, **changes)

    @classmethod
    def join(cls, parts: Sequence["AdaptiveNoise"]) -> "AdaptiveNoise":
        """The series of all ``parts``, which share their times, side by side."""
        starts = np.cumsum([0, *(len(part.long_run_variance) for part in parts)])
        joined = parts[0].take(np.empty(0, np.intp))
        changes: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name in cls._by_series()
        }
        changes["sizes"] = {
            int(start + i): size
            for start, part in zip(starts, parts, strict=False)
            for i, size in part.sizes.items()
        }
        return replace(joined, **changes)

    def of_constant_size(self) -> "AdaptiveNoise":
        """The same noise at other times, for which the changes of size do not hold."""
        constant = np.where(np.isnan(self.size_bandwidth), np.nan, np.inf)
        return replace(self, sizes={}, size_bandwidth=constant)

    def scaled(self, factor: Array) -> "AdaptiveNoise":
        """The noise with each series' variances multiplied by its factor."""
        return replace(
            self,
            covariances=self.covariances * factor,
            long_run_variance=self.long_run_variance * factor,
            typical=self.typical * factor,
        )

    def relative_variance(self, n_times: int) -> Array:
        """The variance at each time over its mean, as (times, series)."""
        out = np.tile(
            np.where(np.isnan(self.size_bandwidth), np.nan, 1.0), (n_times, 1)
        )
        for column, size in self.sizes.items():
            out[:, column] = size
        return out

    def credited(self, sizes: Array, columns: Array) -> Array:
        """Relative variances of some series, with calm spells taken at less than face value.

        The size is read from quick fluctuations, and slow ones need not follow it: a
        river is at its smoothest in a drought. So only the quick noise counts as calmer.
        """
        own = self.take(columns)
        first = (own.at_lags(np.ones(1))[0] / own.covariances[0]).clip(-0.99, 0.999)
        quick = own.covariances[0] * (1 + first) / (1 - first) / own.long_run_variance
        return np.maximum(sizes, 1 - quick.clip(max=_MAX_CALM) * (1 - sizes))

    def at_lags(self, lags: Array) -> Array:
        """The autocovariances at any lags, as (lags, series)."""
        # Beyond the record there is nothing to go by but the fitted timescale.
        beyond = (lags - self.lags[-1]).clip(0)
        known = interpolate(self.lags, self.covariances, lags - beyond)
        return (
            known * np.exp(-beyond[:, None] / self.timescale) if beyond.any() else known
        )

    def autocovariance(self, max_lag: int) -> Array:
        """Lags 0, 1, ..., as (lags, series), ending early once they are negligible."""
        matters = np.abs(self.covariances) > 1e-10 * self.covariances[0]
        last = np.flatnonzero(matters.any(axis=1)).max(initial=0) + 1
        reach = np.ceil(self.lags[last]) if last < len(self.lags) else max_lag
        return self.at_lags(np.arange(min(max_lag, reach) + 1.0))

    @property
    def coef(self) -> Array:
        """The least autoregression whose long-run variance is within 10% of this."""
        gamma = np.nan_to_num(self.at_lags(np.arange(_MAX_ORDER + 1.0)))
        coef, error = gamma[:0], gamma[0] + (gamma[0] == 0)
        done = np.isnan(self.long_run_variance)
        for k in range(1, _MAX_ORDER + 1):
            partial = (gamma[k] - (coef * gamma[1:k][::-1]).sum(axis=0)) / error
            partial = np.where(done, 0, partial.clip(-MAX_REFLECTION, MAX_REFLECTION))
            coef, error = extend(coef, partial), error * (1 - partial**2)
            share = error / (1 - coef.sum(axis=0)) ** 2 / self.long_run_variance
            if (done := done | (np.abs(share - 1) < 0.1)).all():
                break
        return coef


def long_run_variance(lags: Array, covariances: Array) -> Array:
    """The sum of the autocovariances over all whole lags that the record has."""
    whole = kept_lags(round(lags[-1]) + 1)
    gamma, weights = interpolate(lags, covariances, whole), sum_weights(whole)
    # Cut off sharply, a sum of alternating terms may vanish; tapered, it cannot.
    tapered = (weights * (1 - whole / (whole[-1] + 1))) @ gamma
    return np.maximum(weights @ gamma, tapered / 2)
