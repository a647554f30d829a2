"""Slow movements: as noise under long memory, and as a random trend under short memory."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import trapezoid

from ..._utils.typing import Array

#: A group, a weight within it, a correlation time in spacings, and the autocorrelations.
Model = tuple[str, float, float, Array]

#: The powers b of spectra that fall like frequency ** -b.
_POWERS = (0.3, 0.6, 0.9, 1.2)
#: The shares of the variance that the slow component may have.
_SHARES = (0.01, 0.03, 0.08, 0.18, 0.35, 0.6, 0.85, 1.0)
#: This bounds the memory that the random trends of a long series take.
_MAX_CORNERS = 9


def slow_mixtures(lags: Array, span: float, lattice: bool) -> Iterator[Model]:
    """A power law or slow red noise, over quick noise. Lags and span are in spacings."""
    quick = [lags == 0, 0.35**lags, 0.65**lags]
    if lattice:  # Such as El Nino in yearly values.
        quick += [np.where(lags < 64, (-0.4) ** lags, 0)]
        quick += [_cycle(lags, p, t) for p in (3.4, 4.6, 6.2, 8.5) for t in (1.7, 4)]
    # In a record of many values, such as months, quick noise lasts longer and may be smooth.
    lasting = 4 * 2.5 ** np.arange(min(np.log(span / 400) / np.log(2.5), 3))
    for timescale in lasting:
        x = lags / timescale
        quick += [np.exp(-x), (1 + 2 * x) * np.exp(-2 * x)]
    # Red noises with geometric timescales t and variances t ** (b - 1) sum to a power law.
    timescales = 0.5 * 2.0 ** np.arange(np.log2(8 * span))
    reds = np.exp(-lags / timescales[:, None])
    slow = [
        (
            "power law",
            span / 8,
            timescales ** (b - 1) @ reds / np.sum(timescales ** (b - 1)),
        )
        for b in _POWERS
    ]
    for timescale in span / 4 / 2.0 ** np.arange(np.log2(span / 8)):
        slow.append(("slow red", timescale, np.exp(-lags / timescale)))
    # Slower still, and the noise is nearly a random walk.
    for timescale in span * np.array([0.5, 1, 4]):
        for share in (0.995, 1.0):
            curve = share * np.exp(-lags / timescale) + (1 - share) * (lags == 0)
            yield "near unit root", 1.0, timescale, curve
    # A slow part that hardly lifts the lowest frequencies is no model of its own.
    floors = [
        0.8 * min(trapezoid(1.0 * other, lags), 0.5) if lattice else 0.4
        for other in quick
    ]
    for group, timescale, curve in slow:
        area = trapezoid(curve, lags)
        for share in _SHARES:
            for other, least in zip(
                quick if share < 1 else quick[:1], floors, strict=False
            ):
                if share * area >= least:
                    yield group, 1.0, timescale, share * curve + (1 - share) * other


def slow_cycles(lags: Array, span: float) -> Iterator[Model]:
    """Damped cycles that repeat at least six times, alone or over white noise."""
    for period in 8 * 1.3 ** np.arange(np.log(span / 6 / 8) / np.log(1.3)):
        for timescale in period * np.array([0.2, 0.45, 1.0]):
            curve = _cycle(lags, period, timescale)
            for share in (0.15, 0.5, 0.9, 0.99, 1.0):
                yield (
                    "slow cycle",
                    1.0,
                    timescale,
                    share * curve + (1 - share) * (lags == 0),
                )


def _cycle(lags: Array, period: float, timescale: float) -> Array:
    """The autocorrelations of an AR(2) with complex roots."""
    angle = 2 * np.pi / period
    phase = np.tanh(1 / timescale) / np.tan(angle)
    return np.exp(-lags / timescale) * (
        np.cos(angle * lags) + phase * np.sin(angle * lags)
    )


def smooth_trends(edges: Array) -> Array:
    """Spectra of random trends over that of unit white noise, as (trends, bands).

    The first is no trend. The others are flat up to some cosine, and then fall steeply.
    """
    k, top = np.arange(edges[-1]), max(edges[-1] / 8, 2)
    corners = 1.5 * 1.6 ** np.arange(np.log(top / 1.5) / np.log(1.6) + 0.5)
    if len(corners) > _MAX_CORNERS:
        corners = np.geomspace(1.5, corners[-1], _MAX_CORNERS)
    shapes = [
        np.add.reduceat(1 / (1 + (k / corner) ** power), edges[:-1]) / np.diff(edges)
        for corner in corners
        for power in (4, 8)
    ]
    gains = np.geomspace(4, 4e8, 13)
    return np.vstack([0 * shapes[0], *(np.outer(gains, shape) for shape in shapes)])
