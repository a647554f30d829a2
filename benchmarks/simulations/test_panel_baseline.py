"""The long simulations that belong to tests/panel/test_baseline.py."""

import numpy as np
import pytest

from tests.panel.test_baseline import compare
from tests.support import assert_rate, quiet
from tests.ugly import red


@quiet
@pytest.mark.parametrize("baseline", [(0, 2), (0, 29)])
def test_false_positive_rate(baseline):
    panels = red(np.random.default_rng(0), (60, 4 * 300), 0.3).T.reshape(300, 4, 60)
    assert_rate([compare(X, baseline=baseline).reject_ for X in panels], 0.05)
