"""The evidence for breaks in one series, averaged over the models.

Under each model a break has a deviance, N log(RSS without / RSS with), by generalised
least squares. Its evidence is twice the log of the mean of exp(deviance / 2) under the
posterior of the fit without it. So a wigglier trend or a redder noise gets its chance
to explain the break away, at the price of fitting the rest of the series worse.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .models import MIN_SEGMENT, Models
from .threshold import Crossings

#: A scan over all times takes at most this many models, and fewer in a long series.
_MAX_SCANNED, _SCAN_VALUES = 24, 2**17
_SUPPLEST_DRAWN = 8
#: Bartlett's correction: the deviance counts this many values fewer.
_LOST = 2.0


class Candidate(NamedTuple):
    """A step (order 0) or a kink (1) before the observed value number ``place``."""

    order: int
    place: int
    #: The number of values over which a step is spread.
    width: int = 1


@dataclass(frozen=True)
class Fit:
    """A set of breaks under every model; arrays are (models, ...)."""

    breaks: tuple[Candidate, ...]
    #: The inverse Cholesky factor of the products of the breaks and, last, the values.
    inverse: Array
    #: Their products with the orthonormal terms, as (noise models, columns, terms).
    loadings: Array
    #: The log posterior, up to a constant, with sizes and variance integrated out.
    log_weight: Array

    @property
    def sizes(self) -> Array:
        """The estimates of the breaks, as (models, breaks)."""
        return -self.inverse[:, -1, :-1] / self.inverse[:, -1, -1:]


@dataclass(frozen=True)
class Scan:
    """One more break, at each time."""

    #: Minus infinity where none may lie.
    evidence: Array
    size: Array
    variance: Array


class Evidence:
    """Fits of one series. Products between its columns are computed once."""

    def __init__(self, models: Models, values: Array) -> None:
        self.models, self.values = models, values
        self._seen: dict[Candidate | None, int] = {}
        self._loadings: list[Array] = []
        self._products: dict[tuple[int, int], Array] = {}
        self._fits: dict[tuple[Candidate, ...], Fit] = {}

    def _column(self, key: Candidate | None) -> Array:
        return self.values if key is None else self.models.shape(*key)

    def _number(self, key: Candidate | None) -> int:
        if key not in self._seen:
            models, own = self.models, self._column(key)[None]
            number = self._seen[key] = len(self._seen)
            rows = np.vstack([models.terms, *map(self._column, self._seen)])
            found = np.vstack([p.solve(own)[0] @ rows.T for p in models.parts(1)])
            terms, columns = np.split(found, [len(models.terms)], axis=1)
            self._loadings.append((models.rotation @ terms[..., None])[..., 0])
            for other, product in enumerate(columns.T):
                self._products[number, other] = self._products[other, number] = product
        return self._seen[key]

    def dof(self, n_breaks: int) -> int:
        """The residual degrees of freedom beside the line and so many breaks."""
        return len(self.values) - 2 - n_breaks

    def fit(self, breaks: tuple[Candidate, ...]) -> Fit:
        """The fit with these breaks."""
        if breaks not in self._fits:
            if len(self._fits) > 8:
                del self._fits[next(iter(self._fits))]
            self._fits[breaks] = self._fit(breaks)
        return self._fits[breaks]

    def _fit(self, breaks: tuple[Candidate, ...]) -> Fit:
        numbers = [self._number(key) for key in (None, *breaks)]
        numbers = numbers[1:] + numbers[:1]
        raw = np.array([[self._products[i, j] for i in numbers] for j in numbers]).T
        loadings = np.stack([self._loadings[i] for i in numbers], axis=1)
        shrunk = self.models.shrinkage[:, :, None] * loadings[:, None]
        left = raw[:, None] - shrunk @ loadings.swapaxes(1, 2)[:, None]
        floor = 1e-13 * np.einsum("gii->gi", raw).repeat(left.shape[1], axis=0)
        inverse = _inverse_factor(left.reshape(-1, *raw.shape[1:]), floor)
        logs = np.log(np.einsum("mii->mi", inverse))
        log_weight = logs[:, :-1].sum(axis=1) + self.dof(len(breaks)) * logs[:, -1]
        return Fit(
            breaks, inverse, loadings, self.models.log_weight.ravel() + log_weight
        )

    def gains(self, fit: Fit) -> Array:
        """The evidence for each break of a fit, given the others."""
        block, dof = fit.inverse[:, :-1, :-1], self.dof(len(fit.breaks))
        spread = (block**2).sum(axis=1)
        ratio = np.log1p(fit.inverse[:, -1, :-1] ** 2 / spread)
        scale = np.log(fit.inverse[:, -1, -1:])
        without = (
            fit.log_weight[:, None] + scale - (np.log(spread) + (dof + 1) * ratio) / 2
        )
        deviance = (dof + 1) * ratio + self.models.handicap[:, None]
        total = log_sum(without + deviance / 2) - log_sum(without)
        return 2 * total * (dof + 1 - _LOST) / (dof + 1)

    def crossings(self, fit: Fit, order: int) -> Crossings:
        """What a search for one more break can find by chance, in the likeliest model."""
        return self.models.crossings(*self._likeliest(fit), order)

    def is_slow(self, fit: Fit) -> bool:
        """Whether the likeliest noise is slow."""
        return bool(self.models.slow[self._likeliest(fit)[0], 0])

    def _likeliest(self, fit: Fit) -> tuple[int, int]:
        return divmod(int(fit.log_weight.argmax()), self.models.shrinkage.shape[1])

    def scan(
        self, fit: Fit, order: int, width: int = 1, guide: Fit | None = None
    ) -> Scan:
        """Try one more break at every time, under the likeliest models of both fits."""
        models, n = self.models, len(self.values)
        count = int(
            np.clip(_SCAN_VALUES // (n * (1 + len(fit.breaks) // 2)), 2, _MAX_SCANNED)
        )
        chosen = _leading(fit.log_weight, count)
        if guide is not None:
            chosen = np.union1d(chosen, _leading(guide.log_weight, count))
        noise, stiffness = np.divmod(chosen, models.shrinkage.shape[1])
        rows = np.array([self._column(key) for key in (*fit.breaks, None)])
        distinct = np.unique(noise)
        whole = models.products(
            models.whitener.take(distinct).solve(rows), order, width
        )
        cross = np.empty((len(chosen), len(rows), n))
        lengths, floor = np.empty((2, len(chosen), n))
        for i, model in enumerate(distinct.tolist()):
            own, shapes = noise == model, models.shapes(model, order, width)
            shrinkage = models.shrinkage[model, stiffness[own]]
            shrunk = shrinkage[:, None] * fit.loadings[model]
            cross[own] = whole[:, i] - shrunk @ shapes.products
            lengths[own] = shapes.squared_lengths - shrinkage @ shapes.products**2
            floor[own] = 1e-10 * shapes.squared_lengths + 1e-200
        # Now orthonormal: the breaks, and last the residuals.
        cross = fit.inverse[chosen] @ cross
        lengths = np.maximum(lengths - (cross[:, :-1] ** 2).sum(axis=1), floor)
        unexplained = (1 - cross[:, -1] ** 2 / lengths).clip(1e-13)
        dof, prior = self.dof(len(fit.breaks)), fit.log_weight[chosen, None]
        weights = (
            prior + (models.handicap[chosen, None] - dof * np.log(unexplained)) / 2
        )
        total = log_sum(weights)
        weights = np.exp(np.maximum(weights - total, -200))
        unit = 1 / fit.inverse[chosen, -1, -1:]
        sizes = unit * cross[:, -1] / lengths
        size = (weights * sizes).sum(axis=0)
        variances = unit**2 * unexplained / lengths / (dof - 1) + (sizes - size) ** 2
        evidence = 2 * (total - log_sum(prior)) * (dof - _LOST) / dof
        evidence[:MIN_SEGMENT] = evidence[n + 2 - width - MIN_SEGMENT :] = -np.inf
        for other in fit.breaks:
            if other.order == order:
                near = slice(
                    max(other.place + 2 - width - MIN_SEGMENT, 0),
                    other.place + other.width - 1 + MIN_SEGMENT,
                )
                evidence[near] = -np.inf
        return Scan(evidence, size, (weights * variances).sum(axis=0))

    def curves(self, fit: Fit) -> tuple[Array, Array]:
        """A smooth curve to draw, and the sum of the breaks.

        Under slow noise the trend proper may lie far from the values, so the curve is
        fitted to what the breaks leave as if the noise were white.
        """
        models, white = self.models, self.models.white
        sizes = np.exp(fit.log_weight - log_sum(fit.log_weight)) @ fit.sizes
        shapes = np.reshape(
            [models.shape(*key) for key in fit.breaks], (-1, len(self.values))
        )
        own = fit.log_weight.reshape(models.log_weight.shape)[white, :_SUPPLEST_DRAWN]
        stiffness = max(int(own.argmax()), self._likeliest(fit)[1])
        return self._trend(fit, sizes, white, stiffness), sizes @ shapes

    def _trend(self, fit: Fit, sizes: Array, noise: int, stiffness: int) -> Array:
        models, rest = self.models, np.append(-sizes, 1) @ fit.loadings[noise]
        rest *= models.shrinkage[noise, stiffness]
        return rest @ models.rotation[noise] @ models.terms

    def shocks(self, fit: Fit) -> tuple[Array, Array]:
        """The innovations in the likeliest model, and what the steps add to them at once."""
        models, (noise, stiffness) = self.models, self._likeliest(fit)
        sizes = fit.sizes[fit.log_weight.argmax()]
        residuals = self.values - self._trend(fit, sizes, noise, stiffness)
        pulses = np.zeros(len(residuals))
        for key, size in zip(fit.breaks, sizes, strict=True):
            residuals -= size * models.shape(*key)
            pulses[key.place] += size * (key.order == 0 and key.width == 1)
        own = models.whitener.take(slice(noise, noise + 1))
        root = np.sqrt(own.precision[0])
        return own.innovations(residuals[None])[0, 0] * root, pulses * root


def log_sum(logs: Array) -> Array:
    """log(sum(exp(logs))) along the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(np.maximum(logs - top, -200)).sum(axis=0))


def _leading(log_weight: Array, count: int) -> Array:
    """The likeliest models: at most ``count``, and none that is negligible."""
    best = np.argsort(-log_weight, kind="stable")[:count]
    return best[log_weight[best] > log_weight[best[0]] - 12]


def _inverse_factor(matrices: Array, floor: Array) -> Array:
    """The inverse of each Cholesky factor, with no squared pivot below its floor."""
    inverse = np.zeros_like(matrices)
    for i in range(matrices.shape[1]):
        known = inverse[:, :i, :i]
        row = (known @ matrices[:, i, :i, None])[..., 0]
        pivot = np.maximum(matrices[:, i, i] - (row**2).sum(axis=1), floor[:, i])
        inverse[:, i, :i], inverse[:, i, i] = -(row[:, None] @ known)[:, 0], 1
        inverse[:, i] /= np.sqrt(pivot + 1e-200)[:, None]
    return inverse
