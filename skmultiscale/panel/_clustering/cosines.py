"""The cosine transform of series with different gaps, by frequency band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._noise.adaptive.bands import frequency_bands, transform
from ..._utils.typing import Array

#: A jump is so many times the median step, which is four standard deviations.
_JUMP = 6


@dataclass(frozen=True)
class Cosines:
    """The cosine transform of each row's observed values, padded with zeros."""

    values: Array
    #: The frequency band of each coefficient; 0 for the mean and the padding.
    bands: Array

    @classmethod
    def of(cls, series: Array) -> "Cosines":
        observed, n_times = ~np.isnan(series), series.shape[1]
        counts, band = observed.sum(axis=1), band_of_each_cosine(n_times)
        spans = n_times - observed.argmax(axis=1) - observed[:, ::-1].argmax(axis=1)
        values, bands = np.zeros(series.shape), np.zeros(series.shape, np.int8)
        for count in np.unique(counts[counts > 1]):
            rows = counts == count
            packed = series[observed & rows[:, None]].reshape(-1, count)
            values[rows, 1:count] = transform(packed)[:, 1:]
            frequencies = np.outer(n_times / spans[rows], np.arange(count))
            bands[rows, :count] = band[frequencies.round().astype(int)]
        return cls(values, bands)

    def series(self, observed: Array) -> Array:
        """The reverse of :meth:`of`, with zeros for the gaps."""
        out, counts = np.zeros(observed.shape), observed.sum(axis=1)
        for count in np.unique(counts[counts > 1]):
            rows = counts == count
            packed = fft.idct(self.values[rows, :count], norm="ortho")
            out[observed & rows[:, None]] = packed.ravel()
        return out

    @property
    def counts(self) -> Array:
        """The number of coefficients of each row, without its mean."""
        return np.count_nonzero(self.bands, axis=1)

    def beyond(self, n_first: int) -> "Cosines":
        """Without the slowest cosines."""
        kept = np.arange(self.values.shape[1]) > n_first
        return Cosines(self.values * kept, self.bands * kept)

    def without_jumps(self) -> "Cosines":
        """Those of the series without any step that is far larger than their usual ones."""
        values, counts = self.values.copy(), self.counts + 1
        for count in np.unique(counts[counts > 1]):
            rows = counts == count
            series = fft.idct(values[rows, :count], norm="ortho")
            steps = np.diff(series, axis=1, prepend=series[:, :1])
            sizes = np.abs(steps)
            steps[sizes > _JUMP * np.median(sizes, axis=1, keepdims=True)] = 0
            values[rows, 1:count] = transform(steps.cumsum(axis=1))[:, 1:]
        return Cosines(values, self.bands)

    def by_band(self, entries: Array) -> Array:
        """Sum one number for each coefficient, as (rows, bands)."""
        n_rows, n_times = self.bands.shape
        n_bands = len(frequency_bands(n_times).counts)
        cells = np.arange(n_rows)[:, None] * n_bands + self.bands
        entries = entries * (self.bands > 0)
        sums = np.bincount(cells.ravel(), entries.ravel(), n_rows * n_bands)
        return sums.reshape(n_rows, n_bands)

    def power(self) -> tuple[Array, Array]:
        """The sum of squares and the number of coefficients, as (rows, bands)."""
        return self.by_band(self.values**2), self.by_band(np.array(1))

    def at(self, spectra: Array) -> Array:
        """From a spectrum for each row, as (rows, bands), to each coefficient's variance."""
        return np.take_along_axis(spectra, self.bands, axis=1)


def band_of_each_cosine(n_times: int) -> Array:
    """For a series without gaps."""
    counts = np.diff(frequency_bands(n_times).edges)
    return np.repeat(np.arange(len(counts)), counts)
