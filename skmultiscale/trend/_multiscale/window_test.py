"""What the tests that scan windows of single series share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, IntervalTablesMixin, SeriesTestMixin
from ..._report.tables import DIRECTIONS, UNDETERMINED
from ..._report.wording import percent, spans, verdict
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay, multiscale_display
from ...variance._plugin import FittedNoise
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
    _results: Scan

    def _store_scan(
        self, scan: Scan, noise: FittedNoise, n_jobs: int | None = None
    ) -> None:
        overall = scan.verdict(n_jobs)
        self._results = scan
        self._store_verdict(
            scan.table,
            overall.statistic,
            overall.critical_value,
            overall.pvalue,
            scan.alpha,
        )
        self.long_run_variance_ = scan.table.per_series(noise.fit.long_run_variance)
        self.variance_estimator_ = noise.estimator

    @property
    def _fitted_scan(self) -> Scan:
        check_is_fitted(self)
        return self._results

    @property
    def windows_(self) -> pd.DataFrame:
        """Every window of the grid."""
        return self._fitted_scan.window_table

    @property
    def local_statistics_(self) -> Array:
        """The signed, standardised statistic of each window."""
        return self._fitted_scan.table.per_series(self._results.all_local_statistics)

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
            found=scan.rejections(scan.alpha, only=column),
            directions=DIRECTIONS[scan.derivative],
            labels=[scan.table.label(column)],
            title=f"Intervals with {self._confidence()}",
        )

    def _confidence(self) -> str:
        """The confidence that the intervals carry."""
        return f"{percent(1 - self._results.alpha)} confidence for each bandwidth on its own"

    def _describe(self, column: int) -> str:
        scan = self._results
        pvalue = np.atleast_1d(self.pvalue_)[column]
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
