"""The trend and the band of a whole table, in groups that share a filter."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _constants as constants
from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._noise.base import Noise
from ..._nulls.simulation import MonteCarlo
from ..._utils.columns import GapGroup, chunks, gap_groups
from ..._utils.typing import Array
from ...kernels import Kernel
from ...variance._adaptive_checks import Claims
from ...variance._methods import NoiseMethod
from ...variance._plugin import FittedNoise
from .._series_nulls import SeriesNulls
from .bandwidth import band_bandwidth, binned
from .filter import BandFilter
from .knots import KnotFilter
from .results import BandResults
from .widths import adaptive_widths

NO_TREND = (
    "too few of its values lie within one bandwidth of each other; give a larger "
    "bandwidth"
)
#: Under the adaptive model a chosen bandwidth is rounded to one of so many an octave,
#: so that like series share a filter and a null.
_PER_OCTAVE = 12
#: A fit that averages fewer values than this does not even out skewed noise.
_FEW_VALUES = 10


@dataclass(frozen=True)
class BandAnalysis:
    """The paper's band of a table. Series that cannot be smoothed are excluded."""

    table: SeriesTable
    screening: Screening
    kernel: Kernel
    derivative: int
    rate_unit: str
    weighting: str = "auto"

    @property
    def precision(self) -> bool:
        """Whether the width follows the standard error."""
        return self.weighting == "precision"

    def bandwidths(self, noise: FittedNoise) -> Array:
        """The automatic bandwidth of each series."""
        out, times = np.full(self.table.n_series, np.nan), self.table.times
        for column in self.screening.columns:
            values = self.table.values[:, column]
            variance = noise.model.long_run_variance[column]
            if not times.is_regular:
                values, share = binned(values, times.in_steps)
                variance *= share
            out[column] = band_bandwidth(values, variance, self.kernel)
        self.screening.exclude(self.screening.usable & np.isnan(out), NO_TREND)
        return out

    def _filter(self, width: float, seen: Array, step: float) -> Any:
        order = self.derivative
        return BandFilter.build(self.kernel, width, seen, order, step, self.precision)

    def _calibrate(
        self, band: Any, group: GapGroup, nulls: SeriesNulls, scale: Array
    ) -> None:
        """Give some series their nulls, and their columns of ``scale``."""
        nulls.simulate(band, group.observed, group.columns, band.null_dtype)
        sd = np.sqrt(nulls.noise.model.long_run_variance[group.columns])
        scale[:, group.columns] = band.widening[:, None] * sd

    def filters(self, bandwidths: Array) -> Iterator[tuple[GapGroup, Any]]:
        """The usable columns by their gaps and bandwidth, each set with its filter."""
        table, kernel, order = self.table, self.kernel, self.derivative
        step = table.times.step_length(self.rate_unit)[0] if order else 1.0
        for group in gap_groups(table.values, self.screening.columns):
            seen = group.observed
            for width in np.unique(bandwidths[group.columns]):
                columns = group.columns[bandwidths[group.columns] == width]
                # Below one step no window holds a second value.
                if width * table.n_times * kernel.support >= 1:
                    band = self._filter(width, seen, step)
                    if band.defined.any():
                        yield GapGroup(seen, columns), band
                        continue
                self.screening.exclude(columns, NO_TREND)

    def run(
        self,
        bandwidths: Array,
        noise: FittedNoise,
        monte_carlo: MonteCarlo,
        alpha: float,
    ) -> BandResults:
        """The band of each series."""
        table = self.table
        nulls = SeriesNulls(self.screening, noise, monte_carlo, alpha)
        trend, scale = np.full((2, *table.values.shape), np.nan)
        for group, band in self.filters(bandwidths):
            self._calibrate(band, group, nulls, scale)
            for chunk in chunks(group.columns, table.n_times):
                trend[:, chunk] = band.trend(table.values.take(chunk, axis=1))
        lost = ~self.screening.usable
        trend[:, lost] = scale[:, lost] = np.nan
        return BandResults(
            table,
            nulls,
            self.kernel,
            np.where(lost, np.nan, bandwidths),
            nulls.critical_values(),
            trend,
            scale,
            self.derivative,
            self.rate_unit,
        )

    def check(self, results: BandResults, method: NoiseMethod) -> None:
        """Give every warning that applies."""
        table, screening, nulls = self.table, self.screening, results.nulls

        def found(columns: Array, other: Noise | None) -> Array:
            if other is None:
                return _shows_change(results, columns)
            # A random walk has no level to bound, so its rate is asked.
            screened = Screening.restore(table, 1, {})
            screened.exclude(
                ~np.isin(np.arange(table.n_series), columns), "not suspected"
            )
            noise = replace(nulls.noise, model=other)
            again = replace(self, screening=screened, derivative=1).run(
                results.bandwidths, noise, nulls.monte_carlo, nulls.alpha
            )
            return _shows_change(again, columns)

        few = results.bandwidths * screening.n_observed < _FEW_VALUES
        method.check(
            table, screening.columns, nulls.noise, Claims(few, found), raw=results.raw
        )
        nulls.check_white(table)


@dataclass(frozen=True)
class KnotAnalysis(BandAnalysis):
    """The band for noise that gives normal scores, at any times."""

    @property
    def precision(self) -> bool:
        return self.weighting != "equal"

    def bandwidths(self, noise: FittedNoise) -> Array:
        factor = constants.RATE_BANDWIDTH_FACTOR**self.derivative
        octaves = np.log2(factor * super().bandwidths(noise)).clip(max=0)
        return 2 ** (np.round(_PER_OCTAVE * octaves) / _PER_OCTAVE)

    def _filter(self, width: float, seen: Array, step: float) -> Any:
        positions = self.table.times.positions
        return KnotFilter(self.kernel, width, seen, positions, self.derivative, step)

    def _calibrate(
        self, band: Any, group: GapGroup, nulls: SeriesNulls, scale: Array
    ) -> None:
        for chunk in chunks(group.columns, self.table.n_times):
            noise = nulls.noise.model.take(chunk)
            scale[:, chunk], chunk_nulls = adaptive_widths(
                band, noise, self.precision, nulls.monte_carlo
            )
            nulls.by_series.update(zip(chunk.tolist(), chunk_nulls, strict=True))


def _shows_change(results: BandResults, columns: Array) -> Array:
    """Whether the band of each of some series rules out a constant trend."""
    curve = results.trend[:, columns]
    reach = (results.critical_values * results.scale)[:, columns]
    lowest, highest = np.fmin.reduce(curve + reach), np.fmax.reduce(curve - reach)
    return (lowest < 0) | (highest > 0) if results.derivative else highest > lowest
