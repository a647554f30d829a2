"""How the cost of a panel grows with the number of series."""

import numpy as np

from skmultiscale import (
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
    SeasonalAdjuster,
)
from skmultiscale.datasets import make_panel
from skmultiscale.grids import RegularGrid
from tests.support import DATA, reference_data

from . import _dense
from ._tools import best_seconds, machine, peak_megabytes, seconds_beside_release, table

SIZES = (15, 60, 240)
PAPERS = {"calibration": "gaussian", "grid": RegularGrid()}


def fit(n_series, kind=MultiscaleTrendComparison, **options):
    X, _ = make_panel(
        500,
        group_sizes=(n_series // 3, n_series // 3, n_series - 2 * (n_series // 3)),
        random_state=0,
    )
    return lambda: kind(**options).fit(X)


def growth(variance):
    times = best_seconds(
        *(fit(n, variance=variance, n_simulations=2000, **PAPERS) for n in SIZES),
        repeats=2,
    )
    return [
        variance,
        *(f"{1000 * time / n:.0f}" for time, n in zip(times, SIZES, strict=True)),
    ]


def stations():
    if not DATA.is_dir():
        return "The timing of weather stations needs the folder of reference data."
    gappy = SeasonalAdjuster().fit_transform(
        reference_data("uk_stations_monthly").loc["1960":"2017"]
    )
    # Each gap gets the other stations' mean, and noise of the station's own size.
    mean = gappy.sub(gappy.mean()).mean(axis=1)
    own = gappy.sub(mean, axis=0)
    noise = np.random.default_rng(0).normal(own.mean(), own.std(), own.shape)
    complete = own.where(own.notna(), noise).add(mean, axis=0)
    model = MultiscaleTrendClustering()
    with_gaps, without = best_seconds(
        lambda: model.fit(gappy), lambda: model.fit(complete), repeats=2
    )
    return (
        f"Clustering {gappy.shape[1]} UK weather stations over {len(gappy)} months takes {with_gaps:.1f} s with their "
        f"gaps, which is {with_gaps / without:.1f} times as long as with the gaps filled in."
    )


def report():
    rows = [growth(variance) for variance in ("pooled", "separate")]
    pooled, separate, correlated, dense = best_seconds(
        *(fit(15, variance=v, **PAPERS) for v in ("pooled", "separate", "correlated")),
        lambda: _dense.panel_null(15, 500),
        repeats=1,
    )
    now, then = seconds_beside_release(
        "from skmultiscale.datasets import make_panel\n"
        "X, _ = make_panel(500, group_sizes=(166, 166, 168), random_state=0)",
        "MultiscaleTrendClustering().fit(X)",
    )
    memory = peak_megabytes(fit(500, MultiscaleTrendClustering))
    return f"""
## Panels

{machine()}

Milliseconds for each series of a whole uncached comparison, with T = 500, the paper's grid
and calibration, and 2,000 draws on one core. A flat row means a cost linear in the number of series.

{table(["`variance`", *(f"{n} series" for n in SIZES)], rows)}
With 15 series and 5,000 draws, a fit takes {pooled:.1f} s pooled, {separate:.1f} s separate and
{correlated:.1f} s correlated. The first two are {dense / pooled:.0f} and {dense / separate:.0f} times faster than a
loop that applies dense weights to each pair with BLAS.

Clustering 500 series of 500 values with default settings takes {now:.0f} s and {memory:.0f} MB. That is
{then / now:.1f} times as fast as the first release with its defaults.

{stations()}
"""
