"""Variance estimators whose ``fit`` is not ours, used through their public interface."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from .._input.parameters import is_default, match_series
from .._input.table import SeriesTable
from .._utils.typing import Array
from .._utils.warn import muted
from ..exceptions import (
    MissingValueCodeWarning,
    OutlierWarning,
    SeasonalityWarning,
    SkippedSeriesWarning,
)
from ._base import AutoregressiveVariance, VarianceEstimator


def fits_as(estimator: Any, kind: Any) -> bool:
    """Whether it is a ``kind`` that leaves ``fit`` alone, so that shortcuts are safe."""
    return isinstance(estimator, kind) and type(estimator).fit is kind.fit


def unfrozen(estimator: Any) -> Any:
    """What a ``FrozenEstimator`` holds; anything else as it is."""
    while isinstance(estimator, FrozenEstimator):
        estimator = estimator.estimator
    return estimator


def fit_subclass(estimator: Any, table: SeriesTable) -> None:
    """Fit a subclass of ours to a table whose data the caller checks and reports."""
    with muted(
        MissingValueCodeWarning,
        OutlierWarning,
        SeasonalityWarning,
        SkippedSeriesWarning,
    ):
        estimator.fit(table.like_input(table.values.copy()))


def read_fit(fitted: Any, n_series: int) -> tuple[Array, Array | None]:
    """The variances, and the coefficients as (order, series) if it is an autoregression."""
    variance = np.array(getattr(fitted, "long_run_variance_", ()), float)
    if variance.ndim > 1 or variance.size != n_series:
        raise _unsuitable(fitted)
    coef = None
    if isinstance(fitted, AutoregressiveVariance):
        coef = np.array(fitted.coef_, float, ndmin=2).T
    return variance.reshape(n_series), coef


def frozen_variances(frozen: FrozenEstimator, names: pd.Index) -> Array:
    """The variances of a fitted estimator, matched by the names that it saw in ``fit``."""
    check_is_fitted(frozen)
    fitted = unfrozen(frozen)
    variance = getattr(fitted, "long_run_variance_", None)
    if variance is None or np.size(variance) > getattr(
        fitted, "n_features_in_", np.inf
    ):
        raise _unsuitable(fitted)
    labels = getattr(fitted, "feature_names_in_", None)
    if isinstance(fitted, VarianceEstimator):
        labels = fitted._results.names
        if is_default(labels):
            labels = pd.RangeIndex(len(labels))
    if labels is not None and np.ndim(variance) and not isinstance(variance, pd.Series):
        variance = pd.Series(variance, labels)
    return match_series(variance, names, "The frozen long_run_variance")


def _unsuitable(fitted: Any) -> ValueError:
    return ValueError(
        f"{type(fitted).__name__} cannot serve as long_run_variance here: its fit "
        "must set long_run_variance_ to one number for each column. Use an "
        "estimator of a constant variance, such as LongRunVarianceAR."
    )
