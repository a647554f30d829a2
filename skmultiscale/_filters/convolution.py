"""Sliding inner products, directly or by FFT: the path for any kernel."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._utils.typing import Array

_CHUNK_VALUES = 2**20


class Correlator:
    """Inner products of taps with stretches of the columns of ``values``.

    The series count as zero outside the sample, which no stretch may overhang by
    more than ``margin`` steps.
    """

    def __init__(self, values: Array, margin: int) -> None:
        self._values = values
        self._margin = margin
        self._n_fft = fft.next_fast_len(len(values) + margin, real=True)

    @cached_property
    def _spectrum(self) -> Array:
        return fft.rfft(self._values, self._n_fft, axis=0)

    @cached_property
    def _padded(self) -> Array:
        return np.pad(self._values.T, ((0, 0), (self._margin, self._margin)))

    def at(self, taps: Array, starts: Array) -> Array:
        """``out[j, i, c] = sum(taps[j, t] * values[starts[i] + t, c] for t)``."""
        taps = taps.astype(self._values.dtype, copy=False)
        n_taps, length = taps.shape
        out = np.empty((n_taps, len(starts), self._values.shape[1]), taps.dtype)
        if len(starts) * length < 4 * n_taps * self._n_fft:
            stretches = sliding_window_view(self._padded, length, axis=1)
            size = max(_CHUNK_VALUES // (length * out.shape[2]), 1)
            for i in range(0, len(starts), size):
                chunk = stretches[:, starts[i : i + size] + self._margin]
                out[:, i : i + size] = (chunk @ taps.T).T
            return out
        # Taps longer than the transform wrap round; what they then meet is padding.
        wrapped = np.zeros((n_taps, self._n_fft), taps.dtype)
        for i in range(0, length, self._n_fft):
            part = taps[:, i : i + self._n_fft]
            wrapped[:, : part.shape[1]] += part
        for j, response in enumerate(fft.rfft(wrapped).conj()):
            product = self._spectrum * response[:, None]
            out[j] = fft.irfft(product, self._n_fft, axis=0)[starts % self._n_fft]
        return out
