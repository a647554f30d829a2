"""Fit the adaptive noise model to the columns of an array."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
from scipy.special import expit

from ... import _constants as constants
from ..._family import ADAPTIVE, Assumption
from ..._utils.columns import packed
from ..._utils.typing import Array
from ..adjustment import Adjustment
from .bands import transform
from .candidates import CandidateTrends, residual_spectrum, shapes_on_a_level
from .heteroscedasticity import changing_variances, innovations
from .model import AdaptiveNoise
from .moments import PosteriorMoments, as_noise, fitted_moments
from .pooling import Pooled
from .posterior import Spectrum
from .sampling import (
    SamplingDesign,
    design_groups,
    sampling_design,
)
from .search import TrendSearch

MIN_POINTS = 8


def fit_adaptive(
    values: Array,
    columns: Array,
    positions: Array | None = None,
    assumption: Assumption = ADAPTIVE,
    pooled: bool = False,
    penalty: float = 0.0,
    run: Callable[..., Iterable[Any]] | None = None,
    adjustment: Adjustment | None = None,
    usual: AdaptiveNoise | None = None,
) -> AdaptiveNoise:
    """The noise of the given columns of ``values``, which has NaN for gaps.

    ``pooled`` gives all the one model that fits them together. ``penalty`` is for the
    series of a panel: it adds to that of every candidate trend, and shapes on a constant
    level are then candidates too. ``run(function, arguments, count)`` gives the function's
    result for each of ``count`` lists of arguments. ``usual`` is the default's fit of these
    series, if the caller has it.
    """
    noise = AdaptiveNoise.blank(values.shape, positions is None, assumption.name)
    spectra: list[tuple[Array, Spectrum]] = []
    for task, part, task_spectra in fitted_tasks(
        values, columns, positions, assumption, adjustment, penalty, run
    ):
        noise.put(task, part)
        spectra += task_spectra if pooled else []
    if spectra:
        design_of = partial(sampling_design, positions=positions, assumption=assumption)
        Pooled.of(spectra, design_of).share_among(noise, columns)
    if not assumption.strength or penalty:
        return replace(noise, adjustment=adjustment)
    noise.log_gain[:] += np.log(assumption.inflation)
    if usual is None:
        usual = fit_adaptive(values, columns, positions, run=run, adjustment=adjustment)
    return replace(noise, adjustment=adjustment, usual=usual)


def fitted_tasks(
    values: Array,
    columns: Array,
    positions: Array | None,
    assumption: Assumption,
    adjustment: Adjustment | None,
    penalty: float = 0.0,
    run: Callable[..., Iterable[Any]] | None = None,
) -> Iterator[tuple[Array, AdaptiveNoise, list[tuple[Array, Spectrum]]]]:
    """Some columns at a time, with the results of :func:`_fit_task`."""
    tasks = packed(design_groups(values, columns, positions), 4 * len(values))
    work = partial(
        _fit_task, positions=positions, assumption=assumption, penalty=penalty
    )
    arguments = (
        (values.take(task, axis=1), adjustment and adjustment.take(task))
        for task in tasks
    )
    results = run(work, arguments, len(tasks)) if run else starmap(work, arguments)
    return (
        (task, result[0], result[1])
        for task, result in zip(tasks, results, strict=True)
    )


def _fit_task(
    values: Array,
    adjustment: Adjustment | None,
    positions: Array | None,
    assumption: Assumption,
    penalty: float,
) -> tuple[AdaptiveNoise, list[tuple[Array, Spectrum]]]:
    """The noise of all columns and, for pooling, each design's times and spectra."""
    noise, spectra = AdaptiveNoise.blank(values.shape, positions is None), []
    values = adjustment.standardised(values) if adjustment else values
    for columns in design_groups(values, np.arange(values.shape[1]), positions):
        observed = ~np.isnan(values[:, columns[0]])
        design = sampling_design(observed, positions, assumption)
        counts = design.likelihood.bands.counts
        if adjustment:
            counts = (counts - adjustment.take(columns).lost(len(counts))).clip(0)
        part, spectrum = _fit_design(
            values.take(columns, axis=1), design, penalty, counts
        )
        noise.put(columns, part)
        spectra.append((observed, spectrum))
    return noise, spectra


def _fit_design(
    values: Array, design: SamplingDesign, penalty: float, counts: Array
) -> tuple[AdaptiveNoise, Spectrum]:
    """Fit columns that share a sampling design. Inside, series are rows without gaps."""
    rows, times, unit = _as_rows(values, design)
    factor = design.irregularity(times[0])
    likelihood, in_panel = design.likelihood, penalty > 0
    penalty += design.assumption.trend_penalty
    search = TrendSearch(rows, times, factor)
    # A random trend needs the curvature as evidence for itself, so only a line is removed.
    first = (
        (search.residuals, search.leverage)
        if likelihood.trends is None
        else _without_line(rows, times)
    )
    plain = residual_spectrum(design, first[0], first[1], counts)
    found = search.candidates()
    if in_panel:
        flat = TrendSearch(rows, times, factor, n_cosines=0, quadratic=False)
        found = found.join([found, shapes_on_a_level(design, flat, plain)])
    found = replace(found, penalty=found.penalty + penalty)
    candidates = CandidateTrends(design, times, found, plain)

    # A first fit gives the innovations. Trend that is left in would pass for a large variance.
    closest = candidates.closest()
    residuals, spectrum = candidates.replacing(search.residuals, closest)
    moments, evidence = fitted_moments(design, spectrum, np.ones(len(rows)))
    changing = changing_variances(
        innovations(residuals, times, design.lags, moments.covariances)
    )
    discount = np.ones(len(rows))
    discount[changing.rows] = (changing.variance**2).mean(axis=1)
    log_odds = likelihood.walk_evidence(plain) - evidence

    def refit(spectrum: Spectrum, whose: Array) -> PosteriorMoments:
        return fitted_moments(design, spectrum, discount[whose])[0]

    best, net = candidates.best(
        candidates.local_variance(search.residuals, moments.covariances, changing)
    )
    whose = candidates.rows[best]
    # The first fit serves again, wherever it had the same residuals and weights.
    with_best = moments.take(whose)
    if len(new := np.flatnonzero(~np.isin(best, closest) | (discount[whose] != 1))):
        with_best.mix(new, refit(candidates.spectrum.take(best[new]), whose[new]), 1.0)
    if len(again := np.union1d(changing.rows, candidates.rows[closest])):
        moments.mix(again, refit(plain.take(again), again), 1.0)
    plain_mean = moments.mean.copy()
    if len(best):
        probability = expit(constants.CANDIDATE_LOG_ODDS * net)
        moments.mix(whose, with_best, probability)
        log_odds[whose] = candidates.unit_root_log_odds(best)
    residuals, spectrum = candidates.replacing(search.residuals, best[net > 0])

    noise = as_noise(design, moments, unit)
    noise.log_reduction[:] = (plain_mean - moments.mean).clip(0).T
    noise.net_gain[whose] = net.clip(0)
    noise.unit_root_log_odds[:], noise.skewness[:] = log_odds, _skewness(residuals)
    for row, variance, width in zip(
        changing.rows, changing.variance, changing.bandwidth, strict=True
    ):
        row_times = times[row % len(times)]
        noise.relative_variances[int(row)] = np.interp(
            design.times, row_times, variance
        )
        noise.variance_bandwidth[row] = width * np.diff(row_times).mean()
    power = (unit**2 / discount)[:, None] * spectrum.power
    return noise, replace(spectrum, power=power, dof=spectrum.dof / discount[:, None])


def _as_rows(values: Array, design: SamplingDesign) -> tuple[Array, Array, Array]:
    """The observed values over their unit, their times (one row if shared), and the unit."""
    observed = ~np.isnan(values.T)
    rows = values.T[observed].reshape(-1, design.n_values).astype(float, copy=False)
    observed = observed[:1] if (observed == observed[0]).all() else observed
    times = design.times[np.nonzero(observed)[1]].reshape(-1, design.n_values)
    rows -= rows[:, :1].copy()
    unit = np.abs(rows).max(axis=1)
    rows /= np.where(unit > 0, unit, 1)[:, None]
    return rows, times, unit


def _without_line(rows: Array, times: Array) -> tuple[Array, Array]:
    """Residuals from a least-squares line, and its leverage on each cosine coefficient."""
    slope = times - times.mean(axis=1, keepdims=True)
    slope /= np.linalg.norm(slope, axis=1, keepdims=True)
    rows = rows - rows.mean(axis=1, keepdims=True)
    leverage = np.broadcast_to(
        transform(slope) ** 2 + (np.arange(rows.shape[1]) == 0), rows.shape
    )
    return rows - slope * (rows * slope).sum(axis=1, keepdims=True), leverage


def _skewness(rows: Array) -> Array:
    centred = rows - rows.mean(axis=1, keepdims=True)
    squares = centred**2
    return (squares * centred).mean(axis=1) / (squares.mean(axis=1) ** 1.5 + 1e-90)
