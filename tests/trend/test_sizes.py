"""Signs, estimates and bounds of windows; episodes; the slope; and their wording."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import linregress, norm, theilslopes

from skmultiscale import LongRunVarianceAR, MultiscaleTrendTest, SeasonalAdjuster, SiZer
from skmultiscale._filters.bank import filter_bank
from skmultiscale._input.parameters import resolve_kernel, resolve_windows
from skmultiscale._report.wording import quantity
from skmultiscale.grids import GeometricGrid, RegularGrid
from skmultiscale.trend._multiscale import theil_sen

from ..support import assert_rate, quiet, reference_data
from ..ugly import SHAPES, clock, red

MONTHS = pd.date_range("1990", periods=240, freq="MS")
WAVE = 6 * SHAPES["wave"](clock(240))[:, 0] + red(np.random.default_rng(0), (240,), 0.3)


def fit(y, **options):
    return MultiscaleTrendTest(**({"n_simulations": 499} | options)).fit(y)


@given(
    seed=st.integers(0, 10**6),
    n=st.integers(20, 90),
    missing=st.sampled_from([0, 0.2, 0.6]),
    kernel=st.sampled_from(["epanechnikov", "gaussian", "triangular", "triweight"]),
    grid=st.sampled_from(["auto", RegularGrid(1, 0.01, 0.5), GeometricGrid(3)]),
    derivative=st.integers(0, 2),
    uneven=st.booleans(),
)
def test_no_window_has_the_wrong_sign(
    seed, n, missing, kernel, grid, derivative, uneven
):
    rng, kernel = np.random.default_rng(seed), resolve_kernel(kernel)
    times = np.cumsum(rng.exponential(size=n) + 0.01 if uneven else np.ones(n))
    times = np.interp(times, times[[0, -1]], [1, n])
    observed = (rng.random(n) >= missing) | (np.arange(n) == n // 2)
    windows = resolve_windows(grid, n, kernel.support, times if uneven else None, True)
    bank = filter_bank(windows, kernel, derivative, observed)
    # Every positive, rising or convex trend is a sum of these.
    after = times[:, None] - times
    parts = [np.eye(n), 1.0 * (after > 0), np.maximum(after, 0)][derivative]
    assert (bank.apply(parts)[bank.design.signed] > -1e-6).all()
    assert derivative == 0 or np.array_equal(bank.design.signed, bank.design.tested)


def test_a_level_with_a_weight_of_zero_keeps_its_sign():
    kernel, rng = resolve_kernel("epanechnikov"), np.random.default_rng(0)
    windows = resolve_windows(RegularGrid(1), 41, kernel.support, None, True)
    # In whole numbers, so that the weights have no rounding error.
    offsets = np.arange(1, 42) - windows.centers.round().astype(int)[:, None]
    weights = windows.half_widths.round().astype(int)[:, None] ** 2 - offsets**2
    for observed in rng.random((400, 41)) > 0.4:
        design = filter_bank(windows, kernel, 0, observed).design
        inside = observed & (weights >= 0)
        s1, s2 = ((inside * weights * offsets**k).sum(axis=1)[:, None] for k in (1, 2))
        negative = (inside & (s2 < s1 * offsets)).any(axis=1)
        assert np.array_equal(design.signed, design.tested & ~negative)


@pytest.mark.parametrize(
    ("derivative", "trend", "per_step"),
    [(0, lambda t: 40 + 0 * t, 40), (1, lambda t: -3 * t, -3), (2, lambda t: t**2, 2)],
)
@pytest.mark.parametrize(
    ("unit", "steps"), [("auto", 12), ("decade", 120), ("step", 1)]
)
def test_estimates_are_in_the_datas_units(derivative, trend, per_step, unit, steps):
    y = pd.Series(trend(np.arange(240.0)) + 1e-7 * WAVE, MONTHS).drop(MONTHS[5::7])
    test = fit(y, derivative=derivative, rate_unit=unit, long_run_variance=1.0)
    assert_allclose(
        test.rejected_intervals_["estimate"], per_step * steps**derivative, 1e-4
    )
    assert test.rate_unit_ == ("year" if unit == "auto" else unit)


def test_a_numeric_index_is_its_own_unit():
    test = fit(pd.Series(WAVE, np.arange(240) * 5))
    assert_allclose(test.slope_, fit(WAVE).slope_ / 5)
    assert (test.rate_unit_, fit(WAVE).rate_unit_) == ("unit", "step")
    with pytest.raises(ValueError, match="no dates"):
        fit(WAVE, rate_unit="day")


@quiet
@pytest.mark.parametrize(
    "test",
    [
        MultiscaleTrendTest(n_simulations=199),
        MultiscaleTrendTest(calibration="gaussian", n_simulations=199),
        MultiscaleTrendTest(calibration="bootstrap", n_simulations=199),
        MultiscaleTrendTest(aggregation="rowwise", n_simulations=199),
        SiZer(),
    ],
    ids=repr,
)
def test_a_bound_touches_zero_just_where_the_test_rejects(test):
    found = test.fit(WAVE - 4 * SHAPES["wave"](clock(240))[:, 0]).rejected_intervals_
    rises = found["direction"] == "increase"
    assert rises.any() and (found["lower"][rises] > 0).all()
    assert (found["upper"][~rises] < 0).all()
    assert_allclose(found["lower"] + found["upper"], 2 * found["estimate"])
    assert (
        found[["lower", "upper"]].abs().min(axis=1) / found["estimate"].abs()
    ).min() < 0.03


def test_bounds_after_a_step_down_are_the_single_step_ones():
    single, stepped = (
        fit(WAVE, step_down=s).rejected_intervals_ for s in (False, True)
    )
    both = single.merge(stepped, on=["location", "bandwidth"])
    assert len(both) == len(single) < len(stepped)
    assert_allclose(both["lower_x"], both["lower_y"])


@quiet
def test_all_bounds_hold_together():
    noise = red(np.random.default_rng(1), (150, 300), 0.4)
    found = fit(noise + 0.05 * np.arange(150)[:, None]).rejected_intervals_
    missed = found.query("lower > 0.05 or upper < 0.05")["series"].nunique()
    assert found["series"].nunique() == 300
    assert missed / 300 <= 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / 300)


@pytest.mark.parametrize("derivative", [0, 1])
def test_episodes_follow_their_definition(derivative):
    y = np.column_stack([WAVE, WAVE + np.arange(240) / 5, -WAVE])
    test, expected = fit(y, derivative=derivative), []
    for (series, direction), rows in test.minimal_intervals_.groupby(
        ["series", "direction"]
    ):
        covered = np.zeros(242, bool)
        for row in rows.itertuples():
            covered[row.start + 1 : row.end + 2] = True
        edges = np.flatnonzero(np.diff(covered))
        for start, stop in edges.reshape(-1, 2):
            own, most = rows.query("@start <= start < @stop"), {}
            for row in own.sort_values("end").itertuples():
                before = [count for end, count in most.items() if end < row.start]
                most[row.end] = 1 + max(before, default=0)
            expected.append(
                (
                    series,
                    start,
                    stop - 1,
                    direction,
                    max(most.values()),
                    own["pvalue"].min(),
                )
            )
    assert list(test.episodes_.itertuples(index=False)) == sorted(expected)
    assert test.episodes_["n_separate"].max() > 1


def test_no_episodes_keep_their_columns():
    full, empty = (
        fit(pd.Series(y, MONTHS)).episodes_
        for y in (WAVE, WAVE - 6 * SHAPES["wave"](clock(240))[:, 0])
    )
    assert empty.empty and empty.dtypes.equals(full.dtypes)


@quiet
def test_the_slope_is_that_of_least_squares():
    y = pd.Series(WAVE, MONTHS).drop(MONTHS[::5])
    test = fit(
        y, long_run_variance=LongRunVarianceAR(0), calibration="bootstrap", alpha=0.1
    )
    own = y["1995":"2001"]
    years = own.index.year + own.index.month / 12
    expected = linregress(years, own).slope
    error = np.sqrt(test.long_run_variance_ / len(own) / np.var(years.to_numpy()))
    for start, end in [("1995", "2001"), (1995, 2001), (MONTHS[60], MONTHS[143])]:
        (row,) = test.slope(start, end).itertuples()
        assert (row.start, row.end) == (own.index[0], own.index[-1])
        assert_allclose(
            [row.estimate, row.upper], [expected, expected + norm.isf(0.05) * error]
        )
        assert_allclose(row.pvalue, 2 * norm.sf(abs(expected) / error))
    assert test.slope_ == test.slope()["estimate"].item()


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("2005", "1995", "Put start first"),
        ("1950", None, "not within the sample"),
        ("1995-01", "1995-02", "Too few values"),
        (["1995", "1996"], None, "one time"),
    ],
)
def test_bad_periods(start, end, message):
    with pytest.raises(ValueError, match=message):
        fit(pd.Series(WAVE, MONTHS)).slope(start, end)


@quiet
@pytest.mark.parametrize("ranks", [False, True])
def test_the_slope_covers(ranks):
    y = red(np.random.default_rng(2), (100, 600), 0.6) + 0.01 * np.arange(100)[:, None]
    found = fit(y, ranks=ranks).slope()
    assert_rate((found["lower"] > 0.01) | (found["upper"] < 0.01), 0.05)


@pytest.mark.parametrize("listed", [2000, 0])
@pytest.mark.parametrize("floor", [-np.inf, 0.8])
def test_theil_and_sen(monkeypatch, listed, floor):
    monkeypatch.setattr(theil_sen, "_MAX_LISTED", listed)
    rng = np.random.default_rng(3)
    times = np.cumsum(rng.exponential(size=80))
    y = np.maximum(rng.standard_cauchy(80) + times / 50, floor)
    expected = theilslopes(y, times)
    found = theil_sen.PairSlopes(times, y).interval(norm.isf(0.025))
    assert_allclose(found[0], expected.slope, atol=1e-9)
    assert_allclose(found[1:], [expected.low_slope, expected.high_slope], atol=2e-4)


def test_ranks_give_the_median_slope_in_the_datas_unit():
    y = pd.Series(np.exp(WAVE / 3 + np.arange(240) / 80), MONTHS)
    assert_allclose(fit(y, ranks=True).slope_, 12 * theilslopes(y).slope)


@quiet
def test_carbon_dioxide_is_one_episode():
    y = SeasonalAdjuster().fit_transform(reference_data("co2_monthly"))
    test = MultiscaleTrendTest().fit(y)
    (episode,) = test.episodes_.itertuples()
    assert episode.direction == "increase"
    assert episode.start in y.index[:12] and episode.end in y.index[-12:]
    assert 2.2 < test.slope("2010")["estimate"].item() < 2.7


@pytest.mark.parametrize(
    ("sizes", "text"),
    [
        ([0.012345, 0.0101, 0.0146], "0.0123 (0.0101 to 0.0146)"),
        ([1234567, 1200000, 1269134], "1235000 (1200000 to 1269000)"),
        ([0.07934, 0.0723, 0.0864], "0.079 (0.072 to 0.086)"),
        ([4.02, 2.01, 6.03], "4.0 (2.0 to 6.0)"),
        ([0, 0, 0], "0 (0 to 0)"),
    ],
)
def test_figures_are_rounded_to_their_precision(sizes, text):
    assert quantity(np.array(sizes, float), "from") == text.replace("(", "(from ")
