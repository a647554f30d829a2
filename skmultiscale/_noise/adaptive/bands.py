"""The power of a series in a few dozen frequency bands, and what a model expects there.

The cosine transform runs over the observed values in their order, whatever their
times. A model's expected power follows from its mean covariance between values so many
places apart, taken at their true distances, which allows for gaps and uneven times.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ... import _constants as constants
from ..._utils.typing import Array
from .lags import interpolation, kept_lags, neighbours

#: The distances between values a given number of places apart are sampled this often.
_MAX_PAIRS = 2048


@dataclass(frozen=True)
class Bands:
    """Runs of the cosine coefficients of ``edges[-1]`` values."""

    edges: Array
    #: From mean covariances by places apart to mean power, as (bands, kept lags).
    transfer: Array

    @property
    def counts(self) -> Array:
        """The number of coefficients in each band."""
        return np.diff(self.edges).astype(float)

    @property
    def weights(self) -> Array:
        """What a coefficient of each band counts for in a likelihood.

        No family fits every spectrum, and a misfit among the many high frequencies must
        not choose the model for the few low ones, at which trends are judged.
        """
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        least, most = constants.HIGH_FREQUENCY_WEIGHT
        falling = 1 / (1 + (middles / constants.LOW_FREQUENCIES) ** 2)
        return np.maximum(falling, np.minimum(least, most / self.counts))

    def power(self, values: Array) -> Array:
        """Summed squared coefficients of each row of ``values``, as (rows, bands)."""
        return self.sums(transform(values) ** 2)

    def sums(self, rows: Array) -> Array:
        """Sum by band; rows that stop short count as zero from there on."""
        starts = self.edges[:-1][self.edges[:-1] < rows.shape[1]]
        out = np.zeros((len(rows), len(self.edges) - 1))
        out[:, : len(starts)] = np.add.reduceat(rows, starts, axis=1)
        return out

    def at_times(self, times: Array, lags: Array) -> Array:
        """From an autocovariance at ``lags`` to mean power, as (bands, lags)."""
        n, places = len(times), kept_lags(len(times)).astype(np.intp)
        if np.array_equal(np.diff(times), np.ones(n - 1)):
            return self.transfer @ interpolation(lags, places)
        if n <= _MAX_PAIRS:
            row, start = np.nonzero(np.arange(n) < n - places[:, None])
        else:  # Multiples of the golden ratio keep in step with no pattern of gaps.
            spread = np.arange(_MAX_PAIRS) * 0.6180339887498949 % 1
            row = np.repeat(np.arange(len(places)), _MAX_PAIRS)
            start = ((n - places[:, None]) * spread).astype(np.intp).ravel()
        distances = times[start + places[row]] - times[start]
        left, share = neighbours(lags, distances)
        cell, size = row * len(lags) + left, len(places) * len(lags)
        mix = np.bincount(cell, 1 - share, size) + np.bincount(cell + 1, share, size)
        mix = mix.reshape(len(places), -1)
        return self.transfer @ (mix / mix.sum(axis=1, keepdims=True))


def transform(values: Array) -> Array:
    """The orthonormal cosine transform of each row."""
    return fft.dct(values, axis=-1, norm="ortho")


@lru_cache(maxsize=128)
def frequency_bands(n: int) -> Bands:
    """Four bands an octave, single coefficients at the low end and n/24 at the high."""
    edges = [0]
    while edges[-1] < n:
        edges.append(min(edges[-1] + max(min(int(0.19 * edges[-1]), n // 24), 1), n))
    # Coefficient k, with w = pi k / n, has the variance
    # sum over d of cov(d) * ((n - |d|) cos(w d) - sin(w |d|) / sin(w)) / n.
    lag, sines = np.arange(n), np.sin(np.pi * np.arange(1, n) / n)
    to_kept = interpolation(kept_lags(n), lag).T
    transfer = np.empty((len(edges) - 1, to_kept.shape[0]))
    for band, (low, high) in enumerate(zip(edges, edges[1:], strict=False)):
        member = np.zeros(n + 1)
        member[low:high] = 1 / (high - low)
        member[0] *= 2
        factors = (n - lag) * fft.dct(member, 1)[:n] / 2
        factors[1:] -= fft.dst(member[1:n] / sines, 1) / 2
        factors[1:] *= 2 / n
        factors[0] /= n
        transfer[band] = to_kept @ factors
    return Bands(np.array(edges), transfer)
