"""Size and power of the default, beside the Gaussian and the bootstrap calibration."""

import numpy as np

from skmultiscale import MultiscaleTrendTest
from tests.support import caught
from tests.ugly import SHAPES, clock, red

from ._noises import FLOW_DAYS, NOISES, seeded
from ._tools import Rate, in_parallel, table
from .study_bootstrap import DRAWS, rejects

RUNS, POWER_RUNS, HEIGHTS = 1000, 400, (1, 2, 4, 8, 20)
#: The papers' variance estimator needs this many values.
_PAPERS_NEED = 15
_PLAIN = [
    name
    for name in NOISES
    if name.startswith(("AR ", "AR(2", "MA(1"))
    and "+" not in name
    and "then" not in name
]
SIZES = {
    "Plain noise": (_PLAIN, (100, 250, 500)),
    "Short series": (["AR -0.5", "AR 0", "AR 0.3", "AR 0.5"], (10, 20, 50)),
    "Slow noise under quick noise, and heteroscedastic noise": (
        [
            "AR 0.7 + white",
            "AR 0.9 + white",
            "size from 3 to 1",
            "size 2.5, then 1",
            "GARCH",
        ],
        (100, 250, 500),
    ),
}


def default(y, **options):
    return MultiscaleTrendTest(n_simulations=20_000, **options).fit(y)


def three_ways(y):
    """The shares rejected by the default, the Gaussian calibration and the bootstrap."""
    outcomes = [default(y).reject_]
    if len(y) >= _PAPERS_NEED:
        outcomes += [rejects(y, "gaussian"), rejects(y, "bootstrap")]
    return [100 * np.mean(own) for own in outcomes]


def shown(shares, digits=1):
    first, *others = (f"{share:.{digits}f}" for share in shares)
    return " / ".join([f"**{first}**", *others])


def noise(name, n):
    return NOISES[name](seeded(name, n), (n, RUNS))


def size(name, n):
    return shown(three_ways(noise(name, n)))


def power(shape, n, height):
    y = red(seeded(shape, n, height), (n, POWER_RUNS), 0.3)
    return shown(three_ways(y + height * SHAPES[shape](clock(n))), 0)


def silently_rejected(y, rejected):
    """Whether each column is rejected in a fit of its own that gives no warning."""
    test = MultiscaleTrendTest(n_simulations=20_000)
    return Rate.of(
        [r and not caught(test.fit, own) for own, r in zip(y.T, rejected, strict=True)]
    )


def too_slow(name, n):
    y = noise(name, n)
    test = default(y)
    slow = test.slow_noise_pvalue_ < 0.05
    return [
        name,
        n,
        Rate.of(test.reject_),
        Rate.of(slow),
        silently_rejected(y, test.reject_),
    ]


def skewed(name, n):
    y = noise(name, n)
    plain = default(y).reject_
    return [
        name,
        n,
        Rate.of(default(y, ranks=True).reject_),
        Rate.of(plain),
        silently_rejected(y, plain),
    ]


def skewed_power():
    y = noise("exp(1.5 z)", 300) * np.exp(clock(300))
    return Rate.of(default(y, ranks=True).reject_), Rate.of(default(y).reject_)


def grid(function, rows, columns, heading):
    """A table with ``function(*row, column)`` in each cell."""
    cells = in_parallel(function, [(*row, c) for row in rows for c in columns])
    lines = np.reshape(cells, (len(rows), len(columns)))
    return table(
        heading, [[*row, *line] for row, line in zip(rows, lines, strict=True)]
    )


def report():
    sizes = "\n".join(
        f"{title}:\n\n"
        + grid(
            size,
            [(name,) for name in names],
            lengths,
            ["noise", *(f"T = {n}" for n in lengths)],
        )
        for title, (names, lengths) in SIZES.items()
    )
    shapes = [(shape, n) for n in (100, 250) for shape in SHAPES]
    powers = grid(
        power, shapes, HEIGHTS, ["trend", "T", *(f"height {h}" for h in HEIGHTS)]
    )
    slow = in_parallel(
        too_slow,
        [
            (name, n)
            for name in ("AR 0.9 + white", "long memory", "random walk")
            for n in (100, 250)
        ],
    )
    skew = in_parallel(
        skewed,
        [
            (name, n)
            for name in ("lognormal", "exp(1.5 z)", "70% zeros")
            for n in (100, 300)
        ],
    )
    (flow,) = in_parallel(size, [("AR(60) of river flow", FLOW_DAYS)])
    ((ranked, plain),) = in_parallel(skewed_power, [()])
    return f"""
## The default beside the papers' calibrations

Each cell has the rejections at 5% of the **default** / the Gaussian calibration / the bootstrap, on the same
series. The first two have 20,000 draws, and each bootstrap has {DRAWS}. The papers' methods need {_PAPERS_NEED} values.
The default's constants were set on other seeds.

### Size

There are {RUNS:,} runs a cell, so a true 5% has a standard error of 0.7.

{sizes}
The sizes multiply AR 0.3 noise; "then" is after a quarter of the record. GARCH has the coefficients 0.15 and 0.8.
For an AR(60) fitted to the adjusted log of a river's daily flow, at T = {FLOW_DAYS:,}: {flow}.

### Power

The noise is AR 0.3, heights are in its standard deviations, and there are {POWER_RUNS} runs a cell. The bump and the
late rise each take a fifth of the record, and the wave has two periods.

{powers}
### Noise slower than the default allows

Such noise counts as trend. Long memory is fractional Gaussian noise with the Hurst exponent 0.7.

{table(["noise", "T", "rejected", "`slow_noise_pvalue_` below 0.05", "rejected with no warning"], slow)}
### Skewed noise

{table(["noise", "T", "size with `ranks=True`", "size without", "without, and with no warning"], skew)}
The trend in exp(1.5 z + u) at T = 300 is found {ranked} of the time with ranks, and {plain} without.
"""
