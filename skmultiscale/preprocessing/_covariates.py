"""Remove the linear effect of covariates and keep the trend."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTransformerMixin, fit_method, output_container
from .._input.screening import Screening
from .._input.table import SeriesTable, listing, note_limits, read_series
from .._regression.bases import polynomials
from .._report.checks import CODES, VALUES, check_data
from .._utils.codec import stored
from .._utils.rules import Rule
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import CalibrationWarning
from ._censoring import estimate_untied, untied

_NO_EFFECT = (
    "the effect of its covariates cannot be estimated, because at the times that all "
    "are observed one is constant, a straight line or a combination of the others; "
    "leave that covariate out"
)
_TOO_FEW = (
    "it has too few times at which its covariates are observed too; join them on the "
    "same times"
)


@stored("covariate_results")
@dataclass(frozen=True)
class CovariateResults:
    """Which columns are adjusted by which, and by how much."""

    #: The names of all input columns, and the positions of those that are adjusted.
    names: pd.Index
    targets: Array
    #: Of shape (targets, covariates): the covariates' columns, effects and means.
    sources: Array
    coef: Array
    means: Array

    def effect(self, values: Array) -> Array:
        """What the covariates add to each column; zero for their own."""
        effect = np.zeros_like(values)
        for k in range(self.coef.shape[1]):
            departure = values[:, self.sources[:, k]] - self.means[:, k]
            effect[:, self.targets] += departure * self.coef[:, k]
        return effect


def _as_list(covariates: Any) -> list[Any]:
    many = isinstance(covariates, list | tuple | range | np.ndarray | pd.Index)
    return list(covariates) if many else [covariates]


def _are_names(value: Any) -> bool:
    names = _as_list(value)
    plain = all(isinstance(n, str | int | float | tuple | np.number) for n in names)
    return plain and 0 < len(set(names)) == len(names)


class CovariateAdjuster(SeriesTransformerMixin, Estimator):
    """Remove the linear effect of some columns from the others, and drop them.

    The model is ``y = trend + coef @ covariates + noise``. As in Khismatullina and Vogt
    (arXiv:2209.10841), ``coef`` is fitted by least squares to the differences of
    successive values, in which a smooth trend all but vanishes. The result is the
    series as it would be with each covariate at its mean, such as a flow-adjusted
    concentration. A later test takes the effect as exact, which is safe only for a
    covariate that changes quickly; give any other to the test's ``fit`` as ``covariates``.

    Times may be irregular; a time without its covariates becomes a gap.
    Labelled input gives pandas output. Values below a detection limit, such as "<0.5",
    are first given random but repeatable values below the highest limit.

    Parameters
    ----------
    covariates : label or list of labels
        The columns to adjust for, by name or, if no name is a number, by position (not
        counting a column of dates). With two-level columns (variable, series), as
        ``pivot`` gives, they are variables, and each series is adjusted for its own.

    Attributes
    ----------
    coef_ : ndarray of shape (n_adjusted, n_covariates)
        The effect of a unit of each covariate on each column of the output. It is NaN,
        and so is the output, for a series that cannot be adjusted.
    n_features_in_ : int
        The number of columns, covariates included.

    Examples
    --------
    >>> import pandas as pd
    >>> from skmultiscale import CovariateAdjuster
    >>> from skmultiscale.datasets import make_trend
    >>> flow = make_trend(500, random_state=0)
    >>> rest = make_trend(500, trend="linear", noise=0.3, random_state=1)
    >>> X = pd.DataFrame({"nitrate": rest - 2 * flow, "flow": flow})
    >>> adjuster = CovariateAdjuster("flow")
    >>> adjuster.fit_transform(X).columns.tolist(), adjuster.coef_.round(1).tolist()
    (['nitrate'], [[-2.0]])
    """

    _results: CovariateResults
    _rules = {
        "covariates": Rule(_are_names, "a column's name or a list of different ones")
    }

    def __init__(self, covariates: Any) -> None:
        self.covariates = covariates

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "CovariateAdjuster":
        """Estimate the effect of the covariates on each other column.

        Parameters
        ----------
        X : array-like of shape (n_times, n_columns)
            The series and their covariates. Rows are times.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        table = read_series(self, X, uneven=True, censored=True)
        targets, sources = _roles(table, _as_list(self.covariates))
        _check_limits(table, sources)
        screening = Screening(table.take(targets), min_points=3, needs_noise=False)

        positions = table.times.positions
        if positions is None:
            positions = np.arange(float(table.n_times))

        def estimate(values: Array) -> tuple[CovariateResults, Array]:
            coef, means = np.full((2, *sources.shape), np.nan)
            for k in screening.columns:
                both = values[:, targets[k]], values[:, sources[k]]
                coef[k], means[k] = _regression(*both, positions)
            results = CovariateResults(table.names, targets, sources, coef, means)
            return results, results.effect(values)

        results = estimate_untied(table, estimate)[0]
        too_few, failed = np.isnan(results.means[:, 0]), np.isnan(results.coef[:, 0])
        screening.exclude(too_few & screening.usable, _TOO_FEW)
        screening.exclude(failed & screening.usable, _NO_EFFECT)
        self._store(results)
        screening.report()
        # A covariate may well be constant or straight for long stretches.
        check_data(table.take(targets), screening.columns, checks=VALUES)
        check_data(table, np.unique(sources), checks=CODES)
        _check_slowness(table, np.unique(sources[screening.columns]), positions)
        return self

    def _set_attributes(self) -> None:
        self.coef_ = self._results.coef

    def transform(self, X: Any) -> Any:
        """Subtract the effect of the covariates.

        Parameters
        ----------
        X : array-like of shape (n_times, n_columns)
            The columns seen in ``fit``, at any times.

        Returns
        -------
        array-like of shape (n_times, n_adjusted)
            The adjusted series, without the covariates.
        """
        check_is_fitted(self)
        table = read_series(self, X, reset=False, uneven=True, censored=True)
        _check_limits(table, self._results.sources)
        effect = self._results.effect(table.values)
        kept = replace(table, values=untied(table, effect) - effect).take(
            self._results.targets
        )
        if output_container(self) == "default" and table.labelled:
            return note_limits(kept.like_input(kept.values), kept)
        return note_limits(self._output(X, kept, kept.per_time(kept.values)), kept)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns that ``transform`` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input columns. None means those seen in ``fit``.

        Returns
        -------
        ndarray of str
            The names of the columns that are not covariates.
        """
        return super().get_feature_names_out(input_features)[self._results.targets]


def _roles(table: SeriesTable, covariates: list[Any]) -> tuple[Array, Array]:
    """The columns to adjust, and for each the columns of its covariates."""
    place = {name: k for k, name in enumerate(table.names)}
    paired = all(isinstance(name, tuple) and len(name) == 2 for name in place)
    variables = [name[0] for name in place] if paired else list(place)
    distinct = list(dict.fromkeys(variables))
    if not any(isinstance(name, int | np.integer) for name in distinct):
        by_position = dict(enumerate(distinct))
        covariates = [
            c if c in variables else by_position.get(c, c) for c in covariates
        ]
    if unknown := [c for c in covariates if c not in place and c not in variables]:
        raise ValueError(
            f"X has no column {unknown[0]!r}. Name the covariates among its "
            f"{table.n_series} feature(s): {listing(distinct)}."
        )
    targets = [
        name
        for name, variable in zip(place, variables, strict=True)
        if name not in covariates and variable not in covariates
    ]
    if not targets:
        raise ValueError(
            f"All {table.n_series} feature(s) of X are covariates, so nothing is left to "
            "adjust. Put the series and the covariates in one table."
        )

    def source(covariate: Any, target: Any) -> int:
        # A column such as ("flow", "") serves every series.
        for name in (covariate, *((covariate, s) for s in (target[1], "") if paired)):
            if name in place:
                return place[name]
        raise ValueError(
            f"The series {target[1]!r} has no {covariate!r}. Add that column, or drop the "
            f"series: X = X.drop(columns={target[1]!r}, level=1)."
        )

    sources = [
        [source(c, t) if paired else place[c] for c in covariates] for t in targets
    ]
    return np.array([place[name] for name in targets]), np.array(sources)


def _check_limits(table: SeriesTable, sources: Array) -> None:
    if table.tied is not None and (found := table.tied.sum(axis=0)[sources] > 0).any():
        raise ValueError(
            f"The covariate {listing(table.names[sources[found][:1]])} has values below a "
            "detection limit, whose effect is unknown. Leave it out, or replace them by "
            "numbers if the limit is too low to matter."
        )


def _check_slowness(table: SeriesTable, sources: Array, positions: Array) -> None:
    """Warn if the error of an effect at least doubles the variance of a smooth trend."""
    slow = []
    for column in sources:
        known = ~np.isnan(table.values[:, column])
        values = table.values[known, column]
        steps = np.diff(values := (values - values.mean()) / np.ptp(values))
        # Both are for white noise of unit variance.
        variance = (
            np.sum(np.diff(steps, prepend=0, append=0) ** 2) / (steps @ steps) ** 2
        )
        curves = np.linalg.qr(polynomials(positions[known], 3))[0]
        if variance * np.sum((values @ curves) ** 2) > 1:
            slow.append(column)
    if slow:
        warn(
            f"The covariate {listing(table.names[slow])} changes slowly or seldom, so it could "
            "pass for a trend. The error of its effect is then large, and a later test takes "
            "the effect as exact. Give it to the test itself, as covariates= in fit.",
            CalibrationWarning,
        )


def _regression(
    y: Array, covariates: Array, positions: Array
) -> tuple[Array | float, Array | float]:
    """Least squares of differences on differences, and the covariates' means.

    The first is NaN if it is not determined, and both are if too few rows are complete.
    """
    known = ~np.isnan(y + covariates.sum(axis=1))
    if known.sum() < covariates.shape[1] + 3:
        return np.nan, np.nan
    observed = covariates[known]
    steps, means = np.diff(observed, axis=0), observed.mean(axis=0)
    sizes = np.abs(steps).max(axis=0).clip(1e-300)
    # A covariate that is a straight line would take the trend's slope for its effect.
    for line in (np.ones(len(steps)), np.diff(positions[known])):
        both = np.column_stack([steps / sizes, line / line.max()])
        if np.linalg.matrix_rank(both, tol=1e-8 * np.sqrt(len(steps))) <= len(sizes):
            return np.nan, means
    return np.linalg.lstsq(steps / sizes, np.diff(y[known]), rcond=None)[
        0
    ] / sizes, means
