"""Learn the noise of a panel from the differences between series that look alike."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import uniform_filter1d
from scipy.spatial.distance import pdist
from scipy.special import softmax

from ... import _constants as constants
from ..._family import ADAPTIVE, LONG_MEMORY, RANDOM_WALK, Assumption
from ..._noise.adaptive.bands import frequency_bands
from ..._noise.adaptive.lags import kept_lags
from ..._noise.adaptive.posterior import Spectrum
from ..._noise.adaptive.sampling import sampling_design
from ..._utils.typing import Array
from .cosines import Cosines
from .means import residuals
from .noise import PanelNoise, n_trend_cosines, standardised_cosines


def fit_noise(
    values: Array, positions: Array | None, assumption: Assumption
) -> PanelNoise:
    """The noise of series whose trends may differ in any way that a few curves span."""
    (n_series, n_times), series = values.shape, residuals(values)
    series_scale, time_scale = _scales(_within_groups(series))
    cosines, dof = _without_group_trends(standardised_cosines(series, time_scale))
    power = cosines.by_band((cosines.values / series_scale[:, None]) ** 2)
    dof = cosines.by_band(dof)
    # Many series do not make the family any truer, so their weight is limited.
    in_all, for_each_time = constants.CLUSTER_NOISE_VALUES
    most = max(in_all, for_each_time * n_times)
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

    return noise.with_tilt_spread(power, dof)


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
        slower = Assumption(max_timescale=2 * ADAPTIVE.limit(n_times, 1))
        others = slower, LONG_MEMORY, RANDOM_WALK
        priors |= zip(others, constants.CLUSTER_SLOW_NOISE, strict=True)
    bands, parts = frequency_bands(n_times), []
    for each, prior in priors.items():
        likelihood = sampling_design(np.ones(n_times, bool), positions, each).likelihood
        found = likelihood.weigh(
            Spectrum(power[None], dof[None] + 1e-9, bands.counts, np.ones(len(dof)))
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
    # A jump is no change of variance.
    sizes = (steps / series_scale[:, None]).clip(max=5)
    sums, counts = uniform_filter1d([sizes.sum(axis=0), known.sum(axis=0)], window)
    between = np.where(counts > 1e-9, sums / counts.clip(1e-9), 1).clip(0.1)
    # The log of a mean of m steps has a variance of about 1.3 / m. Dividing by a scale
    # that is mere chance would make a large trend look rough.
    if np.log(between).var() < 2 * 1.3 / (window * counts.mean() + 1):
        between = np.ones(n_times - 1)
    time_scale = np.interp(np.arange(n_times), np.arange(n_times - 1) + 0.5, between)
    return series_scale, time_scale / np.sqrt(np.mean(time_scale**2))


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
        rest = residuals(series[labels == label])
        within[labels == label] = np.where(
            np.isnan(rest), series[labels == label], rest
        )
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
