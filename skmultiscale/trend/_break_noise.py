"""What ``long_run_variance`` means for the estimators that search for breaks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._family import REFERENCE, Assumption, NoiseModels
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._input.times import TimeAxis
from .._noise.adaptive import Reference
from .._noise.adaptive.sampling import usual_spacing
from .._noise.adjustment import N_TREND, Adjustment
from .._regression.whitening import Whitener
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from ..variance._methods import resolve_noise
from ..variance._reference import match_reference, noise_from_reference

#: The number of noise models that a search averages over.
N_MODELS = 130
#: A very long series gets fewer, so that their number times its length stays below this.
_MAX_MODEL_VALUES = 40_000_000


@dataclass(frozen=True)
class NoisePrior:
    """What is assumed of the noise of some series."""

    assumption: Assumption = Assumption()
    reference: Reference | None = None

    def search(self, find: Callable[["NoisePrior"], list[Any]]) -> list[Any]:
        """What ``find`` gives under this prior, ordered against the default.

        A weaker assumption never finds a break where a stronger one finds none: of the two
        results, short memory takes the more significant and long memory the less.
        """
        found, strength = find(self), self.assumption.strength
        if not strength:
            return found
        both = zip(found, find(NoisePrior()), strict=True)
        return [min(pair, key=lambda one: strength * one.pvalue) for pair in both]

    def models(self, times: Array, lattice: bool, smooth: bool) -> NoiseModels:
        """Those for a search at these times, which may have a ``smooth`` trend."""
        reference = self.reference
        lattice = lattice and (reference is None or reference.positions is None)
        spacing = 1.0 if lattice else usual_spacing(times)
        span = times[-1] - times[0] + spacing
        models = self.assumption.regression_family(
            span,
            spacing,
            lattice,
            smooth,
            min(N_MODELS, _MAX_MODEL_VALUES // len(times)),
        )
        return models if reference is None else _given_reference(models, reference)


def _given_reference(models: NoiseModels, reference: Reference) -> NoiseModels:
    """With the restricted likelihood of the reference, each column about its own mean."""
    steps = reference.positions
    steps = np.arange(float(len(reference.values))) if steps is None else steps
    log_factors, squares, dof = np.zeros(len(models)), np.zeros(len(models)), 0
    for group in gap_groups(reference.values):
        times = steps[group.observed] / reference.step
        rows = reference.values[np.ix_(group.observed, group.columns)].T
        rows = np.vstack([np.ones(len(times)), rows - rows.mean(axis=1, keepdims=True)])
        for i in range(len(models)):
            whitener = Whitener.build(models.take(slice(i, i + 1)), times)
            white = whitener.standardised(rows)[:, 0]
            level, white = white[0], white[1:]
            squares[i] += np.sum(white**2) - np.sum((white @ level) ** 2) / (
                level @ level
            )
            log_determinant = np.log(level @ level) - np.log(whitener.precision).sum()
            log_factors[i] -= len(white) * log_determinant / 2
        dof += len(group.columns) * (len(times) - 1)
    return replace(
        models, log_prior=models.log_prior + log_factors, squares=squares, dof=dof
    )


class Batch(NamedTuple):
    """Series that share their observed rows, their terms and their noise models."""

    columns: Array
    rows: Array
    prior: NoisePrior
    #: The seasons and covariates to fit beside the breaks, as (terms, rows).
    effects: Array
    #: The noise's known or seasonal relative variances at the rows.
    variances: Array | None
    #: The times of the rows, in steps, and whether they lie on a lattice.
    times: Array
    is_regular: bool


def noise_source(long_run_variance: Any) -> Any:
    """A checked copy of the adaptive estimator that the parameter stands for."""
    source = clone(resolve_noise(long_run_variance).source)
    source._check_parameters()
    return source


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
            (columns, NoisePrior(REFERENCE, reference))
            for columns, reference in references.parts(screening.columns)
        ]
    for columns, prior in parts:
        for group in gap_groups(table.values, columns) if len(columns) else ():
            rows = np.flatnonzero(group.observed)
            for alike, effects, variances in _by_terms(
                table.adjustment, group.columns, rows
            ):
                for chunk in chunks(alike, 4 * table.n_times):
                    times = table.times.in_steps[rows], table.times.is_regular
                    yield Batch(chunk, rows, prior, effects, variances, *times)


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
        scale_column = column % scales.shape[1] if scales is not None else -1
        scaled = scales is not None and np.ptp(scales[rows, scale_column]) > 0
        sets.setdefault(
            (tuple(used[used >= N_TREND]), scale_column if scaled else -1), []
        ).append(column)
    for (terms, scale_column), alike in sets.items():
        variances = (
            None
            if scales is None or scale_column < 0
            else scales[rows, scale_column] ** 2
        )
        yield (
            np.array(alike),
            adjustment.terms[np.ix_(rows, np.array(terms, int))].T,
            variances,
        )


def noise_phrase(long_run_variance: Any, times: TimeAxis) -> str:
    """The assumption, to follow "with" in a summary."""
    assumption = resolve_noise(long_run_variance).source._assumption(times)
    # By default, a search for breaks admits slower noise than the usual limit.
    if assumption.is_adaptive and not assumption.max_timescale:
        return "autocorrelated noise"
    limit = assumption.limit(len(times), usual_spacing(times.in_steps))
    return assumption.phrase.format(limit=times.duration(limit))
