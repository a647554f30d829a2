"""Episodes in words that claim no more than the test does."""

from dataclasses import dataclass

import numpy as np

from .._input.times import TimeAxis
from .._nulls.episodes import find_episodes, widest_within
from .._nulls.intervals import Rejections
from .._utils.typing import Array
from .wording import MOST, when


@dataclass(frozen=True)
class ToldEpisode:
    """An episode, and the widest rejected window in it."""

    owner: int
    sign: int
    #: Such as "at some time between 1909 and 1948".
    during: str
    #: Such as "from 1912 to 1948"; and that window's estimate and bounds for each step.
    over: str
    sizes: Array


def told_episodes(found: Rejections, times: TimeAxis) -> list[ToldEpisode]:
    """The longest few episodes among rejected windows, in order."""
    episodes = find_episodes(found.minimal())
    shown = np.sort(np.argsort(episodes.first - episodes.last, kind="stable")[:MOST])
    told = []
    for k, widest in zip(shown, widest_within(found, episodes, shown), strict=True):
        rows = (
            episodes.first[k],
            episodes.last[k],
            found.first[widest],
            found.last[widest],
        )
        start, end, first, last = (when(times.labels[row]) for row in rows)
        count = episodes.n_separate[k]
        often = (
            "at some time"
            if count == 1
            else f"in at least {count:,} separate stretches"
        )
        told.append(
            ToldEpisode(
                int(episodes.owner[k]),
                int(episodes.sign[k]),
                f"{often} between {start} and {end}",
                "over that time" if rows[:2] == rows[2:] else f"from {first} to {last}",
                np.array(
                    [found.estimate[widest], found.lower[widest], found.upper[widest]]
                ),
            )
        )
    return told
