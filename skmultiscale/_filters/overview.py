"""A plain smooth curve through a series, for the eye."""

import numpy as np

from .._utils.typing import Array
from ..kernels import Epanechnikov
from .smoother import Smoother


def overview(values: Array, bandwidth: float, positions: Array | None = None) -> Array:
    """The local linear trend of one series; NaN across long gaps and beyond its ends."""
    n_times, observed = len(values), ~np.isnan(values)
    # On uneven times every centre has weights of its own, so some hundreds must do.
    centers = np.linspace(1, n_times, n_times if positions is None else 600)
    bandwidth = max(bandwidth, 3 / n_times)
    smoother = Smoother.local_linear(
        Epanechnikov(), n_times, bandwidth, observed, centers, positions
    )
    trend = smoother.apply(values[:, None])[:, 0]
    trend = trend if positions is None else np.interp(positions, centers, trend)
    inside = observed.cumsum() * observed[::-1].cumsum()[::-1] > 0
    return np.where(inside, trend, np.nan)
