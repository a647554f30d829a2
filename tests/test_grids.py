"""Grids, kernels and the stated limits."""

import tracemalloc

import numpy as np
import pytest
from scipy.integrate import quad
from sklearn.base import clone

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest, kernels
from skmultiscale._input.parameters import resolve_windows
from skmultiscale.datasets import make_trend
from skmultiscale.grids import GeometricGrid, Grid, RegularGrid, WeeklyGrid


def in_steps(grid, n):
    windows = resolve_windows(grid, n)
    return set(zip(windows.centers, windows.half_widths, strict=True))


@pytest.mark.parametrize("n", [149, 200, 359, 1000])
def test_the_regular_grid_is_the_papers(n):
    expected = {
        (c, b)
        for c in range(5, n + 1, 5)
        for b in range(5, n, 5)
        if np.log(n) <= b <= n / 4
    }
    assert in_steps(RegularGrid(), n) == expected
    assert in_steps(GeometricGrid(), n) <= expected


@pytest.mark.parametrize("n", [200, 359, 2000])
def test_the_default_grid_adds_the_wide_windows_that_fit(n):
    wide = {
        (c, b)
        for c in range(5, n + 1, 5)
        for b in range(5, n, 5)
        if n / 4 < b <= min(c, n - c)
    }
    assert in_steps("auto", n) == in_steps(RegularGrid(), n) | wide | {(n / 2, n / 2)}


def test_the_default_grid_is_finer_below_and_linear_above():
    assert len(in_steps("auto", 40)) > 10 * len(in_steps(RegularGrid(), 40))
    assert all(len(resolve_windows("auto", n)) < 2.5 * n for n in (2001, 10**4, 10**5))


def test_the_weekly_grid():
    first, last = resolve_windows(WeeklyGrid(), 30).span()
    starts = (1, 4, 8, 11, 15, 18, 22)
    expected = {
        (s, s + n - 1) for s in starts for n in (7, 14, 21, 28) if s + n - 1 <= 30
    }
    assert set(zip(first + 1, last + 1, strict=True)) == expected


@pytest.mark.parametrize(
    ("grid", "change"),
    [
        *(
            (kind(), change)
            for kind in (RegularGrid, GeometricGrid)
            for change in ({"step": 3}, {"min_bandwidth": 0.1}, {"max_bandwidth": 0.4})
        ),
        (GeometricGrid(), {"scales_per_octave": 2}),
        (WeeklyGrid(), {"max_weeks": 2}),
    ],
    ids=str,
)
def test_every_parameter_has_an_effect(grid, change):
    assert in_steps(clone(grid).set_params(**change), 500) != in_steps(grid, 500)


@pytest.mark.parametrize("name", sorted(set(kernels.__all__) - {"Kernel"}))
def test_kernels_are_densities(name):
    kernel = getattr(kernels, name)()
    assert quad(kernel, -5, 5, points=[-4, -1, 0, 1, 4])[0] == pytest.approx(
        1, abs=1e-4
    )


class Halves(Grid):
    def windows(self, n_times):
        return [0.75, 0.25, 0.25], [0.25, 0.25, 0.25]


def test_a_users_grid_is_sorted_and_freed_of_repeats():
    test = MultiscaleTrendTest(grid=Halves(), n_simulations=99).fit(
        make_trend(100, ar=0, random_state=0)
    )
    assert test.windows_[["start", "end"]].to_numpy().tolist() == [[0, 49], [49, 99]]


@pytest.mark.parametrize(
    ("estimator", "shape", "remedy"),
    [
        (MultiscaleTrendTest(grid=RegularGrid(step=1)), (10**6,), "GeometricGrid"),
        (
            MultiscaleTrendTest(grid=GeometricGrid(1, scales_per_octave=500)),
            (10**6,),
            "larger step",
        ),
        (MultiscaleTrendComparison(), (30_000, 20), "time_axis"),
    ],
)
def test_requests_past_the_limits_are_refused_before_they_allocate(
    estimator, shape, remedy
):
    X = np.random.default_rng(0).normal(size=shape)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"the limit is.*{remedy}"):
            estimator.fit(X)
        assert tracemalloc.get_traced_memory()[1] < 4 * X.nbytes
    finally:
        tracemalloc.stop()
