"""What the estimators that compare the series of a panel share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, IntervalTablesMixin
from .._input.table import listing
from .._nulls.intervals import Rejections
from .._nulls.verdicts import MaximumNull, critical_value, pvalue
from .._report.tables import DIRECTIONS, UNDETERMINED, interval_table
from .._report.wording import MOST, percent, spans, verdict
from .._utils.typing import Array
from ..plotting._multiscale import MultiscaleDisplay, multiscale_display
from ..plotting._pairs import PairwiseDisplay
from ._pairs import PairScan, pair_positions


@dataclass
class PanelResult:
    """Pairs with their statistics and null; interval tables are built on first use."""

    scan: PairScan
    statistics: Array
    null: MaximumNull
    alpha: float

    def significant(self, alpha: float) -> Array:
        """Which pairs differ at this level."""
        return self.statistics > self.null.thresholds(alpha)

    def rejections(self, alpha: float, minimal: bool) -> Rejections:
        """The rejected windows, or the minimal ones."""
        return self.scan.rejections(self.null, alpha, self.significant(alpha), minimal)

    def owners(self) -> dict[str, pd.Index]:
        """The leading columns of an interval table, by owner."""
        names = self.scan.table.names
        return {
            "series_a": names.take(self.scan.first),
            "series_b": names.take(self.scan.second),
        }

    def intervals(self, alpha: float, minimal: bool) -> pd.DataFrame:
        """:meth:`rejections` as a table."""
        found = self.rejections(alpha, minimal)
        return interval_table(
            found, self.owners(), self.scan.table.times, self.scan.windows, 0
        )

    def matrix(self, values: Array, diagonal: float) -> pd.DataFrame:
        """Values of the pairs as a symmetric table; NaN for pairs not compared."""
        scan, names = self.scan, self.scan.table.names
        out = np.full((len(names), len(names)), np.nan)
        out[scan.first, scan.second] = out[scan.second, scan.first] = values
        np.fill_diagonal(out, np.where(scan.screening.usable, diagonal, np.nan))
        return pd.DataFrame(out, names, names)

    @cached_property
    def rejected_table(self) -> pd.DataFrame:
        return self.intervals(self.alpha, minimal=False)

    @cached_property
    def minimal_table(self) -> pd.DataFrame:
        return self.intervals(self.alpha, minimal=True)


class PanelTest(IntervalTablesMixin, Estimator):
    """An estimator whose results are read from a :class:`PanelResult`."""

    _displays: dict[type, str] = {
        PairwiseDisplay: "_pairwise_display",
        MultiscaleDisplay: "_pair_display",
    }
    _results: PanelResult

    def _store_result(self, result: PanelResult) -> None:
        scan, draws = result.scan, result.null.draws
        self._results, self._n_draws = result, len(draws)
        pvalues = pvalue(draws, result.statistics)
        self.statistic_ = float(np.fmax.reduce(result.statistics, initial=np.nan))
        self.critical_value_ = float(critical_value(draws, result.alpha))
        self.pvalue_ = float(pvalue(draws, self.statistic_))
        self.reject_ = self.pvalue_ <= result.alpha
        self.null_distribution_ = draws
        # A series compared with itself has a statistic of zero in every window.
        least = scan.scores(np.zeros((len(scan.windows), 1))).max(initial=-np.inf)
        self.pairwise_statistics_ = result.matrix(result.statistics, least)
        self.pairwise_pvalues_ = result.matrix(pvalues, 1.0)
        columns = PanelResult.owners(result) | {
            "statistic": result.statistics,
            "pvalue": pvalues,
        }
        self.rejected_pairs_ = pd.DataFrame(columns)[
            result.significant(result.alpha)
        ].reset_index(drop=True)

    def _pairwise_display(self) -> PairwiseDisplay:
        check_is_fitted(self)
        order = self._display_order()
        return PairwiseDisplay(
            self.pairwise_statistics_.iloc[order, order],
            self.critical_value_,
            self._results.alpha,
        )

    def _display_order(self) -> Array:
        return np.arange(len(self.pairwise_statistics_))

    def _pair_display(self, pair: Any) -> MultiscaleDisplay:
        check_is_fitted(self)
        result, scan = self._results, self._results.scan
        a, b = pair_positions(pair, scan.table)
        forward, backward = (
            (scan.first == a) & (scan.second == b),
            (scan.first == b) & (scan.second == a),
        )
        wanted = (forward | backward) & ~np.isnan(result.statistics)
        if not wanted.any():
            raise ValueError(
                f"The pair {pair!r} was not compared; choose one that has a p-value "
                "in pairwise_pvalues_."
            )
        found = scan.rejections(result.null, result.alpha, wanted)
        names = [scan.table.label(a), scan.table.label(b)]
        confidence = percent(1 - result.alpha)
        return multiscale_display(
            scan.table.times.parsed,
            scan.drawn([a, b]),
            scan.windows,
            scan.support,
            tested=next(scan.scan(wanted))[0].bank.design.tested,
            found=found if forward.any() else replace(found, sign=-found.sign),
            directions=(f"{names[0]} higher", f"{names[1]} higher"),
            labels=names,
            title=f"Intervals with {confidence} simultaneous confidence{scan.drawn_as}",
        )

    def _verdict_sentence(self, subject: str) -> str:
        if np.isnan(self.pvalue_):
            return "No pair of series could be compared."
        result = self._results
        opening = verdict(f"hypothesis of equal {subject}", self.pvalue_, result.alpha)
        if not self.reject_:
            return opening
        n_pairs = np.count_nonzero(~np.isnan(result.statistics))
        return (
            f"{opening} With {percent(1 - result.alpha)} simultaneous confidence, "
            f"{len(self.rejected_pairs_):,} of {n_pairs:,} pairs differ."
        )

    def _interval_sentences(
        self, intervals: pd.DataFrame, prefix: str = ""
    ) -> list[str]:
        """Where the first few pairs of a table differ."""
        lines = []
        for (a, b), rows in intervals.groupby(list(intervals.columns[:2]), sort=False):
            verbs = {
                DIRECTIONS[0][0]: "lies above",
                DIRECTIONS[0][1]: "lies below",
                UNDETERMINED: "differs from",
            }
            lines += [
                f"{prefix}{a} {verb} {prefix.lower()}{b} somewhere in "
                f"{'each of ' if len(own) > 1 else ''}{spans(own)}."
                for direction, verb in verbs.items()
                if len(own := rows[rows["direction"] == direction])
            ]
            if len(lines) >= MOST:
                break
        return lines

    def _skipped_sentences(self) -> list[str]:
        scan = self._results.scan
        lines = [
            f"Series {listing(scan.table.names[sorted(columns)])} not analysed: "
            f"{cause}."
            for cause, columns in scan.screening.causes.items()
        ]
        if lost := np.isnan(self._results.statistics).sum():
            lines.append(
                f"{lost:,} of {len(scan.first):,} pairs could not be compared, so "
                "nothing is known of them."
            )
        return lines


class PairsTest(PanelTest):
    """A panel test that reports on pairs of series."""

    def plot(
        self, pair: Any = None, *, ax: Any = None
    ) -> PairwiseDisplay | MultiscaleDisplay:
        """Draw a heat map of all pairs, or one pair with the intervals where it differs.

        Parameters
        ----------
        pair : tuple of two names or positions, default=None
            The pair to draw. None draws the heat map.
        ax : Axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PairwiseDisplay or MultiscaleDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return (
            self._pairwise_display() if pair is None else self._pair_display(pair)
        ).plot(ax=ax)

    def _summary(self, heading: str, subject: str) -> str:
        result, scan = self._results, self._results.scan
        strongest = np.zeros(len(result.statistics), bool)
        strongest[np.argsort(-result.statistics, kind="stable")[:3]] = True
        found = scan.rejections(
            result.null,
            result.alpha,
            strongest & result.significant(result.alpha),
            minimal=True,
        )
        table = interval_table(
            found, result.owners(), scan.table.times, scan.windows, 0
        )
        lead = ["The pairs that differ most:"] if len(self.rejected_pairs_) > 3 else []
        named = scan.table.names.inferred_type == "string"
        details = self._interval_sentences(table, "" if named else "Series ")
        return "\n".join(
            [
                heading,
                self._verdict_sentence(subject),
                *lead,
                *details,
                *self._skipped_sentences(),
            ]
        )
