"""The noise models that a search for breaks averages over, under each assumption."""

from dataclasses import replace

import numpy as np

from .. import _constants as constants
from .._noise.adaptive import Assumption, Reference
from .._noise.adaptive.sampling import usual_spacing
from .._regression.whitening import NoiseGrid, Whitener
from .._utils.columns import gap_groups
from .._utils.typing import Array

#: A noise model: its decay, its share, and its prior weight within its group.
Model = tuple[float, float, float]


def noise_grid(
    times: Array,
    lattice: bool,
    assumption: Assumption,
    reference: Reference | None = None,
    limited: bool = False,
) -> NoiseGrid:
    """By default, models up to a random walk. ``times`` are in steps.

    That suits a search beside a smooth trend. ``limited`` is for one without: by default,
    slow noise under quicker noise then keeps to the limit of the assumption.
    """
    lattice = lattice and (reference is None or reference.positions is None)
    spacing = 1.0 if lattice else usual_spacing(times)
    span = min((times[-1] - times[0]) / spacing, constants.JUMP_MAX_SPAN * len(times))
    ar, arma = _ar_models(span, lattice), _arma_models() * lattice
    mixed, weights = _mixed_models(span), constants.JUMP_GROUP_WEIGHTS
    if assumption.name == "short-memory":
        top = np.exp(-spacing / assumption.limit(span, spacing))
        ar, mixed, arma = ([m for m in own if m[0] <= top] for own in (ar, mixed, arma))
    elif assumption.name == "long-memory":
        # A model whose spectrum is flat at low frequencies would understate a power law
        # there, however well it fitted the many high ones.
        least = np.exp(-1 / (constants.JUMP_LONG_MEMORY_SHARE * span))
        ar, mixed, arma = (
            [m for m in own if not 0 < m[0] < least] for own in (ar, mixed, [])
        )
        weights = constants.JUMP_LONG_MEMORY_WEIGHTS
        if limited:  # No smooth trend takes up the course of a random walk here.
            walk, weights = np.exp(-1 / span), constants.PIECEWISE_LONG_MEMORY_WEIGHTS
            arma = [(a, share, 1.0) for a, share, _ in ar if a >= walk]
    elif limited and reference is None:
        top = np.exp(-spacing / assumption.limit(span * spacing, spacing))
        mixed = [m for m in mixed if m[0] <= top]
    parts = []
    for models, weight in zip((ar, mixed, arma), weights, strict=True):
        part = np.array(models).reshape(-1, 3)
        part[:, 2] *= weight / (part[:, 2].sum() or 1)
        parts.append(part)
    decay, share, prior = np.concatenate(parts).T
    grid = NoiseGrid(decay, share, np.log(prior), spacing)
    return grid if reference is None else _given_reference(grid, reference)


def _given_reference(grid: NoiseGrid, reference: Reference) -> NoiseGrid:
    """With the restricted likelihood of the reference, each column about its own mean."""
    steps = reference.positions
    steps = np.arange(float(len(reference.values))) if steps is None else steps
    log_prior, squares, dof = grid.log_prior.copy(), np.zeros(len(grid.decay)), 0
    for group in gap_groups(reference.values):
        times = steps[group.observed] / reference.step
        rows = reference.values[np.ix_(group.observed, group.columns)].T
        rows = np.vstack([np.ones(len(times)), rows - rows.mean(axis=1, keepdims=True)])
        for i in range(len(squares)):
            one = replace(grid, decay=grid.decay[[i]], share=grid.share[[i]])
            whitener = Whitener.build(one, times)
            white = whitener.innovations(rows)[:, 0] * np.sqrt(whitener.precision)
            level, white = white[0], white[1:]
            squares[i] += np.sum(white**2) - np.sum((white @ level) ** 2) / (
                level @ level
            )
            log_determinant = np.log(level @ level) - np.log(whitener.precision).sum()
            log_prior[i] -= len(white) * log_determinant / 2
        dof += len(group.columns) * (len(times) - 1)
    return replace(grid, log_prior=log_prior, squares=squares, dof=dof)


def _ar_models(span: float, lattice: bool) -> list[Model]:
    fine, count, coarse = constants.JUMP_AR_GRID
    top = np.arctanh(np.exp(-1 / (constants.JUMP_AR_LONGEST * span)))
    z = np.append(
        np.arange(-count * lattice, count) * fine, np.arange(count * fine, top, coarse)
    )
    ceiling, power = constants.JUMP_AR_PRIOR
    decay = np.tanh(z)
    prior = np.gradient(z) * (ceiling - decay**2) ** power
    if not lattice:
        prior[0] *= constants.JUMP_IRREGULAR_WHITE_PRIOR
    return [(a, 1.0, weight) for a, weight in zip(decay, prior, strict=True)]


def _mixed_models(span: float) -> list[Model]:
    """AR(1) plus white noise, by the correlation time r and the share s of the former."""
    shortest, ratio = constants.JUMP_MIXED_TIMES
    red, white, faint = constants.JUMP_MIXED_LIMITS
    return [
        (np.exp(-1 / r), s, min(s * r, constants.JUMP_MIXED_PRIOR_CAP) / r**0.5)
        for r in shortest * ratio ** np.arange(np.log(span) / np.log(ratio))
        for s in constants.JUMP_MIXED_SHARES
        if s * r > red and (1 - s) * r > white and s / r**0.5 > faint
    ]


def _arma_models() -> list[Model]:
    return [
        (a, (1 + a * b) * (a + b) / (1 + 2 * a * b + b**2) / a, 1.0)
        for b, decays in constants.JUMP_ARMA_MODELS.items()
        for a in decays
    ]
