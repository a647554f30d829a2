"""Short memory, long memory and a reference; and noise outside the default's family."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendTest, TrendBand
from skmultiscale import MultiscaleTrendComparison as Comparison
from skmultiscale.datasets import load_global_temperature
from tests.support import caught
from tests.ugly import SHAPES, clock, red, zigzag

from ._noises import NOISES, control_runs, pieces, seeded
from ._tools import Rate, in_parallel, table
from .study_default import grid

RUNS, FEW, LENGTHS = 1000, 200, (30, 60, 100, 170)
MODELS = {"short": "short-memory", "default": None, "long": "long-memory"}


def fit(X, model):
    return MultiscaleTrendTest(long_run_variance=model, n_simulations=20_000).fit(X)


def noise(name, n, runs=RUNS):
    name, _, times = name.partition("; ")
    rng = seeded("assumptions", name, times, n)
    if times == "irregular":  # One time in eight, at random.
        rows = np.sort(rng.choice(8 * n, n, replace=False))
        fine = (
            red(rng, (8 * n, runs), 0.5**0.125)
            if name == "AR 0.5"
            else NOISES[name](rng, (8 * n, runs))
        )
        return pd.DataFrame(fine[rows], rows + rng.uniform(0, 0.5, n))
    values = NOISES[name](rng, (n, runs))
    values[rng.random(n) < 0.2 * bool(times)] = np.nan
    return values


def size(model, name, n):
    return str(Rate.of(fit(noise(name, n), MODELS[model]).reject_))


def power(shape, height, model):
    rng, u = seeded("assumptions", shape), clock(100)
    curves = gaussian_filter1d(rng.normal(size=(100, 400)), 4, axis=0)
    trend = (
        curves / curves.std(axis=0)
        if shape == "random curve"
        else (SHAPES | {"zigzag": zigzag})[shape](u)
    )
    return str(
        Rate.of(fit(height * trend + red(rng, (100, 400), 0.3), MODELS[model]).reject_)
    )


def control(n):
    runs = control_runs(tuning=False)
    X = np.hstack([pieces(run, n) for run in runs])
    tests = [fit(X, model) for model in MODELS.values()]
    own = [
        fit(pieces(run[300:], n), LongRunVarianceAdaptive(reference=run[:300])).reject_
        for run in runs
        if len(run) >= 500
    ]
    shares = [
        *(test.reject_ for test in tests),
        np.concatenate(own),
        *(test.slope().pvalue > 0.05 for test in tests[1:]),
    ]
    return [n, X.shape[1], *(f"{100 * np.mean(share):.0f}" for share in shares)]


def outside(name):
    X, test = noise(name, 480, FEW), MultiscaleTrendTest()
    said, rejected = np.array(
        [(" ".join(map(str, caught(test.fit, y))), test.reject_) for y in X.T], object
    ).T
    silent = rejected.astype(bool) & (said == "")
    named = ["long-memory" in text for text in said]
    return [
        name,
        *map(
            Rate.of,
            (rejected.astype(bool), silent, named, fit(X, "long-memory").reject_),
        ),
    ]


def others(name, model):
    X = noise(name, 100, 5 * FEW)
    if model == "reference":
        source = LongRunVarianceAdaptive(
            reference=NOISES[name](seeded(name, "reference"), (500, 3))
        )
    else:
        source = MODELS[model]
    band = TrendBand(long_run_variance=source, n_simulations=999).fit(X[:, :FEW])
    test = Comparison(variance="separate", long_run_variance=source, n_simulations=999)
    panels = [test.fit(panel).reject_ for panel in X.T.reshape(FEW, 5, -1)]
    return [
        name,
        model,
        Rate.of(((band.lower_ > 0) | (band.upper_ < 0)).any(axis=0)),
        Rate.of(panels),
    ]


def simulated_power(height):
    """Mean over records of what power() says, beside the truth."""
    records, slope = noise("AR 0.3", 100), height / 100
    said = fit(records[:, :20], None).power(slope, 100)["power"]
    truth = Rate.of(fit(records + height * clock(100), None).reject_)
    return [
        height,
        truth,
        f"{100 * said.mean():.1f}",
        f"{100 * said.min():.0f} to {100 * said.max():.0f}",
    ]


def report():
    def sizes(model, names, lengths):
        heading = ["model", "noise", *(f"T = {n}" for n in lengths)]
        return grid(size, [(model, name) for name in names], lengths, heading)

    short = sizes(
        "short",
        [
            "AR -0.5",
            "AR 0",
            "AR 0.3",
            "AR 0.5",
            "AR 0.5; gaps",
            "AR 0.5; irregular",
            "AR 0.8",
        ],
        (30, 100, 250, 500),
    )
    hard = "long memory, H = 0.9"
    long = sizes(
        "long",
        [
            "long memory",
            hard,
            f"{hard}; gaps",
            f"{hard}; irregular",
            "AR 0.9 + white",
            "slow cycle",
            "random walk",
        ],
        (30, 100, 480),
    )
    shapes = [("line", 2), ("line", 4), ("zigzag", 3), ("random curve", 2), ("step", 8)]
    powers = grid(power, shapes, list(MODELS), ["trend", "height", *MODELS])
    controls = in_parallel(control, [(n,) for n in LENGTHS])
    misfits = in_parallel(
        outside,
        [
            (name,)
            for name in (
                "slow cycle",
                "seasonal AR",
                "AR 0.2, then 0.8",
                "AR 0",
                "AR 0.5",
                "AR 0.9",
            )
        ],
    )
    rest = in_parallel(
        others, [("AR 0.5", "short"), (hard, "long"), ("AR 0.7 + white", "reference")]
    )
    checks = in_parallel(simulated_power, [(0,), (1,), (2,)])
    warming = fit(load_global_temperature(), "long-memory").pvalue_
    return f"""
## Short memory, long memory and a reference

Size at 5%, in {RUNS:,} runs a cell. "Long memory" is fractional Gaussian noise, with H = 0.7 unless stated. The slow cycle is an AR(2) with a period
of 45 steps and a modulus of 0.95; in a short record it repeats too seldom to count as noise. Gaps are 20% of the times. AR 0.8 is outside the short-memory model.

{short}
{long}
Power at T = 100 in AR 0.3 noise, in 400 runs. The height is in its standard deviations; that of a random curve, a new one in each run, is the curve's standard deviation.

{powers}
The bundled global record has p = {warming:.2g} under long memory.

### Unforced runs of climate models

Pieces of the yearly global mean temperature in the control runs of 14 CMIP6 models (through fair-calibrate), which have no trend. The constants were set on 14 other models.
The pieces overlap, so the shares are less exact than their number suggests. The reference is a run's first 300 years, and its pieces come from the rest of that run.

{table(["years", "pieces", "short memory", "default", "long memory", "reference", "default `slope()` covers 0", "long-memory `slope()` covers 0"], controls)}
### Noise outside the default's family

At T = 480, in {FEW} runs. The seasonal AR has 0.5 at lag 12.

{table(["noise", "rejected", "rejected with no warning", "a warning names long memory", "rejected under long memory"], misfits)}
### The band and the comparison

At T = 100 without a trend, in {FEW} runs. Panels have five series.

{table(["noise", "model", "band misses zero", "panel rejected"], rest)}
### `power()`

For a line in AR 0.3 noise at T = 100. Each of 20 records estimates the power from its own noise fit, with 100 runs.

{table(["height", "true power", "mean of `power()`", "range"], checks)}
"""
