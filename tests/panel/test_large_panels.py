"""The shortcuts of large panels, against the plain ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmultiscale import MultiscaleTrendComparison
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._nulls.simulation import MonteCarlo
from skmultiscale.kernels import Epanechnikov
from skmultiscale.panel._pair_search import PairGroup
from skmultiscale.panel._pairs import PairScan
from skmultiscale.panel._plans import SeparatePlan
from skmultiscale.panel._pooled_draws import PooledDrawsPlan

from ..support import assert_rate, quiet
from ..ugly import clock, red


@pytest.mark.parametrize("variance", [[1.0] * 4, [0.02, 0.1, 0.3, 1.0]])
def test_reused_draws_have_the_law_of_fresh_ones(variance):
    windows, variance, runs = resolve_windows("auto", 30), np.array(variance), 3000
    bank = filter_bank(windows, Epanechnikov(), 0)
    pairs = PairGroup(bank, *np.triu_indices(40, 1))
    plain = SeparatePlan([pairs], 40, windows.penalty(), variance.repeat(10))
    fresh = MonteCarlo(runs, 0).sample(plain)
    reused = MonteCarlo(runs, 1).sample(PooledDrawsPlan(bank, 40, variance))
    for share in (0.5, 0.05):
        # Half as many series are drawn, so a draw is worth at least half a fresh one.
        assert_rate(reused > np.quantile(fresh, 1 - share), share, runs / 2)


@quiet
def test_pair_statistics_are_the_largest_of_all_their_windows():
    y = red(np.random.default_rng(0), (80, 9), 0.4) * (1 + np.arange(9) * clock(80))
    y[20:30, :3] = np.nan
    test = MultiscaleTrendComparison(variance="separate", n_simulations=19).fit(y.T)
    scan = test._results.scan
    assert_allclose(scan.statistics(), PairScan.statistics(scan), 1e-10)
