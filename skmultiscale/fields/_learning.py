"""Learn the prior over the noise models from a sample of a field's cells."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _constants as constants
from .._family import Assumption
from .._input.times import TimeAxis
from .._noise.adaptive import learn_prior
from .._utils.typing import Array
from ..trend import MultiscaleTrendTest
from ..variance import LongRunVarianceAdaptive
from ..variance._methods import resolve_noise

_MAX_CELLS, _MAX_VALUES = 2000, 2**20


class FieldNoise(LongRunVarianceAdaptive):
    """The default model, with a prior that took so many ``steps`` to learn from a field."""

    def __init__(
        self, max_timescale: Any, log_prior: tuple[float, ...], steps: float
    ) -> None:
        super().__init__(max_timescale)
        self.log_prior, self.steps = log_prior, steps

    @property
    def tail_share(self) -> float:
        """The power of the default's excess of small p-values that is left."""
        return float((1 + self.steps) ** -constants.FIELD_TAIL_DECAY)

    def _assumption(self, times: TimeAxis | None) -> Assumption:
        return replace(super()._assumption(times), log_prior=self.log_prior)


def can_learn(test: Any) -> bool:
    """Whether it has the default's models. Any other assumption is the user's, and stays."""
    if not isinstance(test, MultiscaleTrendTest):
        return False
    method = resolve_noise(test.long_run_variance, test.calibration)
    source = method.source
    is_ours = method.irregular and type(source) is LongRunVarianceAdaptive
    return is_ours and source._kind.is_adaptive


def learned_noise(fitted: MultiscaleTrendTest) -> FieldNoise | None:
    """The ``long_run_variance`` that a test's fit to the sample suggests."""
    scan, source = fitted._results.scan, fitted._results.method.source
    table, columns = scan.table, scan.screening.columns
    if not len(columns):
        return None
    found, steps = learn_prior(
        table.values,
        columns,
        table.times.positions,
        source._assumption(table.times),
        table.adjustment,
    )
    assert found.log_prior is not None
    return FieldNoise(source.max_timescale, found.log_prior, steps)


@dataclass(frozen=True)
class Sample:
    """The cells with the least keys. A key depends on the cell's labels, and not on the chunks."""

    keys: Array
    #: As (cells, any).
    cells: Array

    @classmethod
    def of(cls, block: Array, ranks: list[Array]) -> "Sample":
        """From a block, and for each of its axes of space a number for each place."""
        keys = sum(np.ix_(*ranks), np.zeros(block.shape[:-1], np.uint64)).ravel()
        # Multiples of the golden ratio keep in step with no pattern of the grid.
        keys *= np.uint64(0x9E3779B97F4A7C15)
        cells = block.reshape(len(keys), -1)
        return cls(keys, cells)._least(
            np.flatnonzero(np.isfinite(np.fmax.reduce(np.abs(cells), axis=1)))
        )

    @classmethod
    def join(cls, parts: list["Sample"]) -> "Sample":
        whole = cls(
            np.hstack([p.keys for p in parts]), np.vstack([p.cells for p in parts])
        )
        return whole._least(np.arange(len(whole.keys)))

    def _least(self, among: Array) -> "Sample":
        most = int(np.clip(_MAX_VALUES // self.cells.shape[1], 1, _MAX_CELLS))
        kept = among[np.argsort(self.keys[among])[:most]]
        return Sample(self.keys[kept], self.cells[kept])


def cell_ranks(axes: dict[str, Array]) -> list[Array]:
    """For each dimension a number for each label, such that each cell has a sum of its own."""
    ranks, stride = {}, 1
    for dim in sorted(axes):
        labels = (
            axes[dim] if axes[dim].dtype.kind in "iuf" else np.arange(len(axes[dim]))
        )
        ranks[dim] = (stride * labels.argsort(kind="stable").argsort()).astype(
            np.uint64
        )
        stride *= len(labels)
    return [ranks[dim] for dim in axes]
