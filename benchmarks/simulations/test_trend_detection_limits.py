"""The long simulations that belong to tests/trend/test_detection_limits.py."""

import numpy as np
import pytest

from skmultiscale import MultiscaleTrendTest
from tests.support import assert_rate, quiet
from tests.ugly import LIMITS, censored, clock, red


@quiet
@pytest.mark.parametrize("pattern", LIMITS)
def test_the_slope_has_no_bias_and_changing_limits_make_no_trend(pattern):
    rng, test = (
        np.random.default_rng(1),
        MultiscaleTrendTest(ranks=True, n_simulations=999),
    )
    noise = 10 + red(rng, (60, 300), 0.2)
    assert_rate(test.fit(censored(rng, noise, pattern, 0.6)).reject_, 0.05)
    slopes = test.fit(
        censored(rng, noise[:, :100] + 3 * clock(60), pattern, 0.6)
    ).slope_
    assert np.median(slopes) == pytest.approx(0.05, abs=3.5 * 1.25 * slopes.std() / 10)
