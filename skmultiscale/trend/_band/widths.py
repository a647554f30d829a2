"""The width of the band under the adaptive noise model."""

import numpy as np

from ..._noise.base import Noise
from ..._nulls.simulation import MonteCarlo
from ..._nulls.verdicts import SCORES, MaximumNull, RescaledNull
from ..._utils.typing import Array
from .filter import middle
from .knots import KnotFilter, KnotPlan


def adaptive_widths(
    band: KnotFilter, noise: Noise, precision: bool, monte_carlo: MonteCarlo
) -> tuple[Array, list[MaximumNull]]:
    """For series that share a filter: the half-widths for a critical value of one, and nulls.

    The first is (times, series), and the long-run standard deviation in the middle of the
    sample. Each knot has its exact variance.
    """
    bank, columns = band.bank, np.arange(len(noise.long_run_variance))
    tested, errors = bank.design.tested, noise.window_errors(bank)
    error = np.sqrt(errors.variance) * bank.norm[:, None]
    if precision:
        envelope = error
        nulls = [monte_carlo.null(KnotPlan(bank.factor, np.ones(tested.sum())))]
        nulls *= len(columns)
    else:
        widening = band.widening[:, None]
        envelope = widening * np.nanmax(error / widening, axis=0)
        shares = (error / envelope)[tested].round(3)
        nulls = [monte_carlo.null(KnotPlan(bank.factor, share)) for share in shares.T]
    profile = band.spread(envelope)
    unit = (
        profile[middle(band.defined, band.times)]
        if precision
        else np.nanmax(error / widening, axis=0)
    )
    # All knots have one width, and so the same degrees of freedom.
    knot = np.full((len(SCORES), len(columns)), tested.argmax())
    margins = errors.margins(SCORES[:, None], knot, columns[None])
    ratios = margins / np.sqrt(errors.variance[tested.argmax()])
    sd = np.sqrt(noise.long_run_variance)
    return profile * (sd / unit), [
        RescaledNull(null.draws, ratio)
        for null, ratio in zip(nulls, (ratios * (unit / sd)).T, strict=True)
    ]
