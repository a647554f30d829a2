"""Exact whitening under a set of noise models.

Each has the autocorrelation ``share * decay ** distance`` between any two different
times. That is red noise with or without white noise, and on a lattice any ARMA(1, 1).
Taking from each value its decayed predecessor leaves a tridiagonal covariance, so all
work is linear in the number of values, whatever their times.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpttrf, dtbtrs

from .._utils.typing import Array

CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class NoiseGrid:
    """Noise models with their prior weights; arrays are (models,)."""

    decay: Array
    share: Array
    log_prior: Array
    #: The time that counts as a distance of one.
    spacing: float = 1.0
    #: A conjugate prior on the variance: a whitened sum of squares under each model, in
    #: the unit of the data, and its degrees of freedom.
    squares: Array | float = 0.0
    dof: int = 0


@dataclass(frozen=True)
class Whitener:
    """Some models at the observed times; arrays are (models, times).

    With z = weights * x, the innovations of x are
    e[t] = z[t] - decay[t] z[t - 1] - carry[t] e[t - 1].
    """

    decay: Array
    carry: Array
    #: One over the innovations' variances.
    precision: Array
    #: One over the noise's relative standard deviation, as (times,); None if constant.
    weights: Array | None = None

    @classmethod
    def build(
        cls, noise: NoiseGrid, times: Array, variances: Array | None = None
    ) -> "Whitener":
        """``variances`` are the relative variances of the noise at these times."""
        decay, share, distances = (
            noise.decay,
            noise.share,
            np.diff(times) / noise.spacing,
        )
        decays, carries, precisions = np.zeros((3, len(decay), len(times)))
        self = cls(
            decays, carries, precisions, None if variances is None else variances**-0.5
        )
        size = max(CHUNK_VALUES // len(times), 1)
        for own in (slice(i, i + size) for i in range(0, len(decay), size)):
            decays, white = self.decay[own], 1 - share[own, None]
            decays[:, 1:] = decay[own, None] ** distances
            decays[np.abs(decays) < 1e-30] = 0
            # Rounding must not make two very close times identical.
            diagonal = (1 - white) * (1 - decays**2) + white * (1 + decays**2) + 1e-10
            variance, carry, _ = dpttrf(diagonal.ravel(), (-white * decays).ravel()[1:])
            self.carry[own] = np.append(0, carry).reshape(decays.shape)
            self.precision[own] = 1 / variance.reshape(decays.shape)
        return self

    def reweighted(self, factors: Array) -> "Whitener":
        """With the variance of each time's innovation multiplied by its factor."""
        return replace(self, precision=self.precision / factors)

    def take(self, models: Array | slice) -> "Whitener":
        """Some of the models."""
        return Whitener(
            self.decay[models], self.carry[models], self.precision[models], self.weights
        )

    def innovations(self, rows: Array) -> Array:
        """From (rows, times) to (rows, models, times)."""
        if self.weights is not None:
            rows = rows * self.weights
        out = np.empty((len(rows), *self.decay.shape))
        out[..., 0] = 0
        np.multiply(self.decay[:, 1:], rows[:, None, :-1], out=out[..., 1:])
        return _recursion(np.subtract(rows[:, None], out, out=out), self.carry, "N")

    def solve(self, rows: Array) -> Array:
        """Each row times each inverse covariance, as (rows, models, times)."""
        out = _recursion(self.innovations(rows) * self.precision, self.carry, "T")
        out[..., :-1] -= self.decay[:, 1:] * out[..., 1:]
        return out if self.weights is None else out * self.weights

    def squared_lengths(self, times: Array, order: int, width: int = 1) -> Array:
        """x' V^-1 x for the break of this order at each time; order -1 is a pulse.

        From the break on, its innovations are those of a whole constant or line, plus
        a transient that the carry fades out. A step may be spread over ``width`` values.
        """
        fading = _recursion(self.precision[None].copy(), -(self.carry**2), "T")[0]
        weights = np.ones(len(times)) if self.weights is None else self.weights
        if order < 0:
            out = self.precision.copy()
            out[:, :-1] += ((self.decay + self.carry) ** 2 * fading)[:, 1:]
            return out * weights**2
        times = times - times[-1]
        whole = self.innovations(np.array([np.ones(len(times)), times]))
        echo = _recursion(whole * self.precision, self.carry, "T")
        (level, line), vertex = whole, np.append(times[0], times[:-1])
        squares = tail_sums(level**2 * self.precision)
        if order == 0:
            early, last = self._ramp(width, weights)
            start = last - level
            lengths = early + squares + start * (2 * echo[0] + start * fading)
            return np.pad(lengths[:, width - 1 :], ((0, 0), (0, width - 1)), "edge")
        squares *= vertex**2
        squares -= 2 * vertex * tail_sums(level * line * self.precision)
        squares += tail_sums(line**2 * self.precision)
        start = weights * (times - vertex) - (line - vertex * level)
        return squares + start * (2 * (echo[1] - vertex * echo[0]) + start * fading)

    def _ramp(self, width: int, weights: Array) -> tuple[Array, Array]:
        """For a step that is complete at each time: its squares so far, and its innovation."""
        squares, last = (
            np.zeros_like(self.decay),
            np.broadcast_to(weights / width, self.decay.shape),
        )
        for done in range(1, width):
            squares = np.roll(squares + last**2 * self.precision, 1, axis=1)
            carried = self.carry * np.roll(last, 1, axis=1)
            last = (
                (done + 1) * weights - self.decay * (done * np.roll(weights, 1))
            ) / width - carried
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
