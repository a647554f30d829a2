"""Size and power of the tests after covariates or seasons have been removed."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleTrendComparison,
)
from skmultiscale.grids import RegularGrid
from skmultiscale.preprocessing import CovariateAdjuster

from ._tools import Rate

RUNS = 1000
#: Size, and power against u - 1/2, at 5%, and the number of runs behind them.
PUBLISHED = {100: (0.045, 0.27), 250: (0.063, 0.84), 500: (0.057, 1.0)}
PUBLISHED_RUNS = 5000


def red(rng, a, shape):
    """AR(1) with unit innovations, started in its stationary law."""
    innovations = rng.standard_normal(shape)
    innovations[0] /= np.sqrt(1 - a**2)
    return lfilter([1], [1, -a], innovations, axis=0)


def published_design(n_times, slope, runs=RUNS, **settings):
    test = MultiscaleTrendComparison(
        **{
            "grid": RegularGrid(),
            "long_run_variance": LongRunVarianceAR(1, pilot_lag=25, lags=(1, 10)),
            "variance": "separate",
            "calibration": "gaussian",
            "time_axis": 0,
            "random_state": 0,
        }
        | settings
    )
    rng, outcomes = np.random.default_rng([n_times, slope]), []
    for _ in range(runs):
        x = red(rng, 0.5, (n_times, 15))
        y = x + 0.5 * red(rng, 0.25, x.shape)
        y[:, 0] += slope * (np.arange(1, n_times + 1) / n_times - 0.5)
        panel = pd.concat({"y": pd.DataFrame(y), "x": pd.DataFrame(x)}, axis=1)
        outcomes.append(test.fit(CovariateAdjuster("x").fit_transform(panel)).reject_)
    return Rate.of(outcomes).beside(PUBLISHED[n_times][slope], PUBLISHED_RUNS)
