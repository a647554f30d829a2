"""What the tests that scan windows of single series share."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import Estimator, IntervalTablesMixin, SeriesTestMixin
from ..._nulls.discoveries import tail_excess
from ..._nulls.intervals import Rejections
from ..._report.tables import DIRECTIONS, window_table
from ..._report.wording import series_summary
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay, multiscale_display
from .results import WindowResults
from .scan import Scan
from .summary import confidence, findings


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

    def _tail_excess(self) -> Array:
        return tail_excess(self._results.scan.noise, self._results.table.values)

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
        """Draw a series with its findings shaded, their intervals, and the map of all windows.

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
        column, data = scan.screening.usable_position(series), self._results.data
        return multiscale_display(
            data.times,
            data.values[:, [column]],
            scan.windows,
            scan.kernel.support,
            tested=~np.isnan(scan.local_statistics(column)[:, 0]),
            found=scan.rejections(scan.alpha, only=column),
            directions=DIRECTIONS[scan.derivative],
            labels=[data.label(column)],
            title=f"Findings with {confidence(self._results)}",
            findings=self._findings(column),
        )

    def _findings(self, column: int) -> dict[str, Rejections]:
        """The sharpest claims on one series, by their assumption about the noise."""
        return {"": self._results.sharpest(column)}

    def _summary(self, method: str) -> str:
        """The findings first, and then how they were got."""
        results = self._results
        if not results.is_simultaneous:
            method += " It explores: its p-values are not adjusted across bandwidths."
        reject = results.verdict.pvalue <= results.alpha
        screening = results.scan.screening
        text = series_summary("", results.table, screening, self._describe, reject)
        return f"{text.strip()}\n{method}"

    def _describe(self, column: int) -> str:
        return " ".join(findings(self._results, column))
