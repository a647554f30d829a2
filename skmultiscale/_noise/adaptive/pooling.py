"""One noise model for several series."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._utils.typing import Array
from .belief import as_noise, believe
from .model import AdaptiveNoise
from .posterior import Spectrum
from .records import Record

#: More values than this would put all weight on one model, though the truth lies between two.
_MAX_POOLED_VALUES = 1500
_POOLED = (
    "covariances",
    "long_run_variance",
    "typical",
    "log_gain",
    "spread",
    "timescale",
)


def pool(
    noise: AdaptiveNoise,
    columns: Array,
    parts: list[tuple[Array, Spectrum]],
    record_of: Callable[[Array], Record],
) -> None:
    """Give all ``columns`` the one model that fits the summed spectra of all records."""
    sums: dict[bytes, tuple[Array, Array, Array]] = {}
    for observed, spectrum in parts:
        _, power, dof = sums.get(observed.tobytes(), (observed, 0.0, 0.0))
        sums[observed.tobytes()] = observed, power + spectrum.power, dof + spectrum.dof
    records, powers, dofs = zip(
        *((record_of(seen), power, dof) for seen, power, dof in sums.values()),
        strict=True,
    )
    # The bands of all records side by side are the bands of one.
    scale = np.sqrt(np.hstack(powers).sum() / np.hstack(dofs).sum())
    bands = [r.likelihood.bands for r in records]
    counts, caps = (
        np.hstack([b.counts for b in bands]),
        np.hstack([b.caps for b in bands]),
    )
    total, fullest = np.hstack(dofs).sum(), max(records, key=lambda r: r.n_values)
    worth = min(max(_MAX_POOLED_VALUES, fullest.n_values) / total, 1)
    power, dof = worth * np.hstack(powers) / scale**2, worth * np.hstack(dofs)
    spectrum = Spectrum(power, dof, counts, caps)
    shares = np.hstack(
        [r.shares * d.sum() / total for r, d in zip(records, dofs, strict=True)]
    )
    transfer = np.vstack([r.likelihood.transfer for r in records])
    likelihood = replace(fullest.likelihood, transfer=transfer)
    belief = believe(likelihood, shares, spectrum, likelihood.weigh(spectrum))
    at = replace(fullest, likelihood=likelihood, shares=shares)
    one = as_noise(at, belief, np.array([scale]), np.zeros(1))
    for name in _POOLED:
        getattr(noise, name)[..., columns] = getattr(one, name)
