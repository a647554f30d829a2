"""Remove a seasonal pattern and keep the trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTransformerMixin, fit_method, output_container
from .._input.parameters import PERIODS
from .._input.screening import Screening
from .._input.table import SeriesTable, note_limits, read_series
from .._report.checks import VALUES, check_data
from .._report.wording import subject
from .._utils.codec import stored
from .._utils.rules import BOOLEAN, integer, one_of
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import SeasonalityWarning
from ._censoring import estimate_untied, untied
from ._cycles import Cycle, Spacing
from ._joint import JointFit
from ._pattern import with_harmonics
from ._seasons import Seasons, fit_seasons
from ._spread import UNEVEN

_NO_PERIOD = (
    "its period cannot be read from the index, which must hold dates or decimal years "
    "less than a year apart; make such times the index, or give period, e.g. period=12 "
    "for monthly values"
)


@stored("seasonal_results")
@dataclass(frozen=True)
class SeasonalResults:
    """The fitted seasons, and their pattern in the input's own shape and labels."""

    names: pd.Index
    seasons: Seasons
    seasonal: Any


class SeasonalAdjuster(SeriesTransformerMixin, Estimator):
    """Remove a fixed seasonal pattern, and keep the trend, the level and the labels.

    The pattern is fitted by least squares together with a smooth trend (a cubic spline
    with a knot every three cycles) and any steps, so the trend does not leak into it.
    Times may be irregular, or cover only part of the year. Labelled input gives
    pandas output; gaps stay gaps. Values below a detection limit, such as "<0.5", are
    first given random but repeatable values below the highest limit.

    Parameters
    ----------
    period : "auto", float, duration or list, default="auto"
        The length of the cycle: a number of time steps, or a duration such as "1 year"
        or "12.42h". A list gives several cycles. A whole number of steps, up to 2000,
        gives each step its own level, and any other a curve. "auto" reads the times: a
        level for each month, quarter or half-year; or for finer or irregular data a
        curve over the calendar year, with the weekday and the time of day, each if the
        data cover it twice; a longer one that they cover only twice must also show in the
        values. On daily dates, 365 to 366 means the calendar year. On an
        irregular index of plain numbers, a number is in their unit.
    scale : bool, default=False
        Whether to even out the size of the noise over the seasons too, by dividing the
        departures from the series' mean by their relative size. A season in which the
        series hardly ever leaves its least value, such as counts that are zero all
        winter, tells nothing of the trend and becomes a gap.
    harmonics : "auto" or int, default="auto"
        The number of harmonics of a curve. An integer also makes a curve of any cycle
        with over twice as many steps, the weekday aside. "auto" is 12, or as many as
        the steps allow; up to 25 for a sharp pattern; and as few as Akaike's criterion
        prefers if the times are under about 1000, irregular or miss part of the cycle.
        On irregular times that cover under 15 cycles it gives the tests' own fit.

    Attributes
    ----------
    period_ : float
        The longest cycle removed, in time steps (mean steps, for irregular times); NaN
        if there is none.
    seasonal_ : array-like, shaped and labelled like the input
        The pattern at the fitted times; it averages zero over the seasons observed. It
        is zero for a series of 2-D input that cannot be analysed, which passes through
        unchanged.
    n_features_in_ : int
        The number of series.

    Examples
    --------
    >>> from skmultiscale import SeasonalAdjuster
    >>> from skmultiscale.datasets import load_unemployment
    >>> adjuster = SeasonalAdjuster()
    >>> adjuster.fit_transform(load_unemployment()).shape, adjuster.period_
    ((122, 14), 12.0)
    """

    _results: SeasonalResults
    _rules = {
        "period": PERIODS,
        "scale": BOOLEAN,
        "harmonics": one_of("auto") | integer(1, 200),
    }

    def __init__(
        self,
        period: Any = "auto",
        *,
        scale: bool = False,
        harmonics: int | str = "auto",
    ) -> None:
        self.period = period
        self.scale = scale
        self.harmonics = harmonics

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "SeasonalAdjuster":
        """Estimate the seasonal pattern of each series.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are times. A pandas index supplies their dates.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        table = read_series(self, X, uneven=True, censored=True)
        screening = Screening(table, min_points=4, needs_noise=False)
        spacing = Spacing(table.times.clock)
        cycles = [
            with_harmonics(cycle, self.harmonics, spacing.regular)
            for cycle in spacing.cycles(self.period)
        ]
        joint = JointFit(table, self.period)
        if automatic := isinstance(self.period, str) and self.period == "auto":
            calendar, cycles = cycles, joint.shown(cycles, screening.columns)
        if cycles:
            screening.exclude(
                _spans(table.values, spacing.steps) < 2 * int(cycles[0].period),
                f"it is too short for a cycle of {cycles[0].period:.4g} steps; at least "
                "two cycles are needed",
            )
        else:
            screening.exclude(np.ones(table.n_series, bool), _NO_PERIOD)
        options, columns = (self.harmonics == "auto", self.scale), screening.columns

        def estimate(values: Array) -> tuple[Seasons, Array]:
            known = (
                joint.pattern(values, columns)
                if cycles and self.harmonics == "auto"
                else None
            )
            found = fit_seasons(values, columns, spacing, cycles, *options, known)
            if (
                known is None
                and (steps := joint.steps(values, found[1], columns)).any()
            ):
                return fit_seasons(values - steps, columns, spacing, cycles, *options)
            return found

        seasons, pattern = estimate_untied(table, estimate)
        self._store(SeasonalResults(table.names, seasons, table.like_input(pattern)))
        screening.report()
        if automatic and cycles:
            _check_year(spacing, calendar)
        if not self.scale:
            _check_sizes(table, seasons)
        check_data(table, screening.columns, checks=VALUES)
        return self

    def _set_attributes(self) -> None:
        cycles = self._results.seasons.cycles
        self.period_ = float(cycles[0].period) if cycles else np.nan
        self.seasonal_ = self._results.seasonal

    def transform(self, X: Any) -> Any:
        """Subtract the seasonal pattern.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The series seen in ``fit``, at any times. They need the same kind of index
            and no other step; unlabelled input starts where the fitted input did.

        Returns
        -------
        array-like of the same shape
            The adjusted series; NaN in a season that ``fit`` never saw.
        """
        return self._shift(X, inverse=False)

    def inverse_transform(self, X: Any) -> Any:
        """Add the seasonal pattern back.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Series as ``transform`` returns them.

        Returns
        -------
        array-like of the same shape
            The series with their seasons.
        """
        return self._shift(X, inverse=True)

    def _shift(self, X: Any, inverse: bool) -> Any:
        check_is_fitted(self)
        table = read_series(self, X, reset=False, uneven=True, censored=True)
        seasons = self._results.seasons
        phases = seasons.phases(table.times.parsed)
        pattern = seasons.pattern(phases, table.n_times)
        if inverse:
            return table.like_input(seasons.restore(table.values, pattern, phases))
        adjusted = seasons.remove(untied(table, pattern), pattern, phases)
        if output_container(self) == "default" and table.labelled:
            return note_limits(table.like_input(adjusted), table)
        return note_limits(self._output(X, table, table.per_time(adjusted)), table)


def _check_year(spacing: Spacing, cycles: list[Cycle]) -> None:
    if spacing.leaves_the_year(cycles):
        warn(
            "The dates cover under two years, too few to tell a yearly cycle from the "
            "trend, so only shorter cycles were removed. If there is one, a test will "
            "report it as rises and falls: subtract a pattern known from a longer record.",
            SeasonalityWarning,
        )


def _check_sizes(table: SeriesTable, seasons: Seasons) -> None:
    found = np.zeros(table.n_series, bool)
    for sizes in seasons.sizes:
        found |= ~(sizes.max(axis=0) <= UNEVEN * sizes.min(axis=0))
    if found.any():
        warn(
            f"{subject(table, found)} over {UNEVEN:g} times as much noise in some "
            "seasons as in others, so a test may take the noisy ones for rises and "
            "falls. Set scale=True to even it out.",
            SeasonalityWarning,
        )


def _spans(values: Array, steps: Array) -> Array:
    """The number of steps from each column's first value to its last, both included."""
    known = ~np.isnan(values)
    return steps[::-1][known[::-1].argmax(axis=0)] - steps[known.argmax(axis=0)] + 1
