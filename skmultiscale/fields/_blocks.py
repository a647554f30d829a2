"""Run the test over the blocks of an array, at once or as a Dask graph."""

import math
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from .._nulls.discoveries import adjusted_pvalues
from ._cells import CellTest
from ._learning import Sample, cell_ranks

#: A cube that is chunked along time is cut again into blocks of about this size.
_BLOCK_BYTES = 2**25
#: The cells of a tile wait in memory until their noise is learned, so a tile has at most
#: about this many values.
_TILE_VALUES = 2**23
#: So many samples are joined at a time.
_FAN_IN = 8


def whole_series(data: Any) -> Any:
    """The array in chunks that span its last axis."""
    if isinstance(data, np.ndarray) or data.numblocks[-1] == 1:
        return data
    chunks = dict.fromkeys(range(data.ndim - 1), "auto") | {data.ndim - 1: -1}
    return data.rechunk(chunks, block_size_limit=_BLOCK_BYTES)


def cell_results(work: CellTest, data: Any, learns: bool) -> Any:
    """The record of each cell. If it ``learns``, each tile has a prior of its own."""
    run, nulls = _at_once, {}
    if not isinstance(data, np.ndarray):
        import dask

        # One task simulates the null, and every block is handed the draws.
        run, nulls = _lazily, dask.delayed(work.rehearse)()
    if not learns:
        return run(work, data, nulls, False)
    along = _tiles(dict(zip(work.axes, data.shape, strict=False)), data.shape[-1])
    tiles = np.empty([len(piece) for piece in along], object)
    for place, tile in zip(np.ndindex(tiles.shape), product(*along), strict=True):
        axes = {
            dim: work.axes[dim][part] for dim, part in zip(work.axes, tile, strict=True)
        }
        tiles[place] = run(replace(work, axes=axes), data[tile], nulls, True)
    return np.block(tiles.tolist())


def adjusted(pvalues: Any, excess: Any) -> Any:
    """:func:`adjusted_pvalues`, lazy and in the same chunks if the p-values are."""
    if isinstance(pvalues, np.ndarray):
        return adjusted_pvalues(pvalues, excess)
    whole = pvalues.rechunk(-1).map_blocks(
        adjusted_pvalues, excess.rechunk(-1), dtype=float
    )
    return whole.rechunk(pvalues.chunks)


def _tiles(sizes: dict[str, int], n_times: int) -> list[list[slice]]:
    """Equal parts of each dimension, which do not depend on the chunks."""
    counts = dict.fromkeys(sorted(sizes), 1)
    while n_times * math.prod(sizes[d] / counts[d] for d in counts) > max(
        _TILE_VALUES, n_times
    ):
        counts[max(counts, key=lambda d: sizes[d] / counts[d])] += 1
    return [
        [
            slice(*ends)
            for ends in pairwise(np.arange(counts[d] + 1) * size // counts[d])
        ]
        for d, size in sizes.items()
    ]


def _at_once(work: CellTest, data: Any, nulls: Any, learns: bool) -> Any:
    noise = (
        work.learn(Sample.of(data, cell_ranks(work.axes)), nulls) if learns else None
    )
    return work(data, nulls, noise)


def _lazily(work: CellTest, data: Any, nulls: Any, learns: bool) -> Any:
    import dask

    return data.map_blocks(
        work,
        nulls,
        dask.delayed(work.learn)(_sample(work, data), nulls) if learns else None,
        drop_axis=data.ndim - 1,
        meta=np.empty((0,) * (data.ndim - 1), work.dtype),
        name=f"map-trends-{dask.base.tokenize(work.token, data.name)}",
    )


def _sample(work: CellTest, data: Any) -> Any:
    import dask

    ranks = [
        np.split(ranks, np.cumsum(sizes[:-1], dtype=int))
        for ranks, sizes in zip(cell_ranks(work.axes), data.chunks, strict=False)
    ]
    parts = [
        dask.delayed(Sample.of)(
            block, [rank[k] for rank, k in zip(ranks, place, strict=False)]
        )
        for place, block in np.ndenumerate(data.to_delayed(optimize_graph=False))
    ]
    while len(parts) > 1:
        groups = (parts[i : i + _FAN_IN] for i in range(0, len(parts), _FAN_IN))
        parts = [dask.delayed(Sample.join)(group) for group in groups]
    return parts[0]
