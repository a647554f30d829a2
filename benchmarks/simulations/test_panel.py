"""The long simulations that belong to tests/panel/test_panel.py."""

import numpy as np
import pytest

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleCountComparison,
)
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_windows
from skmultiscale._nulls.simulation import MonteCarlo
from skmultiscale.datasets import make_panel
from skmultiscale.grids import RegularGrid
from skmultiscale.kernels import Epanechnikov
from skmultiscale.panel._comparison.stretch import StretchPlan, stretched
from skmultiscale.variance._plugin import Refitter
from tests.panel.test_panel import compare, level_weights
from tests.support import assert_rate, quiet


@quiet
@pytest.mark.parametrize(
    ("variance", "factor", "calibration"),
    [
        ("separate", 0, "gaussian"),
        ("pooled", 0, "bootstrap"),
        ("correlated", 3, "gaussian"),
        ("correlated", 3, "bootstrap"),
    ],
)
def test_size_with_a_shared_trend(variance, factor, calibration):
    outcomes = []
    for run in range(150):
        X = make_panel(
            120, group_sizes=(3,), slopes=(1,), factor=factor, random_state=run
        )[0]
        test = compare(
            X,
            variance=variance,
            calibration=calibration,
            n_simulations=19,
            alpha=0.2,
            random_state=run,
        )
        outcomes.append(test.reject_)
    assert_rate(outcomes, 0.2)


def test_size_for_poisson_counts():
    means = 100 + 80 * np.sin(np.linspace(0, 3, 100))
    panels = np.random.default_rng(0).poisson(means, (400, 4, 100))
    assert_rate(
        [MultiscaleCountComparison(dispersion=1.0).fit(X).reject_ for X in panels], 0.05
    )


def test_importance_sampling_matches_plain_sampling():
    n, estimator = 60, LongRunVarianceAR(1)
    bank = filter_bank(resolve_windows(RegularGrid(), n), Epanechnikov(), 0)
    reference = MonteCarlo(10_000, 0).sample(
        StretchPlan(bank, 0.0, Refitter(estimator))
    )
    (weights, penalty), noise = (
        level_weights(n),
        np.random.default_rng(0).normal(size=(n, 40_000)),
    )
    local = np.abs(weights @ (noise - noise.mean(axis=0)))
    sd = np.sqrt(estimator.fit(noise).long_run_variance_)
    known, estimated = ((local / s - penalty[:, None]).max(axis=0) for s in (1, sd))
    for level in (0.1, 0.01, 0.002):
        assert_rate(
            estimated > stretched(np.quantile(known, 1 - level), reference),
            level,
            10_000,
        )
