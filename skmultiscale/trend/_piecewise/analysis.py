"""The broken lines of a whole table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._input.screening import MIN_POINTS, Screening
from ..._input.table import SeriesTable
from ..._report.checks import check_data
from ..._report.wording import subject
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ..._utils.warn import warn
from ...exceptions import CalibrationWarning, InflatedVarianceWarning, UnitRootWarning
from ...preprocessing._preparation import Prepared, prepare
from ...preprocessing._regressors import Regressors
from ...variance._reference import read_reference
from .._break_noise import Batch, NoisePrior, batches, noise_phrase
from .counts import are_counts
from .line import BrokenLine, fit_counts, fit_line
from .results import PiecewiseResults
from .selection import LineSettings

NEGATIVE = (
    "it has negative values, which have no logarithm; use scale='linear', or set them "
    "to NaN if they stand for missing values"
)
ZEROS = (
    "it has zeros, and the noise of counts depends on their level, so a reference "
    "cannot give it; leave out the reference"
)
TOO_MANY = "it is too short for so many breaks beside its seasons and covariates; ask for fewer"
NO_ROOM = (
    "it is too short for its breaks with segments of min_segment; give a shorter one"
)
TOO_NEAR = "it has under three values before, between or after the break_times; leave out that time"
#: The dispersion of counts is too low by about the share of the times that expect none.
_MAX_EMPTY_SHARE = 0.25
_MIN_WALK_VALUES = 30
#: A variance over that of the differences. Noise that is AR(1) of 0.9 has 5.
_MIN_STRAYING = 8


@dataclass(frozen=True)
class LineInput(Prepared):
    """Its ``table`` is on a scale where the noise is about even, for screening and checks."""

    #: The input; the values to fit, which may be its logarithms; and which series are counts.
    given: Any = None
    values: Any = None
    counts: Any = None


def prepare_lines(
    table: SeriesTable,
    regressors: Regressors,
    log: bool,
    has_reference: bool,
    n_breaks: int,
) -> LineInput:
    """This chooses the seasons' terms. Their effects are estimated again, beside the breaks."""
    table = regressors.masked(table)
    scaled, counts, faults = table.values, np.zeros(table.n_series, bool), {}
    if log:
        values, least = table.values, np.fmin.reduce(table.values)
        faults = {NEGATIVE: least < 0, ZEROS: (least == 0) & has_reference}
        counts = are_counts(values) & (not has_reference)
        scaled, plain = values.copy(), (least > 0) & ~counts
        scaled[:, plain] = np.log(values[:, plain])
        scaled[:, counts] = np.sqrt(np.abs(values[:, counts]))
        if regressors.errors is not None:
            # That of a logarithm is the relative error.
            errors = regressors.errors / np.where(plain & (values > 0), values, 1)
            errors = np.where(np.isnan(values), 0, errors)
            errors /= errors.max(axis=0).clip(1e-300)
            regressors = replace(regressors, errors=np.where(errors > 0, errors, 1))

    def screen(table: SeriesTable) -> Screening:
        screening = Screening(table, max(MIN_POINTS, 5 * n_breaks + 5))
        for cause, found in faults.items():
            screening.exclude(found, cause)
        return screening

    prepared = prepare(replace(table, values=scaled), regressors, screen)
    fitted = np.where(counts, table.values, scaled)
    return LineInput(**vars(prepared), given=table, values=fitted, counts=counts)


class LineAnalysis:
    """``source`` is the adaptive variance estimator, and ``min_length`` None for "auto"."""

    def __init__(
        self,
        data: Any,
        source: Any,
        log: bool,
        settings: LineSettings,
        min_length: float | None,
    ) -> None:
        if log and source.reference is not None:
            source = clone(source).set_params(reference=_logged(source.reference))
        self.data, self.table, self.screening = data, data.given, data.screening
        self.source, self.log, self.regressors = source, log, data.regressors
        self.settings, self.min_length = settings, min_length

    def _settings_for(self, job: Batch) -> LineSettings:
        """With the shortest segment of these series."""
        if self.min_length is not None:
            return replace(self.settings, min_length=self.min_length)
        # A segment that is shorter than a cycle would follow what is left of the seasons.
        times, regression = self.table.times, self.data.regression
        year = times.steps_per_year or 0
        cycles = [year * (year < 12.5)]
        if regression:
            fitted = np.flatnonzero(regression.fitted[:, job.columns[0]])
            cycles += [times.steps(regression.periods[k]) for k in fitted]
        settings = replace(self.settings, min_length=max(cycles))
        return (
            settings if not max(cycles) or settings.fit_in(job.times) else self.settings
        )

    def run(self, rate_unit: str, n_jobs: int | None) -> PiecewiseResults:
        """The line of each usable series."""
        data, table, screening, jobs = self.data, self.table, self.screening, []
        n_breaks, known = self.settings.n_breaks, self.settings.known_times
        for job in batches(self.source, data.table, screening):
            settings = self._settings_for(job)
            if len(job.rows) - len(job.effects) < 2 * (n_breaks or 0) + 5:
                screening.exclude(job.columns, TOO_MANY)
            elif (self.min_length or known is not None) and not settings.fit_in(
                job.times
            ):
                screening.exclude(job.columns, NO_ROOM if known is None else TOO_NEAR)
            else:
                jobs.append((job, settings))
        tasks = (
            (
                data.values[np.ix_(job.rows, job.columns)],
                data.counts[job.columns],
                job,
                self.regressors.errors is not None,
                settings,
            )
            for job, settings in jobs
        )
        found = run_tasks(_fit_columns, tasks, len(jobs), n_jobs, "Searching", True)
        lines, values, alpha = {}, table.values.copy(), self.settings.alpha
        estimates = np.full((2, len(self.regressors.names), table.n_series), np.nan)
        for (job, _), part in zip(jobs, found, strict=True):
            for column, line in zip(job.columns.tolist(), part, strict=True):
                lines[column], effects = line, line.effects(alpha)
                removed, given = effects[0] @ job.effects, values[job.rows, column]
                values[job.rows, column] = (
                    given / np.exp(removed) if self.log else given - removed
                )
                estimates[..., column] = self._covariate_effects(job, effects)
        return PiecewiseResults(
            replace(table, values=values),
            Screening.restore(table, screening.min_points, screening.faults),
            dict(sorted(lines.items())),
            alpha,
            self.log,
            rate_unit,
            noise_phrase(self.source, table.times),
            n_breaks is not None,
            data.regression and replace(data.regression, estimates=estimates),
            known is not None,
            max((settings.min_length for _, settings in jobs), default=0.0),
        )

    def _covariate_effects(self, job: Batch, effects: Array) -> Array:
        """Their estimates and margins. They are the first terms, which are rescaled."""
        covariates = self.regressors.covariates[job.rows]
        k = covariates.shape[1]
        units = np.ptp(covariates, axis=0) / np.ptp(job.effects[:k], axis=1)
        return np.array([effects[0], effects[2] - effects[0]])[:, :k] / units

    def check(self, results: PiecewiseResults) -> None:
        """Give every warning that applies."""
        columns, lines = self.screening.columns, results.lines
        check_data(self.data.table, columns, raw=self.table)
        assumption = self.source._assumption(self.table.times)
        if self.settings.n_breaks is None and not assumption.strength:
            _check_fit(results)
        walks = np.zeros(self.table.n_series, bool)
        if assumption.is_adaptive:
            walks[list(lines)] = [
                line.may_be_random_walk and line.pvalue <= self.regressors.alpha
                for line in lines.values()
            ]
        # A very short record can never rule out a random walk, so there it is no news.
        if (walks := walks & (self.screening.n_observed >= _MIN_WALK_VALUES)).any():
            warn(
                f"{subject(self.table, walks)} a change of slope that a random walk could have "
                "made. If the noise may be that persistent, use long_run_variance='long-memory'.",
                UnitRootWarning,
            )
        empty = np.zeros(self.table.n_series, bool)
        empty[list(lines)] = [
            (line.empty_share or 0) > _MAX_EMPTY_SHARE for line in lines.values()
        ]
        if empty.any():
            warn(
                f"{subject(self.table, empty)} almost no counts over much of the record, so "
                "p-values may be too small and intervals too narrow. Leave out that period, "
                "or add the counts up over longer steps.",
                CalibrationWarning,
            )


def _check_fit(results: PiecewiseResults) -> None:
    """Warn of series without a break that stray from their line as far as a random walk."""
    table = results.table
    residuals = table.values - results.trend(np.arange(table.n_times))
    strays = np.zeros(table.n_series, bool)
    for column, line in results.lines.items():
        rest = residuals[~np.isnan(residuals[:, column]), column]
        rest = rest / (np.abs(rest).max() or 1)
        # About its line, a walk of n unit steps has the variance n / 15.
        far = rest.var() > max(len(rest) / 15, _MIN_STRAYING) * np.diff(rest).var()
        strays[column] = far and line.pvalue > results.alpha
    if strays.any():
        warn(
            f"{subject(table, strays)} no break, but strays far from one line, which the model "
            "takes for slow noise. If it jumped, use JumpTest. If its movements are the trend, "
            "use long_run_variance='short-memory'.",
            InflatedVarianceWarning,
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
    batch: Batch,
    known_errors: bool,
    settings: LineSettings,
) -> list[BrokenLine]:
    known, times = None, batch.times
    if known_errors:  # Otherwise the variance of counts follows from their mean.
        known = np.ones(len(times)) if batch.variances is None else batch.variances

    def find(prior: NoisePrior) -> list[BrokenLine]:
        noise = prior.models(times, batch.is_regular, smooth=False)
        models = settings.models(times, noise, batch.effects, batch.variances)
        return [
            fit_counts(times, noise, batch.effects, known, series, settings)
            if is_counts
            else fit_line(models, series, settings)
            for series, is_counts in zip(values.T, counts, strict=True)
        ]

    return batch.prior.search(find)
