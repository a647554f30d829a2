"""What the tests that scan windows of single series share."""

from functools import cached_property

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._base import IntervalTablesMixin, SeriesTestMixin
from ..._nulls.discoveries import tail_excess
from ..._report.tables import window_table
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay
from .results import WindowResults
from .scan import Scan


class WindowTestMixin(IntervalTablesMixin, SeriesTestMixin):
    """A test whose results are read from a :class:`Scan`."""

    _displays = {MultiscaleDisplay: "_display"}
    _results: WindowResults

    def _set_scan_attributes(self) -> None:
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
