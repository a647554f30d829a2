"""Choose the breaks of one series: add the best in turn, then move and prune them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from .._utils.typing import Array
from .averaging import AveragedRegression, BreakFit, BreakProfile, BreakTerm

Breaks = tuple[BreakTerm, ...]


@dataclass(frozen=True)
class SearchRules:
    """What to look for. Penalties and shortfalls are in deviance."""

    #: 0 for steps and 1 for kinks.
    order: int
    max_breaks: int
    #: Breaks that are significant at this level stay in the fit.
    level: float
    #: The search goes on until the latest breaks fall short by this much in all.
    lookahead: float = 0.0
    #: A break of the other order, and a step too near an end to count, are tried so that
    #: they do not pass for the wanted kind, when the best of that kind falls short by
    #: less than this. None never tries them.
    other_shortfall: float | None = None
    #: Whether that includes the other order.
    other_order: bool = True
    #: The widths over which a step may be spread, each with its penalty.
    ramps: Mapping[int, float] = field(default_factory=dict)
    #: Beyond this decay of the noise, they are tried even if no sharp step is significant.
    ramp_decay: float = -1.0
    #: From the innovations of the chosen fit, a number that divides all deviances.
    dispersion: Callable[[Array], float] | None = None


class BreakSearch:
    """Runs when it is made, and leaves the chosen breaks in ``kept``."""

    def __init__(self, regression: AveragedRegression, rules: SearchRules) -> None:
        self.regression, self.rules, self.order = regression, rules, rules.order
        self._known: dict[tuple[Breaks, int, int], tuple[int, int | None]] = {}
        #: Whether the forward pass stopped at ``max_breaks``.
        self.exhausted = False
        self.dispersion = 1.0
        self.kept = self._refined(self._forward())
        if rules.dispersion is not None:
            self.dispersion = rules.dispersion(regression.innovations(self.fullest)[0])
            self.kept = self.pruned(self.kept)

    def is_wanted(self, key: BreakTerm) -> bool:
        """Whether a break is of the kind to report, and not only fitted."""
        return key.order == self.order and not self._is_edge(key)

    def _is_edge(self, key: BreakTerm) -> bool:
        nearest = min(key.place, len(self.regression.values) - key.place)
        return nearest < self.regression.models.min_segment

    @property
    def fullest(self) -> BreakFit:
        """The kept breaks, or with none of the wanted order, also the best of those."""
        if any(map(self.is_wanted, self.kept)):
            return self.regression.fit(self.kept)
        return self.regression.fit(self.extended(self.kept))

    def deviances(self, breaks: Breaks) -> Array:
        """The deviance of each break given the others, less any penalty on its width."""
        gains = self.regression.deviances(self.regression.fit(breaks)) / self.dispersion
        return gains - [self.rules.ramps.get(key.width, 0) for key in breaks]

    def extended(self, breaks: Breaks, order: int | None = None) -> Breaks:
        """With the best further break, by default of the wanted order."""
        order = self.order if order is None else order
        longer = (*breaks, self._best(breaks, order, 1))
        # In short-term noise a sharp step finds a spread one too, if there is anything to find.
        if order == 0 and (
            self._decay(breaks) > self.rules.ramp_decay
            or self._surpluses(longer)[-1] > 0
        ):
            spread = [
                (*breaks, self._best(breaks, 0, width)) for width in self.rules.ramps
            ]
            return max(
                [longer, *spread], key=lambda longer_set: self.deviances(longer_set)[-1]
            )
        return longer

    def scan_for(self, breaks: Breaks, i: int) -> BreakProfile:
        """All the places that one of the breaks could have."""
        others, fit, key = breaks[:i] + breaks[i + 1 :], self.regression.fit, breaks[i]
        return self.regression.scan(fit(others), key.order, key.width, fit(breaks))

    def _decay(self, breaks: Breaks) -> float:
        noise, _ = self.regression.likeliest(self.regression.fit(breaks))
        return self.regression.models.noise.slowest_decay[noise]

    def _places(self, breaks: Breaks, order: int, width: int) -> tuple[int, int | None]:
        """The best allowed place for one more break, and any better one near an end."""
        if (key := (breaks, order, width)) not in self._known:
            scan = self.regression.scan(self.regression.fit(breaks), order, width)
            self._known[key] = int(scan.deviance.argmax()), scan.edge
        return self._known[key]

    def _best(self, breaks: Breaks, order: int, width: int) -> BreakTerm:
        return BreakTerm(order, self._places(breaks, order, width)[0], width)

    def _rivals(self, breaks: Breaks) -> list[Breaks]:
        """With a further break that would not be reported.

        Without the step near an end, an odd last value would be fitted by a kink and a
        step of the opposite sign.
        """
        rivals = (
            [self.extended(breaks, 1 - self.order)] if self.rules.other_order else []
        )
        if (edge := self._places(breaks, 0, 1)[1]) is not None:
            rivals.append((*breaks, BreakTerm(0, edge)))
        return rivals

    def _surpluses(self, breaks: Breaks) -> Array:
        """The deviance of each break, beyond what it needs to be kept."""
        fit = self.regression.fit(breaks)
        needed = {
            order: self.regression.crossings(fit, order).critical_value(
                self.rules.level
            )
            ** 2
            for order in {key.order for key in breaks}
        }
        return self.deviances(breaks) - [needed[key.order] for key in breaks]

    def _forward(self) -> Breaks:
        breaks: Breaks = ()
        rules, best, balance = self.rules, breaks, 0.0
        while len(breaks) < rules.max_breaks and balance >= -rules.lookahead:
            longer = self.extended(breaks)
            surplus = self._surpluses(longer)[-1]
            if rules.other_shortfall is not None and surplus > -rules.other_shortfall:
                for rival in self._rivals(breaks):
                    other = self._surpluses(rival)[-1]
                    if (
                        other > 0
                        and self.deviances(rival)[-1] > self.deviances(longer)[-1]
                    ):
                        longer, surplus = rival, other
            if not breaks and self.regression.shows_no_sign(surplus):
                return ()
            breaks, balance = longer, balance + surplus
            if balance > 0:
                best, balance = breaks, 0.0
        self.exhausted = len(breaks) == rules.max_breaks
        return best

    def _refined(self, breaks: Breaks) -> Breaks:
        """Move each break to its best place given the others, and drop the weak ones."""
        breaks = self.pruned(breaks)
        for i, key in enumerate(breaks):
            if self._is_edge(key):
                continue
            moved = key._replace(place=int(self.scan_for(breaks, i).deviance.argmax()))
            breaks = (*breaks[:i], moved, *breaks[i + 1 :])
        return self.pruned(breaks)

    def pruned(self, breaks: Breaks, least: float = 0.0) -> Breaks:
        """Drop the weakest break until all have ``least`` more than they need."""
        while breaks and (surpluses := self._surpluses(breaks)).min() <= least:
            i = int(surpluses.argmin())
            breaks = breaks[:i] + breaks[i + 1 :]
        return breaks
