"""The broken line of one series, with errors that allow for the dates of its breaks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc, ndtri, stdtr, stdtrit

from ... import _constants as constants
from ..._family import NoiseModels
from ..._regression.averaging import AveragedRegression, BreakTerm, log_sum
from ..._regression.bases import polynomials
from ..._regression.models import ModelSet
from ..._regression.search import Breaks
from ..._utils.codec import stored
from ..._utils.typing import Array
from .counts import first_knots, poisson_means, working_values
from .selection import LineSettings, Selection, select

_MAX_ROUNDS = 4
#: An expected count below this tells next to nothing about the dispersion.
_EMPTY = 0.05


@stored("broken_line")
@dataclass(frozen=True)
class BrokenLine:
    """Times are in steps, and values on the scale of the fit, which may be logarithmic."""

    statistic: float
    critical_value: float
    pvalue: float
    #: The first time, that of each break, and the last.
    knots: Array
    #: As (2, breaks): the earliest and the latest time, counted among the observed values.
    places: Array
    pvalues: Array
    #: The first value, the first slope, the changes of slope, a step at each break, and
    #: the effects of any extra terms. The steps are zero: their errors are the dates'.
    coef: Array
    covariance: Array
    dof: float
    #: Akaike's criterion, less that of the best polynomial with no more parameters.
    curve_advantage: float
    may_be_random_walk: bool
    #: For counts, the share of the times at which next to none are expected.
    empty_share: float | None = None

    @property
    def n_breaks(self) -> int:
        return len(self.knots) - 2

    def terms(self, times: Array) -> Array:
        """What ``coef`` multiplies to give the trend, as (times, coefficients)."""
        since = times[:, None] - self.knots[:-1]
        rows = np.column_stack([np.ones(len(times)), since.clip(0), since[:, 1:] > 0])
        return np.pad(rows, ((0, 0), (0, len(self.coef) - rows.shape[1])))

    def at(self, times: Array) -> Array:
        """The trend; NaN before the first value and after the last."""
        heights = self.terms(self.knots) @ self.coef
        return np.interp(times, self.knots, heights, np.nan, np.nan)

    def contrasts(self, weights: Array, alpha: float) -> Array:
        """For each row of weights on ``coef``: the estimate, its bounds and its p-value."""
        estimate = weights @ self.coef
        variance = np.einsum("ij,jk,ik->i", weights, self.covariance, weights)
        error = np.sqrt(variance.clip(1e-300))
        margin = -stdtrit(self.dof, alpha / 2) * error
        pvalue = 2 * stdtr(self.dof, -np.abs(estimate) / error)
        return np.array([estimate, estimate - margin, estimate + margin, pvalue])

    def changes(self, alpha: float) -> Array:
        """:meth:`contrasts` for the change of slope at each break."""
        return self.contrasts(np.eye(self.n_breaks, len(self.coef), 2), alpha)

    def slopes(self, alpha: float) -> Array:
        """:meth:`contrasts` for the slope of each segment."""
        rows = np.eye(self.n_breaks + 1, len(self.coef), 1)
        return self.contrasts(rows.cumsum(axis=0), alpha)

    def effects(self, alpha: float) -> Array:
        """:meth:`contrasts` for the extra terms."""
        return self.contrasts(np.eye(len(self.coef))[2 + 2 * self.n_breaks :], alpha)

    def mean_slope(self, start: float, end: float, alpha: float) -> Array:
        """:meth:`contrasts` for the mean slope between two times."""
        rise = np.diff(self.terms(np.array([start, end])), axis=0)
        return self.contrasts(rise / (end - start), alpha)[:, 0]


def fit_line(models: ModelSet, values: Array, settings: LineSettings) -> BrokenLine:
    """For values with noise of about constant variance."""
    return _described(*_chosen(models, values, settings, True), settings)


def fit_counts(
    times: Array,
    noise: NoiseModels,
    extra: Array,
    variances: Array | None,
    counts: Array,
    settings: LineSettings,
) -> BrokenLine:
    """Estimate the means and search for the breaks in turn, until the breaks recur."""
    knots, seen = first_knots(times, counts), []
    for _ in range(_MAX_ROUNDS):
        means = poisson_means(times, counts, knots, extra)
        values, relative = working_values(counts, means, variances)
        # Less weight on the high counts, which are the outliers, would bias the mean.
        chosen = _chosen(
            settings.models(times, noise, extra, relative), values, settings, False
        )
        seen.append(knots.tolist())
        knots = times[[key.place - 1 for key in chosen[1]]]
        if knots.tolist() in seen:
            break
    empty = float(np.mean(means < _EMPTY * counts[counts > 0].min()))
    return replace(_described(*chosen, settings), empty_share=empty)


def _chosen(
    models: ModelSet, values: Array, settings: LineSettings, reweight: bool
) -> tuple[Selection, Breaks, Array]:
    """The search, its breaks, and the coefficients of the free terms taken out before it."""
    centred, free = values - values[0], models.terms.T
    removed = np.linalg.lstsq(free, centred, rcond=None)[0]
    centred -= free @ removed
    removed[0] += values[0]
    unit = float(np.abs(centred).max()) or 1.0
    found = select(AveragedRegression(models, centred / unit, unit), settings, reweight)
    return found, found.chosen(settings), removed


def _described(
    found: Selection, breaks: Breaks, removed: Array, settings: LineSettings
) -> BrokenLine:
    regression, k = found.path.regression, len(breaks)
    times, n_free = regression.models.times, regression.models.n_free
    alpha, is_searched = settings.alpha, settings.known_times is None
    steps = _steps(regression.models, breaks) if is_searched else ()
    coef = np.pad(regression.unit * _moments(regression, breaks)[0], (0, k))
    coef[:n_free] += removed
    covariance = _moments(regression, breaks + steps)[1] * found.dispersion
    if k and is_searched:
        covariance *= constants.PIECEWISE_ERROR_FACTOR**2
    covariance = np.pad(covariance, (0, k - len(steps)))
    # From (Legendre line, extra terms, breaks) to the order and the basis of BrokenLine.
    change = np.eye(len(coef))[np.r_[:2, n_free : len(coef), 2:n_free]]
    change[0, 1], change[1, 1] = -1, 2 / (times[-1] - times[0])
    places = [[key.place] * 2 for key in breaks]
    verdict = (0.0,) * 3
    pvalues = np.empty(0)
    if is_searched:
        places = [_date_interval(found, breaks, key, alpha).tolist() for key in breaks]
        verdict, pvalues = found.verdict(alpha), found.pvalues(breaks)
    vertices = [regression.models.vertex(key.place, key.shift) for key in breaks]
    share, least = constants.PIECEWISE_SLOPE_DOF
    line = BrokenLine(
        *verdict,
        np.array([times[0], *vertices, times[-1]]),
        np.array(places, np.intp).reshape(k, 2).T - 1,
        pvalues,
        change @ coef,
        change @ covariance @ change.T * regression.unit**2,
        max(share * regression.dof(2 * k), least),
        _curve_advantage(regression, breaks) if k else np.nan,
        found.may_be_random_walk,
    )
    return line if is_searched else _with_wald_test(line, alpha)


def _with_wald_test(line: BrokenLine, alpha: float) -> BrokenLine:
    """The verdict on breaks at known times, which agrees with the intervals of their sizes."""
    k = line.n_breaks
    changes, covariance = line.coef[2 : 2 + k], line.covariance[2 : 2 + k, 2 : 2 + k]
    ratio = changes @ np.linalg.solve(covariance, changes) / k
    pvalue = max(float(fdtrc(k, line.dof, ratio)), 1e-300)
    return replace(
        line,
        statistic=float(-ndtri(pvalue / 2)),
        critical_value=float(-ndtri(alpha / 2)),
        pvalue=pvalue,
        pvalues=line.changes(alpha)[3],
    )


def _steps(models: ModelSet, breaks: Breaks) -> Breaks:
    """A small shift of a kink adds a step there, so fitting these allows for the dates."""
    steps = []
    for key in breaks:
        # A known offset may have taken the place; then the next one stands in.
        shape = models.shape(0, key.place)[None]
        taken = models.n_free > 2 and np.abs(models.residuals(0, shape)).max() < 1e-6
        steps.append(BreakTerm(0, key.place + int(taken)))
    return tuple(steps)


def _moments(regression: AveragedRegression, breaks: Breaks) -> tuple[Array, Array]:
    """The posterior mean and covariance of the free terms' and the breaks' coefficients."""
    fit, rotation = regression.fit(breaks), regression.models.rotation
    # The inverse Cholesky factor of the products of (free terms, breaks, values).
    upper = np.pad(rotation, ((0, 0), (0, 0), (0, len(breaks) + 1)))
    lower = np.concatenate(
        [-fit.inverse @ fit.loadings @ rotation, fit.inverse], axis=2
    )
    factor = np.concatenate([upper, lower], axis=1)
    root = factor[:, -1, -1:]  # One over the root of the residual sum of squares.
    coef, factor = -factor[:, -1, :-1] / root, factor[:, :-1, :-1] / root[..., None]
    weights = np.exp(fit.log_weight - log_sum(fit.log_weight))
    mean = weights @ coef
    within = np.tensordot(weights, factor.swapaxes(1, 2) @ factor, 1)
    between = (weights * (coef - mean).T) @ (coef - mean)
    return mean, within / regression.dof(len(breaks)) + between


def _date_interval(
    found: Selection, breaks: Breaks, key: BreakTerm, alpha: float
) -> Array:
    """The first and last place between its neighbours whose deviance is near the best."""
    regression = found.path.regression
    others = tuple(other for other in breaks if other != key)
    fit = regression.fit(others + _steps(regression.models, others))
    deviance = regression.scan(fit, 1, guide=regression.fit(breaks)).deviance
    for other in others:
        deviance[
            slice(other.place) if other < key else slice(other.place, None)
        ] = -np.inf
    drop = constants.PIECEWISE_DATE_FACTOR * ndtri(alpha / 2) ** 2 * found.dispersion
    first, last = np.flatnonzero(deviance >= deviance[key.place] - drop)[[0, -1]]
    return np.array([first, max(last, key.place + (key.shift > 0))])


def _curve_advantage(regression: AveragedRegression, breaks: Breaks) -> float:
    """In the broken line's likeliest noise model. A break counts as two parameters."""
    models, k, fit = regression.models, len(breaks), regression.fit(breaks)
    noise = regression.likeliest(fit)[0]
    rows = np.vstack([polynomials(models.times, 2 * k + 1).T[2:], regression.values])
    # The last column of R holds the values' parts along each further degree, and the rest.
    parts = np.linalg.qr(models.residuals(noise, rows).T)[1][:, -1]
    prior = np.broadcast_to(models.noise.squares, len(models.noise))[noise]
    squares = np.cumsum(parts[::-1] ** 2)[-2::-1] + prior / regression.unit**2 + 1e-200
    ratios = squares * fit.inverse[noise, -1, -1] ** 2
    criteria = regression.dof(2 * k) * np.log(ratios) + 2 * np.arange(1, 2 * k + 1)
    return float(4 * k - criteria.min())
