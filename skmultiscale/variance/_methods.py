"""What the ``long_run_variance`` and ``calibration`` parameters stand for.

:func:`resolve_noise` is the one place where they are read. It gives a method, which
screens the series, fits their noise and checks both.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from .._input.parameters import match_series
from .._input.screening import MIN_POINTS, Screening
from .._input.table import SeriesTable
from .._input.times import TimeAxis
from .._noise import adaptive
from .._noise.autoregression import AutoregressiveNoise, from_reflections, reflections
from .._noise.base import Noise
from .._report.checks import check_data
from .._utils.typing import Array
from .._utils.warn import first_of_each_kind, muted
from ..exceptions import MultiscaleWarning
from ._adaptive import LongRunVarianceAdaptive, describe_noise, fit_table
from ._adaptive_checks import Claims, check_against_default, check_skew, check_unit_root
from ._ar import LongRunVarianceAR
from ._base import NO_VARIANCE, VarianceEstimator
from ._checks import check_calibration, check_noise
from ._foreign import fit_subclass, fits_as, frozen_variances, read_fit
from ._misfit import check_family
from ._plugin import SHAPE_ESTIMATOR, FittedNoise, Refitter, is_known, stationary
from ._reference import references_by_name


def resolve_noise(
    long_run_variance: Any,
    calibration: str | None = "auto",
    default: Any = None,
    needs_shape: bool = False,
) -> "NoiseMethod":
    """The method that an estimator's parameters ask for.

    ``calibration`` is None for an estimator without one, and "published" if it runs a
    paper's method whatever the noise. ``default`` replaces a ``long_run_variance`` of
    None. With ``needs_shape``, every series must get an autocorrelation too.
    """
    source = default if long_run_variance is None else long_run_variance
    if isinstance(source, str):
        source = LongRunVarianceAdaptive(persistence=source.removesuffix("-memory"))
    if calibration in ("auto", None):
        source = LongRunVarianceAdaptive() if source is None else source
        if isinstance(source, LongRunVarianceAdaptive):
            return AdaptiveMethod(source)
    if isinstance(source, LongRunVarianceAdaptive) and source.reference is not None:
        raise ValueError(
            "The papers' methods estimate the noise from the data, and cannot take it from a "
            "reference. Leave calibration or method at 'auto', or leave out the reference."
        )
    resampled = calibration == "bootstrap"
    if source is None:
        source = LongRunVarianceAR(detrend=2 if resampled else 0)
    calibration = "gaussian" if calibration == "auto" else calibration
    return PublishedMethod(source, calibration or "published", needs_shape or resampled)


def method_of(
    noise: Noise, source: Any, calibration: str = "gaussian"
) -> "NoiseMethod":
    """The method behind a stored fit. ``calibration`` is its name if it is a paper's.

    A known value has no source.
    """
    source = (
        noise.long_run_variance
        if source is None and not noise.gives_normal_scores
        else source
    )
    return resolve_noise(source, "auto" if noise.gives_normal_scores else calibration)


@dataclass(frozen=True)
class NoiseMethod(ABC):
    """A way to model the noise. ``source`` is a variance estimator, or known values."""

    source: Any

    #: Whether it takes irregular times, and the fewest values that it needs.
    irregular: ClassVar[bool]
    min_points: ClassVar[int]
    #: Whether the widest slope window of the default grid is nearly a least-squares line.
    least_squares_window: ClassVar[bool]

    def screen(self, table: SeriesTable, known: bool = False) -> Screening:
        """Screen the series for a fit of their noise, or for a ``known`` noise."""
        estimated = not (known or is_known(self.source))
        return Screening(table, self.min_points, needs_noise=estimated)

    @abstractmethod
    def fit(
        self,
        table: SeriesTable,
        screening: Screening,
        n_jobs: int | None = None,
        penalty: float = 0.0,
    ) -> FittedNoise:
        """Model the noise of the usable series, and exclude those for which that fails.

        ``penalty`` adds to that of any trend terms that the method selects.
        """

    @abstractmethod
    def pooled(
        self, table: SeriesTable, screening: Screening, noise: Noise, penalty: float
    ) -> Noise:
        """One model for all usable series, whose own models are ``noise``."""

    def check(
        self,
        table: SeriesTable,
        columns: Array,
        noise: FittedNoise,
        claims: Claims | None = None,
        n_jobs: int | None = None,
        raw: SeriesTable | None = None,
    ) -> None:
        """Give every warning on the data and their noise model that applies."""
        check_data(table, columns, n_jobs, raw)
        self._check_noise(table, columns, noise, claims)

    @abstractmethod
    def _check_noise(
        self,
        table: SeriesTable,
        columns: Array,
        noise: FittedNoise,
        claims: Claims | None,
    ) -> None: ...

    @abstractmethod
    def describe(self, times: TimeAxis, noise: Any) -> str:
        """The noise model of these series, to follow "with" in a summary."""

    @property
    @abstractmethod
    def assumption(self) -> str:
        """What a finding assumes of the noise, as the table of findings names it."""

    @property
    def is_default(self) -> bool:
        """Whether it is the default, whose findings come with those of the other two."""
        return False

    @property
    def reference(self) -> Any:
        """The record that the noise comes from, if that is not the data."""
        return getattr(self.source, "reference", None)

    def for_copies(self, names: pd.Index, column: int, noise: Noise) -> "NoiseMethod":
        """The method for unnamed series that stand for one of those with these names."""
        if is_known(self.source):
            return replace(self, source=noise.long_run_variance[column])
        by_name = (
            None
            if self.reference is None
            else references_by_name(self.reference, names)
        )
        return (
            self if by_name is None else self._with_reference(by_name.iloc[:, column])
        )

    def for_differences(
        self, names: pd.Index, first: Array, second: Array
    ) -> "NoiseMethod":
        """The method for the differences of pairs of series, named "0", "1", ..."""
        if self.reference is None:
            return self
        if (by_name := references_by_name(self.reference, names)) is None:
            raise ValueError(
                "variance='correlated' needs the noise of each difference, which this "
                "reference does not give. Pass a DataFrame with a column for each series, "
                "named like it; or use variance='separate'."
            )
        differences = by_name.to_numpy()[:, first] - by_name.to_numpy()[:, second]
        return self._with_reference(
            pd.DataFrame(differences, by_name.index).rename(columns=str)
        )

    def _with_reference(self, reference: Any) -> "NoiseMethod":
        return replace(self, source=clone(self.source).set_params(reference=reference))


@dataclass(frozen=True)
class AdaptiveMethod(NoiseMethod):
    """The adaptive model, with its error allowed for."""

    irregular, min_points, least_squares_window = True, adaptive.MIN_POINTS, True

    @property
    def assumption(self) -> str:
        return self.source._kind.name

    @property
    def is_default(self) -> bool:
        return (
            self.source._kind.is_adaptive and str(self.source.max_timescale) == "auto"
        )

    def fit(
        self,
        table: SeriesTable,
        screening: Screening,
        n_jobs: int | None = None,
        penalty: float = 0.0,
    ) -> FittedNoise:
        estimator, refit = clone(self.source), _refitter(self.source, table)
        if ours := fits_as(estimator, VarianceEstimator):
            estimates = estimator._fit_table(table, screening, n_jobs, penalty)
            variance = estimates.long_run_variance
        else:
            variance, _ = _fit_estimator(estimator, table, screening, n_jobs)
        _exclude_failures(screening, variance)
        if hasattr(estimator, "_results"):
            model = estimator._results.model
        else:  # A subclass that had nothing to fit.
            lattice = table.times.is_regular
            model = adaptive.AdaptiveNoise.blank(table.values.shape, lattice)
        if not ours:  # A subclass's own fit has the last word.
            model = model.scaled(variance / model.long_run_variance)
        return FittedNoise(
            replace(model, adjustment=table.adjustment), estimator, refit
        )

    def pooled(
        self, table: SeriesTable, screening: Screening, noise: Noise, penalty: float
    ) -> Noise:
        if self.reference is not None:  # Columns without the series' names are pooled.
            by_name = references_by_name(self.reference, table.names)
            unnamed = (
                self
                if by_name is None
                else self._with_reference(
                    by_name.set_axis(range(by_name.shape[1]), axis=1)
                )
            )
            with muted(MultiscaleWarning):
                return unnamed.fit(table, screening).model
        assumption = self.source._assumption(table.times)
        model = fit_table(
            table, screening.columns, assumption, pooled=True, penalty=penalty
        )
        # A pair halves the uncertainty of two independent estimates, but these are one.
        return replace(model, uncertainty=2 * model.uncertainty)

    def _check_noise(
        self, table: SeriesTable, columns: Array, noise: Any, claims: Claims | None
    ) -> None:
        if claims is not None:
            check_skew(table, noise.model.skewness, claims.marginal, claims.remedy)
            if not self.source._kind.has_random_trend:  # Else a slow drift is trend.
                check_unit_root(table, noise.model.unit_root_log_odds, claims)
            if self.source._kind.is_adaptive:
                check_family(table, columns, noise.model, claims)

    def describe(self, times: TimeAxis, noise: Any) -> str:
        return describe_noise(times, noise)


@dataclass(frozen=True)
class PublishedMethod(NoiseMethod):
    """A long-run variance that is taken as exact, and an autoregression for its shape."""

    #: "gaussian", "bootstrap", or "published" for a method with a null of its own.
    calibration: str
    #: The autocorrelation is required of the series with gaps in any case.
    needs_shape: bool

    irregular, min_points, least_squares_window = False, MIN_POINTS, False

    def describe(self, times: TimeAxis, noise: Any) -> str:
        source = (
            "a known long-run variance" if is_known(self.source) else self.assumption
        )
        return f"the {self.calibration.replace('gaussian', 'Gaussian')} calibration and {source}"

    @property
    def assumption(self) -> str:
        return "known" if is_known(self.source) else type(self.source).__name__

    def fit(
        self,
        table: SeriesTable,
        screening: Screening,
        n_jobs: int | None = None,
        penalty: float = 0.0,
    ) -> FittedNoise:
        source = self.source
        estimator, refit, coef, shape_variance = None, Refitter(None), None, None
        if isinstance(source, FrozenEstimator):
            estimator, variance = source, frozen_variances(source, table.names)
        elif is_known(source):
            variance = match_series(source, table.names, "long_run_variance")
        else:
            estimator, refit = clone(source), _refitter(source, table)
            variance, coef = _fit_estimator(estimator, table, screening, n_jobs)
        _exclude_failures(screening, variance)

        if coef is None:
            shape = SHAPE_ESTIMATOR._estimate_columns(
                table.values, screening.columns, n_jobs
            )
            coef, shape_variance = shape.coef, shape.long_run_variance
            required = self.needs_shape | np.isnan(table.values).any(axis=0)
            screening.exclude(
                screening.usable & required & np.isnan(shape_variance), NO_VARIANCE
            )
        variance = np.where(screening.usable, variance, np.nan)
        model = AutoregressiveNoise(variance, stationary(coef))
        return FittedNoise(model, estimator, refit, shape_variance)

    def pooled(
        self, table: SeriesTable, screening: Screening, noise: Noise, penalty: float
    ) -> Noise:
        if not (usable := screening.usable).any():
            return noise
        # Averaged partial autocorrelations give a stationary model; coefficients may not.
        partial = reflections(noise.coef[:, usable]).mean(axis=1, keepdims=True)
        variance = np.where(usable, noise.long_run_variance[usable].mean(), np.nan)
        return AutoregressiveNoise(
            variance, from_reflections(partial).repeat(len(usable), 1)
        )

    def _check_noise(
        self,
        table: SeriesTable,
        columns: Array,
        noise: FittedNoise,
        claims: Claims | None,
    ) -> None:
        with first_of_each_kind():
            check_noise(table, columns, noise)
            if self.calibration == "gaussian":
                check_calibration(table, columns, noise)
            if self.calibration != "published" and not noise.is_known:
                check_against_default(table, columns, noise.model)


def _exclude_failures(screening: Screening, variance: Array) -> None:
    failed = ~(np.isfinite(variance) & (variance > 0))
    screening.exclude(screening.usable & failed, NO_VARIANCE)


def _refitter(source: Any, table: SeriesTable) -> Refitter:
    estimator = clone(source)
    if isinstance(estimator, LongRunVarianceAdaptive):
        estimator._check_parameters()
        estimator._in_steps(table.times)
    return Refitter(estimator)


def _fit_estimator(
    estimator: Any, table: SeriesTable, screening: Screening, n_jobs: int | None
) -> tuple[Array, Array | None]:
    """The variance of each series, and its coefficients if the estimator has any."""
    if fits_as(estimator, VarianceEstimator):
        estimator._check_parameters()
        estimates = estimator._fit_table(table, screening, n_jobs)
        return estimates.long_run_variance, getattr(estimates, "coef", None)
    variance, columns = np.full(table.n_series, np.nan), screening.columns
    if len(columns) and isinstance(estimator, VarianceEstimator):
        fit_subclass(estimator, table)
        return read_fit(estimator, table.n_series)
    if len(columns):
        estimator.fit(table.values[:, columns])
        variance[columns] = read_fit(estimator, len(columns))[0]
    return variance, None
