"""Tables 1 and 2 of Dette and Wu (2019), and the variants that they do not simulate."""

import numpy as np
from scipy.stats import norm

from skmultiscale import LongRunVarianceAR, RelevantChangeTest
from skmultiscale._filters.smoother import Smoother
from skmultiscale.datasets import make_locally_stationary, make_trend
from skmultiscale.datasets._dette_wu import TRENDS
from skmultiscale.kernels import Epanechnikov
from skmultiscale.trend._relevant.excess import smoothed_excess

from ._tools import Rate, in_parallel, quietly, table

RUNS = 2000
FEWER_RUNS = 1000
MODELS = [("a", "I"), ("b", "I"), ("a", "II"), ("b", "II")]
NAMES = [f"({trend}, {errors})" for trend, errors in MODELS]
BANDWIDTHS = {200: (0.25, 0.26, 0.23, 0.19), 500: (0.2, 0.17, 0.21, 0.14)}
THRESHOLDS = {"a": {0.3: 1.82, 0.15: 1.955}, "b": {0.3: 1.672, 0.15: 1.78}}
#: Bias and standard deviation, plain and then corrected, in the order of MODELS.
TABLE_1 = [
    (-0.105, 0.063, -0.008, 0.065),
    (-0.077, 0.055, -0.001, 0.076),
    (-0.122, 0.077, -0.011, 0.069),
    (-0.054, 0.060, 0.010, 0.085),
]
#: By length, duration and shift of the bandwidth: percent at 5% and 10% for each model.
TABLE_2 = {
    (200, 0.3, -0.05): (4, 8.95, 5.35, 10.1, 4.9, 8.8, 5.6, 9.35),
    (200, 0.3, 0): (3.5, 8.2, 4.15, 8.05, 4, 8, 6, 10.7),
    (200, 0.3, 0.05): (4.15, 7.6, 2.85, 5.3, 3.75, 6.85, 4.85, 9.15),
    (200, 0.15, -0.05): (5.45, 8.75, 5.8, 9.25, 6.9, 10, 6.45, 11.55),
    (200, 0.15, 0): (6.45, 10.8, 5.35, 8.7, 6.45, 10.7, 7.25, 11.05),
    (200, 0.15, 0.05): (5.65, 10.05, 2.45, 4.55, 6.4, 10.15, 5.75, 9.95),
    (500, 0.3, -0.05): (5.2, 9.45, 5.85, 10.1, 5.85, 10.05, 5.55, 9.9),
    (500, 0.3, 0): (4.6, 9.55, 5.45, 9.85, 5.65, 9.25, 6, 10.1),
    (500, 0.3, 0.05): (5.15, 9.1, 5, 8.95, 3.65, 7.15, 5.45, 9.85),
    (500, 0.15, -0.05): (7.6, 12.1, 6.5, 9.6, 7.7, 11.15, 7.5, 11.3),
    (500, 0.15, 0): (6.55, 11.25, 5.1, 9.15, 7.75, 12.2, 5.15, 9.25),
    (500, 0.15, 0.05): (6.85, 10.6, 4.4, 7.5, 6.6, 11.05, 4.6, 8.3),
}
LEVELS = (0.05, 0.1)
STAR = " \\*"


def model_data(n_times, model, seed):
    trend, errors = MODELS[model]
    return make_locally_stationary(
        n_times, trend=trend, errors=errors, n_series=RUNS, random_state=seed
    )


def both_pvalues(test):
    """The published and the guarded p-values, which one fit holds."""
    evidence, hypothesis = (
        test._results.analysis.evidence,
        test._results.analysis.hypothesis,
    )
    return norm.sf([evidence.statistic(hypothesis, guard) for guard in (False, True)])


def accuracy(model, bandwidth):
    """A row of table 1."""
    y, width = model_data(500, model, [1, model]), 0.5 / np.sqrt(500)
    test = RelevantChangeTest(
        1.8, 0.3, alternative="greater", bandwidth=bandwidth, smoothing=width
    ).fit(y)
    plain = np.empty(RUNS)
    for b in np.unique(test.bandwidth_):
        own = test.bandwidth_ == b
        fit = Smoother.local_linear(Epanechnikov(), 500, b, centers=np.arange(501.0))
        trend = fit.apply(y[:, own])
        plain[own] = smoothed_excess(
            trend - trend[0], 1.8, np.full(own.sum(), width), 0
        )[0]
    mean = TRENDS[MODELS[model][0]](np.linspace(0, 1, 1_000_001))
    truth, cells = np.mean(mean - mean[0] > 1.8), []
    for estimates in (plain, test.excess_):
        sd, squares = estimates.std(), (estimates - estimates.mean()) ** 2
        cells += [(estimates.mean() - truth, sd), (sd, squares.std() / (2 * sd))]
    row = [NAMES[model], bandwidth_name(test)]
    for (value, spread), paper in zip(cells, TABLE_1[model], strict=True):
        error = spread / np.sqrt(RUNS)
        star = STAR * bool(abs(value - paper) > 3 * np.sqrt(2) * error)
        row.append(f"{value:.3f} ± {error:.3f} ({paper:.3f}){star}")
    return row


def bandwidth_name(test):
    if test.bandwidth == "gcv":
        return f"GCV, mean {test.bandwidth_.mean():.2f}"
    return f"{test.bandwidth:.2f}"


def boundary(n_times, duration, shift, model):
    """P-values for a cell of table 2; a shift of None means the default settings."""
    y = model_data(n_times, model, [2, n_times, model, round(100 * duration)])
    settings = {}
    if shift is not None:
        settings["bandwidth"] = BANDWIDTHS[n_times][model] + shift
        settings["smoothing"] = 0.5 / np.sqrt(n_times)
    threshold = THRESHOLDS[MODELS[model][0]][duration]
    test = RelevantChangeTest(threshold, duration, alternative="greater", **settings)
    return both_pvalues(test.fit(y))


def level_rows(keys, results, method, compare=True):
    rows = []
    for n_times, duration, shift in keys:
        papers = np.reshape(TABLE_2[n_times, duration, shift or 0], (4, 2)) / 100
        row = [n_times, duration, "GCV" if shift is None else f"b {shift:+.2f}"]
        for model in range(4):
            pvalues = results[n_times, duration, shift, model][method]
            for alpha, paper in zip(LEVELS, papers[model], strict=True):
                rate = Rate.of(pvalues <= alpha)
                row.append(rate.beside(paper, RUNS) if compare else rate)
        rows.append(row)
    header = [f"{name} {alpha:.0%}" for name in NAMES for alpha in LEVELS]
    return table(["T", "Δ", "bandwidth", *header], rows)


def plateau(u):
    return np.sin(np.pi / 2 * np.clip(5 * u - 1, 0, 1)) ** 2


def wave(u):
    return np.sin(2 * np.pi * u)


#: Name, trend (or AR(1) coefficient around the trend u), threshold, duration, settings.
AR = {"long_run_variance": LongRunVarianceAR(detrend=2)}
VARIANTS = [
    ("two-sided, (a)", "a", 1.82, 0.3, {}),
    ("two-sided, sin 2πu", wave, np.cos(0.15 * np.pi), 0.3, {}),
    ("baseline=0.2, 2u", lambda u: 2 * u, 1.198, 0.3, {"baseline": 0.2}),
    ("relative, 1 + 2u", lambda u: 1 + 2 * u, 1.4, 0.3, {"relative": True}),
    ("relative, 2 − u", lambda u: 2 - u, 0.35, 0.3, {"relative": True}),
    ("u, AR(1) noise of 0.5 (warns)", 0.5, 0.7, 0.3, {}),
    ("the same, `LongRunVarianceAR(detrend=2)`", 0.5, 0.7, 0.3, AR),
]
PLATEAUS = [
    ("plateau 5% below c, Δ = 0.3", plateau, 1 / 0.95, 0.3, {}),
    ("plateau at c, Δ = 0.3", plateau, 1, 0.3, {}),
    ("plateau at c, Δ = 0.1, baseline=0.2", plateau, 1, 0.1, {"baseline": 0.2}),
]
POWER = [(f"(a), c = {c}", "a", c, 0.3, {}) for c in (1.7, 1.6)]


def variant(name, trend, threshold, duration, settings):
    size = {"n_series": RUNS, "random_state": list(name.encode())}
    if isinstance(trend, float):
        y = make_trend(500, trend="linear", ar=trend, noise=0.1, **size)
    else:
        y = make_locally_stationary(trend=trend, **size)
    test = RelevantChangeTest(threshold, duration, **settings).fit(y)
    return variant_row(name, both_pvalues(test))


def joint(n_series, correlation):
    """The trend (a), spread evenly over series whose noise shares a part."""
    pvalues = []
    mean = TRENDS["a"](np.arange(1, 501) / 500)[:, None] / np.sqrt(n_series)
    for run in range(FEWER_RUNS):
        noise = make_locally_stationary(
            trend="none", n_series=n_series + 1, random_state=[3, n_series, run]
        )
        y = (
            np.sqrt(correlation) * noise[:, :1]
            + np.sqrt(1 - correlation) * noise[:, 1:]
        )
        test = RelevantChangeTest(1.82, 0.3, joint=True).fit(mean + y)
        pvalues.append(both_pvalues(test)[:, 0])
    name = f"joint, (a) over {n_series} series, correlation {correlation}"
    return variant_row(name, np.transpose(pvalues))


def variant_row(name, pvalues):
    return [name, *(Rate.of(p <= a) for p in pvalues for a in (0.001, *LEVELS))]


def sojourns(threshold=1.8, duration=0.3):
    """The truth, our estimates and the formulas of section 6.2, under white noise."""
    mean = TRENDS["a"](np.arange(501) / 500)[:, None]
    x = mean + 0.2 * np.random.default_rng(4).standard_normal((501, 10 * RUNS))
    times = np.mean(np.abs(x[1:] - x[0]) > threshold, axis=0)
    y = x[1:, :200]
    test = quietly(RelevantChangeTest(threshold, duration).fit, y)
    literal = []
    for values, trend, start in zip(y.T, test.trend_.T, test.baseline_, strict=True):
        shifts = values - trend - (values[0] - trend[0])
        shares = np.mean(np.abs(trend - start + shifts[:, None]) > threshold, axis=1)
        literal.append((shares.mean(), np.mean(shares > duration)))
    rows = []
    for name, truth, ours, paper in zip(
        ("expected sojourn", "sojourn probability"),
        (times.mean(), np.mean(times > duration)),
        (test.expected_sojourn_, test.sojourn_probability_),
        np.transpose(literal),
        strict=True,
    ):
        errors = [np.sqrt(np.mean((e - truth) ** 2)) for e in (ours, paper)]
        figures = (truth, ours.mean(), errors[0], paper.mean(), errors[1])
        rows.append([name, *(f"{figure:.3f}" for figure in figures)])
    header = ["", "true", "ours: mean", "RMS error", "section 6.2: mean", "RMS error"]
    return table(header, rows)


def report():
    cells = [(m, b) for m in range(4) for b in (BANDWIDTHS[500][m], "gcv")]
    first = table(
        ["model", "bandwidth", "plain bias", "sd", "corrected bias", "sd"],
        in_parallel(accuracy, cells),
    )
    defaults = [(n, duration, None) for n, duration, shift in TABLE_2 if not shift]
    cells = [(*key, model) for key in [*TABLE_2, *defaults] for model in range(4)]
    results = dict(zip(cells, in_parallel(boundary, cells), strict=True))
    second, chosen = level_rows(TABLE_2, results, 0), level_rows(defaults, results, 0)
    header = [
        "design",
        *(f"{m} {a}" for m in ("published", "guarded") for a in ("0.1%", "5%", "10%")),
    ]
    variants = in_parallel(variant, VARIANTS) + in_parallel(joint, [(2, 0.6), (8, 0)])
    return f"""
## Relevant change: Dette and Wu (2019)

Each cell has {RUNS:,} runs ({FEWER_RUNS:,} for joint tests) and shows its Monte Carlo
standard error, with the paper's figure in brackets. A star marks a difference of over
three standard errors of the difference. The data come from `make_locally_stationary`.

### Table 1: the estimate of the excess time

T = 500, c = 1.8 and the paper's h_d. Each model is run at the bandwidth that the paper
reports for its GCV, and at our own GCV choice for each run.

{first}
The stars belong to our GCV, not to the estimator: see the rows at the paper's bandwidths.
The paper does not give its candidates, band or pilot fit. Ours picks smaller bandwidths
on trend (b), which has a kink, and varies from run to run. A smaller bandwidth shrinks
the smoothing bias, and it widens the spread of both estimates, as does the variation.

### Table 2: level at the boundary of the null, in percent

`method="published"`, one-sided, with the paper's h_d; b is the bandwidth that the paper
reports. {second.count(STAR)} of {8 * len(TABLE_2)} cells are starred.

{second}
With our GCV and `smoothing="auto"`, {chosen.count(STAR)} of {8 * len(defaults)} cells
are starred:

{chosen}
The starred cells are those of the short series with trend (b), where our GCV picks a
smaller bandwidth than the paper's. The table above shows the same pattern: there the
level of those cells rises as the bandwidth falls.

The default, `method="guarded"`, on the same runs. It rejects only where the published
test does, so it is not meant to match the paper.

{level_rows(defaults, results, 1, compare=False)}
### Variants at the boundary

Percent rejected at three nominal levels. T = 500, Δ = 0.3, errors (I) unless stated,
and otherwise default settings. The true excess time equals Δ.

{table(header, variants)}
The sine crosses both thresholds at equal slopes, so the error of the baseline cancels
from the first-order variance but not from the guard, and both tests are conservative.
With an averaged baseline and a single crossing the guard adds little, and nothing offsets
the downward bias of short blocks under positive autocorrelation. The published p-values
are too small far in the tail, because the excess time is not linear in the trend.

### Why the guard is the default, and what it costs

The trend rises smoothly from 0 to 1 between u = 0.2 and 0.4 and stays there. It never
exceeds c, so every rejection is false. The paper's assumptions exclude a plateau at c.
The guard is pointwise, so it is still too liberal in the last row.

{table(header, in_parallel(variant, PLATEAUS))}
Power, where the excess time is above Δ = 0.3:

{table(header, in_parallel(variant, POWER))}
### Sojourn estimates

Trend (a) with white noise of standard deviation 0.2, T = 500, c = 1.8, Δ = 0.3. The
truth is simulated from {10 * RUNS:,} series, and the estimates from 200. The formulas of
section 6.2 are taken with sharp indicators and the first residual as the error at time 0.

{sojourns()}
"""
