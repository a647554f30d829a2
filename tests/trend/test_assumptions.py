"""Short memory, long memory and a reference; findings under each; and power."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skmultiscale import (
    LongRunVarianceAdaptive,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
    SeasonalAdjuster,
    TrendBand,
)
from skmultiscale.datasets import load_global_temperature
from skmultiscale.exceptions import CalibrationWarning, InflatedVarianceWarning

from ..support import DATA, assert_rate, caught, quiet, reference_data
from ..ugly import (
    clock,
    fractional,
    red,
    zigzag,
)

NAMES = ["short-memory", "adaptive", "long-memory"]


def rng(seed=0):
    return np.random.default_rng([19, seed])


def fit(X, model=None, **options):
    return MultiscaleTrendTest(long_run_variance=model, **options).fit(X)


def against(reference):
    return LongRunVarianceAdaptive(reference=reference)


def dated(test, noise):
    own = test.findings_[test.findings_["noise"] == noise]
    return list(own[["start", "end", "direction"]].itertuples(index=False))


@quiet
@pytest.mark.parametrize("a", [-0.5, 0.5])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_short_memory_holds_its_level(a, missing):
    X = red(rng(), (100, 500), a)
    X[rng(1).random(100) < missing] = np.nan
    assert_rate(fit(X, "short-memory").reject_, 0.05)


@quiet
def test_each_assumption_trades_power_for_safety():
    wiggly = 3 * zigzag(clock(100)) + red(rng(), (100, 200), 0.3)
    slow = fractional(rng(), (100, 600), 0.9)
    models = ("short-memory", None, "long-memory")
    power, size = (
        [fit(X, model).reject_.mean() for model in models] for X in (wiggly, slow)
    )
    assert power[0] > 0.9 > power[1] > 0.3 > power[2]
    assert size[0] > size[1] > 0.12 > 0.06 > size[2] > 0
    assert (
        fit(4 * clock(100) + red(rng(), (100, 200), 0.3), models[2]).reject_.mean()
        > 0.9
    )


@quiet
def test_a_longer_short_memory():
    X = red(rng(), (200, 400), 0.8)
    assert fit(X, "short-memory").reject_.mean() > 0.4
    assert_rate(fit(X, LongRunVarianceAdaptive(6, persistence="short")).reject_, 0.05)


@quiet
def test_a_reference_is_matched_by_name_or_pooled():
    scales = pd.Series({"a": 1, "b": 10})
    X, reference = (
        pd.DataFrame(red(rng(k), (300, 2), 0.3), columns=["a", "b"]) * scales
        for k in (0, 1)
    )
    own = fit(X, against(reference[["b", "a"]])).long_run_variance_
    assert_allclose(
        own, [fit(X[k], against(reference[k])).long_run_variance_ for k in "ab"]
    )
    assert 50 < own[1] / own[0] < 200
    assert np.ptp(fit(X, against(reference.to_numpy())).long_run_variance_) == 0
    with pytest.raises(ValueError, match="none for 'c'"):
        fit(X.assign(c=X["a"]), against(reference))


def test_a_bad_reference_is_refused():
    months = pd.date_range("2000", periods=200, freq="MS")
    y, other = pd.Series(red(rng(), (200,), 0.3), months), red(rng(1), (200,), 0.3)
    assert not caught(
        fit, y, against(pd.Series(other, months - pd.DateOffset(years=30)))
    )
    for reference, options, cause in [
        (other[:12], {}, "reference cannot serve: it is too short"),
        (pd.Series(other, range(1800, 2000)), {}, "time step of 1 year.*1 month"),
        (np.ones(50), {}, "constant"),
        (["a"] * 50, {}, "reference cannot be read"),
        (other, {"ranks": True}, "not their ranks"),
        (other, {"calibration": "bootstrap"}, "cannot take it from a reference"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fit(y, against(reference), **options)
    for settings in (
        {"reference": other, "persistence": "long"},
        {"persistence": "long", "max_timescale": 5},
    ):
        with pytest.raises(ValueError, match="Leave out"):
            fit(y, LongRunVarianceAdaptive(**settings))


@pytest.mark.parametrize(
    ("change", "kind", "text"),
    [
        (lambda r: r[:25], CalibrationWarning, "too few"),
        (lambda r: r + 8 * clock(200)[:, 0], InflatedVarianceWarning, "evident trend"),
        (lambda r: r / 1000, CalibrationWarning, "same unit"),
    ],
)
def test_a_doubtful_reference_warns(change, kind, text):
    with pytest.warns(kind, match=text):
        fit(red(rng(), (200,), 0.3), against(change(red(rng(1), (200,), 0.3))))


@quiet
@pytest.mark.parametrize("variance", ["separate", "pooled", "correlated"])
def test_bands_and_panels_take_each_model(variance):
    years, names = range(1900, 2000), list("abcd")
    X, reference = (
        pd.DataFrame(red(rng(k), (100, 4), 0.3), years, names) for k in (0, 1)
    )
    X["d"] += 12 * clock(100)[:, 0]
    widths, statistics = set(), set()
    for model in (None, "short-memory", "long-memory", against(reference)):
        options = {"long_run_variance": model, "n_simulations": 99}
        clusters = MultiscaleTrendClustering(
            variance=variance, time_axis=0, **options
        ).fit(X)
        assert_array_equal(clusters.labels_, [0, 0, 0, 1])
        assert clusters.predict(X[["d"]]) == [1]
        statistics.add(clusters.statistic_)
        widths.add(TrendBand(0.1, **options).fit(X["a"]).upper_.mean())
    assert len(widths) == len(statistics) == 4
    assert "reference" in clusters.summary()
    with pytest.raises(ValueError, match="a column for each series"):
        MultiscaleTrendComparison(
            variance="correlated",
            time_axis=0,
            long_run_variance=against(reference["a"]),
        ).fit(X)


@quiet
@pytest.mark.parametrize("options", [{}, {"step_down": True}, {"ranks": True}])
def test_the_defaults_findings_are_those_of_the_three_models(options):
    X = (
        red(rng(), (120, 3), 0.3)
        + zigzag(clock(120)) * [3, 0, 1]
        + 9 * clock(120) * [0, 0, 1]
    )
    X[10:13, 0] = np.nan
    test = pickle.loads(pickle.dumps(fit(X, n_simulations=199, **options)))
    assert list(test.findings_) == [
        "series",
        "start",
        "end",
        "direction",
        "noise",
        "estimate",
        "lower",
        "upper",
        "pvalue",
    ]
    assert test.findings_["series"].is_monotonic_increasing
    for name in ("short-memory", "long-memory"):
        own, rows = (
            fit(X, name, n_simulations=199, **options),
            test.findings_["noise"] == name,
        )
        assert rows.any()
        assert_frame_equal(test.findings_[rows].reset_index(drop=True), own.findings_)
    assert_allclose(test.slow_noise_pvalue_, own.pvalue_)


@quiet
def test_findings_are_taken_shortest_first_without_overlap():
    test, kept = fit(8 * zigzag(clock(150))[:, 0] + red(rng(), (150,), 0.3)), []
    rows = test.rejected_intervals_.assign(length=lambda t: t.end - t.start)
    for row in rows.sort_values(
        ["length", "statistic"], ascending=[True, False]
    ).itertuples():
        if all(row.end < a or row.start > b or row.direction != d for a, b, d in kept):
            kept.append((row.start, row.end, row.direction))
    assert dated(test, "adaptive") == sorted(kept) and len(kept) >= 3
    empty = fit(red(rng(1), (50,), 0), alpha=0.001).findings_
    assert empty.empty and empty.dtypes.equals(test.findings_.dtypes)


@quiet
def test_the_other_models_are_fitted_on_first_use_only():
    X = red(rng(), (60, 9), 0.3) + 5 * clock(60)
    large, small = fit(X), fit(X[:, 0])
    assert "short memory" not in large.summary()
    assert not vars(large._results).get("_others") and not vars(small._results).get(
        "_others"
    )
    assert "long memory" in small.summary() and len(small._results._others) == 2
    assert set(fit(X, 1.0).findings_["noise"]) == {"known"}


def test_central_england_is_dated_under_short_memory():
    test = fit(reference_data("central_england_annual"))
    (a, b, first), (c, _, second) = dated(test, "short-memory")
    assert first == second == "increase" and a >= 1659 and b <= 1760 and c >= 1880
    assert not dated(test, "long-memory")
    text = test.summary()
    assert f"stronger assumption, it rose within each of {a}–{b}" in text
    assert "long memory, nothing is established" in text and "per century from" in text
    top, middle, _ = test.plot().ax_
    assert [bool(patch.get_hatch()) for patch in top.patches] == [True, True, False]
    assert len(middle.get_yticklabels()) == 3


def test_a_smooth_record_is_not_called_trendless_in_silence():
    y = reference_data("life_expectancy")["Botswana"]
    with pytest.warns(InflatedVarianceWarning, match="'short-memory'"):
        test = fit(y)
    directions = pd.Series([d for *_, d in dated(test, "short-memory")])
    assert list(directions[directions != directions.shift()]) == [
        "increase",
        "decrease",
        "increase",
    ]
    assert fit(y, "short-memory").reject_


def test_cancer_rose_and_fell_and_methane_paused():
    rates = reference_data("cancer_rates").loc["Both"].set_index("year")["rate"]
    found = dated(fit(rates), "short-memory")
    assert (found[0].direction, found[-1].direction) == ("increase", "decrease")
    methane = pd.read_csv(DATA / "methane_monthly.csv", comment="#").set_index(
        "decimal"
    )["average"]
    findings = fit(
        SeasonalAdjuster().fit_transform(methane.rename_axis("year"))
    ).findings_.query("noise == 'adaptive'")
    overlap = findings["end"].clip(upper=2006) - findings["start"].clip(lower=2000)
    assert overlap.clip(lower=0).sum() < 2 and len(findings) > 3


def test_the_world_warmed_even_under_long_memory():
    assert fit(load_global_temperature()).slow_noise_pvalue_ < 0.01


@quiet
def test_power_of_several_series():
    X = pd.DataFrame(red(rng(), (60, 1), 0) * [1, 10, 0], columns=list("abc"))
    test = fit(X, [1, 100, 1], n_simulations=199)
    assert list(test.power(0.1, 50)["power"].round().fillna(-1)) == [1, 0, -1]
    a, b, c = test.detectable_slope()
    assert b == pytest.approx(10 * a, rel=0.03) and np.isnan(c)
    assert test.detectable_slope(0.3)[0] < a
    for call, cause in [
        (lambda: test.power(np.nan), "trend"),
        (lambda: test.power(n_runs=0), "n_runs"),
        (lambda: test.power([1, 2]), "60"),
        (lambda: test.detectable_slope(0.01), "power"),
        (lambda: fit(X["a"], derivative=2).detectable_slope(), "curvature"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_two_series_are_drawn_as_curves():
    X = pd.DataFrame(red(rng(), (80, 2), 0.3) + clock(80) * [0, 5], columns=["a", "b"])
    top = MultiscaleTrendComparison(time_axis=0, n_simulations=99).fit(X).plot().ax_[0]
    assert [text.get_text() for text in top.get_legend().get_texts()][:2] == ["a", "b"]


@pytest.mark.parametrize(
    ("freq", "unit"), [("YS", "century"), ("MS", "year"), ("h", "day"), ("s", "minute")]
)
def test_a_summary_has_a_unit_that_suits_the_span(freq, unit):
    times = pd.date_range("1700", periods=400, freq=freq)
    text = fit(
        pd.Series(red(rng(), (400,), 0) + 3 * clock(400)[:, 0], times) / 1e4
    ).summary()
    assert f" per {unit} from" in text and "e-0" not in text
