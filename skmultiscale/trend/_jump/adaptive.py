"""The adaptive jump test of a whole table."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._filters.blocks import BlockContrast
from ..._input.screening import NOISELESS, Screening
from ..._input.table import SeriesTable
from ..._nulls.verdicts import Verdict
from ..._report.checks import check_data
from ..._utils.codec import stored
from ..._utils.tasks import run_tasks
from ..._utils.typing import Array
from ...preprocessing._preparation import Prepared
from ...preprocessing._regressors import Regression
from ...variance._adaptive_checks import TRANSFORM, check_skew
from ...variance._block import LongRunVarianceBlock
from ...variance._methods import resolve_noise
from ...variance._plugin import FittedNoise
from .._break_noise import (
    Batch,
    NoisePrior,
    batches,
    noise_phrase,
    noise_source,
)
from .breaks import Break
from .detection import Detection, detect, is_exact
from .results import NOUNS, Jumps
from .settings import BACKGROUNDS, Background, jump_models


@stored("adaptive_jump_results")
@dataclass(frozen=True)
class AdaptiveJumps(Jumps):
    """With curves as (times, series). The blocks only describe the series."""

    table: SeriesTable
    screening: Screening
    #: Only in a pickle of an earlier release, which fitted the noise at once.
    noise: FittedNoise | None
    level: float
    contrast: BlockContrast
    max_difference: Array
    verdict: Verdict
    breaks: dict[int, list[Break]]
    fitted: Array
    scores: Array
    #: The sum of the fitted breaks, for the series that have any.
    broken: dict[int, Array] = field(default_factory=dict)
    #: The unfitted estimator that states the assumption about the noise; None for the default.
    variance: Any = None
    regression: Regression | None = None
    background: str = "smooth"
    rate_unit: str = "auto"

    def __post_init__(self) -> None:
        vars(self)["alpha"] = self.level

    @classmethod
    def run(
        cls,
        prepared: Prepared,
        contrast: BlockContrast,
        background: str,
        alpha: float,
        variance: Any,
        n_jobs: int | None,
    ) -> "AdaptiveJumps":
        """Search each series."""
        source = noise_source(variance)
        table, screening = prepared.table, prepared.screening
        # A series without noise can still have an exact break.
        noiseless = screening.faults.get(NOISELESS, np.zeros(table.n_series, bool))
        jobs = list(batches(source, table, screening, noiseless))
        tasks = (
            (
                table.values[np.ix_(job.rows, job.columns)],
                job,
                contrast.order,
                BACKGROUNDS[background],
                alpha,
            )
            for job in jobs
        )
        found = run_tasks(_search_columns, tasks, len(jobs), n_jobs, "Searching", True)
        numbers = np.full((4, table.n_series), np.nan)
        fitted, scores = np.full((2, *table.values.shape), np.nan)
        broken, breaks, refused = {}, {}, noiseless.copy()
        for (chunk, rows, *_), detections in zip(jobs, found, strict=True):
            blocks = replace(contrast, length=min(contrast.length, len(rows) // 3))
            numbers[3, chunk] = blocks.peaks(table.values[np.ix_(rows, chunk)])
            for column, detection in zip(chunk.tolist(), detections, strict=True):
                if noiseless[column]:
                    times = table.times.in_steps[rows]
                    values = table.values[rows, column]
                    if not is_exact(detection, times, values, contrast.order):
                        continue
                    refused[column] = False
                numbers[:3, column] = (
                    detection.statistic,
                    detection.critical_value,
                    detection.pvalue,
                )
                fitted[rows, column], scores[rows, column] = (
                    detection.fitted,
                    detection.scores,
                )
                if detection.broken.any():
                    broken[column] = detection.broken
                if detection.breaks:
                    breaks[column] = [
                        _among_all(each, rows) for each in detection.breaks
                    ]
        breaks, numbers[:, refused] = dict(sorted(breaks.items())), np.nan
        faults = {k: mask for k, mask in screening.faults.items() if k != NOISELESS}
        screening = Screening.restore(table, screening.min_points, faults)
        screening.exclude(
            refused,
            f"it is noiseless and has no exact {NOUNS[contrast.order]}, so there is "
            "nothing to test; pass the raw measurements",
        )
        verdict = Verdict(*numbers[:3])
        return cls(
            table,
            screening,
            None,
            alpha,
            contrast,
            numbers[3],
            verdict,
            breaks,
            fitted,
            scores,
            broken,
            None if variance is None else source,
            prepared.regression,
            background,
        )

    def describe_noise(self, n_jobs: int | None) -> tuple[Array, Any]:
        """Fit a noise model to the series less their breaks. The test does not use it."""
        table, noise, found = self.table, self.noise, self.screening
        screening = Screening.restore(table, found.min_points, dict(found.faults))
        if noise is None:
            values = table.values.copy()
            for column, broken in self.broken.items():
                values[~np.isnan(values[:, column]), column] -= broken
            unbroken = replace(table, values=values)
            for cause, mask in Screening(
                unbroken
            ).faults.items():  # Exact breaks leave no noise.
                screening.exclude(mask, cause)
            noise = resolve_noise(self.variance).fit(unbroken, screening, n_jobs)
        # Programs for the first release read the attributes of its block estimator here.
        blocks = LongRunVarianceBlock("mean", overlapping=True)
        lengths = blocks._estimate_columns(table.values, found.columns).block_length
        former = blocks.get_params() | {"block_length_": table.per_series(lengths)}
        for name, value in former.items():
            vars(noise.estimator).setdefault(name, value)
        variance = np.where(screening.usable, noise.model.long_run_variance, np.nan)
        return variance, noise.estimator

    @property
    def skewness(self) -> Array:
        """Of the residuals of each series that has a break; zero for the others."""
        out = np.zeros(self.table.n_series)
        for column in self.breaks:
            residuals = self.table.values[:, column] - self.fitted[:, column]
            residuals = residuals[~np.isnan(residuals)] - np.nanmean(residuals)
            residuals /= np.abs(residuals).max() or 1
            out[column] = np.mean(residuals**3) / (np.mean(residuals**2) ** 1.5 or 1)
        return out

    def check(self) -> None:
        """Give every warning that applies."""
        check_data(self.table, self.screening.columns, raw=self.raw)
        excess = self.verdict.statistic - self.verdict.critical_value
        marginal = (excess > 0) & (excess < constants.SKEWNESS_MARGIN)
        check_skew(self.table, self.skewness, marginal, TRANSFORM)

    def _method(self) -> str:
        noise = noise_phrase(self.variance, self.table.times)
        return f"on top of {BACKGROUNDS[self.background].phrase}, with {noise}"

    def _caveat(self, column: int) -> str:
        noun = NOUNS[self.contrast.order]
        text = f"{BACKGROUNDS[self.background].mistaken} also counts as a {noun}."
        if len(self.breaks[column]) >= (most := constants.JUMP_MAX_BREAKS[1]):
            text += f" The search stops at {most}, so there may be more."
        return text

    def _curves(self, column: int) -> tuple[pd.DataFrame, Array]:
        rows = np.flatnonzero(~np.isnan(self.scores[:, column]))
        centers = rows - (self.contrast.order + 1) / 2
        statistics = {"center": centers, "statistic": self.scores[rows, column]}
        return pd.DataFrame(statistics), self.fitted[:, column]


def _search_columns(
    values: Array,
    batch: Batch,
    order: int,
    background: Background,
    alpha: float,
) -> list[Detection]:
    def find(prior: NoisePrior) -> list[Detection]:
        noise = prior.models(batch.times, batch.is_regular, background.is_smooth)
        models = jump_models(
            batch.times, noise, order, background, batch.effects, batch.variances
        )
        return [detect(models, series, order, background, alpha) for series in values.T]

    return batch.prior.search(find)


def _among_all(found: Break, rows: Array) -> Break:
    """A break with its times counted among all rows. It may lie anywhere in a gap."""
    first, last = found.interval
    return replace(
        found,
        time=int(rows[found.time]),
        earliest=int(rows[first - 1]) + 1,
        latest=int(rows[last]),
    )
