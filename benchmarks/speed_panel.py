"""How the cost of a panel grows with the number of series."""

from skmultiscale import MultiscaleTrendClustering, MultiscaleTrendComparison
from skmultiscale.datasets import make_panel
from skmultiscale.grids import RegularGrid

from . import _dense
from ._tools import best_seconds, machine, peak_megabytes, seconds, table

SIZES = (15, 60, 240)


def fit(n_series, kind=MultiscaleTrendComparison, **options):
    X, _ = make_panel(
        500,
        group_sizes=(n_series // 3, n_series // 3, n_series - 2 * (n_series // 3)),
        random_state=0,
    )
    return lambda: kind(**options).fit(X)


def growth(variance):
    times = best_seconds(
        *(
            fit(n, variance=variance, grid=RegularGrid(), n_simulations=2000)
            for n in SIZES
        ),
        repeats=2,
    )
    return [
        variance,
        *(f"{1000 * time / n:.0f}" for time, n in zip(times, SIZES, strict=True)),
    ]


def report():
    rows = [growth(variance) for variance in ("pooled", "separate")]
    pooled, separate, correlated, dense = best_seconds(
        *(
            fit(15, variance=v, grid=RegularGrid())
            for v in ("pooled", "separate", "correlated")
        ),
        lambda: _dense.panel_null(15, 500),
        repeats=1,
    )
    large = fit(500, MultiscaleTrendClustering)
    return f"""
## Panels

{machine()}

Milliseconds for each series of a whole uncached comparison, with T = 500, the paper's grid
and 2,000 draws on one core. A flat row means a cost linear in the number of series.

{table(["`variance`", *(f"{n} series" for n in SIZES)], rows)}
With 15 series and 5,000 draws, a fit takes {pooled:.1f} s pooled, {separate:.1f} s separate and
{correlated:.1f} s correlated. The first two are {dense / pooled:.0f} and {dense / separate:.0f} times faster than a
loop that applies dense weights to each pair with BLAS.

Clustering 500 series with default settings takes {seconds(large):.0f} s and {peak_megabytes(large):.0f} MB.
"""
