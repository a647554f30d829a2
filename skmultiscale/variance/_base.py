"""What the estimators of a constant long-run variance share."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTransformerMixin, SummaryMixin, fit_method
from .._input.screening import MIN_POINTS, Screening
from .._input.table import SeriesTable, read_series
from .._noise.autoregression import is_causal, residuals, unit_autocovariance
from .._report.checks import check_data
from .._report.summary import Phrases, series_summary
from .._utils.codec import stored
from .._utils.columns import chunks, gap_groups
from .._utils.rules import integer
from .._utils.tasks import run_tasks
from .._utils.typing import Array

V = TypeVar("V", bound="VarianceEstimator")

NO_VARIANCE = (
    "its noise variance cannot be estimated, because too few neighbouring values are "
    "observed or they repeat exactly; use smaller lags, orders or blocks, or "
    "LongRunVarianceAdaptive"
)


@stored("variance_estimates")
@dataclass(frozen=True)
class VarianceEstimates:
    """Results with series on the last axis. Each field becomes a fitted attribute."""

    long_run_variance: Array


@stored("autoregressive_estimates")
@dataclass(frozen=True)
class AutoregressiveEstimates(VarianceEstimates):
    """The results of an estimator that fits an autoregression."""

    coef: Array
    order: Array
    innovation_variance: Array


@stored("variance_results")
@dataclass(frozen=True)
class VarianceResults:
    """The estimates, without the data that they came from."""

    estimates: Any
    names: pd.Index
    one_d: bool
    summary: str

    def per_series(self, result: Array) -> Any:
        """As :meth:`SeriesTable.per_series`."""
        if not self.one_d:
            return np.moveaxis(result, -1, 0)
        return result.item() if result.ndim == 1 else result[..., 0]


class VarianceEstimator(SummaryMixin, SeriesTransformerMixin, Estimator):
    """A subclass defines :meth:`_estimate`; chunks, gaps and attributes come from here."""

    _allows_uneven = False
    _results: VarianceResults
    long_run_variance_: Any

    def _estimate(self, values: Array, observed: Array) -> VarianceEstimates:
        """Fit columns that share the gaps in ``observed``, with NaN where it fails.

        This also runs on simulated noise, so it neither warns nor stores anything.
        """
        raise NotImplementedError

    def _min_points(self) -> int:
        """The fewest observed values that the parameters allow."""
        return MIN_POINTS

    @fit_method
    def fit(self: V, X: Any, y: Any = None) -> V:
        """Estimate the long-run variance of the noise in each series.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Trend plus noise. Rows are times.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = read_series(self, X, uneven=self._allows_uneven)
        screening = Screening(table, self._min_points())
        self._fit_table(table, screening)
        screening.report()
        check_data(table, screening.columns)
        return self

    def _fit_table(
        self, table: SeriesTable, screening: Screening, n_jobs: int | None = None
    ) -> VarianceEstimates:
        """Fit the usable series, and exclude those that get no variance."""
        screening.require(self._min_points())
        columns = screening.columns
        estimates = self._estimate_columns(table.values, columns, n_jobs)
        failed = np.isnan(estimates.long_run_variance[columns])
        screening.exclude(columns[failed], NO_VARIANCE)
        summary = self._summarise(
            table,
            screening,
            estimates.long_run_variance,
            partial(self._model, estimates),
        )
        self._store(VarianceResults(estimates, table.names, table.one_d, summary))
        return estimates

    def _set_attributes(self) -> None:
        results = self._results
        self.n_features_in_ = len(results.names)
        for field in fields(results.estimates):
            value = getattr(results.estimates, field.name)
            setattr(self, f"{field.name}_", results.per_series(value))

    def _estimate_columns(
        self, values: Array, columns: Array, n_jobs: int | None = None
    ) -> Any:
        """:meth:`_estimate` for any gaps. Other columns, and failures, get NaN or -1."""
        jobs = [
            (chunk, group.observed)
            for group in gap_groups(values, columns)
            for chunk in chunks(group.columns, len(values))
        ]
        arguments = ((values.take(chunk, axis=1), seen) for chunk, seen in jobs)
        parts = list(
            run_tasks(
                self._estimate_quietly,
                arguments,
                len(jobs),
                n_jobs,
                "Fitting the noise",
            )
        )
        if not parts:  # A long enough series with no columns still shows the fields.
            length = 4 * self._min_points()
            parts = [
                self._estimate_quietly(np.empty((length, 0)), np.ones(length, bool))
            ]
        merged = {}
        for field in fields(parts[0]):
            arrays = [getattr(part, field.name) for part in parts]
            blank = -1 if arrays[0].dtype.kind == "i" else np.nan
            out = np.full((*max(a.shape[:-1] for a in arrays), values.shape[1]), blank)
            for (chunk, _), part, array in zip(jobs, parts, arrays, strict=False):
                good = np.isfinite(part.long_run_variance) & (
                    part.long_run_variance > 0
                )
                out[..., chunk[good]] = 0
                out[(*map(slice, array.shape[:-1]), chunk[good])] = array[..., good]
            merged[field.name] = out
        return type(parts[0])(**merged)

    def _estimate_quietly(self, values: Array, observed: Array) -> VarianceEstimates:
        # Degenerate series end as NaN, which every caller checks for and reports.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return self._estimate(values, observed)

    def _model(self, estimates: Any, column: int) -> str:
        """The noise model of a series in words, if there is one."""
        return ""

    def _summarise(
        self,
        table: SeriesTable,
        screening: Screening,
        variance: Array,
        model: Callable[[int], str],
    ) -> str:
        def answer(column: int) -> list[str]:
            say, noise = Phrases(table, column), model(column)
            return [
                f"The long-run variance of {say.name} is {variance[column]:.4g}"
                f"{say.squared_unit}{', for ' * bool(noise)}{noise}."
            ]

        method = f"{type(self).__name__} on {Phrases(table).sample}."
        return series_summary(table, screening, answer, method)

    def _summary(self) -> str:
        return self._results.summary

    def transform(self, X: Any) -> Any:
        """Divide each series by its long-run standard deviation.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The series seen in ``fit``, at any times.

        Returns
        -------
        ndarray of the same shape
            The scaled series; NaN for a series that got no variance.
        """
        return self._output(X, *self._rescale(X, -0.5))

    def inverse_transform(self, X: Any) -> Array:
        """Multiply each series by its long-run standard deviation.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Series as ``transform`` returns them.

        Returns
        -------
        ndarray of the same shape
            The series in their own units.
        """
        return self._rescale(X, 0.5, check_names=hasattr(X, "columns"))[1]

    def _rescale(
        self, X: Any, power: float, check_names: bool = True
    ) -> tuple[SeriesTable, Array]:
        check_is_fitted(self)
        table = read_series(
            self, X, reset=False, check_names=check_names, uneven=self._allows_uneven
        )
        variance = self._results.estimates.long_run_variance
        return table, table.per_time(table.values * variance**power)


class AutoregressiveVariance(VarianceEstimator):
    """An estimator whose :meth:`_estimate` returns an :class:`AutoregressiveEstimates`."""

    coef_: Array

    def _model(self, estimates: Any, column: int) -> str:
        if not len(coef := estimates.coef[: estimates.order[column], column]):
            return "noise that is taken as independent"
        return (
            f"autoregressive noise with the coefficients {np.round(coef, 3).tolist()}"
        )

    def autocovariance(self, n_lags: int) -> Array:
        """Give the autocovariances of the fitted model.

        Parameters
        ----------
        n_lags : int
            The last lag.

        Returns
        -------
        ndarray of shape (n_lags + 1,) or (n_series, n_lags + 1)
            The values at lags 0, 1, ..., ``n_lags``; NaN for a model that is not causal.
        """
        check_is_fitted(self)
        integer(0).check("n_lags", n_lags)
        model = self._results.estimates
        coef = np.where(is_causal(model.coef), model.coef, np.nan)
        gamma = unit_autocovariance(coef, n_lags) * model.innovation_variance
        return self._results.per_series(gamma)

    def whiten(self, X: Any) -> Array:
        """Filter out the fitted autocorrelation: x[t] - a1 x[t-1] - ... - ap x[t-p].

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The series seen in ``fit``, or their residuals from a trend.

        Returns
        -------
        ndarray of the same shape
            The filtered series, with NaN at the first p times and the p after a gap.
        """
        check_is_fitted(self)
        table = read_series(self, X, reset=False, uneven=self._allows_uneven)
        if not table.times.is_regular:
            raise ValueError(
                "whiten applies an autoregression, which needs equally spaced times. Average "
                "the values over equal periods, such as months, and fit again; or use "
                "autocovariance, which holds at any distance."
            )
        model = self._results.estimates
        values = np.where(model.order < 0, np.nan, table.values)
        return table.per_time(residuals(values, model.coef))
