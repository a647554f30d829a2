"""One noise model from several series: for themselves, or as a reference for others."""

from collections.abc import Callable
from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Pooled:
    """The bands of several designs side by side, as the bands of one."""

    design: SamplingDesign
    #: That of one series, which was divided by ``unit``.
    spectrum: Spectrum
    unit: Array

    @classmethod
    def of(
        cls,
        parts: list[tuple[Array, Spectrum]],
        design_of: Callable[[Array], SamplingDesign],
    ) -> "Pooled":
        """From spectra, each with the observed times of its series."""
        sums: dict[bytes, tuple[Array, Array, Array]] = {}
        for observed, spectrum in parts:
            _, power, dof = sums.get(observed.tobytes(), (observed, 0.0, 0.0))
            sums[observed.tobytes()] = (
                observed,
                power + spectrum.power.sum(axis=0, keepdims=True),
                dof + spectrum.dof.sum(axis=0, keepdims=True),
            )
        patterns, powers, dofs = zip(*sums.values(), strict=True)
        designs = [design_of(observed) for observed in patterns]
        power, dof = np.hstack(powers), np.hstack(dofs)
        total, fullest = dof.sum(), max(designs, key=lambda design: design.n_values)
        variance = power.sum() / total
        weight = min(max(constants.MAX_POOLED_VALUES, fullest.n_values) / total, 1)
        likelihoods = [design.likelihood for design in designs]
        spectrum = Spectrum(
            weight * power / variance,
            weight * dof,
            np.hstack([one.bands.counts for one in likelihoods]),
            np.hstack([one.bands.weights for one in likelihoods]),
        )
        likelihood = replace(
            fullest.likelihood,
            transfer=np.vstack([one.transfer for one in likelihoods]),
        )
        if likelihood.trends is not None:
            # Each design has the most trends that the shortest has, on its own bands.
            count = min(
                len(one.trends) for one in likelihoods if one.trends is not None
            )
            trends = np.hstack(
                [one.trends[:count] for one in likelihoods if one.trends is not None]
            )
            likelihood = replace(likelihood, trends=trends)
        shares = [
            one.shares * d.sum() / total for one, d in zip(designs, dofs, strict=True)
        ]
        design = replace(fullest, likelihood=likelihood, shares=np.hstack(shares))
        return cls(design, spectrum, np.sqrt([variance]))

    def share_among(self, noise: AdaptiveNoise, columns: Array) -> None:
        """Give all ``columns`` the one model. Each keeps its own changes of variance."""
        likelihood, spectrum = self.design.likelihood, self.spectrum
        moments = posterior_moments(
            likelihood, self.design.shares, spectrum, likelihood.weigh(spectrum)
        )
        one = as_noise(self.design, moments, self.unit)
        for name in _POOLED:
            getattr(noise, name)[..., columns] = getattr(one, name)
