"""LongRunVarianceAdaptive, alone and inside other estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skmultiscale as ms
from skmultiscale import LongRunVarianceAdaptive

from ..support import quiet
from ..ugly import SHAPES, clock, red

MONTHS = pd.period_range("1980-01", periods=480, freq="M")
Y = pd.Series(red(np.random.default_rng(0), (480,), 0.5), MONTHS)


@pytest.mark.parametrize(
    ("slow", "a", "expected"), [(0, 0.5, 3), (0, -0.8, 1 / 9), (0.5, 0, 1 + 0.25 * 39)]
)
@pytest.mark.parametrize("shape", ["line", "step", "wave"])
def test_the_variance_is_found_under_any_trend(slow, a, expected, shape):
    rng, size = np.random.default_rng(1), (4000, 20)
    y = (
        red(rng, size, a)
        + slow * red(rng, size, 0.95)
        + 20 * SHAPES[shape](clock(4000))
    )
    found = LongRunVarianceAdaptive().fit(y).long_run_variance_
    assert 0.75 < np.median(found) / expected < 1.3


def test_it_has_all_that_the_autoregressive_estimator_has():
    old, new = ms.LongRunVarianceAR().fit(Y), LongRunVarianceAdaptive().fit(Y)
    settings = set(old.get_params())
    assert {name for name in dir(old) if name[0] != "_"} - settings <= set(dir(new))
    assert len(new.coef_) == new.order_
    variance = new.innovation_variance_ / (1 - new.coef_.sum()) ** 2
    assert_allclose(variance, new.long_run_variance_)
    gamma = new.autocovariance(479)
    assert_allclose(2 * gamma.sum() - gamma[0], new.long_run_variance_, 1e-3)
    white = new.whiten(Y)[new.order_ :]
    assert abs(np.corrcoef(white[1:], white[:-1])[0, 1]) < 3 / np.sqrt(480)


def test_the_scale_follows_the_noise():
    frame = pd.DataFrame({"even": Y, "loud": Y * np.repeat([3, 1], 240)})
    scale = LongRunVarianceAdaptive().fit(frame).scale_
    assert scale.index.equals(MONTHS) and (scale["even"] == 1).all()
    assert_allclose(np.mean(scale["loud"] ** 2), 1)
    assert 2.3 < scale["loud"][:200].mean() / scale["loud"][280:].mean() < 3.7


def test_the_limit_in_steps_or_as_a_duration():
    rng = np.random.default_rng(1)
    y = Y + red(rng, (480,), 0.98)
    usual = LongRunVarianceAdaptive().fit(y)
    steps, words = (LongRunVarianceAdaptive(m).fit(y) for m in (60, "5 years"))
    assert_allclose([usual.max_timescale_, words.max_timescale_], [12, 60])
    assert_allclose(words.long_run_variance_, steps.long_run_variance_)
    assert steps.long_run_variance_ > 1.2 * usual.long_run_variance_
    assert "correlated over up to 5 years" in words.summary()
    with pytest.raises(ValueError, match="no dates"):
        LongRunVarianceAdaptive("5 years").fit(y.to_numpy())
    with pytest.raises(ValueError, match="max_timescale must be"):
        LongRunVarianceAdaptive("slow").fit(y)


@quiet
@pytest.mark.parametrize(
    "test",
    [
        ms.SiZer(),
        ms.RelevantChangeTest(5, 0.1),
        ms.MultiscaleTrendTest(calibration="gaussian", n_simulations=99),
        ms.MultiscaleTrendTest(calibration="bootstrap", n_simulations=19),
    ],
    ids=repr,
)
def test_other_methods_accept_it(test):
    y = Y + 20 * SHAPES["wave"](clock(480))[:, 0]
    variance = LongRunVarianceAdaptive("2 years")
    test.set_params(long_run_variance=variance).fit(y)
    assert test.reject_
    assert_allclose(test.long_run_variance_, variance.fit(y).long_run_variance_)


def test_a_subclass_has_the_last_word():
    class Cautious(LongRunVarianceAdaptive):
        def fit(self, X, y=None):
            super().fit(X)
            self.long_run_variance_ *= 4
            return self

    def test(variance, y):
        return ms.MultiscaleTrendTest(long_run_variance=variance, n_simulations=99).fit(
            y
        )

    cautious, plain = test(Cautious(), Y), test(None, Y)
    assert_allclose(cautious.long_run_variance_, 4 * plain.long_run_variance_)
    ratio = cautious.local_statistics_ / plain.local_statistics_
    assert_allclose(np.median(ratio), 0.5, 0.02)
