"""The linkage of the pairwise statistics between new series and each cluster's members."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._input.parameters import is_default
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.base import Noise
from ..._report.checks import check_data
from ..._utils.typing import Array
from ...variance._checks import check_noise
from ...variance._methods import method_of
from .._comparison.differences import TrendPairs, panel_penalty, screen_baseline
from .results import Clusters

LINKAGES: dict[str, Any] = {
    "complete": np.ma.max,
    "average": np.ma.mean,
    "single": np.ma.min,
}


def linked_statistics(results: Clusters, new: SeriesTable) -> Array:
    """As (new series, clusters); NaN for a series that cannot be analysed."""
    old, members = results.comparison.scan, np.flatnonzero(results.labels >= 0)
    out = np.full((new.n_series, results.n_clusters), np.nan)
    if not len(members):
        return out
    source = results.comparison.noise.refit.estimator
    screening = old.method.screen(new, known=source is None)
    screen_baseline(screening, old.baseline)
    raw, new = new, old.adjusted(new, screening)
    noise = _noise_of(results, new, screening)
    screening.report()
    check_data(new, screening.columns, raw=raw)
    values = np.hstack([old.table.values[:, members], new.values])
    both = replace(
        new,
        values=values,
        names=old.table.names[members].append(new.names),
        adjustment=None,
    )
    new_columns, theirs = np.meshgrid(
        screening.columns + len(members), np.arange(len(members))
    )
    scan = TrendPairs(
        both,
        old.method.screen(both, known=True),
        new_columns.ravel(),
        theirs.ravel(),
        old.windows,
        old.kernel,
        type(noise).join([old.noise.take(members), noise]),
        old.exact,
        regression=old.regression,
        baseline=old.baseline,
    )
    if old.pair_estimator is not None:
        scan, differences = scan.with_pair_noise(old.pair_estimator)
        scan.check_differences(differences)
    statistics = np.ma.masked_invalid(scan.statistics().reshape(new_columns.shape))
    for label in range(results.n_clusters if new_columns.size else 0):
        linked = LINKAGES[results.linkage](
            statistics[results.labels[members] == label], axis=0
        )
        out[screening.columns, label] = np.ma.filled(linked, np.nan)
    return out


def _noise_of(results: Clusters, new: SeriesTable, screening: Screening) -> Noise:
    """The noise of new series, found as that of the fitted ones was."""
    old, first = results.comparison.scan, np.argmax(results.labels >= 0)
    if results.comparison.variance == "pooled":
        shared: Any = old.noise.take(np.full(new.n_series, first)).stationary()
        return replace(shared, adjustment=new.adjustment) if new.adjustment else shared
    source = results.comparison.noise.refit.estimator
    if source is None:
        known = old.noise.long_run_variance
        source = known[first]
        names = old.table.names
        if not is_default(new.names) and new.names.isin(names).all():
            source = pd.Series(np.nan_to_num(known, nan=source), names)
        elif np.array_equal(new.values, old.table.values, equal_nan=True):
            source = np.nan_to_num(known, nan=source)
        elif np.nanmax(known) > np.nanmin(known):
            raise ValueError(
                "The fit had a known long-run variance for each of its series, "
                "which says nothing of new ones. Fit with one value, or with an "
                "estimator."
            )
    method = method_of(old.noise, source, old.exact)
    noise = method.fit(new, screening, penalty=panel_penalty(old.screening))
    if old.pair_noise is None:
        check_noise(new, screening.columns, noise)
    return noise.model
