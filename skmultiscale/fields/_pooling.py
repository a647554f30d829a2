"""Replace each cell's series by that of its neighbourhood."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _constants as constants
from .._utils.columns import chunks
from .._utils.typing import Array
from ._metadata import Parts
from ._neighbours import Neighbours


@dataclass(frozen=True)
class Pooling:
    """For arrays with an axis for each entry of ``neighbours``, and then that of ``parts``."""

    neighbours: list[Neighbours]
    parts: Parts

    def __call__(self, data: Any) -> Any:
        """The pooled array, lazy if ``data`` is. Cells without any value stay so."""
        depths = [own.depth for own in self.neighbours]
        if isinstance(data, np.ndarray):
            padded = np.pad(data, [(depth, depth) for depth in (*depths, 0)], "wrap")
            return self._block(padded)
        from dask.array.overlap import overlap

        padded = overlap(data, (*depths, 0), "periodic")
        sizes = [
            tuple(size - 2 * depth for size in own)
            for own, depth in zip(padded.chunks, (*depths, 0), strict=True)
        ]
        meta = np.empty((0,) * data.ndim)
        return padded.map_blocks(
            self._block, chunks=tuple(sizes), meta=meta, dtype=float
        )

    def _block(self, padded: Array, block_info: Any = None) -> Array:
        """Pool a block that has the neighbours of its cells around it."""
        shape = [
            size - 2 * own.depth
            for size, own in zip(padded.shape, self.neighbours, strict=False)
        ]
        corner = [0] * len(shape)
        if block_info is not None:
            corner = [low for low, _ in block_info[None]["array-location"][:-1]]
        series = padded.reshape(-1, padded.shape[-1])
        parts = self.parts.split(series)
        # A constant cell may hold a mask's code. It stays as it is, for the test to report.
        measured = (own for name, own in parts.items() if name != "standard_errors")
        present = np.all([_varies(own) for own in measured], axis=0)
        out = np.empty((math.prod(shape), padded.shape[-1]))
        count = math.prod(len(own.offsets) for own in self.neighbours)
        for cells in chunks(np.arange(len(out)), count * max(out.shape[1], count)):
            places = np.unravel_index(cells, shape)
            rows, counted = self._members(places, corner, padded.shape[:-1])
            out[cells] = series[rows[:, count // 2]]
            if (own := present[rows[:, count // 2]]).any():
                absent = ~(counted & present[rows])[own]
                stacks = {
                    name: part[rows[own]].astype(float) for name, part in parts.items()
                }
                for stack in stacks.values():
                    stack[absent] = np.nan
                out[cells[own]] = np.hstack(list(_pooled(stacks).values()))
        return out.reshape(*shape, -1)

    def _members(
        self, places: tuple[Array, ...], corner: list[int], shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """The rows of the cells' neighbours and whether they count, as (cells, neighbours)."""
        rows, counted = (
            np.zeros((len(places[0]), 1), np.intp),
            np.ones((len(places[0]), 1), bool),
        )
        for own, place, low, size in zip(
            self.neighbours, places, corner, shape, strict=True
        ):
            along = place[:, None] + own.depth + own.offsets
            rows = (size * rows[:, :, None] + along[:, None]).reshape(len(rows), -1)
            counted = (counted[:, :, None] & own.counted[low + place, None]).reshape(
                rows.shape
            )
        return rows, counted


def _varies(cells: Array) -> Array:
    low, high = (end.reduce(cells, axis=1) for end in (np.fmin, np.fmax))
    return (low < high) & np.isfinite(low) & np.isfinite(high)


def _pooled(stacks: dict[str, Array]) -> dict[str, Array]:
    """From each part as (cells, neighbours, times) to (cells, times)."""
    values, errors = stacks["values"], stacks.get("standard_errors")
    used = comparable(~np.isnan(values if errors is None else values + errors))
    out = {"values": neighbourhood_means(np.where(used, values, np.nan))}
    if errors is not None:
        errors = np.where(used, errors, np.nan)
        least = np.fmin.reduce(errors, axis=1)
        pooled = np.sqrt(np.nansum(errors**2, axis=1)) / used.sum(axis=1).clip(1)
        # An impossible error stays, for the test to refuse.
        out["standard_errors"] = np.where(least > 0, pooled, least)
    if (reference := stacks.get("reference")) is not None:
        # Its means must be of as few cells as those of the values, so it gets their gaps.
        kept = used.any(axis=1)
        cycle = np.arange(reference.shape[2]) % kept.sum(axis=1, keepdims=True).clip(1)
        times = np.take_along_axis(np.argsort(~kept, axis=1, kind="stable"), cycle, 1)
        alike = np.take_along_axis(used, times[:, None], 2)
        out["reference"] = neighbourhood_means(np.where(alike, reference, np.nan))
    return out


def comparable(observed: Array) -> Array:
    """The values that a mean may use, as (cells, neighbours, times); the cell is the middle one.

    A mean of a changing number of cells has a changing variance, and the errors of their levels
    add up to a drift. So it keeps to the cell's own period, to the neighbours without a long gap
    in that, and to the times at which over half the usual number of them have a value.
    """
    own = observed[:, observed.shape[1] // 2, None]
    if ((observed == own) | ~observed.any(axis=2, keepdims=True)).all():
        return observed
    passed = own.cumsum(axis=2, dtype=np.int32)
    total = passed[..., -1:]
    longest = (passed - np.maximum.accumulate(passed * observed, axis=2)).max(
        axis=2, keepdims=True
    )
    share, least = constants.FIELD_LONG_GAP
    used = observed & (longest <= np.maximum(share * total, least))
    used &= (passed > 0) & (own | (passed < total))
    counts = used.sum(axis=1, keepdims=True)
    usual = (counts * own).sum(axis=2, keepdims=True) / total.clip(1)
    return used & (2 * counts > usual)


def neighbourhood_means(values: Array) -> Array:
    """The mean at each time of (cells, neighbours, times), allowing for gaps.

    A plain mean would move whenever a neighbour of another level is missing. So these are the
    time effects b of the least-squares fit of a[neighbour] + b[time], with a mean a of zero.
    """
    observed = ~np.isnan(values)
    values = np.where(observed, values, 0)
    by_time, by_cell = observed.sum(axis=1), observed.sum(axis=2)
    sums, members = values.sum(axis=1), (by_cell > 0).sum(axis=1, keepdims=True)
    if len(own := np.flatnonzero(((by_time > 0) & (by_time < members)).any(axis=1))):
        mask, counts = observed[own] * 1.0, by_cell[own]
        levels = values[own].sum(axis=2) / counts.clip(1)
        anomalies = values[own] - mask * levels[..., None]
        # With b eliminated: (diag(counts) - M diag(1 / by_time) M') a = -M mean anomaly.
        shares = mask / by_time[own, None].clip(1)
        normal = -shares @ mask.swapaxes(1, 2)
        # The ridge gives neighbours that share no time with the rest the same mean.
        normal += np.eye(mask.shape[1]) * (counts[:, None] + 1e-6)
        levels -= np.linalg.solve(normal, shares @ anomalies.sum(axis=1)[..., None])[
            ..., 0
        ]
        levels -= levels.sum(axis=1, keepdims=True) / members[own]
        sums[own] -= (levels[:, None] @ mask)[:, 0]
    return sums / np.where(by_time > 0, by_time, np.nan)
