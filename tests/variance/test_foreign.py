"""Labelled variances, and subclassed or frozen estimators, in every test that takes one."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator

from skmultiscale import (
    LocalLongRunVariance,
    LongRunVarianceAR,
    MultiscaleTrendClustering,
    MultiscaleTrendTest,
    RelevantChangeTest,
)

from ..support import ESTIMATORS, caught, name_of, quiet
from ..test_every_estimator import FRAME, numbers

each_test = pytest.mark.parametrize(
    "test",
    [
        e
        for e in ESTIMATORS
        if "long_run_variance" in e.get_params() and name_of(e) != "PiecewiseTrend"
    ],
    ids=name_of,
)
KNOWN = np.array([1.0, 2.0, 3.0, 4.0])
LABELS = {
    "text": pd.Index(list("dacb")),
    "integers": pd.Index([7, 101, 3, 205]),
    "range": pd.RangeIndex(10, 50, 10),
    "shuffled positions": pd.Index([2, 0, 3, 1]),
    "floats": pd.Index([0.5, 2.5, 1.5, 9.0]),
    "tuples": pd.MultiIndex.from_product([["b", "a"], [1, 2]]),
}


def fit(test, variance, X=FRAME, **settings):
    return clone(test).set_params(long_run_variance=variance, **settings).fit(X)


class Scaled(LongRunVarianceAR):
    def __init__(self, factor=4.0, detrend=2):
        super().__init__(detrend=detrend)
        self.factor = factor

    def fit(self, X, y=None):
        super().fit(X)
        self.long_run_variance_ = self.factor * self.long_run_variance_
        return self


class ScaledLocal(LocalLongRunVariance):
    def fit(self, X, y=None):
        super().fit(X)
        self.long_run_variance_ *= 4
        return self


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_known_variances_go_by_label(labels):
    test, X = MultiscaleTrendTest(n_simulations=99), FRAME.set_axis(labels, axis=1)
    known = pd.Series(KNOWN, labels).sort_index(ascending=False)
    forms = [
        known,
        known.to_dict(),
        xr.DataArray(known.rename_axis(None if labels.nlevels == 1 else ["k", "n"])),
    ]
    if set(labels) == {0, 1, 2, 3}:
        forms.append(pd.Series(known.to_numpy()[::-1]))
    for form in forms:
        assert_allclose(fit(test, form, X).long_run_variance_, KNOWN)
    with pytest.raises(ValueError, match="labelled"):
        fit(test, pd.Series(KNOWN, pd.RangeIndex(500, 504)), X)


def test_a_series_with_no_labels_of_its_own_goes_by_position():
    X = FRAME.set_axis(LABELS["text"], axis=1)
    fitted = fit(MultiscaleTrendTest(n_simulations=99), pd.Series(KNOWN), X)
    assert_allclose(fitted.long_run_variance_, KNOWN)


@quiet
def test_clustered_series_keep_their_known_variances():
    X = FRAME.set_axis(LABELS["integers"], axis=1)
    model = fit(MultiscaleTrendClustering(n_simulations=99), KNOWN, X)
    assert_allclose(model.transform(X[[205, 7]]), model.transform(X).loc[[205, 7]])


@quiet
@each_test
def test_a_frozen_estimator_gives_known_variances_by_label(test):
    X = FRAME.set_axis(LABELS["integers"], axis=1)
    inner = LongRunVarianceAR().fit(X.iloc[:100, ::-1])
    known = inner.long_run_variance_[::-1].copy()
    fitted = fit(test, FrozenEstimator(inner), X)
    assert_allclose(numbers(fitted), numbers(fit(test, known, X)))
    assert_allclose(fitted.variance_estimator_.long_run_variance_[::-1], known)
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


def test_unsuitable_frozen_estimators_are_refused():
    test = MultiscaleTrendTest(n_simulations=99)
    with pytest.raises(NotFittedError):
        fit(test, FrozenEstimator(LongRunVarianceAR()))
    with pytest.raises(ValueError, match="constant variance"):
        fit(test, FrozenEstimator(LocalLongRunVariance().fit(FRAME)))
    with pytest.raises(ValueError, match="labelled"):
        fit(test, FrozenEstimator(LongRunVarianceAR().fit(FRAME.add_prefix("x"))))


@quiet
@each_test
def test_a_subclass_is_fitted_through_its_own_fit(test):
    plain = fit(test, LongRunVarianceAR(detrend=2))
    assert_allclose(
        fit(test, Scaled()).long_run_variance_, 4 * plain.long_run_variance_
    )
    assert_allclose(numbers(fit(test, Scaled(1.0))), numbers(plain), 1e-3, 0.011)


def test_a_subclass_is_also_fitted_to_the_draws():
    test = MultiscaleTrendTest(
        calibration="bootstrap", aggregation="uncorrected", n_simulations=99
    )
    one, four = (fit(test, Scaled(factor), FRAME[0]) for factor in (1.0, 4.0))
    assert four.critical_value_ == pytest.approx(one.critical_value_ / 2, rel=1e-5)


def test_a_subclass_adds_no_warnings():
    X = FRAME[[0, 1]].assign(flat=1.0).rename(columns=str)
    test = MultiscaleTrendTest(calibration="bootstrap", n_simulations=99)
    (warning,) = caught(fit, test, Scaled(detrend=0), X)
    assert "constant" in str(warning)


@quiet
@pytest.mark.parametrize("joint", [False, True])
def test_local_variances_subclassed_and_frozen(joint):
    test, X = RelevantChangeTest(1, 0.2, joint=joint), FRAME.add_prefix("s")
    plain = fit(test, None, X)
    scaled = fit(test, ScaledLocal(), X)
    assert_allclose(scaled.long_run_variance_, 4 * plain.long_run_variance_)
    frozen = FrozenEstimator(LocalLongRunVariance().fit(X.iloc[:, ::-1]))
    assert_allclose(numbers(fit(test, frozen, X)), numbers(plain))
    with pytest.raises(ValueError, match="times"):
        fit(test, frozen, X[:100])
