"""What was written against a release, or saved by it, keeps working."""

import pickle
import subprocess
import sys
from operator import attrgetter

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import skmultiscale

from ..support import quiet
from . import program
from .conftest import ROOT
from .program import CASES, DATA, DEFAULTS, PAPERS

pytestmark = quiet


def assert_same(new, old, name):
    if isinstance(old, pd.DataFrame):
        new = new.iloc[:, : old.shape[1]]  # New columns go at the end.
        if "direction" in old:  # A window without a sign may gain one.
            kept = new["direction"].where(old["direction"] != "undetermined")
            new = new.assign(direction=kept.fillna(old["direction"]))
        pd.testing.assert_frame_equal(new, old, rtol=1e-6, obj=name)
    elif isinstance(old, pd.Series):
        pd.testing.assert_series_equal(new, old, rtol=1e-6, obj=name)
    else:
        assert type(new) is type(old), name
        assert np.shape(new) == np.shape(old), name
        if np.asarray(old).dtype.kind == "f":
            np.testing.assert_allclose(new, old, 1e-6, 1e-9, err_msg=name)
        else:
            np.testing.assert_array_equal(new, old, err_msg=name)


#: What a stored default computes by a new fit of the noise, and so with today's family.
REFITTED = {
    "default_band": "transform",
    "default_clustering": "transform",
    "default_irregular": "transform",
    "default_pooled": "transform",
    "default_gaps": "predict transform",
    "default_seasons": "predict transform",
    "default_seasonal_band": "transform",
    "default_seasonal_clusters": "transform",
    "default_jump": "long_run_variance_ variance_estimator_.long_run_variance_",
    "default_seasonal_jump": "long_run_variance_ variance_estimator_.long_run_variance_",
}


def assert_refits(new, old, name):
    """Check the results that may differ from the release's, and take them out of ``old``."""
    for key in set(REFITTED.get(name, "").split()) & set(old):
        before = old.pop(key)
        assert type(new[key]) is type(before), key
        assert_array_equal(np.isnan(new[key]), np.isnan(before), key)
        change = np.nanmean(np.abs(new[key] - before))
        assert change <= 0.15 * np.nanmax(np.abs(before)), key
    if "findings_" in old and (old["findings_"]["noise"] == "adaptive").any():
        for results in new, old:  # The rows of the other two assumptions are refitted.
            rows = results["findings_"].query("noise == 'adaptive'")
            results["findings_"] = rows.reset_index(drop=True)
    if "adjusted_pvalues" in old:  # The smallest were too small, and are now raised.
        before = old.pop("adjusted_pvalues")
        powers = np.ravel(np.log(new["adjusted_pvalues"] / 2) / np.log(before / 2))
        assert_allclose(
            powers, np.where(np.isnan(before), np.nan, 0.9), atol=0.1 + 1e-9
        )


def assert_results(estimator, name, expected):
    new, old = program.results(estimator, DATA[CASES[name][1]]), dict(expected[name])
    if "rejected_intervals_" in old:
        signs = [list(r["rejected_intervals_"]["direction"]) for r in (new, old)]
        if signs[0] != signs[1] and "labels_" not in old:
            old.pop("predict", None)
        if signs[0] != signs[1]:  # Which intervals are minimal follows their signs.
            del old["minimal_intervals_"]
    if "slow_noise_pvalue_" in old:  # It is computed on use, now under long memory.
        assert_array_equal(
            np.isnan(old.pop("slow_noise_pvalue_")), np.isnan(new["slow_noise_pvalue_"])
        )
    if name in DEFAULTS:
        assert_refits(new, old, name)
    for key, value in old.items():
        assert_same(new[key], value, key)


def test_the_cases_cover_every_released_estimator(expected):
    released = {key[1:] for key in expected["surface"] if key.count(".") == 1}
    assert released <= {type(case[0]).__name__ for case in CASES.values()}
    assert released <= set(skmultiscale.__all__)


def test_every_call_still_binds(expected):
    now = program.surface()
    for name, old in expected["surface"].items():
        new = now[name]
        by_position = [a[:2] for a in old if a[1] == "POSITIONAL_OR_KEYWORD"]
        assert [a[:2] for a in new[: len(by_position)]] == by_position, name
        assert {a[0] for a in old} <= {a[0] for a in new}, name
        assert {a[0] for a in new if a[2]} <= {a[0] for a in old if a[2]}, name


def require(name, expected):
    if name not in expected:
        pytest.skip("this release did not have it")


@pytest.mark.parametrize("name", DEFAULTS)
def test_the_defaults_keep_their_attributes_and_columns(name, written, expected):
    require(name, expected)
    fitted = program.fitted(name)
    for member in expected[f"members of {name}"]:
        attrgetter(member)(fitted)
    for key, new in program.results(fitted, DATA[CASES[name][1]]).items():
        old = expected[name].get(key, new)
        assert type(new) is type(old) and np.ndim(new) == np.ndim(old), key
        if isinstance(old, pd.DataFrame) and "series" in old:
            assert list(new)[: old.shape[1]] == list(old), key


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_methods_give_the_released_numbers(name, written, expected):
    require(name, expected)
    unfitted = pickle.loads((written / f"{name}.unfitted").read_bytes())
    assert set(unfitted.get_params()) == set(CASES[name][0].get_params())
    assert_results(clone(unfitted).fit(DATA[CASES[name][1]]), name, expected)


@pytest.mark.parametrize("name", CASES)
def test_fitted_estimators_open_whole(name, written, expected):
    require(name, expected)
    fresh = pickle.loads((written / f"{name}.pickle").read_bytes())
    used = joblib.load(written / f"{name}.joblib")
    assert type(fresh) is type(CASES[name][0])
    for estimator in (pickle.loads(pickle.dumps(fresh)), used):
        assert_results(estimator, name, expected)
    if hasattr(fresh, "summary"):
        assert fresh.summary() == used.summary() != ""
    for display in program.displays(fresh, DATA[CASES[name][1]]):
        assert np.ravel(display.ax_)[0].has_data()


@pytest.mark.parametrize(
    "name", [name for name, case in CASES.items() if hasattr(case[0], "n_clusters")]
)
def test_a_stored_clustering_gains_its_tables(name, written, expected):
    require(name, expected)
    stored = pickle.loads((written / f"{name}.pickle").read_bytes())
    assert stored.linkage != "auto" and stored.tolerance is None
    assert list(stored.members_["cluster"]) == list(stored.labels_)
    assert stored.clusters_["size"].sum() == np.sum(stored.labels_ >= 0)
    assert stored.score(DATA[CASES[name][1]]) <= 0


def test_a_subclass_keeps_its_own_state(written):
    assert joblib.load(written / "test_subclass.joblib")._seen == {"rows": 96}


def test_a_pipeline_opens(written, expected):
    pipeline = joblib.load(written / "pipeline.joblib")
    old = expected["pipeline"]["transform"]
    assert_same(pipeline.transform(DATA["gappy"]), old, "transform")
    assert_same(clone(pipeline).fit_transform(DATA["gappy"]), old, "fit_transform")


def test_displays_open_and_draw(written):
    drawn = pickle.loads((written / "displays.pickle").read_bytes())
    displays = [display for own in drawn.values() for display in own]
    assert len({type(display) for display in displays}) == 8
    for display in displays:
        assert np.ravel(display.plot(Figure().subplots()).ax_)[0].has_data()


def test_a_pickle_opens_before_the_package_is_imported(written):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).reject_)"
    command = [sys.executable, "-c", script, written / "test.pickle"]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "True"


def test_an_old_memory_folder_is_not_misread(written, expected):
    assert any((written / "memory").rglob("output.pkl"))
    found = [program.remembered(written / "memory", seed) for seed in (1, 2)]
    np.testing.assert_allclose(found, expected["memory"], rtol=1e-6)
    stored = joblib.load(written / "with_memory.joblib")
    assert stored.predict(DATA["array"][:80]).max() == 1
