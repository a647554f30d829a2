"""MultiscaleTrendClustering."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from sklearn.impute import SimpleImputer
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleTrendClustering,
    MultiscaleTrendComparison,
)
from skmultiscale.datasets import make_panel
from skmultiscale.exceptions import InflatedVarianceWarning, SkippedSeriesWarning
from skmultiscale.grids import RegularGrid

from ..support import quiet

X, GROUPS = make_panel(150, group_sizes=(4, 3, 2), slopes=(0, 3, -3), random_state=0)


def model(**options):
    return MultiscaleTrendClustering(**({"n_simulations": 199} | options))


@quiet
@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    variance=st.sampled_from(["separate", "pooled", "correlated"]),
    gappy=st.booleans(),
)
def test_order_levels_and_unit_do_not_matter(seed, variance, gappy):
    panel = make_panel(
        60, group_sizes=(2, 2, 2), slopes=(0, 1.5, -1.5), random_state=seed
    )[0]
    if gappy:
        panel[0, :9] = np.nan
    rng = np.random.default_rng(seed)
    order = rng.permutation(6)
    first, second = (
        model(variance=variance, grid=RegularGrid()).fit(p)
        for p in (panel, 1e-3 * panel[order] + 1e3 * rng.normal(size=(6, 1)))
    )
    assert_array_equal(second.labels_, first.labels_[order])
    assert_allclose(second.critical_value_, first.critical_value_, atol=1e-3)


@quiet
@pytest.mark.parametrize("linkage", ["complete", "average", "single"])
@pytest.mark.parametrize("seed", range(3))
def test_the_number_of_clusters_follows_the_papers_rule(linkage, seed):
    fit = model(linkage=linkage, grid=RegularGrid()).fit(
        make_panel(120, random_state=seed)[0]
    )
    assert hierarchy.is_valid_linkage(fit.linkage_matrix_)
    statistics = fit.pairwise_statistics_.to_numpy()
    assert_allclose(
        fit.linkage_matrix_[0, 2] - fit.linkage_offset_,
        statistics[np.triu_indices(15, 1)].min(),
    )
    cuts = (hierarchy.cut_tree(fit.linkage_matrix_, r)[:, 0] for r in range(1, 16))
    expected = next(
        c for c in cuts if statistics[c[:, None] == c].max() <= fit.critical_value_
    )
    assert adjusted_rand_score(expected, fit.labels_) == pytest.approx(1)
    assert fit.n_clusters_ == len(set(expected))


def test_a_given_number_of_clusters():
    assert [len(set(model(n_clusters=k).fit_predict(X))) for k in (1, 2, 9)] == [
        1,
        2,
        9,
    ]
    with pytest.raises(ValueError, match="exceeds the 9 series"):
        model(n_clusters=10).fit(X)


def test_cluster_intervals_are_the_strongest_of_their_pairs():
    fit = model(linkage="complete").fit(X[::-1])
    pairs = (
        MultiscaleTrendComparison(n_simulations=199).fit(X[::-1]).rejected_intervals_
    )
    a, b = fit.labels_[pairs["series_a"]], fit.labels_[pairs["series_b"]]
    keys = ["cluster_a", "cluster_b", "location", "bandwidth"]
    expected = (
        pairs.assign(cluster_a=np.minimum(a, b), cluster_b=np.maximum(a, b))
        .groupby(keys)["statistic"]
        .max()
    )
    pd.testing.assert_series_equal(
        fit.rejected_intervals_.set_index(keys)["statistic"].sort_index(), expected
    )
    flat_less_rising = fit.minimal_intervals_.query(
        "cluster_a == 0 and cluster_b == 1 and direction != 'undetermined'"
    )
    assert list(flat_less_rising["direction"].iloc[[0, -1]]) == ["positive", "negative"]
    assert "3 clusters" in fit.summary()


@quiet
def test_cluster_trends_survive_members_with_different_spans():
    line = 10 * (np.arange(1, 201) / 200 - 0.5025)
    panel = make_panel(200, group_sizes=(3,), slopes=(10,), noise=0.01, random_state=0)[
        0
    ]
    panel[0, 80:] = panel[1, :60] = np.nan
    assert_allclose(model(n_clusters=1).fit(panel).cluster_trends_[0], line, atol=0.1)


@quiet
@pytest.mark.parametrize("variance", ["separate", "pooled", "correlated"])
@pytest.mark.parametrize(
    ("linkage", "link"),
    [("complete", np.max), ("average", np.mean), ("single", np.min)],
)
def test_new_series(variance, linkage, link):
    fit = model(
        variance=variance,
        linkage=linkage,
        long_run_variance=LongRunVarianceAR(detrend=2),
    ).fit(X)
    assert_array_equal(fit.labels_, GROUPS)
    statistics = fit.pairwise_statistics_.to_numpy()
    expected = np.column_stack(
        [link(statistics[:, k == GROUPS], axis=1) for k in range(3)]
    )
    assert_allclose(fit.transform(X), expected, atol=1e-8)
    new = make_panel(150, group_sizes=(1, 1, 1), slopes=(-3, 3, 9), random_state=1)[0]
    assert_array_equal(fit.predict(new + 7), [2, 1, -1])


@pytest.mark.parametrize("variance", ["separate", "correlated"])
def test_a_new_series_whose_trend_hides_its_distance_warns(variance):
    new = make_panel(150, group_sizes=(1,), slopes=(9,), random_state=1)[0]
    fit = model(variance=variance, calibration="gaussian").fit(X[:4])
    with pytest.warns(InflatedVarianceWarning):
        fit.predict(new)
    assert model(variance=variance).fit(X[:4]).predict(new) == -1


def test_a_pipeline_on_a_wide_frame():
    frame = pd.DataFrame(
        X.T, pd.date_range("2000", periods=150, freq="MS"), list("abcdefghi")
    )
    frame.iloc[5, 2] = np.nan
    pipeline = make_pipeline(SimpleImputer(), StandardScaler(), model(time_axis=0))
    assert_array_equal(pipeline.fit_predict(frame), GROUPS)
    distances = pipeline.set_output(transform="pandas").fit_transform(frame)
    assert list(distances.index) == list("abcdefghi")
    assert pipeline[-1].minimal_intervals_["start"].isin(frame.index).all()
    fit = model().fit(frame)
    assert_array_equal(fit.predict(frame[["i", "a"]]), [2, 0])
    with pytest.raises(ValueError, match="times of the fitted panel"):
        fit.predict(frame.shift(1, freq="MS"))


def test_a_series_that_cannot_be_analysed_gets_no_cluster():
    with pytest.warns(SkippedSeriesWarning, match="Series 2: it is constant"):
        fit = model().fit(np.insert(X, 2, 1.0, axis=0))
    assert_array_equal(fit.labels_, np.insert(GROUPS, 2, -1))
    assert fit.pairwise_pvalues_[2].isna().all() and len(fit.linkage_matrix_) == 8
    with pytest.warns(SkippedSeriesWarning):
        assert_array_equal(fit.predict([np.ones(150), X[0]]), [-1, 0])
