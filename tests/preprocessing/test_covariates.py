"""CovariateAdjuster."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skmultiscale import CovariateAdjuster, SeasonalAdjuster
from skmultiscale.exceptions import CalibrationWarning, SkippedSeriesWarning

from ..input.reading import read
from ..support import reference_data

RNG = np.random.default_rng(0)
DATES = pd.Timestamp("1990") + pd.to_timedelta(np.cumsum(RNG.integers(1, 40, 200)), "D")
X = pd.DataFrame(
    RNG.normal(size=(200, 3)) + [0, 5, 9], DATES.rename("date"), ["y", "flow", "heat"]
)
X["y"] += np.linspace(0, 8, 200) + 2 * X["flow"] - X["heat"]
GAPPY = X.mask(RNG.random(X.shape) < 0.1)


def literal(frame, target, covariates):
    rows = frame[[target, *covariates]].dropna()
    x, y = rows[covariates].diff()[1:].to_numpy(), rows[target].diff()[1:].to_numpy()
    coef = np.linalg.solve(x.T @ x, x.T @ y)
    return coef, frame[target] - (frame[covariates] - rows[covariates].mean()) @ coef


@pytest.mark.parametrize("frame", [X, GAPPY], ids=["whole", "gaps"])
@pytest.mark.parametrize("covariates", [["heat", "flow"], ["flow"]])
def test_the_formula(frame, covariates):
    adjuster = CovariateAdjuster(covariates)
    adjusted = adjuster.fit_transform(frame)
    assert list(adjusted.columns) == list(frame.columns.drop(covariates))
    assert list(adjuster.get_feature_names_out()) == list(adjusted.columns)
    for k, name in enumerate(adjusted):
        coef, expected = literal(frame, name, covariates)
        assert_allclose(adjuster.coef_[k], coef)
        assert_allclose(adjusted[name], expected)
    assert_frame_equal(adjuster.transform(frame[50:90][::-1]), adjusted[50:90][::-1])


def test_a_shared_trend_is_not_taken_for_an_effect():
    rng = np.random.default_rng(1)
    rise = np.linspace(0, 30, 200)
    frame = pd.DataFrame(rng.normal(size=(200, 2)) + rise[:, None])
    with pytest.warns(CalibrationWarning, match="could pass for a trend"):
        assert abs(CovariateAdjuster(1).fit(frame).coef_.item()) < 0.3


def test_containers_units_and_output():
    expected = CovariateAdjuster(["flow", "heat"]).fit_transform(X)
    assert_allclose(CovariateAdjuster([1, 2]).fit_transform(X.to_numpy()), expected)
    for other in (X.reset_index(), X * [1, 1e9, 1e-9] + [0, 1e9, 0]):
        for output in ("default", "pandas"):
            adjuster = CovariateAdjuster(["flow", "heat"]).set_output(transform=output)
            assert_frame_equal(adjuster.fit_transform(other), expected)


def test_each_series_of_a_panel_has_its_own_covariates():
    sites = {"a": X, "b": GAPPY * [3, 1, 1]}
    long = pd.concat(sites, names=["site"])
    wide = long.reset_index().pivot(index="date", columns="site")
    adjuster = CovariateAdjuster(["flow", "heat"])
    adjusted = adjuster.fit_transform(wide.iloc[:, [0, 1, 3, 2, 5, 4]])
    assert list(adjusted.columns) == [("y", "a"), ("y", "b")]
    by_row = CovariateAdjuster(["flow", "heat"]).fit_transform(long)
    assert by_row.index.equals(long.index) and list(by_row.columns) == ["y"]
    for k, (site, frame) in enumerate(sites.items()):
        coef, expected = literal(frame, "y", ["flow", "heat"])
        assert_allclose(adjuster.coef_[k], coef)
        assert_allclose(adjusted["y", site], expected)
        assert_allclose(by_row.loc[site, "y"], expected)
    assert_allclose(
        adjuster.set_output(transform="pandas").fit_transform(long), adjusted
    )
    shared = wide[["y"]].copy()
    shared["flow", ""] = X["flow"]
    assert_allclose(
        CovariateAdjuster("flow").fit(shared).coef_[0], literal(X, "y", ["flow"])[0]
    )
    lacking = wide.drop(columns=[("flow", "b")])
    with pytest.raises(ValueError, match=r"X.drop\(columns='b', level=1\)"):
        adjuster.fit(lacking)
    assert adjuster.fit(lacking.drop(columns="b", level=1)).coef_.shape == (1, 2)


@pytest.mark.parametrize(
    ("frame", "covariates", "message"),
    [
        (X, "rain", "no column 'rain'.*'flow'"),
        (X, list(X), "nothing is left"),
        (X, [], "covariates must be"),
        (X, ["flow", "flow"], "covariates must be"),
        (X.assign(heat=4.0), ["flow", "heat"], "constant"),
        (X.assign(heat=np.arange(200) / 7), ["flow", "heat"], "straight line"),
        (X.assign(heat=(DATES - DATES[0]).days), ["flow", "heat"], "straight line"),
        (X.assign(heat=3 * X["flow"]), ["flow", "heat"], "combination"),
        (X.assign(heat=np.nan), ["flow", "heat"], "too few times"),
        (X.assign(heat=["<1", 2] * 100), ["flow", "heat"], "'heat'.*detection limit"),
    ],
)
def test_what_cannot_be_adjusted(frame, covariates, message):
    with pytest.raises((ValueError, SkippedSeriesWarning), match=message):
        CovariateAdjuster(covariates).fit(frame)


def test_one_series_that_fails_does_not_stop_the_others():
    with pytest.warns(SkippedSeriesWarning, match="'heat'"):
        adjusted = CovariateAdjuster("flow").fit_transform(X.assign(heat=np.nan))
    assert adjusted["y"].notna().all() and adjusted["heat"].isna().all()


def censored(values, limits):
    return [f"<{b}" if a < b else a for a, b in zip(values, limits, strict=True)]


def test_a_limit_biases_no_effect_and_is_passed_on():
    rng, adjuster, effects = np.random.default_rng(1), CovariateAdjuster("flow"), []
    for _ in range(40):
        y = X["flow"] + 0.5 * rng.normal(size=200)
        frame = X[["flow"]].assign(y=censored(y, np.repeat([5.0, 3.0], 100)))
        effects.append(adjuster.fit(frame).coef_.item())
    assert abs(np.mean(effects) - 1) < 3.5 * np.std(effects) / np.sqrt(40)
    # The error is 0.04 without a limit, and the half above it holds a fifth of the evidence.
    assert np.std(effects) < 0.04 * np.sqrt(5) * 1.5
    adjusted = SeasonalAdjuster().fit_transform(adjuster.transform(frame))
    table = read(adjusted["y"], censored=True)
    assert list(table.detection_limits) == [5] and table.tied is None


def test_choptank_nitrate_rises_on_its_own_dates():
    X = (
        reference_data("choptank_nitrate")
        .to_frame()
        .join(np.log(reference_data("choptank_flow")))
    )
    adjusted = CovariateAdjuster("Q").fit_transform(SeasonalAdjuster().fit_transform(X))
    times = read(adjusted).times
    slope = (
        np.polyfit(times.positions, adjusted["nitrate"], 1)[0] * times.steps_per_year
    )
    assert 0.006 < slope < 0.014
