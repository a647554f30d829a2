"""The long simulations that belong to tests/report/test_cycles.py."""

import numpy as np
import pytest
from scipy.stats import poisson

from skmultiscale._regression.least_squares import remove_quadratics
from skmultiscale._report.symptoms import spectral_line


@pytest.mark.parametrize("n_times", [24, 60, 201, 200])
def test_white_noise_shows_a_line_no_more_often_than_asked(n_times):
    noise = np.random.default_rng(n_times).normal(size=(n_times, 40_000))
    periods = spectral_line(remove_quadratics(noise, np.arange(n_times)), 1e-3)
    assert np.isfinite(periods).sum() <= poisson.isf(1e-3, 40)
    # The highest frequency has no more than its share.
    assert (periods == 2).sum() <= poisson.isf(1e-3, 40 / (n_times // 2 - 3))
