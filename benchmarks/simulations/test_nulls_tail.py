"""The long simulations that belong to tests/nulls/test_tail.py."""

import numpy as np
import pytest

from skmultiscale import MultiscaleTrendTest
from skmultiscale._nulls.simulation import NULLS
from skmultiscale._nulls.tail import fit_tail
from tests.ugly import red


@pytest.mark.parametrize("derivative", [0, 1])
def test_the_tail_of_a_few_draws_foretells_that_of_many(derivative):
    y = red(np.random.default_rng(0), (60,), 0)
    test = MultiscaleTrendTest(derivative=derivative, n_simulations=400_000).fit(y)
    draws, windows = test.null_distribution_, test.windows_
    NULLS.clear()
    tail = fit_tail(
        draws[:5000], np.sqrt(2 * np.log(0.5 / windows["bandwidth"].clip(upper=0.5)))
    )
    for pvalue in (1e-3, 1e-4):
        assert 0.5 < np.mean(draws > tail.threshold(pvalue)) / pvalue < 2
