"""The long simulations that belong to tests/report/test_warnings.py."""

import numpy as np
import pytest

from skmultiscale.datasets import make_trend
from tests.report.test_warnings import TEST
from tests.support import caught


@pytest.mark.parametrize("a", [-0.5, 0.5])
@pytest.mark.parametrize("height", [0, 2])
def test_well_behaved_series_rarely_warn(a, height):
    Y = make_trend(
        500, trend="linear", height=height, ar=a, n_series=150, random_state=0
    )
    assert np.mean([bool(caught(TEST.fit, y)) for y in Y.T]) <= 0.02
