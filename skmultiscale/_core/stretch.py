"""How much estimating a variance stretches the upper tail of a null.

A panel of n series has n (n - 1) / 2 pairs. If each is scaled by its own estimate,
the largest statistic belongs to a pair whose estimate happens to be low, and a
critical value for known variances rejects far too often. Estimating again for every
pair and draw is the bootstrap, and slow. Here one typical pair is simulated with and
without estimation, and the map between the two laws is applied to the panel's draws.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from .autoregression import colour
from .bank import FilterBank
from .bootstrap import Estimate
from .columns import centred
from .covariance import standardised
from .nulls import window_scores
from .scan import MaximumPlan
from .scratch import Scratch
from .simulation import white_noise

#: The map is continued as a straight line through this many of the largest draws.
_TAIL = 200


@dataclass(frozen=True)
class StretchPlan:
    """Draws of one centred series' statistic, as (draws, [known, estimated])."""

    bank: FilterBank
    coef: float
    estimate: Estimate

    @property
    def batch_size(self) -> int:
        return self.bank.batch_size

    @property
    def values_per_draw(self) -> int:
        return 5 * self.bank.windows.n_times

    @property
    def n_draws(self) -> int:
        """Enough to see a far tail; fewer for long series, whose estimates are good."""
        return int(np.clip(10**7 // self.bank.windows.n_times, 5 * _TAIL, 100 * _TAIL))

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        bank = self.bank
        white = white_noise(rng, (bank.windows.n_times, size), bank.null_dtype, scratch)
        known = MaximumPlan(bank, True, None).maxima(white, scratch, centre=True)
        noise = colour(white, np.array([self.coef])) * (1 - self.coef)
        local = standardised(
            bank,
            centred(noise, bank.mask),
            self.estimate(noise, bank.mask),
            exact=False,
        )
        return np.column_stack(
            [known, window_scores(local, bank.windows.penalty()).max(axis=0)]
        )


def stretched(draws: Array, reference: Array) -> Array:
    """Carry ``draws`` from the law of a :class:`StretchPlan`'s first column to the second's."""
    known, estimated = np.sort(reference, axis=0).T
    excess = [column[-_TAIL:].mean() - column[-_TAIL] for column in (known, estimated)]
    beyond = draws - np.clip(draws, known[0], known[-_TAIL])
    return np.interp(draws - beyond, known, estimated) + beyond * excess[1] / excess[0]
