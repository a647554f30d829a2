"""Windows on uneven times. No two share their weights, so each is written out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._utils.limits import check_n_weights
from .._utils.typing import Array
from ..kernels import Kernel
from .design import Design, has_enough, local_design, solve_design
from .windows import Windows

_CHUNK_WEIGHTS = 2**17


@dataclass(frozen=True)
class _Stretches:
    """The observed rows inside each of some windows, one window after the other."""

    windows: Array
    counts: Array
    rows: Array
    #: Their distance from the centre in bandwidths, and the kernel there.
    x: Array
    kernel: Array

    def sums(self, values: Array) -> Array:
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts)


def _stretches(
    windows: Windows, kernel: Kernel, observed: Array, wanted: Array
) -> Iterator[_Stretches]:
    """Those of the ``wanted`` windows that hold a value, a bounded number at a time."""
    rows, times = np.flatnonzero(observed), windows.times
    first, last = windows.span(kernel.support)
    first = np.searchsorted(rows, first)
    counts = np.searchsorted(rows, last, "right") - first
    chosen = np.flatnonzero(wanted & (counts > 0))
    total = np.cumsum(counts[chosen])
    check_n_weights(total.max(initial=0))
    for part in np.split(chosen, np.flatnonzero(np.diff(total // _CHUNK_WEIGHTS)) + 1):
        if len(part):
            part_counts = counts[part]
            offsets = np.repeat(
                first[part] - np.cumsum(part_counts) + part_counts, part_counts
            )
            inside = rows[offsets + np.arange(len(offsets))]
            x = times[inside] - np.repeat(windows.centers[part], part_counts)
            x /= np.repeat(windows.half_widths[part], part_counts)
            np.clip(x, -kernel.support, kernel.support, out=x)
            yield _Stretches(part, part_counts, inside, x, np.asarray(kernel(x), float))


def uneven_design(
    windows: Windows,
    kernel: Kernel,
    derivative: int,
    observed: Array,
    precision: Array | None = None,
) -> Design:
    """As :func:`local_design`. A window needs enough of what even times would give it."""
    n_terms = max(derivative, 1) + 1
    n_sums = 2 * n_terms - 1
    sums = np.zeros((2 * n_sums + 1, len(windows)))
    mass = np.zeros(len(windows))
    even = local_design(replace(windows, positions=None), kernel, derivative, None)
    for part in _stretches(windows, kernel, observed, np.ones(len(windows), bool)):
        term = part.kernel if precision is None else part.kernel * precision[part.rows]
        mass[part.windows] = part.sums(part.kernel)
        for power in range(n_sums):
            sums[power, part.windows] = part.sums(term)
            sums[n_sums + power, part.windows] = part.sums(term * part.kernel)
            term = term * part.x
        sums[-1, part.windows] = part.sums(part.kernel > 0)
    enough = even.tested & has_enough(
        np.array([mass, sums[-1]]), np.array([even.mass, even.n_points]), n_terms
    )
    whole = np.zeros(len(windows), bool)
    return solve_design(windows, kernel, derivative, observed, sums, enough, whole)


def uneven_weights(
    windows: Windows, kernel: Kernel, design: Design, observed: Array
) -> Iterator[tuple[Array, sparse.csr_array]]:
    """Tested windows, and their weights as (windows, rows)."""
    for part in _stretches(windows, kernel, observed, design.tested):
        weights = np.zeros_like(part.x)
        for coefficient in design.coefficients[part.windows].T[::-1]:
            weights *= part.x
            weights += np.repeat(coefficient, part.counts)
        weights *= part.kernel
        # Short indices save a quarter of the memory; the limits keep them in range.
        starts = np.append(0, np.cumsum(part.counts)).astype(np.int32)
        rows = part.rows.astype(np.int32)
        shape = len(part.windows), windows.n_times
        yield part.windows, sparse.csr_array((weights, rows, starts), shape)
