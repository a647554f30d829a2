"""Corrections for innovations that are heteroscedastic, heavy-tailed or not white."""

import numpy as np
from scipy import fft
from scipy.special import gammaln

from .. import _constants as constants
from .._noise.adaptive.heteroscedasticity import changing_variances
from .._regression.averaging import log_sum
from .._utils.typing import Array

#: The 90% quantile of the absolute value of a standard normal variable.
_NORMAL_QUANTILE = 1.645


def variance_factors(innovations: Array, pulses: Array) -> Array | None:
    """A factor on each innovation's variance; None if no time needs one.

    It follows the variance over time. An outlier gets the factor that makes its normal
    deviance that of the fitted heavy-tailed law. So does the innovation that a step
    would be if it were noise, which ``pulses`` gives: in red noise they look alike.
    """
    unit = np.sqrt(np.mean(innovations**2)) + 1e-100
    innovations, pulses = innovations / unit, pulses / unit
    variance = _local_variance(innovations)
    squares, tried = innovations**2 / variance, (innovations + pulses) ** 2 / variance
    factor = _tail_factor(squares, tried, squares)
    # Skewed noise has one heavy tail, which a symmetric law understates.
    least, errors, fewest = constants.JUMP_SKEWED_TAIL
    skewness = np.mean(np.sign(innovations) * squares**1.5) / (
        squares.mean() ** 1.5 + 1e-100
    )
    if abs(skewness) > max(least, errors * np.sqrt(6 / len(innovations))):
        side = np.sign(skewness) * (innovations + pulses - np.median(innovations)) > 0
        if side.sum() >= fewest:
            one_sided = _tail_factor(squares[side], tried[side], squares)
            factor[side] = np.maximum(factor[side], one_sided)
    # The noise need not carry on from an outlier as it does from a usual value.
    factor[1:] = np.maximum(factor[1:], factor[:-1] ** constants.JUMP_OUTLIER_CARRY)
    out = variance * np.where(factor > constants.JUMP_MIN_OUTLIER_FACTOR, factor, 1)
    return None if (out == 1).all() else out


def _local_variance(innovations: Array) -> Array:
    """The relative variance at each time; one throughout unless it clearly changes."""
    # Single outliers are for the tails, not for the variance.
    sd = np.quantile(np.abs(innovations), 0.9) / _NORMAL_QUANTILE
    limit = constants.JUMP_VARIANCE_CLIP * sd
    smoothed = changing_variances(innovations.clip(-limit, limit)[None]).variance
    return smoothed[0] if len(smoothed) else np.ones(len(innovations))


def _tail_factor(squares: Array, tried: Array, everything: Array) -> Array:
    """The normal deviance of ``tried`` over that in Student laws fitted to ``squares``."""
    dof, prior = np.array(list(constants.JUMP_STUDENT_PRIOR.items())).T[..., None]
    iterations, share = constants.JUMP_STUDENT_FIT
    scale = np.full_like(dof, squares.mean() + 1e-100)  # Squared, as (laws, 1).
    least = share * np.quantile(squares, 0.9) + 1e-100
    for _ in range(iterations):
        weights = (dof + 1) / (dof + squares / scale)
        scale = np.maximum((weights @ squares / weights.sum(axis=1))[:, None], least)
    height = gammaln((dof + 1) / 2) - gammaln(dof / 2) - np.log(dof * scale) / 2

    def log_density(at: Array) -> Array:
        return height - (dof + 1) / 2 * np.log1p(at / (dof * scale))

    posterior = np.log(prior) + log_density(squares).sum(axis=1, keepdims=True)
    deviance = 2 * (
        log_sum(posterior + height) - log_sum(posterior + log_density(tried))
    )
    law, cap = constants.JUMP_USUAL_VARIANCE
    usual = np.minimum(everything, cap * scale[dof == law]).mean() + 1e-100
    outlying = tried > constants.JUMP_OUTLIER_SQUARE * usual
    return np.where(outlying, tried / usual / np.maximum(deviance, 1e-9), 1)


def slow_excess(innovations: Array) -> float:
    """How much more slow power the innovations have than white noise; at least one.

    In a long record the many high frequencies choose the model, which may then be a
    little off for the slow ones that a break competes with.
    """
    bands = constants.JUMP_EXCESS_BANDS.items()
    counts = [min(len(innovations) // values_each, most) for values_each, most in bands]
    power = fft.dct(innovations, norm="ortho") ** 2
    power = power[constants.JUMP_EXCESS_SKIPPED :] / (power.mean() + 1e-200)
    ratios = [
        power[:n].mean() - constants.JUMP_EXCESS_CHANCE * np.sqrt(2 / n)
        for n in counts
        if n >= constants.JUMP_EXCESS_MIN_COSINES
    ]
    return float(max([1, *ratios]))
