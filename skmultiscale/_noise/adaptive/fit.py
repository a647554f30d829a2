"""Fit the adaptive noise model to the columns of an array."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
from scipy.special import expit

from ..._utils.columns import packed
from ..._utils.typing import Array
from .belief import as_noise, believe, blend
from .model import AdaptiveNoise
from .offers import Offers, residual_spectrum
from .pooling import pool
from .posterior import Spectrum
from .records import Limit, Record, record, record_groups, unevenness_of
from .size import changing_sizes, innovations
from .terms import TrendSearch

MIN_POINTS = 8
#: How fast the weight of a richer trend grows with what it gains beyond its cost.
_SHARPNESS = 0.31


@dataclass(frozen=True)
class Residuals:
    """Series in rows, on a scale of their own, less their most credible trend."""

    values: Array
    unit: Array
    spectrum: Spectrum
    unevenness: Array


def fit_adaptive(
    values: Array,
    columns: Array,
    positions: Array | None = None,
    limit: Limit = None,
    pooled: bool = False,
    caution: float = 0.0,
    run: Callable[..., Iterable[Any]] | None = None,
) -> AdaptiveNoise:
    """The noise of the given columns of ``values``, which has NaN for gaps.

    ``pooled`` gives all the one model that fits them together. ``caution`` adds to the
    cost of every richer trend. ``run(function, arguments, count)`` gives the function's
    result for each of ``count`` lists of arguments.
    """
    tasks = packed(record_groups(values, columns, positions), 4 * len(values))
    work = partial(
        _fit_task, positions=positions, limit=limit, pooled=pooled, caution=caution
    )
    arguments = ((values.take(task, axis=1),) for task in tasks)
    results = run(work, arguments, len(tasks)) if run else starmap(work, arguments)
    noise = AdaptiveNoise.blank(values.shape, positions is None)
    spectra: list[tuple[Array, Spectrum]] = []
    for task, (part, own) in zip(tasks, results, strict=True):
        noise.put(task, part)
        spectra += own
    if spectra:
        pool(noise, columns, spectra, partial(record, positions=positions, limit=limit))
    return noise


def _fit_task(
    values: Array, positions: Array | None, limit: Limit, pooled: bool, caution: float
) -> tuple[AdaptiveNoise, list[tuple[Array, Spectrum]]]:
    """The noise of all columns and, for pooling, the summed spectrum of each record."""
    noise, spectra = AdaptiveNoise.blank(values.shape, positions is None), []
    for own in record_groups(values, np.arange(values.shape[1]), positions):
        observed = ~np.isnan(values[:, own[0]])
        at = record(observed, positions, limit)
        part, rest = fit_record(values.take(own, axis=1), at, caution)
        noise.put(own, part)
        if pooled:
            worth = 1 / rest.unevenness
            power, dof = (
                (worth * rest.unit**2) @ rest.spectrum.power,
                worth @ rest.spectrum.dof,
            )
            total = replace(rest.spectrum, power=power[None], dof=dof[None])
            spectra.append((observed, total))
    return noise, spectra


def fit_record(
    values: Array, at: Record, caution: float = 0.0
) -> tuple[AdaptiveNoise, Residuals]:
    """Fit columns that share a record."""
    observed = ~np.isnan(values.T)
    rows = values.T[observed].reshape(-1, at.n_values).astype(float, copy=False)
    # One row of times serves all series, if they have the same.
    observed = observed[:1] if (observed == observed[0]).all() else observed
    times = at.times[np.nonzero(observed)[1]].reshape(-1, at.n_values)
    rows -= rows[:, :1].copy()
    unit = np.abs(rows).max(axis=1)
    rows /= np.where(unit > 0, unit, 1)[:, None]
    jumpiness = 1.0 if at.positions is None else unevenness_of(times[0])
    search, likelihood = TrendSearch(rows, times, jumpiness), at.likelihood
    plain = residual_spectrum(at, search.residuals, search.leverage)
    dearer = [replace(offer, cost=offer.cost + caution) for offer in search.offers()]
    offers = Offers(at, times, dearer, plain)

    # A first fit gives the innovations. Trend that is left in would pass for loud noise.
    residuals, spectrum = offers.replacing(search.residuals, offers.richest())
    posterior = likelihood.weigh(spectrum)
    belief = believe(at.likelihood, at.shares, spectrum, posterior)
    shocks = innovations(residuals, times, at.lags, belief.covariances)
    sizes, unevenness = changing_sizes(shocks), np.ones(len(rows))
    unevenness[sizes.rows] = (sizes.variance**2).mean(axis=1)

    rich, net = offers.best(offers.loudness(search.residuals, belief, sizes))
    again = np.union1d(sizes.rows, offers.rows[rich])
    wander = likelihood.walk_evidence(plain) - posterior.evidence
    if len(again):
        own = plain.take(again)
        posterior = likelihood.weigh(own, unevenness[again])
        blend(belief, again, believe(likelihood, at.shares, own, posterior), 1.0)
    plain_mean = belief.mean.copy()
    if len(rich):
        whose, own = offers.rows[rich], offers.spectrum.take(rich)
        posterior = likelihood.weigh(own, unevenness[whose])
        credible = expit(_SHARPNESS * net)
        blend(belief, whose, believe(likelihood, at.shares, own, posterior), credible)
        wander[whose] = offers.wander(rich)
    residuals, spectrum = offers.replacing(search.residuals, rich[net > 0])
    noise = as_noise(at, belief, unit, wander)
    noise.plain_gap[:] = (plain_mean - belief.mean).clip(0).T
    noise.net_gain[offers.rows[rich]] = net.clip(0)
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    squares = centred**2
    noise.skewness[:] = (squares * centred).mean(axis=1) / (
        squares.mean(axis=1) ** 1.5 + 1e-90
    )
    for row, variance, width in zip(
        sizes.rows, sizes.variance, sizes.bandwidth, strict=True
    ):
        own_times = times[row % len(times)]
        noise.sizes[int(row)] = np.interp(at.times, own_times, variance)
        noise.size_bandwidth[row] = width * np.diff(own_times).mean()
    return noise, Residuals(residuals, unit, spectrum, unevenness)
