"""Test the cells of one block of a cube."""

from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._input.times import kind_of, parse_labels, plain_times
from .._nulls.simulation import carrying
from .._report.symptoms import among
from .._utils.tasks import reporting, run_tasks
from .._utils.typing import Array
from .._utils.warn import deferred
from ._layers import layers_of
from ._learning import FieldNoise, Sample, learned_noise
from ._metadata import Parts
from ._once import warn_once

#: One fit takes at most this many values, whatever the size of the block.
_FIT_VALUES = 2**21


def final_step(estimator: Any) -> Any:
    """The last step of a pipeline, however nested, or the estimator itself."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


@dataclass(frozen=True)
class CellTest:
    """All that a worker needs besides its block."""

    estimator: Any
    parts: Parts
    #: The labels along each of the other dimensions, to name cells in warnings.
    axes: dict[str, Array]
    #: The unit of time of the slopes.
    rate_unit: str
    #: What every fit is given besides the series, by the name of its argument.
    metadata: dict[str, Any]
    #: Those of the whole field.
    n_cells: int
    token: str = field(default_factory=lambda: uuid4().hex)

    @property
    def times(self) -> pd.Index:
        return self.parts.times["values"]

    @property
    def dtype(self) -> np.dtype:
        """That of a cell's results."""
        test = final_step(self.estimator)
        time = plain_times(self.times, self.times[:1]).dtype
        listed = layers_of(test).listed(test)
        kinds = [
            (name, time if layer.kind == "time" else float)
            for name, layer in listed.items()
        ]
        return np.dtype([*kinds, ("tail_excess", float)])

    def rehearse(self) -> dict[str, Array]:
        """The nulls that a fit of one made-up complete series needs."""
        _await_dask()
        noise = 10 + np.random.default_rng(0).standard_normal((len(self.times), 1))
        test = clone(final_step(self.estimator))
        with carrying({}) as nulls, reporting(False), deferred():
            test.fit(pd.DataFrame(noise, self.times))
        return nulls

    def learn(self, sample: Sample, nulls: dict[str, Array]) -> FieldNoise | None:
        """The noise model that a sample of the cells suggests, if any can be tested."""
        names = [f"cell={k}" for k in range(len(sample.keys))]
        with carrying(dict(nulls)), reporting(False), deferred():
            return (
                learned_noise(self._fitted(sample.cells, names, None))
                if names
                else None
            )

    def __call__(
        self,
        block: Array,
        nulls: dict[str, Array],
        noise: FieldNoise | None,
        block_info: Any = None,
    ) -> Array:
        """The results of a block whose last axis holds the ``parts``."""
        shape, series = block.shape[:-1], block.reshape(-1, block.shape[-1])
        corner = [0] * len(shape)
        if block_info is not None:
            _await_dask()
            corner = [low for low, _ in block_info[0]["array-location"][:-1]]
        out = self._missing(len(series))
        cells = np.flatnonzero(~np.isnan(series[:, : len(self.times)]).all(axis=1))
        size = max(_FIT_VALUES // series.shape[1], 1)
        parts = [cells[start : start + size] for start in range(0, len(cells), size)]
        nulls = dict(nulls)  # Each fit in this process adds what it simulates.
        arguments = (
            (series[part], self._names(part, shape, corner), nulls, noise)
            for part in parts
        )
        # The blocks of a lazy cube run side by side, and Dask has its own progress bars.
        verbose = block_info is None and final_step(self.estimator).verbose
        with reporting(verbose), deferred() as heard:
            results = run_tasks(self._results, arguments, len(parts), label="Mapping")
            for part, found in zip(parts, results, strict=True):
                out[part] = found
        for message, category in heard:
            warn_once(self.token, message, category)
        return out.reshape(shape)

    def _missing(self, n_cells: int) -> Array:
        out = np.empty(n_cells, self.dtype)
        for name in out.dtype.names or ():
            out[name] = np.nan if out[name].dtype.kind == "f" else "NaT"
        out["tail_excess"] = 1
        return out

    def _names(
        self, cells: Array, shape: tuple[int, ...], corner: list[int]
    ) -> list[str]:
        places = np.unravel_index(cells, shape) if shape else ()
        names = np.full(len(cells), "" if shape else "the cell", object)
        for k, (dim, labels) in enumerate(self.axes.items()):
            block_labels = labels[corner[k] : corner[k] + shape[k]].tolist()
            texts = [f"{', ' * (k > 0)}{dim}={label}" for label in block_labels]
            names += np.array(texts, object)[places[k]]
        # Coordinates may repeat, and the names of series may not.
        for k in np.flatnonzero(pd.Index(names, object).duplicated()).tolist():
            names[k] += f" ({k})"
        return names.tolist()

    def _results(
        self,
        cells: Array,
        names: list[str],
        nulls: dict[str, Array],
        noise: FieldNoise | None,
    ) -> Array:
        out = self._missing(len(names))
        with carrying(nulls), among(self.n_cells):
            test = self._fitted(cells, names, noise)
        layers_of(test).read(test, self.times, out)
        if noise is not None:
            out["tail_excess"] **= noise.tail_share
        return out

    def _fitted(self, cells: Array, names: list[str], noise: FieldNoise | None) -> Any:
        """The last step of the estimator, fitted to cells as (cells, parts)."""
        columns = pd.Index(names, object)
        frames = {
            name: pd.DataFrame(part.T, self.parts.times[name], columns)
            for name, part in self.parts.split(cells).items()
        }
        test, values = clone(self.estimator), frames.pop("values")
        while isinstance(test, Pipeline):  # Only the test takes the metadata.
            if len(test) > 1:
                values = test[:-1].set_output(transform="pandas").fit_transform(values)
            test = test[-1]
        if "reference" in frames:
            test.set_params(long_run_variance__reference=frames.pop("reference"))
        elif noise is not None:
            test.set_params(long_run_variance=noise)
        test.fit(values, **self.metadata, **frames)

        table = test._results.table
        if table.names.tolist() != names:
            raise ValueError(
                "The pipeline must hand each cell to the test as one column under its own "
                "name. Leave out the steps that mix, drop or rename columns."
            )
        times, fitted_times = parse_labels(self.times), table.times.parsed
        if table.times.step_length(rate_unit_of(test))[1] != self.rate_unit or (
            kind_of(fitted_times) != kind_of(times)
            or isinstance(fitted_times, pd.PeriodIndex)
            != isinstance(times, pd.PeriodIndex)
        ):
            raise ValueError(
                "The pipeline hands the test another kind of times than the cube has. Take "
                "means over time on the cube itself, before mapping it."
            )
        return test


def rate_unit_of(test: Any) -> str:
    """The unit of time that a test asks for."""
    return str(getattr(test, "rate_unit", "auto"))


def _await_dask() -> None:
    """SciPy fails if it finds ``dask.array`` half imported by a worker's other thread."""
    import dask.array  # noqa: F401
