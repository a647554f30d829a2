"""How many breaks one series has, and where."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _constants as constants
from ..._family import NoiseModels
from ..._regression.averaging import AveragedRegression, BreakTerm
from ..._regression.bases import polynomials
from ..._regression.crossings import Crossings
from ..._regression.joint import KinkPath
from ..._regression.models import ModelSet, TrendTerms
from ..._regression.search import Breaks
from ..._utils.typing import Array
from .._innovations import slow_excess, variance_factors

#: The search looks as far as it must for this level, so no p-value depends on alpha.
_SEARCH_LEVEL = 0.05


@dataclass(frozen=True)
class LineSettings:
    """Which breaks to fit. Times and lengths are in steps."""

    alpha: float
    #: None takes the significant ones.
    n_breaks: int | None = None
    #: The times of breaks that were known beforehand. Nothing is then searched.
    known_times: Array | None = None
    min_length: float = 0.0

    def models(
        self, times: Array, noise: NoiseModels, extra: Array, variances: Array | None
    ) -> ModelSet:
        """A line and the ``extra`` terms, as (terms, times), under each noise model."""
        return ModelSet(
            times,
            noise,
            TrendTerms(np.vstack([polynomials(times, 1).T, extra])),
            None if variances is None else variances / variances.mean(),
            min_segment=constants.JUMP_MIN_SEGMENT,
            min_length=self.min_length,
            lost_dof=constants.STRAIGHT_LOST_DOF,
        )

    def fit_in(self, times: Array) -> bool:
        """Whether values at these times leave room for the breaks, or for one if searched."""
        if self.known_times is not None:
            before = np.searchsorted(times, self.known_times + 1e-9)
            return bool(
                np.diff([0, *before, len(times) + 1]).min()
                >= constants.JUMP_MIN_SEGMENT
            )
        count = self.n_breaks or 1
        white = self.models(
            times, NoiseModels.red([0]), np.empty((0, len(times))), None
        )
        return len(white.packed_places(count)) == count

    def search(self, regression: AveragedRegression) -> "Selection":
        """The sets of breaks of one series."""
        if self.known_times is None:
            return Selection.search(regression)
        times = regression.models.times
        places = np.searchsorted(times, self.known_times + 1e-9)
        shifts = (self.known_times - times[places - 1]) / np.diff(times)[places - 1]
        pairs = zip(places.tolist(), shifts.tolist(), strict=True)
        known = tuple(BreakTerm(1, place, shift=shift) for place, shift in pairs)
        return KnownBreaks(KinkPath(regression), breaks=known)


def most_breaks(n: int) -> int:
    """The most breaks that are looked for in ``n`` values."""
    values_each, most = constants.PIECEWISE_MAX_BREAKS
    return min(max(n // values_each, 1), most)


@dataclass
class Selection:
    """The best sets of breaks of one series, and the evidence for them."""

    path: KinkPath
    #: It divides every deviance, and multiplies every variance.
    dispersion: float = 1.0

    @classmethod
    def search(cls, regression: AveragedRegression) -> "Selection":
        """Go on until two further breaks have not helped, and the noise is not persistent."""
        self, decay = cls(KinkPath(regression)), regression.models.noise.slowest_decay
        room = regression.models.packed_places(most_breaks(len(regression.values)))
        for k in range(1, len(room) + 1):
            self.path.extend()
            surplus = self.path.gains[0] - self._search_critical_value**2
            if k == 1 and regression.shows_no_sign(surplus):
                break
            noise, _ = regression.likeliest(regression.fit(self.path.sets[k]))
            if (
                k >= len(self.clear) + 2
                and decay[noise] < constants.PIECEWISE_PERSISTENT_DECAY
            ):
                break
        return self

    @cached_property
    def crossings(self) -> Crossings:
        """What the search for one break can find by chance."""
        regression = self.path.regression
        return regression.crossings(regression.fit(self.path.sets[1]), 1)

    @cached_property
    def _search_critical_value(self) -> float:
        return self.crossings.critical_value(_SEARCH_LEVEL)

    @property
    def clear(self) -> Breaks:
        """The breaks that are significant at the level of the search."""
        return self.significant(self._search_critical_value)

    def chosen(self, settings: LineSettings) -> Breaks:
        """The breaks to report."""
        if settings.n_breaks is None:
            return self.significant(self.crossings.critical_value(settings.alpha))
        return self.of_size(settings.n_breaks)

    def verdict(self, alpha: float) -> tuple[float, float, float]:
        """The statistic, its critical value and the p-value of one straight line."""
        statistic = float(self._scores(0).max())
        return (
            statistic,
            self.crossings.critical_value(alpha),
            self.crossings.pvalue(statistic),
        )

    def _scores(self, accepted: int) -> Array:
        """For each larger set, the root of the mean gain of its further breaks."""
        gains = np.array(self.path.gains) / self.dispersion
        gains[1:] -= constants.PIECEWISE_FURTHER_PENALTY
        counts = np.arange(1, len(gains) - accepted + 1)
        return np.sqrt((gains[accepted:].cumsum() / counts).clip(0))

    def significant(self, critical_value: float) -> Breaks:
        """Accept the next set whose score is beyond the critical value, while there is one."""
        k = 0
        while (beyond := self._scores(k) > critical_value).any():
            k += int(beyond.argmax()) + 1
        return self.path.sets[k]

    def of_size(self, n_breaks: int) -> Breaks:
        """The best set of so many breaks."""
        path = self.path
        if n_breaks >= len(path.sets):  # On a copy, which leaves the test as it is.
            path = KinkPath(path.regression)
            path.sets = list(self.path.sets)
            while n_breaks >= len(path.sets):
                path.extend()
        return path.sets[n_breaks]

    @property
    def may_be_random_walk(self) -> bool:
        """Whether the slowest AR(1) without breaks fits nearly as well as the clear breaks."""
        path, noise = self.path, self.path.regression.models.noise
        slowest = (noise.slowest_decay * noise.is_ar1).argmax()
        walk, broken = (
            path.log_weights(breaks) - noise.log_prior for breaks in ((), self.clear)
        )
        base, each = constants.PIECEWISE_UNIT_ROOT_DEVIANCE
        return bool(2 * (broken.max() - walk[slowest]) < base + each * len(self.clear))

    def pvalues(self, breaks: Breaks) -> Array:
        """Of each break given the others, adjusted for the search over all times."""
        deviances = self.path.deviances(breaks) / self.dispersion
        deviances -= constants.PIECEWISE_FURTHER_PENALTY * (len(breaks) > 1)
        return np.array([self.crossings.pvalue(z) for z in np.sqrt(deviances.clip(0))])


@dataclass
class KnownBreaks(Selection):
    """Breaks at times that were chosen without the data, so no search is allowed for."""

    breaks: Breaks = ()

    @property
    def clear(self) -> Breaks:
        return self.breaks

    def chosen(self, settings: LineSettings) -> Breaks:
        return self.breaks


def select(
    regression: AveragedRegression, settings: LineSettings, reweight: bool
) -> Selection:
    """Search as if the noise were normal and homoscedastic, and again if it is not."""
    found = settings.search(regression)
    fit = regression.fit(found.clear)
    factors = (
        variance_factors(*regression.innovations(fit, only_ar1=True))
        if reweight
        else None
    )
    if factors is not None:
        models = regression.models.reweighted(factors)
        regression = AveragedRegression(models, regression.values, regression.unit)
        found = settings.search(regression)
    found.dispersion = slow_excess(
        regression.innovations(regression.fit(found.clear))[0]
    )
    return found
