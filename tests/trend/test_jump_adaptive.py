"""The adaptive jump test."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skmultiscale import (
    JumpTest,
    LongRunVarianceAdaptive,
    LongRunVarianceBlock,
    PiecewiseTrend,
    SeasonalAdjuster,
)
from skmultiscale.datasets import load_nile, make_trend
from skmultiscale.exceptions import OutlierWarning

from ..awkward_series import AWKWARD
from ..compatibility.test_format import opened
from ..support import quiet, reference_data

T = np.arange(250)
U = (T + 1) / 250
NOISE = make_trend(250, ar=0.5, random_state=0)


def at_most(outcomes, rate):
    assert np.mean(outcomes) <= rate + 3 * np.sqrt(rate * (1 - rate) / len(outcomes))


@quiet
@pytest.mark.parametrize(
    "jumps",
    [{120: 23}, {100: 1e6}, {60: 8, 75: -8, 200: 30}, {4: 20}, {246: -20}]
    + [dict(zip(range(30, 250, 30), [7, -7] * 4, strict=False))],
    ids=str,
)
def test_each_jump_is_found_once(jumps):
    y = NOISE + 20 * np.sin(3 * U) + sum(s * (time <= T) for time, s in jumps.items())
    found = JumpTest().fit(y).jumps_
    assert found["time"].tolist() == list(jumps)
    assert_allclose(found["size"], list(jumps.values()), atol=3)


@quiet
def test_each_kind_of_break_is_told_from_the_other():
    y = NOISE + np.maximum(T - 79, 0) + 15 * (T >= 170)
    assert JumpTest().fit(y).jumps_["time"].tolist() == [170]
    (kink,) = JumpTest(order=1).fit(y).jumps_.itertuples()
    assert kink.earliest <= 80 <= kink.latest <= kink.earliest + 12
    assert kink.lower < 1 < kink.upper < 1.3


def test_one_wild_value_is_no_jump():
    y = make_trend(250, ar=0.8, random_state=3) + 15 * (T == 100)
    with pytest.warns(match="standard deviations from the rest"):
        assert not JumpTest().fit(y).reject_


@quiet
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("direction", [1, -1])
def test_odd_values_at_an_end_are_no_break_of_the_wrong_sign(order, count, direction):
    sizes = np.array([8, -8, 20, -20, 20, -20, 1000, -1000])
    X = np.random.default_rng(0).normal(size=(60, len(sizes)))
    X[-count:] += sizes
    X[[20, -4, -3], 4:6] = np.nan
    found = JumpTest(order=order).fit(X[::direction]).jumps_
    near = found[(found["time"] - 30) * direction > 20]
    # Read backwards, a step changes its sign and a kink does not.
    expected = sizes[near["series"]] * (1 if order else direction)
    assert (near["size"] * expected > 0).all()
    assert len(near) <= 2


@quiet
def test_an_odd_last_value_hides_no_jump():
    y = NOISE + 8 * (T >= 100) + 30 * (T == 249)
    assert JumpTest().fit(y).jumps_["time"].tolist() == [100]


@pytest.mark.parametrize(
    "trend", [0 * T, T / 7, np.sin(U), np.where(T % 9 == 4, np.nan, 4)]
)
def test_an_exact_step_is_found(trend):
    test = JumpTest().fit(trend + 5 * (T >= 30))
    assert test.jumps_["time"].tolist() == [30]
    assert_allclose(test.jumps_["size"], 5, 1e-3)
    assert not test.long_run_variance_ > 1e-3


@quiet
def test_a_noiseless_series_needs_an_exact_break():
    X = np.column_stack([(T - 99).clip(0), np.exp(5 * U), T >= 30, NOISE])
    test = JumpTest(order=1).fit(X)
    assert test.jumps_[["series", "time"]].to_numpy().tolist() == [[0, 100]]
    assert np.isnan(test.pvalue_).tolist() == [False, True, True, False]
    with pytest.raises(ValueError, match="noiseless and has no exact jump"):
        JumpTest().fit(X[:, 1])


@pytest.mark.parametrize("kind", [JumpTest, PiecewiseTrend])
def test_too_long_a_series_is_refused_before_any_search(kind, monkeypatch):
    monkeypatch.delattr("skmultiscale.preprocessing._regressors.Regressors.remove")
    with pytest.raises(ValueError, match="5,000,001 time points.*the limit is"):
        kind().fit(np.random.default_rng(0).normal(size=5_000_001))


def test_one_long_series_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("skmultiscale._utils.tasks.LONG_SECONDS", 0)
    monkeypatch.setattr("skmultiscale._utils.tasks._is_watched", lambda: True)
    JumpTest().fit(NOISE)
    assert "Weighing the noise models" in capsys.readouterr().err


def test_a_jump_may_lie_anywhere_in_its_gap():
    y = pd.Series(NOISE + 0.3 * T + 20 * (T >= 110), T + 1700)
    (found,) = JumpTest().fit(y.drop(range(1805, 1815))).jumps_.itertuples()
    assert (found.earliest, found.time, found.latest) == (1805, 1815, 1815)
    assert found.lower < 20 < found.upper


def test_irregular_times_are_real_times():
    days = np.sort(np.random.default_rng(2).choice(9000, 250, replace=False))
    days[150:] += 700
    index = pd.Timestamp("1990") + pd.to_timedelta(days, "D")
    y = pd.Series(make_trend(250, ar=0, random_state=1) + 0.05 * days, index)
    assert not JumpTest().fit(y).reject_
    assert JumpTest().fit(y.to_numpy()).reject_
    assert JumpTest().fit(y + 6 * (T >= 70)).jumps_["time"].tolist() == [index[70]]


@quiet
@settings(max_examples=8)
@given(st.sampled_from([1e-9, -1.0, 1e60]), st.floats(-1e6, 1e6), st.integers(0, 1))
def test_unit_origin_and_slope_do_not_matter(unit, shift, order):
    y = NOISE + 4 * (T > 170)
    plain = JumpTest(order=order).fit(y)
    moved = JumpTest(order=order).fit((y + shift * (1 + U)) * unit)
    assert_allclose(moved.pvalue_, plain.pvalue_, 1e-4)
    assert moved.jumps_["time"].equals(plain.jumps_["time"])
    assert_allclose(moved.jumps_["size"], plain.jumps_["size"] * unit, 1e-5)


def test_the_papers_settings_choose_its_method():
    flow, published = load_nile(), JumpTest(method="published", n_simulations=99)
    assert (
        JumpTest(15, n_simulations=99).fit(flow).pvalue_ == published.fit(flow).pvalue_
    )
    adaptive = JumpTest(long_run_variance=LongRunVarianceAdaptive(5)).fit(flow)
    named = JumpTest(method="adaptive", long_run_variance=LongRunVarianceAdaptive(5))
    assert adaptive.pvalue_ == named.fit(flow).pvalue_
    assert adaptive.variance_estimator_.max_timescale_ == 5
    for setting in (
        {"block_length": 9},
        {"overlapping": False},
        {"long_run_variance": 1},
    ):
        assert (
            "blocks" in JumpTest(n_simulations=99, **setting).fit(NOISE / 9).summary()
        )
        with pytest.raises(ValueError, match=f"{next(iter(setting))}=.*published"):
            JumpTest(method="adaptive", **setting).fit(flow)


def test_the_noise_is_described_on_first_use(monkeypatch):
    y = NOISE + 30 * (T >= 100)
    with monkeypatch.context() as patch:
        patch.delattr(LongRunVarianceAdaptive, "_fit_table")
        test = JumpTest(long_run_variance=LongRunVarianceAdaptive(5)).fit(y)
        twin, _ = opened(test)
        test.summary()
    test.set_params(long_run_variance__max_timescale=9)
    expected = LongRunVarianceAdaptive(5).fit(y - test.jumps_["size"][0] * (T >= 100))
    for own in (test, twin):
        assert_allclose(own.long_run_variance_, expected.long_run_variance_, 0.02)
        assert own.variance_estimator_.long_run_variance_ == own.long_run_variance_
        assert own.variance_estimator_.max_timescale_ == 5
    assert test.fit(3 * y).long_run_variance_ > 4 * expected.long_run_variance_
    with pytest.raises(ValueError, match="max_timescale"):
        JumpTest(long_run_variance=LongRunVarianceAdaptive("soon")).fit(y)


@quiet
@pytest.mark.parametrize("X", [NOISE, np.column_stack([NOISE, 0 * NOISE])])
def test_the_variance_estimator_has_the_attributes_of_both_releases(X):
    estimator, named = opened(JumpTest().fit(X).variance_estimator_)
    assert named == {"skmultiscale"}
    blocks = LongRunVarianceBlock("mean", overlapping=True).fit(X)
    for other in (blocks, LongRunVarianceAdaptive().fit(X)):
        assert {name for name in dir(other) if name[0] != "_"} <= set(dir(estimator))
    assert_array_equal(estimator.block_length_, blocks.block_length_)
    assert (estimator.method, estimator.overlapping) == ("mean", True)


def test_skew_is_judged_beside_the_breaks():
    rng = np.random.default_rng(0)
    JumpTest().fit(rng.normal(size=250) + 5 * (T >= 235))  # Only the values are skewed.
    with pytest.warns(OutlierWarning, match="strongly skewed"):
        JumpTest().fit(rng.exponential(size=250) + 1.3 * (T >= 125))


def test_nile_in_words_and_pictures():
    test = pickle.loads(pickle.dumps(JumpTest().fit(load_nile())))
    (found,) = test.jumps_.itertuples()
    assert found.time == 1899
    assert f"interval {found.earliest}–{found.latest}" in test.summary()
    display = test.plot()
    assert_allclose(np.diff(display.fitted)[27], found.size, 0.05)
    assert_allclose(display.differences["statistic"].min(), -test.statistic_)
    top = display.ax_[0]
    (fit,) = (line for line in top.lines if line.get_linewidth() == 1.8)
    assert np.isnan(fit.get_ydata()).nonzero()[0].tolist() == [28]
    assert len(top.patches) == 1


@quiet
def test_records():
    cut = JumpTest().fit(reference_data("harvest_ndvi")).jumps_
    assert cut["time"].between(2004.5, 2005).tolist() == [True]
    assert cut["upper"][0] < 0
    load = JumpTest().fit(reference_data("rds_cpu")[2500:3500]).jumps_
    assert str(load["time"][load["size"].idxmax()]) == "2014-02-25 07:15:00"
    co2 = SeasonalAdjuster().fit_transform(reference_data("co2_monthly"))
    assert not np.any(JumpTest().fit(co2).reject_)


@quiet
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("order", [0, 1])
def test_awkward_input(name, order):
    test = JumpTest(order=order).fit(AWKWARD[name][:, None])
    assert test.reject_[0] == (not test.jumps_.empty)
    assert test.reject_[0] == (test.statistic_ > test.critical_value_)[0]
    assert np.isfinite(test.jumps_[["size", "lower", "upper"]]).all(axis=None)
    assert np.isnan(test.pvalue_[0]) == ("Not analysed" in test.summary())


@quiet
def test_replicates_do_not_hide_slow_noise():
    visits = make_trend(60, ar=0.8, n_series=40, random_state=6).repeat(2, axis=0)
    X = visits + 0.3 * make_trend(120, ar=0, n_series=40, random_state=7)
    times = T[:120] // 2 + 1e-7 * (T[:120] % 2) + 0.1 * np.sin(T[:120] // 2)
    at_most(JumpTest().fit(pd.DataFrame(X, times)).reject_, 0.05)
