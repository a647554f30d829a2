"""The curves that a trend may be built from, ready for least squares under red noise.

Everything here depends on the number of values alone. Time is the share of the values
that have passed, and a long series is first averaged in blocks.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._family import ADAPTIVE
from ..._regression.bases import bump, cosine, kink, step
from ..._utils.typing import Array
from .bands import transform

#: The search works on at most this many block means.
MAX_BLOCKS = 512
#: The terms of the quadratic, which is always fitted, and the most cosines beside it.
N_BASE, MAX_COSINES = 3, 37
#: The number of noise models that the search fits under.
_N_SPECTRA = 15
STEP, KINK, BUMP, RAMP = range(4)


@dataclass(frozen=True)
class Dictionary:
    """Curves as cosine coefficients, and a few noise models to fit them under."""

    #: One over each model's standard deviations, as (models, coefficients).
    whitening: Array
    #: What each model adds to a deviance.
    fixed: Array
    #: The orthonormal terms of the quadratic and the cosines, as (models, terms, coefficients).
    #: They are whitened twice, and so apply to unwhitened coefficients.
    smooth: Array
    #: Rows of kind, centre and half-width.
    shapes: Array
    #: As (coefficients, shapes); and in single precision, for quick products.
    transformed: Array
    single: Array
    #: One over their whitened lengths less the polynomial's part, as (models, shapes).
    scales: Array

    def deviance(self, squares: Array) -> Array:
        """Minus twice the log likelihood, from whitened sums of squares as (..., models)."""
        return len(self.transformed) * np.log(squares) + self.fixed


def smooth_term(k: int, u: Array) -> Array:
    """Term k of the quadratic and the cosines after it."""
    return (u - 0.5) ** k if k < N_BASE else cosine(u, k - N_BASE + 1)


def shape_terms(shapes: Array, u: Array) -> Array:
    """Steps, kinks, bumps or ramps as (shapes, times); ``u`` has a row for each or for all."""
    kinds, out = shapes[:, 0], np.empty((len(shapes), u.shape[1]))
    for kind in set(kinds.tolist()):
        of_kind = kinds == kind
        x = (u if len(u) == 1 else u[of_kind]) - shapes[of_kind, 1:2]
        if kind in (STEP, KINK):
            out[of_kind] = step(x, 0) if kind == STEP else kink(x, 0)
        else:
            x /= shapes[of_kind, 2:]
            out[of_kind] = bump(x, 0, 1) if kind == BUMP else step(x, -1, 2)
    return out


@lru_cache(maxsize=48)
def dictionary(m: int, n_base: int = N_BASE, only_steps: bool = False) -> Dictionary:
    """That for ``m`` values or block means, beside a polynomial of ``n_base`` terms."""
    u = (np.arange(m) + 0.5) / m
    models = ADAPTIVE.regression_family(
        m, 1, regular=True, smooth=False, count=_N_SPECTRA
    )
    spectra = models.spectra(np.pi * np.arange(m) / m)
    fixed = np.log(spectra).sum(axis=1)
    whitening = spectra**-0.5

    n_smooth = int(np.clip(m // 4, N_BASE, N_BASE + MAX_COSINES))
    smooth = transform(np.array([smooth_term(k, u) for k in range(n_smooth)]))
    smooth = np.linalg.qr(whitening[:, :, None] * smooth.T)[0].swapaxes(1, 2).copy()

    shapes = [(STEP, k / m, 0.0) for k in range(2, m - 1)]
    shapes += [(KINK, c, 0.0) for c in u[3 : -3 : max(m // 40, 1)]]
    for half_width in np.geomspace(min(4 / m, 1 / 3), 1 / 3, 10):
        shapes += [
            (BUMP, c, half_width) for c in np.arange(0, 1 - 1e-9, half_width / 3)
        ]
    for half_width in np.geomspace(min(2.5 / m, 1 / 12), 1 / 12, 4):
        centres = np.arange(2 * half_width, 1 - 2 * half_width + 1e-9, half_width / 2)
        shapes += [(RAMP, c, half_width) for c in centres]
    shapes = [shape for shape in shapes if shape[0] == STEP or not only_steps]
    values = shape_terms(np.array(shapes), u[None])
    transformed = transform(values).T.copy()
    whole = whitening**2 @ transformed**2
    smooth *= whitening[:, None]
    shared = (smooth[:, :n_base] @ transformed) ** 2
    lengths = np.maximum(whole - shared.sum(axis=1), 1e-6 * whole + 1e-12)
    # Tiny numbers would make the products very slow.
    single = transformed.round(12).astype(np.float32)
    return Dictionary(
        whitening, fixed, smooth, np.array(shapes), transformed, single, lengths**-0.5
    )
