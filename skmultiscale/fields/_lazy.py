"""The steps of a map as a Dask graph."""

from itertools import pairwise
from typing import Any

import numpy as np

from ._cells import CellTest
from ._discoveries import adjusted_pvalues
from ._learning import Sample, cell_ranks

#: A cube that is chunked along time is cut again into blocks of about this size.
_BLOCK_BYTES = 2**25
#: So many samples are joined at a time.
_FAN_IN = 8


def whole_series(data: Any) -> Any:
    """The array in chunks that span its last axis."""
    if data.numblocks[-1] == 1:
        return data
    chunks = dict.fromkeys(range(data.ndim - 1), "auto") | {data.ndim - 1: -1}
    return data.rechunk(chunks, block_size_limit=_BLOCK_BYTES)


def lazy_cells(work: CellTest, data: Any) -> Any:
    """The record of each cell."""
    import dask
    from dask.graph_manipulation import bind

    # One task simulates the null and learns the noise, and every block is handed the results.
    shared = dask.delayed(work.prepare)(_sample(work, data) if work.learns else None)
    if work.learns:  # The cube is then read again, or all of it would wait in memory.
        data = bind(data, shared)
    return data.map_blocks(
        work,
        shared,
        drop_axis=data.ndim - 1,
        meta=np.empty((0,) * (data.ndim - 1), work.dtype),
        name=f"map-trends-{work.token}",
    )


def lazy_adjusted(pvalues: Any, excess: Any) -> Any:
    """:func:`adjusted_pvalues`, in the chunks of the cells."""
    whole = pvalues.rechunk(-1).map_blocks(
        adjusted_pvalues, excess.rechunk(-1), dtype=float
    )
    return whole.rechunk(pvalues.chunks)


def _sample(work: CellTest, data: Any) -> Any:
    import dask

    ranks = [
        [own[low:high] for low, high in pairwise(np.cumsum((0, *sizes)))]
        for own, sizes in zip(cell_ranks(work.axes), data.chunks, strict=False)
    ]
    parts = [
        dask.delayed(Sample.of)(
            block, [own[k] for own, k in zip(ranks, place, strict=False)]
        )
        for place, block in np.ndenumerate(data.to_delayed())
    ]
    while len(parts) > 1:
        groups = (parts[i : i + _FAN_IN] for i in range(0, len(parts), _FAN_IN))
        parts = [dask.delayed(Sample.join)(group) for group in groups]
    return parts[0]
