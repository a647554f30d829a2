"""Remove a seasonal pattern and keep the trend."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import BSpline
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTransformerMixin, fit_method
from .._input.screening import Screening
from .._input.table import SeriesTable, read_series
from .._input.times import steps_from
from .._report.diagnostics import check_codes
from .._utils.columns import centred, gap_groups
from .._utils.rules import Rule, number, one_of
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import SeasonalityWarning
from ._cycles import Cycle, find_cycles, leaves_the_year

_MAX_PERIOD = 2000
_NO_PERIOD = (
    "its period cannot be read from the index, which must hold dates less than a year "
    "apart; give period, e.g. period=12 for monthly values"
)


class SeasonalAdjuster(SeriesTransformerMixin, Estimator):
    """Remove a fixed seasonal pattern, and keep the trend, the level and the labels.

    The pattern is fitted by least squares together with a smooth trend (a cubic spline
    with a knot every three cycles), so the trend does not leak into it, whatever the
    gaps. pandas input gives pandas output; gaps stay gaps.

    Parameters
    ----------
    period : "auto" or float, default="auto"
        The length of the cycle in time steps. A whole number gives each step of the
        cycle its own level, and any other a curve of up to 12 harmonics. "auto" reads
        the dates: a level for each month, quarter or half-year; or for finer data a
        curve over the calendar year, with levels for the weekday and the time of day,
        each if the data cover it twice. On daily dates, 365 to 366 means the calendar year.

    Attributes
    ----------
    period_ : float
        The longest cycle removed, in time steps; NaN if there is none.
    seasonal_ : array-like, shaped and labelled like the input
        The pattern at the fitted times; it averages zero over a cycle. It is zero for a
        series of 2-D input that cannot be analysed, which passes through unchanged.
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

    _rules = {
        "period": one_of("auto")
        | Rule(
            lambda v: (
                number(1).accepts(v) and v >= 2 and (v <= _MAX_PERIOD or v % 1 != 0)
            ),
            f"a number >= 2 (at most {_MAX_PERIOD} if whole)",
        )
    }

    def __init__(self, period: float | str = "auto") -> None:
        self.period = period

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "SeasonalAdjuster":
        """Estimate the seasonal pattern of each series.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            Rows are equally spaced times. A pandas index supplies their dates.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        table = read_series(self, X)
        screening = Screening(table, min_points=4, needs_noise=False)
        self._times, self._names = table.times.parsed, table.names
        self._cycles = find_cycles(self._times, self.period)
        self.period_ = float(self._cycles[0].period) if self._cycles else np.nan
        if self._cycles:
            screening.exclude(
                _spans(table.values) < 2 * int(self.period_),
                f"it is too short for a cycle of {self.period_:.4g} steps; at least "
                "two cycles are needed",
            )
        else:
            screening.exclude(screening.columns, _NO_PERIOD)

        designs = self._designs(table)
        self._effects = np.zeros((sum(d.shape[1] for d in designs), table.n_series))
        for group in gap_groups(table.values, screening.columns):
            values = centred(table.values[:, group.columns], group.observed)
            self._effects[:, group.columns] = _effects(
                values, group.observed, self._cycles, designs
            )
        self.seasonal_ = table.like_input(self._pattern(table, designs))
        screening.report()
        self._check_year()
        check_codes(table, screening.columns)
        return self

    def _check_year(self) -> None:
        if (
            isinstance(self.period, str)
            and self._cycles
            and leaves_the_year(self._times, self._cycles)
        ):
            warn(
                "The dates cover under two years, too few to tell a yearly cycle "
                "from the trend, so only shorter cycles were removed. If there is "
                "one, a test will report it as rises and falls: subtract a pattern "
                "known from a longer record.",
                SeasonalityWarning,
            )

    def transform(self, X: Any) -> Any:
        """Subtract the seasonal pattern.

        Parameters
        ----------
        X : array-like of shape (n_times,) or (n_times, n_series)
            The series seen in ``fit``, at any times with the same step. They need the
            same kind of index; unlabelled input starts where the fitted input did.

        Returns
        -------
        array-like of the same shape
            The adjusted series; NaN in a season that ``fit`` never saw.
        """
        return self._shift(X, -1)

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
        return self._shift(X, 1)

    def _shift(self, X: Any, sign: int) -> Any:
        check_is_fitted(self)
        table = read_series(self, X, reset=False)
        shifted = table.values + sign * self._pattern(table, self._designs(table))
        # scikit-learn cannot turn a pandas Series into a polars frame.
        if getattr(self, "_sklearn_output_config", {}).get("transform") == "polars":
            return table.per_time(shifted)
        return table.like_input(shifted)

    def _designs(self, table: SeriesTable) -> list[sparse.csr_array]:
        if not self._cycles:
            return []
        times: pd.Index = table.times.parsed
        return [
            cycle.design(times, steps_from(self._times, times))
            for cycle in self._cycles
        ]

    def _pattern(self, table: SeriesTable, designs: list[sparse.csr_array]) -> Array:
        return (
            sparse.hstack(designs) @ self._effects
            if designs
            else np.zeros_like(table.values)
        )


def _spans(values: Array) -> Array:
    """The number of times from each column's first value to its last."""
    known = ~np.isnan(values)
    return len(values) - known.argmax(axis=0) - known[::-1].argmax(axis=0)


def _effects(
    values: Array, observed: Array, cycles: list[Cycle], designs: list[sparse.csr_array]
) -> Array:
    """The coefficients of the cycles' designs, fitted together with a spline."""
    times = np.flatnonzero(observed)
    n_pieces = int(np.clip((times[-1] - times[0]) / (3 * cycles[0].period), 1, 300))
    degree = 3 if times[-1] - times[0] >= 3 * cycles[0].period else 2
    knots = np.pad(np.linspace(times[0], times[-1], n_pieces + 1), degree, mode="edge")
    spline = BSpline.design_matrix(times.astype(float), knots, degree)
    design = sparse.hstack([*(d[times] for d in designs), spline], format="csr")
    gram = (design.T @ design).toarray()
    solution = np.linalg.lstsq(gram, design.T @ values[times], rcond=1e-11)[0]
    bounds = np.cumsum([d.shape[1] for d in designs])
    effects, counts = (
        np.split(solution, bounds)[:-1],
        np.split(np.diag(gram), bounds)[:-1],
    )
    for cycle, effect, count in zip(cycles, effects, counts, strict=True):
        if not cycle.is_smooth:
            effect -= effect[count > 0].mean(axis=0)
            effect[count == 0] = np.nan
    return np.concatenate(effects)
