"""The long simulations that belong to tests/trend/test_piecewise.py."""

import numpy as np
import pytest

from benchmarks._piecewise_cells import hinge, judged, silent_breaks
from skmultiscale import PiecewiseTrend
from skmultiscale.exceptions import (
    UnitRootWarning,
)
from tests.support import quiet
from tests.trend.test_piecewise import T
from tests.ugly import red


def test_level_power_and_coverage():
    # Bounds are 3 standard errors from 5% of 200, and from 93% and 6% of 60.
    rng = np.random.default_rng(2)
    assert 1 <= judged(red(rng, (40, 200), 0.2), 0.5, 0)["found"].sum() <= 19
    found = judged(rng.normal(size=(100, 60)) + hinge(100, 0.6, 3.5), 0.6, 3.5)
    assert found["found"].mean() > 0.83
    assert (
        max(found[name].mean() for name in ("second", "date missed", "slope missed"))
        < 0.16
    )


@quiet
def test_counts_with_zeros_and_overdispersion():
    rng = np.random.default_rng(5)
    means = np.exp(4 - 0.08 * np.abs(T - 60))[:, None] * rng.gamma(4, 1 / 4, (120, 12))
    fitted = PiecewiseTrend(1, scale="log").fit(rng.poisson(means))
    rates = fitted.segments_["estimate"].to_numpy().reshape(-1, 2)
    errors = rates.mean(axis=0) - 100 * np.expm1([0.08, -0.08])
    assert (np.abs(errors) < 4 * rates.std(axis=0) / np.sqrt(12)).all()
    assert fitted.reject_.all() and "taken as counts" in fitted.summary()


def test_the_breaks_of_a_random_walk_get_a_warning():
    walks = np.random.default_rng(9).normal(size=(50, 30)).cumsum(axis=0)
    with pytest.warns(UnitRootWarning):
        rejected = PiecewiseTrend().fit(walks).reject_
    assert silent_breaks(walks[:, rejected]).sum() < rejected.sum() / 2
    PiecewiseTrend(long_run_variance="long-memory").fit(walks[:, rejected])
