"""Minimal intervals of one direction that overlap or touch, merged."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from .intervals import Rejections


@dataclass(frozen=True)
class Episodes:
    """One entry for each, by owner and then in time order."""

    owner: Array
    first: Array
    last: Array
    sign: Array
    #: The most of its intervals that do not overlap, and their least p-value.
    n_separate: Array
    pvalue: Array


def find_episodes(minimal: Rejections) -> Episodes:
    """Merge the minimal intervals of each owner and sign."""
    # As none contains another, their starts and their ends are in the same order.
    found = minimal.take(np.lexsort((minimal.first, minimal.sign, minimal.owner)))
    opens = np.ones(len(found.owner), bool)
    opens[1:] = (
        (np.diff(found.owner) != 0)
        | (np.diff(found.sign) != 0)
        | (found.first[1:] > found.last[:-1] + 1)
    )
    counted, reached = np.zeros(len(opens), np.intp), -1
    ends = zip(opens.tolist(), found.first.tolist(), found.last.tolist(), strict=True)
    for i, (is_new, first, last) in enumerate(ends):
        if is_new or first > reached:
            counted[i], reached = 1, last
    starts = np.flatnonzero(opens)
    parts = (
        found.owner[starts],
        found.first[starts],
        np.maximum.reduceat(found.last, starts),
        found.sign[starts],
        np.add.reduceat(counted, starts),
        np.minimum.reduceat(found.pvalue, starts),
    )
    order = np.lexsort((parts[2], parts[1], parts[0]))
    return Episodes(*(part[order] for part in parts))


def widest_within(found: Rejections, episodes: Episodes, which: Array) -> Array:
    """For some episodes, the entry of its widest rejected window, which gives its size."""
    out = np.empty(len(which), np.intp)
    for i, k in enumerate(which):
        inside = np.flatnonzero(
            (found.owner == episodes.owner[k])
            & (found.sign == episodes.sign[k])
            & (found.first >= episodes.first[k])
            & (found.last <= episodes.last[k])
        )
        length = found.last[inside] - found.first[inside]
        out[i] = inside[np.lexsort((found.statistic[inside], length))[-1]]
    return out
