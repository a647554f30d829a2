"""The mean curve of several series that differ in level and in their gaps.

Arrays in this folder are (series, times), with NaN for a gap.
"""

import numpy as np

from ..._utils.typing import Array


def mean_curve(values: Array) -> Array:
    """The time effects of the least-squares fit of level(series) + effect(time).

    Under a trend, series with different gaps have different means, so a plain average
    would jump wherever one starts. The curve has mean zero, and NaN where no series
    has a value.
    """
    observed = ~np.isnan(values)
    if observed.all():
        curve = values.mean(axis=0)
        return curve - curve.mean()
    curve, covered = np.full(values.shape[1], np.nan), observed.any(axis=0)
    mask = observed[:, covered].astype(float)
    filled = np.nan_to_num(centred_rows(values)[:, covered], copy=False)
    if mask.shape[0] >= mask.shape[1]:
        effects = _column_effects(filled, mask)
    else:  # Solve for the levels, of which there are fewer.
        levels = _column_effects(filled.T, mask.T)
        effects = (filled.sum(axis=0) - levels @ mask) / mask.sum(axis=0)
    curve[covered] = effects - effects.mean()
    return curve


def _column_effects(filled: Array, mask: Array) -> Array:
    """Solve the normal equations from which the rows' effects were eliminated."""
    shares = mask / mask.sum(axis=1, keepdims=True)
    # The small ridge picks one solution, as a constant can move between the effects.
    normal = np.diag(mask.sum(axis=0) * (1 + 1e-10)) - mask.T @ shares
    return np.linalg.solve(normal, filled.sum(axis=0) - filled.sum(axis=1) @ shares)


def centred_rows(values: Array, period: Array | None = None) -> Array:
    """Each row less the mean of its values, or of those at the times in a mask."""
    counted = ~np.isnan(values) if period is None else ~np.isnan(values) & period
    sums = values.sum(axis=-1, keepdims=True, where=counted)
    return values - sums / counted.sum(axis=-1, keepdims=True).clip(1)


def deviations(values: Array, curve: Array) -> Array:
    """Each row less a curve, centred. What is left of a shifted copy is exactly zero."""
    out = centred_rows(values - curve)
    sizes = [np.fmax.reduce(np.abs(part), axis=1, initial=0) for part in (out, values)]
    out[sizes[0] <= 1e-15 * sizes[1]] *= 0
    return out


def residuals(values: Array) -> Array:
    """The series less their levels and their mean curve, at the variance of the noise.

    A value that is the only one at its time shows no noise, and becomes a gap.
    """
    counts = (~np.isnan(values)).sum(axis=0)
    curve = np.where(counts > 1, mean_curve(values), np.nan)
    out = deviations(values, curve)
    out *= np.sqrt(counts / (counts - 1).clip(1))
    return out


def without_gaps(curve: Array) -> Array:
    """The curve with straight lines across its gaps, and constant beyond its ends."""
    known = np.flatnonzero(~np.isnan(curve))
    return np.interp(np.arange(len(curve)), known, curve[known])


def connected(observed: Array, min_common: int) -> Array:
    """A mask of the most series that chains of ``min_common`` common times connect."""
    best, left = np.zeros(len(observed), bool), np.ones(len(observed), bool)
    counts = observed.sum(axis=1)
    while left.sum() > best.sum():
        linked = np.arange(len(observed)) == np.argmax(counts * left)
        while True:
            covered = observed[linked].any(axis=0)
            reached = linked | left & ((observed & covered).sum(axis=1) >= min_common)
            if reached.sum() == linked.sum():
                break
            linked = reached
        best, left = max(best, linked, key=np.sum), left & ~linked
    return best


def centres_of(values: Array, labels: Array) -> Array:
    """The mean curve of each cluster, as (clusters, times) and without gaps."""
    return np.array(
        [
            without_gaps(mean_curve(values[labels == label]))
            for label in range(labels.max() + 1)
        ]
    )
