"""Rejected windows, and the minimal intervals among them."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace

import numpy as np

from .._filters.design import Extent, entries
from .._utils.limits import MAX_TABLE_ROWS, check_limit
from .._utils.typing import Array
from .verdicts import Null


def finds_more(signs: Array, others: Array) -> bool:
    """Whether one set of findings has more of any direction than another."""
    return any(np.sum(signs == sign) > np.sum(others == sign) for sign in (1, -1, 0))


@dataclass(frozen=True)
class Rejections:
    """Rejected windows of several owners (series, or pairs), one entry each."""

    owner: Array
    window: Array
    first: Array
    last: Array
    sign: Array  # +1, -1, or 0 where the theory gives none
    statistic: Array
    pvalue: Array
    #: The size for each step, with bounds that hold for all entries at once.
    estimate: Array
    lower: Array
    upper: Array

    @classmethod
    def join(cls, parts: Iterable["Rejections"]) -> "Rejections":
        """All entries of ``parts``, by owner and then in time order."""
        whole, real = np.empty(0, np.intp), np.empty(0)
        kept, n_rows = [cls(*[whole] * 5, *[real] * 5)], 0
        for part in parts:
            kept.append(part)
            n_rows += len(part.owner)
            check_limit(
                n_rows,
                MAX_TABLE_ROWS,
                "or more rows",
                "Read minimal_intervals_ instead, or fit fewer series or pairs.",
            )

        def column(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in kept])

        # One column at a time, so that no unsorted copy of the table is held.
        order = np.lexsort([column(name) for name in ("last", "first", "owner")])
        return cls(*(column(field.name)[order] for field in fields(cls)))

    def take(self, index: Array) -> "Rejections":
        """The entries at ``index``."""
        return Rejections(*(getattr(self, f.name)[index] for f in fields(self)))

    def reversed(self, which: Array | bool = True) -> "Rejections":
        """With the masked entries as those of b - a rather than a - b."""
        flip = np.where(which, -1, 1)
        return replace(
            self,
            sign=flip * self.sign,
            estimate=flip * self.estimate,
            lower=np.where(which, -self.upper, self.lower),
            upper=np.where(which, -self.lower, self.upper),
        )

    def minimal(self) -> "Rejections":
        """The minimal intervals of each sign, and unsigned ones minimal among all."""
        keep = self._innermost(np.arange(len(self.sign))) & (self.sign == 0)
        for sign in (1, -1):
            keep |= self._innermost(np.flatnonzero(self.sign == sign))
        return self.take(keep)

    def _innermost(self, among: Array) -> Array:
        """Mark the entries that contain no other; of equal ones, the most telling."""
        # Moving each owner to its own stretch of time handles all owners at once.
        offset = self.owner[among] * (self.last.max(initial=0) + 1)
        first, last = self.first[among] + offset, self.last[among] + offset
        order = np.lexsort(
            (-self.statistic[among], self.sign[among] == 0, last, -first)
        )
        earliest_end = np.minimum.accumulate(last[order])
        keep = np.zeros(len(self.sign), bool)
        keep[among[order]] = np.diff(earliest_end, prepend=earliest_end[:1] + 1) < 0
        return keep

    def sharpest(self, times: Array) -> "Rejections":
        """Those, taken shortest first, that overlap no earlier one of their owner and sign."""
        length = np.round(times[self.last] - times[self.first], 9)
        kept: list[int] = []
        # The starts and the ends of those kept, in order.
        taken: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
        for i in np.lexsort((-self.statistic, length)).tolist():
            starts, ends = taken.setdefault((self.owner[i], self.sign[i]), ([], []))
            place = bisect_left(ends, self.first[i])
            if place == len(ends) or starts[place] > self.last[i]:
                starts.insert(place, self.first[i])
                ends.insert(place, self.last[i])
                kept.append(i)
        return Rejections.join([self.take(np.array(kept, np.intp))])

    def signs_over_time(self, n_times: int, n_owners: int) -> Array:
        """Per time and owner, the sign of the shortest signed interval covering it."""
        out = np.zeros((n_times, n_owners), np.int64)
        for i in np.lexsort((self.statistic, self.first - self.last)):
            if self.sign[i]:
                out[self.first[i] : self.last[i] + 1, self.owner[i]] = self.sign[i]
        return out


def rejected(
    local: Array,
    scores: Array,
    null: Null,
    alpha: float,
    owners: Array,
    extent: Extent,
    sizes: Callable[[Array, Array, Array], Array],
    minimal: bool = False,
) -> Rejections:
    """The windows that the null rejects; ``owners`` has one entry for each column.

    ``sizes(critical, windows, columns)`` gives their estimates and bounds, as three rows.
    With ``minimal``, only those that :meth:`Rejections.minimal` keeps are given.
    """
    found = scores > null.thresholds(alpha)
    if minimal:
        found = _may_be_minimal(found, local, extent)
    window, column = np.nonzero(found)
    estimate, lower, upper = sizes(null.single_step(alpha, window), window, column)
    signs = np.sign(local[window, column]).astype(np.intp)
    out = Rejections(
        owner=owners[column],
        window=window,
        first=entries(extent.first, window, column),
        last=entries(extent.last, window, column),
        sign=signs * entries(extent.signed, window, column),
        statistic=scores[window, column],
        pvalue=null.pvalues(scores[window, column], window),
        estimate=estimate,
        lower=lower,
        upper=upper,
    )
    return out.minimal() if minimal else out


def _may_be_minimal(found: Array, local: Array, extent: Extent) -> Array:
    """Drop rejected windows that are longer than the one before, hold it, and have its sign.

    Under a strong trend that is nearly all of them, which then need no sorting.
    """
    first, last, signed = (
        part.reshape(len(part), -1)
        for part in (extent.first, extent.last, extent.signed)
    )
    # Windows about the same centre, from short to long. Any order would be correct.
    order = np.lexsort((last[:, 0] - first[:, 0], first[:, 0] + last[:, 0]))
    first, last = first[order], last[order]
    holds = (first[1:] <= first[:-1]) & (last[1:] >= last[:-1])
    holds &= np.diff(last - first, axis=0) > 0
    out = found.copy()
    for side in (local > 0, local < 0):
        selected = (found & side & signed)[order]
        out[order[1:]] &= ~(selected[1:] & selected[:-1] & holds)
    return out
