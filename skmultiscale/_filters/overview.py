"""A plain smooth curve through a series, for the eye."""

import numpy as np

from .._utils.typing import Array
from ..kernels import Epanechnikov
from .smoother import Smoother


def overview(values: Array, bandwidth: float, positions: Array | None = None) -> Array:
    """The local linear trend of a series, or of columns that have the same gaps.

    It is NaN across long gaps and beyond the ends.
    """
    n_times, columns = len(values), values.reshape(len(values), -1)
    observed = ~np.isnan(columns[:, 0])
    # On uneven times every centre has weights of its own, so some hundreds must do.
    centers = np.linspace(1, n_times, n_times if positions is None else 600)
    bandwidth = max(bandwidth, 3 / n_times)
    smoother = Smoother.local_linear(
        Epanechnikov(), n_times, bandwidth, observed, centers, positions
    )
    trends = smoother.apply(columns)
    if positions is not None:
        trends = np.column_stack([np.interp(positions, centers, t) for t in trends.T])
    inside = observed.cumsum() * observed[::-1].cumsum()[::-1] > 0
    return np.where(inside[:, None], trends, np.nan).reshape(values.shape)
