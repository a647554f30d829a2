"""The direct plug-in bandwidth of Ruppert, Sheather and Wand (1995), and its correction.

JASA 90, 1257-1270. Functions take one series with NaN for gaps. Inside, widths are
standard deviations of a Gaussian kernel in time steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ... import _constants as constants
from ..._filters.convolution import Correlator
from ..._filters.design import MIN_POINTS, margin
from ..._filters.shape import probe, stencil
from ..._filters.smoother import Smoother
from ..._filters.windows import Windows
from ..._regression.least_squares import remove_polynomial
from ..._utils.typing import Array
from ...kernels import Gaussian, Kernel

#: The shares at each end left out of everything, and out of the mean squared curvature.
_TRIM, _EDGE = 0.01, 0.05
#: The pilot fits quartics on up to this many blocks, of at least this many values.
_MAX_BLOCKS, _BLOCK_POINTS = 5, 20
_MIN_BINS = 10
_ROOT_PI = np.sqrt(np.pi)
_VARIANCE_CONSTANT = 4 * (0.5 + 2 * np.sqrt(2) - 4 / np.sqrt(3)) / np.sqrt(2 * np.pi)
_GAUSSIAN = Gaussian()


@dataclass(frozen=True)
class _Pilot:
    """What quartics on equal blocks say about the series."""

    squares: float
    n_terms: int
    #: The mean product of the second and the fourth derivative.
    theta24: float


def band_bandwidth(values: Array, long_run_variance: float, kernel: Kernel) -> float:
    """The band's rescaled bandwidth: that of Wu and Zhao (2007), section 4.1."""
    observed = ~np.isnan(values)
    centred = values - values[observed.argmax()]
    independent = plug_in_bandwidth(values)
    smoother = Smoother.jackknife(_GAUSSIAN, len(values), independent, observed)
    residuals = (centred - smoother.apply(centred[:, None])[:, 0])[observed]
    residuals = residuals[~np.isnan(residuals)]
    if not residuals.any():
        return np.nan
    correction = long_run_variance**0.2 / np.mean(residuals**2) ** 0.2
    correction *= np.sqrt(constants.BAND_WIDENING)  # The paper's phi.
    width = _limited(correction * independent * len(values), observed)
    return min(width / len(values) * _canonical(kernel) / _canonical(_GAUSSIAN), 1.0)


def binned(values: Array, positions: Array) -> tuple[Array, float]:
    """Irregular values as means around each mean step, and those means to a value.

    This serves only to choose a bandwidth.
    """
    observed = ~np.isnan(values)
    bins, kept = np.round(positions[observed]).astype(np.intp) - 1, values[observed]
    counts = np.bincount(bins, minlength=len(values))
    if np.count_nonzero(counts) < _MIN_BINS:  # A few bursts: go by the order alone.
        return values, 1.0
    sums = np.bincount(bins, kept - kept[0], len(values))
    return sums / np.where(counts, counts, np.nan), np.count_nonzero(counts) / len(kept)


def plug_in_bandwidth(values: Array) -> float:
    """The rescaled bandwidth of a Gaussian local linear fit, for independent noise."""
    n_times, times = len(values), np.flatnonzero(~np.isnan(values))
    trim = int(_TRIM * len(times))
    values = values[times[trim] : times[-1 - trim] + 1]
    observed = ~np.isnan(values)
    values = remove_polynomial(values[:, None], observed, 1)[:, 0]
    values /= np.nanmax(np.abs(values)) or 1
    n, extent = int(observed.sum()), len(values) - 1

    # A flat or exact fit gives 0 or infinity, which the limits on a width absorb.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        pilot = _best_pilot(np.flatnonzero(observed), values[observed])
        variance = np.float64(pilot.squares) / (n - pilot.n_terms)
        constant = 3 / 8 if pilot.theta24 < 0 else 15 / 16
        width = constant * variance * extent / (_ROOT_PI * abs(pilot.theta24) * n)
        theta22 = _mean_squared_curvature(values, _limited(width ** (1 / 7), observed))
        width = _VARIANCE_CONSTANT * variance**2 * extent / (theta22 * n) ** 2
        variance = _residual_variance(values, _limited(width ** (1 / 9), observed))
        width = variance * extent / (2 * _ROOT_PI * theta22 * n)
        return _limited(width ** (1 / 5), observed) / n_times


def _limited(width: float, observed: Array) -> float:
    """At least the mean distance between values, and at most the whole sample."""
    times = np.flatnonzero(observed)
    spacing = (times[-1] - times[0]) / (len(times) - 1)
    return float(np.fmax(np.fmin(width, len(observed)), spacing))


def _canonical(kernel: Kernel) -> float:
    """Kernels smooth alike when their bandwidths are in proportion to this."""
    weights = probe(kernel)
    x, step = np.linspace(-kernel.support, kernel.support, len(weights), retstep=True)
    weights = weights / weights.sum()
    return float((weights @ weights / step / (weights @ x**2) ** 2) ** 0.2)


def _best_pilot(times: Array, values: Array) -> _Pilot:
    """The number of blocks that Mallows' Cp prefers."""
    most = max(min(len(times) // _BLOCK_POINTS, _MAX_BLOCKS), 1)
    pilots = [_pilot(times, values, count) for count in range(1, most + 1)]
    variance = pilots[-1].squares / (len(times) - pilots[-1].n_terms)
    return min(pilots, key=lambda pilot: pilot.squares + 2 * pilot.n_terms * variance)


def _pilot(times: Array, values: Array, n_blocks: int) -> _Pilot:
    cuts = np.arange(1, n_blocks) * (len(times) // n_blocks)
    squares = products = 0.0
    for x, y in zip(np.split(times, cuts), np.split(values, cuts), strict=True):
        # Asking for the diagnostics stops a warning about clustered times.
        quartic = Polynomial.fit(x, y, 4, full=True)[0]
        squares += np.sum((y - quartic(x)) ** 2)
        products += quartic.deriv(2)(x) @ quartic.deriv(4)(x)
    return _Pilot(squares, 5 * n_blocks, products / len(times))


def _mean_squared_curvature(values: Array, width: float) -> np.float64:
    """From local cubics at the observed times, away from the ends."""
    observed = ~np.isnan(values)
    windows = Windows.at_every_time(len(values), np.array([width]))
    edge = int(np.ceil(_EDGE * (len(values) - 1)))
    inner = edge + np.flatnonzero(observed[edge : len(values) - edge])
    if not len(inner):
        return np.float64(0)
    sampled = stencil(_GAUSSIAN, windows, inner)
    taps = np.vstack([sampled.taps(7), np.ones_like(sampled.x)])
    both = np.column_stack([observed, np.nan_to_num(values)])
    sums = Correlator(both, margin(_GAUSSIAN, windows)).at(taps, sampled.starts)
    sums = sums[:, np.round(sums[-1, :, 0]) >= MIN_POINTS]
    moments = sums[np.add.outer(np.arange(4), np.arange(4)), :, 0].transpose(2, 0, 1)
    # The ridge matters only where a few bunched values cannot fix a cubic.
    moments += 1e-12 * moments[:, :1, :1] * np.eye(4)
    cubics = np.linalg.solve(moments, sums[:4, :, 1].T[..., None])
    return np.sum((2 * cubics[:, 2] / width**2) ** 2) / observed.sum()


def _residual_variance(values: Array, width: float) -> np.float64:
    """From a local linear fit, divided by its residual degrees of freedom."""
    observed = ~np.isnan(values)
    smoother = Smoother.local_linear(
        _GAUSSIAN, len(values), width / len(values), observed
    )
    design, used = smoother.banks[0].design, observed & smoother.defined
    residuals = (values - smoother.apply(values[:, None])[:, 0])[used]
    leverage = _GAUSSIAN(0.0) * design.coefficients[:, 0] * design.norm
    return residuals @ residuals / np.sum((1 - 2 * leverage + design.norm**2)[used])
