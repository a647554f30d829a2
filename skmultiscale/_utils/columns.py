"""Work on the columns of a (times, series) array with NaN for gaps."""

from dataclasses import dataclass

import numpy as np

from .typing import Array

_CHUNK_VALUES = 2**18
_TASK_PATTERNS = 48


@dataclass(frozen=True)
class GapGroup:
    """Columns that are observed at the same times."""

    observed: Array
    columns: Array


def observed_in(values: Array, columns: Array) -> Array:
    """Where some columns have values, without a copy of most of a large array."""
    if 8 * len(columns) < values.shape[1]:
        return ~np.isnan(values.take(columns, axis=1))
    return ~np.isnan(values).take(columns, axis=1)


def gap_groups(values: Array, columns: Array | None = None) -> list[GapGroup]:
    """Group the given columns (all by default) by their pattern of gaps."""
    if columns is None:
        columns = np.arange(values.shape[1])
    observed = observed_in(values, columns)
    if observed.all():
        return [GapGroup(observed[:, 0].copy(), columns)] if len(columns) else []
    members: dict[bytes, list[int]] = {}
    by_series = np.ascontiguousarray(observed.T)
    packed = np.packbits(by_series, axis=1)
    for place, pattern in enumerate(
        packed.view(f"V{packed.shape[1]}").ravel().tolist()
    ):
        members.setdefault(pattern, []).append(place)
    return [
        GapGroup(
            by_series[m[0]].copy(), columns[m] if m[1:] else columns[m[0] : m[0] + 1]
        )
        for m in members.values()
    ]


def chunks(columns: Array, n_rows: int) -> list[Array]:
    """Split ``columns`` so that ``n_rows`` values of each fit in the cache together."""
    size = max(_CHUNK_VALUES // max(n_rows, 1), 1)
    return [columns[i : i + size] for i in range(0, len(columns), size)]


def packed(groups: list[Array], n_rows: int) -> list[Array]:
    """Chunks of groups of columns. Each group has a cost of its own, so a few dozen at most."""
    most, tasks = max(_CHUNK_VALUES // max(n_rows, 1), 1), []
    pending: list[Array] = []
    size = 0
    for group in groups:
        for chunk in chunks(group, n_rows):
            if len(pending) == _TASK_PATTERNS or size + len(chunk) > most:
                tasks.append(np.concatenate(pending))
                pending, size = [], 0
            pending.append(chunk)
            size += len(chunk)
    return [*tasks, np.concatenate(pending)] if pending else tasks


def centred(values: Array, observed: Array) -> Array:
    """Each column less its mean over the observed times."""
    # Subtracting a value first is exact, so a huge origin costs no accuracy.
    values = values - values[np.argmax(observed)]
    values -= (values if observed.all() else values[observed]).mean(axis=0)
    return values


def times_in_steps(n_times: int, positions: Array | None) -> Array:
    """The time of each row, counted from 1. ``positions`` is None for equally spaced times."""
    return np.arange(1.0, n_times + 1) if positions is None else positions
