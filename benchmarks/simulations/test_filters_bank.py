"""The long simulations that belong to tests/filters/test_bank.py."""

import numpy as np
import pytest

from skmultiscale._filters.bank import filter_bank
from skmultiscale._filters.windows import Windows
from skmultiscale.grids import RegularGrid
from tests.filters.test_bank import (
    KERNELS,
)


@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize("kernel", KERNELS[:6], ids=repr)
def test_precision_of_the_null_is_ample(kernel, derivative):
    windows = Windows.from_rescaled(1000, *RegularGrid().windows(1000))
    bank = filter_bank(windows, kernel, derivative)
    noise = np.random.default_rng(0).standard_normal((1000, 64), np.float32)
    exact, used = (
        (np.abs(bank.apply(noise.astype(dtype))) - windows.penalty()[:, None]).max(0)
        for dtype in (float, bank.null_dtype)
    )
    # A twentieth of the Monte Carlo error of a critical value from 5000 draws.
    assert np.sqrt(np.mean((used - exact) ** 2)) < 0.02 / 20
