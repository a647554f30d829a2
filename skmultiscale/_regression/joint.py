"""The best set of kinks of each size, with all its places chosen together.

The best two kinks are often not among the best three, so adding one at a time, as
``BreakSearch`` does for steps, is only the start. The trend has no smooth terms here.
"""

from itertools import combinations

import numpy as np

from .._utils.typing import Array
from .averaging import AveragedRegression, BreakTerm, log_sum
from .search import Breaks

#: Pairs of kinks are tried at so many places, and single kinks at all.
_PAIR_PLACES = 48
_MAX_SWEEPS = 5
#: A kink lies at an observed time, unless one between two gains this much deviance.
_SHIFT_GAIN = 3.0


class KinkPath:
    """``sets[k]`` has k kinks in time order, and ``gains[k - 1]`` is its deviance over k - 1."""

    def __init__(self, regression: AveragedRegression) -> None:
        self.regression = regression
        self.sets: list[Breaks] = [()]
        self.gains: list[float] = []
        self._likelihoods: dict[Breaks, float] = {}

    def extend(self) -> None:
        """Add the set with one more kink, for which there must be room."""
        regression, last = self.regression, self.sets[-1]
        deviance = regression.scan(regression.fit(last), 1).deviance
        places = [*(key.place for key in last), int(deviance.argmax())]
        if np.isneginf(deviance).all():  # The others must move to make room.
            places = regression.models.packed_places(len(places))
        shifts = {key.place: key.shift for key in last}
        best = tuple(
            BreakTerm(1, place, shift=shifts.get(place, 0.0))
            for place in sorted(places)
        )
        if last:
            # Missing kinks pass for persistent noise, so white noise is tried too.
            white = regression.models.noise.white
            likeliest = regression.likeliest(regression.fit(best))[0]
            starts = [self._exchanged(best, model) for model in {white, likeliest}]
            best = max([best, *starts], key=self.likelihood)
        for _ in range(_MAX_SWEEPS):
            before, best = best, self._moved(best, range(len(best)))
            if best == before or not last:
                break
        for i in range(len(best)):
            best = self._shifted(self._earliest(best, i), i)
        self.sets.append(best)
        self.gains.append(self._gain(best, last))

    def log_weights(self, breaks: Breaks) -> Array:
        """For each noise model, the log of its prior times its likelihood at the best sizes."""
        regression = self.regression
        logs = regression.dof(0) * np.log(regression.fit(breaks).inverse[:, -1, -1])
        return regression.models.log_weight.ravel() + logs

    def likelihood(self, breaks: Breaks) -> float:
        """Twice the log likelihood at the best sizes, averaged over the noise models."""
        if breaks not in self._likelihoods:
            self._likelihoods[breaks] = 2 * float(log_sum(self.log_weights(breaks)))
        return self._likelihoods[breaks]

    def deviances(self, breaks: Breaks) -> Array:
        """Of each kink given the others, whose nearest two may move to stand in for it."""
        out = self.regression.deviances(self.regression.fit(breaks))
        for i in range(len(breaks)):
            others = breaks[:i] + breaks[i + 1 :]
            moved = self._moved(others, range(max(i - 1, 0), min(i + 1, len(others))))
            out[i] -= self.likelihood(moved) - self.likelihood(others)
        return out

    def _gain(self, breaks: Breaks, shorter: Breaks) -> float:
        """The weakest kink's deviance, less what the best shorter set has over the rest."""
        deviances = self.regression.deviances(self.regression.fit(breaks))
        i = int(deviances.argmin())
        rest = self.likelihood(breaks[:i] + breaks[i + 1 :])
        return float(deviances[i]) - max(self.likelihood(shorter) - rest, 0)

    def _moved(self, breaks: Breaks, which: range) -> Breaks:
        """Move some kinks in turn to their best places given the others."""
        fit = self.regression.fit
        for key in [breaks[i] for i in which]:
            others = tuple(other for other in breaks if other != key)
            scan = self.regression.scan(fit(others), 1, guide=fit(breaks))
            moved = tuple(sorted((*others, BreakTerm(1, int(scan.deviance.argmax())))))
            breaks = max(breaks, moved, key=self.likelihood)
        return breaks

    def _free_for(self, breaks: Breaks, i: int) -> Array:
        """Mark the places to which one of the kinks could move."""
        others = breaks[:i] + breaks[i + 1 :]
        return self.regression.models.free_places(key.place for key in others)

    def _earliest(self, breaks: Breaks, i: int) -> Breaks:
        """Of two neighbouring places that fit equally well, the first.

        They do so on both sides of a known offset, and rounding must not choose.
        """
        models, place = self.regression.models, breaks[i].place - 1
        if models.n_free <= 2 or not self._free_for(breaks, i)[place]:
            return breaks
        earlier = (*breaks[:i], BreakTerm(1, place), *breaks[i + 1 :])
        is_tie = self.likelihood(earlier) > self.likelihood(breaks) - 1e-4
        return earlier if is_tie else breaks

    def _shifted(self, breaks: Breaks, i: int) -> Breaks:
        """Try one kink between its value and the next on either side.

        In a gap, or in nearly noiseless data, a further kink would otherwise absorb the misfit.
        A kink of slope d, shifted by h, is that kink with a step of -d h.
        """
        models, current = self.regression.models, breaks[i].place
        best, needed = breaks, self.likelihood(breaks) + _SHIFT_GAIN
        if self.likelihood((*breaks, BreakTerm(0, current))) < needed:
            return breaks
        for place in range(
            current - int(self._free_for(breaks, i)[current - 1]), current + 1
        ):
            plain = (*breaks[:i], BreakTerm(1, place), *breaks[i + 1 :])
            fit = self.regression.fit((*plain, BreakTerm(0, place)))
            slope, step = fit.sizes[fit.log_weight.argmax(), [i, -1]]
            rise = slope * models.distances[place]
            if 0 < -step * np.sign(rise) < abs(rise):
                key = BreakTerm(1, place, shift=float(-step / rise))
                shifted = (*breaks[:i], key, *breaks[i + 1 :])
                if self.likelihood(shifted) > needed:
                    best, needed = shifted, self.likelihood(shifted)
        return best

    def _exchanged(self, breaks: Breaks, noise: int) -> Breaks:
        """Replace two kinks at a time by the best two, under one noise model."""
        models, values = self.regression.models, self.regression.values
        current, free = (
            [key.place for key in breaks],
            np.flatnonzero(models.free_places()),
        )
        grid = np.linspace(free[0], free[-1], _PAIR_PLACES).round().astype(int)
        places = np.union1d(grid, current)
        rows = np.array([*(models.shape(1, place) for place in places), values])
        rest = models.residuals(noise, rows)
        gram, near = rest @ rest.T, models.are_near(places[:, None], places)
        chosen = np.searchsorted(places, current)
        pairs = list(combinations(range(len(chosen)), 2))
        for _ in range(_MAX_SWEEPS):
            before = set(chosen)
            for pair in pairs:
                chosen[[*pair]] = _best_pair(gram, near, np.delete(chosen, pair))
            if set(chosen) == before or len(pairs) == 1:
                break
        return tuple(BreakTerm(1, int(place)) for place in np.sort(places[chosen]))


def _best_pair(gram: Array, near: Array, fixed: Array) -> tuple[int, int]:
    """The two columns that explain most of the last, beside the ``fixed`` ones.

    With scores z and the correlation r, that is (z1^2 + z2^2 - 2 r z1 z2) / (1 - r^2).
    """
    floor = 1e-13 * np.diag(gram)[:-1] + 1e-200
    if len(fixed):
        block = gram[np.ix_(fixed, fixed)] + np.diag(floor[fixed])
        gram = gram - gram[:, fixed] @ np.linalg.solve(block, gram[fixed])
    lengths = np.sqrt(np.maximum(np.diag(gram)[:-1], floor))
    z, r = gram[-1, :-1] / lengths, gram[:-1, :-1] / lengths / lengths[:, None]
    explained = z**2 + (z[:, None] - r * z) ** 2 / (1 - r**2).clip(1e-10)
    taken = near[fixed].sum(axis=0) > 0
    explained[near | taken | taken[:, None]] = -np.inf
    return divmod(int(explained.argmax()), len(z))
