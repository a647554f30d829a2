"""The long simulations that belong to tests/panel/test_default_panel.py."""

import numpy as np
import pytest

from skmultiscale.datasets import make_panel
from tests.panel.test_default_panel import compare
from tests.support import assert_rate, quiet


@quiet
@pytest.mark.parametrize("variance", ["separate", "pooled", "correlated"])
def test_size(variance):
    factor = variance == "correlated"
    panels = (
        make_panel(100, group_sizes=(5,), slopes=(3,), factor=factor, random_state=run)[
            0
        ]
        for run in range(240)
    )
    pvalues = np.array([compare(X, variance=variance).pvalue_ for X in panels])
    assert_rate(pvalues <= 0.05, 0.05)
