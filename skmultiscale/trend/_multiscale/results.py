"""What the multiscale test and SiZer keep of a fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._family import LONG_MEMORY, SHORT_MEMORY, Assumption
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.base import Noise
from ..._nulls.intervals import Rejections
from ..._nulls.verdicts import Verdict
from ..._report.summary import Phrases
from ..._report.tables import DIRECTIONS, SIZES, episode_table, interval_table
from ..._report.wording import MOST, percent
from ..._utils.codec import stored
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay, multiscale_display
from ...preprocessing._regressors import Regression
from ...variance._adaptive import fit_table
from ...variance._adaptive_checks import TRANSFORM, Claims
from ...variance._methods import NoiseMethod, method_of
from ...variance._plugin import FittedNoise
from .._base import SeriesResults
from .calibration import Calibration
from .scan import Scan
from .slope import Slopes, find_slopes
from .summary import SOUGHT, assumption_lines, findings_lines, is_steady, slope_lines

_EXPLORES = "It explores: its p-values are not adjusted across bandwidths."


@stored("window_results")
@dataclass(frozen=True)
class WindowResults(SeriesResults):
    """The scan of every series, and its verdict."""

    scan: Scan
    verdict: Verdict
    variance_estimator: Any

    finding = "A trend"

    def __post_init__(self) -> None:
        shared = ("table", "screening", "alpha", "rate_unit")
        vars(self).update({name: getattr(self.scan, name) for name in shared})

    @property
    def n_draws(self) -> int | None:
        """None if nothing was simulated."""
        return None

    @property
    def is_simultaneous(self) -> bool:
        """Whether the level holds across bandwidths."""
        return False

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self.scan.intervals(alpha, minimal, self._rejected(alpha))

    def _rejected(self, alpha: float) -> Array:
        """The only series that can have a rejected window."""
        return np.flatnonzero(self.verdict.pvalue <= alpha)

    def sharpest(self, only: int | None = None) -> Rejections:
        """The sharpest claims on all series, or on one."""
        columns = self._rejected(self.alpha) if only is None else only
        return self.scan.rejections(self.alpha, True, columns).sharpest(
            self.scan.windows.times
        )

    def episodes(self) -> pd.DataFrame:
        scan, owners = self.scan, {"series": self.names}
        minimal = scan.rejections(self.alpha, True, self._rejected(self.alpha))
        return episode_table(minimal, owners, self.table.times, scan.derivative)

    @property
    def confidence(self) -> str:
        """That of the intervals, in words."""
        scope = (
            "in all at once" if self.is_simultaneous else "at each bandwidth on its own"
        )
        return f"{percent(1 - self.alpha)} confidence {scope}"

    def answer(self, say: Phrases, column: int) -> list[str]:
        found, pvalue = self.sharpest(column), self.verdict.pvalue[column]
        return findings_lines(say, found, pvalue, self.scan.derivative, self.confidence)

    def method_sentence(self, say: Phrases) -> str:
        return f"SiZer on {say.sample}, at {self.scan.windows.n_scales} bandwidths. {_EXPLORES}"

    def findings_of(self, column: int) -> dict[str, Rejections]:
        """The sharpest claims on one series, by their assumption about the noise."""
        return {"": self.sharpest(column)}

    def display(self, say: Phrases, column: int, **options: Any) -> MultiscaleDisplay:
        scan, pvalue = self.scan, self.verdict.pvalue[column]
        nothing = f"No {SOUGHT[scan.derivative]} found ({say.p(pvalue)})"
        return multiscale_display(
            self.data.times,
            self.data.values[:, [column]],
            scan.windows,
            scan.kernel.support,
            tested=~np.isnan(scan.local_statistics(column)[:, 0]),
            found=scan.rejections(scan.alpha, only=column),
            directions=DIRECTIONS[scan.derivative],
            labels=[self.data.axis_label(column)],
            title=nothing
            if pvalue > self.alpha
            else f"Findings with {self.confidence}",
            findings=self.findings_of(column),
        )


@stored("multiscale_results")
@dataclass(frozen=True)
class MultiscaleResults(WindowResults):
    """With what ``predict`` needs to treat new data alike."""

    calibration: Calibration
    grid: Any
    #: The data, if the scan holds the normal scores of their ranks.
    unranked: SeriesTable | None = None
    regression: Regression | None = None

    @property
    def method(self) -> NoiseMethod:
        """How the noise was modelled."""
        calibration = "gaussian" if self.calibration.refit is None else "bootstrap"
        return method_of(self.scan.noise, self.variance_estimator, calibration)

    @property
    def n_draws(self) -> int:
        return self.calibration.monte_carlo.n_simulations

    @property
    def is_simultaneous(self) -> bool:
        return self.calibration.aggregation != "rowwise"

    @property
    def data(self) -> SeriesTable:
        return self.table if self.unranked is None else self.unranked

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        return self._without_sizes_of_ranks(super().intervals(alpha, minimal))

    def _without_sizes_of_ranks(self, table: pd.DataFrame) -> pd.DataFrame:
        blank = () if self.unranked is None else SIZES
        return table.assign(**dict.fromkeys(blank, np.nan))

    def slopes(self, period: tuple[int, int], columns: Array) -> Slopes:
        """The slopes of some series between two rows, in the unit of the rates."""
        scan = self.scan
        found = find_slopes(
            scan.table.values,
            columns[scan.screening.usable[columns]],
            scan.noise,
            scan.table.times,
            period,
            scan.alpha,
            self.unranked,
        )
        return replace(found, sizes=found.sizes / scan.step[0])

    @cached_property
    def _others(self) -> dict[tuple[Assumption, bytes], WindowResults]:
        return {}

    def under(self, assumption: Assumption, columns: Array) -> WindowResults:
        """The test of some series under another assumption, computed on first use."""
        scan, calibration = self.scan, self.calibration
        columns = columns[scan.screening.usable[columns]]
        if (key := (assumption, columns.tobytes())) not in self._others:
            n_jobs = calibration.monte_carlo.n_jobs
            usual: Any = scan.noise if self.method.is_default else None
            noise = fit_table(scan.table, columns, assumption, n_jobs, usual=usual)
            other = scan.under(noise, columns)
            if calibration.step_down:  # Its nulls depend on the statistics.
                left_out = ~np.isin(np.arange(self.table.n_series), columns)
                screening = Screening.restore(
                    self.table, 1, {"not asked for": left_out}
                )
                other = calibration.attach(
                    replace(other, screening=screening, groups=[])
                )
            self._others[key] = WindowResults(other, other.verdict(n_jobs), None)
        return self._others[key]

    def by_assumption(self, columns: Array) -> dict[str, WindowResults]:
        """Results that hold some series: for the default all three, the boldest first."""
        fitted: dict[str, WindowResults] = {self.method.assumption: self}
        if not self.method.is_default:
            return fitted
        short, long = (
            {a.name: self.under(a, columns)} for a in (SHORT_MEMORY, LONG_MEMORY)
        )
        return short | fitted | long

    def findings(self) -> pd.DataFrame:
        """The sharpest claims under each assumption, by series."""
        scan, parts = self.scan, self.by_assumption(np.arange(self.table.n_series))
        tables, owners = [], []
        for name, results in parts.items():
            found = results.sharpest()
            owners.append(found.owner)
            table = interval_table(
                found,
                {"series": self.names},
                self.table.times,
                scan.windows,
                scan.derivative,
                scan.step[0],
            )
            tables.append(table.assign(noise=pd.Index([name]).repeat(len(table))))
        table = pd.concat(tables).iloc[
            np.argsort(np.concatenate(owners), kind="stable")
        ]
        columns = ["series", "start", "end", "direction", "noise", *SIZES, "pvalue"]
        return self._without_sizes_of_ranks(table[columns].reset_index(drop=True))

    def findings_of(self, column: int) -> dict[str, Rejections]:
        parts = self.by_assumption(np.array([column]))
        return {name: results.sharpest(column) for name, results in parts.items()}

    def _overall_slope(
        self, say: Phrases, column: int
    ) -> tuple[Array, float, tuple[int, int]]:
        """Its estimate and bounds in the summary's unit, its p-value and its two rows."""
        found = self.slopes((0, self.table.n_times - 1), np.array([column]))
        rows = int(found.first[column]), int(found.last[column])
        return (
            found.sizes[:, column] * self.step[0] / say.step,
            found.pvalue[column],
            rows,
        )

    def answer(self, say: Phrases, column: int) -> list[str]:
        derivative, pvalue = self.scan.derivative, self.verdict.pvalue[column]
        if derivative == 1:
            slope = self._overall_slope(say, column)
            lines = slope_lines(
                say, self.sharpest(column), pvalue, self.confidence, *slope
            )
        else:
            lines = super().answer(say, column)
        if self.method.is_default and self.table.n_series <= MOST:
            parts = self.by_assumption(np.arange(self.table.n_series))
            found = {name: part.sharpest(column) for name, part in parts.items()}
            pvalues = {
                name: part.verdict.pvalue[column] for name, part in parts.items()
            }
            lines += assumption_lines(say, found, pvalues, derivative)
        return lines

    def method_sentence(self, say: Phrases) -> str:
        noise = self.method.describe(self.table.times, self.scan.noise)
        text = f"Multiscale test on {say.sample}, with {noise}."
        if self.unranked is not None:
            text += " It uses ranks, and the slope is Theil and Sen's."
        if self.raw.below is not None:
            text += (
                f" Of the values, {self.raw.below.sum():,} lie below a detection limit."
            )
        elif self.raw.detection_limits is not None:
            text += " An adjuster drew the values below a detection limit, which weakens a trend."
        return text if self.is_simultaneous else f"{text} {_EXPLORES}"

    def display(self, say: Phrases, column: int, **options: Any) -> MultiscaleDisplay:
        display, wanted = super().display(say, column), options.get("slope", "auto")
        if self.scan.derivative != 1 and wanted == "auto":
            return display
        slope, _, (first, last) = self._overall_slope(say, column)
        found = self.sharpest(column)
        if leads := self.scan.derivative == 1 and is_steady(
            found, slope, (first, last)
        ):
            movement = say.movement(slope, say.unit(1))
            display.title = movement[0].upper() + movement[1:]
        if (leads or not len(found.sign)) if wanted == "auto" else wanted:
            times, values = self.table.times.in_steps, self.data.values[:, column]
            centre = np.nanmean if self.unranked is None else np.nanmedian
            times = times - centre(times + 0 * values)
            lines = np.outer(np.where(np.isinf(slope), np.nan, slope) * say.step, times)
            display._line = lines + centre(values - lines[0])
            display._line[:, :first] = display._line[:, last + 1 :] = np.nan
        return display

    def check(self, noise: FittedNoise, method: NoiseMethod) -> None:
        """Give every warning that applies."""
        scan, verdict = self.scan, self.verdict
        marginal = (
            verdict.statistic < verdict.critical_value + constants.SKEWNESS_MARGIN
        )

        def found(columns: Array, other: Noise | None) -> Array:
            judged = scan.under(other, columns).verdict() if other else verdict
            return judged.pvalue[columns] <= scan.alpha

        remedy = "Use ranks=True." if scan.derivative == 1 else TRANSFORM
        claims = Claims(marginal & (self.unranked is None), found, remedy)
        n_jobs = self.calibration.monte_carlo.n_jobs
        method.check(
            self.table, self.screening.columns, noise, claims, n_jobs, self.raw
        )
