"""The width of the band under the adaptive noise model."""

from dataclasses import dataclass

import numpy as np

from ..._noise.adaptive import AdaptiveNoise
from ..._noise.errors import window_errors
from ..._nulls.simulation import MonteCarlo
from ..._utils.typing import Array
from .._series_nulls import SCORES
from .filter import middle
from .knots import KnotFilter, KnotPlan


@dataclass(frozen=True)
class Widths:
    """The half-width of a series is its ``profile`` times its stretched critical score."""

    #: As (times, series): the long-run standard deviation, in the middle of the sample.
    profile: Array
    #: As (scores, series): what each of ``SCORES`` needs, with the noise's doubt.
    stretch: Array
    #: For each series, draws of the largest normal score.
    draws: list[Array]


def adaptive_widths(
    band: KnotFilter, noise: AdaptiveNoise, precision: bool, monte_carlo: MonteCarlo
) -> Widths:
    """For series that share a filter. Each knot has its exact variance."""
    bank, columns = band.bank, np.arange(len(noise.long_run_variance))
    tested, errors = bank.design.tested, window_errors(bank, noise, exact=True)
    error = np.sqrt(errors.variance) * bank.norm[:, None]
    if precision:
        envelope = error
        draws = [monte_carlo.sample(KnotPlan(bank.factor, np.ones(tested.sum())))]
        draws *= len(columns)
    else:
        widening = band.widening[:, None]
        envelope = widening * np.nanmax(error / widening, axis=0)
        shares = (error / envelope)[tested].round(3)
        draws = [monte_carlo.sample(KnotPlan(bank.factor, own)) for own in shares.T]
    profile = band.spread(envelope)
    unit = (
        profile[middle(band.defined, band.times)]
        if precision
        else np.nanmax(error / widening, axis=0)
    )
    # All knots have one width, and so the same doubt.
    knot = np.full((len(SCORES), len(columns)), tested.argmax())
    margins = errors.margins(SCORES[:, None], knot, columns[None])
    ratios = margins / np.sqrt(errors.variance[tested.argmax()])
    sd = np.sqrt(noise.long_run_variance)
    return Widths(profile * (sd / unit), ratios * (unit / sd), draws)
