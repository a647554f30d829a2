"""Judge the richer trends on offer under the whole family of noises."""

from dataclasses import replace

import numpy as np

from ..._utils.typing import Array
from .belief import Belief
from .posterior import Spectrum
from .records import Record
from .size import Sizes, innovations
from .terms import Offer

#: Cosines can mimic a random walk, so they must beat it by these log odds to rule it out.
_LEEWAY = 10
#: Shapes rule it out once they repay their cost by this deviance.
_DECISIVE = 8


def residual_spectrum(at: Record, residuals: Array, leverage: Array) -> Spectrum:
    """The power of residuals, and the degrees of freedom that their trend left."""
    bands = at.likelihood.bands
    dof = (bands.counts - bands.sums(leverage)).clip(0)
    return Spectrum(bands.power(residuals), dof, bands.counts, bands.caps)


class Offers:
    """The richer trends of some series, judged under the whole family."""

    def __init__(
        self, at: Record, times: Array, offers: list[Offer], plain: Spectrum
    ) -> None:
        self._times = times
        self._at, self._plain, likelihood = at, plain, at.likelihood
        self.rows = np.array([offer.row for offer in offers], np.intp)
        self._cost = np.array([offer.cost for offer in offers])
        self._smooth = np.array([offer.smooth for offer in offers], bool)
        self._residuals = np.reshape([o.residuals for o in offers], (-1, at.n_values))
        self.spectrum, self._gain = plain.take(self.rows), np.empty(0)
        if offers:
            leverage = np.array([offer.leverage for offer in offers])
            self.spectrum = residual_spectrum(at, self._residuals, leverage)
            self._base = likelihood.weigh(plain.take(self.rows).complete()).evidence
            after = likelihood.weigh(self.spectrum.complete()).evidence
            self._gain = 2 * (after - self._base)

    def _first(self, merit: Array) -> Array:
        order = np.lexsort((-merit, self.rows))
        return order[np.diff(self.rows[order], prepend=-1) > 0]

    def richest(self) -> Array:
        """Each series' closest fit among the offers that repay their cost."""
        pays = self._gain > self._cost
        first = self._first(np.where(pays, self._gain, -np.inf))
        return first[pays[first]]

    def best(self, loudness: Array) -> tuple[Array, Array]:
        """The best offer of each series, if it counts at all, and its gain less its cost."""
        net = self._gain / loudness - self._cost
        best = self._first(net)
        best = best[net[best] > -12]
        return best, net[best]

    def replacing(self, residuals: Array, chosen: Array) -> tuple[Array, Spectrum]:
        """The plain residuals and their spectrum, but for the chosen offers."""
        if not len(chosen):
            return residuals, self._plain
        parts = residuals.copy(), self._plain.power.copy(), self._plain.dof.copy()
        offered = self._residuals, self.spectrum.power, self.spectrum.dof
        for part, other in zip(parts, offered, strict=True):
            part[self.rows[chosen]] = other[chosen]
        return parts[0], replace(self._plain, power=parts[1], dof=parts[2])

    def loudness(self, residuals: Array, belief: Belief, sizes: Sizes) -> Array:
        """The noise's relative variance where each offer changes the trend; at least 1."""
        out = np.ones(len(self.rows))
        if (uneven := np.isin(self.rows, sizes.rows)).any():
            at, rows = self._at, self.rows[uneven]
            change = self._residuals[uneven] - residuals[rows]
            times = self._times[rows % len(self._times)]
            weights = innovations(change, times, at.lags, belief.covariances[rows]) ** 2
            variance = sizes.variance[np.searchsorted(sizes.rows, rows)]
            out[uneven] = (weights * variance).sum(axis=1) / (
                weights.sum(axis=1) + 1e-60
            )
        return out.clip(1) ** 0.75  # Some of it is error in the size.

    def wander(self, chosen: Array) -> Array:
        """The log odds of a random walk against the family, for the chosen offers' series.

        A trend that the family needs counts against the walk. Cosines can mimic one,
        so they count less; a few plain shapes seldom can, so they settle the matter.
        """
        likelihood, cost = self._at.likelihood, self._cost[chosen]
        plain, net = self._plain.take(self.rows[chosen]), self._gain[chosen] - cost
        odds = likelihood.walk_evidence(plain) - likelihood.weigh(plain).evidence
        walk = np.maximum(
            likelihood.walk_evidence(plain.complete()),
            likelihood.walk_evidence(self.spectrum.take(chosen).complete()) - cost / 2,
        )
        odds = np.minimum(odds, walk - self._base[chosen] - net.clip(0) / 2 + _LEEWAY)
        return np.where(
            self._smooth[chosen] | (net < _DECISIVE), odds, odds.clip(max=0)
        )
