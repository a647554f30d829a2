"""What a series' innovations say against Gaussian noise of one size and a short memory."""

import numpy as np
from scipy import fft
from scipy.special import gammaln

from ..._noise.adaptive.heteroscedasticity import changing_variances
from ..._utils.typing import Array
from .evidence import log_sum

#: Student's laws for the innovations, the last as good as normal, and their weights.
_DOF = np.array([2.0, 3.0, 5.0, 8.0, 15.0, 1000.0])[:, None]
_LOG_PRIOR = np.log([0.02, 0.05, 0.1, 0.1, 0.1, 0.63])[:, None]
#: An innovation whose variance would grow by less than this is left alone.
_OUTLYING = 1.25
#: A step speaks for heavy tails as an innovation of at most this size would.
_MAX_PULSE = 4.0
#: The slowest cosines belong to the trend; the next ones, at most this many, are judged.
_TREND, _SLOW = 8, 160


def loudness(shocks: Array, pulses: Array) -> Array | None:
    """A factor on each innovation's variance; None if no time needs one.

    It follows the size of the noise. An outlier gets the factor that makes its normal
    deviance that of the fitted heavy-tailed law. So does the innovation that a step
    would be if it were noise, which ``pulses`` gives: in red noise they look alike.
    """
    unit = np.sqrt(np.mean(shocks**2)) + 1e-100
    shocks, pulses, size = shocks / unit, pulses / unit, np.ones(len(shocks))
    # Single wild values are for the tails, not for the size.
    limit = 5 * np.quantile(np.abs(shocks), 0.9) / 1.645
    if len((sizes := changing_variances(shocks.clip(-limit, limit)[None])).rows):
        # Slow noise need not be calm where the quick noise is.
        size = np.maximum(sizes.variance[0], 0.1 + 0.9 * sizes.variance[0])
    seen = shocks + pulses.clip(-_MAX_PULSE, _MAX_PULSE)
    squares, tried = seen**2 / size, (shocks + pulses) ** 2 / size
    factor = _tail_factor(squares, tried)
    # Skewed noise has one heavy tail, which a symmetric law understates.
    skewness = np.mean(np.sign(seen) * squares**1.5) / (squares.mean() ** 1.5 + 1e-100)
    if abs(skewness) > max(0.4, 3 * np.sqrt(6 / len(seen))):
        side = np.sign(skewness) * (shocks + pulses - np.median(seen)) > 0
        if side.sum() >= 10:
            own = _tail_factor(squares[side], tried[side], squares)
            factor[side] = np.maximum(factor[side], own)
    # The noise need not carry on from a wild value as it does from a usual one.
    factor[1:] = np.maximum(factor[1:], np.sqrt(factor[:-1]))
    out = size * np.where(factor > _OUTLYING, factor, 1)
    return None if (out == 1).all() else out


def _tail_factor(
    squares: Array, tried: Array, everything: Array | None = None
) -> Array:
    """The normal deviance of ``tried`` over that in the laws that fit ``squares``."""
    scale = np.full_like(_DOF, squares.mean() + 1e-100)
    least = 0.1 * np.quantile(squares, 0.9) + 1e-100  # Ties must not shrink it to zero.
    for _ in range(6):
        weights = (_DOF + 1) / (_DOF + squares / scale)
        scale = np.maximum((weights @ squares / weights.sum(axis=1))[:, None], least)
    height = gammaln((_DOF + 1) / 2) - gammaln(_DOF / 2) - np.log(_DOF * scale) / 2

    def log_density(at: Array) -> Array:
        return height - (_DOF + 1) / 2 * np.log1p(at / (_DOF * scale))

    posterior = _LOG_PRIOR + log_density(squares).sum(axis=1, keepdims=True)
    deviance = 2 * (
        log_sum(posterior + height) - log_sum(posterior + log_density(tried))
    )
    everything = squares if everything is None else everything
    usual = np.minimum(everything, 16 * scale[2]).mean() + 1e-100
    return np.where(tried > 6 * usual, tried / usual / np.maximum(deviance, 1e-9), 1)


def slow_excess(shocks: Array) -> float:
    """How much more slow power the innovations have than white noise; at least one.

    In a long record the many quick fluctuations choose the model, which may then be a
    little off for the slow ones that a break competes with.
    """
    counts = {min(len(shocks) // 8, _SLOW), min(len(shocks) // 25, _SLOW // 4)}
    power = fft.dct(shocks, norm="ortho") ** 2
    power /= power.mean() + 1e-200
    # Half a standard error is put down to chance.
    ratios = [
        power[_TREND : _TREND + n].mean() - np.sqrt(0.5 / n) for n in counts if n >= 40
    ]
    return float(max([1, *ratios]))
