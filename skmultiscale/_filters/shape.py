"""What the engine needs to know about a kernel."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import comb

from .._utils.typing import Array
from ..kernels import Kernel
from .windows import Windows

_PROBE = np.linspace(-1, 1, 2049)
_MAX_DEGREE = 6


@dataclass(frozen=True)
class Pieces:
    """A kernel as polynomials in x, one between each two successive knots."""

    knots: Array
    coefficients: Array


@dataclass(frozen=True)
class Stencil:
    """A kernel sampled for one row of windows.

    Sample j of window i lies at the 0-based position ``starts[i] + j``, which may
    be outside the series.
    """

    starts: Array
    x: Array
    weights: Array

    def taps(self, n_powers: int) -> Array:
        """K(x) x^j for j = 0, ..., ``n_powers - 1``, one row each."""
        taps = np.empty((n_powers, len(self.x)))
        taps[0] = self.weights
        for power in range(1, n_powers):
            np.multiply(taps[power - 1], self.x, out=taps[power])
        return taps


def probe(kernel: Kernel) -> Array:
    """The kernel's values on a fine grid over its support."""
    return np.asarray(kernel(kernel.support * _PROBE), dtype=float)


def polynomial_pieces(kernel: Kernel) -> Pieces | None:
    """Recognise a piecewise polynomial that vanishes at the ends of its support.

    Going by the values rather than the class serves users' kernels too, and a
    subclass that overrides ``__call__`` cannot inherit a wrong polynomial.
    """
    values = probe(kernel)
    tolerance = 1e-13 * values.max()
    if values[0] > tolerance or values[-1] > tolerance:
        return None
    for knots in (np.array([-1.0, 1.0]), np.array([-1.0, 0.0, 1.0])):
        sides = [
            (a <= _PROBE) & (b >= _PROBE)
            for a, b in zip(knots, knots[1:], strict=False)
        ]
        for degree in range(1, _MAX_DEGREE + 1):
            fits = [
                polynomial.polyfit(_PROBE[s][::16], values[s][::16], degree)
                for s in sides
            ]
            if all(
                np.abs(polynomial.polyval(_PROBE[s], fit) - values[s]).max() < tolerance
                for s, fit in zip(sides, fits, strict=True)
            ):
                stretch = kernel.support ** np.arange(degree + 1.0)
                return Pieces(knots * kernel.support, np.array(fits) / stretch)
    return None


def shifts(offsets: Array, n_rows: int, n_columns: int) -> Array:
    """The factor of t^b in (t + offset)^a, as (offsets, a, b)."""
    a, b = np.ogrid[:n_rows, :n_columns]
    return comb(a, b) * np.vander(offsets * 1.0, n_rows, True)[:, (a - b).clip(0)]


def stencil(kernel: Kernel, windows: Windows, row: Array) -> Stencil:
    """Sample the kernel for windows that are whole-step shifts of each other."""
    center, width = windows.centers[row[0]], windows.half_widths[row[0]]
    phase = center % 1
    reach = min(kernel.support * width, windows.n_times) + 1e-7
    offsets = np.arange(np.ceil(phase - reach), np.floor(phase + reach) + 1)
    if not len(offsets):
        return Stencil(np.zeros(len(row), np.intp), np.zeros(1), np.zeros(1))
    x = np.clip((offsets - phase) / width, -kernel.support, kernel.support)
    starts = np.round(windows.centers[row] - phase + offsets[0]).astype(np.intp) - 1
    return Stencil(starts, x, np.asarray(kernel(x), dtype=float))
