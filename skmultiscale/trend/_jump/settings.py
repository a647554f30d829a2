"""The trend, the corrections and the search rules of the jump test."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _constants as constants
from ..._family import NoiseModels
from ..._regression.bases import cosine, polynomials
from ..._regression.models import ModelSet, SmoothingLevel, TrendTerms
from ..._regression.search import SearchRules
from ..._utils.typing import Array


@dataclass(frozen=True)
class Background:
    """What the trend may do between the breaks."""

    #: That of its free polynomial, and whether it has a smooth random part as well.
    degree: int
    is_smooth: bool
    #: For a summary: the trend, and what may be mistaken for a break.
    phrase: str
    mistaken: str


BACKGROUNDS = {
    "smooth": Background(
        1, True, "a smooth trend", "A change that is smooth but very fast"
    ),
    "linear": Background(1, False, "a straight line", "A trend that curves"),
    "constant": Background(0, False, "a constant level", "A gradual rise or fall"),
}


def jump_models(
    times: Array,
    noise: NoiseModels,
    order: int,
    background: Background,
    effects: Array | None = None,
    variances: Array | None = None,
) -> ModelSet:
    """For values at these times, in steps; the last two are as in a ``Batch``."""
    trend, offsets = TrendTerms(polynomials(times, background.degree).T), np.zeros(1)
    lost_dof = constants.STRAIGHT_LOST_DOF
    if background.is_smooth:
        trend, lost_dof = trend_terms(times, order), constants.JUMP_LOST_DOF
        first, offset = constants.JUMP_CURVE_OFFSET
        ranks = constants.JUMP_KINK_FIRST_LEVEL * order + np.arange(len(trend.levels))
        offsets = np.where(ranks >= first, offset, 0.0)
        # Under persistent noise, an outlier or a burst looks like a step.
        if order == 0:
            share = np.interp(
                noise.slowest_decay, constants.JUMP_PERSISTENT_RANGE, (0, 1)
            )
            persistent = constants.JUMP_PERSISTENT_OFFSET * share[:, None]
            offsets = np.minimum(offsets, persistent)
    if effects is not None:
        trend = replace(trend, free=np.vstack([trend.free, effects]))
    return ModelSet(
        times,
        noise,
        trend,
        variances,
        min_segment=constants.JUMP_MIN_SEGMENT,
        offsets=offsets,
        lost_dof=lost_dof,
    )


def trend_terms(times: Array, order: int) -> TrendTerms:
    """A free line, and random powers and cosines at several smoothing levels."""
    line = polynomials(times, 1).T
    values_each, most = constants.JUMP_COSINES
    k = np.arange(1, min(len(times) // values_each, most) + 1)[:, None]
    powers = [w * line[1] ** p for p, w in constants.JUMP_POWER_WEIGHTS.items()]
    cosines = cosine((line[1] + 1) / 2, k) / k**constants.JUMP_COSINE_DECAY
    smooth = np.vstack([*powers, cosines])
    halved = [i for i in constants.JUMP_HALVED_COMPONENTS if i < len(smooth)]
    # The plain line comes first, and each rougher level is less probable.
    levels = (
        SmoothingLevel(),
        *(SmoothingLevel(i, 1.0, 1 / rank) for rank, i in enumerate(halved, start=2)),
    )
    return TrendTerms(line, smooth, levels[constants.JUMP_KINK_FIRST_LEVEL * order :])


def search_rules(n: int, order: int, background: Background) -> SearchRules:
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
        other_shortfall=constants.JUMP_OTHER_KIND_SHORTFALL,
        # Only a smooth trend may bend between its jumps.
        other_order=background.is_smooth or order == 1,
        ramps={w: if_narrow if w < wide else if_wide for w in widths if w > 1},
        ramp_decay=constants.JUMP_PERSISTENT_RANGE[0],
    )
