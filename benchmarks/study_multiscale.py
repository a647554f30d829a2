"""The tables of Khismatullina and Vogt (2020) on size and power."""

import numpy as np

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest, SiZer
from skmultiscale.datasets import make_trend
from skmultiscale.grids import CustomGrid, RegularGrid

from ._tools import Rate, in_parallel, table

RUNS, PAPER_RUNS, DRAWS = 4000, 1000, 20_000
LEVELS = (0.01, 0.05, 0.1)
# Published shares in thousandths, by (a, T).
TABLE_1 = {
    (-0.5, 250): (13, 40, 86), (-0.5, 500): (13, 44, 102), (-0.5, 1000): (11, 52, 90),
    (-0.25, 250): (16, 54, 106), (-0.25, 500): (8, 41, 89), (-0.25, 1000): (7, 57, 114),
    (0.25, 250): (9, 45, 94), (0.25, 500): (13, 57, 107), (0.25, 1000): (11, 49, 106),
    (0.5, 250): (14, 58, 106), (0.5, 500): (14, 56, 101), (0.5, 1000): (7, 50, 98),
}  # fmt: skip
TABLE_2 = {
    (-0.9, 250): (40, 137, 218), (-0.9, 500): (32, 93, 160), (-0.9, 1000): (17, 67, 124),
    (-0.9, 2000): (9, 61, 108), (-0.9, 3000): (12, 47, 98),
    (0.9, 250): (3, 17, 40), (0.9, 500): (16, 38, 54), (0.9, 1000): (15, 55, 95),
    (0.9, 2000): (21, 59, 96), (0.9, 3000): (17, 57, 106),
}  # fmt: skip
# Size, power and spurious power of the four tests.
TABLES_3_AND_4 = {
    (-0.5, 250): ((69, 65, 230, 333), (102, 86, 228, 328), (21, 32, 109, 166)),
    (-0.5, 500): ((54, 65, 288, 448), (212, 166, 464, 617), (20, 24, 137, 212)),
    (-0.5, 1000): ((46, 51, 318, 522), (575, 425, 817, 901), (23, 24, 158, 283)),
    (0.5, 250): ((49, 48, 143, 289), (96, 79, 190, 295), (12, 17, 54, 131)),
    (0.5, 500): ((42, 26, 187, 397), (186, 160, 406, 587), (16, 16, 82, 192)),
    (0.5, 1000): ((52, 49, 276, 509), (526, 394, 780, 884), (20, 19, 123, 252)),
}
TESTS = ("multiscale", "uncorrected", "rowwise", "SiZer")


def sizes(a, n, pilot_lag):
    y = make_trend(n, ar=a, n_series=RUNS, random_state=[n, int(100 * a) + 100])
    variance = LongRunVarianceAR(1, pilot_lag=pilot_lag)
    test = MultiscaleTrendTest(
        grid=RegularGrid(), long_run_variance=variance, n_simulations=DRAWS
    ).fit(y)
    return [Rate.of(test.pvalue_ <= level) for level in LEVELS]


def four_tests(a, n):
    """Size, power and spurious power of each test, with the noise model known."""
    variance = 1 / (1 - a) ** 2
    noise = make_trend(n, ar=a, n_series=RUNS, random_state=[n, int(100 * a) + 100])
    bump = make_trend(
        n,
        trend="bump",
        height=1.3 if a > 0 else 0.45,
        ar=a,
        n_series=RUNS,
        random_state=n,
    )
    sizer = SiZer(grid=RegularGrid(), long_run_variance=variance, ar_coef=a)
    kept = sizer.fit(noise[:, 0]).windows_[~np.isnan(sizer.local_statistics_)]
    grid = CustomGrid(kept["location"], kept["bandwidth"])
    tests = [
        MultiscaleTrendTest(
            aggregation=name, grid=grid, long_run_variance=variance, n_simulations=DRAWS
        )
        for name in TESTS[:3]
    ]
    results = []
    for test in [*tests, sizer]:
        size = Rate.of(test.fit(noise).reject_)
        found = test.fit(bump).rejected_intervals_
        # The paper counts a rise by the statistic's sign, in overhanging windows too.
        window = test.windows_.reset_index().merge(found, on=["location", "bandwidth"])
        rises = window[test.local_statistics_[window["series"], window["index"]] > 0]
        start, end = (
            rises["location"] - rises["bandwidth"],
            rises["location"] + rises["bandwidth"],
        )
        true = (start < 0.5 - 1e-9) & (end > 0.45 + 1e-9)
        results.append(
            [
                size,
                *(
                    Rate(rises["series"][m].nunique() / RUNS, RUNS)
                    for m in (true, ~true)
                ),
            ]
        )
    return list(zip(*results, strict=True))


def rows(cells, ours, published):
    return [
        [
            *cell,
            *(
                rate.beside(value / 1000, PAPER_RUNS)
                for rate, value in zip(own, paper, strict=True)
            ),
        ]
        for cell, own, paper in zip(cells, ours, published, strict=True)
    ]


def report():
    header = ["a", "T", *(f"α = {level:.0%}" for level in LEVELS)]
    first, second = (
        table(
            header,
            rows(
                paper,
                in_parallel(sizes, [(*cell, lag) for cell in paper]),
                paper.values(),
            ),
        )
        for paper, lag in ((TABLE_1, 25), (TABLE_2, 50))
    )
    ours = in_parallel(four_tests, TABLES_3_AND_4)
    size, power, spurious = (
        table(
            ["a", "T", *TESTS],
            rows(
                TABLES_3_AND_4,
                [r[k] for r in ours],
                [r[k] for r in TABLES_3_AND_4.values()],
            ),
        )
        for k in range(3)
    )
    return f"""
## The multiscale test: Khismatullina and Vogt (2020)

AR(1) noise with coefficient a, the paper's grid, {RUNS:,} runs a cell and {DRAWS:,} draws
for the critical value. The paper has {PAPER_RUNS:,} runs a cell.

Table 1, size, with order 1 and `pilot_lag=25`:

{first}
Table 2, size under strong autocorrelation, with `pilot_lag=50`:

{second}
Table 3, size at 5% with the noise model known, on the windows whose effective sample
size is at least 5:

{size}
Table 4, power against the paper's bump, at 5%:

{power}
Table 4, spurious power (a rise reported where there is none):

{spurious}
"""
