"""The attributes and plots that every estimator of a panel has."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._nulls.verdicts import pvalue
from ..._report.wording import percent
from ..._utils.typing import Array
from ...plotting._multiscale import MultiscaleDisplay, multiscale_display
from ...plotting._pairs import PairwiseDisplay
from .results import PanelResults
from .scan import pair_positions


def panel_attributes(results: PanelResults) -> dict[str, Callable[[], Any]]:
    """How to build each fitted attribute that is about pairs."""
    pvalues = pvalue(results.null.draws, results.statistics)

    def rejected_pairs() -> pd.DataFrame:
        pairs = results.owners() | {"statistic": results.statistics, "pvalue": pvalues}
        rejected = pd.DataFrame(pairs)[results.significant(results.alpha)]
        return rejected.reset_index(drop=True)

    return {
        "statistic_": lambda: results.statistic,
        "critical_value_": lambda: results.critical_value,
        "pvalue_": lambda: results.pvalue,
        "reject_": lambda: results.pvalue <= results.alpha,
        "null_distribution_": lambda: results.null.draws,
        "pairwise_statistics_": results.statistic_matrix,
        "pairwise_pvalues_": lambda: results.matrix(pvalues, 1.0),
        "rejected_pairs_": rejected_pairs,
    }


class PanelMixin:
    """An estimator that compares pairs of series."""

    _displays: dict[type, str] = {
        PairwiseDisplay: "_pairwise_display",
        MultiscaleDisplay: "_pair_display",
    }
    _results: Any

    @property
    def _panel(self) -> PanelResults:
        """The part of the results that is about pairs."""
        return self._results

    def _set_panel_attributes(self) -> None:
        for name, build in panel_attributes(self._panel).items():
            setattr(self, name, build())

    def plot(
        self, pair: Any = None, *, ax: Any = None
    ) -> PairwiseDisplay | MultiscaleDisplay:
        """Draw a heat map of all pairs, or one pair with the intervals where it differs.

        Parameters
        ----------
        pair : tuple of two names or positions, default=None
            The pair to draw. None draws the heat map, or both curves of a panel of two.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PairwiseDisplay or MultiscaleDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        check_is_fitted(self)
        if (
            pair is None
            and self._panel.scan.table.n_series == 2
            and not np.isnan(self._panel.statistic)
        ):
            return self._pair_display(
                tuple(self._panel.scan.table.names), both=True
            ).plot(ax)
        if pair is None:
            return PairwiseDisplay.from_estimator(self, ax=ax)
        return MultiscaleDisplay.from_estimator(self, pair=pair, ax=ax)

    def _pairwise_display(self) -> PairwiseDisplay:
        check_is_fitted(self)
        results, order = self._panel, self._display_order()
        statistics = results.statistic_matrix().iloc[order, order]
        return PairwiseDisplay(statistics, results.critical_value, results.alpha)

    def _display_order(self) -> Array:
        return np.arange(self._panel.scan.table.n_series)

    def _pair_display(self, pair: Any, both: bool = False) -> MultiscaleDisplay:
        check_is_fitted(self)
        results, scan = self._panel, self._panel.scan
        a, b = pair_positions(pair, scan.table)
        forward = (scan.first == a) & (scan.second == b)
        backward = (scan.first == b) & (scan.second == a)
        wanted = (forward | backward) & ~np.isnan(results.statistics)
        if not wanted.any():
            raise ValueError(
                f"The pair {pair!r} was not compared; choose one that has a p-value "
                "in pairwise_pvalues_."
            )
        found = scan.rejections(results.null, results.alpha, wanted)
        names = [scan.table.label(a), scan.table.label(b)]
        confidence = percent(1 - results.alpha)
        return multiscale_display(
            scan.table.times,
            scan.drawn([a, b]),
            scan.windows,
            scan.support,
            tested=next(scan.compared(wanted))[0].bank.design.tested,
            found=found if forward.any() else found.reversed(),
            directions=(f"{names[0]} higher", f"{names[1]} higher"),
            labels=names,
            title=f"Episodes with {confidence} simultaneous confidence{scan.drawn_as}",
            both=both,
        )
