"""Size and power after covariates, seasons and detection limits have been dealt with."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import spearmanr

from skmultiscale import (
    CovariateAdjuster,
    LongRunVarianceAR,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    SeasonalAdjuster,
)
from skmultiscale.exceptions import SeasonalityWarning
from skmultiscale.grids import RegularGrid

from ._tools import Rate, in_parallel, table

RUNS, DRAWS, N_SERIES = 500, 99, 15
#: Size, and power against u - 1/2, at 5%.
PUBLISHED = {100: (0.045, 0.27), 250: (0.063, 0.84), 500: (0.057, 1.0)}
VARIANCE = LongRunVarianceAR(1, pilot_lag=25, lags=(1, 10))


def red(rng, a, shape):
    """AR(1) with unit innovations, started in its stationary law."""
    innovations = rng.standard_normal(shape)
    innovations[0] /= np.sqrt(1 - a**2)
    return lfilter([1], [1, -a], innovations, axis=0)


def their_statistic(n_times):
    """The comparison as MSinference computes it, with slope weights in inner windows."""
    t, weights, corrections = np.arange(1, n_times + 1), [], []
    for reach in range(2, n_times // 4 + 1, 5):
        for centre in range(5, n_times + 1, 5) if reach >= np.log(n_times) else ():
            x = (t - centre) / reach
            kernel = np.maximum(1 - x**2, 0)
            s0, s1, s2 = (kernel @ x**k for k in range(3))
            inner = reach <= centre <= n_times - reach
            own = kernel * (s0 * x - s1 if inner else s2 - s1 * x)
            weights.append(own / np.linalg.norm(own))
            corrections.append(np.sqrt(2 * np.log(n_times / (2 * reach))))
    weights, (i, j) = np.array(weights), np.triu_indices(N_SERIES, 1)

    def statistic(values, variances):
        sums = weights @ (values - values.mean(axis=0))
        pairs = np.abs(sums[:, i] - sums[:, j]) / np.sqrt(variances[i] + variances[j])
        return (pairs.max(axis=1) - corrections).max()

    return statistic


def published_design(n_times):
    test = MultiscaleTrendComparison(
        grid=RegularGrid(),
        long_run_variance=VARIANCE,
        calibration="gaussian",
        variance="separate",
        time_axis=0,
        n_simulations=DRAWS,
    )
    rng, statistic = np.random.default_rng(n_times), their_statistic(n_times)
    shape, ones = (n_times, N_SERIES), np.ones(N_SERIES)
    critical = np.quantile(
        [statistic(rng.standard_normal(shape), ones) for _ in range(3000)], 0.95
    )
    ours, theirs = [], []
    for slope in (0, 1):
        outcomes = []
        for run in range(RUNS):
            x = red(rng, 0.5, shape)
            y = x + 0.5 * red(rng, 0.25, shape)
            y[:, 0] += slope * (np.arange(1, n_times + 1) / n_times - 0.5)
            panel = pd.concat({"y": pd.DataFrame(y), "x": pd.DataFrame(x)}, axis=1)
            adjusted = CovariateAdjuster("x").fit_transform(panel).to_numpy()
            test.set_params(random_state=run).fit(adjusted)
            outcomes.append(
                (test.reject_, statistic(adjusted, test.long_run_variance_) > critical)
            )
        for rates, own in zip((ours, theirs), np.transpose(outcomes), strict=True):
            rates.append(f"{Rate.of(own)} ({100 * PUBLISHED[n_times][slope]:.1f})")
    return [n_times, *ours, *theirs]


def censored_design(design):
    """How often Spearman's test, which is valid for this white noise, finds a trend."""
    rng, n, outcomes = np.random.default_rng(11), 400, []
    days, time = pd.date_range("1990", "2010"), np.linspace(0.5, 1.5, n)
    for _ in range(RUNS):
        if design == "flow rises":
            x, index = time * rng.lognormal(0, 0.8, n), None
        else:
            sampled = np.flatnonzero(
                (days.year >= 2000) | days.month.isin([5, 6, 7, 8, 9])
            )
            index = days[np.sort(rng.choice(sampled, n, replace=False))]
            x = np.cos(2 * np.pi * index.day_of_year.to_numpy() / 365)
        y = 3 + x / 2 + rng.normal(0, 0.25, n)
        limit = np.quantile(y, 0.4)
        text = [f"<{limit}" if value < limit else value for value in y]
        found = []
        for values in (y, np.where(y < limit, limit / 2, y), text):
            if index is None:
                adjusted = CovariateAdjuster("x").fit_transform(
                    pd.DataFrame({"y": values, "x": x})
                )["y"]
            else:
                adjusted = SeasonalAdjuster().fit_transform(pd.Series(values, index))
            found.append(spearmanr(time, adjusted).pvalue < 0.05)
        outcomes.append(found)
    return [design, *map(Rate.of, np.transpose(outcomes))]


def winter_design(shape, years, peak, runs=RUNS):
    weeks = pd.date_range("2001", periods=52 * years, freq="W")
    wave = -np.cos(2 * np.pi * weeks.day_of_year.to_numpy() / 365)
    mean = peak * (np.maximum(wave, 0) if shape == "half a sine" else wave > -0.3)
    counts = pd.DataFrame(
        np.random.default_rng(years).poisson(mean[:, None], (len(weeks), runs)), weeks
    )
    rates = []
    for scale in (False, True):
        adjusted = SeasonalAdjuster(scale=scale).fit_transform(counts)
        pvalues = MultiscaleTrendTest().fit(adjusted).pvalue_
        assert not np.isnan(pvalues).any()
        rates.append(Rate.of(pvalues <= 0.05))
    return [shape, years, peak, *rates, Rate.of([warns(counts[k]) for k in counts])]


def warns(y):
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always")
        SeasonalAdjuster().fit(y)
    return any(w.category is SeasonalityWarning for w in record)


def report():
    covariates = in_parallel(published_design, [(n,) for n in PUBLISHED])
    censored = in_parallel(
        censored_design, [("flow rises",), ("winter visits begin half-way",)]
    )
    winters = in_parallel(
        winter_design,
        [
            (s, *cell)
            for s in ("half a sine", "on or off")
            for cell in ((6, 30), (15, 4))
        ],
    )
    return f"""
## Covariates, seasons and detection limits

Each figure rests on {RUNS} runs, at the 5% level.

The design of Khismatullina and Vogt (arXiv:2209.10841): {N_SERIES} series, each with its own
covariate, through `CovariateAdjuster` and the comparison with the paper's settings. Power is
against the trend u − ½ in one series. Their R package, MSinference, weights inner windows for the
slope where the paper has the level. The last two columns do the same to the adjusted series.

{table(["T", "size", "power", "size, their weights", "power, their weights"], covariates)}
False trends in 400 adjusted values, 40% of them below a detection limit, when the effect that is
removed drifts. The noise is white, and the test is Spearman's.

{table(["design", "with no limit", "given as half the limit", "given as text"], censored)}
Weekly Poisson counts that are zero all winter and have no trend, through `SeasonalAdjuster` and
the default test.

{table(["season", "years", "peak", "size", "size, `scale=True`", "warned without it"], winters)}
"""
