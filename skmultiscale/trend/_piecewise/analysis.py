"""The broken lines of a whole table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._input.screening import MIN_POINTS, Screening
from ..._input.table import SeriesTable
from ..._report.diagnostics import check_codes, check_data, subject
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning
from ...variance._reference import read_reference
from .._break_noise import NoisePrior, batches, noise_phrase
from .counts import are_counts
from .line import BrokenLine, fit_counts, fit_line
from .results import steps_of
from .selection import line_models

NEGATIVE = (
    "it has negative values, which have no logarithm; use scale='linear', or set them "
    "to NaN if they stand for missing values"
)
ZEROS = (
    "it has zeros, and the noise of counts depends on their level, so a reference "
    "cannot give it; leave out the reference"
)
#: The dispersion of counts is too low by about the share of the times that expect none.
_MAX_EMPTY_SHARE = 0.25


class LineAnalysis:
    """Screens a table when it is made. ``source`` is the adaptive variance estimator."""

    def __init__(
        self, table: SeriesTable, source: Any, log: bool, n_breaks: int | None
    ) -> None:
        self.table, self.source, self.log, self.n_breaks = table, source, log, n_breaks
        #: The series on a scale where their noise is about even, for screening and checks.
        self.scaled, self.counts = table, np.zeros(table.n_series, bool)
        faults = {}
        if log:
            values, least = table.values, np.fmin.reduce(table.values)
            faults[NEGATIVE] = least < 0
            if source.reference is None:
                self.counts = are_counts(values)
            else:
                faults[ZEROS] = least == 0
                self.source = clone(source).set_params(
                    reference=_logged(source.reference)
                )
            scaled, plain = values.copy(), (least > 0) & ~self.counts
            scaled[:, plain] = np.log(values[:, plain])
            scaled[:, self.counts] = np.sqrt(np.abs(values[:, self.counts]))
            self.scaled = replace(table, values=scaled)
        self.screening = Screening(
            self.scaled, max(MIN_POINTS, 5 * (n_breaks or 0) + 5)
        )
        for cause, found in faults.items():
            self.screening.exclude(found, cause)

    @property
    def noise(self) -> str:
        """The assumption about the noise, in words."""
        return noise_phrase(self.source, self.table.times)

    def run(self, alpha: float, n_jobs: int | None) -> dict[int, BrokenLine]:
        """The line of each usable series."""
        jobs = list(batches(self.source, self.scaled, self.screening))
        values = np.where(self.counts, self.table.values, self.scaled.values)
        tasks = (
            (
                values[np.ix_(rows, columns)],
                self.counts[columns],
                steps_of(self.table)[rows],
                self.table.times.positions is None,
                prior,
                np.empty((0, len(rows))),
                None,
                self.n_breaks,
                alpha,
            )
            for columns, rows, prior in jobs
        )
        found = run_tasks(_fit_columns, tasks, len(jobs), n_jobs, "Searching", True)
        lines: dict[int, BrokenLine] = {}
        for job, own in zip(jobs, found, strict=True):
            lines.update(zip(job.columns.tolist(), own, strict=True))
        return dict(sorted(lines.items()))

    def check(self, lines: dict[int, BrokenLine]) -> None:
        """Give every warning that applies."""
        if self.log:
            check_codes(self.table, self.screening.columns)
        check_data(self.scaled, self.screening.columns)
        empty = np.zeros(self.table.n_series, bool)
        empty[list(lines)] = [
            (own.empty_share or 0) > _MAX_EMPTY_SHARE for own in lines.values()
        ]
        if empty.any():
            warn(
                f"{subject(self.table, empty)} almost no counts over much of the record, so "
                "p-values may be too small and intervals too narrow. Leave out that period, "
                "or add the counts up over longer steps.",
                CalibrationWarning,
            )


def _logged(source: Any) -> pd.DataFrame:
    reference = read_reference(source)
    if (reference.values <= 0).any():
        raise ValueError(
            "With scale='log' the reference must be positive, in the unit of the data. "
            "Pass its values, and not their logarithms."
        )
    return pd.DataFrame(
        np.log(reference.values), reference.times.parsed, reference.names
    )


def _fit_columns(
    values: Array,
    counts: Array,
    times: Array,
    lattice: bool,
    prior: NoisePrior,
    extra: Array,
    variances: Array | None,
    n_breaks: int | None,
    alpha: float,
) -> list[BrokenLine]:
    noise = prior.grid(times, lattice, limited=True)
    models = line_models(times, noise, extra, variances)
    return [
        fit_counts(times, noise, extra, variances, own, n_breaks, alpha)
        if is_counts
        else fit_line(models, own, n_breaks, alpha)
        for own, is_counts in zip(values.T, counts, strict=True)
    ]
