"""The simulation design of Dette and Wu."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.parameters import resolve_generator
from .._utils.rules import NONE, Rule, integer, number, one_of
from .._utils.typing import Array

TRENDS: dict[str, Callable[[Array], Array]] = {
    "none": np.zeros_like,
    "a": lambda u: 8 * u * (1 - u),
    "b": lambda u: np.sin(2 * np.pi * np.abs(u - 0.6)) * (1 + 0.4 * u),
}
COEFFICIENTS: dict[str, Callable[[Array], Array]] = {
    "I": lambda u: 0.25 * np.abs(np.sin(2 * np.pi * u)),
    "II": lambda u: 2.4 * u * (1 - u),
}
#: No coefficient exceeds 0.6, whose power at this lag is below rounding error.
_MEMORY = 72


def make_locally_stationary(
    n_times: int = 500,
    *,
    trend: str | Callable[[Array], Array] = "a",
    errors: str = "I",
    noise: float = 0.2,
    n_series: int | None = None,
    random_state: Any = None,
) -> Array:
    """Simulate a trend plus Gaussian noise whose autocorrelation changes with time.

    This is the design of Dette and Wu (2019), section 5. The noise at u = t/T is the
    value at t of a stationary AR(1) process with the coefficient a(u), all such
    processes sharing their innovations. Its long-run variance is
    ``(noise / (1 - a(u))) ** 2``.

    Parameters
    ----------
    n_times : int, default=500
        The length T.
    trend : {"a", "b", "none"} or callable, default="a"
        A function of u: ``8 u (1 - u)``, ``sin(2 pi |u - 0.6|) (1 + 0.4 u)``, zero,
        or your own.
    errors : {"I", "II"}, default="I"
        The coefficient a(u): ``0.25 |sin(2 pi u)|`` or ``2.4 u (1 - u)``.
    noise : float, default=0.2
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
    >>> from skmultiscale.datasets import make_locally_stationary
    >>> make_locally_stationary(200, trend="b", n_series=3, random_state=0).shape
    (200, 3)
    """
    integer(1).check("n_times", n_times)
    (NONE | integer(1)).check("n_series", n_series)
    (one_of(*TRENDS) | Rule(callable, "a function")).check("trend", trend)
    one_of(*COEFFICIENTS).check("errors", errors)
    number().check("noise", noise)
    rng = resolve_generator(random_state)
    innovations = rng.standard_normal((n_times + _MEMORY, n_series or 1))
    u = np.arange(1, n_times + 1) / n_times
    coef = COEFFICIENTS[errors](u)[:, None]
    values = np.zeros((n_times, n_series or 1))
    for oldest in range(_MEMORY + 1):
        values *= coef
        values += innovations[oldest : oldest + n_times]
    shape = TRENDS[trend] if isinstance(trend, str) else trend
    values = noise * values + np.reshape(shape(u), (-1, 1))
    return values[:, 0] if n_series is None else values
