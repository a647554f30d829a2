"""Compare the means of count series (Khismatullina and Vogt 2023)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base import Estimator, IntervalTablesMixin, SummaryMixin, fit_method
from ..._input.parameters import resolve_monte_carlo, resolve_windows
from ..._input.screening import Screening
from ..._input.table import SeriesTable, read_panel
from ..._input.times import when
from ..._noise.errors import WindowErrors
from ..._nulls.verdicts import MaximumNull, window_scores
from ..._report.checks import CODES, check_data
from ..._report.summary import Phrases
from ..._report.wording import enumeration
from ..._utils.codec import stored
from ..._utils.rules import NONE, number
from ..._utils.typing import Array
from ..._utils.warn import first_of_each_kind
from ...grids import Grid, WeeklyGrid
from .._pairs.mixin import PanelMixin
from .._pairs.plans import EqualVariancePlan
from .._pairs.results import PanelResults
from .._pairs.scan import Compared, PairScan, null_groups, resolve_pairs, usable_pairs
from .._pairs.search import PairGroup
from .._pairs.summary import pairs_summary
from .boxes import BoxBank
from .checks import check_autocorrelation, check_cumulative

_MIN_POINTS = 7


@stored("count_pairs")
@dataclass(frozen=True)
class _CountPairs(PairScan):
    """Differences of window totals, scaled as overdispersed Poisson counts."""

    dispersion: float

    measure = "ratio of rates"
    min_points = _MIN_POINTS

    @cached_property
    def _log_inverse_length(self) -> Array:
        first, last = self.windows.span()
        return np.log(self.table.n_times / np.maximum(last - first + 1, 1))

    @cached_property
    def gain(self) -> Array:
        """The factor on each window's score."""
        log = self._log_inverse_length
        return np.sqrt(1 + log) / np.log(math.e + log)

    @cached_property
    def penalty(self) -> Array:
        """What is subtracted from each window's statistic."""
        return np.sqrt(2 * self._log_inverse_length)

    def _bank(self, common: Array) -> BoxBank:
        return BoxBank(self.windows, common)

    def _compare(self, group: PairGroup, numbers: Array) -> Callable[[Array], Compared]:
        totals = group.bank.sums(self.table.values[:, group.series])
        totals[~group.bank.design.tested] = np.nan

        def compare(part: Array) -> Compared:
            a, b = (totals[:, member[part]] for member in group.local)
            # A window without any counts has no variance, and is no evidence either way.
            return a - b, WindowErrors(self.dispersion * (a + b).clip(0))

        return compare

    def scores(self, local: Array) -> Array:
        return window_scores(local, self.penalty) * self.gain[:, None]

    def _sizes(
        self,
        bank: Any,
        differences: Array,
        errors: WindowErrors,
        critical: Array,
        windows: Array,
        columns: Array,
    ) -> Array:
        """The ratio of rates r, bounded where (a - r b) / sqrt(r variance) is critical."""
        variance = errors.variance[windows, columns]
        total = variance / self.dispersion
        lead = differences[windows, columns] / total
        # As shares of the total. Rounding must not leave a trace where there is none.
        a, b = (np.where(x > 1e-12, x / 2, 0) for x in (1 + lead, 1 - lead))
        z = (critical / self.gain[windows] + self.penalty[windows]).clip(0)
        room = z**2 * self.dispersion / total
        root = 2 * a * b + room + np.sqrt(room * (room + 4 * a * b))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([a / b, 2 * a**2 / root, root / (2 * b**2)])

    def drawn(self, pair: list[int]) -> Array:
        return self.table.values[:, pair]


class MultiscaleCountComparison(
    PanelMixin, SummaryMixin, IntervalTablesMixin, Estimator
):
    """Find which count series have different means, and when.

    The test of [1]_, made for daily case counts. Counts are independent, over time
    and across series, with a variance of ``dispersion`` times their mean. Levels are
    compared as they are, so the series must be on a like footing.

    Parameters
    ----------
    pairs : list of pairs, default=None
        The pairs to compare, by name or, if no name is an integer, by position. The
        critical value is for just these. None means all.
    alpha : float, default=0.05
        The chance of reporting any false difference, over all pairs and windows.
    dispersion : float, default=None
        The known ratio of variance to mean, the paper's sigma squared: 1 for Poisson
        counts. None estimates it from the first differences of all series.
    time_axis : {"auto", 0, 1}, default="auto"
        The axis of the input along which time runs. Under "auto" rows are series,
        unless the row index holds dates or periods, or is named like ``year``.
    grid : "auto" or Grid, default="auto"
        The windows. "auto" is ``WeeklyGrid()``.
    n_simulations : int, default=5000
        Draws under the null. No p-value is below ``1 / (n_simulations + 1)``.
    random_state : int, Generator, RandomState or None, default=0
        Seed of the draws. One seed gives one result for every ``n_jobs`` and backend.
        None takes a seed from NumPy's global state.
    n_jobs : int, default=None
        Workers for joblib, which share the series and the draws.
    verbose : bool or "auto", default="auto"
        Whether to show a progress bar. "auto" shows one for a fit of over ten seconds,
        in a terminal or notebook.
    memory : str, path or joblib.Memory, default=None
        A folder that keeps simulated nulls between runs.

    Attributes
    ----------
    statistic_ : float
        The largest statistic over all pairs and windows.
    critical_value_ : float
        What a statistic must exceed.
    pvalue_ : float
        For the hypothesis that no pair differs.
    reject_ : bool
        Whether ``pvalue_ <= alpha``.
    pairwise_statistics_ : DataFrame of shape (n_series, n_series)
        Each pair's largest statistic, which may be negative; NaN if not compared.
    pairwise_pvalues_ : DataFrame of shape (n_series, n_series)
        Each pair's p-value, adjusted for all pairs and windows.
    rejected_pairs_ : DataFrame
        ``series_a``, ``series_b``, ``statistic`` and ``pvalue`` of the pairs that differ.
    null_distribution_ : ndarray of shape (n_simulations,)
        The simulated statistics.
    rejected_intervals_ : DataFrame
        Every rejected window: ``series_a``, ``series_b``, ``start``, ``end``,
        ``direction`` (the sign of a - b), ``location``, ``bandwidth``, ``statistic``,
        ``pvalue``, and the ratio of a's rate to b's as ``estimate``, ``lower`` and
        ``upper``. The bounds of all rows hold at once.
    minimal_intervals_ : DataFrame
        The rejected windows that contain no other of their pair and direction.
    episodes_ : DataFrame
        The minimal intervals of one direction that overlap or touch, merged, as in
        :class:`MultiscaleTrendTest`.
    dispersion_ : float
        The ratio of variance to mean that was used.
    n_features_in_ : int
        The number of columns of the input.

    References
    ----------
    .. [1] Khismatullina, M. and Vogt, M. (2023). J. Econometrics,
       doi:10.1016/j.jeconom.2021.04.010.

    Examples
    --------
    >>> import numpy as np
    >>> from skmultiscale import MultiscaleCountComparison
    >>> means = np.full((2, 70), 100.0)
    >>> means[1, 28:35] = 200
    >>> counts = np.random.default_rng(0).poisson(means)
    >>> MultiscaleCountComparison().fit(counts).reject_
    True
    """

    _rules = {"dispersion": NONE | number()}

    def __init__(
        self,
        pairs: Any = None,
        *,
        alpha: float = 0.05,
        dispersion: float | None = None,
        time_axis: int | str = "auto",
        grid: str | Grid = "auto",
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.pairs = pairs
        self.alpha = alpha
        self.dispersion = dispersion
        self.time_axis = time_axis
        self.grid = grid
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "MultiscaleCountComparison":
        """Compare the pairs of count series.

        Parameters
        ----------
        X : array-like of shape (n_series, n_times) or (n_times, n_series)
            The panel, laid out as ``time_axis`` says.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        monte_carlo = resolve_monte_carlo(self)
        table = read_panel(self, X)
        _refuse_negative(table)
        pairs = resolve_pairs(self.pairs, table)
        windows = resolve_windows(
            WeeklyGrid() if isinstance(self.grid, str) else self.grid, table.n_times
        )
        screening = Screening(table, _MIN_POINTS, needs_noise=False)

        dispersion = float(self.dispersion or _estimate_dispersion(table, screening))
        first, second = usable_pairs(pairs, screening)
        scan = _CountPairs(table, screening, first, second, windows, dispersion)
        statistics = scan.statistics()
        series, groups, _ = null_groups(
            scan, ~np.isnan(statistics), np.zeros(table.n_series)
        )
        plan = EqualVariancePlan(
            groups, len(series), scan.penalty, centre=False, gain=scan.gain
        )
        draws = (
            monte_carlo.sample(plan) if groups else np.full(self.n_simulations, np.nan)
        )
        self._store(PanelResults(scan, statistics, MaximumNull(draws), self.alpha))

        scan.report(statistics)
        check_data(table, screening.columns, checks=CODES)
        with first_of_each_kind():
            check_cumulative(table, screening)
            check_autocorrelation(table, screening.columns, dispersion)
        return self

    def _set_attributes(self) -> None:
        self._set_panel_attributes()
        self.dispersion_ = self._results.scan.dispersion

    def _summary(self) -> str:
        results, table = self._results, self._results.scan.table
        method = (
            f"Multiscale comparison of counts in {Phrases(table).sample}, with a dispersion "
            f"of {results.scan.dispersion:.4g}."
        )
        last = results.scan.windows.span()[1].max(initial=-1)
        if 0 <= last < table.n_times - 1:
            method += f" No window reaches past {table.times.text(last)}."
        return pairs_summary(results, method, "mean counts")


def _refuse_negative(table: SeriesTable) -> None:
    series, times = np.nonzero(table.values.T < 0)
    if len(series):
        places = [
            f"{table.names[i]} at {when(table.times.labels[t])}"
            for i, t in zip(series, times, strict=True)
        ]
        raise ValueError(
            "Negative values in data: counts cannot be negative, but are in series "
            f"{enumeration(places)}. If they are corrections, make them NaN or 0: "
            "X = X.clip(lower=0)."
        )


def _estimate_dispersion(table: SeriesTable, screening: Screening) -> float:
    """The average over series of sum(diff(X) ** 2) / (2 sum(X))."""
    with np.errstate(over="ignore"):  # Only series that are out of range overflow.
        squares = np.diff(table.values, axis=0) ** 2
    screening.exclude(
        ~(np.nansum(squares, axis=0) > 0),
        "no two neighbouring counts differ, so its dispersion is unknown; give "
        "dispersion",
    )
    if not len(columns := screening.columns):
        return np.nan
    values, n = table.values[:, columns], screening.n_observed[columns]
    # With gaps there are fewer differences than n - 1; their mean stands for the rest.
    return float(
        np.mean(
            np.nanmean(squares[:, columns], axis=0)
            * (n - 1)
            / (2 * np.nansum(values, axis=0))
        )
    )
