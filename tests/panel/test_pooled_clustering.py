"""The default clustering, in which the series pool their evidence."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.cluster import hierarchy
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold

import skmultiscale as ms
from skmultiscale.exceptions import (
    MultiscaleWarning,
    SkippedSeriesWarning,
    UnitRootWarning,
)
from skmultiscale.panel._clustering import pooled, ward

from ..panels import grouped, start_late
from ..support import caught, quiet

X, GROUPS = grouped(np.random.default_rng(0), "line", 6, 60, sizes=(6, 5, 4))
YEARS = pd.date_range("1961", periods=60, freq="YS")
FRAME = pd.DataFrame(X.T, YEARS, [f"site {k}" for k in range(15)])


def model(n_clusters=None, **options):
    defaults = {"n_simulations": 199}
    return ms.MultiscaleTrendClustering(n_clusters, **defaults | options)


@quiet
@pytest.mark.parametrize(
    ("shape", "height", "noise"),
    [
        ("step", 3, "unequal variances"),
        ("step", 100, "white"),
        ("kink", 5, "spatially correlated"),
        ("wave", 4, "a fifth missing"),
        ("bump", 40, "half start late"),
    ],
)
def test_plain_groups_are_found(shape, height, noise):
    rng = np.random.default_rng(1)
    panels = [grouped(rng, shape, height, 80, (8, 6, 4), noise) for _ in range(3)]
    strict = model(alpha=0.01)  # So that a true group is hardly ever split by chance.
    indices = [adjusted_rand_score(g, strict.fit_predict(X)) for X, g in panels]
    assert np.median(indices) > 0.85


@quiet
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), n_clusters=st.sampled_from([None, 4]))
def test_a_shared_curve_levels_and_the_unit_do_not_matter(seed, n_clusters):
    rng = np.random.default_rng(seed)
    panel = grouped(rng, "bump", 4, 40, (4, 4, 4), "staggered starts")[0]
    order, shared = rng.permutation(12), 50 * rng.normal(size=40).cumsum()
    other = 1e3 * (panel[order] + shared + rng.normal(size=(12, 1)))
    first, second = (model(n_clusters).fit(values) for values in (panel, other))
    assert adjusted_rand_score(first.labels_[order], second.labels_) == pytest.approx(1)
    for name, unit in ("distance", 1e3), ("probability", 1):
        expected = unit * first.members_[name][order]
        assert_allclose(second.members_[name], expected, rtol=1e-4, atol=1e-4)


def test_the_tables_of_clusters_and_members():
    fit = model().fit(FRAME)
    clusters, members = fit.clusters_, fit.members_
    assert_array_equal(fit.labels_, GROUPS)
    assert clusters.to_dict("list") == {
        "cluster": [0, 1, 2],
        "size": [6, 5, 4],
        "slope": pytest.approx(
            [np.polyfit(range(60), X[k == GROUPS].mean(0), 1)[0] for k in range(3)],
            rel=1e-3,
        ),
        "spread": pytest.approx(
            list((members["distance"] ** 2).groupby(GROUPS).mean() ** 0.5)
        ),
    }
    assert list(members) == [
        "series",
        "cluster",
        "distance",
        "probability",
        "runner_up",
    ]
    assert (
        list(members["series"]) == list(FRAME) and (members["probability"] > 0.99).all()
    )
    assert (members["runner_up"][GROUPS != 1] == 1).all()
    assert fit.score(FRAME) == pytest.approx(-(members["distance"] ** 2).mean())
    monthly = FRAME.set_axis(pd.date_range("1961", periods=60, freq="MS"))
    assert_allclose(
        model(seasons=None).fit(monthly).clusters_["slope"],
        12 * clusters["slope"],
        1e-2,
    )


def test_a_series_between_two_clusters_is_in_doubt():
    panel, _ = grouped(np.random.default_rng(3), "line", 3, sizes=(20, 20))
    slopes = np.polyfit(np.linspace(0, 1, 100), panel.T, 1)[0]
    panel[0] -= (slopes[0] - slopes.mean()) * np.linspace(0, 1, 100)
    probabilities = model(2).fit(panel).members_["probability"]
    assert probabilities[0] < 0.9 and probabilities[1:].median() > 0.999


@quiet
@pytest.mark.parametrize("n_clusters", [None, 5])
@pytest.mark.parametrize("baseline", [None, (30, 39)])
def test_predict_gives_the_labels_of_any_fitted_series(n_clusters, baseline):
    walks = start_late(np.random.default_rng(4).normal(size=(25, 40)).cumsum(axis=1))
    fit = model(n_clusters, baseline=baseline).fit(walks)
    assert_array_equal(fit.predict(walks), fit.labels_)
    assert_array_equal(fit.predict(walks[:3:-2] + 5), fit.labels_[:3:-2])


def test_only_a_series_that_fits_no_cluster_gets_none():
    fit, line = model().fit(X), np.linspace(0, 1, 60)
    new, groups = grouped(np.random.default_rng(5), "line", 6, 60, sizes=(30, 30, 30))
    assert np.mean(fit.predict(new) == groups) > 0.95
    assert_array_equal(fit.predict(new[:2] + np.outer([30, -30], line)), [-1, -1])
    assert model(tolerance=20).fit(X).predict(new[:1] + 30 * line) == 0


@quiet
def test_a_tolerance_is_a_distance_between_trends():
    """A line of range r lies r / sqrt(12) from a constant, in root mean square."""
    rng, line = np.random.default_rng(6), np.linspace(0, 1, 100)
    ranges = np.sqrt(12) * np.repeat([-10, -8, 8, 10], 5)
    panel = np.outer(ranges, line) + 0.1 * rng.normal(size=(20, 100))
    found = {t: model(tolerance=t).fit(panel).n_clusters_ for t in (0.8, 1.1, 9, 10.5)}
    assert found == {0.8: 4, 1.1: 2, 9: 2, 10.5: 1}
    assert "further than 9 from" in model(tolerance=9).fit(panel).summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"linkage": "ward", "calibration": "gaussian"}, "linkage='complete'"),
        ({"linkage": "ward", "long_run_variance": 1.0}, "linkage='complete'"),
        ({"tolerance": 1, "linkage": "single"}, "tolerance needs linkage='ward'"),
        ({"tolerance": 1, "calibration": "bootstrap"}, "tolerance needs"),
        ({"tolerance": 1, "n_clusters": 2}, "Leave one out"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        model(**options).fit(X)


@quiet
def test_a_papers_calibration_gets_the_papers_linkage():
    auto, complete = (
        model(calibration="gaussian", linkage=name).fit(X)
        for name in ("auto", "complete")
    )
    assert_array_equal(auto.linkage_matrix_, complete.linkage_matrix_)
    assert list(auto.clusters_["size"]) == list(np.bincount(auto.labels_))
    assert auto.score(X) < 0 and len(auto.members_) == 15


@quiet
def test_the_pairwise_attributes_are_built_on_use_with_the_settings_of_the_fit(
    monkeypatch,
):
    with monkeypatch.context() as patch:
        patch.setattr(ward, "compare_trends", None)
        fit = model(random_state=np.random.default_rng(0)).fit(X)
        assert len(fit.members_) == len(fit.predict(X))
    stored = pickle.loads(pickle.dumps(fit.set_params(alpha=0.5, variance="pooled")))
    seed = np.random.default_rng(0)
    expected = ms.MultiscaleTrendComparison(n_simulations=199, random_state=seed).fit(X)
    for own in fit, stored:
        assert own.critical_value_ == expected.critical_value_
        assert_array_equal(own.pairwise_pvalues_, expected.pairwise_pvalues_)
    statistics = expected.pairwise_statistics_.to_numpy()
    means = [statistics[:, k == GROUPS].mean(axis=1) for k in range(3)]
    assert_allclose(fit.transform(X), np.transpose(means), atol=0.3)


@quiet
@pytest.mark.parametrize("n_clusters", [1, 2, 5, 15])
def test_cutting_the_tree_gives_the_clusters(n_clusters):
    fit = model(n_clusters).fit(X)
    assert hierarchy.is_monotonic(fit.linkage_matrix_)
    cut = hierarchy.cut_tree(fit.linkage_matrix_, n_clusters)[:, 0]
    assert adjusted_rand_score(cut, fit.labels_) == pytest.approx(1)


def test_intervals_hold_the_true_difference_of_the_clusters():
    panel, groups = grouped(np.random.default_rng(7), "step", 4, sizes=(8, 6))
    fit = model(baseline=(0, 49)).fit(panel)
    assert_array_equal(fit.labels_, groups)
    found = fit.rejected_intervals_
    assert set(found["cluster_a"]) == {0} and found["end"].min() >= 60
    after = found.query("start >= 60 and direction == 'negative'")
    assert (
        len(after) > 20 and (after["lower"] < -4).all() and (after["upper"] > -4).all()
    )
    assert "centred on 0–49" in fit.summary()


@quiet
def test_choosing_clusters_in_noise_dates_no_difference():
    """The plain comparison of the same mean curves takes the choice for a finding."""
    rng, ours, plain = np.random.default_rng(8), [], []
    for _ in range(8):
        panel = rng.normal(size=(300, 40))
        fit = model(2).fit(panel)
        means = [panel[fit.labels_ == k].mean(axis=0) for k in range(2)]
        test = ms.MultiscaleTrendComparison(
            n_simulations=199, long_run_variance=1 / 150
        )
        ours.append(len(fit.rejected_intervals_))
        plain.append(test.fit(np.array(means)).reject_)
    # At a true rate of 5%, three of eight would have a chance of 0.6%.
    assert not any(ours) and sum(plain) >= 3


def test_series_without_common_times_are_left_out():
    panel = X.copy()
    panel[:4, 28:] = panel[4:, :25] = np.nan
    with pytest.warns(
        SkippedSeriesWarning, match="0, 1, 2, 3: it has too few times in"
    ):
        fit = model().fit(panel)
    assert (fit.labels_[:4] == -1).all() and (fit.labels_[4:] >= 0).all()
    assert fit.members_["distance"][:4].isna().all()
    with pytest.warns(SkippedSeriesWarning):
        assert_array_equal(fit.predict(panel), fit.labels_)


def test_copies_are_never_split():
    copies = X[[0, 0, 0, 1, 1]] + np.arange(5)[:, None] * np.pi
    copies[3:] += 20 * np.linspace(0, 1, 60)
    assert_array_equal(model().fit_predict(copies), [0, 0, 0, 1, 1])
    assert_array_equal(model(2).fit_predict(copies[:3]), [0, 0, 0])


@quiet
def test_many_clusters_are_counted_exactly_up_to_a_limit(monkeypatch):
    panel, groups = grouped(np.random.default_rng(9), "line", 30, 40, sizes=[3] * 11)
    assert adjusted_rand_score(groups, model(alpha=0.01).fit_predict(panel)) == 1
    monkeypatch.setattr(pooled, "MAX_FOUND", 9)
    fit = model()
    (warning,) = caught(lambda: fit.fit(panel))
    assert type(warning) is MultiscaleWarning and "set tolerance" in str(warning)
    assert fit.n_clusters_ == 9 and "still differ" in fit.summary()


def test_groups_of_random_walks_warn():
    panel, _ = grouped(np.random.default_rng(10), "line", 300, 60, sizes=(5, 5))
    walks = panel + 5 * np.random.default_rng(11).normal(size=panel.shape).cumsum(
        axis=1
    )
    with pytest.warns(UnitRootWarning, match="cluster their differences"):
        model().fit(walks)
    assert not caught(lambda: model(2).fit(walks))


def test_a_grid_search_scores_held_out_series():
    panel, _ = grouped(np.random.default_rng(12), "bump", 6, 50)
    search = GridSearchCV(model(), {"n_clusters": [1, 2, 3, 4]}, cv=KFold(3)).fit(panel)
    scores = search.cv_results_["mean_test_score"]
    assert scores[0] < scores[1] < scores[2]
    assert scores[3] == pytest.approx(scores[2], rel=0.1)


def test_the_summary_says_first_what_each_cluster_does():
    u = np.linspace(0, 1, 60)
    trends = np.repeat([0 * u, 11.8 * u, -24 * np.abs(u - 0.5)], [6, 5, 4], axis=0)
    noise = 0.1 * np.random.default_rng(13).normal(size=trends.shape)
    frame = pd.DataFrame((trends + noise).T, range(1961, 2021), FRAME.columns)
    lines = model(3).fit(frame.rename_axis("year")).summary().splitlines()
    assert lines[0] == "The 15 series form 3 clusters from 1961 to 2020."
    assert lines[1].startswith("Cluster 0: 6 series changed little")
    assert lines[2].startswith("Cluster 1: 5 series rose by 0.2 per year ('site ")
    assert lines[3].startswith("Cluster 2: 4 series rose by 11 from 1961 to 199")
    assert "then fell by 11 from 199" in lines[3] and " lay " in lines[4]


def test_the_summary_tells_every_turn_of_a_trend():
    """The lowest and the highest point are the two ends here, and miss the fall."""
    trend = np.interp(np.arange(120), [0, 40, 80, 119], [0, 20, 2, 22])
    panel = trend + np.random.default_rng(14).normal(size=(6, 120))
    course = model(1).fit(panel).summary().splitlines()[1]
    assert [word for word in course.split() if word in ("rose", "fell")] == [
        "rose",
        "fell",
        "rose",
    ]
