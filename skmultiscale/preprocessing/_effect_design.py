"""Choose and fit the terms of series that have the same times, or differ only by gaps."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import fdtrc, stdtrit

from .. import _constants as constants
from .._family import ADAPTIVE
from .._noise.adaptive.abrupt import abrupt_trends
from .._noise.adaptive.bands import frequency_bands, transform
from .._noise.adaptive.sampling import usual_spacing
from .._noise.adjustment import N_TREND, TermFit
from .._regression.bases import harmonics
from .._regression.effects import EffectRegression, independent, ridged, row_products
from .._regression.whitening import tail_sums
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from ._cycles import USUAL_HARMONICS, bins
from ._spread import n_bins, relative_sizes
from ._terms import MIN_REPEATS, Terms

if TYPE_CHECKING:
    from ._effects import Effects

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
class EffectDesign:
    """The terms that series can be fitted with. Their times are the same, or differ by gaps."""

    _terms: Terms
    #: The observed rows and their times, once for all series or once for each.
    rows: Array
    _times: Array
    _regular: bool
    _errors: Array | None
    _alpha: float
    _compiled: bool

    @classmethod
    def each(
        cls, terms: Terms, rows: Array, times: Array, *settings: Any
    ) -> Iterator[tuple["EffectDesign", Array | slice]]:
        """Designs, each with the positions of the series at whose times the same terms exist."""
        whole = cls(terms, rows, times[rows], *settings)
        order = whole._order()
        usable = independent(terms.values[:, order][rows])
        groups = gap_groups(np.where(usable.T, 0, np.nan))
        for group in groups:
            which = group.columns if len(groups) > 1 else slice(None)
            design = cls(terms, rows[which], times[rows[which]], *settings)
            design._keep(order[group.observed])
            yield design, which

    def __post_init__(self) -> None:
        spacing = 1.0 if self._regular else usual_spacing(self._times[0])
        span = np.ptp(self._times[0]) + spacing
        self._repeats = [span / cycle.period for cycle in self._terms.cycles]
        self._models = ADAPTIVE.regression_family(
            span, spacing, self._regular, True, _N_WORKING_MODELS
        )

    def _order(self) -> Array:
        """The terms that may be used. Low harmonics come first, so a short series keeps those."""
        blocks = [
            (group.changing, number, block)
            for group in self._terms.groups
            if self._repeats[group.cycle] >= MIN_REPEATS
            for number, block in enumerate(group.blocks)
        ]
        ordered = (b[2] for b in sorted(blocks, key=lambda b: b[:2]))
        return np.concatenate([[0, 1], self._terms.covariates, [2], *ordered])

    def _keep(self, kept: Array) -> None:
        """Take as many of these independent terms as the length allows."""
        terms, n = self._terms, self.rows.shape[1]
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
        #: As (designs, terms, times).
        self._x = terms.values[:, self._kept][self.rows].swapaxes(1, 2)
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

    def _of(self, series: Array) -> "EffectDesign":
        """The design of some of the series."""
        twin = copy(self)
        if len(self.rows) > 1:
            twin.rows, twin._times = self.rows[series], self._times[series]
            twin._x = self._x[series]
        return twin

    def fit(self, rows: Array, columns: Array, out: "Effects") -> None:
        """Enter the fit of some series, given as rows, with their steps if they have any."""
        least = out.counts[:, columns]
        origin = rows.mean(axis=1, keepdims=True)
        unit = np.abs(rows - origin).max(axis=1, keepdims=True)
        rows = (rows - origin) / unit
        counts, model, coef, errors = self._solve(rows, least)
        is_effect = self._kept >= N_TREND
        removed = row_products(coef * is_effect, self._x)
        trend = row_products(coef * ~is_effect, self._x)

        def refit(row: int, step: Array | float, curve: Array | None) -> float:
            """Fit one series again, less a ``step`` or beside a curve, whose size is returned."""
            one = np.array([row])
            design = self._of(one)
            counts[:, one], model[one], (sizes,), (margins,) = design._solve(
                rows[one] - step, least[:, one], curve
            )
            coef[row], errors[row] = sizes[: len(is_effect)], margins[: len(is_effect)]
            removed[row] = (coef[row] * is_effect) @ design._x[0]
            trend[row] = (coef[row] * ~is_effect) @ design._x[0] + step
            return float(sizes[-1])

        residuals = rows - removed - trend
        for row, step in self._steps_that_pass_for_cycles(rows, residuals, coef):
            refit(row, step, None)
        # Also without any effect so far, since a large step can hide a cycle.
        for row, curve in abrupt_trends(rows - removed, self._times).items():
            x = self._x[row % len(self._x)]
            curve -= np.linalg.lstsq(x[~is_effect].T, curve, None)[0] @ x[~is_effect]
            if independent(np.column_stack([x.T, curve / np.abs(curve).max()]))[-1]:
                curve = refit(row, 0.0, curve) * curve
                trend[row] += curve
                out.steps[int(columns[row])] = unit[row] * curve

        cells = self.rows, columns[:, None]
        out.removed[cells], out.trend[cells] = unit * removed, origin + unit * trend
        out.counts[:, columns] = counts
        selected = np.searchsorted(self._kept, self._terms.covariates)
        quantile = -stdtrit(
            rows.shape[1] - np.count_nonzero(coef, axis=1), self._alpha / 2
        )
        sizes = (
            np.array([coef[:, selected], quantile[:, None] * errors[:, selected]])
            * unit
            / self._terms.units
        )
        out.estimates[..., columns] = sizes.swapaxes(1, 2)
        for used, alike in self._by_terms(counts):
            if (self._kept[used] >= N_TREND).any():
                out.which[columns[alike]] = self._register(
                    used, alike, model[alike], out.fits
                )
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
        n, bases = (
            rows.shape[1],
            np.linalg.qr(self._x[:, : self._n_fixed].swapaxes(1, 2))[0],
        )
        for row in np.flatnonzero(coef[:, self._n_fixed :].any(axis=1)).tolist():
            fixed = bases[row % len(bases)]
            lengths = np.arange(n, 0, -1) - (tail_sums(fixed.T) ** 2).sum(axis=0)
            rest = rows[row] - fixed @ (rows[row] @ fixed)
            sizes = tail_sums(rest) / np.where(lengths > 1e-6, lengths, np.inf)
            place = int((sizes**2 * lengths).argmax())
            squares = rest @ rest - sizes[place] ** 2 * lengths[place]
            # By Schwarz's criterion, with three parameters for the step and its search.
            n_more = np.count_nonzero(coef[row, self._n_fixed :]) - 3
            seasonal = residuals[row] @ residuals[row] * n ** (n_more / n)
            if squares < min(seasonal, _STEP_SHARE * rest @ rest):
                yield row, sizes[place] * (np.arange(n) >= place)

    def _refine(self, rows: Array, columns: Array, out: "Effects") -> None:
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
            self._of(again).fit(rows[again], columns[again], out)

    def _by_terms(self, counts: Array) -> Iterator[tuple[Array, Array]]:
        """The terms that some series use, by their ``counts`` of blocks, and those series."""
        alike: dict[tuple[int, ...], list[int]] = {}
        for series, key in enumerate(counts.T.tolist()):
            alike.setdefault(tuple(key), []).append(series)
        for numbers, members in alike.items():
            pairs = zip(self._blocks, numbers, strict=True)
            chosen = (block for blocks, count in pairs for block in blocks[:count])
            yield np.concatenate([np.arange(self._n_fixed), *chosen]), np.array(members)

    def _solve(
        self, rows: Array, least: Array, curve: Array | None = None
    ) -> tuple[Array, Array, Array, Array]:
        """The blocks used, the working model, and the coefficients with their errors."""
        x = self._x if curve is None else np.hstack([self._x, curve[None, None]])
        variances = None if self._errors is None else self._errors**2
        regression = EffectRegression(
            self._times, x, rows, self._models, variances, self._compiled
        )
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
        (coef, errors) = np.zeros((2, len(rows), x.shape[1]))
        for used, series in self._by_terms(counts):
            used = np.append(used, np.arange(len(self._kept), x.shape[1]))
            found = regression.solve(used, series)
            model[series] = found.model
            coef[np.ix_(series, used)] = found.coef
            errors[np.ix_(series, used)] = found.errors
        self._regression = regression
        return counts, model, coef, errors

    def _register(
        self, used: Array, series: Array, models: Array, fits: list[TermFit]
    ) -> Array:
        """Add the fits of some series with these terms to ``fits``, and give their positions."""
        designs = series[: len(self._x)] % len(self._x)
        x = self._x[designs[:, None], used] / (
            1 if self._errors is None else self._errors
        )
        # Orthonormal terms beyond the trend's; their power is what they take from each band.
        # Over a part of the year, many harmonics are nearly dependent and need the ridge.
        root = np.linalg.cholesky(ridged(x @ x.swapaxes(1, 2)))
        rotation = np.linalg.inv(root)[:, self._kept[used] >= N_TREND]
        bands, grid = frequency_bands(x.shape[2]), self._models
        lost = sum(
            bands.sums((transform(rotation[:, chunk] @ x) ** 2).sum(axis=1))
            for chunk in chunks(np.arange(rotation.shape[1]), x[:, 0].size)
        )
        # Series share a fit if they have the same design and working model.
        _, first, position = np.unique(
            series % len(self._x) * len(grid) + models, True, True
        )
        covariances = self._regression.covariances(used, models[first], series[first])
        fits += [
            TermFit(
                self._kept[used],
                covariance,
                grid.decays[models[k]],
                grid.shares[models[k]],
                grid.spacing,
                np.asarray(lost)[k % len(designs)],
            )
            for k, covariance in zip(first.tolist(), covariances, strict=True)
        ]
        return len(fits) - len(first) + position

    def _seasonal_scales(
        self, rows: Array, residuals: Array, columns: Array, out: "Effects"
    ) -> None:
        """Enter the noise's scale through the cycles, for the series in which it clearly varies."""
        # Differences are free of slow noise, and of the trend that is left.
        sizes = np.abs(np.diff(residuals))[:, 1:] + np.abs(np.diff(residuals))[:, :-1]
        sizes -= sizes.mean(axis=1, keepdims=True)
        for cycle, phase, repeats in zip(
            self._terms.cycles, self._terms.phases, self._repeats, strict=True
        ):
            count = int(min(cycle.period / 2 - 0.5, 3))
            if repeats < 3 or count < 1 or rows.shape[1] < 36:
                continue
            basis = np.linalg.qr(harmonics(phase, count)[self.rows[:, 1:-1]])[0]
            share = (
                (row_products(sizes, basis) ** 2).sum(axis=1)
                / (sizes**2).sum(axis=1).clip(1e-300)
            ).clip(0, 1 - 1e-9)
            # Neighbouring sizes share values, so about one in three counts.
            dof = rows.shape[1] / 3
            varying = np.flatnonzero(
                fdtrc(2 * count, dof, share / (1 - share) * dof / (2 * count))
                < constants.CYCLE_LEVEL
            )
            parts = n_bins(cycle, self._regular)
            for alike in (
                chunks(varying, 1) if len(self.rows) == 1 else varying[:, None]
            ):
                found = relative_sizes(
                    rows[alike].T,
                    residuals[alike].T,
                    phase[self._of(alike).rows[0]],
                    parts,
                    True,
                    silence=False,
                )
                scales = np.fmax(found, constants.MIN_SEASONAL_SCALE)[
                    bins(phase, parts)
                ]
                for column, scale in zip(
                    columns[alike].tolist(), scales.T, strict=True
                ):
                    out.scales[column] = out.scales.get(column, 1) * scale
