"""Find the breaks of one series on top of its smooth trend."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..._utils.typing import Array
from .breaks import Break, time_drop
from .evidence import Candidate, Evidence, Fit, Scan
from .loudness import loudness, slow_excess
from .models import Models

#: Breaks this significant stay in the fit, so no p-value depends on the test's level.
_KEPT = 0.05
#: The search goes on while the latest breaks fall short by less than this deviance in
#: all, since several may hide each other.
_PATIENCE = 7.0
#: Breaks that count only together were picked from far more choices, and need this more.
_TOGETHER = 6.0
#: A break with this much more is plain. In a search for jumps a kink must be, lest it
#: stand in for a mere bend.
_PLAIN = 25.0
MAX_BREAKS = 40

Breaks = tuple[Candidate, ...]


@dataclass(frozen=True)
class Finding:
    """The result for one series. Times count its observed values."""

    statistic: float
    critical_value: float
    pvalue: float
    breaks: list[Break]
    #: The trend with its breaks, the breaks alone, and each time's signed statistic.
    fitted: Array
    broken: Array
    scores: Array


def search(models: Models, values: Array, alpha: float) -> Finding:
    """Search as if the noise were normal and of one size, and again if it is not."""
    line = np.linalg.qr(models.terms[:2].T)[0]
    centred = values - values[0]
    centred -= line @ (line.T @ centred)
    unit = np.abs(centred).max() or 1.0
    found = _Search(Evidence(models, centred / unit))
    if (factors := loudness(*found.evidence.shocks(found.plainest))) is not None:
        weighted = Models(models.times, models.lattice, models.order, factors)
        found = _Search(Evidence(weighted, centred / unit))
    return found.report(alpha, values, unit)


class _Search:
    """Breaks of the other order are fitted too, lest they pass for the wanted kind."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.order, self.excess = evidence, evidence.models.order, 1.0
        self._known: dict[tuple[Breaks, int], Candidate] = {}
        self.most = min(max(len(evidence.values) // 10, 1), MAX_BREAKS)
        self.kept = self._pruned(self._forward())
        self.excess = slow_excess(evidence.shocks(self.fullest)[0])
        if self.excess > 1:
            self.kept = self._pruned(self.kept)

    @property
    def fullest(self) -> Fit:
        """The kept breaks, or with none of the wanted order, also the best of those."""
        if any(key.order == self.order for key in self.kept):
            return self.evidence.fit(self.kept)
        return self.evidence.fit((*self.kept, self._best(self.kept, self.order)))

    @property
    def plainest(self) -> Fit:
        """Only the breaks that loud or wild noise could hardly have made."""
        return self.evidence.fit(self._significant(self.kept, _PLAIN))

    def _best(self, breaks: Breaks, order: int) -> Candidate:
        """The best further break."""
        known = self._known
        if (breaks, order) not in known:
            scan = self.evidence.scan(self.evidence.fit(breaks), order)
            known[breaks, order] = Candidate(order, int(scan.evidence.argmax()))
        return known[breaks, order]

    def _scan_for(self, breaks: Breaks, i: int) -> Scan:
        """All the places that one of the breaks could have."""
        others, fit = breaks[:i] + breaks[i + 1 :], self.evidence.fit
        return self.evidence.scan(fit(others), breaks[i].order, fit(breaks))

    def _surpluses(self, breaks: Breaks) -> Array:
        """The evidence for each break, beyond what it needs to be kept."""
        fit = self.evidence.fit(breaks)
        needed = {
            order: self.evidence.crossings(fit, order).critical_value(_KEPT) ** 2
            + _PLAIN * (order > self.order)
            for order in {key.order for key in breaks}
        }
        gains = self.evidence.gains(fit) / self.excess
        return gains - [needed[key.order] for key in breaks]

    def _forward(self) -> Breaks:
        breaks: Breaks = ()
        best, balance = breaks, 0.0
        while len(breaks) < self.most and balance > -_PATIENCE:
            longer = (*breaks, self._best(breaks, self.order))
            surplus = self._surpluses(longer)[-1]
            if surplus > -_PATIENCE / 2:
                rival = (*breaks, self._best(breaks, 1 - self.order))
                if (other := self._surpluses(rival)[-1]) > max(surplus, 0):
                    longer, surplus = rival, other
            breaks, balance = longer, balance + surplus
            if balance > _TOGETHER * (len(breaks) > len(best) + 1):
                best, balance = breaks, 0.0
        return best

    def _pruned(self, breaks: Breaks) -> Breaks:
        """Move each break to its best place given the others, and drop the weak ones."""
        breaks = self._significant(breaks)
        for i, key in enumerate(breaks):
            moved = Candidate(
                key.order, int(self._scan_for(breaks, i).evidence.argmax())
            )
            breaks = (*breaks[:i], moved, *breaks[i + 1 :])
        return self._significant(breaks)

    def _significant(self, breaks: Breaks, least: float = 0.0) -> Breaks:
        while breaks and (surpluses := self._surpluses(breaks)).min() <= least:
            i = int(surpluses.argmin())
            breaks = breaks[:i] + breaks[i + 1 :]
        return breaks

    def report(self, alpha: float, values: Array, unit: float) -> Finding:
        """Judge the breaks at ``alpha``, in the unit of the values."""
        evidence, fit = self.evidence, self.fullest
        crossings = evidence.crossings(fit, self.order)
        critical = crossings.critical_value(alpha)
        levels = np.sqrt((evidence.gains(fit) / self.excess).clip(0))
        judged = {
            key: float(level)
            for key, level in zip(fit.breaks, levels, strict=True)
            if key.order == self.order
        }
        statistic, breaks = max(judged.values()), fit.breaks
        while (
            alpha > _KEPT
            and min(judged.values()) > critical
            and len(breaks) < self.most
        ):
            longer = (*breaks, self._best(breaks, self.order))
            gain = evidence.gains(evidence.fit(longer))[-1] / self.excess
            level = min(float(np.sqrt(max(gain, 0))), *judged.values())
            if level <= critical:
                break
            breaks, judged[longer[-1]] = longer, level

        scores, found = np.zeros(len(values)), []
        places = sorted(key.place for key in judged)
        middles = [
            0,
            *((a + b + 1) // 2 for a, b in zip(places, places[1:], strict=False)),
            len(values),
        ]
        for rank, place in enumerate(places):
            key = Candidate(self.order, place)
            scan = self._scan_for(breaks, breaks.index(key))
            # The scan has only the likeliest models, so it is tied to the exact level.
            profile = (scan.evidence - scan.evidence[place]) / self.excess
            signed = np.sign(scan.size) * np.sqrt(
                (profile.clip(max=0) + judged[key] ** 2).clip(0)
            )
            near = slice(middles[rank], middles[rank + 1])
            scores[near] = np.where(np.isfinite(profile), signed, np.nan)[near]
            if judged[key] > critical:
                bounds = [0, *places, len(values)][rank : rank + 3 : 2]
                profile[: bounds[0]] = profile[bounds[1] :] = -np.inf
                found.append(
                    self._measured(
                        scan,
                        profile,
                        place,
                        judged[key],
                        alpha,
                        unit,
                        crossings.pvalue(judged[key]),
                    )
                )
        shown = tuple(key for key in breaks if judged.get(key, np.inf) > critical)
        smooth, broken = evidence.curves(evidence.fit(shown))
        fitted = values + unit * (smooth + broken - evidence.values)
        pvalue = crossings.pvalue(statistic)
        return Finding(
            statistic, critical, pvalue, found, fitted, unit * broken, scores
        )

    def _measured(
        self,
        scan: Scan,
        profile: Array,
        place: int,
        level: float,
        alpha: float,
        unit: float,
        pvalue: float,
    ) -> Break:
        """The intervals of a break. That of its size allows for the doubt about its time."""
        plausible = np.flatnonzero(profile >= -time_drop(alpha))
        weights = np.exp((profile[plausible] - profile.max()) / 2)
        size = scan.size[place]
        errors = (
            scan.variance[plausible] * self.excess + (scan.size[plausible] - size) ** 2
        )
        dof = max(self.evidence.dof(len(self.kept)) / 2, 3)
        margin = -stdtrit(dof, alpha / 2) * np.sqrt(weights @ errors / weights.sum())
        return Break(
            place,
            float(unit * size),
            level,
            gradual=False,
            earliest=int(plausible[0]),
            latest=int(plausible[-1]),
            margin=float(unit * margin),
            pvalue=pvalue,
        )
