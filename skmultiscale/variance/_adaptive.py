"""The adaptive estimator of the long-run variance."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._family import ADAPTIVE, LONG_MEMORY, REFERENCE, SHORT_MEMORY, Assumption
from .._input.parameters import DURATION
from .._input.screening import Screening
from .._input.table import SeriesTable
from .._input.times import TimeAxis, is_duration
from .._noise.adaptive import MIN_POINTS, AdaptiveNoise, fit_adaptive
from .._utils.codec import stored
from .._utils.rules import Rule, integer, number, one_of
from .._utils.tasks import run_tasks
from .._utils.typing import Array
from ._ar import TwoStageEstimates
from ._base import AutoregressiveVariance, VarianceResults
from ._reference import match_reference, noise_from_reference

_PERSISTENCE = {"auto": ADAPTIVE, "short": SHORT_MEMORY, "long": LONG_MEMORY}


@stored("adaptive_results")
@dataclass(frozen=True)
class AdaptiveResults(VarianceResults):
    """With the model itself, and the input's labels in a table without values."""

    model: AdaptiveNoise
    layout: SeriesTable


class LongRunVarianceAdaptive(AutoregressiveVariance):
    """Long-run variance of noise of unknown kind, around a trend of any strength.

    The default noise model of the tests. It is a Bayesian average of several hundred
    models: autoregressions, moving averages, and sums of slow and fast red noise. A
    clear trend is removed first, steps and bumps included, so that it does not pass for
    noise. The variance may change over time. Gaps and irregular times are allowed, and
    nothing is imputed.

    No data can tell slow noise from a trend, so the line between them is an assumption.
    ``persistence``, ``max_timescale`` and ``reference`` state it.

    Parameters
    ----------
    max_timescale : "auto", float or duration, default="auto"
        The longest correlation time (in which the autocorrelation falls by the factor
        e) of a slow component under short-term noise. A number is in steps, or mean steps
        if the times are irregular; dated input also takes a ``Timedelta`` or text such
        as "5 years". "auto" is a fortieth of the record, and at least three steps. An
        AR(1) may be slower, since the autocorrelations at short lags identify it. Under
        short memory this limits all of the noise, and "auto" is two steps. It is not for
        long memory or a reference.
    persistence : {"auto", "short", "long"}, default="auto"
        "short": the noise has a correlation time of at most two steps, and every slower
        movement is trend. "long": it may have long memory, slow cycles, or slow red
        components. "auto" lies between the two. The estimators take
        ``long_run_variance="short-memory"`` and ``"long-memory"`` for the first two.
    reference : array-like of shape (n_reference,) or (n_reference, n_columns), default=None
        A trendless record with the data's unit and time step, such as a control run or a
        baseline period, of at least 20 values. The noise's spectrum and scale then come
        from it alone. Several columns are pooled; but if they are named like the series,
        each series has its own.

    Attributes
    ----------
    long_run_variance_ : float or ndarray of shape (n_series,)
        The sum of all autocovariances, averaged over time; NaN for a series of 2-D
        input that cannot be analysed.
    max_timescale_ : float or ndarray of shape (n_series,)
        The limit used, in steps; infinite under long memory or a reference.
    scale_ : array-like, shaped and labelled like the input
        The noise's standard deviation at each time, over its root mean square. It is
        one throughout unless the noise is clearly heteroscedastic.
    coef_ : ndarray of shape (order,) or (n_series, largest order)
        An autoregression that stands in for the model, padded with zeros: the least,
        up to order 6, that has its first autocorrelations and comes within 10% of its
        long-run variance. ``whiten`` uses it; ``autocovariance`` gives the model's own.
    pilot_coef_ : ndarray of the same shape
        The same, as there is no pilot.
    order_ : int or ndarray of shape (n_series,)
        Its order; -1 for a series that cannot be analysed.
    innovation_variance_ : float or ndarray of shape (n_series,)
        The innovation variance that gives it ``long_run_variance_``.
    n_features_in_ : int
        The number of series.

    Examples
    --------
    A step of 20 standard deviations does not pass for noise:

    >>> import numpy as np
    >>> from skmultiscale import LongRunVarianceAdaptive
    >>> y = np.random.default_rng(0).normal(size=1000) + 20 * (np.arange(1000) > 400)
    >>> variance = LongRunVarianceAdaptive().fit(y)
    >>> round(variance.long_run_variance_), variance.max_timescale_
    (1, 25.0)
    """

    _allows_uneven = True
    _rules = {
        "max_timescale": one_of("auto") | number() | DURATION,
        "persistence": one_of(*_PERSISTENCE),
        "reference": Rule(
            lambda value: value is None or hasattr(value, "__len__"),
            "None or some series",
        ),
    }
    _results: AdaptiveResults

    def __init__(
        self,
        max_timescale: Any = "auto",
        *,
        persistence: str = "auto",
        reference: Any = None,
    ) -> None:
        self.max_timescale = max_timescale
        self.persistence = persistence
        self.reference = reference

    def _check_parameters(self) -> None:
        super()._check_parameters()
        limited = not (
            isinstance(self.max_timescale, str) and self.max_timescale == "auto"
        )
        if self.reference is not None and (limited or self.persistence != "auto"):
            raise ValueError(
                "With a reference, the noise comes from it alone. Leave out persistence and "
                "max_timescale, or the reference."
            )
        if limited and not self._kind.is_limited:
            raise ValueError(
                "Noise with long memory has no longest timescale. Leave out max_timescale, "
                "or use persistence='auto'."
            )

    def _min_points(self) -> int:
        return MIN_POINTS

    def _limit(self, times: TimeAxis | None) -> float | None:
        """``max_timescale`` in steps; None for "auto"."""
        value = self.max_timescale
        if isinstance(value, str) and value == "auto":
            return None
        if is_duration(value):
            assert times is not None
            value = times.steps(value)
        return float(value)

    @property
    def _kind(self) -> Assumption:
        """The assumption, but for its limit, which may need the times."""
        return _PERSISTENCE[self.persistence] if self.reference is None else REFERENCE

    def _assumption(self, times: TimeAxis | None) -> Assumption:
        return replace(self._kind, max_timescale=self._limit(times))

    def _in_steps(self, times: TimeAxis) -> "LongRunVarianceAdaptive":
        """Itself, with a limit that holds for simulated series, which have no dates."""
        return self.set_params(max_timescale=self._limit(times) or "auto")

    def _estimate(self, values: Array, observed: Array) -> TwoStageEstimates:
        gappy = np.where(observed[:, None], values, np.nan)
        columns = np.arange(values.shape[1])
        return _estimates(
            fit_adaptive(gappy, columns, assumption=self._assumption(None))
        )

    def _fit_table(
        self,
        table: SeriesTable,
        screening: Screening,
        n_jobs: int | None = None,
        penalty: float = 0.0,
    ) -> TwoStageEstimates:
        screening.require(MIN_POINTS)
        if self.reference is None:
            assumption = self._assumption(table.times)
            model = fit_table(
                table, screening.columns, assumption, n_jobs, penalty=penalty
            )
        else:
            reference = match_reference(self.reference, table, screening)
            model = noise_from_reference(reference, table, screening)
        estimates = _estimates(model)
        summary = self._summarise(
            table,
            screening,
            model.long_run_variance,
            lambda column: describe_noise(table.times, model.take(np.array([column]))),
        )
        layout = replace(table, values=table.values[:, :0], tied=None, adjustment=None)
        self._store(
            AdaptiveResults(estimates, table.names, table.one_d, summary, model, layout)
        )
        return estimates

    def _set_attributes(self) -> None:
        super()._set_attributes()
        self.max_timescale_ = self._results.per_series(
            self._results.model.max_timescale
        )

    @cached_property
    def scale_(self) -> Any:
        """The noise's relative standard deviation at each time."""
        check_is_fitted(self)
        layout = self._results.layout
        return layout.like_input(
            np.sqrt(self._results.model.relative_variance(layout.n_times))
        )

    def autocovariance(self, n_lags: int) -> Array:
        """Give the autocovariances of the noise, averaged over the models.

        Parameters
        ----------
        n_lags : int
            The last lag, in steps.

        Returns
        -------
        ndarray of shape (n_lags + 1,) or (n_series, n_lags + 1)
            The values at lags 0, 1, ..., ``n_lags``.
        """
        check_is_fitted(self)
        integer(0).check("n_lags", n_lags)
        gamma = self._results.model.at_lags(np.arange(n_lags + 1.0))
        return self._results.per_series(gamma)


def fit_table(
    table: SeriesTable,
    columns: Array,
    assumption: Assumption,
    n_jobs: int | None = None,
    pooled: bool = False,
    penalty: float = 0.0,
    usual: AdaptiveNoise | None = None,
) -> AdaptiveNoise:
    """The adaptive noise of some series of a table."""
    run = partial(run_tasks, n_jobs=n_jobs, label="Fitting the noise", in_python=True)
    return fit_adaptive(
        table.values,
        columns,
        table.times.positions,
        assumption,
        pooled,
        penalty,
        run,
        table.adjustment,
        usual,
    )


def _estimates(model: AdaptiveNoise) -> TwoStageEstimates:
    variance, coef = model.long_run_variance, model.coef
    order = ((coef != 0) * np.arange(1, len(coef) + 1)[:, None]).max(axis=0).clip(1)
    failed = np.isnan(variance)
    coef = np.where(failed, np.nan, coef)
    innovation = variance * (1 - coef.sum(axis=0)) ** 2
    return TwoStageEstimates(
        variance, coef, np.where(failed, -1, order), innovation, coef
    )


def describe_noise(times: TimeAxis, noise: AdaptiveNoise) -> str:
    """What counted as noise in these series, such as "noise correlated over up to 3 years"."""
    steps = np.fmax(noise.max_timescale, noise.timescale)
    if not len(steps := steps[np.isfinite(steps)]):
        return noise.assumed.phrase.format(limit="a limited time")
    text = noise.assumed.phrase.format(limit=times.duration(float(np.median(steps)), 2))
    if len(noise.timescale) == 1 and noise.relative_variances:
        variance = noise.relative_variances[0]
        ratio = np.sqrt(variance.max() / variance.min())
        text += f", whose standard deviation changes by a factor of {round(ratio, 1):g}"
    return text
