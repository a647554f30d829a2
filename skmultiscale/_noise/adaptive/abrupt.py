"""The steps of a trend, for a fit of seasons or covariates that they would mislead."""

import numpy as np

from ... import _constants as constants
from ..._utils.typing import Array
from .search import TrendSearch


def may_be_abrupt(rows: Array) -> Array:
    """The rows whose local mean changes far more at some time than it usually does."""
    reach = max(rows.shape[1] // 50, 2)
    if rows.shape[1] <= 4 * reach:
        return np.arange(0)
    sums = np.cumsum(rows, axis=1)
    changes = sums[:, 2 * reach :] - 2 * sums[:, reach:-reach] + sums[:, : -2 * reach]
    changes = np.abs(changes - np.median(changes, axis=1, keepdims=True))
    return np.flatnonzero(
        changes.max(axis=1) > constants.STEP_SCREEN * np.median(changes, axis=1)
    )


def abrupt_trends(rows: Array, times: Array) -> dict[int, Array]:
    """For the rows that change abruptly, the search's best trend of steps and like shapes.

    ``times`` has one row for all, or one for each.
    """
    if not len(suspects := may_be_abrupt(rows)):  # This spares most series the search.
        return {}
    times = times[suspects] if len(times) > 1 else times
    found = TrendSearch(rows[suspects], times, n_cosines=1).candidates()
    return {
        int(suspects[k]): rows[suspects[k]] - residuals
        for k, residuals in found.best_shapes().items()
    }
