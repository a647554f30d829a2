"""How often the test finds a trend in noise like that of one fitted series."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ..._nulls.simulation import generator
from ..._utils.columns import chunks
from ..._utils.typing import Array
from ..._utils.warn import muted
from ...exceptions import MultiscaleWarning
from ...preprocessing._preparation import prepare
from .results import MultiscaleResults


class PowerStudy:
    """Every trend meets the same simulated noise, so powers compare well."""

    def __init__(self, results: MultiscaleResults, column: int, n_runs: int) -> None:
        self._results, self._column, self._n_runs = results, column, n_runs
        self._noise = results.scan.noise.take(np.array([column]))
        self._method = results.method.for_copies(
            results.names, column, results.scan.noise
        )
        self._regressors, self._removed = None, np.zeros(1)
        if regression := results.regression:
            self._regressors = regression.regressors.for_copies(column)
            self._removed = (
                regression.raw.values[:, column] - results.data.values[:, column]
            )

    @cached_property
    def _slope(self) -> Array:
        """The fitted slope for each step, and its bounds."""
        scan, column = self._results.scan, self._column
        found = self._results.slopes((0, scan.table.n_times - 1), np.array([column]))
        return found.sizes[:, column] * scan.step[0]

    def power(self, trend: Array) -> float:
        """The share of copies with this trend, a value for each time, that are rejected."""
        results, scan = self._results, self._results.scan
        # The step-down leaves the overall verdict as it is.
        calibration = replace(results.calibration, step_down=False)
        n_jobs, count = calibration.monte_carlo.n_jobs, 0
        for batch, runs in enumerate(
            chunks(np.arange(self._n_runs), scan.table.n_times // 8)
        ):
            values = self._draws(batch, len(runs)) + (trend + self._removed)[:, None]
            table = replace(
                scan.table,
                values=values,
                names=pd.RangeIndex(len(runs)),
                one_d=False,
                layout=None,
                detection_limits=None,
                tied=None,
                adjustment=None,
            )
            ranks = results.unranked is not None
            prepared = prepare(
                table, self._regressors, self._method.screen, ranks=ranks
            )
            table, screening = prepared.table, prepared.screening
            with muted(MultiscaleWarning):
                noise = self._method.fit(table, screening, n_jobs).model
            copies = replace(
                scan, table=table, screening=screening, noise=noise, groups=[]
            )
            count += (
                calibration.attach(copies).verdict(n_jobs).pvalue <= scan.alpha
            ).sum()
        return count / self._n_runs

    def _draws(self, batch: int, size: int) -> Array:
        """Noise in the unit of the data, with their gaps, as (times, size)."""
        results, scan = self._results, self._results.scan
        # Streams of three numbers are none of those of the nulls.
        rng = generator(results.calibration.monte_carlo.seed, 0, 0, batch)
        draws = self._noise.simulate(
            rng, scan.table.n_times, size, scan.table.times.positions
        )
        values = results.data.values[:, self._column]
        if results.unranked is not None:
            # The model is of normal scores. Give them the distribution of the residuals.
            residuals = np.sort(
                (values - self._slope[0] * scan.windows.times)[~np.isnan(values)]
            )
            shares = ndtr(draws / np.sqrt(self._noise.autocovariance(0)[0]))
            draws = np.interp(shares, np.linspace(0, 1, len(residuals)), residuals)
        draws[np.isnan(values)] = np.nan
        return draws

    def least_slope(self, power: float) -> float:
        """The slope for each step that is found with this chance."""
        times = self._results.scan.windows.times
        known: dict[float, float] = {}

        def excess(log_slope: float) -> float:
            if log_slope not in known:
                share = self.power(np.exp(log_slope) * (times - times.mean()))
                # On this scale the power is nearly a line, and the root is found in few steps.
                known[log_slope] = ndtri(np.clip(share, 1e-3, 1 - 1e-3)) - ndtri(
                    min(power, 0.998)
                )
            return known[log_slope]

        # The half-width of the slope's interval is a slope that is found about half of the time.
        guess = np.diff(self._slope[1:])[0] / 2
        if not 0 < guess < np.inf:
            guess = np.nanstd(self._results.data.values[:, self._column]) / len(times)
        start = float(np.log(1.4 * guess))
        step = -0.4 if excess(start) > 0 else 0.4
        for _ in range(20):
            if excess(start) * excess(start + step) <= 0:
                return float(np.exp(brentq(excess, start, start + step, xtol=0.01)))
            start += step
        return np.inf if step > 0 else 0.0
