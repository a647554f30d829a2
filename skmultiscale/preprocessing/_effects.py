"""Fit the terms of seasons and covariates to the series of an array."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import fdtrc, stdtrit

from .. import _constants as constants
from .._family import ADAPTIVE
from .._noise.adaptive.abrupt import abrupt_trends
from .._noise.adaptive.bands import frequency_bands
from .._noise.adaptive.sampling import usual_spacing
from .._noise.adjustment import N_TREND, Adjustment, TermFit
from .._regression.bases import harmonics
from .._regression.effects import EffectRegression, independent, ridged
from .._regression.whitening import tail_sums
from .._utils.columns import chunks, gap_groups, times_in_steps
from .._utils.typing import Array
from ._cycles import USUAL_HARMONICS, bins
from ._spread import n_bins, relative_sizes
from ._terms import MIN_REPEATS, Terms

#: The terms leave at least this share of the values as degrees of freedom.
_FREE_SHARE = 0.35
#: A season has low variance if its noise is under this share of the usual.
_LOW_SCALE = 0.3
#: A step that stands in for cycles must leave at most this share of the variance.
_STEP_SHARE = 0.35
COLLINEAR = (
    "the effect of its covariates cannot be estimated, because at its times one is "
    "constant, a straight line or a combination of the others; leave that covariate out"
)
TOO_SHORT = "it is too short for its seasons and covariates; leave some out"
#: The number of noise models that the effects are fitted under.
_N_WORKING_MODELS = 14


@dataclass
class Effects:
    """Arrays are (times, series) unless stated."""

    #: What the seasons and covariates add; the trend beside them; and its abrupt part.
    removed: Array
    trend: Array
    steps: dict[int, Array]
    #: The blocks used of each group, as (groups, series).
    counts: Array
    #: The covariates' effects and their margins, as (2, covariates, series).
    estimates: Array
    which: Array
    fits: list[TermFit] = field(default_factory=list)
    #: The noise's relative standard deviation, for the series in which it follows the seasons.
    scales: dict[int, Array] = field(default_factory=dict)
    faults: dict[str, list[int]] = field(default_factory=dict)

    def adjustment(self, terms: Terms, errors: Array | None) -> Adjustment | None:
        """What the noise model must know; None if that is nothing."""
        if errors is not None:
            return Adjustment(
                terms.values, self.fits, self.which, errors, self.trend, True
            )
        if not self.scales:
            return (
                Adjustment(terms.values, self.fits, self.which) if self.fits else None
            )
        scales = np.ones(self.trend.shape)
        scales[:, list(self.scales)] = np.transpose(list(self.scales.values()))
        return Adjustment(terms.values, self.fits, self.which, scales, self.trend)


def fit_effects(
    values: Array,
    columns: Array,
    positions: Array | None,
    terms: Terms,
    errors: Array | None = None,
    alpha: float = 0.05,
    least: Array | None = None,
) -> Effects:
    """Fit some columns. ``least`` gives the fewest blocks of each group that each must use."""
    n_series = values.shape[1]
    out = Effects(
        np.zeros(values.shape),
        np.zeros(values.shape),
        {},
        np.zeros((len(terms.groups), n_series), np.intp)
        + (0 if least is None else least),
        np.full((2, len(terms.units), n_series), np.nan),
        np.full(n_series, -1),
    )
    errors_by_series = errors is not None and errors.shape[1] > 1
    for group in gap_groups(values, columns):
        for alike in group.columns[:, None] if errors_by_series else [group.columns]:
            relative_errors = (
                None
                if errors is None
                else errors[group.observed, alike[0] * errors_by_series]
            )
            design = _Design(terms, group.observed, positions, relative_errors, alpha)
            if design.fault:
                out.faults.setdefault(design.fault, []).extend(alike.tolist())
                continue
            for chunk in chunks(alike, min(len(values) // 2, 512 + len(values) // 32)):
                design.fit(values[np.ix_(group.observed, chunk)].T, chunk, out)
    return out


class _Design:
    """The terms that series with the same times and errors can be fitted with."""

    def __init__(
        self,
        terms: Terms,
        observed: Array,
        positions: Array | None,
        errors: Array | None,
        alpha: float,
    ) -> None:
        self._terms = terms
        self._rows = np.flatnonzero(observed)
        self._errors = errors
        self._alpha = alpha
        self._regular = positions is None
        self._times = times = times_in_steps(len(observed), positions)[self._rows]
        n, spacing = len(times), 1.0 if self._regular else usual_spacing(times)
        self._repeats = [
            (np.ptp(times) + spacing) / cycle.period for cycle in terms.cycles
        ]
        self._models = ADAPTIVE.regression_family(
            np.ptp(times) + spacing, spacing, self._regular, True, _N_WORKING_MODELS
        )
        # Low harmonics come first, so that a short series keeps those.
        blocks = [
            (group.changing, number, block)
            for group in terms.groups
            if self._repeats[group.cycle] >= MIN_REPEATS
            for number, block in enumerate(group.blocks)
        ]
        order = np.concatenate(
            [
                [0, 1],
                terms.covariates,
                [2],
                *(b[2] for b in sorted(blocks, key=lambda b: b[:2])),
            ]
        )
        kept = order[independent(terms.values[np.ix_(self._rows, order)])]
        # Two years of quarters need six.
        most = max(int((1 - _FREE_SHARE) * n), min(n - 2, 6))
        self._kept = np.sort(kept[:most])
        self.fault = ""
        if not np.isin(terms.covariates, kept).all():
            self.fault = COLLINEAR
        if len(terms.units) + N_TREND > most or (
            terms.given and min(self._repeats) < MIN_REPEATS
        ):
            self.fault = TOO_SHORT
        self._x = terms.values[np.ix_(self._rows, self._kept)].T
        place = np.full(terms.values.shape[1], -1)
        place[self._kept] = np.arange(len(self._kept))
        #: For each group, its blocks as positions among the kept terms.
        self._blocks = [
            [
                kept_terms
                for block in group.blocks
                if len(kept_terms := place[block][place[block] >= 0])
            ]
            for group in terms.groups
        ]
        self._n_fixed = int(np.sum(self._kept < N_TREND + len(terms.units)))
        self._known: dict[tuple[bytes, int], int] = {}

    def fit(self, rows: Array, columns: Array, out: Effects) -> None:
        """Enter the fit of some series, given as rows, with their steps if they have any."""
        least = out.counts[:, columns]
        origin = rows.mean(axis=1, keepdims=True)
        unit = np.abs(rows - origin).max(axis=1, keepdims=True)
        rows = (rows - origin) / unit
        counts, model, coef, errors = self._solve(rows, least)
        removed = coef[:, self._kept >= N_TREND] @ self._x[self._kept >= N_TREND]
        trend = coef @ self._x - removed
        for row, curve in self._steps_that_pass_for_cycles(
            rows, rows - removed - trend, coef
        ):
            one = np.array([row])
            counts[:, one], model[one], coef[one], errors[one] = self._solve(
                rows[one] - curve, least[:, one]
            )
            removed[one] = (
                coef[one][:, self._kept >= N_TREND] @ self._x[self._kept >= N_TREND]
            )
            trend[one] = coef[one] @ self._x - removed[one] + curve
        # Also without any effect so far, since a large step can hide a cycle.
        for row, curve in abrupt_trends(rows - removed, self._times).items():
            selected = np.array([row])
            curve -= (
                np.linalg.lstsq(self._x[self._kept < N_TREND].T, curve, None)[0]
                @ self._x[self._kept < N_TREND]
            )
            if not independent(
                np.column_stack([self._x.T, curve / np.abs(curve).max()])
            )[-1]:
                continue
            counts[:, selected], model[selected], both, margins = self._solve(
                rows[selected], least[:, selected], curve
            )
            coef[selected], errors[selected] = both[:, :-1], margins[:, :-1]
            removed[selected] = (
                coef[selected][:, self._kept >= N_TREND]
                @ self._x[self._kept >= N_TREND]
            )
            trend[selected] = (
                coef[selected] @ self._x - removed[selected] + both[0, -1] * curve
            )
            out.steps[int(columns[selected[0]])] = (
                both[0, -1] * unit[selected[0]] * curve
            )

        cells = np.ix_(self._rows, columns)
        out.removed[cells] = (unit * removed).T
        out.trend[cells] = (origin + unit * trend).T
        out.counts[:, columns] = counts
        selected = np.searchsorted(self._kept, self._terms.covariates)
        quantile = -stdtrit(
            len(self._times) - np.count_nonzero(coef, axis=1), self._alpha / 2
        )
        sizes = (
            np.array([coef[:, selected], quantile[:, None] * errors[:, selected]])
            * unit
            / self._terms.units
        )
        out.estimates[..., columns] = sizes.swapaxes(1, 2)
        for key in np.unique(np.vstack([counts, model]), axis=1).T:
            if (self._kept[used := self._used(key[:-1])] >= N_TREND).any():
                alike = (counts == key[:-1, None]).all(axis=0) & (model == key[-1])
                out.which[columns[alike]] = self._register(used, int(key[-1]), out.fits)
        if self._errors is None:
            self._seasonal_scales(rows, rows - removed - trend, columns, out)
            self._refine(origin + unit * rows, columns, out)

    def _steps_that_pass_for_cycles(
        self, rows: Array, residuals: Array, coef: Array
    ) -> Iterator[tuple[int, Array]]:
        """The rows that one step explains better than their cycles do, each with that step.

        Over two cycles, a step in the middle is exactly a line plus a sawtooth.
        """
        if self._terms.given or min(self._repeats, default=np.inf) >= 3:
            return
        n, fixed = rows.shape[1], np.linalg.qr(self._x[: self._n_fixed].T)[0]
        lengths = np.arange(n, 0, -1) - (tail_sums(fixed.T) ** 2).sum(axis=0)
        for row in np.flatnonzero(coef[:, self._n_fixed :].any(axis=1)).tolist():
            rest = rows[row] - fixed @ (rows[row] @ fixed)
            sizes = tail_sums(rest) / np.where(lengths > 1e-6, lengths, np.inf)
            place = int((sizes**2 * lengths).argmax())
            squares = rest @ rest - sizes[place] ** 2 * lengths[place]
            # By Schwarz's criterion, with three parameters for the step and its search.
            n_more = np.count_nonzero(coef[row, self._n_fixed :]) - 3
            seasonal = residuals[row] @ residuals[row] * n ** (n_more / n)
            if squares < min(seasonal, _STEP_SHARE * rest @ rest):
                yield row, sizes[place] * (np.arange(n) >= place)

    def _refine(self, rows: Array, columns: Array, out: Effects) -> None:
        """Give series with a season of low variance all harmonics: a misfit shows there."""
        full = [
            min(len(blocks), USUAL_HARMONICS) * (not group.changing)
            for blocks, group in zip(self._blocks, self._terms.groups, strict=True)
        ]
        counts = out.counts[:, columns]
        wanted = np.maximum(counts, np.array(full, np.intp)[:, None] * (counts > 0))
        is_low = np.array(
            [
                c in out.scales and out.scales[c].min() < _LOW_SCALE
                for c in columns.tolist()
            ]
        )
        if (again := is_low & (wanted > counts).any(axis=0)).any():
            out.counts[:, columns[again]] = wanted[:, again]
            for column in columns[again].tolist():
                del out.scales[column]
            self.fit(rows[again], columns[again], out)

    def _used(self, counts: Array) -> Array:
        chosen = (
            block
            for blocks, count in zip(self._blocks, counts, strict=True)
            for block in blocks[:count]
        )
        return np.concatenate([np.arange(self._n_fixed), *chosen])

    def _solve(
        self, rows: Array, least: Array, curve: Array | None = None
    ) -> tuple[Array, Array, Array, Array]:
        """The blocks used, the working model, and the coefficients with their errors."""
        x = self._x if curve is None else np.vstack([self._x, curve])
        variances = None if self._errors is None else self._errors**2
        regression = EffectRegression(self._times, x, rows, self._models, variances)
        groups = self._terms.groups
        counts = np.maximum(
            regression.select(self._blocks, [not group.changing for group in groups]),
            least,
        )
        for g, group in enumerate(groups):
            if group.changing:  # The cycle's own group is the one before.
                counts[g - 1] = np.maximum(counts[g - 1], counts[g] > 0)
            elif self._terms.given:
                counts[g] = counts[g].clip(1)
        model = np.empty(len(rows), np.intp)
        (coef, errors) = np.zeros((2, len(rows), len(x)))
        for key in np.unique(counts, axis=1).T if len(groups) else np.empty((1, 0)):
            series = np.flatnonzero((counts == key[:, None]).all(axis=0))
            used = np.append(self._used(key), np.arange(len(self._x), len(x)))
            found = regression.solve(used, series)
            model[series] = found.model
            coef[np.ix_(series, used)] = found.coef
            errors[np.ix_(series, used)] = found.errors
        if curve is None:
            self._regression = regression
        return counts, model, coef, errors

    def _register(self, used: Array, model: int, fits: list[TermFit]) -> int:
        """The position in ``fits`` of that for these terms and this working model."""
        if (key := (used.tobytes(), model)) not in self._known:
            x = self._x[used] if self._errors is None else self._x[used] / self._errors
            # Orthonormal terms beyond the trend's; their power is what they take from each band.
            # Over a part of the year, many harmonics are nearly dependent and need the ridge.
            root = np.linalg.cholesky(ridged(x @ x.T))
            rotation = np.linalg.inv(root)[self._kept[used] >= N_TREND]
            bands = frequency_bands(len(self._times))
            lost = sum(
                bands.power(rotation[chunk] @ x).sum(axis=0)
                for chunk in chunks(np.arange(len(rotation)), x.shape[1])
            )
            grid, covariance = self._models, self._regression.covariance(used, model)
            fits.append(
                TermFit(
                    self._kept[used],
                    covariance,
                    grid.decays[model],
                    grid.shares[model],
                    grid.spacing,
                    np.asarray(lost),
                )
            )
            self._known[key] = len(fits) - 1
        return self._known[key]

    def _seasonal_scales(
        self, rows: Array, residuals: Array, columns: Array, out: Effects
    ) -> None:
        """Enter the noise's scale through the cycles, for the series in which it clearly varies."""
        # Differences are free of slow noise, and of the trend that is left.
        sizes = np.abs(np.diff(residuals))[:, 1:] + np.abs(np.diff(residuals))[:, :-1]
        sizes -= sizes.mean(axis=1, keepdims=True)
        for cycle, phase, repeats in zip(
            self._terms.cycles, self._terms.phases, self._repeats, strict=True
        ):
            count = int(min(cycle.period / 2 - 0.5, 3))
            if repeats < 3 or count < 1 or len(self._times) < 36:
                continue
            basis = np.linalg.qr(harmonics(phase[self._rows[1:-1]], count))[0]
            share = (
                ((sizes @ basis) ** 2).sum(axis=1) / (sizes**2).sum(axis=1).clip(1e-300)
            ).clip(0, 1 - 1e-9)
            # Neighbouring sizes share values, so about one in three counts.
            dof = len(self._times) / 3
            varying = np.flatnonzero(
                fdtrc(2 * count, dof, share / (1 - share) * dof / (2 * count))
                < constants.CYCLE_LEVEL
            )
            if len(varying):
                parts = n_bins(cycle, self._regular)
                found = relative_sizes(
                    rows[varying].T,
                    residuals[varying].T,
                    phase[self._rows],
                    parts,
                    True,
                    silence=False,
                )
                scales = np.fmax(found, constants.MIN_SEASONAL_SCALE)[
                    bins(phase, parts)
                ]
                for column, scale in zip(
                    columns[varying].tolist(), scales.T, strict=True
                ):
                    out.scales[column] = out.scales.get(column, 1) * scale
