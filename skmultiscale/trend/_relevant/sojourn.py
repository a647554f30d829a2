"""How long the noisy series itself, rather than its trend, is beyond the threshold."""

import numpy as np

from ..._utils.typing import Array
from .deviation import Deviation
from .excess import Hypothesis

#: Vectors cannot be sorted, so each baseline costs a pass; this many are tried.
_JOINT_BASELINES = 256


def sojourn_times(deviation: Deviation, hypothesis: Hypothesis, joint: bool) -> Array:
    """The sojourn time under each error of the observed baseline, as (errors, tests).

    The observed baseline is one value, or the mean of ``start`` of them. Each residual,
    or each such mean of residuals, stands in turn for its error.
    """
    residuals, start = deviation.residuals, deviation.start
    seen = ~np.isnan(residuals[:, 0])
    observed = (deviation.distance[1:] + residuals)[start:][seen[start:]]
    # The values after the baseline stand for all the times there.
    n_times = len(seen) * len(observed) / (len(seen) - start)
    residuals, size = residuals[seen], max(int(seen[:start].sum()), 1)
    running = np.cumsum(np.concatenate([residuals, residuals[:size]]), axis=0)
    errors = (running[size:] - running[:-size]) / size
    units = np.ones_like(errors)
    if deviation.relative:
        units = np.abs(deviation.baseline + errors)

    if joint:
        tried = np.linspace(
            0, len(errors) - 1, min(len(errors), _JOINT_BASELINES)
        ).astype(int)
        with np.errstate(divide="ignore", invalid="ignore"):
            lengths = (
                np.linalg.norm((observed - errors[i]) / units[i], axis=1) for i in tried
            )
            counts = [[np.sum(length > hypothesis.threshold)] for length in lengths]
        return np.array(counts) / n_times

    out = np.zeros_like(errors)
    for sign in hypothesis.signs:
        ordered = np.sort(sign * observed.T)
        with np.errstate(over="ignore"):
            limits = sign * errors + hypothesis.threshold * units
        for column, values in enumerate(ordered):
            out[:, column] += len(values) - np.searchsorted(
                values, limits[:, column], "right"
            )
    return out / n_times
