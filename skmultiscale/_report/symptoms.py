"""Signs of cycles and outliers in residuals, which are zero at the gaps."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from scipy import fft

from .._regression.bases import harmonics
from .._utils.typing import Array

#: Periodogram ordinates on each side of a peak that serve as its background.
_NEIGHBOURS = 12
_AMONG: ContextVar[int] = ContextVar("skmultiscale.among", default=1)


@contextmanager
def among(n_series: int) -> Iterator[None]:
    """Say that the series checked in this block are a part of so many."""
    token = _AMONG.set(n_series)
    try:
        yield
    finally:
        _AMONG.reset(token)


def n_checked(n_series: int) -> int:
    """The number of series in the whole of which these are a part."""
    return max(n_series, _AMONG.get())


def false_alarm_rate(n_series: int) -> float:
    """That for each series, such that one check in a thousand warns of sound data."""
    return 1e-3 / n_checked(n_series)


def spectral_line(residuals: Array, false_alarm: float) -> Array:
    """The period of the tallest spectral line in each column, or NaN if there is none."""
    n_times, m = len(residuals), _NEIGHBOURS
    spectrum = fft.rfft(residuals, axis=0)
    power = spectrum.real**2 + spectrum.imag**2
    frequency = np.arange(4, len(power))
    if n_times < 24:
        return np.full(residuals.shape[1], np.nan)
    if n_times % 2 == 0:  # The last ordinate is real, and so has a longer tail.
        power[-1] /= 2
    running = np.concatenate([np.zeros_like(power[:1]), np.cumsum(power, axis=0)])
    # The higher side is the background, so that a red spectrum's slope is no peak.
    background = np.full_like(power[4:], 1e-12) * running[-1]
    count = np.zeros(len(frequency))
    for low, high in (
        (frequency - 1 - m, frequency - 1),
        (frequency + 2, frequency + 2 + m),
    ):
        low, high = low.clip(1, len(power)), high.clip(1, len(power))
        mean = (running[high] - running[low]) / np.maximum(high - low, 1)[:, None]
        np.maximum(background, mean, out=background)
        count += high - low
    # Against the mean of k ordinates, one more has the tail (1 + x / k) ** -k.
    k = np.minimum(count, 1.5 * m)[:, None]
    threshold = k * ((false_alarm / len(frequency)) ** (-1 / k) - 1)
    lines = np.where(power[4:] > threshold * background, power[4:], 0)
    return np.where(
        lines.any(axis=0), n_times / frequency[lines.argmax(axis=0)], np.nan
    )


def has_cycle(residuals: Array, cycles: Array, false_alarm: float) -> Array:
    """Whether a sine explains much of each column, at times counted in ``cycles``."""
    basis = np.linalg.qr(harmonics(cycles, 1))[0]
    share = ((basis.T @ residuals) ** 2).sum(axis=0) / (residuals**2).sum(axis=0).clip(
        1e-300
    )
    # Under white noise the share has the tail (1 - x) ** (n / 2); the floor allows
    # for red, which has the less at this frequency the more cycles there are.
    floor = np.clip(2.4 / np.ptp(cycles).clip(1), 0.1, 0.3)
    return share > max(floor, 1 - false_alarm ** (2 / max(len(cycles) - 5, 1)))


def outlyingness(residuals: Array, n_observed: Array) -> Array:
    """Each column's largest residual, in standard deviations of the others."""
    squares = residuals**2
    largest = squares.max(axis=0)
    rest = (squares.sum(axis=0) - largest).clip(1e-30 * largest + 1e-300)
    return np.sqrt(largest * (n_observed - 1) / rest)
