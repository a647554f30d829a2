"""The members of the family, in groups. All times are in spacings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _constants as constants
from .._utils.typing import Array
from .models import NoiseModels

#: Short lags identify an ARMA model, so it may always have this correlation time.
_ARMA_TIMESCALE = 8
#: No alternating or cyclic term may fade more slowly than this, but for the slow cycles.
_OSCILLATION_TIMESCALE = 14
_N_SAMPLED = 450
_WHITE = NoiseModels.red([0])


@dataclass(frozen=True)
class Timescales:
    """What the members depend on."""

    span: float
    #: The longest correlation time of a weak slow component: by default, and as assumed.
    usual: float
    limit: float
    #: That of an AR(1), and that of any model at all.
    slowest: float
    ceiling: float = np.inf


def noise_family(
    weights: Mapping[str, float], scales: Timescales, regular: bool
) -> NoiseModels:
    """The members of the groups that have these weights, with a prior that sums to one."""
    parts = []
    for name, weight in weights.items():
        group = GROUPS[name](scales)
        group = group.take(group.timescales <= scales.ceiling * (1 + 1e-9))
        parts.append(group.weighted(weight / (group.prior.sum() or 1)))
    family = NoiseModels.join(parts)
    family = family if regular else family.take(family.is_red)
    return _with_floor(family, scales.span).weighted(1 / family.prior.sum())


def _with_floor(models: NoiseModels, span: float) -> NoiseModels:
    """Add white noise where a model has less power at frequency zero than a record can show.

    The two ends of a record leak about variance / span into its lowest frequencies, which
    hides any weaker noise there. A model must not claim that there is none.
    """
    least = constants.LEAKAGE_FLOOR / (span + 10 * constants.LEAKAGE_FLOOR)
    power = models.spectra(np.zeros(1)).clip(max=least)
    return replace(models, shares=models.shares * ((1 - least) / (1 - power)))


def _grid(*axes: ArrayLike) -> list[Array]:
    """Every combination of the values on the axes."""
    return [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]


def _red(timescales: ArrayLike) -> NoiseModels:
    return NoiseModels.red(np.exp(-1 / np.asarray(timescales)))


def _sums(slow: NoiseModels, fast: NoiseModels, shares: ArrayLike) -> NoiseModels:
    """Each slow model plus each fast one, with each of these shares of the variance."""
    first, second, share = _grid(np.arange(len(slow)), np.arange(len(fast)), shares)
    # With all of the variance in the slow part, the fast models do not differ.
    kept = (share < 1) | (second == 0)
    return slow.take(first[kept]).plus(fast.take(second[kept]), share[kept])


def _ar1(low: float, high: float, scales: Timescales) -> NoiseModels:
    """Evenly spaced in Fisher's z, with coefficients from ``low`` to ``high``."""
    a = np.tanh(0.07 * np.arange(-25, np.arctanh(np.exp(-1 / scales.slowest)) / 0.07))
    a = a[(low < a) & (a <= high)]
    return NoiseModels.red(a).weighted(np.sqrt(1 - a**2))


def _ar2(second: list[float], scales: Timescales) -> NoiseModels:
    """By the first partial autocorrelation, and these second ones."""
    first, last = _grid(np.tanh(np.arange(-1.1, 3.1, 0.2)), second)
    half = first * (1 - last) / 2
    roots = half[:, None] + np.outer(np.sqrt(half**2 + last + 0j), [1, -1])
    longest = np.full(roots.shape, max(scales.limit, _ARMA_TIMESCALE), float)
    longest[roots != np.abs(roots)] = min(longest.max(), _OSCILLATION_TIMESCALE)
    return NoiseModels.arma(roots[(np.abs(roots) <= np.exp(-1 / longest)).all(axis=1)])


def _arma11(coefficients: list[float], scales: Timescales) -> NoiseModels:
    """Those that are no sum of red and white noise. An MA(1) is the most common."""
    # The last stands for a random walk of smoothed steps, where noise may be that slow.
    decays = [-0.55, -0.3, 0.01, 0.3, 0.55, 0.75, 0.9, 0.99]
    a, b = _grid(decays if scales.slowest > scales.span else decays[:-1], coefficients)
    a, b = (part[((a > 0) & (b > 0)) | ((b < 0) & (a + b < -0.21))] for part in (a, b))
    return NoiseModels.arma(a[:, None], -b[:, None]).weighted(
        np.where(abs(a) < 0.1, 4, 1)
    )


def _arma32(scales: Timescales) -> NoiseModels:
    """A quasi-random sample, half of it plus white noise: no grid can cover six dimensions."""
    # Multiples of the roots of primes fill the unit cube evenly (Richtmyer's sequence).
    u = (
        np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), np.arange(1, _N_SAMPLED + 1))
        % 1
    )

    def pairs(first: Array, second: Array, is_cyclic: Array) -> Array:
        cycle = np.sqrt(first) * np.exp(1j * np.pi * second)
        return np.where(
            is_cyclic, [cycle, cycle.conj()], [2 * first - 1, 2 * second - 1]
        )

    # Slower components are those of the sums with red noise.
    slowest = np.exp(-1 / np.clip(scales.limit, 4, _OSCILLATION_TIMESCALE))
    ar = slowest * np.vstack([pairs(u[0], u[1], u[2] < 0.5), 2 * u[3] - 1])
    models = NoiseModels.arma(ar.T, 0.9 * pairs(u[4], u[5], u[6] < 0.5).T)
    white = np.where(u[7] < 0.5, 4 * 100 ** (-2 * u[7]), 0)
    return replace(models, shares=models.shares / (1 + white[:, None]))


def _red_plus(fast: ArrayLike, shortest: float, longest: float) -> NoiseModels:
    """Red noise plus a faster AR(1), by how much the former raises the long-run variance."""
    timescales = longest / 1.7 ** np.arange(40)
    timescales = timescales[timescales > max(1.01 * shortest, 1.2)]
    a, b, gain = _grid(np.exp(-1 / timescales), fast, 2.0 ** np.arange(13))
    # The long-run variance of the slow part over that of the fast, at equal variance.
    ratio = (1 + a) / (1 - a) * (1 - b) / (1 + b)
    share = gain / (gain + ratio)
    a, b, share = (part[(ratio > 2.4) & (share < 0.93)] for part in (a, b, share))
    return NoiseModels.red(a).plus(NoiseModels.red(b), share)


def _cycles(periods: Array, timescales: Array) -> NoiseModels:
    roots = np.exp(-1 / timescales + 2j * np.pi / periods)
    return NoiseModels.arma(np.column_stack([roots, roots.conj()]))


def _over_short_term_noise(slow: NoiseModels, span: float) -> NoiseModels:
    """With a hundredth to all of the variance, over several kinds of faster noise."""
    # In a record of many values, such as months, that noise lasts longer and may be smooth.
    lasting = 4 * 2.5 ** np.arange(min(np.log(span / 400) / np.log(2.5), 3))
    fast = [
        NoiseModels.red([0, 0.35, 0.65, -0.4]),
        # Such as El Nino in yearly values.
        _cycles(*_grid([3.41, 4.61, 6.21, 8.51], [1.7, 4])),
        _red(lasting),
        NoiseModels.arma(np.exp(-np.outer(1 / lasting, [1.8, 2.2]))),
    ]
    shares = [0.01, 0.03, 0.08, 0.18, 0.35, 0.6, 0.85, 1]
    sums = _sums(slow, NoiseModels.join(fast), shares)
    # A slow part that hardly lifts the lowest frequencies is no model of its own.
    terms = slice(slow.shares.shape[1])
    lift = sums.shares[:, terms] / (1 - sums.decays[:, terms])
    return sums.take(lift.real.sum(axis=1) >= 0.4)


def _power_laws(span: float) -> NoiseModels:
    """Spectra like frequency ** -b: sums of red noises of timescale t and variance t ** (b - 1)."""
    timescales = 0.5 * 2.0 ** np.arange(np.log2(8 * span))
    variances = timescales ** (np.array([[0.3], [0.6], [0.9], [1.2]]) - 1) + 0j
    decays = np.tile(np.exp(-1 / timescales + 0j), (len(variances), 1))
    shares = variances / variances.sum(axis=1, keepdims=True)
    return NoiseModels(shares, decays, np.zeros(len(shares)))


def _slow_red(scales: Timescales) -> NoiseModels:
    timescales = scales.span / 4 / 2.0 ** np.arange(np.log2(scales.span / 8))
    return _over_short_term_noise(_red(timescales), scales.span)


def _slow_cycles(scales: Timescales) -> NoiseModels:
    """Those that repeat at least six times, alone or over white noise."""
    # No whole number of steps is a whole number of half periods, as the exact solver needs.
    periods = np.exp(np.arange(2.08, np.log(scales.span / 6), 0.26))
    periods, damping = _grid(periods, [0.2, 0.45, 1])
    return _sums(_cycles(periods, periods * damping), _WHITE, [0.15, 0.5, 0.9, 0.99, 1])


GROUPS: dict[str, Callable[[Timescales], NoiseModels]] = {
    "white": lambda scales: _WHITE,
    "AR(1), negative": partial(_ar1, -1, -0.2),
    "AR(1), mild": partial(_ar1, -0.2, 0.6),
    "AR(1), strong": partial(_ar1, 0.6, 1),
    "AR(2), cyclic": partial(_ar2, [-0.86, -0.75, -0.58, -0.4, -0.2]),
    "AR(2), alternating": partial(_ar2, [0.33, 0.48, 0.65]),
    "AR(2) + white": lambda scales: _sums(_ar2([0.6, 0.8], scales), _WHITE, [0.5]),
    "ARMA(1, 1), negative": partial(_arma11, [-0.85, -0.7, -0.55, -0.4, -0.25]),
    "ARMA(1, 1), positive": partial(_arma11, [0.25, 0.45, 0.65, 0.9]),
    "ARMA(3, 2)": _arma32,
    # Only close times share it, such as the repeats of one visit.
    "brief red + white": lambda scales: _sums(
        _red([0.05, 0.3, 0.6, 1]), _WHITE, [0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97]
    ),
    "red + white": lambda scales: _red_plus([0], 0, min(scales.usual, scales.limit)),
    "slow red + white": lambda scales: _red_plus([0], scales.usual, scales.limit),
    "red + red": lambda scales: _red_plus(
        np.tanh([-1.1, -0.5, 0.3, 0.6, 0.95, 1.35, 1.8, 2.4]), 0, scales.limit
    ),
    "power law": lambda scales: _over_short_term_noise(
        _power_laws(scales.span), scales.span
    ),
    "power law + white": lambda scales: _sums(
        _power_laws(scales.span), _WHITE, [0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1]
    ),
    "slow red": _slow_red,
    "slow cycle": _slow_cycles,
    "near unit root": lambda scales: _sums(
        _red(scales.span * np.array([0.5, 1, 4])), _WHITE, [0.995, 1]
    ),
    "random walk": lambda scales: _red([20 * scales.span]),
}
