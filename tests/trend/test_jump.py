"""The published jump test."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator

from skmultiscale import JumpTest, LongRunVarianceAR, LongRunVarianceBlock
from skmultiscale._filters.blocks import BlockContrast
from skmultiscale._nulls.simulation import NULLS
from skmultiscale.datasets import load_nile, make_trend
from skmultiscale.exceptions import (
    CalibrationWarning,
    SkippedSeriesWarning,
    UnitRootWarning,
)
from skmultiscale.plotting import JumpDisplay
from skmultiscale.trend._jump.breaks import _profile, break_shape

from .. import literal_wu_zhao as literal
from ..awkward_series import AWKWARD
from ..support import assert_rate, caught, quiet, reference_data

TIMES = np.arange(400)
NOISE = make_trend(400, ar=0.2, random_state=0)


def fit(X, *args, **settings):
    settings = {"n_simulations": 199, "method": "published"} | settings
    return JumpTest(*args, **settings).fit(X)


class SampleVariance(BaseEstimator):
    def fit(self, X):
        self.long_run_variance_ = np.var(X, axis=0)
        return self


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("overlapping", [True, False])
@pytest.mark.parametrize("k", [1, 13, 133])
def test_differences_match_the_formula(order, overlapping, k):
    expected = literal.block_differences(NOISE, k, order, overlapping)
    found = BlockContrast(k, order, overlapping).apply(NOISE[:, None])[:, 0]
    assert_allclose(found, expected, atol=1e-12)
    test = fit(NOISE, k, order=order, overlapping=overlapping, long_run_variance=9)
    assert_allclose(test.max_difference_, np.abs(expected).max())
    assert_allclose(test.statistic_, test.max_difference_ / 3)


@given(st.integers(0, 1), st.sampled_from([-1, 1]), st.integers(0, 360))
def test_place_is_the_least_squares_one(order, sign, start):
    y = NOISE[start : start + 30] + sign * 0.01 * np.arange(30) ** (order + 1)
    profile = _profile(y, order)
    place = order + 1 + np.argmax(sign * profile)
    assert place == literal.best_break(y, order, sign)
    design = np.column_stack(
        [np.vander(np.arange(30), order + 1), break_shape(30, place, order)]
    )
    assert_allclose(
        np.max(sign * profile) ** 2, (np.linalg.qr(design)[0][:, -1] @ y) ** 2
    )


def test_nile():
    test = JumpTest(method="published").fit(load_nile())
    assert test.block_length_ == 15
    assert test.max_difference_ == pytest.approx(270.333, abs=5e-4)
    assert test.reject_
    assert test.jumps_["time"].tolist() == [1899]
    assert test.jumps_.loc[0, "size"] == pytest.approx(-270.333, abs=5e-4)
    assert test.jumps_.loc[0, "pvalue"] == test.pvalue_
    assert "at 1899" in test.summary() and "by 270 " in test.summary()


def test_global_monthly_has_no_jump():
    test = fit(reference_data("global_monthly")["1856":"2000"])
    assert test.max_difference_ == pytest.approx(0.18857, abs=5e-6)
    assert not test.reject_
    assert "No jump found" in test.summary()


def test_known_variance_gives_the_white_noise_quantile():
    critical = JumpTest(long_run_variance=150**2).fit(load_nile()).critical_value_
    contrasts = np.array([literal.block_differences(e, 15) for e in np.eye(100)])
    draws = np.random.default_rng(0).standard_normal((20_000, 100)) @ contrasts
    assert_rate(np.abs(draws).max(axis=1) > critical, 0.05, 5000)


@pytest.mark.parametrize("overlapping", [True, False])
@pytest.mark.parametrize(
    "jumps",
    [{200: 1000}, {100: 20, 300: -20}, {100: 30, 125: 30}, {12: 60}, {385: -60}],
)
def test_each_jump_is_reported_once(jumps, overlapping):
    y = NOISE + sum(size * (time <= TIMES) for time, size in jumps.items())
    found = fit(y, overlapping=overlapping, long_run_variance=2).jumps_
    assert found["time"].tolist() == list(jumps)
    assert_allclose(found["size"], list(jumps.values()), atol=1.5)


@quiet
def test_intervals_hold_the_time_and_the_size():
    X = make_trend(400, ar=0, n_series=400, random_state=5) + 2 * (
        TIMES[:, None] >= 170
    )
    found = fit(X, long_run_variance=1).jumps_
    found = found.loc[found["size"].groupby(found["series"]).idxmax()]
    assert_rate((found["lower"] <= 2) & (found["upper"] >= 2), 0.95)
    assert ((found["earliest"] <= 170) & (found["latest"] >= 170)).mean() >= 0.95
    assert (found["latest"] - found["earliest"]).median() <= 5


def test_a_huge_jump_is_found_and_not_taken_for_a_unit_root():
    assert fit(NOISE + 1e6 * (TIMES >= 150)).jumps_["time"].tolist() == [150]
    assert UnitRootWarning in map(type, caught(fit, np.cumsum(NOISE)))


@pytest.mark.parametrize("overlapping", [True, False])
def test_kinks(overlapping):
    y = (
        NOISE
        + 9 * TIMES
        - 5 * np.maximum(TIMES - 99, 0)
        + 4 * np.maximum(TIMES - 279, 0)
    )
    found = fit(y, order=1, overlapping=overlapping, long_run_variance=2).jumps_
    assert found["time"].tolist() == [100, 280]
    assert_allclose(found["size"], [-5, 4], atol=0.15)


def test_a_steep_slope_is_flagged():
    with pytest.warns(CalibrationWarning, match="smooth change may account"):
        test = fit(NOISE + 0.2 * TIMES, long_run_variance=2)
    assert "steep slope" in test.summary()


def test_a_known_variance_with_alternating_noise_is_flagged():
    with pytest.warns(CalibrationWarning, match="lag-one"):
        fit(make_trend(400, ar=-0.7, random_state=0), long_run_variance=4)


def test_an_empty_table_keeps_its_types():
    dates = pd.date_range("2000", periods=400, freq="MS")
    empty, full = (
        fit(pd.Series(NOISE + size * (TIMES >= 24), dates, name="y")).jumps_
        for size in (0, 30)
    )
    assert empty.empty
    assert full["time"].tolist() == [pd.Timestamp("2002")]
    assert list(empty) == [
        "series",
        "time",
        "size",
        "pvalue",
        "earliest",
        "latest",
        "lower",
        "upper",
    ]
    assert empty.dtypes.equals(full.dtypes)


@given(st.sampled_from([1e-9, -1.0, 1e60]), st.floats(-1e9, 1e9), st.integers(0, 1))
@quiet
def test_unit_and_origin(unit, shift, order):
    y = NOISE + 3 * (TIMES > 170)
    plain, moved = fit(y, order=order), fit((y + shift) * unit, order=order)
    assert (moved.pvalue_, moved.critical_value_) == (
        plain.pvalue_,
        plain.critical_value_,
    )
    assert_allclose(moved.statistic_, plain.statistic_, 1e-6)
    assert moved.jumps_["time"].equals(plain.jumps_["time"])
    assert_allclose(moved.jumps_["size"], plain.jumps_["size"] * unit, 1e-6)


@quiet
@pytest.mark.parametrize(
    "setting",
    [
        {"block_length": 20},
        {"order": 1},
        {"overlapping": False},
        {"alpha": 0.2},
        {"n_simulations": 399},
        {"random_state": 1},
        {"long_run_variance": 2.0},
        {"long_run_variance": LongRunVarianceAR()},
        {"long_run_variance": LongRunVarianceAR(0)},
        {"long_run_variance": LongRunVarianceBlock()},
        {"long_run_variance": SampleVariance()},
    ],
    ids=str,
)
def test_every_setting_has_an_effect(setting):
    changed, plain = fit(NOISE, **setting), fit(NOISE)
    assert (changed.critical_value_, changed.pvalue_) != (
        plain.critical_value_,
        plain.pvalue_,
    )


def test_workers_progress_and_memory(tmp_path, capsys):
    y = make_trend(5000, random_state=0)
    expected = fit(y, n_simulations=900).critical_value_
    NULLS.clear()
    test = fit(y, n_simulations=900, n_jobs=2, verbose=True, memory=tmp_path)
    assert test.critical_value_ == expected
    assert "Simulating" in capsys.readouterr().err
    assert any(tmp_path.rglob("output.pkl"))


def test_columns_are_analysed_on_their_own():
    y = NOISE + 9 * (TIMES >= 200)
    X = pd.DataFrame({"flat": 1.0, "a": y, "gap": np.r_[np.nan, y[1:]], "b": NOISE})
    assert [type(w) for w in caught(fit, X)] == [SkippedSeriesWarning]
    with pytest.warns(SkippedSeriesWarning, match="gaps"):
        test = fit(X)
    assert_array_equal(
        test.pvalue_, [np.nan, fit(y).pvalue_, np.nan, fit(NOISE).pvalue_]
    )
    assert test.reject_.tolist() == [False, True, False, False]
    assert test.jumps_[["series", "time"]].to_numpy().tolist() == [["a", 200]]
    assert "Not analysed" in test.summary()
    with pytest.raises(ValueError, match="not analysed"):
        test.plot("gap")


@pytest.mark.parametrize(
    "X, settings, message",
    [
        (load_nile().drop(1900), {}, "gaps"),
        (NOISE, {"block_length": 201}, "at least 402"),
        (NOISE, {"block_length": 134, "order": 1}, "at least 402"),
        (NOISE, {"order": 2}, "order"),
        (NOISE, {"alpha": 0.001}, "simulations"),
    ],
)
def test_refusals(X, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(X, **settings)


@quiet
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("settings", [{}, {"order": 1}, {"long_run_variance": 0.01}])
def test_awkward_input(name, settings):
    y = AWKWARD[name]
    test = fit(y[:, None], **settings)
    if np.isnan(test.pvalue_[0]):
        assert not test.reject_[0] and test.jumps_.empty
        with pytest.raises(ValueError, match="cannot be analysed"):
            fit(y, **settings)
    else:
        assert np.isfinite([test.statistic_, test.critical_value_]).all()
        assert test.reject_[0] == (test.statistic_ > test.critical_value_)[0]
        assert test.reject_[0] == (not test.jumps_.empty)
        assert np.isfinite(test.jumps_["size"]).all()
    assert test.summary()


def test_plot():
    test = fit(load_nile())
    top, bottom = test.plot().ax_
    assert top.lines[-1].get_xdata()[0] == 1898.5
    assert_allclose(np.abs(bottom.lines[-1].get_ydata()).max(), test.statistic_)
    assert JumpDisplay.from_estimator(fit(NOISE)).title.startswith("No jumps")
