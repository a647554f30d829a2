"""The long simulations that belong to tests/report/test_values.py."""

import numpy as np
import pytest

from benchmarks._values import FAULTY, on_values
from skmultiscale import MultiscaleTrendTest
from tests.input.reading import follow
from tests.support import assert_rate, quiet


@quiet
@pytest.mark.parametrize(
    "name", ["stuck for 40 values", "a line over 40 values", "rounded, sd 0.3, a = 0.8"]
)
def test_the_remedy_restores_the_level(name):
    X = FAULTY[name][0](np.random.default_rng(2), 200, 300)
    test = MultiscaleTrendTest(n_simulations=499)
    assert test.fit(X).reject_.mean() > 0.2
    assert_rate(test.fit(follow(on_values(X)[0], X)).reject_, 0.05)
