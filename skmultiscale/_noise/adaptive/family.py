"""The noise models, as autocorrelations with prior weights."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._utils.typing import Array
from .lags import DENSE_LAGS, kept_lags

#: Red noise hidden under faster noise may by default have a timescale of this share of
#: the record, or of this many typical spacings. Anything slower counts as trend.
AUTO_SHARE, MIN_TIMESCALE = 1 / 40, 3
#: The share for the cautious p-value. Plain red noise may always be this slow, and as
#: slow as 45 spacings, because its short lags give it away.
SLOW_SHARE, _PLAIN_TIMESCALE = 1 / 8, 45
#: In place of a longest timescale: take the noise to be a random walk.
RANDOM_WALK = -1.0

#: The prior weight of each kind of model. They are no census of real noise: they were
#: set on simulated series, with the constants in ``doubt.py``, so that the test holds
#: its level under every kind at once.
WEIGHTS = {
    "alternating": 0.155,
    "mild": 0.06,
    "persistent": 0.01,
    "very persistent": 0.015,
    "hidden": 0.0035,
    "hidden and slow": 0.006,
    "two reds": 0.017,
    "cyclic": 0.44,
    "echo": 0.003,
    "strong echo": 0.155,
    "overshooting": 0.12,
    "smoothed": 0.008,
    "beyond the default": 0.6,
}
#: On uneven times, these stand in for the models that need a lattice.
UNEVEN_WEIGHTS = {"white": 0.14, "brief": 0.04, "hidden": 0.008, "two reds": 0.008}

#: A kind, a weight within it, a timescale in steps, and the autocorrelations.
_Model = tuple[str, float, float, Array]


@dataclass(frozen=True)
class Family:
    """Noise models of unit variance."""

    #: At the kept lags, as (models, lags).
    correlations: Array
    log_prior: Array
    #: The steps in which a fluctuation fades by the factor e.
    timescales: Array
    kinds: Array
    #: The autocorrelations of a random walk, which is no member but is compared.
    walk: Array


def auto_timescale(span: float, spacing: float) -> float:
    """The default limit on the timescale of hidden red noise, in steps."""
    return max(AUTO_SHARE * span, MIN_TIMESCALE * spacing)


@lru_cache(maxsize=32)
def noise_family(
    n_times: int, lattice: bool, span: float, spacing: float, longest: float
) -> Family:
    """The models for a record of this span and typical spacing, both in steps."""
    lags = kept_lags(n_times, lattice)
    walk = np.exp(-lags / (20 * span))
    if longest == RANDOM_WALK:
        return Family(walk[None], np.zeros(1), np.array([span]), np.zeros(1), walk)
    unit = 1.0 if lattice else spacing
    slowest = max(_PLAIN_TIMESCALE * spacing, SLOW_SHARE * span, longest)
    usual = auto_timescale(span, spacing)
    models = [
        *_plain(lags / unit, slowest / unit, lattice),
        *_hidden(lags / unit, longest / unit, usual / unit, lattice),
    ]
    if lattice:
        models += [*_second_order(lags, longest), *_moving_averages(lags)]
    else:
        models += _brief(lags / unit)
    kinds, within, timescales, correlations = map(np.array, zip(*models, strict=True))
    prior = np.empty(len(models))
    for kind in set(kinds):
        own = kinds == kind
        weight = WEIGHTS[kind] if lattice else (WEIGHTS | UNEVEN_WEIGHTS)[kind]
        prior[own] = weight * within[own] / within[own].sum()
    if not lattice:
        prior[0] += UNEVEN_WEIGHTS["white"]
    log_prior = np.log(prior / prior.sum())
    return Family(correlations, log_prior, unit * timescales, kinds, walk)


def _decay(a: float, lags: Array) -> Array:
    """The autocorrelations of an AR(1)."""
    return a**lags if a >= 0 else np.where(lags < DENSE_LAGS, a**lags, 0)


def _timescale(a: float) -> float:
    return -1 / np.log(max(a, 0.01))


def _plain(lags: Array, slowest: float, lattice: bool) -> Iterator[_Model]:
    """AR(1), evenly spaced in Fisher's z. Between uneven times it cannot alternate."""
    top = np.arctanh(np.exp(-1 / slowest))
    for a in np.tanh(0.07 * np.arange(-25 if lattice else 0, top / 0.07)):
        kind = ("alternating", "mild", "persistent", "very persistent")[
            np.searchsorted([-0.2, 0.6, 0.85], a)
        ]
        yield kind, np.sqrt(1 - a**2), _timescale(a), _decay(a, lags)


def _hidden(
    lags: Array, longest: float, usual: float, lattice: bool
) -> Iterator[_Model]:
    """Slow red noise under white noise, or under faster red noise."""
    timescales = longest / 1.45 ** np.arange(40)
    for fast in np.tanh(0.25 * np.arange(-2 if lattice else 0, 12)):
        quick = _decay(fast, lags)
        for timescale in timescales[timescales > 1.2]:
            a = np.exp(-1 / timescale)
            # The long-run variance of the slow part over the fast one's, at equal size.
            ratio = (1 + a) / (1 - a) * (1 - fast) / (1 + fast)
            slow = a**lags
            for gain in 2 ** np.arange(-1, 12, 0.75) if ratio >= 2.4 else ():
                if (share := gain / (gain + ratio)) > 0.87:
                    break
                if timescale > 1.01 * usual:
                    kind = "beyond the default"
                elif fast:
                    kind = "two reds"
                else:
                    is_slow = timescale > min(longest, usual) / 2.2
                    kind = "hidden and slow" if is_slow else "hidden"
                # A weak slow part can never be ruled out, and would cost every series
                # power; a strong one is either plainly there or plainly not.
                weight = min(gain, 8) ** 1.5 * (0.03 if fast else 1)
                yield kind, weight, timescale, share * slow + (1 - share) * quick


def _brief(lags: Array) -> Iterator[_Model]:
    """Red noise that only close times share, such as the repeats of one visit, plus white."""
    for timescale in (0.05, 0.3, 0.6, 1.0):
        for share in (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97):
            yield (
                "brief",
                1.0,
                timescale,
                share * np.exp(-lags / timescale) + (1 - share) * (lags == 0),
            )


def _second_order(lags: Array, longest: float) -> Iterator[_Model]:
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
    for i in np.flatnonzero((second < 0) | (memory <= np.clip(longest, 7, 12))):
        kind = (
            "cyclic" if second[i] < 0 else "echo" if second[i] < 0.3 else "strong echo"
        )
        if np.abs(rows[DENSE_LAGS - 2 : DENSE_LAGS, i]).max() < 1e-4:
            yield kind, 1.0, max(memory[i], 0.2), rows[: len(lags), i]


def _moving_averages(lags: Array) -> Iterator[_Model]:
    """MA(1), and some ARMA(1, 1) that are no sum of red and white noise."""
    for a in (0.0, 0.3, 0.55, 0.75, 0.9):
        for b in (-0.85, -0.7, -0.55, -0.4, -0.25, 0.25, 0.4, 0.55, 0.7, 0.9):
            if b > 0 or a + b <= -0.2:
                first = (1 + a * b) * (a + b) / (1 + 2 * a * b + b**2)
                yield (
                    "overshooting" if b < 0 else "smoothed",
                    1.0 if a else 4.0,
                    _timescale(a),
                    np.where(lags == 0, 1, first * a ** np.maximum(lags - 1, 0)),
                )
