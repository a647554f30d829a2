"""Episodes in words that claim no more than the test does."""

from dataclasses import dataclass

import numpy as np

from .._input.times import TimeAxis
from .._nulls.episodes import find_episodes, widest_within
from .._nulls.intervals import Rejections
from .._utils.typing import Array

_MOST = 3


@dataclass(frozen=True)
class ToldEpisode:
    """An episode, and the widest rejected window in it."""

    owner: int
    sign: int
    #: Such as "within 1909–1948".
    during: str
    #: Such as " over 1912–1948", or empty if the window fills the episode; and its size.
    over: str
    sizes: Array


def told_episodes(found: Rejections, times: TimeAxis) -> list[ToldEpisode]:
    """The longest few episodes among rejected windows, in order."""
    episodes = find_episodes(found.minimal())
    shown = np.sort(np.argsort(episodes.first - episodes.last, kind="stable")[:_MOST])
    told = []
    for k, widest in zip(shown, widest_within(found, episodes, shown), strict=True):
        whole = times.span(episodes.first[k], episodes.last[k])
        window = times.span(found.first[widest], found.last[widest])
        told.append(
            ToldEpisode(
                int(episodes.owner[k]),
                int(episodes.sign[k]),
                f"within {whole}",
                f" over {window}" * (window != whole),
                np.array(
                    [found.estimate[widest], found.lower[widest], found.upper[widest]]
                ),
            )
        )
    return told
