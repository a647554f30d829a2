"""Which frequencies a window sees.

What is known of the noise is kept for a geometric series of standard windows, those of the
Epanechnikov slope. Any other window counts as the one of the same median frequency.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from ..._filters.bank import FilterBank
from ..._filters.shape import probe
from ..._utils.cache import BoundedCache
from ..._utils.typing import Array
from ...kernels import Epanechnikov, Kernel
from .lags import interpolation

#: No window sees slower noise than a slope that reaches this share of the record.
_WIDEST = 0.6
_MATRICES: BoundedCache[Array] = BoundedCache(16, 2**20, np.size)


@lru_cache(maxsize=64)
def standard_half_widths(n_times: int) -> Array:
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


def to_widths(bank: FilterBank, standard: Array) -> Array:
    """The matrix that interpolates from the ``standard`` half-widths to the bank's."""

    def build() -> Array:
        response, slope = _response(bank.kernel, bank.derivative), _standard()
        ratio = np.interp(0.5, *slope[::-1]) / np.interp(0.5, *response[::-1])
        widths = ratio * bank.windows.half_widths[bank.windows.scale_starts]
        wanted = np.log(widths.clip(standard[0], standard[-1]))
        return interpolation(np.log(standard), wanted).toarray()

    return _MATRICES.get(f"{bank.geometry} {standard[-1]}", build)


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
