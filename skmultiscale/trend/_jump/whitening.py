"""The noise models that breaks are judged under, and their exact inverse covariances.

Each has the autocorrelation ``share * decay ** distance`` between any two different
times. That is red noise with or without white noise, and on a lattice any ARMA(1, 1).
Taking from each value its decayed predecessor leaves a tridiagonal covariance, so all
work is linear in the number of values, whatever their times.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dtbtrs

from ..._utils.typing import Array

CHUNK_VALUES = 2**19
#: The prior weights of plain red noise, red under white noise, and moving averages.
_PLAIN, _HIDDEN, _AVERAGES = 0.55, 0.42, 0.03


@dataclass(frozen=True)
class Family:
    """Noise models, with the decay for one typical spacing."""

    decay: Array
    share: Array
    log_prior: Array


def noise_family(span: float, lattice: bool) -> Family:
    """The models for a record of ``span`` typical spacings.

    They reach up to a random walk: slow noise and trend are both only in the way here.
    """
    top = np.arctanh(np.exp(-0.25 / span))
    z = np.append(np.arange(-12 * lattice, 12) * 0.11, np.arange(1.32, top, 0.25))
    plain = [
        (a, 1.0, width * (1.02 - a**2) ** 0.75 * (1 if a > -0.2 else 0.3))
        for a, width in zip(np.tanh(z), np.gradient(z), strict=True)
    ]
    if not lattice:  # White noise stands in for the models that alternate.
        plain[0] = 0.0, 1.0, 4 * plain[0][2]
    hidden = [
        (np.exp(-1 / timescale), share, timescale**-0.5 * min(share * timescale, 4))
        for timescale in 2 * 2.6 ** np.arange(np.log(span) / np.log(2.6))
        for share in (0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
        if share * timescale > 0.4
        and (1 - share) * timescale > 0.2
        and share * 900 > timescale**0.5
    ]
    averages = [
        (a, (1 + a * b) * (a + b) / (1 + 2 * a * b + b**2) / a, 1.0)
        for a in (0.01, 0.4, 0.7, 0.9, 0.99)
        for b in (-0.75, -0.45, 0.3, 0.65)
        if lattice and (b > 0 or a < 0.1)
    ]
    parts = []
    for models, weight in ((plain, _PLAIN), (hidden, _HIDDEN), (averages, _AVERAGES)):
        part = np.array(models).reshape(-1, 3)
        part[:, 2] *= weight / (part[:, 2].sum() or 1)
        parts.append(part)
    decay, share, prior = np.concatenate(parts).T
    return Family(decay, share, np.log(prior))


@dataclass(frozen=True)
class Whitener:
    """Some models at the observed times; arrays are (models, times).

    The innovations of x are e[t] = x[t] - decay[t] x[t - 1] - carry[t] e[t - 1].
    """

    decay: Array
    carry: Array
    #: One over the innovations' variances.
    precision: Array

    @classmethod
    def build(
        cls, decay: Array, share: Array, distances: Array, loudness: Array
    ) -> "Whitener":
        """``loudness`` multiplies the variance of each time's innovation."""
        self = cls(*np.zeros((3, len(decay), len(loudness))))
        size = max(CHUNK_VALUES // len(loudness), 1)
        for own in (slice(i, i + size) for i in range(0, len(decay), size)):
            decays, white = self.decay[own], 1 - share[own, None]
            decays[:, 1:] = decay[own, None] ** distances
            decays[np.abs(decays) < 1e-30] = 0
            # Rounding must not make two very close times identical.
            diagonal = (1 - white) * (1 - decays**2) + white * (1 + decays**2) + 1e-10
            variance, carry, _ = dpttrf(diagonal.ravel(), (-white * decays).ravel()[1:])
            self.carry[own] = np.append(0, carry).reshape(decays.shape)
            self.precision[own] = 1 / (variance.reshape(decays.shape) * loudness)
        return self

    def take(self, models: Array | slice) -> "Whitener":
        """Some of the models."""
        return Whitener(self.decay[models], self.carry[models], self.precision[models])

    def innovations(self, rows: Array) -> Array:
        """From (rows, times) to (rows, models, times)."""
        out = np.empty((len(rows), *self.decay.shape))
        out[..., 0] = 0
        np.multiply(self.decay[:, 1:], rows[:, None, :-1], out=out[..., 1:])
        return _recursion(np.subtract(rows[:, None], out, out=out), self.carry, "N")

    def solve(self, rows: Array) -> Array:
        """Each row times each inverse covariance, as (rows, models, times)."""
        out = _recursion(self.innovations(rows) * self.precision, self.carry, "T")
        out[..., :-1] -= self.decay[:, 1:] * out[..., 1:]
        return out

    def squared_lengths(self, times: Array, order: int, width: int = 1) -> Array:
        """x' V^-1 x for the break of this order at each time; order -1 is a pulse.

        From the break on, its innovations are those of a whole constant or line, plus
        a transient that the carry fades out. A step may be spread over ``width`` values.
        """
        fading = _recursion(self.precision[None].copy(), -(self.carry**2), "T")[0]
        if order < 0:
            out = self.precision.copy()
            out[:, :-1] += ((self.decay + self.carry) ** 2 * fading)[:, 1:]
            return out
        times = times - times[-1]
        whole = self.innovations(np.array([np.ones(len(times)), times]))
        echo = _recursion(whole * self.precision, self.carry, "T")
        (level, line), vertex = whole, np.append(times[0], times[:-1])
        squares = tail_sums(level**2 * self.precision)
        if order == 0:
            early, last = self._climb(width)
            start = last - level
            lengths = early + squares + start * (2 * echo[0] + start * fading)
            return np.pad(lengths[:, width - 1 :], ((0, 0), (0, width - 1)), "edge")
        squares *= vertex**2
        squares -= 2 * vertex * tail_sums(level * line * self.precision)
        squares += tail_sums(line**2 * self.precision)
        start = times - vertex - (line - vertex * level)
        return squares + start * (2 * (echo[1] - vertex * echo[0]) + start * fading)

    def _climb(self, width: int) -> tuple[Array, Array]:
        """For a step that is complete at each time: its squares so far, and its innovation."""
        squares, last = np.zeros_like(self.decay), np.full_like(self.decay, 1 / width)
        for done in range(1, width):
            squares = np.roll(squares + last**2 * self.precision, 1, axis=1)
            carried = self.carry * np.roll(last, 1, axis=1)
            last = (done + 1 - self.decay * done) / width - carried
        return squares, last


def tail_sums(rows: Array) -> Array:
    """The sum from each time to the end."""
    return np.cumsum(rows[..., ::-1], axis=-1)[..., ::-1]


def _recursion(rows: Array, carry: Array, direction: str) -> Array:
    """Solve e[t] + carry[t] e[t - 1] = x[t] in place, or its transpose for "T"."""
    if not carry.any():
        return rows
    band = np.ones((2, carry.size), order="F")
    band[1, :-1] = carry.ravel()[1:]
    flat = rows.reshape(len(rows), -1).T
    solved = dtbtrs(band, flat, uplo="L", trans=direction, diag="U", overwrite_b=True)
    return solved[0].T.reshape(rows.shape)
