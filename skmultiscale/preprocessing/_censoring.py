"""Let values below a detection limit pass through an adjustment.

The effects of seasons and covariates need a number for each such value. It is drawn from below
that value's limit, as the effect and the other values make likely. The draws know nothing of
time, so they can weaken a trend but not make one. The tests use them only to fit the effects.
"""

import zlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from .._input.table import SeriesTable
from .._utils.typing import Array

T = TypeVar("T")

#: Rounds in which the level and the size of the noise settle, and then the effect.
_ROUNDS, _EFFECT_ROUNDS = 8, 20


def untied(table: SeriesTable, effect: Array, stream: int = 0) -> Array:
    """The values, with the tied ones drawn from a normal law about a level plus ``effect``."""
    if table.tied is None or table.detection_limits is None:
        return table.values
    values = table.values.copy()
    for column in np.flatnonzero(table.tied.any(axis=0)):
        known = ~np.isnan(values[:, column] + effect[:, column])
        observed, shift = values[known, column], effect[known, column]
        tied = table.tied[known, column]
        limit = observed[tied]
        if tied.all() or not tied.any():
            continue
        # The same record always gets the same draws, and another record others.
        rng = np.random.default_rng([zlib.crc32(tied.tobytes()), stream])
        uniforms = rng.random(tied.sum())
        for _ in range(_ROUNDS):
            mean, size = (
                shift[tied] + (observed - shift).mean(),
                (observed - shift).std(),
            )
            if size > 0:
                shares = (uniforms * ndtr((limit - mean) / size)).clip(1e-300)
                observed[tied] = np.minimum(mean + size * ndtri(shares), limit)
        values[known, column] = observed
    return values


def estimate_untied(
    table: SeriesTable, estimate: Callable[[Array], tuple[T, Array]]
) -> tuple[T, Array]:
    """The model and the effect that ``estimate`` finds, once that effect unties the values."""
    found = estimate(table.values)
    # With the same draws in every round, their chance pattern would add up in the effect.
    for stream in range(0 if table.tied is None else _EFFECT_ROUNDS):
        found = estimate(untied(table, found[1], stream + 1))
    return found
