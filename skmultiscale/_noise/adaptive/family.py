"""The noise models, as autocorrelations with prior weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ... import _constants as constants
from ..._utils.typing import Array
from .assumption import ADAPTIVE, Assumption
from .lags import DENSE_LAGS, kept_lags
from .slow_models import Model, slow_cycles, slow_mixtures


@dataclass(frozen=True)
class NoiseFamily:
    """Noise models of unit variance."""

    #: At the kept lags, as (models, lags).
    correlations: Array
    log_prior: Array
    #: The correlation times, in steps.
    timescales: Array
    #: The autocorrelations of a random walk, which is no member but is compared.
    walk: Array


@lru_cache(maxsize=32)
def noise_family(
    assumption: Assumption, n_times: int, lattice: bool, span: float, spacing: float
) -> NoiseFamily:
    """The models for a record of this span and typical spacing, both in steps."""
    lags, unit = kept_lags(n_times, lattice), 1.0 if lattice else spacing
    walk = np.exp(-lags / (20 * span))
    if assumption.name == "random walk":
        return NoiseFamily(walk[None], np.zeros(1), np.array([span]), walk)
    limit, usual = assumption.limit(span, spacing), ADAPTIVE.limit(span, spacing)
    # The slow models then reach beyond it.
    limit = limit if np.isfinite(limit) else usual
    slowest = max(constants.AR1_TIMESCALE * spacing, constants.SLOW_SHARE * span, limit)
    weights = constants.PRIOR | ({} if lattice else constants.IRREGULAR_PRIOR)
    models = (
        [*_second_order(lags, limit), *_moving_averages(lags)]
        if lattice
        else [*_brief(lags / unit)]
    )
    if assumption.name == "short-memory":
        slowest, weights = limit, dict.fromkeys(weights, 0.0) | constants.SHORT_PRIOR
        models = [model for model in models if model[2] <= limit / unit]
        usual = limit
    elif assumption.name != "adaptive":
        slow = (
            constants.LONG_PRIOR
            if assumption.name == "long-memory"
            else constants.REFERENCE_PRIOR
        )
        weights = weights | slow
        models += slow_mixtures(lags / unit, span / unit, lattice)
        models += slow_cycles(lags, span) if lattice else []
    models = [
        *_first_order(lags / unit, slowest / unit, lattice),
        *_mixtures(lags / unit, limit / unit, usual / unit, lattice),
        *models,
    ]
    models = [model for model in models if weights[model[0]]]
    groups, within, timescales, correlations = map(np.array, zip(*models, strict=True))
    prior = np.empty(len(models))
    for group in set(groups):
        own = groups == group
        prior[own] = weights[group] * within[own] / within[own].sum()
    if not lattice:
        prior[0] += weights["white"]
    log_prior = np.log(prior / prior.sum())
    if assumption.log_prior is not None:
        log_prior = np.array(assumption.log_prior)
    return NoiseFamily(correlations, log_prior, unit * timescales, walk)


def _decay(a: float, lags: Array) -> Array:
    """The autocorrelations of an AR(1)."""
    return a**lags if a >= 0 else np.where(lags < DENSE_LAGS, a**lags, 0)


def _timescale(a: float) -> float:
    return -1 / np.log(max(a, 0.01))


def _first_order(lags: Array, slowest: float, lattice: bool) -> Iterator[Model]:
    """AR(1), evenly spaced in Fisher's z. Between uneven times it cannot alternate."""
    top = np.arctanh(np.exp(-1 / slowest))
    for a in np.tanh(0.07 * np.arange(-25 if lattice else 0, top / 0.07)):
        strength = ("negative", "mild", "strong", "very strong")[
            np.searchsorted([-0.2, 0.6, 0.85], a)
        ]
        yield f"AR(1), {strength}", np.sqrt(1 - a**2), _timescale(a), _decay(a, lags)


def _mixtures(
    lags: Array, limit: float, usual: float, lattice: bool
) -> Iterator[Model]:
    """Slow red noise under white noise, or under faster red noise."""
    most, power = constants.MIXTURE_WEIGHT
    timescales = limit / 1.45 ** np.arange(40)
    for fast in np.tanh(0.25 * np.arange(-2 if lattice else 0, 12)):
        quick = _decay(fast, lags)
        for timescale in timescales[timescales > 1.2]:
            a = np.exp(-1 / timescale)
            # The long-run variance of the slow part over the fast one's, at equal variance.
            ratio = (1 + a) / (1 - a) * (1 - fast) / (1 + fast)
            slow = a**lags
            for gain in 2 ** np.arange(-1, 12, 0.75) if ratio >= 2.4 else ():
                if (share := gain / (gain + ratio)) > 0.87:
                    break
                if timescale > 1.01 * usual:
                    group = "beyond the default timescale"
                elif fast:
                    group = "red + red"
                else:
                    is_slow = timescale > min(limit, usual) / 2.2
                    group = "slow red + white" if is_slow else "red + white"
                weight = min(gain, most) ** power * (
                    constants.RED_MIXTURE_WEIGHT if fast else 1
                )
                yield group, weight, timescale, share * slow + (1 - share) * quick


def _brief(lags: Array) -> Iterator[Model]:
    """Red noise that only close times share, such as the repeats of one visit, plus white."""
    for timescale in (0.05, 0.3, 0.6, 1.0):
        for share in (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97):
            yield (
                "brief red + white",
                1.0,
                timescale,
                share * np.exp(-lags / timescale) + (1 - share) * (lags == 0),
            )


def _second_order(lags: Array, limit: float) -> Iterator[Model]:
    """AR(2), by its partial autocorrelations."""
    first, second = (
        part.ravel()
        for part in np.meshgrid(
            np.tanh(np.arange(-1.2, 2.1, 0.15)),
            [-0.8, -0.65, -0.5, -0.35, -0.2, 0.2, 0.35, 0.5],
        )
    )
    memory = (1 + first) / (1 - first) * (1 + second) / (1 - second) / 2
    rows = np.zeros((max(len(lags), DENSE_LAGS), len(first)))
    rows[0], rows[1] = 1, first
    for k in range(2, DENSE_LAGS):
        rows[k] = first * (1 - second) * rows[k - 1] + second * rows[k - 2]
    for i in np.flatnonzero((second < 0) | (memory <= np.clip(limit, 7, 12))):
        group = "cyclic" if second[i] < 0 else "mild" if second[i] < 0.3 else "strong"
        if np.abs(rows[DENSE_LAGS - 2 : DENSE_LAGS, i]).max() < 1e-4:
            yield f"AR(2), {group}", 1.0, max(memory[i], 0.2), rows[: len(lags), i]


def _moving_averages(lags: Array) -> Iterator[Model]:
    """MA(1), and some ARMA(1, 1) that are no sum of red and white noise."""
    for a in (0.0, 0.3, 0.55, 0.75, 0.9):
        for b in (-0.85, -0.7, -0.55, -0.4, -0.25, 0.25, 0.4, 0.55, 0.7, 0.9):
            if b > 0 or a + b <= -0.2:
                first = (1 + a * b) * (a + b) / (1 + 2 * a * b + b**2)
                yield (
                    "ARMA, negative" if b < 0 else "ARMA, positive",
                    1.0 if a else constants.MA_WEIGHT,
                    _timescale(a),
                    np.where(lags == 0, 1, first * a ** np.maximum(lags - 1, 0)),
                )
