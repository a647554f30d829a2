"""One model of the noise for all series of a panel.

The noise of series i at time t is scale(i) * scale(t) * a stationary process. That
process has one spectrum for the panel, from the family of the adaptive model. If the
series are found to differ in persistence, each may tilt it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import uniform_filter1d
from scipy.spatial.distance import pdist
from scipy.special import logsumexp, softmax

from ... import _constants as constants
from ..._noise.adaptive import ADAPTIVE, RANDOM_WALK, Assumption
from ..._noise.adaptive.bands import frequency_bands
from ..._noise.adaptive.lags import kept_lags
from ..._noise.adaptive.posterior import Spectrum
from ..._noise.adaptive.sampling import sampling_design
from ..._utils.typing import Array
from .cosines import Cosines, band_of_each_cosine
from .means import residuals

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
        return _standardised(series, self.time_scale)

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
        a = np.tanh(np.arctanh(np.clip(self.persistence, -0.95, 0.95)) + _TILTS)[
            :, None
        ]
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


def fit_noise(
    values: Array, positions: Array | None, assumption: Assumption
) -> PanelNoise:
    """The noise of series whose trends may differ in any way that a few curves span."""
    (n_series, n_times), series = values.shape, residuals(values)
    series_scale, time_scale = _scales(_within_groups(series))
    cosines, dof = _without_group_trends(_standardised(series, time_scale))
    power = cosines.by_band((cosines.values / series_scale[:, None]) ** 2)
    dof = cosines.by_band(dof)
    # Many series do not make the family any truer, so their weight is limited.
    most = max(constants.CLUSTER_NOISE_VALUES, n_times)
    weight = min(most / max(dof.sum(), 1), 1 - 1 / n_series)
    models, weights, autocorrelation = _posterior(
        weight * power.sum(axis=0),
        weight * dof.sum(axis=0),
        n_times,
        positions,
        assumption,
    )
    lag_one = np.interp(1, kept_lags(n_times, positions is None), autocorrelation)
    limit = assumption.limit(n_times, 1)
    noise = PanelNoise(time_scale, models, weights, autocorrelation, lag_one, 0, limit)

    log_likelihoods = noise._tilted(power / noise.spectrum, dof)[1]
    evidence = [
        logsumexp(log_likelihoods + _tilt_prior(spread), axis=1).sum()
        for spread in _TILT_SPREADS
    ]
    evidence[0] += constants.CLUSTER_EQUAL_PERSISTENCE[0]
    return replace(noise, tilt_spread=_TILT_SPREADS[np.argmax(evidence)])


def _posterior(
    power: Array,
    dof: Array,
    n_times: int,
    positions: Array | None,
    assumption: Assumption,
) -> tuple[Array, Array, Array]:
    """The likely spectra, their probabilities and their mean autocorrelation."""
    priors = {assumption: 1.0}
    if assumption == ADAPTIVE:  # A panel can show slower noise than one series can.
        factor, prior = constants.CLUSTER_SLOW_NOISE
        slower = Assumption(max_timescale=factor * ADAPTIVE.limit(n_times, 1))
        priors |= {slower: prior, RANDOM_WALK: prior}
    parts = []
    for each, prior in priors.items():
        likelihood = sampling_design(np.ones(n_times, bool), positions, each).likelihood
        bands = likelihood.bands
        found = likelihood.weigh(
            Spectrum(power[None], dof[None] + 1e-9, bands.counts, bands.caps)
        )
        log_weights = np.log(prior * found.weights[0]) + found.evidence
        parts.append(
            (
                log_weights,
                found.variance.T,
                likelihood.expected,
                likelihood.family.correlations,
            )
        )
    joined = [np.concatenate(part) for part in zip(*parts, strict=True)]
    likely = joined[0] > joined[0].max() - 9
    log_weights, variances, spectra, correlations = (part[likely] for part in joined)
    weights = softmax(log_weights)
    variances /= weights @ variances
    return spectra * variances, weights, weights @ (correlations * variances)


def _scales(series: Array) -> tuple[Array, Array]:
    """Those of the series and of the times, from steps, which hardly feel a trend."""
    (n_series, n_times), observed = series.shape, ~np.isnan(series)
    latest = np.maximum.accumulate(np.arange(n_times) * observed, axis=1)
    steps = np.abs(series[:, 1:] - np.take_along_axis(series, latest[:, :-1], axis=1))
    known, steps = steps > 0, np.nan_to_num(steps)
    series_scale = steps.sum(axis=1) / known.sum(axis=1).clip(1)
    series_scale[series_scale == 0] = np.inf  # A copy of another shows no noise.
    window = max(n_times // 8, 60 // n_series, 3) | 1
    sizes = (steps / series_scale[:, None]).clip(
        max=5
    )  # A jump is no change of variance.
    sums, counts = uniform_filter1d([sizes.sum(axis=0), known.sum(axis=0)], window)
    between = np.where(counts > 1e-9, sums / counts.clip(1e-9), 1).clip(0.1)
    # The log of a mean of m steps has a variance of about 1.3 / m. Dividing by a scale
    # that is mere chance would make a large trend look rough.
    if np.log(between).var() < 2 * 1.3 / (window * counts.mean() + 1):
        between = np.ones(n_times - 1)
    time_scale = np.interp(np.arange(n_times), np.arange(n_times - 1) + 0.5, between)
    return series_scale, time_scale / np.sqrt(np.mean(time_scale**2))


def _standardised(series: Array, time_scale: Array) -> Cosines:
    # The error of an unweighted mean would stand out in the periods of low variance.
    weights = ~np.isnan(series) / time_scale**2
    levels = np.nansum(series * weights, axis=1) / (weights.sum(axis=1) + TINY)
    return Cosines.of((series - levels[:, None]) / time_scale)


def _small_groups(slow_cosines: Array) -> Array:
    """Labels of groups of about three series, so small that each has one trend."""
    n_series = len(slow_cosines)
    n_groups = max((n_series + 1) // 3, min(2, n_series - 1))
    return fcluster(linkage(pdist(slow_cosines), "ward"), n_groups, "maxclust") - 1


def _within_groups(series: Array) -> Array:
    """Residuals from the mean curves of small groups. A lone series stays as it is."""
    slowest = Cosines.of(series).values[:, : n_trend_cosines(series.shape[1]) + 1]
    labels, within = _small_groups(slowest), series.copy()
    for label in np.flatnonzero(np.bincount(labels) > 1):
        own = residuals(series[labels == label])
        within[labels == label] = np.where(np.isnan(own), series[labels == label], own)
    return within


def _without_group_trends(cosines: Cosines) -> tuple[Cosines, Array]:
    """Cosines less their means over small groups, and their degrees of freedom.

    Groups that were chosen from a cosine would hide its noise, so each is centred in
    groups that were chosen from the others. The first cosine is left out: it may hold
    all of a difference, and then no other can show the groups.
    """
    n_series, n_times = cosines.values.shape
    slowest, faster = np.split(np.arange(1, n_times), [n_trend_cosines(n_times)])
    values, dof = np.zeros((2, n_series, n_times))
    for columns in [faster, *slowest[1:, None]]:
        labels = _small_groups(cosines.values[:, np.setdiff1d(slowest, columns)])
        members, taken = np.eye(labels.max() + 1)[labels], cosines.values[:, columns]
        counts = (members.T @ (cosines.bands[:, columns] > 0)).clip(1)[labels]
        values[:, columns] = taken - (members.T @ taken)[labels] / counts
        dof[:, columns] = (1 - 1 / counts) * n_series / (n_series - 1)
    return Cosines(values, cosines.bands).beyond(1), dof
