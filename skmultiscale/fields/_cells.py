"""Test the cells of one block of a cube."""

import math
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._input.remedies import Spelling
from .._input.times import kind_of, parse_labels, plain_times
from .._nulls.simulation import carrying
from .._report.symptoms import among
from .._utils.tasks import reporting, run_tasks
from .._utils.typing import Array
from .._utils.warn import deferred
from ._once import warn_once

#: One fit takes at most this many values, whatever the size of the block.
_FIT_VALUES = 2**21
NUMBERS = ("pvalue", "slope", "slope_lower", "slope_upper")
TIMES = ("rise_start", "rise_end", "fall_start", "fall_end")


def final_step(estimator: Any) -> Any:
    """The last step of a pipeline, however nested, or the estimator itself."""
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


@dataclass(frozen=True)
class CellTest:
    """All that a worker needs besides its block."""

    estimator: Any
    times: pd.Index
    #: The labels along each of the other dimensions, to name cells in warnings.
    axes: dict[str, Array]
    #: The unit of time of the slopes, and how the code in a warning is written.
    rate_unit: str
    spelling: Spelling
    #: What every fit is given besides the series, by the name of its argument.
    metadata: dict[str, Any] = field(default_factory=dict)
    #: Whether each cell's standard errors follow its values in a block.
    own_errors: bool = False
    token: str = field(default_factory=lambda: uuid4().hex)

    @property
    def dtype(self) -> np.dtype:
        """That of a cell's results."""
        time = plain_times(self.times, self.times[:1]).dtype
        return np.dtype([*((n, float) for n in NUMBERS), *((n, time) for n in TIMES)])

    def rehearse(self) -> dict[str, Array]:
        """The nulls that a fit of one made-up complete series needs."""
        _await_dask()
        noise = 10 + np.random.default_rng(0).standard_normal((len(self.times), 1))
        test = clone(final_step(self.estimator))
        with carrying({}) as nulls, reporting(False), deferred():
            test.fit(pd.DataFrame(noise, self.times))
        return nulls

    def __call__(
        self, block: Array, nulls: dict[str, Array], block_info: Any = None
    ) -> Array:
        """The results of a block whose last axis is time."""
        shape, series = block.shape[:-1], block.reshape(-1, block.shape[-1])
        parts_of_cells = np.split(series, 1 + self.own_errors, axis=1)
        series, corner = parts_of_cells[0], [0] * len(shape)
        if block_info is not None:
            _await_dask()
            corner = [low for low, _ in block_info[0]["array-location"][:-1]]
        out = self._missing(len(series))
        cells = np.flatnonzero(~np.isnan(series).all(axis=1))
        size = max(_FIT_VALUES // len(self.times), 1)
        parts = [cells[start : start + size] for start in range(0, len(cells), size)]
        nulls = dict(nulls)  # Each fit in this process adds what it simulates.
        arguments = (
            (
                [part[own].T for part in parts_of_cells],
                self._names(own, shape, corner),
                nulls,
            )
            for own in parts
        )
        # The blocks of a lazy cube run side by side, and Dask has its own progress bars.
        verbose = block_info is None and final_step(self.estimator).verbose
        with reporting(verbose), deferred() as heard:
            results = run_tasks(self._fit, arguments, len(parts), label="Mapping")
            for own, found in zip(parts, results, strict=True):
                out[own] = found
        for message, category in heard:
            warn_once(self.token, self.spelling(message), category)
        return out.reshape(shape)

    def _missing(self, n_cells: int) -> Array:
        out = np.empty(n_cells, self.dtype)
        for name in (*NUMBERS, *TIMES):
            out[name] = np.nan if out[name].dtype.kind == "f" else "NaT"
        return out

    def _names(
        self, cells: Array, shape: tuple[int, ...], corner: list[int]
    ) -> list[str]:
        places = np.unravel_index(cells, shape) if shape else ()
        parts = [
            [f"{dim}={label}" for label in labels[low + place].tolist()]
            for (dim, labels), low, place in zip(
                self.axes.items(), corner, places, strict=True
            )
        ]
        names = [", ".join(own) for own in zip(*parts, strict=True)] or ["the cell"]
        # Coordinates may repeat, and the names of series may not.
        repeated = pd.Index(names).duplicated()
        return [
            f"{n} ({k})" if r else n
            for k, (n, r) in enumerate(zip(names, repeated, strict=True))
        ]

    def _fit(
        self, arrays: list[Array], names: list[str], nulls: dict[str, Array]
    ) -> Array:
        frame, *errors = (pd.DataFrame(own, self.times, names) for own in arrays)
        metadata = self.metadata | ({"standard_errors": errors[0]} if errors else {})
        test, out, steps_output = (
            clone(self.estimator),
            self._missing(len(names)),
            frame,
        )
        with carrying(nulls), among(math.prod(map(len, self.axes.values()))):
            while isinstance(test, Pipeline):  # Only the test takes the metadata.
                if len(test) > 1:
                    steps_output = (
                        test[:-1]
                        .set_output(transform="pandas")
                        .fit_transform(steps_output)
                    )
                test = test[-1]
            test.fit(steps_output, **metadata)
        slopes = test.slope()
        if list(slopes["series"]) != list(frame.columns):
            raise ValueError(
                "The pipeline must hand each cell to the test as one column under its own "
                "name. Leave out the steps that mix, drop or rename columns."
            )
        times, own_times = parse_labels(self.times), test._results.table.times.parsed
        if test.rate_unit_ != self.rate_unit or (
            kind_of(own_times) != kind_of(times)
            or isinstance(own_times, pd.PeriodIndex)
            != isinstance(times, pd.PeriodIndex)
        ):
            raise ValueError(
                "The pipeline hands the test another kind of times than the cube has. Take "
                "means over time on the cube itself, before mapping it."
            )
        out["pvalue"] = test.pvalue_
        for name, column in zip(
            NUMBERS[1:], ("estimate", "lower", "upper"), strict=True
        ):
            out[name] = slopes[column]
        episodes = test.episodes_
        for word, direction in (("rise", "increase"), ("fall", "decrease")):
            own = episodes[episodes["direction"] == direction]
            latest = own.drop_duplicates("series", keep="last")
            rows = frame.columns.get_indexer(latest["series"])
            for edge in ("start", "end") if len(rows) else ():
                out[f"{word}_{edge}"][rows] = plain_times(
                    self.times, pd.Index(latest[edge])
                )
        return out


def _await_dask() -> None:
    """SciPy fails if it finds ``dask.array`` half imported by a worker's other thread."""
    import dask.array  # noqa: F401
