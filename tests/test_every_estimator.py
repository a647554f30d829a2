"""What holds for every estimator alike."""

import inspect
import pickle
import traceback
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from skmultiscale import LongRunVarianceAR, LongRunVarianceBlock, LongRunVarianceHVK
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import MultiscaleWarning, SkippedSeriesWarning
from skmultiscale.grids import RegularGrid

from .support import ESTIMATORS, name_of, quiet

each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)


def monthly(values):
    index = pd.period_range("1950-01", periods=len(values), freq="M")
    return pd.Series(values, index) if values.ndim == 1 else pd.DataFrame(values, index)


RISE = np.linspace(0, 1, 160)[:, None]
FRAME = monthly(
    20
    + make_trend(160, ar=(0.2, 0.3), n_series=4, random_state=0)
    + RISE * [0, 1, 3, 6]
)


def numbers(fitted):
    """All the numeric results of a fit."""
    names = [n for n in dir(fitted) if n.endswith("_") and not n.startswith("_")]
    values = [getattr(fitted, name) for name in names]
    values = [
        v.select_dtypes("number") if isinstance(v, pd.DataFrame) else v for v in values
    ]
    arrays = [np.asarray(v) for v in values if not hasattr(v, "fit")]
    return np.concatenate([a.ravel() for a in arrays if a.dtype.kind in "biuf"])


FAULTS = {
    "ties": np.round,
    "integers": lambda x: np.round(3 * x).astype(int),
    "binary": lambda x: x > np.median(x),
    "float32": lambda x: x.astype(np.float32),
    "huge": lambda x: x * 1e95,
    "too huge": lambda x: x * 1e300,
    "tiny": lambda x: x * 1e-95,
    "too tiny": lambda x: x * 1e-310,
    "far origin": lambda x: x + 1e13,
    "outlier": lambda x: np.where(x == x.max(), 1e12, x),
    "near constant": lambda x: np.where(x < np.quantile(x, 0.9), 1.0, 1 + 2.0**-52),
    "mostly zero": lambda x: np.maximum(x - np.quantile(x, 0.85), 0),
    "alternating": lambda x: x * 0 + (np.arange(len(x)) % 2)[:, None],
    "steep": lambda x: x + 1e7 * np.arange(len(x))[:, None],
    "random walk": lambda x: np.abs(np.cumsum(x - x.mean(), axis=0)),
    "copies": lambda x: x[:, [0, 0, 1]],
    "one constant": lambda x: x * [1, 0, 1],
    "few gaps": lambda x: np.where(x * 1e3 % 1 < 0.1, np.nan, x),
    "many gaps": lambda x: np.where(x * 1e3 % 1 < 0.6, np.nan, x),
    "long gap": lambda x: np.where(
        (np.abs(np.linspace(-1, 1, len(x))) < 0.6)[:, None], np.nan, x
    ),
    "late start": lambda x: np.where(
        (np.linspace(0, 1, len(x))[:, None] < [0.8, 0, 0.3]), np.nan, x
    ),
    "every other": lambda x: np.where((np.arange(len(x)) % 2)[:, None], np.nan, x),
}


def assert_sound(estimator, data):
    """A fit ends in our own error, or in results that agree and rest on numbers."""
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always")
        try:
            estimator.fit(data)
        except ValueError as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            assert "skmultiscale" in last.filename and last.line.startswith("raise"), (
                repr(error)
            )
            assert not hasattr(estimator, "n_features_in_")
            return
        finally:
            assert all(issubclass(w.category, MultiscaleWarning) for w in record), [
                str(w) for w in record
            ]
    skipped = any(w.category is SkippedSeriesWarning for w in record)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MultiscaleWarning)
        numbers(estimator)
        for method in ("transform", "predict"):
            if hasattr(estimator, method):
                assert not np.isinf(np.asarray(getattr(estimator, method)(data))).any()
    variance = np.asarray(getattr(estimator, "long_run_variance_", 1.0))
    if variance.shape == np.shape(data):  # A local one ends where its series does.
        variance = variance[~np.isnan(np.asarray(data))]
    assert not (variance <= 0).any() and (skipped or np.isfinite(variance).all())
    if hasattr(estimator, "pvalue_"):
        pvalue = np.atleast_1d(estimator.pvalue_)
        assert skipped or not np.isnan(pvalue).any()
        assert not ((pvalue < 0) | (pvalue > 1)).any()
        assert_array_equal(estimator.reject_, pvalue <= estimator.alpha)
        assert_array_equal(
            estimator.reject_,
            np.greater(estimator.statistic_, estimator.critical_value_),
        )
        assert_array_equal(
            np.isnan(pvalue), np.isnan(estimator.statistic_ + estimator.critical_value_)
        )
    if hasattr(estimator, "summary"):
        assert "p = nan" not in estimator.summary()


@each_estimator
@settings(max_examples=60)
@given(
    n=st.sampled_from([1, 2, 5, 14, 15, 16, 21, 30, 40, 64, 130]),
    seed=st.integers(0, 1000),
    fault=st.sampled_from(list(FAULTS)),
    alone=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "calibration": st.sampled_from(["auto", "gaussian", "bootstrap"]),
            "variance": st.sampled_from(["separate", "pooled"]),
            "derivative": st.integers(0, 2),
        }
    ),
)
def test_awkward_input(estimator, n, seed, fault, alone, options):
    values = FAULTS[fault](
        10 + make_trend(n, trend="linear", n_series=3, random_state=seed)
    )
    if options["calibration"] != "gaussian" and seed % 2:
        options["variance"] = "correlated"
    estimator = clone(estimator)
    estimator.set_params(
        **{k: v for k, v in options.items() if k in estimator.get_params()}
    )
    alone = alone and not hasattr(estimator, "time_axis")
    assert_sound(estimator, monthly(values[:, 0] if alone else values))


#: Another value for each parameter; those of the estimators not named here have their
#: own such test.
OTHER_VALUES = {
    "aggregation": "uncorrected",
    "alpha": 0.2,
    "ar_coef": 0.1,
    "baseline": (None, FRAME.index[40]),
    "calibration": "bootstrap",
    "covariates": [1, 2],
    "derivative": 0,
    "detrend": 2,
    "dispersion": 2.0,
    "grid": RegularGrid(),
    "kernel": "triweight",
    "lags": (2, 6),
    "linkage": "single",
    "long_run_variance": 3.0,
    "max_order": 1,
    "max_timescale": 20,
    "n_clusters": 4,
    "n_simulations": 199,
    "order": 3,
    "pairs": [(0, 1)],
    "pilot_lag": 12,
    "random_state": 1,
    "ranks": True,
    "rate_unit": "decade",
    "reference": make_trend(400, ar=0.6, random_state=1),
    "persistence": "long",
    "seasons": 7,
    "step_down": True,
    "tolerance": 100.0,
    "variance": "pooled",
}
#: These change how a result is got, not what it is, and are tested where that shows.
PLUMBING = {"memory", "n_jobs", "time_axis", "verbose"}
OWN_TESTS = {
    "JumpTest",
    "LocalLongRunVariance",
    "LongRunVarianceBlock",
    "PiecewiseTrend",
    "RegionalIndex",
    "RelevantChangeTest",
    "SeasonalAdjuster",
    "TrendBand",
}


@quiet
@pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if name_of(e) not in OWN_TESTS], ids=name_of
)
def test_every_parameter_has_an_effect(estimator):
    if "step_down" in estimator.get_params():  # It needs rejections to step down from.
        estimator = clone(estimator).set_params(long_run_variance=LongRunVarianceAR(0))
    before = numbers(clone(estimator).fit(FRAME))
    for name in set(estimator.get_params(deep=False)) - PLUMBING:
        if name == "seasons" and estimator.long_run_variance is not None:
            continue  # A paper's method refuses it; the seasons have their own tests.
        after = numbers(
            clone(estimator).set_params(**{name: OTHER_VALUES[name]}).fit(FRAME)
        )
        assert not np.array_equal(before, after, equal_nan=True), name


@each_estimator
def test_every_parameter_is_checked(estimator):
    for name in estimator.get_params(deep=False):
        with pytest.raises(ValueError, match=f"{name} must be"):
            clone(estimator).set_params(**{name: object()}).fit(FRAME)


def test_one_idea_has_one_default():
    shared = {
        "alpha",
        "calibration",
        "grid",
        "long_run_variance",
        "n_simulations",
        "random_state",
        "variance",
        *PLUMBING,
    }
    signatures = [inspect.signature(type(e)).parameters for e in ESTIMATORS]
    for name in shared:
        assert len({own[name].default for own in signatures if name in own}) == 1, name


@quiet
@each_estimator
def test_a_fit_leaves_its_input_alone_and_survives_pickling(estimator):
    frame = FRAME.copy()
    fitted = clone(estimator).fit(frame)
    assert frame.equals(FRAME)
    assert_array_equal(numbers(pickle.loads(pickle.dumps(fitted))), numbers(fitted))


@quiet
@pytest.mark.parametrize(
    "variance",
    [LongRunVarianceAR(), LongRunVarianceHVK(), LongRunVarianceBlock()],
    ids=name_of,
)
@pytest.mark.parametrize(
    "test",
    [
        e
        for e in ESTIMATORS
        if "long_run_variance" in e.get_params() and name_of(e) != "PiecewiseTrend"
    ],
    ids=name_of,
)
def test_any_variance_estimator_plugs_into_any_test(test, variance):
    expected = clone(variance).fit(FRAME).long_run_variance_
    for options in [
        {},
        *([{"calibration": "bootstrap"}] * hasattr(test, "calibration")),
    ]:
        fitted = (
            clone(test).set_params(long_run_variance=variance, **options).fit(FRAME)
        )
        assert_allclose(fitted.long_run_variance_, expected)
        assert np.isfinite(fitted.critical_value_).all()
        assert not hasattr(variance, "long_run_variance_")
