"""Least squares, plain or under a given whitening."""

import numpy as np
from scipy import sparse

from .._utils.typing import Array
from .bases import polynomials, quadratics


def remove_polynomial(values: Array, observed: Array, degree: int) -> Array:
    """Residuals from a least-squares polynomial in time, for columns with these gaps."""
    times = np.flatnonzero(observed)
    complete = len(times) == len(values)
    kept = (values if complete else values[times]) - values[times[0]]
    basis = np.linalg.qr(polynomials(times, degree))[0].astype(values.dtype)
    kept -= basis @ (basis.T @ kept)
    if complete:
        return kept
    out = np.full_like(values, np.nan)
    out[times] = kept
    return out


def remove_quadratics(values: Array, times: Array) -> Array:
    """Residuals from a quadratic for columns with gaps of their own, and zero at those."""
    observed = ~np.isnan(values)
    rest = values - values[observed.argmax(axis=0), np.arange(values.shape[1])]
    rest[~observed] = 0
    if (observed == observed[:, :1]).all():
        (basis,) = quadratics(times, observed.T[:1])
        rest -= basis @ (basis.T @ rest)
    else:
        bases = quadratics(times, observed.T)
        rest -= (rest.T[:, None] @ bases @ bases.swapaxes(1, 2))[:, 0].T
    return rest


def weighted_solver(design: Array, whitening: Array) -> tuple[Array, Array]:
    """Least squares for designs as (..., terms, values), with a diagonal whitening.

    Gives S, as (..., values, terms), such that ``values @ S`` are the coefficients, and
    the leverage of each value, as (..., values).
    """
    white = design * whitening
    norms = np.linalg.norm(white, axis=-1, keepdims=True) + 1e-30
    white /= norms
    # The ridge matters only where a long gap makes two curves alike.
    gram = white @ white.swapaxes(-1, -2) + 1e-11 * np.eye(white.shape[-2])
    inverse = np.linalg.inv(gram) @ white
    solver = (inverse * (whitening / norms)).swapaxes(-1, -2)
    return solver, (inverse * white).sum(axis=-2)


def gram_matrix(design: sparse.csr_array) -> Array:
    """``design.T @ design``. Dense columns, such as harmonics, go through BLAS."""
    full = np.bincount(design.indices, minlength=design.shape[1]) > design.shape[0] / 2
    dense, rest = design[:, full].toarray(), design[:, ~full]
    gram = np.empty((len(full), len(full)))
    gram[np.ix_(full, full)] = dense.T @ dense
    gram[np.ix_(~full, ~full)] = (rest.T @ rest).toarray()
    gram[np.ix_(~full, full)] = cross = rest.T @ dense
    gram[np.ix_(full, ~full)] = cross.T
    return gram


def solve_normal_equations(gram: Array, moments: Array) -> tuple[Array, int]:
    """The shortest solution, as (terms, series), and the rank of the design."""
    solution, _, rank, _ = np.linalg.lstsq(gram, moments, 1e-11)
    return solution, int(rank)
