"""Learn the prior over the noise models from many series: empirical Bayes."""

from dataclasses import replace

import numpy as np

from ... import _constants as constants
from ..._family import Assumption
from ..._utils.typing import Array
from ..adjustment import Adjustment
from .fit import fitted_tasks
from .sampling import sampling_design


def learn_prior(
    values: Array,
    columns: Array,
    positions: Array | None,
    assumption: Assumption,
    adjustment: Adjustment | None,
) -> tuple[Assumption, float]:
    """The assumption with the prior that some columns suggest, and the steps that it took.

    A step of the EM algorithm replaces the prior by the mean posterior. If all series have the
    same noise, that adds about the evidence of one more. So the steps are limited by the
    number of independent series, and copies of one series teach nothing.
    """
    whole = sampling_design(np.ones(len(values), bool), positions, assumption)
    start = whole.likelihood.family.log_prior
    assumption, parts = replace(assumption, log_prior=tuple(start.tolist())), []
    for *_, spectra in fitted_tasks(values, columns, positions, assumption, adjustment):
        for observed, spectrum in spectra:
            scaled = replace(
                spectrum, power=spectrum.power / spectrum.power.max(1)[:, None]
            )
            likelihood = sampling_design(observed, positions, assumption).likelihood
            parts.append(likelihood.weigh(scaled).weights)
    posteriors = np.vstack(parts)
    share, most = constants.FIELD_STEPS
    steps = min(share * (independent_series(values[:, columns]) - 1), most)
    # The learned prior over the first, which is also the factor on each posterior.
    ratio, first = np.ones(len(start)), np.exp(start)
    for size in np.minimum(steps - np.arange(np.ceil(steps)), 1):
        ratio *= (1 / (posteriors @ ratio) @ posteriors / first) ** size
        ratio /= first @ ratio
    ratio += constants.FIELD_DEFAULT_SHARE * (1 - ratio)
    return replace(assumption, log_prior=tuple(np.log(first * ratio).tolist())), steps


def independent_series(values: Array) -> float:
    """The number of independent columns that would tell as much of their common spectrum.

    That is one over the mean squared correlation, less what chance gives. Correlations are those
    of the changes between observed values, in which trends and slow noise count for little.
    """
    observed = ~np.isnan(values)
    rows = np.maximum.accumulate(np.arange(len(values))[:, None] * observed)
    changes = np.nan_to_num(np.diff(np.take_along_axis(values, rows, 0), axis=0))
    changes -= changes.mean(axis=0)
    changes /= np.linalg.norm(changes, axis=0) + 1e-300
    n = changes.shape[1]
    # Moving one of two series in time leaves only their chance correlation.
    moved = np.roll(changes, len(changes) // 2, axis=0)
    squares, chance = (np.mean((changes.T @ other) ** 2) for other in (changes, moved))
    return float(np.clip((1 - chance) / max(squares - chance, 1e-9), 1, n))
