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
        depths = [axis.depth for axis in self.neighbours]
        if isinstance(data, np.ndarray):
            padded = np.pad(data, [(depth, depth) for depth in (*depths, 0)], "wrap")
            return self._block(padded)
        from dask.array.overlap import overlap

        padded = overlap(data, (*depths, 0), "periodic")
        sizes = [
            tuple(size - 2 * depth for size in sizes)
            for sizes, depth in zip(padded.chunks, (*depths, 0), strict=True)
        ]
        meta = np.empty((0,) * data.ndim)
        return padded.map_blocks(
            self._block, chunks=tuple(sizes), meta=meta, dtype=float
        )

    def _block(self, padded: Array, block_info: Any = None) -> Array:
        """Pool a block that has the neighbours of its cells around it."""
        shape = [
            size - 2 * axis.depth
            for size, axis in zip(padded.shape, self.neighbours, strict=False)
        ]
        corner = [0] * len(shape)
        if block_info is not None:
            corner = [low for low, _ in block_info[None]["array-location"][:-1]]
        series = padded.reshape(-1, padded.shape[-1])
        parts = self.parts.split(series)
        # A constant cell may hold a mask's code. It stays as it is, for the test to report.
        measured = (part for name, part in parts.items() if name != "standard_errors")
        present = np.all([_varies(part) for part in measured], axis=0)
        out = np.empty((math.prod(shape), padded.shape[-1]))
        count = math.prod(len(axis.offsets) for axis in self.neighbours)
        for cells in chunks(np.arange(len(out)), count * max(out.shape[1], count)):
            places = np.unravel_index(cells, shape)
            rows, counted = self._members(places, corner, padded.shape[:-1])
            out[cells] = series[rows[:, count // 2]]
            if (at_centre := present[rows[:, count // 2]]).any():
                absent = ~(counted & present[rows])[at_centre]
                stacks = {
                    name: part[rows[at_centre]].astype(float)
                    for name, part in parts.items()
                }
                for stack in stacks.values():
                    stack[absent] = np.nan
                out[cells[at_centre]] = np.hstack(list(_pooled(stacks).values()))
        return out.reshape(*shape, -1)

    def _members(
        self, places: tuple[Array, ...], corner: list[int], shape: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """The rows of the cells' neighbours and whether they count, as (cells, neighbours)."""
        rows = np.zeros((len(places[0]), 1), np.intp)
        counted = np.ones((len(places[0]), 1), bool)
        for axis, place, low, size in zip(
            self.neighbours, places, corner, shape, strict=True
        ):
            along = place[:, None] + axis.depth + axis.offsets
            rows = (size * rows[:, :, None] + along[:, None]).reshape(len(rows), -1)
            counted = (counted[:, :, None] & axis.counted[low + place, None]).reshape(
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
    at_centre = observed[:, observed.shape[1] // 2, None]
    if ((observed == at_centre) | ~observed.any(axis=2, keepdims=True)).all():
        return observed
    passed = at_centre.cumsum(axis=2, dtype=np.int32)
    total = passed[..., -1:]
    longest = (passed - np.maximum.accumulate(passed * observed, axis=2)).max(
        axis=2, keepdims=True
    )
    share, least = constants.FIELD_LONG_GAP
    used = observed & (longest <= np.maximum(share * total, least))
    used &= (passed > 0) & (at_centre | (passed < total))
    counts = used.sum(axis=1, keepdims=True)
    usual = (counts * at_centre).sum(axis=2, keepdims=True) / total.clip(1)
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
    if len(
        partial := np.flatnonzero(((by_time > 0) & (by_time < members)).any(axis=1))
    ):
        mask, counts = observed[partial] * 1.0, by_cell[partial]
        levels = values[partial].sum(axis=2) / counts.clip(1)
        anomalies = values[partial] - mask * levels[..., None]
        # With b eliminated: (diag(counts) - M diag(1 / by_time) M') a = -M mean anomaly.
        shares = mask / by_time[partial, None].clip(1)
        normal = -shares @ mask.swapaxes(1, 2)
        # The ridge gives neighbours that share no time with the rest the same mean.
        normal += np.eye(mask.shape[1]) * (counts[:, None] + 1e-6)
        levels -= np.linalg.solve(normal, shares @ anomalies.sum(axis=1)[..., None])[
            ..., 0
        ]
        levels -= levels.sum(axis=1, keepdims=True) / members[partial]
        sums[partial] -= (levels[:, None] @ mask)[:, 0]
    return sums / np.where(by_time > 0, by_time, np.nan)
