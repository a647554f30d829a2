"""The shortcuts of large panels, against the plain ways."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmultiscale import MultiscaleTrendComparison
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._nulls.simulation import MonteCarlo, generator, white_noise
from skmultiscale._utils.scratch import Scratch
from skmultiscale.kernels import Epanechnikov
from skmultiscale.panel._comparison.large_null import PooledDrawsPlan
from skmultiscale.panel._pairs.plans import EqualVariancePlan, SeparatePlan
from skmultiscale.panel._pairs.scan import PairScan
from skmultiscale.panel._pairs.search import PairGroup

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


@pytest.mark.parametrize(("n_times", "n_series"), [(60, 7), (400, 7), (400, 23)])
def test_the_range_over_parts_is_that_over_all_series(n_times, n_series):
    windows = resolve_windows("auto", n_times)
    bank = filter_bank(windows, Epanechnikov(), 0)
    pairs = PairGroup(bank, *np.triu_indices(n_series, 1))
    plan = EqualVariancePlan([pairs], n_series, windows.penalty())
    shape = n_times, n_series, plan.batch_size
    noise = white_noise(generator(0), shape, float, Scratch()).reshape(n_times, -1)
    sums = bank.apply(noise - noise.mean(axis=0)).reshape(-1, *shape[1:])
    scores = np.ptp(sums, axis=1) / np.sqrt(2) - windows.penalty()[:, None]
    found = plan.draw(generator(0), plan.batch_size, Scratch())
    assert_allclose(found, np.nanmax(scores, axis=0), atol=2e-3)


@quiet
def test_pair_statistics_are_the_largest_of_all_their_windows():
    y = red(np.random.default_rng(0), (80, 9), 0.4) * (1 + np.arange(9) * clock(80))
    y[20:30, :3] = np.nan
    test = MultiscaleTrendComparison(variance="separate", n_simulations=19).fit(y.T)
    scan = test._results.scan
    assert_allclose(scan.statistics(), PairScan.statistics(scan), 1e-10)
