"""The null of a large panel, with filtered noise reused across draws.

Within a set of series of one variance, only each window's largest and smallest value can
make the best pair. So sets are simulated and reduced to those, and a panel is put
together from a few sets, each with a random sign. Every draw has the right law. Draws
that share a set are dependent, which raises the Monte Carlo error of a p-value.
"""

from dataclasses import dataclass

import numpy as np

from ..._filters.bank import FilterBank
from ..._nulls.simulation import white_noise
from ..._utils.scratch import Scratch
from ..._utils.typing import Array
from .._pairs.search import FILTERING_IN_PYTHON, filtered, window_extremes

#: A panel is cut into this many sets, by variance. A smaller one is simulated in full.
N_STRATA, MIN_POOLED_SERIES = 4, 40
#: Fresh series for each draw, in place of one for each series of the panel.
_SERIES_PER_DRAW = 20
_BATCH = 250


@dataclass(frozen=True)
class PooledDrawsPlan:
    """Independent white noise, with one variance for each stratum of the series."""

    bank: FilterBank
    n_series: int
    variance: Array

    in_python = FILTERING_IN_PYTHON

    @property
    def batch_size(self) -> int:
        # A batch's sets must fit in memory.
        per_draw = len(self.bank.windows) * _SERIES_PER_DRAW / self._set_size
        return int(np.clip(2**23 / per_draw, 1, _BATCH))

    @property
    def values_per_draw(self) -> int:
        return self.bank.windows.n_times * _SERIES_PER_DRAW

    @property
    def _set_size(self) -> int:
        return -(-self.n_series // N_STRATA)

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        n_sets = max(size * _SERIES_PER_DRAW // self._set_size, 2 * N_STRATA)
        extremes = self._extremes(rng, n_sets, scratch)
        picks = rng.random((size, n_sets)).argsort(axis=1)[:, :N_STRATA]
        signs = rng.integers(2, size=picks.shape)
        sd = np.sqrt(self.variance).astype(np.float32)
        penalty = self.bank.windows.penalty().astype(np.float32)
        best = np.empty(size)
        for draw, (sets, sign) in enumerate(zip(picks, signs, strict=True)):
            tops, bottoms = extremes[sign, sets], extremes[1 - sign, sets]
            if (sd == sd[0]).all():
                peaks = (tops.max(axis=0) + bottoms.max(axis=0)) * np.float32(0.5**0.5)
            else:
                gaps = (sd[:, None] * tops)[:, None] + sd[:, None] * bottoms
                gaps /= np.hypot(sd[:, None], sd)[..., None]
                peaks = gaps.max(axis=(0, 1))
            best[draw] = (peaks - penalty).max()
        return best

    def _extremes(
        self, rng: np.random.Generator, n_sets: int, scratch: Scratch
    ) -> Array:
        """Largest values and negated smallest ones, as (2, sets, windows)."""
        bank, size = self.bank, self._set_size
        out = np.full((2, n_sets, len(bank.windows)), -np.inf, np.float32)
        # Sets lie side by side, so that reducing over their members is vectorised.
        width = int(np.clip(bank.batch_size, 1, n_sets))
        depth = max(bank.batch_size // width, 1)
        for start in range(0, n_sets, width):
            count = min(width, n_sets - start)
            depths = [min(depth, size - done) for done in range(0, size, depth)]
            shapes = [(bank.windows.n_times, depth, count) for depth in depths]
            parts = (
                filtered(
                    bank, white_noise(rng, shape, bank.null_dtype, scratch), scratch
                )
                for shape in shapes
            )
            batch = out[:, start : start + count].swapaxes(1, 2)
            for index, top, bottom in window_extremes(parts, len(shapes), scratch):
                batch[0, index], batch[1, index] = top, -bottom
        return out
