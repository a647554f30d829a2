"""Size and power of the default test on a regional index, beside the mean of the sites."""

import numpy as np

from skmultiscale import MultiscaleTrendTest, RegionalIndex
from tests.support import caught
from tests.ugly import clock, network, red

from ._noises import seeded
from ._tools import Rate, in_parallel, table

RUNS, POWER_RUNS = 1000, 400
NETWORKS = {"growing": None, "turning over": 0.5}


def survey(rng, n, scale, stay, a, shared, rise):
    """Values with NaN for gaps. ``shared`` is the share of the noise's variance."""
    present = network(rng, n, stay)
    noise = np.sqrt(shared) * red(rng, (n, 1), a) + rise * clock(n)
    noise = noise + np.sqrt(1 - shared) * rng.normal(size=present.shape)
    levels = rng.normal(size=present.shape[1])
    if scale == "linear":
        return np.where(present, 3 * levels + noise, np.nan)
    return np.where(present, rng.poisson(5 * np.exp(levels + 0.3 * noise)), np.nan)


def rates(n, scale, stay, a=0.0, shared=0.5, rise=0.0, runs=RUNS, compare=True):
    """The shares rejected, then the share that is warned of drift.

    The index is compared with its errors and with the mean, or else with long memory.
    """
    rng, series, warned = seeded(n, scale, stay, a, shared, rise), [], []
    for _ in range(runs):
        X, model = survey(rng, n, scale, stay, a, shared, rise), RegionalIndex(scale)
        warned.append(bool(caught(model.fit, X)))
        mean = np.ma.masked_invalid(X).mean(axis=1).filled(np.nan)
        series.append([model.index_, model.standard_errors_, mean])
    index, errors, mean = np.moveaxis(series, 0, -1)
    if scale == "log":
        index, mean = (np.log(np.where(y > 0, y, np.nan)) for y in (index, mean))
    tests = [MultiscaleTrendTest().fit(index)]
    if compare:
        tests.append(MultiscaleTrendTest().fit(index, standard_errors=errors))
        tests.append(MultiscaleTrendTest().fit(mean))
    else:
        tests.append(MultiscaleTrendTest(long_run_variance="long-memory").fit(index))
    return [*(Rate.of(test.reject_) for test in tests), Rate.of(warned)]


def size(scale, name, a, n):
    shared = f"AR(1), {a}" if a else "white"
    return [scale, name, shared, n, *rates(n, scale, NETWORKS[name], a)]


def power(scale, name):
    return [
        scale,
        name,
        *rates(30, scale, NETWORKS[name], rise=1.5, runs=POWER_RUNS)[:2],
    ]


def drift(scale, stay, shared):
    found = rates(100, scale, stay, shared=shared, runs=POWER_RUNS, compare=False)
    return [scale, f"{stay:.0%}", f"{shared:.0%}", *found]


def report():
    designs = [(scale, name) for scale in ("linear", "log") for name in NETWORKS]
    sizes = in_parallel(
        size, [(*d, a, n) for d in designs for a in (0.0, 0.5) for n in (15, 30, 100)]
    )
    drifts = in_parallel(
        drift,
        [("linear", s, c) for s in (1, 0.5, 0.25) for c in (0.5, 0.1)]
        + [("log", 0.5, 0.5)],
    )
    tests = ["index", "index with its errors"]
    return f"""
## A regional index

The default test at 5% on `RegionalIndex`, and on the mean of the sites that reported. A growing network goes from 4 sites to 40. One that
turns over has about 20 at a time, and each stays for half of the record. Both miss 15% of their visits. The noise has unit variance, of which all sites
share one half. On the linear scale, the sites' levels have a standard deviation of 3. On the log scale, the values are Poisson
counts with the mean 5·exp(level + 0.3·noise), the levels are standard normal, and the logarithm is tested. Size, in {RUNS:,} runs:

{table(["scale", "network", "shared noise", "times", *tests, "mean of the sites", "warned of drift"], sizes)}
Power for a line that rises by 1.5 standard deviations of the noise over 30 times, with white noise, in {POWER_RUNS} runs:

{table(["scale", "network", *tests], in_parallel(power, designs))}
The errors of the site effects add up to a drift, which matters if sites stay briefly and share little noise. Size for 100 times,
with white noise and about 20 sites at a time, in {POWER_RUNS} runs:

{table(["scale", "share of the record that a site stays", "shared variance", "index", "index, `long-memory`", "warned of drift"], drifts)}
"""
