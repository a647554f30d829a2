"""Judge the candidate trends under the whole family of noise models."""

from dataclasses import replace

import numpy as np

from ... import _constants as constants
from ..._utils.typing import Array
from .heteroscedasticity import ChangingVariances, innovations
from .posterior import Spectrum
from .sampling import SamplingDesign
from .search import FittedCandidates, TrendSearch


def residual_spectrum(
    design: SamplingDesign, residuals: Array, leverage: Array, counts: Array
) -> Spectrum:
    """The power of residuals, and the degrees of freedom that their trend left of ``counts``."""
    bands = design.likelihood.bands
    dof = (counts - bands.sums(leverage)).clip(0)
    return Spectrum(bands.power(residuals), dof, counts, bands.weights)


def shapes_on_a_level(
    design: SamplingDesign, search: TrendSearch, plain: Spectrum
) -> FittedCandidates:
    """The candidates of a ``search`` without the quadratic, whose spectrum is ``plain``.

    A quadratic takes up three quarters of a step, and what it leaves of one in a short
    series looks like red noise. Against a constant level the two are easy to tell apart.
    So these shapes must beat both the constant and the quadratic, which pays for its two
    further terms as for two cosines.
    """
    found, evidence = search.shapes(), design.likelihood.evidence
    rows, position = np.unique(found.rows, return_inverse=True)
    if not len(rows):
        return found
    quadratic = plain.take(rows).complete()
    power = design.likelihood.bands.power(search.residuals[rows])
    gain = 2 * (evidence(quadratic) - evidence(replace(quadratic, power=power)))
    credit = gain.clip(max=2 * constants.COSINE_PENALTY)
    return replace(found, penalty=found.penalty - credit[position])


class CandidateTrends:
    """The candidates of some series. ``plain`` is their spectrum after the quadratic."""

    def __init__(
        self,
        design: SamplingDesign,
        times: Array,
        found: FittedCandidates,
        plain: Spectrum,
    ) -> None:
        self._design, self._times, self._plain = design, times, plain
        #: The series that each candidate belongs to.
        self.rows, self._residuals = found.rows, found.residuals
        self._penalty, self._smooth = found.penalty, found.smooth
        self.spectrum, self._gain = plain.take(self.rows), np.empty(0)
        if len(self.rows):
            evidence = design.likelihood.evidence
            self.spectrum = residual_spectrum(
                design, self._residuals, found.leverage, self.spectrum.counts
            )
            rows, position = np.unique(self.rows, return_inverse=True)
            self._base = evidence(plain.take(rows).complete())[position]
            self._gain = 2 * (evidence(self.spectrum.complete()) - self._base)

    def _first(self, merit: Array) -> Array:
        order = np.lexsort((-merit, self.rows))
        return order[np.diff(self.rows[order], prepend=-1) > 0]

    def closest(self) -> Array:
        """Each series' candidate of the largest gain, among those above their penalty."""
        above = self._gain > self._penalty
        first = self._first(np.where(above, self._gain, -np.inf))
        return first[above[first]]

    def best(self, local_variance: Array) -> tuple[Array, Array]:
        """Each series' best candidate, if it counts at all, and its gain less its penalty."""
        net = self._gain / local_variance - self._penalty
        best = self._first(net)
        best = best[net[best] > -constants.CANDIDATE_CUTOFF]
        return best, net[best]

    def replacing(self, residuals: Array, chosen: Array) -> tuple[Array, Spectrum]:
        """The quadratic's residuals and their spectrum, but for the chosen candidates."""
        if not len(chosen):
            return residuals, self._plain
        parts = residuals.copy(), self._plain.power.copy(), self._plain.dof.copy()
        theirs = self._residuals, self.spectrum.power, self.spectrum.dof
        for part, other in zip(parts, theirs, strict=True):
            part[self.rows[chosen]] = other[chosen]
        return parts[0], replace(self._plain, power=parts[1], dof=parts[2])

    def local_variance(
        self, residuals: Array, covariances: Array, changing: ChangingVariances
    ) -> Array:
        """The relative variance where each candidate changes the trend; at least 1."""
        out = np.ones(len(self.rows))
        if (is_changing := np.isin(self.rows, changing.rows)).any():
            rows, lags = self.rows[is_changing], self._design.lags
            change = self._residuals[is_changing] - residuals[rows]
            times = self._times[rows % len(self._times)]
            weights = innovations(change, times, lags, covariances[rows]) ** 2
            variance = changing.variance[np.searchsorted(changing.rows, rows)]
            out[is_changing] = (weights * variance).sum(axis=1) / (
                weights.sum(axis=1) + 1e-60
            )
        return out.clip(1)

    def unit_root_log_odds(self, chosen: Array) -> Array:
        """Those of a random walk against the family, for the chosen candidates' series.

        A trend that the family needs counts against the walk. Cosines can mimic one,
        so they count less; a few shapes seldom can, so they settle the matter.
        """
        likelihood, penalty = self._design.likelihood, self._penalty[chosen]
        plain, net = self._plain.take(self.rows[chosen]), self._gain[chosen] - penalty
        odds = likelihood.walk_evidence(plain) - likelihood.evidence(plain)
        walk = np.maximum(
            likelihood.walk_evidence(plain.complete()),
            likelihood.walk_evidence(self.spectrum.take(chosen).complete())
            - penalty / 2,
        )
        family = self._base[chosen] + net.clip(0) / 2
        odds = np.minimum(odds, walk - family + constants.UNIT_ROOT_MARGIN)
        settled = ~self._smooth[chosen] & (net >= constants.UNIT_ROOT_GAIN)
        return np.where(settled, odds.clip(max=0), odds)
