"""The distance from a curve to the nearest curve of a given shape.

A distance is the least c for which some f of the shape has
``|values - f| <= c * widths`` at every point.
"""

import numpy as np
from scipy.optimize import linprog

from ..._regression.bases import polynomials
from ..._utils.typing import Array

_START_POINTS = 64
_TOLERANCE = 1e-7


def polynomial_distance(
    times: Array, values: Array, widths: Array, degree: int
) -> float:
    """The distance to the polynomials of at most this degree.

    A few points decide the best fit, so the linear programme starts with a sample and
    takes in the worst point until none is left outside. Each step's distance is a
    lower bound, so stopping can only make a p-value larger.
    """
    if len(times) <= degree + 1:
        return 0.0
    basis = np.linalg.qr(polynomials(times, degree) / widths[:, None])[0]
    target = (values - values[0]) / widths
    # The solver's tolerances are absolute, so it gets a problem of size one.
    target = target - basis @ (basis.T @ target)
    scale = np.abs(target).max()
    if not scale:
        return 0.0
    target, basis = target / scale, basis / np.abs(basis).max()
    active = np.unique(np.linspace(0, len(times) - 1, _START_POINTS).astype(int))
    while True:
        rows = np.concatenate([basis[active], -basis[active]])
        best = linprog(
            np.eye(degree + 2)[-1],
            A_ub=np.column_stack([rows, -np.ones(len(rows))]),
            b_ub=np.concatenate([target[active], -target[active]]),
            bounds=(None, None),
        )
        if not best.success:
            raise RuntimeError(f"The nearest polynomial was not found: {best.message}")
        errors = np.abs(target - basis @ best.x[:-1])
        worst = errors.argmax()
        if errors[worst] <= best.fun + _TOLERANCE or worst in active:
            return float(max(best.fun, 0) * scale)
        active = np.append(active, worst)


def increasing_distance(values: Array, widths: Array) -> float:
    """The distance to the curves that never fall.

    One fits just when no lower edge lies above a later upper edge. Widening the band
    until its worst such pair touches settles in a few steps (Dinkelbach's method).
    """
    values, distance = values - values[0], 0.0
    while True:
        lower, upper = values - distance * widths, values + distance * widths
        late = int(np.argmax(np.maximum.accumulate(lower) - upper))
        early = int(np.argmax(lower[: late + 1]))
        needed = (values[early] - values[late]) / (widths[early] + widths[late])
        if needed <= distance:
            return distance
        distance = float(needed)
