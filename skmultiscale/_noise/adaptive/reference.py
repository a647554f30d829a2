"""Noise whose spectrum and scale come from a trendless reference record alone."""

from dataclasses import dataclass, replace

import numpy as np

from ..._family import REFERENCE
from ..._utils.columns import gap_groups
from ..._utils.typing import Array
from .bands import frequency_bands
from .family import family_table
from .lags import interpolate, kept_lags
from .model import AdaptiveNoise
from .moments import as_noise, posterior_moments
from .pooling import Pooled
from .posterior import Likelihood, Spectrum
from .sampling import SamplingDesign, design_groups, sampling_design, usual_spacing


@dataclass(frozen=True)
class Reference:
    """Records as (times, columns), with NaN for gaps."""

    values: Array
    positions: Array | None
    #: The length of one of the data's steps, in steps of the reference.
    step: float = 1.0


def fit_reference(
    reference: Reference, values: Array, columns: Array, positions: Array | None
) -> AdaptiveNoise:
    """The reference's noise at the times of some columns, whose values play no part."""
    reference_times = reference.positions
    times = (
        np.arange(1.0, len(reference.values) + 1)
        if reference_times is None
        else reference_times
    )
    lattice, length = (
        reference_times is None and positions is None,
        len(values) * reference.step,
    )
    # One family serves both, so it must reach as far as the longer.
    n_times = int(np.ceil(max(len(times), length)))
    lags = kept_lags(n_times, lattice)
    family = family_table(
        REFERENCE, n_times, lattice, float(n_times), usual_spacing(times)
    )

    def design_of(observed: Array) -> SamplingDesign:
        bands = frequency_bands(int(observed.sum()))
        likelihood = Likelihood(family, bands, bands.at_times(times[observed], lags))
        return replace(
            sampling_design(observed, reference_times, REFERENCE), likelihood=likelihood
        )

    parts = []
    for group in gap_groups(reference.values):
        rows = reference.values[np.ix_(group.observed, group.columns)].T
        bands = frequency_bands(rows.shape[1])
        power = bands.power(rows - rows.mean(axis=1, keepdims=True)).sum(axis=0)
        dof = len(rows) * (bands.counts - (bands.edges[:-1] == 0))
        parts.append(
            (
                group.observed,
                Spectrum(power[None], dof[None], bands.counts, bands.weights),
            )
        )
    pooled = Pooled.of(parts, design_of)
    posterior = pooled.design.likelihood.weigh(pooled.spectrum)

    noise = AdaptiveNoise.blank(values.shape, positions is None, REFERENCE.name)
    at_data = replace(
        family,
        correlations=interpolate(
            lags, family.correlations.T, noise.lags * reference.step
        ).T,
        timescales=family.timescales / reference.step,
    )
    for alike in design_groups(values, columns, positions):
        design = sampling_design(~np.isnan(values[:, alike[0]]), positions, REFERENCE)
        likelihood = replace(design.likelihood, family=at_data)
        nothing = np.zeros((1, len(likelihood.transfer)))
        unseen = Spectrum(
            nothing, nothing, likelihood.bands.counts, likelihood.bands.weights
        )
        moments = posterior_moments(likelihood, design.shares, unseen, posterior)
        noise.put(alike, as_noise(design, moments, pooled.unit))
    return noise
