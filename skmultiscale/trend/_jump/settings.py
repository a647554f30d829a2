"""The trend, the corrections and the search rules of the jump test."""

from dataclasses import replace

import numpy as np

from ... import _constants as constants
from ..._regression.bases import cosine, polynomials
from ..._regression.models import ModelSet, SmoothingLevel, TrendTerms
from ..._regression.search import SearchRules
from ..._regression.whitening import NoiseGrid
from ..._utils.typing import Array


def jump_models(
    times: Array,
    noise: NoiseGrid,
    order: int,
    effects: Array | None = None,
    variances: Array | None = None,
) -> ModelSet:
    """For values at these times, in steps; the last two are as in a ``Batch``."""
    trend = trend_terms(times, order)
    if effects is not None:
        trend = replace(trend, free=np.vstack([trend.free, effects]))
    return ModelSet(
        times,
        noise,
        trend,
        variances,
        min_segment=constants.JUMP_MIN_SEGMENT,
        offsets=constants.JUMP_KINK_OFFSET
        if order
        else _step_offsets(noise.decay, len(trend.levels), len(times)),
        lost_dof=constants.JUMP_LOST_DOF,
    )


def trend_terms(times: Array, order: int) -> TrendTerms:
    """A free line, and random powers and cosines at several smoothing levels."""
    line = polynomials(times, 1).T
    values_each, most = constants.JUMP_COSINES
    k = np.arange(1, min(len(times) // values_each, most) + 1)[:, None]
    powers = [w * line[1] ** p for p, w in constants.JUMP_POWER_WEIGHTS.items()]
    cosines = cosine((line[1] + 1) / 2, k) / k**constants.JUMP_COSINE_DECAY
    smooth = np.vstack([*powers, cosines])
    halved = [(i, 1.0) for i in constants.JUMP_HALVED_COMPONENTS if i < len(smooth)]
    pairs = [(0, 0.0), *halved, (halved[-1][0], constants.JUMP_LAST_LEVEL_RATIO)]
    levels = tuple(
        SmoothingLevel(*pair, prior)
        for pair, prior in zip(pairs, constants.JUMP_LEVEL_PRIOR, strict=False)
    )
    return TrendTerms(line, smooth, levels[constants.JUMP_KINK_FIRST_LEVEL * order :])


def _step_offsets(decay: Array, n_levels: int, n: int) -> Array:
    """What is added to a deviance, as (noise models, levels)."""
    offsets = np.take(constants.JUMP_STEP_OFFSETS, np.arange(n_levels), mode="clip")
    share = np.interp(decay, *constants.JUMP_ALTERNATING_SHARE)[:, None]
    share *= min(n / constants.JUMP_FULL_OFFSET_LENGTH, 1)
    quick = np.minimum(offsets, share * offsets)
    persistent = np.interp(decay, constants.JUMP_PERSISTENT_RANGE, (0, 1))[:, None]
    return (1 - persistent) * quick + persistent * constants.JUMP_PERSISTENT_OFFSET


def search_rules(n: int, order: int) -> SearchRules:
    """For a series of ``n`` values."""
    values_each, most = constants.JUMP_MAX_BREAKS
    widest = n // constants.JUMP_RAMP_DIVISOR
    widths = sorted(min(width, widest) for width in constants.JUMP_RAMP_WIDTHS)
    wide, if_narrow, if_wide = constants.JUMP_RAMP_PENALTY
    return SearchRules(
        order,
        max_breaks=min(max(n // values_each, 1), most),
        level=constants.JUMP_KEEP_LEVEL,
        lookahead=constants.JUMP_LOOKAHEAD,
        joint_penalty=constants.JUMP_JOINT_PENALTY,
        other_shortfall=constants.JUMP_OTHER_KIND_SHORTFALL,
        other_penalty=0.0 if order else constants.JUMP_KINK_PENALTY,
        ramps={w: if_narrow if w < wide else if_wide for w in widths if w > 1},
        ramp_decay=constants.JUMP_PERSISTENT_RANGE[0],
    )
