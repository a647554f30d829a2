"""The test for jumps and kinks in an otherwise smooth trend."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from sklearn.utils.validation import check_is_fitted

from ..._base import SeriesTestMixin
from ..._filters.blocks import BlockContrast, power_length
from ..._input.parameters import resolve_monte_carlo
from ..._input.screening import MIN_POINTS, Screening
from ..._input.table import SeriesTable
from ..._utils.rules import BOOLEAN, integer, one_of
from ...plotting._jump import JumpDisplay
from ...preprocessing._preparation import Prepared, prepare
from ...preprocessing._regressors import Regressors
from ...variance._block import LongRunVarianceBlock
from ...variance._methods import NoiseMethod, resolve_noise
from ...variance._plugin import is_known
from .._base import SeriesEstimator
from .adaptive import AdaptiveJumps
from .published import PublishedJumps
from .results import Jumps
from .settings import BACKGROUNDS


class JumpTest(SeriesTestMixin, SeriesEstimator):
    """Find jumps, or kinks, in a trend that is otherwise smooth.

    By default a break is tried at every time, on top of a smooth trend of any
    steepness, and counts only if neither a rougher trend nor more persistent noise
    explains it. There may be several. The noise may be autocorrelated, heavy-tailed and
    heteroscedastic. Gaps and irregular times are allowed, and nothing is imputed.

    The published test of [1]_, section 3, compares the means of neighbouring blocks.
    It takes the trend to change little over a block, so a steep smooth rise also makes
    it reject. It needs equal spacing without gaps.

    Parameters
    ----------
    block_length : int or "auto", default="auto"
        The number of times k in a block of the published test. "auto" is the whole
        part of T^0.6.
    method : {"auto", "adaptive", "published"}, default="auto"
        "auto" is "adaptive" unless one of the paper's settings is given: a
        ``block_length``, ``overlapping=False``, or a ``long_run_variance`` other than
        a ``LongRunVarianceAdaptive``, "short-memory" or "long-memory".
    order : {0, 1}, default=0
        0 looks for jumps in the level, and 1 for kinks, which are jumps in the slope.
        The adaptive method allows for breaks of the other kind. The published one
        takes second differences of block means (remark 1), and assumes no jump.
    background : {"smooth", "linear", "constant"}, default="smooth"
        What the trend may do between the breaks: curve freely, keep to one straight line,
        or stay level. The last two find far smaller breaks where they hold, but take any
        other movement for breaks. "constant" asks the question of the standard normal
        homogeneity test and of Pettitt's test. For the adaptive method only.
    overlapping : bool, default=True
        Whether a block starts at every time, equation (12), or the series is cut into
        blocks once (13), which leaves out an incomplete last block.
    alpha : float, default=0.05
        The chance of reporting any break for a series that has none. Each interval in
        ``jumps_`` has the confidence ``1 - alpha``.
    long_run_variance : str, estimator, float or array-like, default=None
        For the adaptive method, the assumption about the noise: "short-memory",
        "long-memory", or a ``LongRunVarianceAdaptive``, which may have a reference.
        For the published test: a variance estimator, or the known value (one for each
        series if an array). None means ``LongRunVarianceBlock("mean",
        overlapping=True)``. An estimator is applied again to every draw from an
        autoregression fitted to the series, so the p-value allows for its error. A
        known value gives the paper's white-noise null.
    seasons : "auto", None, period or list of periods, default="auto"
        The cycles that are fitted beside the trend. "auto" takes those of the year, the
        week, the day and the hour that a dated series shows, and none under a paper's method.
        A period is a number of steps, or a length of time such as "1 year" or "12h".
    rate_unit : str, default="auto"
        The unit of time that the size of a kink is given in, such as "decade". "auto" is a
        year for dates, the index's own unit for numbers, and a step otherwise.
    n_simulations : int, default=5000
        Draws under the null of the published test, none of whose p-values is below
        ``1 / (n_simulations + 1)``. The adaptive method simulates nothing.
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
    statistic_ : float or ndarray of shape (n_series,)
        The strongest break, on the scale of a normal score. For the published test,
        ``max_difference_`` over the long-run standard deviation.
    critical_value_ : float or ndarray of shape (n_series,)
        What ``statistic_`` must exceed.
    pvalue_ : float or ndarray of shape (n_series,)
        NaN for a series that cannot be analysed.
    reject_ : bool or ndarray of shape (n_series,)
        Whether ``pvalue_ <= alpha``.
    jumps_ : DataFrame
        Each significant break once: ``series``, ``time`` (of the first value after
        it), ``size`` (the change of level, or of slope per step or mean step),
        ``pvalue`` (adjusted for the search over all times), ``earliest`` and
        ``latest`` (the interval of the time), and ``lower`` and ``upper`` (that of the
        size). The size of a barely significant break tends to be too large. With
        ``order=1``, ``slope_change`` gives that size for each ``rate_unit_``.
    rate_unit_ : str
        The unit of time used; "unit" is that of a numeric index.
    seasons_ : list
        The periods that were fitted to any series.
    covariate_effects_ : DataFrame
        ``series``, ``covariate``, and the effect of one unit of it as ``estimate``,
        ``lower`` and ``upper``, with confidence ``1 - alpha``.
    max_difference_ : float or ndarray of shape (n_series,)
        The largest absolute difference of block means, D, in the unit of the data.
        The adaptive method does not use it, and takes it over the observed values.
    block_length_ : int
        The length of those blocks.
    long_run_variance_ : float or ndarray of shape (n_series,)
        The long-run variance used; for the adaptive method, that of the series less
        its breaks, computed on first use.
    variance_estimator_ : estimator or None
        The fitted variance estimator; None for a known value. For the adaptive method
        it is a ``LongRunVarianceAdaptive``, fitted on first use.
    n_features_in_ : int
        The number of series.

    References
    ----------
    .. [1] Wu, W. B. and Zhao, Z. (2007). Inference of trends in time series.
       J. R. Stat. Soc. B 69, 391-410.

    Examples
    --------
    >>> from skmultiscale import JumpTest
    >>> from skmultiscale.datasets import load_nile
    >>> test = JumpTest().fit(load_nile())
    >>> test.jumps_[["time", "earliest", "latest"]]
       time  earliest  latest
    0  1899      1897    1900
    """

    _rules = {
        "block_length": one_of("auto") | integer(1),
        "method": one_of("auto", "adaptive", "published"),
        "order": integer(0, 1),
        "background": one_of(*BACKGROUNDS),
        "overlapping": BOOLEAN,
    }
    _displays = {JumpDisplay: "_display"}
    _results: Jumps

    def __init__(
        self,
        block_length: int | str = "auto",
        *,
        method: str = "auto",
        order: int = 0,
        background: str = "smooth",
        overlapping: bool = True,
        alpha: float = 0.05,
        long_run_variance: Any = None,
        seasons: Any = "auto",
        rate_unit: str = "auto",
        n_simulations: int = 5000,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool | str = "auto",
        memory: Any = None,
    ) -> None:
        self.block_length = block_length
        self.method = method
        self.order = order
        self.background = background
        self.overlapping = overlapping
        self.alpha = alpha
        self.long_run_variance = long_run_variance
        self.seasons = seasons
        self.rate_unit = rate_unit
        self.n_simulations = n_simulations
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.memory = memory

    def _noise_method(self) -> NoiseMethod:
        variance = self.long_run_variance
        if self._is_adaptive():
            return resolve_noise(variance)
        default = LongRunVarianceBlock("mean", overlapping=True)
        return resolve_noise(variance, "published", default, not is_known(variance))

    def _prepare(
        self, table: SeriesTable, regressors: Regressors, method: NoiseMethod
    ) -> Prepared:
        if method.irregular:
            return prepare(table, regressors, Screening)
        screen = partial(
            Screening,
            min_points=max(MIN_POINTS, self._resolve_contrast(table.n_times).span),
            allow_gaps=False,
            needs_noise=not is_known(method.source),
        )
        return prepare(table, None, screen)

    def _analyse(
        self, prepared: Prepared, method: NoiseMethod
    ) -> tuple[Jumps, Callable[[], None]]:
        contrast, alpha = self._resolve_contrast(prepared.table.n_times), self.alpha
        results: AdaptiveJumps | PublishedJumps
        if method.irregular:
            variance = self.long_run_variance
            results = AdaptiveJumps.run(
                prepared, contrast, self.background, alpha, variance, self.n_jobs
            )
        else:
            results = PublishedJumps.run(
                prepared, contrast, alpha, method, resolve_monte_carlo(self)
            )
        return replace(results, rate_unit=self.rate_unit), results.check

    def _is_adaptive(self) -> bool:
        given = {
            "block_length": not isinstance(self.block_length, str),
            "overlapping": not self.overlapping,
            "long_run_variance": not resolve_noise(self.long_run_variance).irregular,
        }
        names = [name for name, is_given in given.items() if is_given]
        if names and self.method == "adaptive":
            raise ValueError(
                f"{names[0]}={getattr(self, names[0])!r} is a setting of the published "
                "test, which method='adaptive' has no use for. Leave it out, or use "
                "method='published'."
            )
        adaptive = self.method != "published" and not names
        background = BACKGROUNDS[self.background]
        if not adaptive and not background.is_smooth:
            raise ValueError(
                f"background={self.background!r} is a setting of the adaptive method, which "
                "the published test cannot follow. Leave out method and the paper's "
                "settings, or leave out background."
            )
        if self.order > background.degree:
            raise ValueError(
                "A constant level has no slope that could change. For kinks use "
                "background='linear', and for jumps order=0."
            )
        return adaptive

    def _set_attributes(self) -> None:
        super()._set_attributes()
        results, table = self._results, self._results.table
        self._set_verdict()
        self.max_difference_ = table.per_series(results.max_difference)
        self.jumps_ = results.tabulate()
        self.block_length_ = results.contrast.length
        # An earlier release pickled this, without all that it has now.
        self.__dict__.pop("variance_estimator_", None)

    @cached_property
    def long_run_variance_(self) -> Any:
        """The long-run variance of each series."""
        return self._describe_noise()["long_run_variance_"]

    @cached_property
    def variance_estimator_(self) -> Any:
        """The fitted variance estimator."""
        return self._describe_noise()["variance_estimator_"]

    def _describe_noise(self) -> dict[str, Any]:
        """Set both attributes, so that the noise is fitted once."""
        check_is_fitted(self)
        variance, estimator = self._results.describe_noise(self.n_jobs)
        attributes = self.__dict__
        attributes.setdefault(
            "long_run_variance_", self._results.table.per_series(variance)
        )
        attributes.setdefault("variance_estimator_", estimator)
        return attributes

    def _resolve_contrast(self, n_times: int) -> BlockContrast:
        length = (
            power_length(n_times, 0.6)
            if isinstance(self.block_length, str)
            else int(self.block_length)
        )
        return BlockContrast(length, int(self.order), bool(self.overlapping))

    def plot(self, series: Any = None, *, ax: Any = None) -> JumpDisplay:
        """Draw a series with its fit and its breaks, and the evidence for them below.

        Parameters
        ----------
        series : name or int, default=None
            Which series, if there are several.
        ax : Axes or sequence of two Axes, default=None
            Where to draw; one Axes is split in two. None makes a new figure.

        Returns
        -------
        JumpDisplay
            What was drawn, with ``ax_`` and ``figure_``.
        """
        return JumpDisplay.from_estimator(self, series=series, ax=ax)
