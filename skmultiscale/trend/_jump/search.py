"""Choose the breaks of one series: add the best in turn, then move and prune them."""

from ..._utils.typing import Array
from .evidence import Candidate, Evidence, Fit, Scan
from .loudness import loudness, slow_excess
from .models import Models

#: Breaks this significant stay in the fit, so no p-value depends on the test's level.
KEPT = 0.05
#: The first search, which wild noise can flood with breaks, stops sooner.
MAX_BREAKS, _FIRST_BREAKS = 30, 10
#: The search goes on while the latest breaks fall short by less than this deviance in
#: all, since several may hide each other.
_PATIENCE = 11.0
#: Breaks that count only together were picked from far more choices, and need this more.
_TOGETHER = 6.0
#: A break with this much more is plain. In a search for jumps a kink must be, lest it
#: stand in for a mere bend.
_PLAIN = 25.0
#: A step may be spread over so many values, if that is at most a twentieth of them.
_WIDTHS, _SPREAD_SHARE = (3, 8), 20

Breaks = tuple[Candidate, ...]


def search(models: Models, values: Array) -> "Search":
    """Search as if the noise were normal and of one size, and again if it is not."""
    found = Search(Evidence(models, values), _FIRST_BREAKS)
    factors = loudness(*found.evidence.shocks(found.plainest))
    if factors is None:
        return Search(found.evidence) if found.exhausted else found
    weighted = Models(models.times, models.lattice, models.order, factors)
    return Search(Evidence(weighted, values))


class Search:
    """Breaks of the other order are fitted too, lest they pass for the wanted kind."""

    def __init__(self, evidence: Evidence, most: int = MAX_BREAKS) -> None:
        self.evidence, self.order, n = (
            evidence,
            evidence.models.order,
            len(evidence.values),
        )
        self.most = min(max(n // 10, 1), MAX_BREAKS)
        self._budget, self.exhausted = min(most, self.most), False
        widths = {min(width, n // _SPREAD_SHARE) for width in _WIDTHS}
        self._widths = sorted(width for width in widths if width > 1)
        self._known: dict[tuple[Breaks, int, int], Candidate] = {}
        #: What all deviances are divided by.
        self.excess = 1.0
        self.kept = self._pruned(self._forward())
        self.excess = slow_excess(evidence.shocks(self.fullest)[0])
        self.kept = self._significant(self.kept)

    @property
    def fullest(self) -> Fit:
        """The kept breaks, or with none of the wanted order, also the best of those."""
        if any(key.order == self.order for key in self.kept):
            return self.evidence.fit(self.kept)
        return self.evidence.fit(self.extended(self.kept))

    @property
    def plainest(self) -> Fit:
        """Without the sharp breaks that a few wild values could have made."""
        sharp = [key for key in self.kept if key.width == 1]
        weak = set(sharp) - set(self._significant(self.kept, _PLAIN))
        return self.evidence.fit(tuple(key for key in self.kept if key not in weak))

    def deviances(self, breaks: Breaks) -> Array:
        """The evidence for each break given the others, as it is judged."""
        gains = self.evidence.gains(self.evidence.fit(breaks)) / self.excess
        return gains - [_spread_cost(key.width) for key in breaks]

    def extended(self, breaks: Breaks, order: int | None = None) -> Breaks:
        """With the best further break, by default of the wanted order."""
        order = self.order if order is None else order
        longer = (*breaks, self._best(breaks, order, 1))
        # In quick noise a sharp step finds a spread one too, if there is anything to find.
        if order == 0 and (
            self.evidence.is_slow(self.evidence.fit(breaks))
            or self._surpluses(longer)[-1] > 0
        ):
            spread = [(*breaks, self._best(breaks, 0, width)) for width in self._widths]
            return max([longer, *spread], key=lambda own: self.deviances(own)[-1])
        return longer

    def scan_for(self, breaks: Breaks, i: int) -> Scan:
        """All the places that one of the breaks could have."""
        others, fit, key = breaks[:i] + breaks[i + 1 :], self.evidence.fit, breaks[i]
        return self.evidence.scan(fit(others), key.order, key.width, fit(breaks))

    def _best(self, breaks: Breaks, order: int, width: int) -> Candidate:
        if (key := (breaks, order, width)) not in self._known:
            scan = self.evidence.scan(self.evidence.fit(breaks), order, width)
            self._known[key] = Candidate(order, int(scan.evidence.argmax()), width)
        return self._known[key]

    def _surpluses(self, breaks: Breaks) -> Array:
        """The evidence for each break, beyond what it needs to be kept."""
        fit = self.evidence.fit(breaks)
        needed = {
            order: self.evidence.crossings(fit, order).critical_value(KEPT) ** 2
            + _PLAIN * (order > self.order)
            for order in {key.order for key in breaks}
        }
        return self.deviances(breaks) - [needed[key.order] for key in breaks]

    def _forward(self) -> Breaks:
        breaks: Breaks = ()
        best, balance = breaks, 0.0
        while len(breaks) < self._budget and balance > -_PATIENCE:
            longer = self.extended(breaks)
            surplus = self._surpluses(longer)[-1]
            if surplus > -_PATIENCE / 3:
                rival = self.extended(breaks, 1 - self.order)
                other = self._surpluses(rival)[-1]
                if other > 0 and self.deviances(rival)[-1] > self.deviances(longer)[-1]:
                    longer, surplus = rival, other
            breaks, balance = longer, balance + surplus
            if balance > _TOGETHER * (len(breaks) > len(best) + 1):
                best, balance = breaks, 0.0
        self.exhausted = len(breaks) == self._budget < self.most
        return best

    def _pruned(self, breaks: Breaks) -> Breaks:
        """Move each break to its best place given the others, and drop the weak ones."""
        breaks = self._significant(breaks)
        for i, key in enumerate(breaks):
            moved = key._replace(place=int(self.scan_for(breaks, i).evidence.argmax()))
            breaks = (*breaks[:i], moved, *breaks[i + 1 :])
        return self._significant(breaks)

    def _significant(self, breaks: Breaks, least: float = 0.0) -> Breaks:
        """Drop the weakest break until all have ``least`` more than they need."""
        while breaks and (surpluses := self._surpluses(breaks)).min() <= least:
            i = int(surpluses.argmin())
            breaks = breaks[:i] + breaks[i + 1 :]
        return breaks


def _spread_cost(width: int) -> float:
    """The price in deviance. A narrow spread is dear, as a sharp step nearly does its job."""
    return 0.0 if width == 1 else 9.0 if width < 5 else 4.5
