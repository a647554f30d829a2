"""The fitted adaptive noise of some series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _constants as constants
from ..._family import ADAPTIVE, Assumption, assumption_named
from ..._filters.bank import FilterBank
from ..._filters.gappy import GappyBank, takes_own_gaps
from ..._filters.weighted import WeightedBank
from ..._utils.codec import stored
from ..._utils.columns import chunks, gap_groups
from ..._utils.typing import Array
from ..adjustment import Adjustment
from ..autoregression import MAX_REFLECTION, extend
from ..base import Noise
from ..covariance import combined_variances, stationary_draws, window_variances
from ..errors import OrderedErrors, WindowErrors, window_values
from ..exponentials import uneven_draws, uneven_variances
from ..gappy_variances import gappy_variances
from ..uncertainty import VarianceUncertainty
from .lags import interpolate, kept_lags, sum_weights, to_every_lag
from .standard_windows import standard_half_widths, to_widths

_MAX_ORDER = 6
#: So many series with the same gaps repay a bank of their own.
_OWN_BANK = 8
_SHARED = (
    "lags",
    "half_widths",
    "relative_variances",
    "assumption",
    "adjustment",
    "usual",
)
_BY_WINDOW = ("typical", "log_gain", "uncertainty", "retained", "log_reduction")


@stored("adaptive_noise")
@dataclass(frozen=True)
class AdaptiveNoise(Noise):
    """Arrays have NaN for the series that were not fitted."""

    gives_normal_scores = True

    #: In steps; and the autocovariances there, averaged over the models.
    lags: Array
    covariances: Array
    long_run_variance: Array
    #: Those of the standard windows. The next five have a row for each.
    half_widths: Array
    #: Its variance under ``covariances``, and the log of the posterior estimate over that.
    typical: Array
    log_gain: Array
    #: The posterior variance of the log of that estimate.
    uncertainty: Array
    #: The share of its variance that the trend terms left in the residuals.
    retained: Array
    #: How much the candidate trend lowered the log of the estimate.
    log_reduction: Array
    #: The candidate trend's gain in deviance less its penalty; zero if that is negative.
    net_gain: Array
    #: For the heteroscedastic series, the variance at each time over its mean.
    relative_variances: dict[int, Array]
    #: The width, in steps, that this was smoothed over; infinite for a constant variance.
    variance_bandwidth: Array
    #: In steps: the fitted correlation time, and the limit on that of a weak component.
    timescale: Array
    max_timescale: Array
    #: The log Bayes factor of a random walk against the family.
    unit_root_log_odds: Array
    #: The skewness of the residuals.
    skewness: Array
    #: The name of the :class:`Assumption`.
    assumption: str = ADAPTIVE.name
    adjustment: Adjustment | None = None
    #: Under short or long memory, the default's fit, which bounds the windows' statistics.
    usual: "AdaptiveNoise | None" = None

    @classmethod
    def blank(
        cls, shape: tuple[int, ...], lattice: bool, assumption: str = ADAPTIVE.name
    ) -> "AdaptiveNoise":
        """NaN throughout, for a fit to fill in."""
        n_times, n_series = shape
        lags, widths = kept_lags(n_times, lattice).copy(), standard_half_widths(n_times)
        rows = dict.fromkeys(_BY_WINDOW, (len(widths),)) | {"covariances": (len(lags),)}
        arrays: dict[str, Any] = {
            name: np.full((*rows.get(name, ()), n_series), np.nan)
            for name in cls._by_series()
        }
        return cls(
            lags=lags,
            half_widths=widths,
            relative_variances={},
            assumption=assumption,
            **arrays,
        )

    @classmethod
    def _by_series(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name not in _SHARED]

    @property
    def assumed(self) -> Assumption:
        """The assumption that it was fitted under."""
        return assumption_named(self.assumption)

    def put(self, columns: Array, part: "AdaptiveNoise") -> None:
        """Enter the fit of some series."""
        for name in self._by_series():
            getattr(self, name)[..., columns] = getattr(part, name)
        for i, variance in part.relative_variances.items():
            self.relative_variances[int(columns[i])] = variance

    def take(self, columns: Array | slice) -> "AdaptiveNoise":
        if isinstance(columns, slice):
            columns = np.arange(len(self.long_run_variance))[columns]
        changes: dict[str, Any] = {
            name: getattr(self, name)[..., columns] for name in self._by_series()
        }
        changes["relative_variances"] = {
            int(i): self.relative_variances[int(columns[i])]
            for i in np.flatnonzero(np.isfinite(changes["variance_bandwidth"]))
        }
        adjustment = self.adjustment and self.adjustment.take(columns)
        usual = self.usual and self.usual.take(columns)
        return replace(self, adjustment=adjustment, usual=usual, **changes)

    @classmethod
    def join(cls, parts: Sequence["AdaptiveNoise"]) -> "AdaptiveNoise":
        starts = np.cumsum([0, *(len(part.long_run_variance) for part in parts)])
        changes: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name in cls._by_series()
        }
        changes["relative_variances"] = {
            int(start + i): variance
            for start, part in zip(starts, parts, strict=False)
            for i, variance in part.relative_variances.items()
        }
        adjustment = Adjustment.join(
            [part.adjustment for part in parts], np.diff(starts).tolist()
        )
        # Only panels are joined, and their pairs have no bound.
        return replace(parts[0], adjustment=adjustment, usual=None, **changes)

    def stationary(self) -> "AdaptiveNoise":
        constant = np.where(np.isnan(self.variance_bandwidth), np.nan, np.inf)
        return replace(
            self,
            relative_variances={},
            variance_bandwidth=constant,
            adjustment=None,
            usual=self.usual and self.usual.stationary(),
        )

    def scaled(self, factor: Array) -> "AdaptiveNoise":
        """The noise with each series' variances multiplied by its factor."""
        return replace(
            self,
            covariances=self.covariances * factor,
            long_run_variance=self.long_run_variance * factor,
            typical=self.typical * factor,
            usual=self.usual and self.usual.scaled(factor),
        )

    def relative_variance(self, n_times: int) -> Array:
        scales = self.adjustment.scales if self.adjustment else None
        return self._smoothed(n_times) * (1 if scales is None else scales**2)

    def _smoothed(self, n_times: int) -> Array:
        """The part of the relative variance that changes slowly, and was not given."""
        out = super().relative_variance(n_times)
        for column, variance in self.relative_variances.items():
            out[:, column] = variance
        return out

    def in_panel(self) -> "AdaptiveNoise":
        """With the series that look less persistent than the median one moved towards it.

        A short series of persistent noise may look white by chance, and among many series
        one will. Persistence is here the log of a window's variance over the narrowest
        window's. No variance is lowered, as one series may truly be the most persistent.
        """
        logs = np.log(self.typical) + self.log_gain
        persistence = logs - logs[0]
        fitted = np.isfinite(persistence).all(axis=0)
        if not self.assumed.is_adaptive or not fitted.any():
            return self
        median = np.median(persistence[:, fitted], axis=1, keepdims=True)
        weight = (constants.PANEL_SHRINKAGE * median * self.uncertainty).clip(0, 1)
        shortfall = (median - persistence).clip(0)
        return replace(self, log_gain=self.log_gain + weight * shortfall)

    def long_run_variance_over_time(self, n_times: int) -> Array:
        return self.long_run_variance * self._floored(self.relative_variance(n_times))

    def _floored(self, relative: Array) -> Array:
        """Relative variances, as (any, series), that are lowered for short-term noise only.

        They are estimated from short-term fluctuations, and slow ones need not follow them: a
        river is at its smoothest in a drought.
        """
        first = (self.at_lags(np.ones(1))[0] / self.covariances[0]).clip(-0.99, 0.999)
        short_term = (
            self.covariances[0] * (1 + first) / (1 - first) / self.long_run_variance
        )
        share = short_term.clip(max=constants.MAX_REDUCTION)
        return np.maximum(relative, 1 - share * (1 - relative))

    def at_lags(self, lags: Array) -> Array:
        # Beyond the record there is nothing to go by but the fitted timescale.
        beyond = (lags - self.lags[-1]).clip(0)
        known = interpolate(self.lags, self.covariances, lags - beyond)
        return (
            known * np.exp(-beyond[:, None] / self.timescale) if beyond.any() else known
        )

    def autocovariance(self, max_lag: int) -> Array:
        matters = np.abs(self.covariances) > 1e-10 * self.covariances[0]
        last = np.flatnonzero(matters.any(axis=1)).max(initial=0) + 1
        reach = np.ceil(self.lags[last]) if last < len(self.lags) else max_lag
        return self.at_lags(np.arange(min(max_lag, reach) + 1.0))

    @property
    def coef(self) -> Array:  # type: ignore[override]
        """The least autoregression whose long-run variance is within 10% of this."""
        gamma = np.nan_to_num(self.at_lags(np.arange(_MAX_ORDER + 1.0)))
        coef, error = gamma[:0], gamma[0] + (gamma[0] == 0)
        done = np.isnan(self.long_run_variance)
        for k in range(1, _MAX_ORDER + 1):
            partial = (gamma[k] - (coef * gamma[1:k][::-1]).sum(axis=0)) / error
            partial = np.where(done, 0, partial.clip(-MAX_REFLECTION, MAX_REFLECTION))
            coef, error = extend(coef, partial), error * (1 - partial**2)
            share = error / (1 - coef.sum(axis=0)) ** 2 / self.long_run_variance
            if (done := done | (np.abs(share - 1) < 0.1)).all():
                break
        return coef

    def simulate(
        self,
        rng: np.random.Generator,
        n_times: int,
        n_draws: int,
        positions: Array | None = None,
    ) -> Array:
        first = self.take(slice(1))
        if positions is None:
            draws = stationary_draws(
                rng, first.autocovariance(2 * n_times)[:, 0], n_times, n_draws
            )
        else:
            draws = uneven_draws(
                rng, first.lags, first.covariances[:, 0], positions, n_draws
            )
        return draws * np.sqrt(first.relative_variance(n_times))

    def window_errors(
        self, bank: FilterBank, exact: bool = True, pairs: str | None = None
    ) -> WindowErrors:
        variance = self._variances(bank, np.arange(len(self.timescale)), bool(pairs))
        errors = WindowErrors(variance, self._uncertainty(bank, pairs))
        if self.usual is None or pairs:
            return errors
        return self._ordered(errors, self.usual.window_errors(bank))

    def _ordered(self, errors: WindowErrors, usual: WindowErrors) -> OrderedErrors:
        is_stronger = self.assumed.strength > 0
        return OrderedErrors(**vars(errors), usual=usual, is_stronger=is_stronger)

    def batches_gaps(self, bank: FilterBank) -> bool:
        return not (self.adjustment and self.adjustment.known) and takes_own_gaps(bank)

    def banks(
        self, bank: FilterBank, values: Array, together: bool = False
    ) -> Iterator[tuple[FilterBank, Array]]:
        groups = gap_groups(values)
        rare = [group.columns for group in groups if len(group.columns) < _OWN_BANK]
        if together and len(rare) > 1 and self.batches_gaps(bank):
            groups = [group for group in groups if len(group.columns) >= _OWN_BANK]
            for columns in chunks(
                np.sort(np.concatenate(rare)), max(len(values), len(bank.windows))
            ):
                yield GappyBank(bank, ~np.isnan(values[:, columns])), columns
        known = self.adjustment is not None and self.adjustment.known
        errors = self.adjustment.scales if self.adjustment and known else None
        for group in groups:
            gappy, columns = bank.with_gaps(group.observed), group.columns
            if errors is None:
                yield gappy, columns
                continue
            for alike in [columns] if errors.shape[1] == 1 else columns[:, None]:
                yield (
                    WeightedBank(gappy, errors[:, alike[0] % errors.shape[1]] ** -2),
                    alike,
                )

    def windows_with_gaps(
        self, bank: FilterBank, values: Array
    ) -> tuple[Array, WindowErrors]:
        # Only the variances depend on the gaps, so the rest is done once for all columns.
        sums, variance = np.empty((2, len(bank.windows), values.shape[1]))
        for gappy, columns in self.banks(bank, values, together=True):
            sums[:, columns] = window_values(gappy, values[:, columns])
            variance[:, columns] = self._variances(gappy, columns)
        errors = WindowErrors(variance, self._uncertainty(bank, None))
        if self.usual is None:
            return sums, errors
        return sums, self._ordered(
            errors, self.usual.windows_with_gaps(bank, values)[1]
        )

    def _stationary_variances(self, bank: FilterBank, columns: Array) -> Array:
        """Those of the windows of some series, if their variance did not change."""
        kept, n_times = self.covariances[:, columns], bank.windows.n_times
        if not bank.windows.is_regular:
            return uneven_variances(bank, self.lags, kept)
        if not isinstance(bank, GappyBank) and self.lags[-1] == n_times - 1:
            found = combined_variances(bank, to_every_lag(n_times), "kept lags", kept)
            if found is not None:
                return found
        selected = replace(self, covariances=kept, timescale=self.timescale[columns])
        gamma = selected.autocovariance(n_times - 1)
        if isinstance(bank, GappyBank):
            return gappy_variances(bank, gamma)
        return window_variances(bank, gamma)

    def _variances(
        self, bank: FilterBank, columns: Array, centre: bool = False
    ) -> Array:
        """Those of the windows of some series."""
        variance = self._stationary_variances(bank, columns)
        # Rounding must not leave a window of nearly alternating noise without variance.
        np.maximum(variance, 1e-12 * self.covariances[0, columns], out=variance)
        if len(
            changing := np.flatnonzero(np.isfinite(self.variance_bandwidth[columns]))
        ):
            heteroscedastic = self.take(columns[changing])
            smoothed = heteroscedastic._smoothed(bank.windows.n_times)
            relative = bank.take(changing).apply_squared(smoothed)
            variance[:, changing] *= heteroscedastic._floored(relative)
        if self.adjustment is not None:
            variance *= self.adjustment.take(columns).factors(bank, self.lags, centre)
        return variance

    def _uncertainty(self, bank: FilterBank, pairs: str | None) -> VarianceUncertainty:
        windows, at = bank.windows, to_widths(bank, self.half_widths)
        half_widths = windows.half_widths[windows.scale_starts, None]
        n_values = np.hypot(
            constants.VARIANCE_VALUES * self.variance_bandwidth,
            constants.VARIANCE_REACH * bank.kernel.support * half_widths,
        )
        window_kind = pairs or ("level", "slope", "curvature")[bank.derivative]
        uncertainty = VarianceUncertainty(
            windows.scale,
            self.assumed.correction(window_kind),
            typical=at @ self.typical,
            gain=np.exp(at @ self.log_gain),
            uncertainty=at @ self.uncertainty,
            retained=at @ self.retained,
            variance_error=1 / n_values,
        )
        if pairs:  # A panel has a larger penalty on candidate trends instead.
            return uncertainty
        least, rate = constants.STATISTIC_CAP
        return replace(
            uncertainty,
            cap=windows.penalty()[windows.scale_starts, None]
            + least
            + rate * self.net_gain,
            widening=np.exp(at @ self.log_reduction.clip(max=600) / 2),
        )


def long_run_variance(lags: Array, covariances: Array) -> Array:
    """The sum of the autocovariances over all whole lags that the record has."""
    whole = kept_lags(round(lags[-1]) + 1)
    gamma, weights = interpolate(lags, covariances, whole), sum_weights(whole)
    # Cut off sharply, a sum of alternating terms may vanish; tapered, it cannot.
    tapered = (weights * (1 - whole / (whole[-1] + 1))) @ gamma
    return np.maximum(weights @ gamma, tapered / 2)
