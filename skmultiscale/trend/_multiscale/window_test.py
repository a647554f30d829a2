"""What the tests that scan windows of single series share."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, IntervalTablesMixin, SeriesTestMixin
from ..._report.tables import DIRECTIONS, UNDETERMINED, window_table
from ..._report.wording import percent, series_summary, spans, verdict
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay, multiscale_display
from .results import WindowResults
from .scan import Scan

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


class WindowTest(IntervalTablesMixin, SeriesTestMixin, Estimator):
    """A test whose results are read from a :class:`Scan`."""

    _displays = {MultiscaleDisplay: "_display"}
    _results: WindowResults

    def _set_attributes(self) -> None:
        scan = self._results.scan
        self._set_verdict()
        self.long_run_variance_ = scan.table.per_series(scan.noise.long_run_variance)
        self.variance_estimator_ = self._results.variance_estimator

    def _has_valid_pvalues(self) -> bool:
        return self._results.is_simultaneous

    @property
    def _fitted_scan(self) -> Scan:
        check_is_fitted(self)
        return self._results.scan

    @cached_property
    def windows_(self) -> pd.DataFrame:
        """Every window of the grid."""
        scan = self._fitted_scan
        span = scan.windows.span(scan.kernel.support)
        return window_table(scan.table.times, scan.windows, span)

    @cached_property
    def local_statistics_(self) -> Array:
        """The signed, standardised statistic of each window."""
        scan = self._fitted_scan
        return scan.table.per_series(scan.local_statistics())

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
        return MultiscaleDisplay.from_estimator(self, series=series, ax=ax)

    def _display(self, series: Any = None) -> MultiscaleDisplay:
        scan = self._fitted_scan
        column = scan.screening.usable_position(series)
        return multiscale_display(
            scan.table.times.parsed,
            scan.table.values[:, [column]],
            scan.windows,
            scan.kernel.support,
            tested=~np.isnan(scan.local_statistics(column)[:, 0]),
            found=scan.rejections(scan.alpha, only=column),
            directions=DIRECTIONS[scan.derivative],
            labels=[scan.table.label(column)],
            title=f"Intervals with {self._confidence()}",
        )

    def _confidence(self) -> str:
        """The confidence that the intervals carry."""
        level = percent(1 - self._results.alpha)
        if self._results.is_simultaneous:
            return f"{level} simultaneous confidence"
        return f"{level} confidence for each bandwidth on its own"

    def _summary(self, heading: str) -> str:
        results = self._results
        if not results.is_simultaneous:
            heading += " It explores: its p-values are not adjusted across bandwidths."
        reject = results.verdict.pvalue <= results.alpha
        return series_summary(
            heading, results.table, results.scan.screening, self._describe, reject
        )

    def _describe(self, column: int) -> str:
        scan, pvalue = self._results.scan, self._results.verdict.pvalue[column]
        opening = verdict(
            f"hypothesis of {_NULLS[scan.derivative]}", pvalue, scan.alpha
        )
        if pvalue > scan.alpha:
            return opening
        found = scan.intervals(scan.alpha, minimal=True, only=column)
        claims = [
            f"{claim} somewhere in {'each of ' if len(rows) > 1 else ''}{spans(rows)}."
            for direction, claim in _CLAIMS.items()
            if len(rows := found[found["direction"] == direction])
        ]
        return " ".join(
            [
                opening,
                *claims,
                f"This holds with {self._confidence()}.",
            ]
        )
