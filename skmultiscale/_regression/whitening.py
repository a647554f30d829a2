"""Exact whitening under noise models of one or two exponential terms.

Each value less a combination of the two before it is uncorrelated with all that is earlier.
That leaves a banded covariance, so all work is linear in the number of values, whatever
their times.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.lapack import dpbtrf, dtbtrs

from .._family import NoiseModels
from .._utils.typing import Array

CHUNK_VALUES = 2**19


@dataclass(frozen=True)
class Whitener:
    """Some models at the observed times.

    With z = weights * x, the innovations of x are
    e[t] = z[t] - sum over j of (predictor[j, t] z[t - j - 1] + carry[j, t] e[t - j - 1]).
    """

    #: As (terms, models, times).
    predictor: Array
    carry: Array
    #: One over the innovations' variances, as (models, times).
    precision: Array
    #: One over the noise's relative standard deviation, as (times,); None if constant.
    weights: Array | None = None
    #: Whether to use Numba, which rounds differently.
    compiled: bool = False

    @classmethod
    def build(
        cls,
        noise: NoiseModels,
        times: Array,
        variances: Array | None = None,
        compiled: bool = False,
    ) -> "Whitener":
        """``variances`` are the relative variances of the noise at these times.

        Several rows of ``times`` are unrelated series, which are whitened end to end.
        """
        shape = noise.shares.shape[1], len(noise), times.size
        weights = None if variances is None else variances**-0.5
        self = cls(
            np.empty(shape), np.empty(shape), np.empty(shape[1:]), weights, compiled
        )
        # Most times share the distances to their predecessors.
        waits = (np.diff(times, prepend=-np.inf).ravel() / noise.spacing).clip(max=1e9)
        earlier = _delayed(waits, shape[0] - 1, 1e9)
        pairs, kind = np.unique(waits + 1j * earlier, return_inverse=True)
        waits = np.array([pairs.real, pairs.imag])[: shape[0]]
        size = max(CHUNK_VALUES // times.size, 1)
        for part in (slice(i, i + size) for i in range(0, len(noise), size)):
            some = noise.take(part)
            predictor = _predictor(some, waits)
            band = _covariances(some, waits, predictor).take(kind, axis=-1)
            self.predictor[:, part] = predictor.take(kind, axis=-1)
            # Now with the predicted values before, and not the values themselves.
            band[1, :, 1:] -= self.predictor[0, part, :-1] * band[2, :, 1:]
            factors = _factorised(band, shape[0], compiled)
            self.carry[:, part], self.precision[part] = factors
        return self

    def reweighted(self, factors: Array) -> "Whitener":
        """With the variance of each time's innovation multiplied by its factor."""
        return replace(self, precision=self.precision / factors)

    def take(self, models: Array | slice) -> "Whitener":
        """Some of the models."""
        parts = self.predictor[:, models], self.carry[:, models], self.precision[models]
        return Whitener(*parts, self.weights, self.compiled)

    def during(self, times: slice) -> "Whitener":
        """At the times of some of the unrelated series."""
        parts = (
            self.predictor[..., times],
            self.carry[..., times],
            self.precision[:, times],
        )
        weights = None if self.weights is None else self.weights[times]
        return Whitener(*parts, weights, self.compiled)

    def innovations(self, rows: Array) -> Array:
        """From (rows, times) to (rows, models, times)."""
        padded = self._padded(rows, "C")
        shape = len(rows), len(self.predictor) + 1, rows.shape[1]
        # A view of each row at the lags 0, 1 and 2.
        lagged = as_strided(padded[:, 2:], shape, (padded.strides[0], -8, 8))
        factors = np.concatenate([np.ones((1, *self.precision.shape)), -self.predictor])
        out = np.einsum("jmt,rjt->rmt", factors, lagged, order="C")
        return _recursion(out, self.carry)

    def standardised(self, rows: Array) -> Array:
        """The innovations over their standard deviations."""
        scale = np.sqrt(self.precision)
        if not self.compiled:
            out = self.innovations(rows)
            return np.multiply(out, scale, out=out)
        from .compiled import standardise

        out = np.empty((*scale.shape, len(rows)))
        parts = map(np.ascontiguousarray, (self.predictor, self.carry))
        standardise(self._padded(rows, "F").T, *parts, scale, out)
        return out.transpose(2, 0, 1)

    def _padded(self, rows: Array, order: Literal["C", "F"]) -> Array:
        """The weighted rows, after two zeros."""
        out = np.empty((len(rows), rows.shape[1] + 2), order=order)
        out[:, :2] = 0
        out[:, 2:] = rows if self.weights is None else rows * self.weights
        return out

    def solve(self, rows: Array) -> Array:
        """Each row times each inverse covariance, as (rows, models, times)."""
        echo = _recursion(self.innovations(rows) * self.precision, self.carry, True)
        out = echo.copy()
        for lag, predictor in enumerate(self.predictor, start=1):
            out[..., :-lag] -= predictor[:, lag:] * echo[..., lag:]
        return out if self.weights is None else out * self.weights

    def squared_lengths(self, times: Array, order: int, width: int = 1) -> Array:
        """x' V^-1 x for the break of this order at each time; order -1 is a pulse.

        Its first innovations are computed one by one. The later ones are those of a whole
        constant or line, plus a transient that the carry fades out. A step may be spread
        over ``width`` values. Gives (models, times).
        """
        n, n_terms = len(times), len(self.carry)
        times, n_first = times - times[-1], width + n_terms - 1 + (order < 0)
        # From its start on, the break at time t is the sum of factors[:, t] * curves.
        curves, factors = np.ones((1, n)), np.full((1, n), float(order == 0))
        if order == 1:
            curves = np.array([np.ones(n), times])
            factors = np.array([-_delayed(times, 1, times[0]), np.ones(n)])

        def combined(parts: Array, offset: int) -> Array:
            return (factors[:, None] * _ahead(parts, offset)).sum(axis=0)

        # Entry i of these lists belongs to the time i places after each break.
        weights = np.ones(n) if self.weights is None else self.weights
        out, values, errors = np.zeros(self.precision.shape), [], list[Array]()
        for i in range(n_first):
            size = combined(curves[:, None], i) * min((i + 1) / width, 1)
            values.append((size + (order < 0 and i == 0)) * _ahead(weights, i))
            error = values[i]
            for j in range(min(i, n_terms)):
                error = error - _ahead(self.predictor[j], i) * values[i - j - 1]
                error -= _ahead(self.carry[j], i) * errors[i - j - 1]
            errors.append(error)
            out += _ahead(self.precision, i) * error**2

        whole = self.innovations(curves)
        squares = tail_sums(whole[:, None] * whole * self.precision)
        out += combined(np.array([combined(row, n_first) for row in squares]), 0)

        # The transient is driven at the next two times, by the excess of the last errors.
        inputs = np.zeros((2, *out.shape))
        for back in range(1, n_terms + 1):
            excess = errors[-back] - combined(whole, n_first - back)
            for j in range(back - 1, n_terms):
                k = j + 1 - back
                inputs[k] -= _ahead(self.carry[j], n_first + k) * excess
        echo = _recursion(whole * self.precision, self.carry, True)
        diagonal, beside = _inverse_band(self.carry, self.precision)
        for i, source in enumerate(inputs, start=n_first):
            out += source * (2 * combined(echo, i) + source * _ahead(diagonal, i))
        return out + 2 * inputs[0] * inputs[1] * _ahead(beside, n_first)


def tail_sums(rows: Array) -> Array:
    """The sum from each time to the end."""
    return np.cumsum(rows[..., ::-1], axis=-1)[..., ::-1]


def _delayed(values: Array, lag: int, fill: float) -> Array:
    """At each time the value so many places earlier."""
    out = np.full(values.shape, fill, float)
    out[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return out


def _ahead(values: Array, lead: int) -> Array:
    """At each time the value so many places later; zero beyond the end."""
    return _delayed(values[..., ::-1], lead, 0)[..., ::-1]


def _predictor(noise: NoiseModels, waits: Array) -> Array:
    """The one that cancels every term, as (terms, models, waits).

    ``waits`` are the distance to the value before and, for two terms, the one before that.
    """
    # The faster term comes last, so that the powers of their ratio cannot overflow.
    order = np.argsort(-np.abs(noise.decays), axis=1, kind="stable")
    decays = np.take_along_axis(noise.decays, order, 1).T[..., None] + 1e-300
    first = np.exp(np.log(decays[0]) * waits[0])
    if len(decays) == 1:
        return _flushed(first.real[None])
    # Solve decay ** (near + far) = a * decay ** far + b for both decays.
    earlier = np.exp(np.log(decays[0]) * waits[1])
    near, far = np.exp(np.log(decays[1] / decays[0]) * waits[:, None])
    # After a long wait, the values before it are unrelated and need no cancelling.
    far[(np.abs(earlier) < 1e-12) | (decays[1] == 1e-300)] = 0
    a = first * (1 - near * far) / (1 - far)
    return _flushed(np.array([a, (first - a) * earlier]).real)


def _flushed(values: Array) -> Array:
    """Without tiny numbers, whose products are very slow to compute."""
    return np.where(np.abs(values) < 1e-30, 0, values)


def _covariances(noise: NoiseModels, waits: Array, predictor: Array) -> Array:
    """Those of z[t] - a z[t - 1] - b z[t - 2] with itself, z[t - 1] and z[t - 2]."""
    lags = np.array([waits[0], waits[-1], waits.sum(axis=0)]) * noise.spacing
    correlations = _flushed(noise.correlations(lags.ravel()))
    near, before, far = correlations.reshape(len(noise), 3, -1).swapaxes(0, 1)
    a, b = predictor[0], predictor[-1] * (len(predictor) > 1)
    first = near - a - b * before
    second = (far - a * before - b) * (len(predictor) > 1)
    # Rounding must not make two very close times identical.
    itself = 1 - a * near - b * far - a * first - b * second + 1e-10
    return np.array([itself, first, second])


def _factorised(band: Array, n_terms: int, compiled: bool) -> tuple[Array, Array]:
    """The carry and the precision, from the Cholesky factor of the predicted values' covariance."""
    shape, band = band.shape[1:], band.reshape(3, -1)
    carry, precision = np.zeros((2, band.shape[1])), np.empty(band.shape[1])
    if compiled:
        from .compiled import factorise

        factorise(band, carry, precision)
        failed = not precision.min() > 0
    else:
        lower = np.zeros((n_terms + 1, len(precision)), order="F")
        for lag, row in enumerate(lower):
            row[: len(row) - lag] = band[lag, lag:]
        root, failed = dpbtrf(lower, lower=1, overwrite_ab=1)
        for lag in range(1, n_terms + 1):
            carry[lag - 1, lag:] = root[lag, :-lag] / root[0, :-lag]
        precision = 1 / root[0] ** 2
    if failed:
        raise np.linalg.LinAlgError("A noise model has no positive covariance.")
    return carry[:n_terms].reshape(-1, *shape), precision.reshape(shape)


def _recursion(rows: Array, carry: Array, backward: bool = False) -> Array:
    """Solve e[t] + sum(carry[j, t] e[t - j - 1]) = x[t] in place, or its transpose."""
    if not carry.any():
        return rows
    band = np.ones((len(carry) + 1, carry[0].size), order="F")
    band[:-1] = carry[::-1].reshape(len(carry), -1)
    flat, direction = rows.reshape(len(rows), -1).T, "N" if backward else "T"
    solved = dtbtrs(band, flat, uplo="U", trans=direction, diag="U", overwrite_b=True)
    return solved[0].T.reshape(rows.shape)


def _inverse_band(carry: Array, precision: Array) -> Array:
    """The diagonal of the banded covariance's inverse G, and the entries beside it.

    With c = carry[0, t + 1] and d = carry[1, t + 2], Takahashi's equations are
    G[t, t + 1] = -c G[t + 1, t + 1] - d G[t + 1, t + 2], and
    G[t, t] = precision[t] + c^2 G[t + 1, t + 1] + 2 c d G[t + 1, t + 2] + d^2 G[t + 2, t + 2].
    Both kinds of unknown take turns in one triangular system.
    """
    c, d = _ahead(carry[0], 1).ravel(), _ahead(carry[-1], 2).ravel()
    d = d * (len(carry) > 1)
    band, known = np.zeros((5, 2 * c.size), order="F"), np.zeros(2 * c.size)
    band[2, ::2], band[3, ::2], band[4, ::2] = -(c**2), -2 * c * d, -(d**2)
    band[1, 1::2], band[2, 1::2], known[::2] = c, d, precision.ravel()
    solved = dtbtrs(band, known, uplo="L", trans="T", diag="U")[0]
    return np.moveaxis(solved.reshape(*precision.shape, 2), 2, 0)
