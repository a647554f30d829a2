"""What the tests that scan windows of single series share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTestMixin
from .._input.parameters import check_alpha
from .._tables import DIRECTIONS, UNDETERMINED
from .._typing import Array
from .._wording import p_equals, percent, spans
from ..plotting._multiscale import MultiscaleDisplay, multiscale_display
from ..variance._plugin import FittedNoise
from ._scan import Scan

_NULLS = {0: "a zero trend", 1: "a constant trend", 2: "a linear trend"}
_CLAIMS = {
    "increase": "The trend rises",
    "decrease": "The trend falls",
    "positive": "The trend is above zero",
    "negative": "The trend is below zero",
    "convex": "The trend bends upward",
    "concave": "The trend bends downward",
    UNDETERMINED: "The null fails, in an undetermined direction,",
}


class WindowTest(SeriesTestMixin, Estimator):
    """A test whose results are read from a :class:`Scan`."""

    _displays = {MultiscaleDisplay: "_display"}
    _scan: Scan
    _n_draws: int | None = None

    def _store_scan(
        self, scan: Scan, noise: FittedNoise, n_jobs: int | None = None
    ) -> None:
        verdict = scan.verdict(n_jobs)
        self._scan = scan
        self._store_verdict(
            scan.table,
            verdict.statistic,
            verdict.critical_value,
            verdict.pvalue,
            scan.alpha,
        )
        self.long_run_variance_ = scan.table.per_series(noise.fit.long_run_variance)
        self.variance_estimator_ = noise.estimator

    @property
    def _fitted_scan(self) -> Scan:
        check_is_fitted(self)
        return self._scan

    @property
    def rejected_intervals_(self) -> pd.DataFrame:
        """Every rejected window."""
        return self._fitted_scan.rejected_table

    @property
    def minimal_intervals_(self) -> pd.DataFrame:
        """The rejected windows that contain no other."""
        return self._fitted_scan.minimal_table

    @property
    def windows_(self) -> pd.DataFrame:
        """Every window of the grid."""
        return self._fitted_scan.window_table

    @property
    def local_statistics_(self) -> Array:
        """The signed, standardised statistic of each window."""
        return self._fitted_scan.table.per_series(self._scan.all_local_statistics)

    def intervals(
        self, alpha: float | None = None, *, minimal: bool = False
    ) -> pd.DataFrame:
        """List the rejected intervals at any level, without fitting again.

        Parameters
        ----------
        alpha : float, default=None
            The level. None means the level of the fit.
        minimal : bool, default=False
            Whether to keep only the minimal intervals.

        Returns
        -------
        DataFrame
            What ``rejected_intervals_``, or ``minimal_intervals_``, would be at that level.
        """
        scan = self._fitted_scan
        alpha = scan.alpha if alpha is None else alpha
        check_alpha(alpha, self._n_draws)
        return scan.intervals(alpha, minimal=minimal)

    def plot(self, series: Any = None, *, ax: Any = None) -> MultiscaleDisplay:
        """Draw a series, its minimal intervals and the location-scale map.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes or sequence of three Axes, default=None
            Where to draw; one Axes is split in three. None makes a new figure.

        Returns
        -------
        MultiscaleDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return self._display(series).plot(ax=ax)

    def _display(self, series: Any = None) -> MultiscaleDisplay:
        scan = self._fitted_scan
        column = scan.screening.usable_position(series)
        return multiscale_display(
            scan.table.times.parsed,
            scan.table.values[:, [column]],
            scan.windows,
            scan.kernel.support,
            tested=~np.isnan(scan.local_statistics(column)[:, 0]),
            found=scan.rejections(scan.alpha, column),
            directions=DIRECTIONS[scan.derivative],
            labels=[scan.table.label(column)],
            title=f"Intervals with {self._confidence()}",
        )

    def _confidence(self) -> str:
        """The confidence that the intervals carry."""
        return (
            f"{percent(1 - self._scan.alpha)} confidence for each bandwidth on its own"
        )

    def _describe(self, column: int) -> str:
        scan = self._scan
        pvalue = np.atleast_1d(self.pvalue_)[column]
        null = f"hypothesis of {_NULLS[scan.derivative]}"
        level = f"at the {percent(scan.alpha)} level ({p_equals(pvalue)})"
        if pvalue > scan.alpha:
            return (
                f"The {null} is not rejected {level}. That does not show that it holds."
            )
        found = scan.intervals(scan.alpha, column, minimal=True)
        claims = [
            f"{claim} somewhere in {'each of ' if len(rows) > 1 else ''}{spans(rows)}."
            for direction, claim in _CLAIMS.items()
            if len(rows := found[found["direction"] == direction])
        ]
        return " ".join(
            [
                f"The {null} is rejected {level}.",
                *claims,
                f"This holds with {self._confidence()}.",
            ]
        )
