"""The long simulations that belong to tests/trend/test_assumptions.py."""

import numpy as np
import pandas as pd
import pytest

from skmultiscale import MultiscaleTrendTest
from tests.support import assert_rate, caught, quiet
from tests.trend.test_assumptions import against, fit, rng
from tests.ugly import changing_red, cyclic, red, red_at, seasonal_red


@quiet
@pytest.mark.parametrize("irregular", [False, True])
def test_a_reference_gives_the_level_that_the_record_alone_cannot(irregular):
    times = np.cumsum(rng().uniform(0.2, 1.8, 80)) if irregular else np.arange(80.0)
    X = pd.DataFrame(
        red_at(rng(), times, 600, 10) + rng(1).normal(size=(80, 600)), 1900 + times
    )
    reference = red(rng(2), (1500, 1), np.exp(-0.1)) + rng(3).normal(size=(1500, 1))
    assert fit(X).reject_.mean() > 0.2
    test = fit(X, against(reference))
    assert_rate(test.reject_, 0.05, 600)  # The reference has its own error.
    assert np.ptp(test.long_run_variance_) == 0


@pytest.mark.parametrize(
    ("noise", "text"),
    [
        (cyclic, "slow cycle"),
        (seasonal_red, "12 steps apart"),
        (changing_red, "persistence changes"),
    ],
)
def test_noise_outside_the_family_names_the_model_to_use(noise, text):
    X, test = noise(rng(), (480, 24)), MultiscaleTrendTest(n_simulations=499)
    said = [
        " ".join(map(str, caught(test.fit, y))) * test.reject_ or test.reject_
        for y in X.T
    ]
    assert sum(text in str(own) and "'long-memory'" in own for own in said) >= 4
    assert sum(own is True for own in said) <= 3
    remedy = test.set_params(long_run_variance="long-memory")
    assert not any("long-memory" in str(w) for w in caught(remedy.fit, X))
    assert remedy.reject_.sum() <= 3


@quiet
@pytest.mark.parametrize("case", ["complete", "gaps", "irregular", "ranks", "gaussian"])
def test_power_agrees_with_a_plain_simulation(case):
    times = (
        np.cumsum(rng().uniform(0.2, 1.8, 400))
        if case == "irregular"
        else np.arange(400.0)
    )
    X = pd.DataFrame(
        red_at(rng(), times, 401, 0.7), pd.Index(1600 + times, name="year")
    )
    X[(case == "gaps") & (times < 150)] = np.nan
    options = {"ranks": {"ranks": True}, "gaussian": {"calibration": "gaussian"}}.get(
        case, {}
    )
    test = fit(X[0], rate_unit="century", n_simulations=999, **options)
    slope = (
        test.detectable_slope(0.5)
        if case == "complete"
        else 0.14 + 0.14 * (case == "gaps")
    )
    found = test.power(slope, 400).iloc[0]
    plain = fit(
        X.iloc[:, 1:].add(slope * times / 100, axis=0), n_simulations=999, **options
    )
    # One record gives its noise's standard deviation to about 6%, which moves the power by 0.08.
    assert 0.2 < found.power < 0.9 and abs(found.power - plain.reject_.mean()) < 0.2
    assert found.standard_error == pytest.approx(
        np.sqrt(found.power * (1 - found.power) / 400)
    )
    if case == "complete":
        assert abs(found.power - 0.5) < 0.05
        assert (
            test.power(pd.Series(slope * times / 100, X.index), 400).power[0]
            == found.power
        )
        assert_rate(np.arange(500) < 500 * test.power().power[0], 0.05)
