"""The long simulations that belong to tests/trend/test_jump_background.py."""

import numpy as np

from skmultiscale import JumpTest
from tests.support import quiet
from tests.ugly import clock, red

pytestmark = quiet


def test_a_level_background_finds_a_small_step_and_holds_its_rate():
    rng, test = np.random.default_rng(1), JumpTest(background="constant")
    X = rng.normal(size=(70, 40)) + 1.5 * (clock(70) > 0.4)
    assert test.fit(X).reject_.mean() >= 0.8
    # Three standard errors about 5% of 200.
    assert 1 <= test.fit(red(rng, (40, 200), 0.4)).reject_.sum() <= 19
