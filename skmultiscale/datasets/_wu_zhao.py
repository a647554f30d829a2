"""The simulation design of Wu and Zhao."""

import math
from typing import Any

import numpy as np

from .._input.parameters import resolve_generator
from .._utils.rules import BOOLEAN, NONE, integer, number
from .._utils.typing import Array


def make_nonlinear_noise(
    n_times: int = 200,
    *,
    theta: float = 0.3,
    standardize: bool = True,
    n_series: int | None = None,
    random_state: Any = None,
) -> Array:
    """Simulate stationary, skewed noise that no linear model describes.

    The process is ``e[t] = theta * |e[t-1]| + sqrt(1 - theta**2) * z[t]`` with
    standard normal z: Wu and Zhao (2007), equation (26).

    Parameters
    ----------
    n_times : int, default=200
        The length T.
    theta : float, default=0.3
        The strength of the dependence, below 0.9999 in size; 0 gives white noise.
    standardize : bool, default=True
        Whether to shift and scale the process to a mean of zero and a long-run
        variance of one, as the paper's simulations do. Both constants are those of
        the process, not of the sample.
    n_series : int, default=None
        The number of independent series. None gives one, as a 1-D array.
    random_state : int, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    ndarray of shape (n_times,) or (n_times, n_series)
        The series.

    Examples
    --------
    >>> from skmultiscale.datasets import make_nonlinear_noise
    >>> make_nonlinear_noise(200, theta=0.6, n_series=3, random_state=0).shape
    (200, 3)
    """
    integer(1).check("n_times", n_times)
    number(-0.9999, 0.9999).check("theta", theta)
    BOOLEAN.check("standardize", standardize)
    (NONE | integer(1)).check("n_series", n_series)
    rng = resolve_generator(random_state)
    # The stationary |e| is half-normal, so a normal first row needs no burn-in.
    values = rng.standard_normal((n_times + 1, n_series or 1))
    values[1:] *= math.sqrt(1 - theta**2)
    for time in range(1, n_times + 1):
        values[time] += theta * np.abs(values[time - 1])
    values = values[1:]
    if standardize:
        values = (values - theta * math.sqrt(2 / math.pi)) / long_run_deviation(theta)
    return values[:, 0] if n_series is None else values


def long_run_deviation(theta: float) -> float:
    """The long-run standard deviation of (26), which the paper's table 1 simulates.

    |e| behaves as the size of a Gaussian AR(1) with coefficient theta, so Stein's
    identity gives each autocovariance in closed form.
    """
    r = theta ** np.arange(1, 20 / (1 - abs(theta)))
    covariances = 2 / np.pi * (r * np.arcsin(r) + theta**2 * (np.sqrt(1 - r**2) - 1))
    return math.sqrt(1 - 2 * theta**2 / np.pi + 2 * covariances.sum())
