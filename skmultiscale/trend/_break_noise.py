"""What ``long_run_variance`` means for the estimators that search for breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._input.screening import Screening
from .._input.table import SeriesTable
from .._input.times import TimeAxis
from .._noise.adaptive import Assumption, Reference
from .._noise.adaptive.sampling import usual_spacing
from .._noise.adjustment import N_TREND, Adjustment
from .._regression.whitening import NoiseGrid
from .._utils.columns import chunks, gap_groups
from .._utils.limits import MAX_JUMP_VALUES, check_limit
from .._utils.typing import Array
from ..variance._methods import resolve_noise
from ..variance._reference import match_reference, noise_from_reference
from ._noise_grid import noise_grid


@dataclass(frozen=True)
class NoisePrior:
    """What is assumed of the noise of some series."""

    assumption: Assumption = Assumption()
    reference: Reference | None = None

    def grid(self, times: Array, lattice: bool, limited: bool = False) -> NoiseGrid:
        """The models at these times."""
        return noise_grid(times, lattice, self.assumption, self.reference, limited)


class Batch(NamedTuple):
    """Series that share their observed rows, their terms and their noise models."""

    columns: Array
    rows: Array
    prior: NoisePrior
    #: The seasons and covariates to fit beside the breaks, as (terms, rows).
    effects: Array
    #: The noise's known or seasonal relative variances at the rows.
    variances: Array | None


def noise_source(long_run_variance: Any) -> Any:
    """A checked copy of the adaptive estimator that the parameter stands for."""
    source = clone(resolve_noise(long_run_variance).source)
    source._check_parameters()
    return source


def check_length(screening: Screening) -> None:
    """Refuse a series that is too long. Call this before its seasons are fitted."""
    check_limit(
        screening.n_observed.max(initial=0),
        MAX_JUMP_VALUES,
        "observed values of one series in a search for breaks",
        "Average neighbouring values or keep fewer, such as every 20th, or analyse the "
        "record in parts.",
    )


def batches(
    source: Any, table: SeriesTable, screening: Screening, also: Array | bool = False
) -> Iterator[Batch]:
    """The usable series in batches. Those whose reference cannot serve are excluded.

    The series that are true in ``also`` have no noise, and so get no reference.
    """
    plain, references = NoisePrior(source._assumption(table.times)), None
    if source.reference is not None:
        references = match_reference(source.reference, table, screening)
        noise_from_reference(references, table, screening)  # For its warnings.
    parts = [(np.flatnonzero(screening.usable | also), plain)]
    if references is not None:
        parts = [(np.flatnonzero(~screening.usable & also), plain)] + [
            (columns, NoisePrior(reference=own))
            for columns, own in references.parts(screening.columns)
        ]
    for columns, prior in parts:
        for group in gap_groups(table.values, columns) if len(columns) else ():
            rows = np.flatnonzero(group.observed)
            for alike, effects, variances in _by_terms(
                table.adjustment, group.columns, rows
            ):
                for chunk in chunks(alike, 4 * table.n_times):
                    yield Batch(chunk, rows, prior, effects, variances)


def _by_terms(
    adjustment: Adjustment | None, columns: Array, rows: Array
) -> Iterator[tuple[Array, Array, Array | None]]:
    """Sets of the columns, each with its ``effects`` and ``variances``."""
    if adjustment is None:
        yield columns, np.empty((0, len(rows))), None
        return
    scales = adjustment.scales
    sets: dict[Any, list[int]] = {}
    for column in columns.tolist():
        used = (
            adjustment.fits[i].used
            if (i := adjustment.which[column]) >= 0
            else np.arange(0)
        )
        own = column % scales.shape[1] if scales is not None else -1
        scaled = scales is not None and np.ptp(scales[rows, own]) > 0
        sets.setdefault(
            (tuple(used[used >= N_TREND]), own if scaled else -1), []
        ).append(column)
    for (terms, own), alike in sets.items():
        variances = None if scales is None or own < 0 else scales[rows, own] ** 2
        yield (
            np.array(alike),
            adjustment.terms[np.ix_(rows, np.array(terms, int))].T,
            variances,
        )


def noise_phrase(long_run_variance: Any, times: TimeAxis) -> str:
    """The assumption, to follow "in" in a summary."""
    source = resolve_noise(long_run_variance).source
    if source.reference is not None:
        return "noise like that of the reference"
    if source.persistence == "long":
        return "noise that may have long memory"
    if source.persistence == "auto":
        return "autocorrelated noise"
    spacing = 1.0 if times.positions is None else usual_spacing(times.positions)
    longest = times.duration(source._assumption(times).limit(len(times), spacing))
    return f"short-memory noise, with a correlation time of up to {longest}"
