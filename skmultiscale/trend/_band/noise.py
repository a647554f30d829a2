"""The adaptive noise of the band, which a quick change of level must not pass for."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.adaptive import AdaptiveNoise
from ..._noise.breaks.models import Models
from ..._noise.breaks.search import clear_jumps
from ..._utils.columns import gap_groups
from ...variance._plugin import FittedNoise, fit_adaptive_noise

#: Noise with a timescale above this share of the record is suspect.
_SLOW = 1 / 20


def fit_band_noise(
    source: Any, table: SeriesTable, screening: Screening, n_jobs: int | None
) -> FittedNoise:
    """Fit the noise, and again without its clear jumps where it looks very slow.

    A fall over a few values looks like one stride of slow noise, which would widen
    the band everywhere.
    """
    noise = fit_adaptive_noise(source, table, screening, n_jobs)
    assert isinstance(noise.model, AdaptiveNoise)
    slow = noise.model.timescale > _SLOW * screening.n_observed
    if not (suspects := np.flatnonzero(slow & screening.usable)).size:
        return noise
    values, positions = table.values.copy(), table.times.positions
    for group in gap_groups(values, suspects):
        rows = np.flatnonzero(group.observed)
        models = Models.at(rows, positions, order=0)
        for column in group.columns:
            values[rows, column] -= clear_jumps(models, values[rows, column])
    if np.array_equal(values, table.values, equal_nan=True):
        return noise
    return fit_adaptive_noise(source, replace(table, values=values), screening, n_jobs)
