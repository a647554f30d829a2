"""MultiscaleTrendTest: reference values, tables, and use in scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control, ks_2samp
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest, kernels
from skmultiscale.datasets import load_global_temperature, make_trend
from skmultiscale.exceptions import SkippedSeriesWarning
from skmultiscale.grids import CustomGrid, RegularGrid

from .. import literal
from ..support import assert_rate, quiet, reference_data

COLUMNS = [
    "series",
    "start",
    "end",
    "direction",
    "location",
    "bandwidth",
    "statistic",
    "pvalue",
    "estimate",
    "lower",
    "upper",
]


def wave(n=200, seed=0, **kwargs):
    return make_trend(
        n,
        trend=lambda u: np.sin(3 * np.pi * u),
        height=2,
        ar=0.2,
        random_state=seed,
        **kwargs,
    )


def spans(table, direction="increase"):
    rows = table[table["direction"] == direction]
    return list(zip(rows["start"], rows["end"], strict=True))


def inner(table):
    """The windows that the papers give a sign: those inside the sample."""
    low, high = (table["location"] + side * table["bandwidth"] for side in (-1, 1))
    return table[(low > -1e-9) & (high < 1 + 1e-9)]


def test_central_england():
    y = reference_data("central_england_annual")
    test = MultiscaleTrendTest(
        grid=RegularGrid(), long_run_variance=LongRunVarianceAR(2), n_simulations=40_000
    ).fit(y)
    assert len(test.windows_) == 1136
    assert_allclose(test.statistic_, 3.136007, atol=1e-6)
    for level, published in [(0.1, 1.709), (0.05, 1.944), (0.01, 2.416)]:
        assert_rate(test.null_distribution_ > published, level, 5000)
    # The published intervals hold for critical values just below 1.927.
    level = np.mean(test.null_distribution_ > 1.92)
    assert 0.045 < level < 0.06
    found = literal.minimal(spans(inner(test.intervals(level))))
    assert sorted(found) == [(1683, 1743), (1838, 2008), (1863, 2013)]
    assert not spans(test.rejected_intervals_, "decrease")


def test_global_temperatures():
    y = reference_data("global_annual").loc[:1998]
    test = MultiscaleTrendTest(grid=RegularGrid(), long_run_variance=0.01558).fit(y)
    assert_allclose(test.statistic_, 8.668715, atol=1e-6)
    assert_rate(test.null_distribution_ > 1.830, 0.05, 5000)
    assert sorted(literal.minimal(spans(inner(test.rejected_intervals_)))) == [
        (1904, 1934),
        (1914, 1944),
        (1919, 1949),
        (1964, 1994),
    ]


@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize(
    "kernel",
    [kernels.Epanechnikov(), kernels.Triangular(), kernels.Gaussian()],
    ids=repr,
)
def test_statistics_and_null_match_the_formulas(kernel, derivative):
    y = wave(90)
    test = MultiscaleTrendTest(
        derivative, kernel=kernel, long_run_variance=2.0, n_simulations=2000
    ).fit(y)
    u, h = test.windows_["location"], test.windows_["bandwidth"]
    weights = literal.weight_matrix(90, u, h, kernel, derivative)
    assert_allclose(test.local_statistics_, weights @ y / np.sqrt(2), atol=1e-8, rtol=0)
    assert_allclose(
        test.statistic_, (np.abs(test.local_statistics_) - literal.penalty(h)).max()
    )
    noise = np.random.default_rng(0).normal(size=(90, 2000))
    draws = (np.abs(weights @ noise) - literal.penalty(h)[:, None]).max(axis=0)
    assert ks_2samp(draws, test.null_distribution_).pvalue > 0.001


@quiet
@pytest.mark.parametrize(
    ("a", "n", "published"), [(0.25, 250, 0.045), (-0.5, 500, 0.044)]
)
def test_size_as_in_table_1(a, n, published):
    Y = make_trend(n, ar=a, n_series=2000, random_state=0)
    test = MultiscaleTrendTest(
        grid=RegularGrid(), long_run_variance=LongRunVarianceAR(1)
    )
    assert_rate(test.fit(Y).reject_, published, 1000)


@quiet
def test_the_default_grid_finds_a_linear_trend():
    Y = make_trend(250, trend="linear", height=1.5, n_series=2000, random_state=0)
    test = MultiscaleTrendTest(long_run_variance=LongRunVarianceAR(1))
    assert test.fit(Y).reject_.mean() >= 0.65
    assert_rate(test.set_params(grid=RegularGrid()).fit(Y).reject_, 0.19, 1000)


@quiet
@given(
    seed=st.integers(0, 1000),
    alpha=st.sampled_from([0.01, 0.05, 0.07, 0.29, 0.5, 0.999]),
    aggregation=st.sampled_from(["multiscale", "uncorrected", "rowwise"]),
)
def test_verdicts_and_tables_agree(seed, alpha, aggregation):
    Y = make_trend(
        60, trend="rise_fall", height=seed % 4, ar=0, n_series=6, random_state=seed
    )
    test = MultiscaleTrendTest(
        alpha=alpha, aggregation=aggregation, n_simulations=99
    ).fit(Y)
    assert_array_equal(test.reject_, test.statistic_ > test.critical_value_)
    assert_array_equal(test.reject_, test.pvalue_ <= alpha)
    assert set(test.minimal_intervals_["series"]) == set(np.flatnonzero(test.reject_))
    smallest = test.rejected_intervals_.groupby("series")["pvalue"].min()
    assert_allclose(smallest, test.pvalue_[test.reject_])
    assert (test.rejected_intervals_["pvalue"] <= alpha).all()


@quiet
@given(
    seed=st.integers(0, 1000), calibration=st.sampled_from(["gaussian", "bootstrap"])
)
def test_units_origin_and_sign_do_not_matter(seed, calibration):
    y = wave(100, seed)
    test = MultiscaleTrendTest(calibration=calibration, n_simulations=39)
    first = clone(test).fit(y)
    for other, sign in ((1e-9 * y, 1), (y + 1e9, 1), (1e90 * y, 1), (-y, -1)):
        assert_allclose(
            sign * test.fit(other).local_statistics_, first.local_statistics_, atol=1e-4
        )
        assert_frame_equal(
            test.minimal_intervals_[["start", "end"]],
            first.minimal_intervals_[["start", "end"]],
        )


@quiet
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("derivative", [0, 1])
def test_minimal_intervals_follow_their_definition(seed, derivative):
    test = MultiscaleTrendTest(derivative, n_simulations=199).fit(wave(seed=seed))
    up, down = [("positive", "negative"), ("increase", "decrease")][derivative]
    every, minimal = test.rejected_intervals_, test.minimal_intervals_
    for direction in (up, down):
        assert sorted(literal.minimal(spans(every, direction))) == spans(
            minimal, direction
        )
    signed = set(spans(every, up) + spans(every, down))
    innermost = literal.minimal([*signed, *spans(every, "undetermined")]) - signed
    assert sorted(innermost) == spans(minimal, "undetermined")
    unsigned = every[every["direction"] == "undetermined"]
    assert inner(unsigned).empty and (unsigned.empty or derivative == 0)


@pytest.mark.parametrize(
    ("derivative", "up", "down"),
    [
        (0, "positive", "negative"),
        (1, "increase", "decrease"),
        (2, "convex", "concave"),
    ],
)
def test_directions(derivative, up, down):
    y = np.exp(3 * np.linspace(0, 1, 100))
    test = MultiscaleTrendTest(derivative, long_run_variance=1.0, n_simulations=99)
    assert set(test.fit(y).rejected_intervals_["direction"]) - {"undetermined"} == {up}
    assert set(test.fit(-y).rejected_intervals_["direction"]) - {"undetermined"} == {
        down
    }


def test_an_interval_covers_all_that_its_kernel_reaches():
    y = np.where(np.arange(200) < 100, 0.0, 50.0)
    found = (
        MultiscaleTrendTest(kernel="gaussian", long_run_variance=1.0, n_simulations=99)
        .fit(y)
        .rejected_intervals_
    )
    assert len(found) and ((found["start"] < 100) & (found["end"] >= 100)).all()


def test_empty_tables_keep_columns_and_types():
    y = pd.Series(
        wave(), pd.date_range("2000", periods=200, freq="MS", tz="UTC"), name="flow"
    )
    full, empty = (
        MultiscaleTrendTest(long_run_variance=v, n_simulations=99).fit(y)
        for v in (1.0, 1e6)
    )
    assert list(empty.minimal_intervals_) == COLUMNS and not len(
        empty.rejected_intervals_
    )
    assert empty.rejected_intervals_.dtypes.equals(full.rejected_intervals_.dtypes)
    assert "No trend found" in empty.summary()
    assert f"{full.findings_['start'].iloc[1]:%Y-%m} –" in full.summary()


def test_intervals_at_another_level_equal_a_refit():
    test = MultiscaleTrendTest(n_simulations=999).fit(wave())
    other = clone(test).set_params(alpha=0.002).fit(wave())
    assert_frame_equal(test.intervals(0.002), other.rejected_intervals_)
    assert_frame_equal(test.intervals(0.002, minimal=True), other.minimal_intervals_)
    assert len(other.rejected_intervals_) < len(test.rejected_intervals_)
    with pytest.raises(ValueError, match="at least 9999 simulations"):
        test.intervals(1e-4)


def test_predict_takes_the_shortest_signed_interval():
    y = wave()
    test = MultiscaleTrendTest(n_simulations=199).fit(y)
    signed = test.minimal_intervals_.query("direction != 'undetermined'")
    expected = np.zeros(200)
    for t in range(200):
        covering = sorted(
            (r.end - r.start, -r.statistic, r.direction)
            for r in signed.itertuples()
            if r.start <= t <= r.end
        )
        expected[t] = covering and (1 if covering[0][2] == "increase" else -1) or 0
    assert set(expected) == {-1, 0, 1}
    assert_array_equal(test.predict(y), expected)
    test.set_params(grid=CustomGrid([0.5], [0.1]))  # It takes effect at the next fit.
    assert_array_equal(test.predict(-y), -expected)
    assert test.predict(y[:120]).shape == (120,)


@quiet
def test_transform_matches_the_formula():
    frame = pd.DataFrame(wave(n_series=2), np.arange(1801, 2001), ["a", "b"])
    test = MultiscaleTrendTest(calibration="gaussian", n_simulations=99)
    out = test.set_output(transform="pandas").fit_transform(frame)
    assert out.index.equals(frame.index) and out.shape == (200, 6)
    weights = literal.weight_matrix(
        200, np.arange(1, 201) / 200, [0.1] * 200, kernels.Epanechnikov(), 1
    )
    assert_allclose(
        out["b_slope_0.1"],
        weights @ frame["b"] / np.sqrt(test.long_run_variance_[1]),
        atol=1e-8,
    )


@quiet
def test_pipeline_clone_pickle_and_nested_parameters():
    frame = load_global_temperature().to_frame()
    pipeline = make_pipeline(
        StandardScaler(), MultiscaleTrendTest(grid=RegularGrid())
    ).set_output(transform="pandas")
    pipeline = clone(pipeline).set_params(multiscaletrendtest__grid__step=2).fit(frame)
    alone = MultiscaleTrendTest(grid=RegularGrid(2)).fit(frame)
    restored = pickle.loads(pickle.dumps(pipeline))
    tables = (t.minimal_intervals_.loc[:, :"pvalue"] for t in (restored[-1], alone))
    assert_frame_equal(*tables)
    assert_array_equal(restored.predict(frame), alone.predict(frame))


@pytest.mark.filterwarnings("ignore::skmultiscale.exceptions.InflatedVarianceWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"calibration": "bootstrap"}, {"step_down": True}, {"aggregation": "rowwise"}],
)
def test_each_column_is_analysed_on_its_own(options):
    frame = pd.DataFrame(wave(n_series=3), columns=list("abc")).assign(
        flat=1.0, empty=np.nan
    )
    frame.loc[30:50, "b"] = np.nan
    test = MultiscaleTrendTest(n_simulations=99, **options)
    with pytest.warns(
        SkippedSeriesWarning, match="'empty': all values.*'flat': it is constant"
    ) as record:
        together = clone(test).fit(frame)
    (skipped,) = (w for w in record if w.category is SkippedSeriesWarning)
    assert skipped.filename == __file__
    assert np.isnan(together.pvalue_[3:]).all() and not together.reject_[3:].any()
    alone = [clone(test).fit(frame[name]) for name in "abc"]
    assert_frame_equal(
        together.rejected_intervals_,
        pd.concat([t.rejected_intervals_ for t in alone], ignore_index=True),
    )
    assert_allclose(
        together.null_distribution_[:3],
        [t.null_distribution_ for t in alone],
        atol=1e-4,
    )
    assert "'flat': Not analysed" in together.summary()


@quiet
def test_false_discovery_control_leaves_out_skipped_series():
    Y = make_trend(100, trend="linear", height=2, ar=0, n_series=12, random_state=0)
    Y[:, 4] = 0
    test = MultiscaleTrendTest(calibration="gaussian", n_simulations=499).fit(Y)
    for method in ("bh", "by"):
        expected = false_discovery_control(np.delete(test.pvalue_, 4), method=method)
        assert_allclose(test.adjusted_pvalues(method), np.insert(expected, 4, np.nan))


def test_a_failed_fit_changes_nothing():
    test = MultiscaleTrendTest(n_simulations=99)
    with pytest.raises(ValueError, match="constant"):
        test.fit(np.ones(50))
    with pytest.raises(NotFittedError):
        test.summary()
    before = dict(vars(test.fit(wave())))
    with pytest.raises(ValueError, match="no window"):
        test.set_params(grid=CustomGrid([0.5], [0.001])).fit(wave(100))
    assert all(
        vars(test)[name] is value for name, value in before.items() if name != "grid"
    )


def test_results_survive_changes_to_the_input_and_the_parameters():
    y = wave()
    expected = MultiscaleTrendTest(n_simulations=99).fit(y).rejected_intervals_
    test = MultiscaleTrendTest(n_simulations=99).fit(y)
    y[:] = 0
    assert_frame_equal(
        test.set_params(alpha=0.5, derivative=0).rejected_intervals_, expected
    )


class Rice(BaseEstimator):
    def fit(self, X, y=None):
        self.long_run_variance_ = np.nanmean(np.diff(X, axis=0) ** 2, axis=0) / 2
        return self


@pytest.mark.parametrize("calibration", ["gaussian", "bootstrap"])
def test_a_users_variance_estimator_plugs_in(calibration):
    estimator, y = Rice(), make_trend(trend="linear", height=3, ar=0, random_state=0)
    test = MultiscaleTrendTest(
        long_run_variance=estimator, calibration=calibration, n_simulations=99
    ).fit(y)
    assert_allclose(
        test.long_run_variance_, LongRunVarianceAR(0).fit(y).long_run_variance_
    )
    assert test.reject_ and not hasattr(estimator, "long_run_variance_")
