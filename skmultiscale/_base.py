"""The estimator contract.

A ``fit`` reads its input, computes one object of results, hands that to ``_store``,
and then warns. Methods read ``_results`` alone; the fitted attributes are the user's
copies, which nothing reads back.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._input.carried import carried_labels, with_labels
from ._input.parameters import COMMON_RULES, check_alpha, is_default
from ._input.second_argument import check_second_argument
from ._input.table import SeriesTable
from ._input.times import TimeAxis
from ._migrations import FORMAT, upgrade
from ._nulls.discoveries import adjusted_pvalues
from ._utils.codec import decode, encode, stored
from ._utils.rules import Rule, check_attributes, one_of
from ._utils.tasks import reporting
from ._utils.typing import Array
from ._utils.warn import recorded, warn
from .exceptions import CalibrationWarning, MultiscaleWarning

E = TypeVar("E", bound="Estimator")

stored("table")(SeriesTable)
stored("time_axis")(TimeAxis)


class Estimator(BaseEstimator):
    """Base of every estimator.

    A subclass lists its own parameters in ``_rules`` and defines
    :meth:`_set_attributes`. An attribute that may be large is a ``cached_property``.
    """

    _rules: ClassVar[dict[str, Rule]] = {}
    _results: Any
    #: The messages of the warnings that the fit gave.
    _warnings: Sequence[str] = ()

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
        # A user's subclass may have parameters of its own.
        names = [name for name in self.get_params(deep=False) if name in rules]
        check_attributes(self, {name: rules[name] for name in names})

    def _set_attributes(self) -> None:
        """Set the fitted attributes from ``_results``."""
        raise NotImplementedError

    def _store(self, results: Any) -> None:
        """Keep the results of a fit, and give the user copies as attributes."""
        self._results = results
        self._set_attributes()
        self.__dict__.update(_copies(self.__dict__))

    @classmethod
    def _lazy_attributes(cls) -> list[str]:
        """The fitted attributes of this package that are built on first use."""
        return [
            name
            for base in cls.__mro__
            if is_own(base)
            for name, member in vars(base).items()
            if isinstance(member, cached_property) and name.endswith("_")
        ]

    def __dir__(self) -> list[str]:
        # scikit-learn's would build each attribute to see whether it exists.
        lazy = self._lazy_attributes()
        return [
            name
            for name in object.__dir__(self)
            if hasattr(self, "_results" if name in lazy else name)
        ]

    def _get_fitted_attr_html(self, *args: Any, **kwargs: Any) -> Any:
        # From 1.9 on, scikit-learn's notebook view reads every fitted attribute here.
        shown = object.__new__(type(self))
        if hasattr(self, "_results"):
            shown.__dict__.update(
                dict.fromkeys(self._lazy_attributes(), "built on use")
            )
        shown.__dict__.update(self.__dict__)
        return super(Estimator, shown)._get_fitted_attr_html(*args, **kwargs)

    def __getstate__(self) -> dict[str, Any]:
        state, lazy = super().__getstate__(), self._lazy_attributes()
        state = {name: value for name, value in state.items() if name not in lazy}
        if "_results" in state:
            state["_results"] = encode(state["_results"])
        return state | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgrade(type(self), state)
        results = state.pop("_results", None)
        super().__setstate__(state)
        if results is not None:
            # This gives an older pickle the attributes that it lacks.
            self._store(decode(results))
            self.__dict__.update(_copies(state))


def is_own(kind: type) -> bool:
    """Whether a class is this package's rather than a user's."""
    return kind.__module__.partition(".")[0] == "skmultiscale"


def _copies(attributes: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value.copy()
        for name, value in attributes.items()
        if name.endswith("_")
        and isinstance(value, np.ndarray | pd.Series | pd.DataFrame)
    }


def fit_method(fit: Callable[..., E]) -> Callable[..., E]:
    """Check the parameters, then fit wholly or leave the estimator as it was."""

    @wraps(fit)
    def guarded(self: E, X: Any, y: Any = None, **metadata: Any) -> E:
        before = dict(self.__dict__)
        try:
            self._check_parameters()
            for name in self._lazy_attributes():
                self.__dict__.pop(name, None)
            with recorded() as heard, reporting(getattr(self, "verbose", False)):
                check_second_argument(X, y)
                fit(self, X, y, **metadata)
            self._warnings = heard
            return self
        except BaseException:
            self.__dict__ = before
            raise

    return guarded


class SummaryMixin:
    """An estimator whose results can be put in words."""

    _results: Any
    _warnings: Sequence[str]

    def summary(self) -> str:
        """Put the result in a few sentences, for a report.

        Returns
        -------
        str
            The answer first, with its units and dates, and then the method. Any warning of
            the fit comes last, since a summary is often quoted without it. The unit of the
            values comes from ``attrs["units"]``, or from brackets in the name of the series.
        """
        check_is_fitted(self)
        return "\n".join([self._summary(), *(f"Warning: {w}" for w in self._warnings)])

    def _summary(self) -> str:
        return self._results.summary()


def output_container(transformer: Any) -> str:
    """What ``set_output``, or else the global setting, asks ``transform`` to return."""
    config = getattr(transformer, "_sklearn_output_config", {})
    return config.get("transform", get_config()["transform_output"])


class SeriesTransformerMixin(TransformerMixin):
    """A transformer whose output has the input's rows, and columns named after the series."""

    _results: Any

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the columns that ``transform`` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input series. None means those seen in ``fit``.

        Returns
        -------
        ndarray of str
            One name for each output column. Under pandas output, labels that are
            not text keep their type.
        """
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        labels = self._results.names
        if input_features is not None or is_default(labels):
            return names
        container = output_container(self)
        if labels.inferred_type == "string" or container == "pandas":
            return labels.to_numpy(object, copy=True)
        if container == "default":
            return names
        return np.array([str(label) for label in labels], object)

    def _output(self, X: Any, table: SeriesTable, values: Array) -> Any:
        """What ``transform`` returns, given ``values`` with a row for each of ``X``."""
        if output_container(self) == "pandas":
            # scikit-learn would keep the index of a pandas DataFrame only.
            return table.as_frame(values)
        if loss := table.without_labels():
            warn(
                f"{type(self).__name__} returns rows without their times, so a later "
                f"step may {loss}. Keep the times with set_output(transform='pandas').",
                MultiscaleWarning,
            )
        labels = carried_labels(X) or table.wide_labels()
        if labels is None or values.ndim == 1:
            return values
        index, names = labels
        if len(names) != values.shape[1]:
            names = pd.Index(self.get_feature_names_out())
        return with_labels(values, index, names)


class SeriesTestMixin:
    """A test whose results have a ``table``, ``alpha`` and a ``verdict`` on each series."""

    _results: Any

    def adjusted_pvalues(self, method: str = "bh") -> Any:
        """Adjust ``pvalue_`` to control the false discovery rate across series.

        In short records of persistent noise, the default trend test gives very small
        p-values too often. They are first raised to correct that, as in ``map_trends``.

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
            That does not hold for SiZer or ``aggregation="rowwise"``, which warn.
        """
        check_is_fitted(self)
        one_of("bh", "by").check("method", method)
        if not self._has_valid_pvalues():
            warn(
                "These p-values are not adjusted across bandwidths, so adjusting them "
                "across series does not control the false discovery rate. Use "
                "MultiscaleTrendTest with aggregation='multiscale'.",
                CalibrationWarning,
            )
        adjusted = adjusted_pvalues(
            self._results.verdict.pvalue, self._tail_excess(), method
        )
        return self._results.table.per_series(adjusted)

    def _tail_excess(self) -> Array:
        """For each series, how many times too often a very small p-value comes by chance."""
        return np.ones(self._results.table.n_series)

    def _has_valid_pvalues(self) -> bool:
        """Whether a series without an effect has p <= alpha with chance alpha at most."""
        return True

    def _set_verdict(self) -> None:
        table, verdict = self._results.table, self._results.verdict
        self.statistic_ = table.per_series(verdict.statistic)
        self.critical_value_ = table.per_series(verdict.critical_value)
        self.pvalue_ = table.per_series(verdict.pvalue)
        self.reject_ = table.per_series(verdict.pvalue <= self._results.alpha)


class IntervalTablesMixin:
    """A test whose results have ``alpha``, ``n_draws``, ``intervals`` and ``episodes``."""

    _results: Any

    @cached_property
    def rejected_intervals_(self) -> pd.DataFrame:
        """Every rejected window."""
        check_is_fitted(self)
        return self._results.intervals(self._results.alpha, minimal=False)

    @cached_property
    def minimal_intervals_(self) -> pd.DataFrame:
        """The rejected windows that contain no other."""
        check_is_fitted(self)
        return self._results.intervals(self._results.alpha, minimal=True)

    @cached_property
    def episodes_(self) -> pd.DataFrame:
        """The minimal intervals of one direction that overlap or touch, merged."""
        check_is_fitted(self)
        return self._results.episodes()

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
        check_alpha(alpha, self._results.n_draws)
        return self._results.intervals(alpha, minimal)
