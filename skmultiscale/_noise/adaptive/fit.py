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
from .model import AdaptiveNoise, long_run_variance
from .posterior import Likelihood, Posterior, Spectrum
from .records import Limit, Record, record, record_groups, unevenness_of
from .scales import ladder
from .size import Sizes, changing_sizes, innovations
from .terms import Offer, TrendSearch

MIN_POINTS = 8
#: How fast the weight of a richer trend grows with what it gains beyond its cost.
_SHARPNESS = 0.31
#: Two trends whose noises differ by more than this in log variance are no grounds for a
#: yet heavier tail: a window that stands out under both is beyond doubt.
_MAX_GAP = 2.5
#: Cosines can mimic a random walk, so they must beat it by these log odds to rule it out.
_LEEWAY = 10
#: Shapes rule it out once they repay their cost by this deviance.
_DECISIVE = 8
#: More values than this would put all weight on one model, though the truth lies between two.
_MAX_POOLED_VALUES = 1500
_POOLED = (
    "covariances",
    "long_run_variance",
    "typical",
    "log_gain",
    "spread",
    "timescale",
)


@dataclass(frozen=True)
class _Belief:
    """What the posterior says of each series (rows) and standard window (columns)."""

    #: The mean and the variance of the log of the window's variance.
    mean: Array
    spread: Array
    inside: Array
    #: As (series, lags).
    covariances: Array
    log_timescale: Array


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
    tasks = packed(record_groups(values, columns, positions), 8 * len(values))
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
        _pool(
            noise, columns, spectra, partial(record, positions=positions, limit=limit)
        )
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
    plain = _spectrum(at, search.residuals, search.leverage)
    dearer = [replace(offer, cost=offer.cost + caution) for offer in search.offers()]
    offers = _Offers(at, times, dearer, plain)

    # A first fit gives the innovations. Trend that is left in would pass for loud noise.
    residuals, spectrum = offers.replacing(search.residuals, offers.richest())
    posterior = likelihood.weigh(spectrum)
    belief = _believe(at.likelihood, at.shares, spectrum, posterior)
    shocks = innovations(residuals, times, at.lags, belief.covariances)
    sizes, unevenness = changing_sizes(shocks), np.ones(len(rows))
    unevenness[sizes.rows] = (sizes.variance**2).mean(axis=1)

    rich, net = offers.best(offers.loudness(search.residuals, belief, sizes))
    again = np.union1d(sizes.rows, offers.rows[rich])
    wander = likelihood.walk_evidence(plain) - posterior.evidence
    if len(again):
        own = plain.take(again)
        posterior = likelihood.weigh(own, unevenness[again])
        _blend(belief, again, _believe(likelihood, at.shares, own, posterior), 1.0)
    plain_mean = belief.mean.copy()
    if len(rich):
        whose, own = offers.rows[rich], offers.spectrum.take(rich)
        posterior = likelihood.weigh(own, unevenness[whose])
        credible = expit(_SHARPNESS * net)
        _blend(belief, whose, _believe(likelihood, at.shares, own, posterior), credible)
        wander[whose] = offers.wander(rich)
    residuals, spectrum = offers.replacing(search.residuals, rich[net > 0])
    noise = _as_noise(at, belief, unit, wander)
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


def _spectrum(at: Record, residuals: Array, leverage: Array) -> Spectrum:
    bands = at.likelihood.bands
    dof = (bands.counts - bands.sums(leverage)).clip(0)
    return Spectrum(bands.power(residuals), dof, bands.counts, bands.caps)


class _Offers:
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
            self.spectrum = _spectrum(at, self._residuals, leverage)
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

    def loudness(self, residuals: Array, belief: _Belief, sizes: Sizes) -> Array:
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


def _believe(
    likelihood: Likelihood, shares: Array, spectrum: Spectrum, posterior: Posterior
) -> _Belief:
    weights, level = posterior.weights, posterior.log_variance
    # A window's log variance under a model is its log gain plus the model's level.
    gains = np.log(likelihood.expected @ shares.T)
    centre = (weights * level).sum(axis=1, keepdims=True)
    level = level - centre
    tilted = weights * level
    mean = weights @ gains
    spread = weights @ gains**2 + 2 * tilted @ gains - mean**2
    spread += ((tilted * level).sum(axis=1) + 2 / posterior.dof)[:, None]

    # Where a band has enough values to show that every model is off, it has its say.
    fitted = np.exp(weights @ likelihood.log_expected + centre)
    seen = (spectrum.caps * fitted + spectrum.power) / (spectrum.caps + spectrum.dof)
    total = fitted @ shares.T
    mean += centre + np.log(seen @ shares.T / total)

    # A plain average would be ruled by a few slow models of small weight. This tilt
    # gives a wide window about the geometric mean of its variances.
    tilted = weights * np.exp(level / 2)
    steep = np.exp(-gains[:, -2] / 2)
    covariances = (tilted * steep) @ likelihood.family.correlations
    covariances *= np.exp(centre) / ((weights**2 / (tilted + 1e-300)) @ steep)[:, None]
    return _Belief(
        mean,
        spread.clip(0),
        (fitted * spectrum.dof / spectrum.counts) @ shares.T / total,
        covariances,
        weights @ np.log(likelihood.family.timescales),
    )


def _blend(belief: _Belief, rows: Array, other: _Belief, weight: Array | float) -> None:
    """Mix ``other`` into some rows of ``belief``."""
    share = np.broadcast_to(weight, len(rows))[:, None]
    gap = other.mean - belief.mean[rows]
    belief.spread[rows] += share * (
        other.spread
        - belief.spread[rows]
        + (1 - share) * np.minimum(gap**2, _MAX_GAP**2)
    )
    belief.mean[rows] += share * gap
    belief.inside[rows] += share * (other.inside - belief.inside[rows])
    timescale = belief.log_timescale[rows]
    belief.log_timescale[rows] += share[:, 0] * (other.log_timescale - timescale)
    # The same tilt as among the models.
    share = share / (share + (1 - share) * np.exp(gap[:, -2:-1].clip(-200, 200) / 2))
    belief.covariances[rows] = (
        share * other.covariances + (1 - share) * belief.covariances[rows]
    )


def _as_noise(at: Record, belief: _Belief, unit: Array, wander: Array) -> AdaptiveNoise:
    own = belief.covariances @ (at.shares @ at.likelihood.transfer).T
    covariances = belief.covariances.T * unit**2
    return AdaptiveNoise(
        lags=at.lags,
        covariances=covariances,
        long_run_variance=long_run_variance(at.lags, covariances),
        half_widths=ladder(at.n_times),
        typical=own.T * unit**2,
        log_gain=(belief.mean - np.log(own.clip(1e-300))).T,
        spread=belief.spread.T,
        inside=belief.inside.T,
        plain_gap=np.zeros_like(belief.mean.T),
        net_gain=np.zeros(len(unit)),
        sizes={},
        size_bandwidth=np.full(len(unit), np.inf),
        timescale=np.exp(belief.log_timescale),
        max_timescale=np.full(len(unit), at.longest),
        wander=wander,
        skewness=np.zeros(len(unit)),
    )


def _pool(
    noise: AdaptiveNoise,
    columns: Array,
    parts: list[tuple[Array, Spectrum]],
    record_of: Callable[[Array], Record],
) -> None:
    """Give all ``columns`` the one model that fits the summed spectra of all records."""
    sums: dict[bytes, tuple[Array, Array, Array]] = {}
    for observed, spectrum in parts:
        _, power, dof = sums.get(observed.tobytes(), (observed, 0.0, 0.0))
        sums[observed.tobytes()] = observed, power + spectrum.power, dof + spectrum.dof
    records, powers, dofs = zip(
        *((record_of(seen), power, dof) for seen, power, dof in sums.values()),
        strict=True,
    )
    # The bands of all records side by side are the bands of one.
    scale = np.sqrt(np.hstack(powers).sum() / np.hstack(dofs).sum())
    bands = [r.likelihood.bands for r in records]
    counts, caps = (
        np.hstack([b.counts for b in bands]),
        np.hstack([b.caps for b in bands]),
    )
    total, fullest = np.hstack(dofs).sum(), max(records, key=lambda r: r.n_values)
    worth = min(max(_MAX_POOLED_VALUES, fullest.n_values) / total, 1)
    power, dof = worth * np.hstack(powers) / scale**2, worth * np.hstack(dofs)
    spectrum = Spectrum(power, dof, counts, caps)
    shares = np.hstack(
        [r.shares * d.sum() / total for r, d in zip(records, dofs, strict=True)]
    )
    transfer = np.vstack([r.likelihood.transfer for r in records])
    likelihood = replace(fullest.likelihood, transfer=transfer)
    belief = _believe(likelihood, shares, spectrum, likelihood.weigh(spectrum))
    at = replace(fullest, likelihood=likelihood, shares=shares)
    one = _as_noise(at, belief, np.array([scale]), np.zeros(1))
    for name in _POOLED:
        getattr(noise, name)[..., columns] = getattr(one, name)
