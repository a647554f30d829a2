"""False and true discoveries of ``map_trends``, with and without pooling."""

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation
from scipy.stats import false_discovery_control

from skmultiscale import JumpTest, PiecewiseTrend
from skmultiscale.fields import map_trends
from tests.support import DATA

from ._fields import DISC, field
from ._noises import seeded
from ._tools import Rate, in_parallel, quietly, table

RUNS, OTHER_RUNS, POWER_RUNS, BREAK_RUNS = 200, 100, 40, 40
TESTS = ("reject", "slope_reject")
OTHERS = {
    "white": (100, {"ar": 0.0}),
    "AR(1), 0.7": (40, {"ar": 0.7}),
    "AR(1), from 0 in the west to 0.75 in the east": (50, {"ar": (0, 0.75)}),
    "AR(1), 0.5, with 80% shared over 4 cells": (
        50,
        {"ar": 0.5, "share": 0.8, "width": 4},
    ),
}
NEAR = binary_dilation(DISC, np.ones((5, 5)))


def fields(runs, n_times, **noise):
    rng = seeded("maps", n_times, *noise.values())
    return (field(rng, n_times, **noise) for _ in range(runs))


def any_discovery(n_times, pool, noise, runs):
    found = []
    for cube in fields(runs, n_times, **noise):
        maps = map_trends(cube, pool=pool)
        plain = false_discovery_control(maps.pvalue.to_numpy().ravel()).min() <= 0.05
        found.append([*(maps[name].any() for name in TESTS), plain])
    return [Rate.of(own) for own in np.transpose(found)]


def disc(pool):
    maps = [map_trends(cube, pool=pool) for cube in fields(POWER_RUNS, 40, height=2)]
    row = [pool]
    for name in TESTS:
        kept = np.array([own[name] for own in maps])
        shares = kept[:, DISC].mean(axis=1)
        far = kept[:, ~NEAR].sum(axis=1) / kept.sum(axis=(1, 2)).clip(1)
        row += [
            f"{100 * shares.mean():.0f} ({100 * shares.min():.0f})",
            f"{100 * far.mean():.1f} ({100 * far.max():.0f})",
        ]
    return row


def breaks(test):
    cubes = (cube[:, :10, :10] for cube in fields(BREAK_RUNS, 40))
    return Rate.of([map_trends(cube, test).reject.any() for cube in cubes])


def late_starts():
    cubes = (cube[:, :14, :14] for cube in fields(BREAK_RUNS, 60, late=0.8))
    maps = [map_trends(cube, pool=2) for cube in cubes]
    return " and ".join(
        str(Rate.of([own[name].any() for own in maps])) for name in TESTS
    )


def pacific():
    if not (path := DATA / "pacific_sst.nc").exists():
        return ""
    cube = xr.load_dataset(path)["sst"]
    maps = in_parallel(map_trends_with, [(cube, None), (cube, 2)])
    alone, pooled = (
        " and ".join(str(int(own[name].sum())) for name in TESTS) for own in maps
    )
    return (
        f"In winter sea surface temperatures of the Pacific, 1963–2012 (the example data of `eofs`), the two tests keep {alone} "
        f"of {maps[0].pvalue.count():d} cells, and with `pool=2` they keep {pooled}."
    )


def map_trends_with(cube, pool):
    return map_trends(cube, pool=pool)


def report():
    cases = [("AR(1), 0.3", n, {}, RUNS) for n in (25, 40, 100)]
    cases += [(name, *own, OTHER_RUNS) for name, own in OTHERS.items()]
    rates = in_parallel(
        any_discovery,
        [(n, pool, noise, runs) for _, n, noise, runs in cases for pool in (None, 2)],
    )
    rows = [
        [name, n, runs, *rates[2 * k][:2], *rates[2 * k + 1][:2], rates[2 * k][2]]
        for k, (name, n, _, runs) in enumerate(cases)
    ]
    header = [
        "noise",
        "times",
        "fields",
        "`reject`",
        "`slope_reject`",
        "`reject`, pooled",
        "`slope_reject`, pooled",
        "`reject`, uncorrected",
    ]
    jumps, turns = in_parallel(breaks, [(JumpTest(),), (PiecewiseTrend(),)])
    return f"""
## Maps

Fields of 40 × 40 cells, at a false discovery rate of 5%. A quarter of the noise's variance is shared, and smoothed by a Gaussian of two cells.
The share of trendless fields with any discovery, for each cell alone and with `pool=2`. The last column leaves out the correction of small p-values:

{table(header, rows)}
Of {BREAK_RUNS} such fields of 10 × 10 cells and 40 times, `JumpTest` has a discovery in {jumps}, and `PiecewiseTrend` in {turns}.
Of as many of 14 × 14 cells and 60 times, in which 80% of the cells start late, the two pooled tests have one in {quietly(late_starts)}.

A disc of radius 8 rises by two standard deviations over 40 times. The share of it that is found, and the share of the discoveries that lie over
two cells from it, as the mean of {POWER_RUNS} fields and the worst field:

{table(["`pool`", "`reject`: found", "far", "`slope_reject`: found", "far"], in_parallel(disc, [(None,), (1,), (2,)]))}
{pacific()}
"""
