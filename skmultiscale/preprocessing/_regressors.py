"""The first step of a fit: remove seasons and covariates, and note what that costs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from .._input.regressors import read_covariates, read_errors
from .._input.screening import NOISELESS, Screening
from .._input.table import SeriesTable, listing
from .._noise.adjustment import N_TREND
from .._regression.bases import polynomials
from .._regression.effects import independent
from .._report.summary import Phrases
from .._report.wording import enumeration
from .._utils.cache import fingerprint
from .._utils.codec import stored
from .._utils.typing import Array
from ._censoring import estimate_untied
from ._cycles import Spacing
from ._effects import Effects, fit_effects
from ._pattern import with_harmonics
from ._seasons import fit_seasons
from ._terms import build_terms


@stored("regression")
@dataclass(frozen=True)
class Regression:
    """What was fitted beside the trend of each series."""

    regressors: "Regressors"
    #: The input before the adjustment, with gaps where a covariate has one.
    raw: SeriesTable
    #: The periods, and as (periods, series) whether each was fitted, and changes in amplitude.
    periods: list[Any]
    fitted: Array
    changing: Array
    #: Whether the noise's variance follows the seasons, for each series.
    heteroscedastic: Array
    #: The covariates' effects and their margins, as (2, covariates, series).
    estimates: Array
    #: The blocks of terms used, as in :class:`Effects`.
    counts: Array

    @property
    def seasons(self) -> list[Any]:
        """The periods that were fitted to any series."""
        return [
            period
            for period, fitted in zip(self.periods, self.fitted, strict=True)
            if fitted.any()
        ]

    @property
    def most(self) -> Array:
        """The ``counts`` that cover every series, as one column."""
        return self.counts.max(axis=1, keepdims=True)

    def for_times(self, table: SeriesTable) -> "Regressors":
        """The same cycles for other data, which come without covariates and errors."""
        if len(self.regressors.names) or self.regressors.errors is not None:
            raise ValueError(
                "The fit had covariates or standard_errors, which these other data lack. "
                "Fit again, with the new data and their own."
            )
        return replace(
            self.regressors,
            seasons=self.seasons or None,
            covariates=np.empty((table.n_times, 0)),
        )

    def carried_to(
        self, new: SeriesTable, fitted: SeriesTable
    ) -> tuple[SeriesTable, "Regressors | None"]:
        """Other data, and what to fit to them. Too short a stretch gets the ``fitted`` seasons."""
        regressors, times = self.for_times(new), fitted.times
        longest = max(map(times.steps, self.seasons), default=0)
        if (
            not new.labelled
            or new.n_times * new.times.step_length()[0]
            >= 2 * longest * times.step_length()[0]
        ):
            return new, regressors
        spacing, removed = Spacing(times.clock), self.raw.values - fitted.values
        cycles = [
            with_harmonics(c, "auto", spacing.regular)
            for c in spacing.cycles(self.seasons)
        ]
        seasons = fit_seasons(
            removed,
            np.flatnonzero(self.fitted.any(axis=0)),
            spacing,
            cycles,
            True,
            False,
        )[0]
        pattern = seasons.pattern(seasons.phases(new.times.parsed), new.n_times)
        return replace(new, values=new.values - pattern), None

    def describe(self, say: Phrases) -> list[str]:
        """What was fitted to the series that ``say`` speaks of."""
        columns = slice(None) if say.column is None else [say.column]
        terms = [
            f"a cycle of {period}{'' if isinstance(period, str) else ' steps'}"
            + " whose amplitude changes" * bool(self.changing[k, columns].any())
            for k, period in enumerate(self.periods)
            if self.fitted[k, columns].any()
        ]
        for k, name in enumerate(self.regressors.names):
            terms.append(f"the covariate {name!r}")
            estimate, margin = self.estimates[:, k, say.column or 0]
            if say.column is not None and np.isfinite(estimate):
                sizes = estimate + margin * np.array([0, -1, 1])
                terms[-1] += (
                    f", with an effect of {say.amount(sizes, ' for each unit')}"
                )
        sentences = [f"Adjusted for {enumeration(terms)}."] if terms else []
        if self.heteroscedastic[columns].any():
            sentences.append("The size of the noise follows the seasons.")
        if self.regressors.errors is not None:
            sentences.append("The values are weighted by their standard errors.")
        return sentences

    def values_name(self, column: int) -> str:
        """What a legend calls the adjusted values of a series."""
        removed = ["seasons"] * bool(self.fitted[:, column].any())
        removed += ["covariates"] * bool(len(self.regressors.names))
        return f"adjusted for {' and '.join(removed)}" if removed else "data"


@stored("regressors")
@dataclass(frozen=True)
class Regressors:
    """What an estimator was asked to fit beside the trend, at the times of its input."""

    seasons: Any
    #: As (times, covariates).
    covariates: Array
    names: pd.Index
    #: The relative standard errors, as (times, 1) or (times, series).
    errors: Array | None
    alpha: float

    def for_copies(self, column: int) -> "Regressors":
        """For series that stand for one of the fitted ones."""
        errors = self.errors
        return (
            self
            if errors is None
            else replace(self, errors=errors[:, [column % errors.shape[1]]])
        )

    def masked(self, table: SeriesTable) -> SeriesTable:
        """The table with a gap wherever a covariate has one."""
        unknown = np.isnan(self.covariates).any(axis=1, keepdims=True)
        return (
            replace(table, values=np.where(unknown, np.nan, table.values))
            if unknown.any()
            else table
        )

    def remove(
        self,
        table: SeriesTable,
        screening: Screening,
        least: Array | None = None,
    ) -> tuple[SeriesTable, Regression | None]:
        """The adjusted table, with its ``adjustment``; and None if nothing was fitted.

        ``least`` is the ``counts`` of another fit at these times; no fewer terms are used.
        """
        table = replace(table, adjustment=None) if table.adjustment else table
        terms = build_terms(
            table.times, self.seasons, self.covariates, self.errors is not None
        )
        if not terms.values.size:
            return table, None
        positions, rounds = table.times.positions, list[Array]()

        def estimate(values: Array) -> tuple[Effects, Array]:
            found = fit_effects(
                values,
                screening.columns,
                positions,
                terms,
                self.errors,
                self.alpha,
                least,
            )
            rounds.append(found.estimates[0])
            return found, found.removed

        effects, removed = estimate_untied(table, estimate)
        # Values drawn below a limit add their variance twice: to the truth and to the last draw.
        spread = (
            -ndtri(self.alpha / 2)
            * np.sqrt(2)
            * np.std(rounds[len(rounds) // 4 :], axis=0)
        )
        effects.estimates[1] = np.hypot(effects.estimates[1], spread)
        for cause, columns in effects.faults.items():
            screening.exclude(np.array(columns), cause)
        if (adjustment := effects.adjustment(terms, self.errors)) is None and not len(
            self.names
        ):
            return table, None
        changed = effects.which >= 0
        values = table.values - removed  # A limit moves with its value.
        rounding = (1e-9 + 8 * table.epsilon) * np.fmax.reduce(np.abs(removed))
        screening.exclude(
            changed & (np.fmax.reduce(np.abs(values - effects.trend)) <= rounding),
            NOISELESS,
        )
        fitted, changing = np.zeros((2, len(terms.cycles), table.n_series), bool)
        for group, counts in zip(terms.groups, effects.counts, strict=True):
            (changing if group.changing else fitted)[group.cycle] = changed & (
                counts > 0
            )
        scaled = np.isin(np.arange(table.n_series), list(effects.scales))
        regression = Regression(
            self,
            table,
            terms.labels,
            fitted,
            changing,
            scaled,
            effects.estimates,
            effects.counts,
        )
        return replace(table, values=values, adjustment=adjustment), regression


def read_regressors(
    estimator: Any,
    table: SeriesTable,
    covariates: Any = None,
    standard_errors: Any = None,
    published: bool = False,
) -> Regressors:
    """Those of an estimator with ``seasons`` and ``alpha``. A ``published`` method takes none."""
    seasons = estimator.seasons
    if published:
        automatic = isinstance(seasons, str) and seasons == "auto"
        asked = {
            "seasons": None if automatic else seasons,
            "covariates": covariates,
            "standard_errors": standard_errors,
        }
        if names := [name for name, value in asked.items() if value is not None]:
            raise ValueError(
                f"The papers' methods cannot take {names[0]}. Use the default method; or "
                "remove seasons and covariates first, with SeasonalAdjuster or CovariateAdjuster."
            )
        seasons = None
    values, labels = read_covariates(table, covariates)
    if (known := ~np.isnan(values).any(axis=1)).sum() > len(labels) + N_TREND > N_TREND:
        times = table.times.in_steps[known]
        centred = values[known] - values[known][0]
        columns = np.hstack(
            [polynomials(times, 1), centred / np.abs(centred).max(axis=0).clip(1e-300)]
        )
        if not (sound := independent(columns)[2:]).all():
            raise ValueError(
                f"The covariate {listing(labels[~sound][:1])} is constant, a straight line in "
                "time, or collinear with the others, so its effect cannot be told from theirs "
                "or from the trend. Leave it out."
            )
    regressors = Regressors(seasons, values, labels, None, estimator.alpha)
    return replace(
        regressors, errors=read_errors(regressors.masked(table), standard_errors)
    )


def is_fitted_input(
    new: SeriesTable, fitted: SeriesTable, regression: Regression | None
) -> bool:
    """Whether new input has the values that were fitted, at times that are spaced alike."""
    if regression is not None and new.n_times == fitted.n_times:
        new, fitted = regression.regressors.masked(new), regression.raw
    same_times = fingerprint(new.times.positions) == fingerprint(fitted.times.positions)
    return same_times and np.array_equal(new.values, fitted.values, equal_nan=True)


class CovariatesMixin:
    """For an estimator whose results may have a ``regression``."""

    _results: Any

    @property
    def _regression(self) -> Regression | None:
        check_is_fitted(self)
        return getattr(self._results, "regression", None)

    @cached_property
    def seasons_(self) -> list[Any]:
        """The periods of the cycles that were fitted."""
        return self._regression.seasons if self._regression else []

    @cached_property
    def covariate_effects_(self) -> pd.DataFrame:
        """A row for each series and covariate."""
        regression = self._regression
        series = self._results.names
        names = pd.Index([], object)
        sizes = np.empty((2, 0))
        if regression:
            names = regression.regressors.names
            sizes = regression.estimates.swapaxes(1, 2).reshape(2, -1)
        return pd.DataFrame(
            {
                "series": series.repeat(len(names)),
                "covariate": names.take(np.tile(np.arange(len(names)), len(series))),
                "estimate": sizes[0],
                "lower": sizes[0] - sizes[1],
                "upper": sizes[0] + sizes[1],
            }
        )
