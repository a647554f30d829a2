"""Which frequencies a window sees.

What is known of the noise is kept for a ladder of standard windows, those of the
Epanechnikov slope. Any other window counts as the one of the same median frequency.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from ..._filters.shape import probe
from ..._utils.typing import Array
from ...kernels import Epanechnikov, Kernel

#: No window sees slower noise than a slope that reaches this share of the record.
_WIDEST = 0.6


@lru_cache(maxsize=64)
def ladder(n_times: int) -> Array:
    """The half-widths of the standard windows, in steps."""
    count = max(2 * int(n_times).bit_length() - 2, 2)
    half_widths = np.geomspace(2, max(_WIDEST * n_times, 3), count)
    half_widths.flags.writeable = False
    return half_widths


def band_shares(half_widths: Array, edges: Array, span: float) -> Array:
    """Each standard window's weight on each band, as (windows, bands)."""
    frequencies, cumulative = _standard()
    reach = half_widths.clip(2 * span / edges[-1], _WIDEST * span)[:, None]
    limits = np.pi * (edges - 0.5).clip(0) / span
    shares = np.diff(np.interp(reach * limits, frequencies, cumulative), axis=1)
    return shares / shares.sum(axis=1, keepdims=True)


def equivalent_reach(kernel: Kernel, derivative: int) -> float:
    """The half-width of the standard window that stands for one of bandwidth one."""
    own, standard = _response(kernel, derivative), _standard()
    return float(np.interp(0.5, *standard[::-1]) / np.interp(0.5, *own[::-1]))


@cache
def _standard() -> tuple[Array, Array]:
    return _response(Epanechnikov(), 1)


def _response(kernel: Kernel, derivative: int) -> tuple[Array, Array]:
    """Frequencies, in radians a bandwidth, and the share of the response below each."""
    weights = probe(kernel)[::16]
    x, step = np.linspace(-kernel.support, kernel.support, len(weights), retstep=True)
    polynomial = x**derivative
    if derivative:
        polynomial -= weights @ polynomial / weights.sum()
    response = np.abs(fft.rfft(weights * polynomial, 4096)) ** 2
    cumulative = np.cumsum(response) - (response + response[0]) / 2
    return 2 * np.pi * fft.rfftfreq(4096, step), cumulative / cumulative[-1]
