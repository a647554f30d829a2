"""How the cost of a panel grows with the number of series."""

import subprocess
import sys
from functools import partial

import numpy as np
from sklearn.cluster import AgglomerativeClustering

from skmultiscale import MultiscaleTrendClustering, MultiscaleTrendComparison
from skmultiscale.datasets import make_panel
from skmultiscale.grids import RegularGrid
from tests.panels import NOISES, grouped, start_late

from . import _dense
from ._tools import best_seconds, machine, table

SIZES = (15, 60, 240)
PAPERS = {"calibration": "gaussian", "grid": RegularGrid()}


def fit(n_series, **options):
    X, _ = make_panel(
        500,
        group_sizes=(n_series // 3, n_series // 3, n_series - 2 * (n_series // 3)),
        random_state=0,
    )
    return lambda: MultiscaleTrendComparison(**options).fit(X)


def growth(variance):
    times = best_seconds(
        *(fit(n, variance=variance, n_simulations=2000, **PAPERS) for n in SIZES),
        repeats=2,
    )
    return [
        variance,
        *(f"{1000 * time / n:.0f}" for time, n in zip(times, SIZES, strict=True)),
    ]


def clusterings():
    """Seconds for 3,000 series of 200 values, ours and those of Ward's method."""
    rng, rows = np.random.default_rng(0), []
    three = grouped(rng, "line", 2, 200, [1000] * 3)[0]
    panels = {
        "three groups": three,
        "one group": NOISES["AR(1) of 0.3"](rng, 3000, 200),
        "eight groups": grouped(rng, "line", 4, 200, [375] * 8)[0],
        "three groups, half start late": start_late(three.copy()),
        "three groups, a fifth missing": np.where(
            rng.random(three.shape) < 0.2, np.nan, three
        ),
        "a slope of its own for each": three
        + np.outer(5 * rng.normal(size=3000), np.linspace(0, 1, 200)),
    }
    for name, X in panels.items():
        found, told = MultiscaleTrendClustering(), MultiscaleTrendClustering(3)
        ward = AgglomerativeClustering(3), np.nan_to_num(X)
        fits = (
            partial(model.fit_predict, own)
            for model, own in ((found, X), (told, X), ward)
        )
        ours, given, theirs = best_seconds(*fits, repeats=2)
        rows.append(
            [
                name,
                found.n_clusters_,
                f"{ours:.1f}",
                f"{ours / theirs:.1f}",
                f"{given / theirs:.1f}",
            ]
        )
    header = [
        "panel",
        "clusters found",
        "seconds",
        "over Ward's",
        "with `n_clusters=3`, over Ward's",
    ]
    return table(header, rows)


def large_clustering():
    """Seconds, and the peak gigabytes of a fresh process, for 100,000 series."""
    script = """
import resource, time, numpy as np
from skmultiscale import MultiscaleTrendClustering
X = np.random.default_rng(0).normal(size=(100_000, 200))
for group in 1, 2:
    X[group::3] += np.linspace(0, 2 * group, 200)
start = time.perf_counter()
assert MultiscaleTrendClustering().fit(X).n_clusters_ > 1
print(time.perf_counter() - start, resource.getrusage(0).ru_maxrss * 1024 / 1e9)
"""
    return map(float, subprocess.check_output([sys.executable, "-c", script]).split())


def report():
    rows = [growth(variance) for variance in ("pooled", "separate")]
    pooled, separate, correlated, dense = best_seconds(
        *(fit(15, variance=v, **PAPERS) for v in ("pooled", "separate", "correlated")),
        lambda: _dense.panel_null(15, 500),
        repeats=1,
    )
    seconds, gigabytes = large_clustering()
    return f"""
## Panels

{machine()}

Milliseconds for each series of a whole uncached comparison, with T = 500, the paper's grid
and calibration, and 2,000 draws on one core. A flat row means a cost linear in the number of series.

{table(["`variance`", *(f"{n} series" for n in SIZES)], rows)}
With 15 series and 5,000 draws, a fit takes {pooled:.1f} s pooled, {separate:.1f} s separate and
{correlated:.1f} s correlated. The first two are {dense / pooled:.0f} and {dense / separate:.0f} times faster than a
loop that applies dense weights to each pair with BLAS.

The default clustering of 3,000 series of 200 values, beside scikit-learn's `AgglomerativeClustering`, which is told the number of clusters:

{clusterings()}
Three groups among 100,000 such series take {seconds:.0f} s. The whole process, with its input, peaks at {gigabytes:.1f} GB.
"""
