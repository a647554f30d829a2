"""The long simulations that belong to tests/preprocessing/test_regional.py."""

import numpy as np

from skmultiscale import MultiscaleTrendTest, RegionalIndex
from tests.preprocessing.test_regional import nan
from tests.support import assert_rate, quiet
from tests.ugly import network


@quiet
def test_size_with_sites_that_come_and_go():
    rng = np.random.default_rng(0)
    present, indices = network(rng, 30, 0.5), []
    for _ in range(600):
        X = rng.normal(size=present.shape) + rng.normal(size=(30, 1))
        model = RegionalIndex().fit(np.where(present, X + np.arange(X.shape[1]), nan))
        indices.append(model.index_)
    test = MultiscaleTrendTest()
    test.fit(np.transpose(indices), standard_errors=model.standard_errors_)
    assert_rate(test.reject_, 0.05, test.n_simulations)
