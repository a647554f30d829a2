"""How much estimating a variance stretches the upper tail of a null.

A panel of n series has n (n - 1) / 2 pairs. If each is scaled by its own estimate,
the largest statistic belongs to a pair whose estimate happens to be low, and a
critical value for known variances rejects far too often. Estimating again for every
pair and draw is the bootstrap, and slow. Here one typical pair is simulated with and
without estimation, and the map between the two laws is applied to the panel's draws.

The panel's critical value lies far out in one pair's tail, so the draws are importance
sampled: each has a bump planted in a random window, and is weighted back.
"""

from dataclasses import dataclass

import numpy as np

from ..._filters.bank import FilterBank
from ..._noise.autoregression import unit_noise
from ..._nulls.bootstrap import Estimate
from ..._nulls.maxima import MaximumPlan
from ..._nulls.simulation import white_noise
from ..._nulls.verdicts import window_scores
from ..._utils.columns import centred
from ..._utils.scratch import Scratch
from ..._utils.typing import Array

#: The scores that planted bumps aim at. They reach the tails of 5,000 series.
_TARGETS = np.array([-1.0, 1.0, 2.0, 3.0, 4.0])


@dataclass(frozen=True)
class StretchPlan:
    """Draws of one centred series' statistic, as (draws, [known, estimated, weight])."""

    bank: FilterBank
    coef: float
    estimate: Estimate

    @property
    def batch_size(self) -> int:
        return self.bank.batch_size

    @property
    def values_per_draw(self) -> int:
        return 10 * self.bank.windows.n_times

    @property
    def n_draws(self) -> int:
        """Fewer for long series, whose estimates are good and whose map is nearly flat."""
        return int(np.clip(4_000_000 // self.bank.windows.n_times, 1000, 10_000))

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        bank, penalty = self.bank, self.bank.windows.penalty()
        white = white_noise(rng, (bank.windows.n_times, size), bank.null_dtype, scratch)
        weight = self._plant(white, rng)
        known = MaximumPlan(bank, True, None).maxima(white, scratch, centre=True)
        noise = unit_noise(white, np.array([self.coef]))
        fit = self.estimate(noise, bank.mask)
        local = fit.standardise(bank, centred(noise, bank.mask), exact=False)
        return np.column_stack(
            [known, window_scores(local, penalty).max(axis=0), weight]
        )

    def _plant(self, white: Array, rng: np.random.Generator) -> Array:
        """Add a bump to each column; return the likelihood ratios that undo it."""
        bank, size = self.bank, white.shape[1]
        tested = np.flatnonzero(bank.design.tested)
        heights = np.maximum(_TARGETS[:, None] + bank.windows.penalty()[tested], 0)
        picks = rng.integers([len(_TARGETS), len(tested)], size=(size, 2))
        for column, (target, window) in enumerate(picks.tolist()):
            bump = bank.series_weights(tested[window])
            white[:, column] += heights[target, window] * bump
        z = bank.apply(white)[tested]
        # The statistic ignores the sign, so the bumps may count as having either.
        ratios = [(np.exp(-(h**2) / 2) @ np.cosh(h[:, None] * z)) for h in heights]
        return heights.size / np.sum(ratios, axis=0)


def stretched(draws: Array, reference: Array) -> Array:
    """Carry ``draws`` from the law with a known variance to that with an estimated one."""
    quantiles = []
    levels = np.log(np.geomspace(1e-9, 0.95, 80))
    for statistic in reference.T[:2]:
        order = np.argsort(-statistic)
        tail = np.cumsum(reference[order, 2]) / reference[:, 2].sum()
        quantiles.append(np.interp(levels, np.log(tail), statistic[order])[::-1])
    known, estimated = quantiles
    return draws + np.interp(draws, known, estimated - known)
