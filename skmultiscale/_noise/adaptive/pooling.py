"""One noise model for several series."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ... import _constants as constants
from ..._utils.typing import Array
from .model import AdaptiveNoise
from .moments import as_noise, posterior_moments
from .posterior import Spectrum
from .sampling import SamplingDesign

_POOLED = (
    "covariances",
    "long_run_variance",
    "typical",
    "log_gain",
    "uncertainty",
    "timescale",
)


def pool(
    noise: AdaptiveNoise,
    columns: Array,
    parts: list[tuple[Array, Spectrum]],
    design_of: Callable[[Array], SamplingDesign],
) -> None:
    """Give all ``columns`` the one model that fits the summed spectra of all designs."""
    sums: dict[bytes, tuple[Array, Array, Array]] = {}
    for observed, spectrum in parts:
        _, power, dof = sums.get(observed.tobytes(), (observed, 0.0, 0.0))
        sums[observed.tobytes()] = observed, power + spectrum.power, dof + spectrum.dof
    designs, powers, dofs = zip(
        *((design_of(seen), power, dof) for seen, power, dof in sums.values()),
        strict=True,
    )
    # The bands of all designs side by side are the bands of one.
    scale = np.sqrt(np.hstack(powers).sum() / np.hstack(dofs).sum())
    bands = [r.likelihood.bands for r in designs]
    counts, caps = (
        np.hstack([b.counts for b in bands]),
        np.hstack([b.caps for b in bands]),
    )
    total, fullest = np.hstack(dofs).sum(), max(designs, key=lambda r: r.n_values)
    worth = min(max(constants.MAX_POOLED_VALUES, fullest.n_values) / total, 1)
    power, dof = worth * np.hstack(powers) / scale**2, worth * np.hstack(dofs)
    spectrum = Spectrum(power, dof, counts, caps)
    shares = np.hstack(
        [r.shares * d.sum() / total for r, d in zip(designs, dofs, strict=True)]
    )
    transfer = np.vstack([r.likelihood.transfer for r in designs])
    likelihood = replace(fullest.likelihood, transfer=transfer)
    moments = posterior_moments(
        likelihood, shares, spectrum, likelihood.weigh(spectrum)
    )
    design = replace(fullest, likelihood=likelihood, shares=shares)
    one = as_noise(design, moments, np.array([scale]))
    for name in _POOLED:
        getattr(noise, name)[..., columns] = getattr(one, name)
