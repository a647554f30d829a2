"""The long simulations that belong to tests/trend/test_default.py."""

import numpy as np

from skmultiscale import MultiscaleTrendTest
from skmultiscale.exceptions import (
    UnitRootWarning,
)
from tests.support import caught
from tests.trend.test_default import rng


def test_a_random_walk_seldom_passes_for_a_trend_in_silence():
    test, silent = MultiscaleTrendTest(n_simulations=199), []
    for walk in rng().normal(size=(100, 200)).cumsum(axis=1):
        found = caught(test.fit, walk)
        assert all(isinstance(message, UnitRootWarning) for message in found)
        silent.append(test.reject_ and not found)
    assert np.mean(silent) <= 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 100)
    assert not caught(test.fit, walk + np.arange(200)) and test.reject_
