"""Tell long memory from the default's noise, at frequencies that no smooth trend reaches."""

from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from ... import _constants as constants
from ..._family import ADAPTIVE, POWER_LAW
from ..._utils.typing import Array
from .posterior import Spectrum
from .sampling import sampling_design
from .search import TrendSearch

#: A power law can be seen if it falls by this factor over the first two octaves that count.
_VISIBLE_FALL = 1.3


def power_law_log_odds(rows: Array, observed: Array, positions: Array | None) -> Array:
    """The log Bayes factor of power laws against the default's models, for each row.

    The rows are series without their gaps. Steps are removed first, as their spectra fall
    like power laws too.
    """
    slow, usual = (
        sampling_design(observed, positions, a) for a in (POWER_LAW, ADAPTIVE)
    )
    rows = rows - rows[:, :1]
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    search = TrendSearch(rows, usual.times[observed][None], n_cosines=1)
    residuals = search.residuals
    for row, without_steps in search.candidates().best_shapes().items():
        residuals[row] = without_steps
    bands, first = usual.likelihood.bands, constants.POWER_LAW_CHECK[0]
    power, weights = bands.power(residuals), bands.weights * (bands.edges[:-1] >= first)
    spectrum = Spectrum(power, bands.counts + 0 * power, bands.counts, weights)
    powers, family = slow.likelihood.expected, slow.likelihood.family
    low, high = powers.T[bands.edges.searchsorted([first, 4 * first])]
    visible = low > _VISIBLE_FALL * high
    log_prior = log_softmax(np.where(visible, family.log_prior, -1e9))
    power_laws = replace(slow.likelihood, family=replace(family, log_prior=log_prior))
    return power_laws.evidence(spectrum) - usual.likelihood.evidence(spectrum)
