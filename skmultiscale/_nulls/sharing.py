"""Which series can be judged against the same null."""

from dataclasses import replace

import numpy as np

from .._filters.bank import FilterBank, filter_bank
from .._utils.typing import Array

#: A gap counts if it is longer than this many steps, and than one of so many equal
#: parts of the record.
_MIN_GAP, _PARTS = 6, 16


def long_gaps(times: Array, n_times: int) -> Array:
    """Which whole steps lie in a long gap between ``times``, with its ends rounded in."""
    part = max(n_times // _PARTS, 1)
    edges = np.concatenate([[0], times, [n_times + 1]])
    missing = np.zeros(n_times, bool)
    for i in np.flatnonzero(np.diff(edges) > max(part, _MIN_GAP)):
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
    even = windows if windows.positions is None else replace(windows, positions=None)
    shared = filter_bank(even, bank.kernel, bank.derivative, ~missing)
    if missing.all() or not shared.design.tested.any():
        return filter_bank(even, bank.kernel, bank.derivative)
    return shared
