"""The band and the jump test against Wu and Zhao (2007), and beyond their designs."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from skmultiscale import JumpTest, LongRunVarianceAR, TrendBand
from skmultiscale.datasets import load_nile, make_nonlinear_noise, make_trend
from skmultiscale.datasets._wu_zhao import long_run_deviation
from skmultiscale.exceptions import CalibrationWarning
from skmultiscale.trend._band.bandwidth import plug_in_bandwidth
from tests.support import DATA

from ._tools import Rate, in_parallel, quietly, table

PublishedJumps = partial(JumpTest, method="published")
PublishedBand = partial(TrendBand, long_run_variance=LongRunVarianceAR(detrend=2))

N = 200
U = np.arange(1, N + 1) / N
COSINE = np.cos(2 * np.pi * U)
JUMP_RUNS, TREND_RUNS, BAND_RUNS, BAND_DRAWS = 2000, 400, 500, 99
#: Draws for the jump test's side results.
FEW = 999
TABLE_RUNS, TABLE_DRAWS, PUBLISHED_RUNS = 5000, 20_000, 10_000

#: Section 6.1: the size with a known variance, by theta, from 40,000 runs.
SIZES = {0: 0.049, 0.3: 0.047, 0.6: 0.048, 0.9: 0.032}
#: Table 2: by bandwidth, the quantile, the bias and the coverage at each theta above.
TABLE_2 = {
    0.01: (2.020, 0.001, 0.951, 0.955, 0.976, 1.000),
    0.03: (1.366, 0.009, 0.954, 0.952, 0.963, 0.993),
    0.05: (1.101, 0.022, 0.957, 0.952, 0.958, 0.980),
    0.07: (0.940, 0.039, 0.950, 0.953, 0.954, 0.971),
    0.09: (0.838, 0.053, 0.948, 0.951, 0.955, 0.958),
    0.11: (0.769, 0.071, 0.947, 0.945, 0.943, 0.950),
    0.13: (0.692, 0.123, 0.925, 0.921, 0.915, 0.910),
    0.15: (0.655, 0.187, 0.896, 0.886, 0.893, 0.893),
}


def _noise(kind, value, runs):
    """Noise with a long-run variance of one."""
    if kind == "θ":
        return make_nonlinear_noise(N, theta=value, n_series=runs, random_state=1)
    return make_trend(N, ar=value, noise=1 - value, n_series=runs, random_state=2)


def _records():
    """Each available record, with the bandwidth that R's KernSmooth::dpill gives."""
    records = {"Nile": (load_nile(), 0.057927)}
    if DATA.is_dir():
        england, world = (
            pd.read_csv(DATA / f"{name}.csv", index_col=0).squeeze("columns")
            for name in ("central_england_annual", "global_monthly")
        )
        records["Central England annual"] = england, 0.026458
        records["global monthly, 1856–2000"] = world["1856-01":"2000-12"], 0.012963
    return records


def _real_data():
    rows = []
    for name, (y, dpill) in _records().items():
        test, band = quietly(PublishedJumps().fit, y), quietly(PublishedBand().fit, y)
        jumps = [f"{j.size:+.3g} at {j.time}" for j in test.jumps_.itertuples()]
        error = np.sqrt(test.pvalue_ * (1 - test.pvalue_) / test.n_simulations)
        linear = band.shape_pvalue("linear")
        rows.append(
            [
                name,
                f"{test.max_difference_:.6g}",
                f"{test.pvalue_:.4f} ± {error:.4f}",
                ", ".join(jumps) or "none",
                f"{plug_in_bandwidth(y.to_numpy()):.6f} ({dpill})",
                f"{band.bandwidth_:.4f}",
                f"{linear:.3f} ± "
                f"{np.sqrt(linear * (1 - linear) / band.n_simulations):.3f}",
            ]
        )
    header = ["record", "D*", "p, no jump", "jumps", "plug-in (`dpill`)", "bandwidth"]
    skipped = "The other two records are not shipped and were absent, so are skipped.\n"
    return f"""
### Real records

Default settings. The plug-in bandwidth is before the correction for dependence.

{table([*header, "p, linear"], rows)}
{"" if DATA.is_dir() else skipped}
For the Nile the paper prints D* = 254.06, which does not follow from its equation (12).
For the global record, of which it had an older edition, it has D* = 0.218, p = 0.22 for
no jump and p = 0.008 for a line. Our p-value for a line tries every line and allows for
the error in σ̂, and so is larger.
"""


def _size_row(kind, value):
    X = _noise(kind, value, JUMP_RUNS)
    known = Rate.of(PublishedJumps(long_run_variance=1).fit(X).reject_)
    return [
        f"{kind} = {value}",
        known.beside(SIZES[value], 40_000) if kind == "θ" else known,
        Rate.of(PublishedJumps().fit(X).reject_),
        *(
            Rate.of(PublishedJumps(n_simulations=FEW, **settings).fit(X).reject_)
            for settings in ({"overlapping": False}, {"order": 1})
        ),
    ]


def _trend_row(name, trend):
    X = trend[:, None] + _noise("θ", 0.3, TREND_RUNS)
    default = PublishedJumps(n_simulations=FEW)
    rejected = default.fit(X).reject_
    silent = rejected.copy()
    for column in np.flatnonzero(rejected):
        with warnings.catch_warnings(record=True) as record:
            warnings.simplefilter("always", CalibrationWarning)
            default.fit(X[:, column])
        silent[column] = not any(w.category is CalibrationWarning for w in record)
    others = (
        PublishedJumps(long_run_variance=1),
        PublishedJumps(10, n_simulations=FEW),
    )
    return [
        name,
        Rate.of(rejected),
        Rate.of(silent),
        *(Rate.of(test.fit(X).reject_) for test in others),
    ]


def _jump_test():
    noises = [("θ", theta) for theta in SIZES] + [("a", a) for a in (-0.5, 0.5, 0.8)]
    sizes = table(
        ["noise", "σ known", "default", "`overlapping=False`", "`order=1`"],
        in_parallel(_size_row, noises),
    )
    trends = {
        "u": U,
        "sin(πu)": np.sin(np.pi * U),
        "cos(2πu)": COSINE,
        "cos(2πu) after ½, a true jump": COSINE * (U > 0.5),
    }
    header = ["trend", "default", "and no warning", "σ known", "`block_length=10`"]
    return f"""
### Jump test

Share rejected at 5% with no trend, from {JUMP_RUNS:,} runs. The errors leave out that of
the simulated critical value, which the runs share. At the nominal level that makes
{Rate(0.05, PublishedJumps().n_simulations)} with the default draws, and {Rate(0.05, FEW)} with the
{FEW} draws of the last two columns and of the estimated σ in the next table.
A known σ gives the paper's white-noise null, which ignores how the noise behaves within
a block and so misses the level under strong autocorrelation.

{sizes}
Share rejected under trends, with θ = 0.3 and {TREND_RUNS:,} runs. All but the last are smooth,
so their rejections are false. **The test does not keep its level under a steep trend**,
with σ known or not: a slope adds its rise over one block to each difference. The warning
that smooth change may account for a break catches most of the excess; shorter blocks reduce it.

{table(header, in_parallel(_trend_row, trends.items()))}
"""


def _table_2_row(b):
    quantile, bias, *coverages = TABLE_2[b]
    band = TrendBand(b, long_run_variance=1, n_simulations=TABLE_DRAWS)
    # Moving the level by its standard error moves the quantile by its own.
    step = np.sqrt(0.05 * 0.95 / TABLE_DRAWS)
    high, low, ours = (
        band.set_params(alpha=0.05 + k * step).fit(COSINE).critical_value_
        for k in (-1, 1, 0)
    )
    row = [
        b,
        f"{ours:.3f} ± {(high - low) / 2:.3f} ({quantile:.3f})",
        f"{np.abs(band.trend_ - COSINE).max():.3f} ({bias:.3f})",
    ]
    off = []
    for theta, published in zip(SIZES, coverages, strict=True):
        band.fit(COSINE[:, None] + _noise("θ", theta, TABLE_RUNS))
        errors = np.abs(band.trend_ - COSINE[:, None]).max(axis=0)
        row.append(Rate.of(errors <= ours).beside(published, PUBLISHED_RUNS))
        if row[-1].endswith("*"):
            theirs = Rate.of(errors <= quantile).beside(published, PUBLISHED_RUNS)
            off.append(f"b = {b}, θ = {theta}: {theirs}")
    return row, off


def _table_2():
    results = in_parallel(_table_2_row, [(b,) for b in TABLE_2])
    header = ["b", "quantile", "bias", *(f"θ = {theta}" for theta in SIZES)]
    off = [cell for _, cells in results for cell in cells]
    explanation = (
        "The stars leave out the error of the two simulated quantiles. With the "
        f"paper's own quantile those cells are: {'; '.join(off)}."
    )
    return f"""
### Band with σ known: table 2

Every other bandwidth of the table, with {TABLE_DRAWS:,} draws and {TABLE_RUNS:,} runs.

{table(header, [row for row, _ in results])}
{explanation if off else "No cell is starred."}
"""


def _coverage_row(kind, value, gaps="none", widen=1):
    X = COSINE[:, None] + _noise(kind, value, BAND_RUNS)
    if gaps == "20% at random":
        X[np.random.default_rng(3).random(X.shape) < 0.2] = np.nan
    elif gaps == "the middle 15%":
        X[85:115] = np.nan
    covered, bandwidths, defined = [], [], []
    for run, y in enumerate(X.T):
        band = PublishedBand(n_simulations=BAND_DRAWS, random_state=run).fit(y)
        if widen != 1:
            band.set_params(bandwidth=widen * band.bandwidth_).fit(y)
        covered.append(not ((band.lower_ > COSINE) | (band.upper_ < COSINE)).any())
        bandwidths.append(band.bandwidth_)
        defined.append(np.isfinite(band.trend_).mean())
    return [
        f"{kind} = {value}",
        gaps,
        "default" if widen == 1 else "the paper's",
        Rate.of(covered),
        f"{np.median(bandwidths):.3f}",
        f"{100 * np.mean(defined):.1f}",
    ]


def _coverage():
    cells = [("θ", 0), ("θ", 0.3), ("θ", 0.6), ("a", 0.5)]
    cells += [("θ", 0.6, gaps) for gaps in ("20% at random", "the middle 15%")]
    cells.append(("θ", 0, "none", np.sqrt(2)))
    header = [
        "noise",
        "missing",
        "bandwidth",
        "coverage",
        "median b",
        "times with a band",
    ]
    return f"""
### Band with σ and the bandwidth estimated

How often the 95% band holds cos(2πu) wherever it is defined, from {BAND_RUNS:,} runs. Settings
are the defaults, but each run has its own seed and {BAND_DRAWS} draws. The band does not allow
for the smoother's bias or for the choice of bandwidth, which can leave it short of 95%.
The last row has the paper's factor of 2 in the bandwidth in place of our √2.

{table(header, in_parallel(_coverage_row, cells))}
"""


def _strong_dependence():
    exact, printed = long_run_deviation(0.9), 1.87
    X = _noise("θ", 0.9, TABLE_RUNS) * exact / printed
    size = Rate.of(quietly(PublishedJumps(long_run_variance=1).fit, X).reject_)
    band = quietly(TrendBand(0.13, long_run_variance=1).fit, COSINE[:, None] + X)
    errors = np.abs(band.trend_ - COSINE[:, None]).max(axis=0)
    covered = Rate.of(errors <= TABLE_2[0.13][0]).beside(
        TABLE_2[0.13][-1], PUBLISHED_RUNS
    )
    return f"""
### The cells at θ = 0.9

We scale the noise by its exact long-run standard deviation, {exact:.3f}; the paper uses its
estimate, {printed}, so its noise is larger. With its scale the jump test's size for a known σ
is {size.beside(SIZES[0.9], 40_000)}, and with its quantile too the coverage at b = 0.13 is
{covered}. With σ estimated the test is too liberal at this θ: the null is drawn from a
linear Gaussian model, and this noise is persistent, skewed and nonlinear.
"""


def report():
    heading = f"""
## The published band and jump test

Here "default" means `JumpTest(method="published")` and
`TrendBand(long_run_variance=LongRunVarianceAR(detrend=2))` with no other setting.
Simulations have T = {N}, u = t/T and a long-run variance of one. Noise marked θ is
equation (26) of Wu and Zhao (2007); noise marked a is Gaussian AR(1). Shares are in
percent ± one Monte Carlo standard error, with the paper's figure in brackets and a star
if the two are over three standard errors apart.
"""
    parts = (heading, _real_data(), _jump_test(), _table_2(), _coverage())
    parts += (_strong_dependence(),)
    return "\n\n".join(part.strip() for part in parts)
