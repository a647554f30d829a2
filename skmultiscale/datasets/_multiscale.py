"""The simulation designs of Khismatullina and Vogt."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input.parameters import resolve_generator
from .._noise.autoregression import colour, is_causal
from .._utils.rules import NONE, Rule, integer, number, one_of
from .._utils.typing import Array

_TRENDS: dict[str, Callable[[Array], Array]] = {
    "none": np.zeros_like,
    "linear": lambda u: u,
    "bump": lambda u: np.maximum(1 - ((u - 0.5) / 0.05) ** 2, 0) ** 2,
    "rise_fall": lambda u: np.sin(np.pi * u),
}


def make_trend(
    n_times: int = 250,
    *,
    trend: str | Callable[[Array], Array] = "none",
    height: float = 1.0,
    ar: ArrayLike = 0.5,
    noise: float = 1.0,
    n_series: int | None = None,
    random_state: Any = None,
) -> Array:
    """Simulate a trend plus stationary Gaussian autoregressive noise.

    This is the design of Khismatullina and Vogt (2020), section 5.

    Parameters
    ----------
    n_times : int, default=250
        The length T.
    trend : {"none", "linear", "bump", "rise_fall"} or callable, default="none"
        A function of u = t/T: zero, u, the paper's bump on [0.45, 0.55], sin(pi u), or your own.
    height : float, default=1.0
        A factor on the trend.
    ar : float or array-like, default=0.5
        The autoregressive coefficients.
    noise : float, default=1.0
        The standard deviation of the innovations.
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
    >>> from skmultiscale.datasets import make_trend
    >>> make_trend(100, trend="bump", n_series=3, random_state=0).shape
    (100, 3)
    """
    integer(1).check("n_times", n_times)
    (NONE | integer(1)).check("n_series", n_series)
    (one_of(*_TRENDS) | Rule(callable, "a function")).check("trend", trend)
    number().check("noise", noise)
    coef = np.array(ar, float, ndmin=1)
    if not is_causal(coef[:, None]).all():
        raise ValueError(
            f"ar={ar!r} is not a stationary model; use smaller coefficients."
        )
    rng = resolve_generator(random_state)
    shape = _TRENDS[trend] if isinstance(trend, str) else trend
    values = noise * colour(rng.standard_normal((n_times, n_series or 1)), coef)
    values += height * np.reshape(shape(np.arange(1, n_times + 1) / n_times), (-1, 1))
    return values[:, 0] if n_series is None else values


def make_panel(
    n_times: int = 250,
    *,
    group_sizes: tuple[int, ...] = (5, 5, 5),
    slopes: tuple[float, ...] = (0.0, 1.0, -1.0),
    ar: ArrayLike = 0.25,
    noise: float = 0.5,
    factor: float = 0.0,
    random_state: Any = None,
) -> tuple[Array, Array]:
    """Simulate groups of series that share a linear trend.

    Parameters
    ----------
    n_times : int, default=250
        The length T.
    group_sizes : tuple of int, default=(5, 5, 5)
        The number of series in each group.
    slopes : tuple of float, default=(0.0, 1.0, -1.0)
        A group's trend is its slope times u - 1/2, with u = t/T.
    ar : float or array-like, default=0.25
        The autoregressive coefficients of all noise.
    noise : float, default=0.5
        The standard deviation of each series' own innovations.
    factor : float, default=0.0
        The size of a common shock relative to the own noise. Its loadings run evenly
        from 0.7 to 1.3, so 3 gives correlations near 0.9.
    random_state : int, Generator or None, default=None
        Seed of the noise.

    Returns
    -------
    X : ndarray of shape (n_series, n_times)
        The series, one in each row.
    labels : ndarray of shape (n_series,)
        The group of each series.

    Examples
    --------
    >>> from skmultiscale.datasets import make_panel
    >>> X, labels = make_panel(random_state=0)
    >>> X.shape, labels[::5]
    ((15, 250), array([0, 1, 2]))
    """
    if len(group_sizes) != len(slopes):
        raise ValueError("Give one slope for each group size.")
    labels = np.repeat(np.arange(len(group_sizes)), group_sizes)
    shocks = make_trend(
        n_times, ar=ar, noise=noise, n_series=len(labels) + 1, random_state=random_state
    ).T
    trends = np.outer(
        np.array(slopes)[labels], np.arange(1, n_times + 1) / n_times - 0.5
    )
    common = factor * np.outer(np.linspace(0.7, 1.3, len(labels)), shocks[-1])
    return trends + shocks[:-1] + common, labels
