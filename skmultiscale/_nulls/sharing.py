"""Which series can be judged against the same null."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import _constants as constants
from .._filters.bank import FilterBank, filter_bank
from .._noise.base import Noise
from .._utils.columns import GapGroup
from .._utils.typing import Array


def long_gaps(times: Array, n_times: int) -> Array:
    """Which whole steps lie in a long gap between ``times``, with its ends rounded in."""
    least, n_parts = constants.LONG_GAP
    part = max(n_times // n_parts, 1)
    edges = np.empty(len(times) + 2)
    edges[0], edges[1:-1], edges[-1] = 0, times, n_times + 1
    missing = np.zeros(n_times, bool)
    for i in (edges[1:] - edges[:-1] > max(part, least)).nonzero()[0]:
        start = int(np.ceil(edges[i] / part)) * part
        stop = n_times if i == len(times) else int((edges[i + 1] - 1) // part) * part
        missing[start:stop] = True
    return missing


def shared_bank(bank: FilterBank, observed: Array) -> FilterBank:
    """The bank on even times whose null serves series like this one with these gaps.

    Once every window has its exact variance, the law of the largest hardly feels
    scattered gaps or uneven times. Only long gaps are kept, so most series share a null.
    """
    windows = bank.windows
    missing = long_gaps(windows.times[observed], windows.n_times)
    even = windows if windows.is_regular else replace(windows, positions=None)
    shared = filter_bank(even, bank.kernel, bank.derivative, ~missing)
    if missing.all() or not shared.design.tested.any():
        return filter_bank(even, bank.kernel, bank.derivative)
    return shared


def null_banks(
    bank: FilterBank, groups: list[GapGroup], noise: Noise
) -> Iterator[tuple[list[GapGroup], FilterBank]]:
    """Sets of the groups, each with the bank that its null is simulated on."""
    if not noise.gives_normal_scores:
        yield from (([group], bank.with_gaps(group.observed)) for group in groups)
        return
    members: dict[bytes, list[GapGroup]] = {}
    times = bank.windows.times
    for group in groups:
        missing = long_gaps(times[group.observed], len(times))
        members.setdefault(missing.tobytes(), []).append(group)
    yield from (
        (alike, shared_bank(bank, alike[0].observed)) for alike in members.values()
    )
