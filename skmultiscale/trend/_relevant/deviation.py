"""How far the fitted trend is from its baseline, and the weights behind that."""

from itertools import combinations_with_replacement

import numpy as np

from ..._filters.convolution import Correlator
from ..._filters.design import margin
from ..._filters.shape import stencil
from ..._filters.smoother import Smoother
from ..._utils.typing import Array
from ...kernels import Epanechnikov


def jackknife(observed: Array, bandwidth: float) -> Smoother:
    """The smoother at times 0, 1, ..., T."""
    # The paper's jackknife pairs b with b / sqrt(2); ours takes the narrower one.
    centers = np.arange(len(observed) + 1.0)
    return Smoother.jackknife(
        Epanechnikov(), len(observed), bandwidth / np.sqrt(2), observed, centers
    )


class Deviation:
    """The jackknife trend of columns that share a bandwidth, at times 0, 1, ..., T.

    The baseline is the mean of the values at the first ``start`` times, or the trend at time 0 if
    ``start`` is 0. ``change`` is the trend less the baseline, over the size of the
    baseline if ``relative``. The columns share their gaps, and have none at the ends.
    """

    def __init__(
        self, values: Array, bandwidth: float, start: int, relative: bool
    ) -> None:
        n_times = len(values)
        self.start, self.relative = start, relative
        observed = ~np.isnan(values[:, 0])
        #: The share of the times that have a value.
        self.share = observed.mean()
        self._smoother = jackknife(observed, bandwidth)
        if start:
            averaged = observed & (np.arange(n_times) < start)
            self.baseline_weights = averaged / averaged.sum()
        else:
            self.baseline_weights = self._smoother.adjoint(np.eye(n_times + 1, 1))[:, 0]
        # Subtracting a value first is exact, so a huge origin costs no accuracy.
        centred = values - values[0]
        trend = self._smoother.apply(centred)
        level = self.baseline_weights @ np.nan_to_num(centred)
        self.trend, self.baseline = trend + values[0], level + values[0]
        self.residuals, self.distance = centred - trend[1:], trend - level
        self.unit = np.abs(self.baseline) if relative else np.ones_like(level)

    @property
    def change(self) -> Array:
        """What is compared with the threshold, as (T + 1, columns)."""
        return self.distance / self.unit

    def leverage(self, change: Array) -> Array:
        """How much an error in the baseline counts where the change is ``change``."""
        return 1 + self.relative * np.sign(self.baseline) * change

    def weights(self, loadings: Array) -> Array:
        """Each value's weight in the error of ``(loadings * change).sum(axis=0)``."""
        total = (loadings * self.leverage(self.change)).sum(axis=0)
        weights = self._smoother.adjoint(loadings)
        return (weights - self.baseline_weights[:, None] * total) / self.unit

    def covariance(self, noise: Array, first: Array, second: Array) -> Array:
        """At each time, the covariance of two errors, trend - leverage * baseline.

        ``noise`` is the long-run covariance of their series at times 1, ..., T, zero at
        gaps, and ``first`` and ``second`` are their leverages.
        """
        weighted = self.baseline_weights[:, None] * noise
        return (
            _apply_squared(self._smoother, noise)
            - (first + second) * self._smoother.apply(weighted)
            + first * second * (self.baseline_weights @ weighted)
        )


def _apply_squared(smoother: Smoother, values: Array) -> Array:
    """``smoother.apply`` with each weight squared, for centres at whole steps."""
    widest = smoother.banks[-1]
    everywhere = np.arange(len(widest.windows))
    outer = stencil(widest.kernel, widest.windows, everywhere)
    terms = []
    for bank, factor in zip(smoother.banks, smoother.factors, strict=True):
        taps = stencil(bank.kernel, bank.windows, everywhere).taps(2)
        taps = np.pad(taps, ((0, 0), ((len(outer.x) - taps.shape[1]) // 2,) * 2))
        local = factor * bank.design.coefficients.T * bank.design.norm
        terms += list(zip(local, taps, strict=True))
    correlator = Correlator(values, margin(widest.kernel, widest.windows))
    out = np.zeros((len(everywhere), values.shape[1]))
    for a, b in combinations_with_replacement(terms, 2):
        sums = correlator.at((a[1] * b[1])[None], outer.starts)[0]
        out += ((1 if a is b else 2) * a[0] * b[0])[:, None] * sums
    return out
