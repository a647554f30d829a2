"""Differences between the trends of pairs of series (Khismatullina and Vogt 2018, section 5)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ... import _constants as constants
from ..._filters.bank import FilterBank, filter_bank
from ..._filters.centred import CentredBank
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._input.times.labels import when
from ..._noise.base import Noise
from ..._noise.errors import WindowErrors, window_estimates
from ..._nulls.verdicts import window_scores
from ..._utils.codec import stored
from ..._utils.columns import centred, chunks
from ..._utils.typing import Array
from ..._utils.warn import muted
from ...exceptions import MultiscaleWarning
from ...kernels import Kernel
from ...preprocessing._regressors import Regression
from ...variance._checks import Detrended, check_detrended, detrended
from ...variance._methods import NoiseMethod, method_of
from .._pairs.scan import Compared, PairScan
from .._pairs.search import PairGroup, best_scores


def screen_baseline(screening: Screening, baseline: Array | None) -> None:
    """Exclude the series that have no values in the baseline."""
    if baseline is not None:
        screening.exclude(
            screening.usable & np.isnan(screening.table.values[baseline]).all(axis=0),
            "it has no values in the baseline; choose a baseline that it covers",
        )


def panel_penalty(screening: Screening) -> float:
    """What a candidate trend must gain beyond that of a single series.

    The chance that noise passes for a trend in one series must fall as one over their number.
    """
    return constants.PANEL_PENALTY + 2 * np.log(max(len(screening.columns), 1))


@stored("trend_pairs")
@dataclass(frozen=True)
class TrendPairs(PairScan):
    """Level weights on the centred series, scaled by the noise of each difference."""

    kernel: Kernel
    noise: Noise
    #: Whether to scale by exact window variances; with gaps that is always done.
    exact: bool
    #: What is fitted to each difference; None means independent series.
    pair_estimator: Any = None
    #: The noise of each difference, from :meth:`with_pair_noise`.
    pair_noise: Noise | None = None
    regression: Regression | None = None
    #: The times on which the series are centred. A window then has the exact variance
    #: of its contrast with their mean. None means all times and the paper's scaling,
    #: which leaves the centring to the null.
    baseline: Array | None = None

    @property
    def centring(self) -> str:
        """How the series are centred, in words."""
        if self.baseline is None or self.baseline.all():
            return "centred"
        labels = self.table.times.labels[self.baseline]
        return f"centred on {when(labels[0])} to {when(labels[-1])}"

    @property
    def drawn_as(self) -> str:  # type: ignore[override]
        return f" ({self.centring})"

    @property
    def support(self) -> float:
        return self.kernel.support

    @property
    def calibration(self) -> str:
        """Its name, if the noise is modelled as in the papers."""
        return "bootstrap" if self.exact else "gaussian"

    @property
    def method(self) -> NoiseMethod:
        """How the noise of a difference is modelled."""
        return method_of(self.noise, self.pair_estimator, self.calibration)

    @property
    def min_points(self) -> int:  # type: ignore[override]
        return self.method.min_points

    @cached_property
    def _penalty(self) -> Array:
        return self.windows.penalty()

    def _bank(self, common: Array) -> FilterBank:
        bank = filter_bank(self.windows, self.kernel, 0, common)
        return bank if self.baseline is None else CentredBank(bank, self.baseline)

    def with_pair_noise(
        self, estimator: Any, n_jobs: int | None = None
    ) -> tuple["TrendPairs", Detrended]:
        """The scan with a noise model for each difference, and what to check of them."""
        seen = [Detrended(np.empty(0), np.empty(0))]
        scan = replace(self, pair_estimator=estimator)
        noise = scan.difference_noise(self.first, self.second, seen, n_jobs)
        return replace(scan, pair_noise=noise.in_panel()), Detrended(
            np.concatenate([part.inflation for part in seen]),
            np.concatenate([part.persistence for part in seen]),
        )

    def check_differences(self, seen: Detrended) -> None:
        """Warn of differences whose own trend or persistence spoils their variance."""
        if len(seen.inflation):
            named = replace(self.table, names=self.pair_names())
            check_detrended(named, np.flatnonzero(self.pair_variances() > 0), seen)

    def pair_names(self) -> pd.Index:
        """Each pair as "a - b"."""
        names = self.table.names
        pairs = zip(names[self.first], names[self.second], strict=True)
        return pd.Index([f"{a} - {b}" for a, b in pairs])

    def difference_noise(
        self,
        first: Array,
        second: Array,
        seen: list[Detrended] | None = None,
        n_jobs: int | None = None,
    ) -> Noise:
        """The noise of each difference; of variance 0 for copies, and NaN where it fails."""
        values, penalty = self.table.values, panel_penalty(self.screening)
        size = np.nan_to_num(np.fmax.reduce(np.abs(values)))
        fits: list[Any] = [self.noise.take(np.empty(0, np.intp))]
        for part in chunks(np.arange(len(first)), self.table.n_times // 32):
            a, b = first[part], second[part]
            differences = values.take(a, axis=1) - values.take(b, axis=1)
            # What is left of a series less its shifted copy is rounding, not noise.
            spread = np.fmax.reduce(differences) - np.fmin.reduce(differences)
            copies = spread <= 8 * self.table.epsilon * (size[a] + size[b])
            names = pd.RangeIndex(len(part)).astype(str)
            method = self.method.for_differences(self.table.names, a, b)
            table = replace(
                self.table,
                values=differences,
                names=names,
                layout=None,
                adjustment=None,
            )
            screening = method.screen(table)
            screening.exclude(copies, "it is a copy")
            table = self.adjusted(table, screening)
            with muted(MultiscaleWarning):  # The series' own fits have given them.
                noise = method.fit(table, screening, n_jobs, penalty)
            if seen is not None and not noise.model.gives_normal_scores:
                seen.append(detrended(differences, screening.columns, noise))
            model: Any = noise.model
            variance = np.where(copies, 0, model.long_run_variance)
            fits.append(replace(model, long_run_variance=variance))
        return type(self.noise).join(fits)

    def adjusted(self, table: SeriesTable, screening: Screening) -> SeriesTable:
        """Other series at these times, less the cycles that were fitted to the panel."""
        if self.regression is None:
            return table
        return self.regression.regressors.remove(
            table, screening, self.regression.most
        )[0]

    def pair_variances(self) -> Array:
        """The long-run variance of each pair's difference."""
        if self.pair_noise is not None:
            return self.pair_noise.long_run_variance
        return (
            self.noise.long_run_variance[self.first]
            + self.noise.long_run_variance[self.second]
        )

    def _compare(self, group: PairGroup, numbers: Array) -> Callable[[Array], Compared]:
        bank, (first, second) = group.bank, group.local
        # In column order, so that picking a pair's members copies whole runs.
        values = np.asfortranarray(
            bank.apply(centred(self.table.values[:, group.series], bank.mask))
        )
        if self.pair_noise is None:
            series_errors = self.noise.take(group.series).window_errors(
                bank, self.exact, "sum"
            )

        def compare(part: Array) -> Compared:
            differences = values[:, first[part]] - values[:, second[part]]
            if self.pair_noise is None:
                return differences, series_errors.take(
                    first[part]
                ) + series_errors.take(second[part])
            noise = self.pair_noise.take(numbers[part])
            errors = noise.window_errors(bank, self.exact, "difference")
            return differences, errors.without(noise.long_run_variance == 0)

        return compare

    def statistics(self) -> Array:
        if self.pair_noise is not None or not self.noise.gives_normal_scores:
            return super().statistics()
        out = np.full(len(self.first), np.nan)
        for group, numbers in self.groups:
            bank = group.bank
            values = bank.apply(centred(self.table.values[:, group.series], bank.mask))
            errors = self.noise.take(group.series).window_errors(bank, pairs="sum")
            out[numbers] = best_scores(bank, values, errors, *group.local)
        return out

    def scores(self, local: Array) -> Array:
        return window_scores(local, self._penalty)

    def _sizes(
        self,
        bank: Any,
        differences: Array,
        errors: WindowErrors,
        critical: Array,
        windows: Array,
        columns: Array,
    ) -> Array:
        scores = critical + self._penalty[windows]
        return window_estimates(bank, differences, errors, scores, windows, columns)

    def drawn(self, pair: list[int]) -> Array:
        values = self.table.values[:, pair]
        common = ~np.isnan(values.sum(axis=1))
        return centred(
            values, common if self.baseline is None else common & self.baseline
        )
