"""The long-run variance at each time, whichever way it is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._input.lookup import read_curve
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...variance._foreign import fit_subclass, fits_as, unfrozen
from ...variance._local import NO_LOCAL_VARIANCE, LocalEstimates, LocalLongRunVariance
from ...variance._methods import resolve_noise
from ...variance._plugin import FittedNoise, is_known


@stored("variance_over_time")
@dataclass(frozen=True)
class VarianceOverTime:
    """The long-run variance as (times, series), and the fit that it came from."""

    variance: Array
    estimator: Any
    local: LocalEstimates | None = None
    stationary: FittedNoise | None = None


def is_local(long_run_variance: Any) -> bool:
    """Whether the parameter asks for a variance that changes with time."""
    return long_run_variance is None or isinstance(
        unfrozen(long_run_variance), LocalLongRunVariance
    )


def fit_any_noise(
    source: Any, table: SeriesTable, screening: Screening
) -> VarianceOverTime:
    """Resolve ``long_run_variance``, and exclude the series that get none."""
    if not is_local(source):
        fitted = resolve_noise(source, None).fit(table, screening)
        variance = fitted.model.long_run_variance_over_time(table.n_times)
        return VarianceOverTime(variance, fitted.estimator, stationary=fitted)
    estimator = LocalLongRunVariance() if source is None else clone(source)
    if fits_as(estimator, LocalLongRunVariance):
        estimator._check_parameters()
        local = estimator._fit_table(table, screening)
    elif not screening.usable.any():
        return VarianceOverTime(np.full(table.values.shape, np.nan), estimator)
    else:
        if not is_known(estimator):
            fit_subclass(estimator, table)
        local = _read_attributes(estimator, table)
        failed = (np.isnan(local.long_run_variance) > np.isnan(table.values)).any(
            axis=0
        )
        screening.exclude(screening.usable & failed, NO_LOCAL_VARIANCE)
    return VarianceOverTime(local.long_run_variance, estimator, local=local)


def _read_attributes(fitted: Any, table: SeriesTable) -> LocalEstimates:
    """The estimates of a subclass, or of a frozen estimator fitted at the same times."""
    check_is_fitted(fitted)
    variance = fitted.long_run_variance_
    if isinstance(variance, pd.DataFrame) and table.names.isin(variance.columns).all():
        columns = variance.columns.get_indexer(table.names)
        variance = variance.iloc[:, columns]
    else:
        columns = np.arange(table.n_series) % np.size(fitted.bandwidth_)
    # A curve may have no gaps, so zero stands for them meanwhile.
    filled = (
        variance.fillna(0) if hasattr(variance, "fillna") else np.nan_to_num(variance)
    )
    variance = read_curve(table, filled)
    return LocalEstimates(
        np.where(variance > 0, variance, np.nan),
        np.atleast_1d(fitted.block_length_)[columns],
        np.atleast_1d(fitted.bandwidth_)[columns],
    )
