"""What all estimators share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._input.parameters import COMMON_RULES, check_alpha
from ._input.table import SeriesTable
from ._utils.rules import Rule, check_attributes, one_of
from ._utils.typing import Array

E = TypeVar("E", bound="Estimator")


class Estimator(BaseEstimator):
    """Base of every estimator. Subclasses list their own parameters in ``_rules``."""

    _rules: ClassVar[dict[str, Rule]] = {}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def set_params(self: E, **params: Any) -> E:
        """Set parameters, nested ones such as ``grid__step`` included.

        Parameters
        ----------
        **params
            The new values, by name.

        Returns
        -------
        self
            The estimator.
        """
        for key in params:
            name, nested, _ = key.partition("__")
            owner = params.get(name, getattr(self, name, self))
            if nested and not hasattr(owner, "set_params"):
                raise ValueError(
                    f"Cannot set {key}, because {name}={owner!r} has no parameters. "
                    f"Set {name} to an object too, e.g. "
                    "set_params(grid=RegularGrid(), grid__step=1)."
                )
        return super().set_params(**params)

    def _check_parameters(self) -> None:
        rules = COMMON_RULES | self._rules
        check_attributes(
            self, {name: rules[name] for name in self.get_params(deep=False)}
        )


def fit_method(fit: Callable[[E, Any, Any], E]) -> Callable[..., E]:
    """Check the parameters, then fit wholly or leave the estimator as it was."""

    @wraps(fit)
    def guarded(self: E, X: Any, y: Any = None) -> E:
        before = dict(vars(self))
        try:
            self._check_parameters()
            for name in before:
                if name.endswith("_"):
                    delattr(self, name)
            return fit(self, X, y)
        except BaseException:
            self.__dict__ = before
            raise

    return guarded


class SeriesTransformerMixin(TransformerMixin):
    """A transformer whose output columns are named after the series."""

    _names: Any

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns that ``transform`` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input series. None means those seen in ``fit``.

        Returns
        -------
        ndarray of str
            One name for each output column.
        """
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        if (
            input_features is None
            and len(names) == 1
            and isinstance(self._names[0], str)
        ):
            names = np.array([self._names[0]], object)
        return names


class SeriesTestMixin:
    """A test with one p-value for each series."""

    pvalue_: Any

    def adjusted_pvalues(self, method: str = "bh") -> Any:
        """Adjust ``pvalue_`` to control the false discovery rate across series.

        Parameters
        ----------
        method : {"bh", "by"}, default="bh"
            Benjamini-Hochberg, valid for independent or positively dependent series,
            or Benjamini-Yekutieli, valid under any dependence.

        Returns
        -------
        float or ndarray of shape (n_series,)
            Among the series with a value of at most q, the expected share of false
            rejections is at most q. Series without a p-value stay NaN and do not count.
        """
        check_is_fitted(self)
        one_of("bh", "by").check("method", method)
        adjusted = np.array(self.pvalue_, float, ndmin=1)
        known = ~np.isnan(adjusted)
        if known.any():
            adjusted[known] = false_discovery_control(adjusted[known], method=method)
        return adjusted if np.ndim(self.pvalue_) else adjusted.item()

    def _store_verdict(
        self,
        table: SeriesTable,
        statistic: Array,
        critical_value: Array,
        pvalue: Array,
        alpha: float,
    ) -> None:
        self.statistic_ = table.per_series(statistic)
        self.critical_value_ = table.per_series(critical_value)
        self.pvalue_ = table.per_series(pvalue)
        self.reject_ = table.per_series(pvalue <= alpha)


class IntervalTablesMixin:
    """A test with interval tables, which ``_results`` builds on first use."""

    _results: Any
    _n_draws: int | None = None

    @property
    def rejected_intervals_(self) -> pd.DataFrame:
        """Every rejected window."""
        check_is_fitted(self)
        return self._results.rejected_table

    @property
    def minimal_intervals_(self) -> pd.DataFrame:
        """The rejected windows that contain no other."""
        check_is_fitted(self)
        return self._results.minimal_table

    def intervals(
        self, alpha: float | None = None, *, minimal: bool = False
    ) -> pd.DataFrame:
        """List the rejected intervals at any level, without fitting again.

        Parameters
        ----------
        alpha : float, default=None
            The level. None means the level of the fit.
        minimal : bool, default=False
            Whether to keep only the minimal intervals.

        Returns
        -------
        DataFrame
            What ``rejected_intervals_``, or ``minimal_intervals_``, would be at that level.
        """
        check_is_fitted(self)
        alpha = self._results.alpha if alpha is None else alpha
        check_alpha(alpha, self._n_draws)
        return self._results.intervals(alpha, minimal)
