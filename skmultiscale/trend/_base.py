"""What the estimators of single series share: the steps of a fit, and the base of its results."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SummaryMixin, fit_method
from .._input.screening import Screening
from .._input.table import SeriesTable, read_series
from .._report.summary import Phrases, series_summary
from ..plotting._base import Display
from ..preprocessing._preparation import Prepared, prepare
from ..preprocessing._regressors import (
    CovariatesMixin,
    Regression,
    Regressors,
    read_regressors,
)
from ..variance._methods import NoiseMethod

S = TypeVar("S", bound="SeriesEstimator")


class SeriesResults(ABC):
    """The results for each series of a table. A subclass stores or derives these fields."""

    #: What was analysed: the input less its seasons and covariates.
    table: SeriesTable
    screening: Screening
    alpha: float
    rate_unit: str
    regression: Regression | None = None
    #: For a test, what a rejection finds, as in "A trend was found in 3 of the 5 series".
    finding: ClassVar[str] = ""

    @abstractmethod
    def answer(self, say: Phrases, column: int) -> list[str]:
        """The lines of a summary on one series, the main finding first."""

    @abstractmethod
    def method_sentence(self, say: Phrases) -> str:
        """How the answer was got."""

    @abstractmethod
    def display(self, say: Phrases, column: int, **options: Any) -> Display:
        """What to draw for one series."""

    @property
    def names(self) -> pd.Index:
        return self.table.names

    @property
    def data(self) -> SeriesTable:
        """The table in the unit of the input, even if the analysis was of its ranks."""
        return self.table

    @property
    def raw(self) -> SeriesTable:
        """The input as it was read."""
        return self.regression.raw if self.regression else self.data

    @property
    def step(self) -> tuple[float, str]:
        """The length of a step in the unit of time of the rates, and that unit."""
        return self.table.times.step_length(self.rate_unit)

    def phrases(self, column: int | None = None) -> Phrases:
        """The words for one series, or for all."""
        return Phrases(self.data, column, self.alpha, self.rate_unit)

    def summary(self) -> str:
        """The answer for each series, the method, and what the values were adjusted for."""
        say = self.phrases(0 if self.table.n_series == 1 else None)
        removed = self.regression.describe(say) if self.regression else []
        verdict = getattr(self, "verdict", None)
        return series_summary(
            self.table,
            self.screening,
            lambda column: self.answer(self.phrases(column), column),
            " ".join([self.method_sentence(say), *removed]),
            verdict and verdict.pvalue <= self.alpha,
            self.finding,
        )


class DisplayMixin:
    """An estimator whose results are :class:`SeriesResults`."""

    _results: Any

    def _display(self, series: Any = None, **options: Any) -> Display:
        check_is_fitted(self)
        results, regression = self._results, self._results.regression
        column = results.screening.usable_position(series)
        display = results.display(results.phrases(column), column, **options)
        if regression:
            display._values_name = regression.values_name(column)
        if (below := results.raw.below) is not None and below[:, column].any():
            display._limits = np.where(
                below[:, column], results.data.values[:, column], np.nan
            )
        return display


class SeriesEstimator(CovariatesMixin, DisplayMixin, SummaryMixin, Estimator):
    """Analyses each series on its own, beside its seasons and covariates."""

    rate_unit: str

    def _noise_method(self) -> NoiseMethod:
        """Refuse parameters that do not go together, and say how the noise is modelled."""
        raise NotImplementedError

    def _prepare(
        self, table: SeriesTable, regressors: Regressors, method: NoiseMethod
    ) -> Prepared:
        """Screen the series, and remove their seasons and covariates."""
        return prepare(table, regressors, method.screen)

    def _analyse(
        self, prepared: Prepared, method: NoiseMethod
    ) -> tuple[SeriesResults, Callable[[], None]]:
        """The method itself: its results, and a function that gives their warnings."""
        raise NotImplementedError

    @fit_method
    def fit(
        self: S,
        X: Any,
        y: Any = None,
        *,
        covariates: Any = None,
        standard_errors: Any = None,
    ) -> S:
        """Analyse each series.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are times. A pandas index supplies their labels.
        y : None
            Ignored.
        covariates : array-like of shape (n_times,) or (n_times, n_covariates), default=None
            Other causes, which are fitted beside the trend. They are matched by time
            label, or else by row. A known offset is a column of 0 and 1.
        standard_errors : array-like of shape (n_times,) or like X, default=None
            The relative size of each value's noise, in the unit of ``X``. Its overall
            size and its autocorrelation are still fitted.

        Returns
        -------
        self
            The fitted estimator.
        """
        method = self._noise_method()
        censored = bool(getattr(self, "ranks", False))
        table = read_series(self, X, uneven=method.irregular, censored=censored)
        table.times.step_length(self.rate_unit)  # Refuses a unit that the times lack.
        regressors = read_regressors(
            self, table, covariates, standard_errors, published=not method.irregular
        )
        results, check = self._analyse(self._prepare(table, regressors, method), method)
        self._store(results)
        results.screening.report()
        check()
        return self

    def _set_attributes(self) -> None:
        self.rate_unit_ = self._results.step[1]
