"""The long simulations that belong to tests/panel/test_comparison_rates.py."""

import numpy as np
import pytest

from tests.panel.test_comparison_rates import compare, panels
from tests.support import assert_rate, quiet
from tests.ugly import SHAPES, clock, red


def rejected(panels, **options):
    return [compare(X, **options).reject_ for X in panels]


@quiet
@pytest.mark.parametrize(
    "variance, missing", [("separate", slice(20, None)), ("correlated", slice(30))]
)
def test_series_that_end_early_or_start_late(variance, missing):
    X = panels(240, 50, 4)
    X[:, missing, 1:] = np.nan
    assert_rate(rejected(X, variance=variance), 0.05)


@quiet
def test_short_series_of_persistent_noise():
    assert_rate(rejected(panels(240, 18, 16, 0.75)), 0.05)


@quiet
def test_a_pooled_variance_counts_as_one_estimate():
    assert_rate(rejected(panels(400, 20, 3, 0.7), variance="pooled"), 0.05)


@quiet
def test_one_series_with_larger_and_more_persistent_noise():
    X = panels(240, 30, 4)
    X[..., 0] = 3 * red(np.random.default_rng(1), (30, 240), 0.7).T
    assert_rate(rejected(X), 0.05)


@quiet
@pytest.mark.parametrize(
    "shape, n_times, n_series, variance",
    [
        (lambda u: u > 0.35, 20, 3, "auto"),
        (lambda u: u > 0.6, 15, 6, "auto"),
        (lambda u: u > 0.6, 30, 5, "pooled"),
        (lambda u: u > 0.4, 28, 3, "correlated"),
        (lambda u: (u > 0.3) & (u < 0.7), 26, 5, "auto"),
        (SHAPES["late rise"], 18, 4, "auto"),
    ],
)
def test_power_grows_with_the_difference(shape, n_times, n_series, variance):
    noise = panels(30, n_times, n_series)
    trend = shape(clock(n_times)) * (np.arange(n_series) == 1)
    found = [
        np.mean(rejected(noise + height * trend, variance=variance))
        for height in (3, 7, 15, 50)
    ]
    assert (np.diff(found) >= 0).all() and found[3] == 1, found
    # A gradual rise looks more like red noise than a step does.
    assert found[2] >= (0.5 if shape is SHAPES["late rise"] else 0.9), found


@quiet
def test_a_step_of_six_is_found_in_24_values():
    X = panels(150, 24, 4)
    X[:, 12:, 2] -= 6
    assert np.mean(rejected(X)) >= 0.8
