"""Generalised least squares with breaks, averaged over a set of models.

Under each model a break has a deviance, N log(RSS without / RSS with). Its averaged
deviance is twice the log of the mean of exp(deviance / 2) under the posterior of the
fit without it. So a rougher trend or more persistent noise may explain the break, at
the price of fitting the rest of the series worse.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _constants as constants
from .._utils.typing import Array
from .crossings import Crossings
from .models import ModelSet

#: A scan over all times takes at most this many models, and fewer in a long series.
_MAX_SCANNED, _SCAN_VALUES = 24, 2**17
#: It leaves out a model whose log posterior is this far below the best.
_NEGLIGIBLE = 12


class BreakTerm(NamedTuple):
    """A step (order 0) or a kink (1) before the observed value number ``place``."""

    order: int
    place: int
    #: The number of values over which a step is spread.
    width: int = 1
    #: How far a kink lies from the value before ``place`` towards that one, as a share.
    shift: float = 0.0


@dataclass(frozen=True)
class BreakFit:
    """A set of breaks under every model; arrays are (models, ...)."""

    breaks: tuple[BreakTerm, ...]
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
class BreakProfile:
    """One more break, at each time."""

    #: Averaged over the models; minus infinity where no break may lie.
    deviance: Array
    size: Array
    variance: Array
    #: The best new place of all, if that is too near an end to be allowed.
    edge: int | None = None


class AveragedRegression:
    """Fits of one series. Products between its columns are computed once.

    ``values`` are the data divided by ``unit``.
    """

    def __init__(self, models: ModelSet, values: Array, unit: float = 1.0) -> None:
        self.models, self.values, self.unit = models, values, unit
        self._seen: dict[BreakTerm | None, int] = {}
        self._loadings: list[Array] = []
        self._products: dict[tuple[int, int], Array] = {}
        self._fits: dict[tuple[BreakTerm, ...], BreakFit] = {}
        self._deviances: dict[tuple[BreakTerm, ...], Array] = {}

    def _column(self, key: BreakTerm | None) -> Array:
        return self.values if key is None else self.models.shape(*key)

    def _number(self, key: BreakTerm | None) -> int:
        if key not in self._seen:
            number = self._seen[key] = len(self._seen)
            rows = np.array([self._column(seen) for seen in self._seen])
            loadings, columns = self.models.inner_products(
                rows[-1], rows, None if key is None else str(key)
            )
            self._loadings.append(loadings)
            for other, product in enumerate(columns.T):
                self._products[number, other] = self._products[other, number] = product
        return self._seen[key]

    def dof(self, n_breaks: int) -> int:
        """The residual degrees of freedom beside the free terms and so many breaks."""
        return len(self.values) + self.models.noise.dof - self.models.n_free - n_breaks

    def fit(self, breaks: tuple[BreakTerm, ...]) -> BreakFit:
        """The fit with these breaks."""
        if breaks not in self._fits:
            if len(self._fits) > 8:
                del self._fits[next(iter(self._fits))]
            self._fits[breaks] = self._fit(breaks)
        return self._fits[breaks]

    def _fit(self, breaks: tuple[BreakTerm, ...]) -> BreakFit:
        numbers = [self._number(key) for key in (None, *breaks)]
        numbers = numbers[1:] + numbers[:1]
        loadings = np.stack([self._loadings[i] for i in numbers], axis=1)
        shrinkage = self.models.shrinkage.swapaxes(1, 2)
        # The inverse Cholesky factor, row by row, as (columns, columns, noise models, levels).
        factor = np.zeros((len(numbers), len(numbers), *self.models.log_weight.shape))
        for i, number in enumerate(numbers):
            raw = np.array([self._products[number, j] for j in numbers[: i + 1]])
            if i == len(breaks):
                raw[i] += self.models.noise.squares / self.unit / self.unit
            taken = loadings[:, : i + 1] * loadings[:, i, None] @ shrinkage
            left = np.subtract(raw[..., None], taken.swapaxes(0, 1), order="C")
            row = np.einsum("jk...,k...->j...", factor[:i, :i], left[:i])
            pivot = np.maximum(left[i] - (row**2).sum(axis=0), 1e-13 * raw[i, :, None])
            factor[i, i] = 1 / np.sqrt(pivot + 1e-200)
            factor[i, :i] = np.einsum(
                "j...,jk...->k...", row * -factor[i, i], factor[:i, :i]
            )
        inverse = factor.reshape(len(numbers), len(numbers), -1).transpose(2, 0, 1)
        logs = np.log(np.einsum("mii->mi", inverse))
        log_weight = logs[:, :-1].sum(axis=1) + self.dof(len(breaks)) * logs[:, -1]
        return BreakFit(
            breaks, inverse, loadings, self.models.log_weight.ravel() + log_weight
        )

    def deviances(self, fit: BreakFit) -> Array:
        """The averaged deviance of each break of a fit, given the others."""
        if fit.breaks not in self._deviances:
            self._deviances[fit.breaks] = self._given_others(fit)
        return self._deviances[fit.breaks].copy()

    def _given_others(self, fit: BreakFit) -> Array:
        block, dof = fit.inverse[:, :-1, :-1], self.dof(len(fit.breaks))
        spread = (block**2).sum(axis=1)
        ratio = np.log1p(fit.inverse[:, -1, :-1] ** 2 / spread)
        scale = np.log(fit.inverse[:, -1, -1:])
        without = (
            fit.log_weight[:, None] + scale - (np.log(spread) + (dof + 1) * ratio) / 2
        )
        deviance = (dof + 1) * ratio + self.models.offsets[:, None]
        total = log_sum(without + deviance / 2) - log_sum(without)
        return 2 * total * (dof + 1 - self.models.lost_dof) / (dof + 1)

    def shows_no_sign(self, surplus: float) -> bool:
        """Whether a search may end, if its first break has this much more deviance than needed.

        Breaks that mask each other pass for persistent noise, or leave a run of like values.
        """
        shortfall, low, high, most = constants.NO_SIGN_OF_BREAKS
        if surplus > -shortfall:
            return False
        (rest,) = self.models.residuals(self.models.noise.white, self.values[None])
        correlation = rest[1:] @ rest[:-1] / (rest @ rest + 1e-200)
        white = rest[1:] - correlation * rest[:-1]
        sums, n = np.append(0, white.cumsum()), len(white)
        widths = {round(2 ** (k / 2)) for k in range(3, int(2 * np.log2(n)) - 1)}
        squares = (
            np.max((sums[w:] - sums[:-w]) ** 2) / (w - w * w / n) for w in widths
        )
        return (
            low < correlation < high and max(squares, default=0) < most**2 * white.var()
        )

    def crossings(self, fit: BreakFit, order: int) -> Crossings:
        """What a search for one more break can find by chance, in the likeliest model."""
        return self.models.crossings(*self.likeliest(fit), order)

    def likeliest(self, fit: BreakFit) -> tuple[int, int]:
        """The noise model and the smoothing level with the largest posterior."""
        return divmod(int(fit.log_weight.argmax()), self.models.shrinkage.shape[1])

    def scan(
        self, fit: BreakFit, order: int, width: int = 1, guide: BreakFit | None = None
    ) -> BreakProfile:
        """Try one more break at every time, under the likeliest models of both fits."""
        models, n = self.models, len(self.values)
        count = int(
            np.clip(_SCAN_VALUES // (n * (1 + len(fit.breaks) // 2)), 2, _MAX_SCANNED)
        )
        chosen = np.sort(_leading(fit.log_weight, count))
        if guide is not None:
            chosen = np.union1d(chosen, _leading(guide.log_weight, count))
        noise, level = np.divmod(chosen, models.shrinkage.shape[1])
        rows = np.array([self._column(key) for key in (*fit.breaks, None)])
        distinct, position = np.unique(noise, return_inverse=True)
        whole = models.products(
            models.whitener.take(distinct).solve(rows), order, width
        )
        shrunk = models.shrinkage[noise, level, None] * fit.loadings[noise]
        cross = whole.swapaxes(0, 1)[position]
        lengths, floor = np.empty((2, len(chosen), n))
        for i, (model, smoothing) in enumerate(
            zip(noise.tolist(), level.tolist(), strict=True)
        ):
            shapes = models.shapes(model, order, width)
            cross[i] -= shrunk[i] @ shapes.products
            lengths[i], floor[i] = shapes.left(smoothing), shapes.squared_lengths
        floor = 1e-10 * floor + 1e-200
        # Now orthonormal: the breaks, and last the residuals.
        cross = fit.inverse[chosen] @ cross
        lengths = np.maximum(lengths - (cross[:, :-1] ** 2).sum(axis=1), floor)
        unexplained = (1 - cross[:, -1] ** 2 / lengths).clip(1e-13)
        dof, prior = self.dof(len(fit.breaks)), fit.log_weight[chosen, None]
        weights = prior + (models.offsets[chosen, None] - dof * np.log(unexplained)) / 2
        total = log_sum(weights)
        weights = np.exp(np.maximum(weights - total, -200))
        unit = 1 / fit.inverse[chosen, -1, -1:]
        sizes = unit * cross[:, -1] / lengths
        size = (weights * sizes).sum(axis=0)
        variances = unit**2 * unexplained / lengths / (dof - 1) + (sizes - size) ** 2
        deviance = 2 * (total - log_sum(prior)) * (dof - models.lost_dof) / dof
        gap, last = models.min_segment, n + 2 - width - models.min_segment
        ends = [*range(1, gap), *range(last, n + 1 - width)]
        edges = {
            k: deviance[k] for k in ends if BreakTerm(order, k, width) not in fit.breaks
        }
        deviance[:gap] = deviance[last:] = -np.inf
        for other in fit.breaks:
            if other.order == order:
                near = slice(
                    max(other.place + 2 - width - models.min_segment, 0),
                    other.place + other.width - 1 + models.min_segment,
                )
                deviance[near] = -np.inf
        edge = max(edges, key=edges.__getitem__, default=None)
        if order:
            kinks = (other.place for other in fit.breaks if other.order)
            deviance[~models.free_places(kinks)] = -np.inf
        if edge is not None and edges[edge] <= deviance.max():
            edge = None
        return BreakProfile(deviance, size, (weights * variances).sum(axis=0), edge)

    def shapes(self, fit: BreakFit) -> Array:
        """The breaks of a fit at size one, as (breaks, times)."""
        rows = [self.models.shape(*key) for key in fit.breaks]
        return np.reshape(rows, (-1, len(self.values)))

    def trend(self, fit: BreakFit, sizes: Array, noise: int, level: int) -> Array:
        """The trend that one model fits to the values less breaks of these sizes."""
        models, rest = self.models, np.append(-sizes, 1) @ fit.loadings[noise]
        rest *= models.shrinkage[noise, level]
        return rest @ models.rotation[noise] @ models.terms

    def innovations(self, fit: BreakFit, only_ar1: bool = False) -> tuple[Array, Array]:
        """The standardised innovations of the residuals in the likeliest model.

        Also what each sharp step would add to the innovation at its own time. Under
        an AR(1), an outlier disturbs only two innovations.
        """
        allowed = self.models.noise.is_ar1 | (not only_ar1)
        n_levels = len(self.models.levels)
        best = np.where(allowed.repeat(n_levels), fit.log_weight, -np.inf).argmax()
        (noise, level), sizes = divmod(int(best), n_levels), fit.sizes[best]
        residuals = self.values - self.trend(fit, sizes, noise, level)
        pulses = np.zeros(len(residuals))
        for key, size in zip(fit.breaks, sizes, strict=True):
            residuals -= size * self.models.shape(*key)
            pulses[key.place] += size * (key.order == 0 and key.width == 1)
        whitener = self.models.whitener.take(slice(noise, noise + 1))
        if whitener.weights is not None:
            pulses *= whitener.weights
        root = np.sqrt(whitener.precision[0])
        return whitener.innovations(residuals[None])[0, 0] * root, pulses * root


def log_sum(logs: Array) -> Array:
    """log(sum(exp(logs))) along the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(np.maximum(logs - top, -200)).sum(axis=0))


def _leading(log_weight: Array, count: int) -> Array:
    """The likeliest models: at most ``count``, and none that is negligible."""
    near = np.flatnonzero(log_weight > log_weight.max() - _NEGLIGIBLE)
    return near[np.argsort(-log_weight[near], kind="stable")[:count]]
