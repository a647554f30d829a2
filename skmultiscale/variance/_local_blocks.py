"""Local averages of squared block differences: Dette and Wu (2019), (4.7)."""

import numpy as np

from .._filters.blocks import BlockContrast, power_length
from .._filters.convolution import Correlator
from .._utils.typing import Array
from ..kernels import Epanechnikov

#: The minimal-volatility choice compares this many neighbours on each side.
_NEIGHBOURS = 2
#: It integrates over time on at most this many points.
_N_KNOTS = 64
_MIN_MASS = 0.1


def auto_block_length(n_times: int) -> int:
    """The paper's m, the whole part of T^(2/7)."""
    return max(power_length(n_times, 2 / 7), 2)


def auto_bandwidth(n_times: int) -> float:
    """The paper's tau, T^(-1/7)."""
    return float(n_times ** (-1 / 7))


def block_differences(values: Array, m: int) -> Array:
    """-sqrt(m / 2) Delta_j for j = m, ..., T - m: their squares estimate the variance.

    The columns share their gaps, which are NaN; so is a difference with an empty block.
    """
    return BlockContrast(m).across_gaps(values, ~np.isnan(values[:, 0])) * np.sqrt(
        m / 2
    )


def local_average(
    products: Array, m: int, bandwidth: float, times: Array | None = None
) -> Array:
    """Kernel averages of products of block differences, at ``times`` or 1, ..., T.

    NaN where the products that exist carry too little of the kernel's weight.
    """
    n_times = len(products) + 2 * m - 1
    times = np.arange(1, n_times + 1) if times is None else times
    reach = int(bandwidth * n_times)
    taps = Epanechnikov()(np.arange(-reach, reach + 1) / (bandwidth * n_times))
    # Times nearer an end than one block take the value one block in.
    starts = np.clip(times, m, n_times - m) - m - reach
    known = ~np.isnan(products[:, 0])
    both = np.column_stack([np.nan_to_num(products), np.ones(len(known)), known])
    sums = Correlator(both, reach).at(taps[None], starts)[0]
    mass = np.where(sums[:, -1] >= _MIN_MASS * sums[:, -2], sums[:, -1], np.nan)
    return sums[:, :-2] / mass[:, None]


def local_variance(values: Array, m: int, bandwidth: float) -> Array:
    """The long-run variance of each column at each time."""
    return local_average(block_differences(values, m) ** 2, m, bandwidth)


def block_length_grid(n_times: int) -> Array:
    """The block lengths that the minimal-volatility choice looks at."""
    auto = auto_block_length(n_times)
    grid = auto + max(auto // 3, 1) * np.arange(-3, 8)
    return grid[(grid >= 1) & (grid <= n_times // 3)]


def bandwidth_grid(n_times: int) -> Array:
    """The bandwidths that the minimal-volatility choice looks at."""
    return auto_bandwidth(n_times) * np.arange(2, 13) / 8


def least_volatile(
    values: Array, block_lengths: Array, bandwidths: Array
) -> tuple[Array, Array]:
    """For each column, the pair whose estimate differs least from its neighbours'.

    A grid of one value fixes that parameter. In a longer one the outer values serve
    only as neighbours, so that every candidate has equally many.
    """
    n_times = len(values)
    knots = np.unique(np.linspace(1, n_times, _N_KNOTS).round().astype(np.intp))
    unit = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    estimates = np.empty((len(block_lengths), len(bandwidths), len(knots), len(unit)))
    for i, m in enumerate(block_lengths):
        squares = (block_differences(values, m) / unit) ** 2
        for j, bandwidth in enumerate(bandwidths):
            estimates[i, j] = local_average(squares, m, bandwidth, knots)

    up, across = (_NEIGHBOURS * (size > 1) for size in estimates.shape[:2])
    pairs = [
        (i, j)
        for i in range(up, len(block_lengths) - up)
        for j in range(across, len(bandwidths) - across)
    ]
    volatility = np.empty((len(pairs), len(unit)))
    for k, (i, j) in enumerate(pairs):
        cross = [
            estimates[i, j - across : j + across + 1],
            estimates[i - up : i, j],
            estimates[i + 1 : i + up + 1, j],
        ]
        volatility[k] = np.concatenate(cross).std(axis=0).mean(axis=0)
    rows, columns = np.transpose(pairs)
    size = bandwidths[columns] + block_lengths[rows] / n_times
    # A pair that a gap is too long for comes last.
    known = ~np.isnan(volatility)
    mean = np.nansum(volatility, axis=0) / known.sum(axis=0).clip(1)
    best = np.argmin(
        np.where(known, volatility + 2 * size[:, None] * mean, np.inf), axis=0
    )
    return block_lengths[rows[best]], bandwidths[columns[best]]


def expected_square(autocovariance: Array, m: int) -> Array:
    """The mean of a squared block difference under these (lags, series) covariances."""
    contrast = np.repeat([1.0, -1.0], m)
    factors = np.correlate(contrast, contrast, "full")[2 * m - 1 :] / m
    factors[0] /= 2
    return factors[: len(autocovariance)] @ autocovariance[: 2 * m]
