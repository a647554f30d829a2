"""The curves that trends and cycles are built from."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline

from .._utils.typing import Array


def polynomials(times: Array, degree: int) -> Array:
    """Legendre polynomials over the range of ascending times, as (times, degree + 1)."""
    x = 2 * (times - times[0]) / ((times[-1] - times[0]) or 1) - 1
    return np.polynomial.legendre.legvander(x, degree)


def quadratics(times: Array, observed: Array | None = None) -> Array:
    """Orthonormal quadratics in each row of ``times``, as (rows, times, 3).

    They are zero where a row of ``observed`` is false.
    """
    if observed is not None:
        times = np.where(observed, times, np.nan)
    first, last = (end.reduce(times, 1, keepdims=True) for end in (np.fmin, np.fmax))
    x = 2 * (times - first) / (last - first) - 1
    powers = np.stack([x * x, x, np.ones_like(x)], axis=2)
    if observed is not None:
        powers[~observed] = 0
    return np.linalg.qr(powers)[0]


def cosine(u: Array, k: int | Array) -> Array:
    """The cosine with ``k`` half periods as ``u`` goes from 0 to 1."""
    return np.cos(np.pi * k * u)


def step(x: Array, start: float, width: float = 0.0) -> Array:
    """Zero up to ``start``, and one after it; with a ``width``, a ramp between the two."""
    return ((x - start) / width).clip(0, 1) if width else (x > start) * 1.0


def kink(x: Array, start: float) -> Array:
    """Zero up to ``start``, and then a line of slope one."""
    return np.maximum(x - start, 0)


def bump(x: Array, centre: float, half_width: float) -> Array:
    """A biweight curve of height one."""
    return np.maximum(1 - ((x - centre) / half_width) ** 2, 0) ** 2


def splines(times: Array, n_pieces: int, degree: int) -> sparse.csr_array:
    """B-splines on equal pieces of the range of ascending times, as (times, terms)."""
    knots = np.pad(np.linspace(times[0], times[-1], n_pieces + 1), degree, mode="edge")
    return BSpline.design_matrix(times.astype(float), knots, degree)


def harmonics(phase: Array, count: int) -> Array:
    """Cosines and then sines of a cycle whose period is one, as (phases, 2 * count)."""
    angles = 2 * np.pi * np.outer(phase, np.arange(1, count + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def indicators(which: Array, count: int) -> sparse.csr_array:
    """A row for each entry of ``which``, with a one in that column."""
    rows = np.arange(len(which))
    return sparse.csr_array((np.ones(len(which)), (rows, which)), (len(which), count))
