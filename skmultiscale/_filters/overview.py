"""A plain smooth curve through a series, for the eye."""

import numpy as np

from .._utils.typing import Array
from ..kernels import Epanechnikov
from .smoother import Smoother


def overview(values: Array, bandwidth: float, positions: Array | None = None) -> Array:
    """The local linear trend of one series at each time; NaN across long gaps."""
    n_times, observed = len(values), ~np.isnan(values)
    # On uneven times every centre has weights of its own, so some hundreds must do.
    centers = np.linspace(1, n_times, n_times if positions is None else 600)
    bandwidth = max(bandwidth, 3 / n_times)
    smoother = Smoother.local_linear(
        Epanechnikov(), n_times, bandwidth, observed, centers, positions
    )
    trend = smoother.apply(values[:, None])[:, 0]
    return trend if positions is None else np.interp(positions, centers, trend)
