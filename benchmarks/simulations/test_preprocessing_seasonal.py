"""The long simulations that belong to tests/preprocessing/test_seasonal.py."""

import pandas as pd
import pytest

from skmultiscale import (
    SeasonalAdjuster,
)
from tests.preprocessing.test_seasonal import noise
from tests.support import caught


@pytest.mark.parametrize("n", [36, 60, 240])
def test_even_noise_seldom_warns(n):
    index = pd.date_range("1990", periods=n, freq="MS")
    X = pd.DataFrame(noise((n, 100)), index)
    for values in (X, (3 * X).round()):
        assert sum(bool(caught(SeasonalAdjuster().fit, values[k])) for k in X) <= 2
