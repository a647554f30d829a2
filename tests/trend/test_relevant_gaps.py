"""Gaps in the relevant-change test, and in the block variances that it builds on."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skmultiscale import (
    LocalLongRunVariance,
    LongRunVarianceAR,
    LongRunVarianceBlock,
    RelevantChangeTest,
)
from skmultiscale._filters.blocks import BlockContrast
from skmultiscale.datasets import make_trend
from skmultiscale.trend._relevant.gaps import thinning

from ..support import quiet
from .test_relevant_change import PAIR, Y, results

KEPT = np.r_[True, np.random.default_rng(0).random(198) > 0.3, True]
GAPPY = np.where(KEPT, Y, np.nan)


def padded(X):
    return np.pad(X, [(7, 30)] + [(0, 0)] * (X.ndim - 1), constant_values=np.nan)


@pytest.mark.parametrize("overlapping", [True, False])
def test_block_differences_match_the_formula(overlapping):
    k, rows = 4, []
    for start in range(0, 201 - 2 * k, 1 if overlapping else k):
        a, b = (
            block[~np.isnan(block)] for block in GAPPY[start:][: 2 * k].reshape(2, k)
        )
        if len(a) and len(b):
            within = len(a) * a.var() + len(b) * b.var(), len(a) + len(b) - 2
            rows.append([b.mean() - a.mean(), 1 / len(a) + 1 / len(b) - 2 / k, *within])
    difference, missing, squares, dof = np.transpose(rows)
    usual = difference**2 <= 12 * np.quantile(difference**2, 0.75)
    within = squares[usual].sum() / dof[usual].sum()
    complete = np.mean((difference**2 - within * missing)[usual])
    found = BlockContrast(k, 0, overlapping).across_gaps(GAPPY[:, None], KEPT)
    assert_allclose(
        found[~np.isnan(found)], difference / np.sqrt(1 + missing * within / complete)
    )


@quiet
@pytest.mark.parametrize("ar", [-0.3, 0, 0.6])
@pytest.mark.parametrize(
    "estimator", [LongRunVarianceBlock("rms"), LocalLongRunVariance()]
)
def test_thinning_leaves_the_estimate_where_it_was(ar, estimator):
    X = make_trend(2000, ar=ar, n_series=100, random_state=1)
    kept = np.random.default_rng(1).random(X.shape) > 0.4
    full, thin = (
        np.nanmean(np.atleast_2d(clone(estimator).fit(Z).long_run_variance_), axis=0)
        for Z in (X, np.where(kept, X, np.nan))
    )
    assert abs(np.mean(thin - full)) < 3.5 * np.std(thin - full) / 10


@quiet
@pytest.mark.parametrize("y", [Y, GAPPY], ids=["complete", "gappy"])
def test_gaps_at_the_ends_only_shorten_the_sample(y):
    block, local = LongRunVarianceBlock(), LocalLongRunVariance("volatility")
    assert block.fit(y).long_run_variance_ == block.fit(padded(y)).long_run_variance_
    expected = padded(local.fit(y).long_run_variance_)
    assert_allclose(local.fit(padded(y)).long_run_variance_, expected)
    assert local.plot().ax_.get_ylim()[1] > np.nanmax(expected)
    assert "nan" not in local.summary()
    for settings in {}, {"baseline": 0.1, "relative": True}, {"long_run_variance": 0.1}:
        short = RelevantChangeTest(0.2, 0.2, **settings).fit(y)
        long = clone(short).fit(padded(y))
        assert_allclose(results(long), results(short))
        assert_allclose(long.trend_, padded(short.trend_))
        assert_allclose(
            long.excess_periods_["start"], short.excess_periods_["start"] + 7
        )
        assert ("mean over 7–26" in long.summary()) == ("baseline" in settings)
        assert long.plot().ax_.has_data()


@quiet
def test_each_column_has_its_own_sample():
    X = np.column_stack([padded(GAPPY), np.r_[Y, Y[:37]]])
    test = RelevantChangeTest(0.5, 0.2, baseline=0.1)
    alone = np.column_stack([results(test.fit(y)) for y in X.T])
    assert_allclose(results(test.fit(X)).reshape(-1, 2), alone)
    frozen = FrozenEstimator(LocalLongRunVariance().fit(X))
    test.set_params(long_run_variance=frozen)
    assert_allclose(results(test.fit(X)).reshape(-1, 2), alone)


@quiet
def test_a_joint_test_takes_the_shared_times():
    test = RelevantChangeTest(0.5, 0.2, joint=True)
    one = padded(np.column_stack([np.where(KEPT, PAIR[:, 0], np.nan), PAIR[:, 1]]))
    both = np.where(KEPT[:, None], PAIR, np.nan)
    assert_allclose(results(test.fit(one)), results(test.fit(both)))
    assert test.standard_error_ > test.fit(PAIR).standard_error_ > 0


@quiet
def test_thinning_gives_the_variance_of_a_sum():
    test = RelevantChangeTest(
        0.5, 0.2, long_run_variance=LongRunVarianceAR(1, detrend=2)
    )
    y = np.where(KEPT, make_trend(200, ar=0.6, random_state=0), np.nan)
    noise = test.fit(y)._results.analysis.noise
    gamma = test.variance_estimator_.autocovariance(199)
    shares = thinning(noise, y[:, None], np.array([0]))
    exact = KEPT @ toeplitz(gamma) @ KEPT
    assert_allclose(shares.sum() * test.long_run_variance_, exact, 0.02)


@quiet
@pytest.mark.parametrize("ar, variance", [(0, None), (0.6, 6.25), (-0.5, 1 / 2.25)])
def test_standard_errors_are_those_of_the_thinned_series(ar, variance):
    u = np.arange(1, 401)[:, None] / 400
    rise = 5 if variance is None else 30  # A steep line inflates the blocks' variance.
    X = rise * u + make_trend(400, ar=ar, n_series=300, random_state=2)
    X[1:-1][np.random.default_rng(2).random(398) < 0.4] = np.nan
    test = RelevantChangeTest(
        rise / 2,
        0.2,
        baseline=0.2,
        bandwidth=0.3,
        long_run_variance=variance,
    ).fit(X)
    ratio = np.median(test.standard_error_) / test.excess_.std()
    assert abs(ratio - 1) < 3.5 / np.sqrt(2 * 300)


@quiet
def test_a_long_gap_is_named_and_its_remedy_works():
    y = pd.Series(Y, range(1800, 2000)).drop(range(1880, 1925))
    for bandwidth in "gcv", 0.1:
        with pytest.raises(ValueError, match="from 1880 to 1924 .*bandwidth=0.25"):
            RelevantChangeTest(0.5, 0.2, bandwidth=bandwidth).fit(y)
    assert RelevantChangeTest(0.5, 0.2, bandwidth=0.25).fit(y).reject_
