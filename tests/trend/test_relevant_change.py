"""The test for a change that is both large and lasting."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.base import clone

from skmultiscale import LocalLongRunVariance, LongRunVarianceAR, RelevantChangeTest
from skmultiscale.datasets import make_locally_stationary, make_trend
from skmultiscale.exceptions import (
    CalibrationWarning,
    MissingValueCodeWarning,
    SeasonalityWarning,
    SkippedSeriesWarning,
    UnitRootWarning,
)
from skmultiscale.plotting import RelevantChangeDisplay
from skmultiscale.trend._relevant.excess import SIGNS, smoothed_excess
from skmultiscale.trend._relevant.gcv import candidates

from .. import literal_dette_wu as literal
from ..support import assert_rate, caught, quiet


def wave(u):
    return 3 + np.sin(2 * np.pi * u)


def plateau(u):
    return np.sin(np.pi / 2 * np.clip(5 * u - 1, 0, 1)) ** 2


Y = make_locally_stationary(200, trend=wave, random_state=0)
PAIR = make_locally_stationary(200, trend=wave, n_series=2, random_state=0)
RESULTS = [
    "statistic_",
    "pvalue_",
    "excess_",
    "standard_error_",
    "excess_lower_bound_",
    "bandwidth_",
    "expected_sojourn_",
    "sojourn_probability_",
]


def results(test):
    return np.hstack([getattr(test, name) for name in RESULTS])


@quiet
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("baseline", [None, 0.1])
@pytest.mark.parametrize("kind", [*SIGNS, "joint"])
def test_matches_the_formulas(kind, baseline, relative):
    n, joint = 60, kind == "joint"
    y = make_locally_stationary(n, trend=wave, n_series=2, random_state=3)
    y = y @ [[1, 0.7], [0, -2]] if joint else y[:, :1] * (-1 if baseline else 1)
    alternative, c = "two-sided" if joint else kind, 0.15 if relative else 0.5
    test = RelevantChangeTest(
        c,
        0.11,
        alternative=alternative,
        baseline=baseline,
        relative=relative,
        joint=joint,
        bandwidth=0.27,
        smoothing=c / 8,
        long_run_variance=LocalLongRunVariance(3, bandwidth=0.3),
    ).fit(y)
    start = 6 if baseline else 0
    model = literal.Model(n, 0.27, c, c / 8, SIGNS[alternative], start, relative)
    covariance = literal.local_covariance(y, 3, 0.3)
    excess, error = model.excess(y), model.standard_error(y, covariance)
    scores, sojourns = model.scores(y, covariance), model.sojourns(y)

    assert_allclose(test.trend_, model.smoother[1:] @ y)
    assert_allclose(test.baseline_, model.base @ y)
    assert_allclose([test.excess_], excess, atol=1e-6)
    assert_allclose([test.standard_error_], error, rtol=1e-3)
    assert_allclose(test._results.analysis.evidence.clearance, np.sort(scores)[-7])
    assert_allclose([test.expected_sojourn_], sojourns.mean())
    assert_allclose([test.sojourn_probability_], np.mean(sojourns > 0.11))
    if error:
        z = norm.isf(0.05)
        bound = max(min(excess - z * error, np.sum(scores > z) / n), 0)
        assert_allclose([test.excess_lower_bound_], bound, atol=1e-4)
        test.set_params(method="published").fit(y)
        assert_allclose([test.statistic_], (excess - 0.11) / error, rtol=1e-3)


@quiet
def test_gcv_matches_the_dense_formula():
    y = make_locally_stationary(100, trend="b", errors="II", n_series=6, random_state=0)
    expected = [literal.gcv(column, candidates(100)) for column in y.T]
    assert len(set(expected)) > 1
    assert_allclose(RelevantChangeTest(1, 0.2).fit(y).bandwidth_, expected)


@quiet
@pytest.mark.parametrize(
    ("threshold", "duration", "paper"), [(1.82, 0.3, 0.046), (1.955, 0.15, 0.0655)]
)
def test_table_2(threshold, duration, paper):
    y = make_locally_stationary(n_series=1000, random_state=0)
    test = RelevantChangeTest(
        threshold, duration, alternative="greater", bandwidth=0.2, method="published"
    )
    assert_rate(test.fit(y).reject_, paper, 2000)


@quiet
@pytest.mark.parametrize("method", ["guarded", "published"])
@pytest.mark.parametrize(
    ("threshold", "settings"),
    [(1.4, {}), (1.195, {"baseline": 0.2}), (1.4, {"relative": True})],
)
def test_level_with_one_crossing_and_a_known_variance(threshold, settings, method):
    y = 1 + make_trend(
        200, trend="linear", height=2, ar=0, noise=0.1, n_series=1000, random_state=0
    )
    test = RelevantChangeTest(
        threshold, 0.3, bandwidth=0.3, long_run_variance=0.01, method=method, **settings
    )
    assert_rate(test.fit(y).reject_, 0.05)


@quiet
def test_the_guard_holds_on_a_plateau_where_the_published_test_fails():
    y = make_locally_stationary(trend=plateau, n_series=400, random_state=0)
    test = RelevantChangeTest(1, 0.3, bandwidth=0.12)
    limit = 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 400)
    assert test.fit(y).reject_.mean() < limit
    test.set_params(method="published")
    assert any("method='guarded'" in str(w) for w in caught(test.fit, y))
    assert np.mean(test.pvalue_ < 0.001) > limit


@quiet
def test_noise_in_many_directions_does_not_pass_for_a_joint_change():
    y = np.random.default_rng(0).standard_normal((200, 30))
    test = RelevantChangeTest(1.0, 0.2, joint=True, bandwidth=0.3).fit(y)
    assert test.excess_ > 0.8 and not test.reject_


@pytest.mark.parametrize("method", ["guarded", "published"])
def test_a_trend_that_never_nears_the_threshold(method):
    test = RelevantChangeTest(5, 0.1, method=method).fit(Y)
    assert test.excess_ == test.standard_error_ == test.excess_lower_bound_ == 0
    assert np.isfinite(test.statistic_) and test.pvalue_ > 0.999
    full = RelevantChangeTest(0.5, 0.1).fit(Y).excess_periods_
    assert test.excess_periods_.empty
    assert test.excess_periods_.dtypes.equals(full.dtypes)
    assert "never beyond" in test.summary()


@quiet
@pytest.mark.parametrize("method", ["guarded", "published"])
def test_a_trend_always_just_beyond_the_threshold_is_weak_evidence(method):
    y = np.repeat([0.0, 1.0], [20, 180])
    test = RelevantChangeTest(
        0.3, 0.2, baseline=0.1, smoothing=0.01, long_run_variance=20, method=method
    ).fit(y)
    assert test.standard_error_ == 0 and test.excess_ == pytest.approx(0.9)
    assert test.pvalue_ > 0.2 and test.excess_lower_bound_ == 0


@pytest.mark.parametrize("width", [0.1, 1e-6, 1e-30])
def test_a_crossing_between_two_times_still_counts(width):
    curve = np.array([[0.0], [0.0], [2.0], [2.0], [2.0]])
    excess, loadings = smoothed_excess(curve, 0.5, np.array([width]), 0)
    assert_allclose(excess, 2.75 / 4)
    assert_allclose(loadings[:, 0], np.array([0, 0.75, 0.25, 0, 0]) / 8, atol=1e-9)


SETTINGS = st.fixed_dictionaries(
    {
        "threshold": st.floats(0.05, 1.5),
        "duration": st.floats(0.01, 0.7),
        "alpha": st.sampled_from([1e-6, 0.05, 0.3, 0.9]),
        "baseline": st.sampled_from([None, 0.2]),
        "method": st.sampled_from(["guarded", "published"]),
        "joint": st.booleans(),
    }
)


@quiet
@given(SETTINGS, st.booleans())
def test_verdicts_and_bound_agree(settings, relative):
    test = RelevantChangeTest(**settings, relative=relative, bandwidth=0.2).fit(PAIR)
    assert np.all(test.reject_ == (test.pvalue_ <= test.alpha))
    assert np.all(test.reject_ == (test.statistic_ > test.critical_value_))
    assert np.all(test.reject_ == (test.excess_lower_bound_ > test.duration))
    bound = np.ravel(test.excess_lower_bound_)[0]
    if 0.01 < bound < 0.7:
        for step in (-1e-9, 1e-9):
            test.set_params(duration=bound + step).fit(PAIR)
            assert np.ravel(test.reject_)[0] == (step < 0)


@quiet
@given(SETTINGS, st.sampled_from([(1e-9, 0), (-1e90, 0), (1e-90, 0), (1, 1e9)]))
def test_unit_and_origin_do_not_matter(settings, move):
    unit, origin = move
    y = (PAIR + 1e9) - 1e9  # the values that survive the shift exactly
    test = RelevantChangeTest(**settings).fit(y)
    moved = clone(test).set_params(threshold=test.threshold * abs(unit))
    moved.fit(unit * y + origin)
    assert_allclose(results(moved), results(test), rtol=1e-8, atol=1e-12)
    assert moved.excess_periods_.iloc[:, :3].equals(test.excess_periods_.iloc[:, :3])


@pytest.mark.parametrize("joint", [False, True])
def test_relative_results_ignore_the_unit(joint):
    test = RelevantChangeTest(0.2, 0.3, relative=True, joint=joint)
    assert_allclose(results(clone(test).fit(1e-9 * PAIR)), results(test.fit(PAIR)))


def test_symmetries():
    def fit(y, **settings):
        return results(RelevantChangeTest(0.6, 0.2, bandwidth=0.2, **settings).fit(y))

    assert_allclose(fit(Y, alternative="greater"), fit(-Y, alternative="less"))
    assert_allclose(fit(PAIR)[::2], fit(PAIR[:, 0]))
    rotated = fit(PAIR @ [[0.6, 0.8], [-0.8, 0.6]], joint=True)
    assert_allclose(rotated, fit(PAIR, joint=True))
    # Two copies of a series are that series turned by 45 degrees.
    copies = fit(np.column_stack([Y, Y]) / np.sqrt(2), joint=True, smoothing=0.03)
    assert_allclose(copies[:5], fit(Y, smoothing=0.03)[:5])


@quiet
@pytest.mark.parametrize(
    "change",
    [
        {"threshold": 0.4},
        {"duration": 0.3},
        {"alpha": 0.2},
        {"alternative": "less"},
        {"baseline": 0.2},
        {"relative": True},
        {"joint": True},
        {"bandwidth": 0.11},
        {"smoothing": 0.2},
        {"method": "published"},
        {"long_run_variance": [0.1, 0.2]},
        {"long_run_variance": LongRunVarianceAR(detrend=3)},
        {"long_run_variance": LocalLongRunVariance("volatility", bandwidth=0.2)},
    ],
    ids=str,
)
def test_every_parameter_has_an_effect(change):
    test = RelevantChangeTest(0.5, 0.2)
    before = results(test.fit(PAIR))
    assert not np.array_equal(before, results(test.set_params(**change).fit(PAIR)))


def test_periods_and_curves_carry_the_users_labels():
    y = pd.Series(Y, pd.period_range("2000-01", periods=200, freq="M"), name="x")
    test = RelevantChangeTest(0.5, 0.2).fit(y)
    assert test.long_run_variance_.index.equals(y.index)
    periods, change = test.excess_periods_, test.trend_ - test.baseline_
    assert periods.columns.tolist() == ["series", "start", "end", "direction"]
    assert periods["direction"].tolist() == ["increase", "decrease"]
    for row, sign in zip(periods.itertuples(), (1, -1), strict=True):
        beyond = change.index[sign * change > 0.5]
        assert (row.series, row.start, row.end) == ("x", beyond[0], beyond[-1])
        assert f"{row.start} – {row.end}" in test.summary()


@quiet
@pytest.mark.parametrize(
    "settings",
    [{}, {"relative": True}, {"long_run_variance": 1.0}, {"joint": True}],
    ids=str,
)
@pytest.mark.parametrize("threshold", [1e-300, 0.5, 1e300])
def test_awkward_input_gives_a_result_or_our_error(threshold, settings):
    awkward = [
        Y.round(),
        (10 * Y).astype(int),
        Y.astype("f4"),
        Y > 3,
        Y[:30],
        Y[:3],
        1e99 * Y,
        1e-99 * Y,
        1e200 * Y,
        1 + 1e-15 * Y,
        np.r_[Y, 1e7, Y],
        np.r_[Y, 1e30],
        np.r_[np.zeros(200), Y],
        np.arange(100.0),
        np.arange(100) % 2,
        np.r_[Y, np.nan, Y],
    ]
    for y in awkward:
        test = RelevantChangeTest(threshold, 0.2, **settings)
        try:
            test.fit(y)
        except ValueError as error:
            assert "cannot be analysed" in str(error)
        else:
            assert not np.isnan(results(test)).any()
            assert test.reject_ == (test.excess_lower_bound_ > 0.2)


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        (Y[:29], {}, "at least 30"),
        (pd.Series(Y).drop(range(50, 95)), {}, "gap from 50 to 94"),
        (Y - 3, {"relative": True}, "told from zero"),
        (Y, {"baseline": 0.8}, "sum less than 1"),
        (Y, {"baseline": 0.01}, "covers only 2"),
        (Y, {"bandwidth": 0.01}, "at least 8/200"),
        (Y, {"smoothing": 0}, "smoothing must be"),
        (Y, {"long_run_variance": LocalLongRunVariance(0)}, "block_length must be"),
        (PAIR, {"joint": True, "alternative": "less"}, "no sign"),
        (PAIR, {"joint": True, "long_run_variance": [1, 1]}, "covariances"),
        (
            PAIR,
            {"joint": True, "long_run_variance": LongRunVarianceAR()},
            "covariances",
        ),
        (PAIR * [1, 0], {"joint": True}, "needs every series"),
        (PAIR - [0, 3], {"joint": True, "relative": True}, "needs every series"),
    ],
)
def test_refusals(y, settings, message):
    with pytest.raises(ValueError, match=message):
        RelevantChangeTest(0.5, 0.2, **settings).fit(y)


def test_bad_columns_get_nan_and_one_warning():
    frame = pd.DataFrame(
        {
            "zero": Y - 3,
            "good": Y,
            "flat": 1.0,
            "gap": np.r_[Y[:50], [np.nan] * 99, Y[149:]],
        }
    )
    test = RelevantChangeTest(0.15, 0.2, relative=True)
    assert [type(w) for w in caught(test.fit, frame)] == [SkippedSeriesWarning]
    table = results(test).reshape(-1, 4)
    assert np.isnan(table[:, [0, 2, 3]]).all()
    assert_allclose(table[:, 1], results(clone(test).fit(Y)))
    assert test.reject_.tolist() == [False, True, False, False]
    assert set(test.excess_periods_["series"]) == {"good"}
    assert test.summary().count("Not analysed") == 3
    with pytest.raises(ValueError, match="not analysed"):
        test.plot("gap")


@pytest.mark.parametrize(
    ("y", "threshold", "category", "message"),
    [
        (make_trend(500, ar=0.8, random_state=0), 9, CalibrationWarning, "persistent"),
        (make_trend(500, ar=0.999, random_state=0), 9, UnitRootWarning, "unit root"),
        (Y[:40], 1, CalibrationWarning, "too few"),
        (Y, 0.01, CalibrationWarning, "exceeds the threshold"),
        (Y + np.arange(200) % 4, 1, SeasonalityWarning, "cycle"),
        (np.r_[Y, -99.9, Y], 1, MissingValueCodeWarning, "-99.9"),
    ],
)
def test_warnings(y, threshold, category, message):
    given = caught(RelevantChangeTest(threshold, 0.2).fit, y)
    assert any(isinstance(w, category) and message in str(w) for w in given)


def test_plots_show_the_threshold_and_the_periods():
    test = RelevantChangeTest(0.1, 0.2, relative=True, baseline=0.1).fit(PAIR)
    display = RelevantChangeDisplay.from_estimator(test, series=1)
    assert_allclose(display.limits, test.baseline_[1] * np.array([1.1, 0.9]))
    assert len(display.ax_.patches) == (test.excess_periods_["series"] == 1).sum()
    test.set_params(joint=True).fit(PAIR)
    assert test.plot().limits == [0.1] and "vector of 2 trends" in test.summary()
    assert set(test.excess_periods_["direction"]) == {"undetermined"}
    with pytest.raises(ValueError, match="omit series"):
        test.plot(0)
