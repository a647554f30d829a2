"""Pairs of series, and the largest standardised difference among them.

Window values come as (depth, lanes, series, draws), like the blocks of a bank.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..._filters.bank import FilterBank
from ..._noise.errors import WindowErrors
from ..._utils.columns import centred, chunks, gap_groups
from ..._utils.scratch import Scratch
from ..._utils.typing import Array

#: Filtering a few series at a time makes many short calls, between which threads queue.
FILTERING_IN_PYTHON = 0.2
_RUN = 12


@dataclass(frozen=True)
class PairGroup:
    """Pairs whose two series are both observed at the same times, and their bank."""

    bank: Any
    first: Array
    second: Array

    @classmethod
    def join(cls, groups: list["PairGroup"]) -> "PairGroup":
        """All the pairs of groups that have one bank, in order."""
        first = np.concatenate([group.first for group in groups])
        second = np.concatenate([group.second for group in groups])
        order = np.lexsort((second, first))
        return cls(groups[0].bank, first[order], second[order])

    @cached_property
    def series(self) -> Array:
        """The series involved, ascending."""
        return np.union1d(self.first, self.second)

    @cached_property
    def local(self) -> tuple[Array, Array]:
        """The two members of each pair, as positions in ``series``."""
        return np.searchsorted(self.series, self.first), np.searchsorted(
            self.series, self.second
        )

    @property
    def is_complete(self) -> bool:
        """Whether it holds every pair of its series."""
        return 2 * len(self.first) == len(self.series) * (len(self.series) - 1)


def by_common_times(
    values: Array, first: Array, second: Array, check_count: Callable[[int], None]
) -> list[tuple[Array, Array]]:
    """Each distinct set of times that a pair has in common, and the pairs that have it."""
    groups = gap_groups(values)
    pattern = np.empty(values.shape[1], np.intp)
    for number, group in enumerate(groups):
        pattern[group.columns] = number
    low, high = np.sort([pattern[first], pattern[second]], axis=0)
    kinds = low * len(groups) + high
    order = np.argsort(kinds, kind="stable")
    starts = np.flatnonzero(np.diff(kinds[order], prepend=-1))
    found: dict[bytes, list[Array]] = {}
    for pairs in np.split(order, starts)[1:]:
        common = groups[low[pairs[0]]].observed & groups[high[pairs[0]]].observed
        found.setdefault(common.tobytes(), []).append(pairs)
        check_count(len(found))
    return [
        (np.frombuffer(key, bool), np.sort(np.concatenate(found[key])))
        for key in sorted(found)
    ]


def filtered(
    bank: Any, noise: Array, scratch: Scratch, centre: bool = True
) -> Iterator[tuple[Array, Array]]:
    """The bank's blocks for noise that comes as (times, series, draws)."""
    columns = noise.reshape(len(noise), -1)
    for index, values in bank.blocks(
        centred(columns, bank.mask) if centre else columns, scratch
    ):
        yield index, values.reshape(*index.shape, *noise.shape[1:])


def extremes(z: Array) -> tuple[Array, Array]:
    """The largest and the smallest value over the series."""
    return _fold(np.maximum, z), _fold(np.minimum, z)


def window_extremes(
    parts: Iterable[Iterable[tuple[Array, Array]]], count: int, scratch: Scratch
) -> Iterator[tuple[Array, Array, Array]]:
    """Each block's windows and :func:`extremes`, over series that come in ``count`` parts.

    Every part has the same blocks, and no more series than the first.
    """
    kept: list[Array] = []
    for part, blocks in enumerate(parts, start=1):
        for number, (index, z) in enumerate(blocks):
            if count == 1:
                yield index, *extremes(z)
                continue
            if part == 1:
                kept.append(scratch.get(f"extremes {number}", (2, *z.shape), z.dtype))
                kept[number][:] = z
            else:
                top, bottom = kept[number][:, :, :, : z.shape[2]]
                np.maximum(top, z, out=top)
                np.minimum(bottom, z, out=bottom)
            if part == count:
                top, bottom = kept[number]
                yield index, _fold(np.maximum, top), _fold(np.minimum, bottom)


def _fold(pick: np.ufunc, z: Array) -> Array:
    # Halving keeps NumPy's inner loops long even when there are few draws.
    while (n := z.shape[2]) > 1:
        z = pick(z[:, :, : (n + 1) // 2], z[:, :, n // 2 :])
    return z[:, :, 0]


def listed_peaks(
    values: Array, first: Array, second: Array, variance: Callable[[Array], Array]
) -> Array:
    """The largest standardised difference of the listed pairs, as (lanes, draws).

    ``variance(pairs)`` gives that of some pairs' differences, shaped to broadcast.
    """
    depth, lanes, _, n_draws = values.shape
    best = np.zeros((lanes, n_draws), values.dtype)
    for pairs in chunks(np.arange(len(first)), depth * lanes * n_draws):
        gaps = values.take(first[pairs], axis=2)
        gaps -= values.take(second[pairs], axis=2)
        np.abs(gaps, out=gaps)
        sd = np.sqrt(variance(pairs)).astype(values.dtype)
        peaks = (gaps / sd).max(axis=0) if sd.ndim == 4 else gaps.max(axis=0) / sd
        np.maximum(best, peaks.max(axis=1), out=best)
    return best


def raise_to_best_pair(best: Array, z: Array, variance: Array, penalty: Array) -> None:
    """Raise ``best``, one value a draw, to the top score over all pairs of series.

    ``z`` is standardised series by series, ``variance`` broadcasts against it, and
    ``penalty`` has one value a lane. By Cauchy-Schwarz a pair's statistic is at most
    the length of (z[i], z[j]), so only a few windows and series need looking at.
    """
    variance = np.broadcast_to(variance, z.shape)
    top, bottom = extremes(z)
    bound = np.sqrt(np.maximum(top, 0) ** 2 + np.minimum(bottom, 0) ** 2)
    bound -= penalty[:, None].astype(z.dtype)

    def settle(depth: Array, lane: Array, draw: Array, only_largest: bool) -> None:
        scores, spread = z[depth, lane, :, draw], variance[depth, lane, :, draw]
        if only_largest:
            cell, series = np.arange(len(scores)), np.abs(scores).argmax(axis=1)
        else:
            needed = np.maximum(best[draw] + penalty[lane], 0) / np.sqrt(2)
            cell, series = np.nonzero(np.abs(scores) >= needed[:, None])
        values = scores * np.sqrt(spread)
        for part in chunks(np.arange(len(cell)), z.shape[2]):
            c, i = cell[part], series[part]
            ratios = np.abs(values[c] - values[c, i, None]) / np.sqrt(
                spread[c] + spread[c, i, None]
            )
            np.maximum.at(best, draw[c], ratios.max(axis=1) - penalty[lane[c]])

    # The most promising window of each draw sets a bar that few others can reach.
    likely = bound.reshape(-1, len(best)).argmax(axis=0)
    depth, lane = np.divmod(likely, z.shape[1])
    settle(depth, lane, np.arange(len(best)), only_largest=True)
    depth, lane, draw = np.nonzero(bound > best.astype(z.dtype))
    for part in chunks(np.arange(len(depth)), z.shape[2]):
        settle(depth[part], lane[part], draw[part], only_largest=False)


def best_scores(
    bank: FilterBank, values: Array, errors: WindowErrors, first: Array, second: Array
) -> Array:
    """The largest score of each pair of independent series, from their windows.

    A score rises with the ratio of a difference to its deviation, by a rule that depends
    on the window's width alone. So only the largest ratio of each width is scored.
    """
    assert errors.uncertainty is not None
    windows, tested = bank.windows, np.flatnonzero(bank.design.tested)
    starts = np.flatnonzero(np.diff(windows.scale[tested], prepend=-1))
    scales, penalty = windows.scale[tested[starts]], windows.penalty()[tested[starts]]
    values, variance = values[tested].T.copy(), errors.variance[tested].T.copy()
    out = np.empty(len(first))
    for pairs in chunks(np.arange(len(first)), 4 * len(starts)):
        peaks = np.empty((len(pairs), len(starts)))
        a, b = first[pairs], second[pairs]
        # Runs of pairs with one first series are short enough to stay in the cache.
        new = (np.diff(a, prepend=-1) != 0) | (np.arange(len(a)) % _RUN == 0)
        for low, high in pairwise([*np.flatnonzero(new).tolist(), len(a)]):
            ratios, sums = values[b[low:high]], variance[b[low:high]]
            ratios -= values[a[low]]
            ratios *= ratios
            sums += variance[a[low]]
            ratios /= sums
            np.maximum.reduceat(ratios, starts, axis=1, out=peaks[low:high])
        uncertainty = replace(
            errors.uncertainty.take(a) + errors.uncertainty.take(b), scale=scales
        )
        out[pairs] = (
            uncertainty.normal_scores(np.sqrt(peaks.T)) - penalty[:, None]
        ).max(axis=0)
    return out
