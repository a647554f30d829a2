"""The family of noise models as a table, which is what Whittle's likelihood needs."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._family import RANDOM_WALK, Assumption
from ..._utils.typing import Array
from .lags import DENSE_LAGS, kept_lags


@dataclass(frozen=True)
class FamilyTable:
    """Noise models of unit variance."""

    #: At the kept lags, as (models, lags).
    correlations: Array
    log_prior: Array
    #: The correlation times, in steps.
    timescales: Array
    #: The autocorrelations of a random walk, which is no member but is compared.
    walk: Array


@lru_cache(maxsize=32)
def family_table(
    assumption: Assumption, n_times: int, lattice: bool, span: float, spacing: float
) -> FamilyTable:
    """The models for a record of this span and typical spacing, both in steps."""
    lags = kept_lags(n_times, lattice)
    family = assumption.family(span, spacing, lattice)
    # A fast oscillation has faded where the lags grow sparse, and would be aliased there.
    is_slow = np.abs(np.angle(family.decays)) < 0.5
    near, far = np.split(lags, [DENSE_LAGS if lattice else 0])
    parts = (
        family.correlations(near),
        replace(family, shares=family.shares * is_slow).correlations(far),
    )
    walk = RANDOM_WALK.family(span, spacing, lattice).correlations(lags)[0]
    return FamilyTable(np.hstack(parts), family.log_prior, family.timescales, walk)
