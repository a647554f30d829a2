"""Find the trend that would otherwise pass for noise.

A quadratic is always removed. Cosines, or a few steps, ramps, kinks and bumps, are selected
by penalised likelihood. These terms serve only to estimate the noise.
Series lie in rows here, without gaps, and have a row of times each or one for all.

This search shares its curves and least squares with that in ``_regression``, but not its
loop. It runs on every series of every fit, so it works on many series at once, in the cosine
domain, where each noise model whitens by a diagonal. It dates and tests nothing. The other
search must do both, and pays for its exact whitening with one series at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.ndimage import uniform_filter1d

from ... import _constants as constants
from ..._regression.bases import quadratics
from ..._regression.least_squares import weighted_solver
from ..._utils.typing import Array
from .bands import transform
from .dictionary import (
    MAX_BLOCKS,
    MAX_COSINES,
    N_BASE,
    STEP,
    Dictionary,
    dictionary,
    shape_term,
    smooth_term,
)

_MAX_SHAPES, _MIN_SEARCH = 6, 16


@dataclass(frozen=True)
class CandidateTrend:
    """A trend beyond the quadratic, for one series."""

    row: int
    residuals: Array
    #: The share of each of the first cosine coefficients that the fit used up.
    leverage: Array
    #: The fall in deviance that would make it as probable as the quadratic.
    penalty: float
    #: Whether it is made of cosines rather than of shapes.
    smooth: bool
    #: How far its deviance plus penalty lies below the quadratic's, in the search's own models.
    merit: float = 0.0


@dataclass(frozen=True)
class _Choice:
    """The terms of a candidate, and the model to fit them under."""

    row: int
    model: int
    n_cosines: int
    shapes: tuple[Array, ...]
    penalty: float
    merit: float = 0.0

    def size(self) -> int:
        return self.n_cosines + len(self.shapes)


class TrendSearch:
    """The residuals of each row from a quadratic, and the candidate trends."""

    def __init__(
        self,
        values: Array,
        times: Array,
        irregularity: float = 1.0,
        n_cosines: int = MAX_COSINES,
    ) -> None:
        #: A factor on the penalty of shapes: after a long wait, red noise looks like a step.
        self._irregularity = irregularity**constants.IRREGULAR_PENALTY
        n = times.shape[1]
        self._times, m = times, min(n, MAX_BLOCKS)
        self._cuts = np.linspace(0, n, m + 1).round().astype(np.intp)
        self._ranks = (np.arange(n) + 0.5) / n
        self._curves: Dictionary = dictionary(m)
        basis = quadratics(times)
        self._quadratic = np.ascontiguousarray(basis.swapaxes(1, 2))
        self._values = values - (values[:, None] @ basis @ self._quadratic)[:, 0]
        #: Each row is searched at a scale near one, which single precision can hold.
        self._unit = np.abs(self._values).max(axis=1, keepdims=True) + 1e-30
        self._values /= self._unit
        self._coefficients = transform(self._blocks(self._values))

        self._even = np.ptp(np.diff(times), axis=1) == 0

        curves = self._curves
        loadings = self._coefficients @ curves.smooth.reshape(-1, m).T
        # As (models, series, terms).
        loadings = loadings.reshape(len(values), len(curves.fixed), -1).swapaxes(0, 1)
        self._loadings = np.ascontiguousarray(loadings[..., :N_BASE])
        whole = curves.whitening**2 @ self._coefficients.T**2
        total = whole - (self._loadings**2).sum(axis=2)
        self._total = np.maximum(total, 1e-14 * whole) + 1e-60
        left = self._total[..., None] - np.cumsum(
            loadings[..., N_BASE : N_BASE + n_cosines] ** 2, axis=2
        )
        self._base = self._deviance(self._total, self._total)
        self._smooth = self._deviance(left, self._total[..., None])

        models = self._base.argmin(axis=0)
        own = np.arange(len(models))
        if len(times) == 1:  # Series with the same times and model share a solution.
            models, own = np.unique(models, return_inverse=True)
        design = transform(self._blocks(self._quadratic))
        solver, leverage = weighted_solver(design, curves.whitening[models, None])
        #: As (series, first cosine coefficients).
        self.leverage = leverage[own]
        fitted = self._coefficients[:, None] @ solver[own] @ self._quadratic
        self.residuals = (self._values - fitted[:, 0]) * self._unit

    def candidates(self) -> Iterator[CandidateTrend]:
        """The trends whose gain may exceed their penalty."""
        choices = sorted(self._choices(), key=_Choice.size)
        for _, alike in groupby(choices, _Choice.size):
            yield from self._fitted(list(alike))

    def _choices(self) -> Iterator[_Choice]:
        curves, m = self._curves, len(self._cuts) - 1
        if m < _MIN_SEARCH:
            return
        count = np.arange(1, self._smooth.shape[2] + 1)
        penalties = (
            constants.COSINE_PENALTY
            * count
            * m
            / (m - count - N_BASE)
            * self._short_factor
        )
        smooth = self._smooth.min(axis=0) + penalties
        base = self._base.min(axis=0)
        for row in np.flatnonzero(smooth.min(axis=1) < base - 1).tolist():
            k = int(smooth[row].argmin())
            model = int(self._smooth[:, row, k].argmin())
            yield _Choice(row, model, k + 1, (), float(penalties[k]))

        # A shape that would let a far worse model win shows under a near one too.
        gain = np.zeros_like(self._total)
        for model, near in enumerate(self._base < base + constants.SEARCH_NEAR):
            if near.any():
                gains = self._gains(self._rest(model, near) * curves.whitening[model])
                gains *= 1 / curves.lengths[model]
                gain[model, near] = gains.max(axis=1)
        first = self._deviance(self._total - gain, self._total).min(axis=0)
        rows = np.flatnonzero(
            first + self._shape_penalty(1) < base + constants.SEARCH_SLACK
        )
        rests = self._rest(slice(None), rows).swapaxes(0, 1)
        gains = self._gains((rests * curves.whitening).reshape(-1, m))
        gains = gains.reshape(len(rows), *curves.lengths.shape)
        for row, rest, own in zip(rows.tolist(), rests, gains, strict=True):
            yield from self._greedy(row, min(base[row], smooth[row].min()), rest, own)

    def _rest(self, models: int | slice, rows: Array) -> Array:
        """The whitened coefficients of some rows, less their quadratic's."""
        white = self._curves.whitening[models, None] * self._coefficients[rows]
        white -= self._loadings[models, rows] @ self._curves.quadratic[models]
        return white

    @property
    def _short_factor(self) -> float:
        """In a short series a few terms can fit anything."""
        return 1 + (constants.SHORT_SERIES / (len(self._cuts) - 1)) ** 2

    def _shape_penalty(self, count: int) -> float:
        first, each = constants.SHAPE_PENALTY
        each += 2 * np.log(len(self._curves.shapes))
        return float((first + count * each) * self._short_factor * self._irregularity)

    def _gains(self, rows: Array) -> Array:
        """The squared products of rows with every shape. Single precision is ample."""
        products = rows.astype(np.float32) @ self._curves.transformed_single
        products *= products
        return products

    def _deviance(self, squares: Array, total: Array) -> Array:
        """Minus twice the log likelihood; models lie along the first axis."""
        fixed = self._curves.fixed.reshape(-1, *[1] * (squares.ndim - 1))
        m = len(self._cuts) - 1
        return m * np.log(np.maximum(squares, 1e-12 * total)) + fixed

    def _blocks(self, rows: Array) -> Array:
        if len(self._cuts) > rows.shape[-1]:
            return rows
        return np.add.reduceat(rows, self._cuts[:-1], axis=-1) / np.diff(self._cuts)

    def _greedy(
        self, row: int, best: float, rest: Array, gains: Array
    ) -> Iterator[_Choice]:
        """Add the shape that helps most, for as long as its gain may exceed its penalty.

        It starts from the row's :meth:`_rest` and :meth:`_gains` under every model.
        """
        curves, m = self._curves, len(self._cuts) - 1
        basis, lengths = curves.quadratic, curves.lengths
        least = 1e-3 * lengths
        chosen: list[Array] = []
        for count in range(1, min(_MAX_SHAPES, (m - 5) // 4) + 1):
            gain = gains / np.maximum(lengths, least)
            total = (rest**2).sum(axis=1) + 1e-60
            deviance = self._deviance(total - gain.max(axis=1), total)
            model, penalty = int(deviance.argmin()), self._shape_penalty(count)
            if deviance[model] + penalty > best + constants.SEARCH_PATIENCE:
                return
            pick = gain[model].argmax()
            chosen.append(self._refined(row, curves.shapes[pick]))
            if deviance[model] + penalty < best + constants.SEARCH_SLACK:
                yield _Choice(
                    row,
                    model,
                    0,
                    tuple(chosen),
                    penalty,
                    self._base[:, row].min() - deviance[model] - penalty,
                )
            # Several steps can hide each other, by making the noise look slow.
            is_step = curves.shapes[pick, 0] == STEP
            if not is_step and deviance[model] + penalty > self._base[:, row].min():
                return
            best = min(best, deviance[model] + penalty)
            new = (curves.whitening * curves.transformed[:, pick])[:, None]
            new -= new @ basis.swapaxes(1, 2) @ basis
            new /= np.linalg.norm(new, axis=2, keepdims=True) + 1e-30
            basis, new = np.concatenate([basis, new], axis=1), new[:, 0]
            rest = rest - new * (new * rest).sum(axis=1, keepdims=True)
            both = np.stack([rest, new]) * curves.whitening
            gains, taken = np.split(self._gains(both.reshape(-1, m)), 2)
            lengths = lengths - taken

    def _refined(self, row: int, shape: Array) -> Array:
        """A step between two blocks, moved to its best place among their values."""
        n, m = len(self._ranks), len(self._cuts) - 1
        if shape[0] != STEP or n == m:
            return shape
        block = round(shape[1] * m)
        low, high = self._cuts[[max(block - 3, 0), min(block + 3, m)]]
        near = self._values[row, low:high]
        before = np.arange(1, len(near))
        sums = np.cumsum(near - near.mean())[:-1]
        place = low + 1 + np.argmax(sums**2 / (before * (len(near) - before)))
        return np.array([STEP, place / n, 0.0])

    def _clock(self, row: int) -> Array:
        """The share of the values passed, made to run evenly between close times.

        In the plain ranks a steep smooth trend would jump at every gap.
        """
        if self._even[row % len(self._times)]:
            return self._ranks
        times = self._times[row % len(self._times)]
        reach = min(4, len(times) - 1)
        padded = np.pad(times, reach, "reflect", reflect_type="odd")
        even = uniform_filter1d(padded, 2 * reach + 1)[reach:-reach]
        return np.interp(times, even, self._ranks)

    def _columns(self, choice: _Choice, clock: Array) -> Iterator[Array]:
        """The chosen terms one at a time, as the series may be long."""
        yield from self._quadratic[choice.row % len(self._times)]
        yield from (smooth_term(N_BASE + k, clock) for k in range(choice.n_cosines))
        for shape in choice.shapes:
            yield shape_term(shape, self._ranks if shape[0] == STEP else clock)

    def _fitted(self, choices: list[_Choice]) -> Iterator[CandidateTrend]:
        """Fit choices that have the same number of terms."""
        rows, models = np.transpose([(own.row, own.model) for own in choices])
        pairs = [(own, self._clock(own.row)) for own in choices]
        design = [list(map(self._blocks, self._columns(*pair))) for pair in pairs]
        solvers, leverages = weighted_solver(
            transform(np.array(design)), self._curves.whitening[models, None]
        )
        coef = (self._coefficients[rows, None] @ solvers)[:, 0]
        for (own, clock), factors, leverage in zip(pairs, coef, leverages, strict=True):
            residuals = self._values[own.row].copy()
            for size, column in zip(factors, self._columns(own, clock), strict=True):
                residuals -= size * column
            residuals *= self._unit[own.row]
            yield CandidateTrend(
                own.row, residuals, leverage, own.penalty, own.n_cosines > 0, own.merit
            )
