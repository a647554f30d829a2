"""The long simulations that belong to tests/fields/test_pooling.py."""

import numpy as np

from skmultiscale import MultiscaleTrendTest
from skmultiscale.fields import _learning
from tests.support import quiet
from tests.ugly import red


@quiet
def test_a_learned_prior_mends_the_small_pvalues_of_persistent_noise():
    y = red(np.random.default_rng(2), (40, 8000), 0.8)
    plain = MultiscaleTrendTest().fit(y)
    noise = _learning.learned_noise(MultiscaleTrendTest().fit(y[:, :1000]))
    learned = MultiscaleTrendTest(long_run_variance=noise).fit(y)
    expected, error = 16, 4  # At the level 0.002.
    assert (plain.pvalue_ <= 0.002).sum() > expected + 3 * error
    assert abs((learned.pvalue_ <= 0.002).sum() - expected) < 3 * error
