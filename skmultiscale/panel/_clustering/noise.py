"""One model of the noise for all series of a panel.

The noise of series i at time t is scale(i) * scale(t) * a stationary process. That
process has one spectrum for the panel, from the family of the adaptive model. If the
series are found to differ in persistence, each may tilt it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from ... import _constants as constants
from ..._noise.adaptive.bands import frequency_bands
from ..._utils.typing import Array
from .cosines import Cosines, band_of_each_cosine

#: A tilt adds this to Fisher's z of the lag-one autocorrelation.
_TILTS = np.linspace(-1.2, 1.2, 25)
#: The standard deviations of the series' tilts that are tried. The first means none.
_TILT_SPREADS = (0.01, 0.1, 0.2, 0.3, 0.45, 0.6)
TINY = 1e-300


def n_trend_cosines(n_times: int) -> int:
    """How many of the slowest cosines are taken to show differences between trends."""
    return min(constants.CLUSTER_TREND_COSINES, n_times // 5)


@dataclass(frozen=True)
class PanelNoise:
    """What the noise of all series has in common."""

    #: The relative standard deviation at each time.
    time_scale: Array
    #: The likely spectra at unit variance, as (models, bands), and their probabilities.
    models: Array
    weights: Array
    #: The posterior mean, at the kept lags.
    autocorrelation: Array
    #: The lag-one autocorrelation, about which the series may tilt, and how far they do.
    persistence: float
    tilt_spread: float
    #: The longest correlation time of weak noise that was assumed, in steps.
    max_timescale: float

    @cached_property
    def spectrum(self) -> Array:
        """The variance of a cosine coefficient in each band."""
        return np.exp(self.weights @ np.log(self.models))

    @property
    def is_walk(self) -> bool:
        """Whether the record is too short to tell the noise from a random walk."""
        return (1 - self.persistence) * len(self.time_scale) * constants.SLOW_SHARE < 1

    def errors(self, rng: np.random.Generator, n_draws: int, n_cosines: int) -> Array:
        """Posterior draws of the true over the fitted variance of the slowest cosines."""
        bands = band_of_each_cosine(len(self.time_scale))[1 : n_cosines + 1]
        drawn = rng.choice(len(self.models), n_draws, p=self.weights)
        return (self.models[drawn] / self.spectrum)[:, bands]

    def standardised(self, series: Array) -> Cosines:
        """The cosines of residuals whose variance was made constant over time."""
        return standardised_cosines(series, self.time_scale)

    def spectra(self, cosines: Cosines) -> Array:
        """The spectrum of each row, as (rows, bands), at its own scale and tilt."""
        (power, dof), spectrum = cosines.power(), self.spectrum
        shapes = spectrum * self.tilts(power / spectrum, dof, self._spreads(cosines))
        # These weights give the variance of the steps, which hardly feels a trend.
        weights = 1 - _band_cosines(len(self.time_scale))
        variances = power @ weights / ((shapes * dof) @ weights + TINY)
        return shapes * (variances[:, None] + TINY)

    def short_term_spectra(self, cosines: Cosines) -> Array:
        """:meth:`spectra`, if all that is slower than ``max_timescale`` counts as trend.

        A distance between trends must count their wandering, whatever caused it.
        """
        spectra, n_times = self.spectra(cosines), len(self.time_scale)
        # Red noise with that correlation time has half of its greatest power here.
        corner = int(np.clip(n_times / (np.pi * self.max_timescale), 1, n_times - 1))
        bands = band_of_each_cosine(n_times)
        most = 2 * spectra[:, bands[corner], None]
        spectra[:, : bands[corner]] = spectra[:, : bands[corner]].clip(max=most)
        return spectra

    def with_tilt_spread(self, power: Array, dof: Array) -> "PanelNoise":
        """With the spread that best explains the power of some rows, as (rows, bands)."""
        log_likelihoods = self._tilted(power / self.spectrum, dof)[1]
        evidence = [
            logsumexp(log_likelihoods + _tilt_prior(spread), axis=1).sum()
            for spread in _TILT_SPREADS
        ]
        evidence[0] += constants.CLUSTER_EQUAL_PERSISTENCE[0]
        return replace(self, tilt_spread=_TILT_SPREADS[np.argmax(evidence)])

    def _spreads(self, cosines: Cosines) -> Array:
        """The prior spread of each row's tilt, as a column: the panel's, or the widest.

        One series may be far more persistent than the rest. That must show without its
        slowest cosines and its jumps, or any trend of its own would pass for it.
        """
        n_slowest = n_trend_cosines(len(self.time_scale))
        power, dof = cosines.without_jumps().beyond(n_slowest).power()
        log_likelihoods = self._tilted(power / self.spectrum, dof)[1]
        usual, wide = (
            logsumexp(log_likelihoods + _tilt_prior(spread), axis=1, keepdims=True)
            for spread in (self.tilt_spread, _TILT_SPREADS[-1])
        )
        exception = wide - usual > constants.CLUSTER_EQUAL_PERSISTENCE[1]
        return np.where(exception, _TILT_SPREADS[-1], self.tilt_spread)

    def tilts(self, power: Array, dof: Array, spread: Array | float) -> Array:
        """The posterior factors on the spectrum, given whitened power as (rows, bands)."""
        factors, log_likelihoods = self._tilted(power, dof)
        weights = softmax(log_likelihoods + _tilt_prior(spread), axis=1)
        return np.exp(weights @ np.log(factors))

    def _tilted(self, power: Array, dof: Array) -> tuple[Array, Array]:
        """Each tilt's factors as (tilts, bands), and Whittle's likelihood of them."""
        waves = _band_cosines(len(self.time_scale))
        middle = np.arctanh(np.clip(self.persistence, -0.95, 0.95))
        a = np.tanh(middle + _TILTS)[:, None]
        factors = 1 / (1 + a**2 - 2 * a * waves)
        factors /= factors[len(a) // 2]
        log_variances = np.log(power @ (1 / factors).T + TINY)
        deviances = dof.sum(axis=1)[:, None] * log_variances + dof @ np.log(factors).T
        return factors, -deviances / 2


def _band_cosines(n_times: int) -> Array:
    """The cosine of the frequency in the middle of each band."""
    edges = frequency_bands(n_times).edges
    return np.cos(np.pi * (edges[:-1] + edges[1:] - 1) / 2 / n_times)


def _tilt_prior(spread: Array | float) -> Array:
    log_prior = -((_TILTS / spread) ** 2) / 2
    return log_prior - logsumexp(log_prior, axis=-1, keepdims=True)


def standardised_cosines(series: Array, time_scale: Array) -> Cosines:
    # The error of an unweighted mean would stand out in the periods of low variance.
    weights = ~np.isnan(series) / time_scale**2
    levels = np.nansum(series * weights, axis=1) / (weights.sum(axis=1) + TINY)
    return Cosines.of((series - levels[:, None]) / time_scale)
