"""A user's program, which the released code and today's code all run.

It uses only what is public in the code that runs it. ``write`` runs under each release.
"""

import importlib
import inspect
import pickle
import re
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline

import skmultiscale as ms
from skmultiscale import grids, kernels

MODULES = (
    *("", ".trend", ".panel", ".variance", ".preprocessing"),
    *(".datasets", ".exceptions", ".grids", ".kernels", ".plotting"),
)
#: Whether this is the second release or later, and the third or later.
SECOND, THIRD = hasattr(ms, "LongRunVarianceAdaptive"), hasattr(ms, "PiecewiseTrend")
MODULES += (".fields",) * SECOND


class Cosine(kernels.Kernel):
    def __call__(self, x):
        return np.where(np.abs(x) < 1, np.cos(np.pi * x / 2), 0.0)


class Noted(ms.MultiscaleTrendTest):
    def fit(self, X, y=None):
        super().fit(X)
        self.note_, self._seen = "checked", {"rows": len(X)}
        return self


class Differences(BaseEstimator):
    def fit(self, X, y=None):
        self.long_run_variance_ = np.nanvar(np.diff(X, axis=0), axis=0) / 2
        return self


def _data():
    rng, u = np.random.default_rng(0), np.linspace(0, 1, 96)
    noise = rng.normal(size=(97, 5))
    slopes = np.outer(u, [5, 5, 0, -5, 0])
    frame = pd.DataFrame(
        noise[1:] + 0.3 * noise[:-1] + slopes,
        pd.date_range("2001", periods=96, freq="MS", name="month"),
        list("abcde"),
    )
    gappy = frame.drop(frame.index[40:44]).assign(e=1.0)
    gappy.iloc[10:15, 1] = np.nan
    return {
        "array": frame["a"].to_numpy(),
        "years": frame["a"].set_axis(range(1900, 1996)),
        "periods": frame["d"].to_period("M"),
        "frame": frame,
        "skipped": frame.assign(e=1.0),
        "gappy": gappy,
        "rows": frame.to_numpy().T,
        "steps": frame[["c", "e"]].add(6.0 * (u > 0.5), axis=0).assign(flat=1.0),
        "counts": rng.poisson(np.outer([50, 50, 80], np.ones(42))),
        "changing": frame.mul(1 + 5.0 * (u < 0.3), axis=0).add(
            30.0 * (u > 0.6), axis=0
        ),
        "irregular": frame.set_axis(1900 + rng.uniform(0.2, 2, 96).cumsum()),
        "seasonal": frame.add(4 * np.sin(np.pi * np.arange(96) / 6), axis=0),
        "kinked": frame[["a", "c"]].add(20 * np.abs(u - 0.6), axis=0),
    }


DATA = _data()
FEW = {"n_simulations": 99}
GAUSSIAN = FEW | {"calibration": "gaussian"}
BOOTSTRAP = FEW | {"calibration": "bootstrap"}
Test, Comparison = ms.MultiscaleTrendTest, ms.MultiscaleTrendComparison
Clustering = ms.MultiscaleTrendClustering


def _equal_band(*args, **settings):
    """The paper's band, which is the only one that the first release has."""
    band = ms.TrendBand(*args, **FEW, **settings)
    return band.set_params(**dict.fromkeys({"weighting"} & set(vars(band)), "equal"))


#: Each asks for a paper's method by name, so its numbers do not follow the defaults.
CASES = {
    "test": (Test(**GAUSSIAN), "years"),
    "test_gaps": (Test(**GAUSSIAN), "gappy"),
    "test_bootstrap": (Test(**BOOTSTRAP), "periods"),
    "test_step_down": (Test(step_down=True, **GAUSSIAN), "skipped"),
    "test_rowwise": (Test(aggregation="rowwise", **GAUSSIAN), "array"),
    "test_known": (Test(0, long_run_variance=[1, 2, 1, 2, 1], **GAUSSIAN), "frame"),
    "test_plugins": (
        Test(
            kernel=Cosine(),
            grid=grids.RegularGrid(4),
            long_run_variance=Differences(),
            **BOOTSTRAP,
        ),
        "array",
    ),
    "test_subclass": (Noted(**GAUSSIAN), "array"),
    "sizer": (ms.SiZer(long_run_variance=ms.LongRunVarianceAR()), "gappy"),
    "sizer_known": (ms.SiZer(long_run_variance=2.0, ar_coef=0.3), "years"),
    "band": (_equal_band(long_run_variance=ms.LongRunVarianceAR(detrend=2)), "gappy"),
    "band_known": (_equal_band(0.1, long_run_variance=1.5), "years"),
    "jump": (ms.JumpTest(12, **FEW), "steps"),
    "kink": (ms.JumpTest(10, order=1, long_run_variance=0.1, **FEW), "array"),
    "relevant": (ms.RelevantChangeTest(1, 0.2, method="published"), "skipped"),
    "relevant_joint": (ms.RelevantChangeTest(1, 0.2, joint=True), "frame"),
    "relevant_constant": (
        ms.RelevantChangeTest(
            1, 0.2, baseline=0.2, long_run_variance=ms.LongRunVarianceHVK()
        ),
        "years",
    ),
    "comparison": (Comparison(variance="separate", **GAUSSIAN), "gappy"),
    "comparison_correlated": (Comparison(variance="correlated", **GAUSSIAN), "frame"),
    "comparison_bootstrap": (
        Comparison([(3, 0), (1, 2)], variance="pooled", **BOOTSTRAP),
        "rows",
    ),
    "clustering": (Clustering(variance="separate", **GAUSSIAN), "gappy"),
    "clustering_correlated": (Clustering(2, variance="correlated", **GAUSSIAN), "rows"),
    "clustering_known": (
        Clustering(variance="pooled", long_run_variance=1.5, **GAUSSIAN),
        "frame",
    ),
    "counts": (ms.MultiscaleCountComparison(**FEW), "counts"),
    "ar": (ms.LongRunVarianceAR(), "gappy"),
    "hvk": (ms.LongRunVarianceHVK(2), "array"),
    "block": (ms.LongRunVarianceBlock(), "skipped"),
    "local": (ms.LocalLongRunVariance(), "skipped"),
    "seasonal": (ms.SeasonalAdjuster(), "gappy"),
    "seasonal_steps": (ms.SeasonalAdjuster(7.5), "array"),
}
#: The defaults may give other numbers in a new fit, but not in a stored one.
DEFAULTS = {
    "default_test": (Test(**FEW), "changing"),
    "default_gaps": (Test(step_down=True, **FEW), "gappy"),
    "default_band": (ms.TrendBand(**FEW), "gappy"),
    "default_jump": (ms.JumpTest(**FEW), "steps"),
    "default_comparison": (Comparison(**FEW), "frame"),
    "default_clustering": (Clustering(variance="correlated", **FEW), "frame"),
}
if SECOND:
    DEFAULTS |= {
        "default_irregular": (Test(ranks=True, **FEW), "irregular"),
        "default_rate": (
            ms.TrendBand(derivative=1, weighting="equal", **FEW),
            "irregular",
        ),
        "default_pooled": (Clustering(variance="pooled", **FEW), "gappy"),
        "adaptive": (ms.LongRunVarianceAdaptive("2 years"), "changing"),
        "relevant_adaptive": (
            ms.RelevantChangeTest(
                1, 0.2, long_run_variance=ms.LongRunVarianceAdaptive()
            ),
            "frame",
        ),
    }
    CASES["covariates"] = ms.CovariateAdjuster("c"), "frame"
if THIRD:
    _CONTROL = ms.LongRunVarianceAdaptive(reference=DATA["frame"]["c"].to_numpy())
    DEFAULTS |= {
        "default_seasons": (Test(**FEW), "seasonal"),
        "default_short": (Test(long_run_variance="short-memory", **FEW), "years"),
        "default_long": (Test(long_run_variance="long-memory", **FEW), "years"),
        "default_reference": (Test(long_run_variance=_CONTROL, **FEW), "array"),
        "default_seasonal_band": (ms.TrendBand(**FEW), "seasonal"),
        "default_seasonal_jump": (ms.JumpTest(**FEW), "seasonal"),
        "default_seasonal_pairs": (Comparison(**FEW), "seasonal"),
        "default_seasonal_clusters": (Clustering(**FEW), "seasonal"),
        "default_piecewise": (ms.PiecewiseTrend(), "kinked"),
        "default_index": (ms.RegionalIndex(), "gappy"),
    }
PAPERS, CASES = list(CASES), CASES | DEFAULTS
PIPELINE = make_pipeline(
    ms.SeasonalAdjuster(), ms.LongRunVarianceAR(), Test(**GAUSSIAN)
).set_output(transform="pandas")


def fitted(name):
    estimator, data = CASES[name]
    return clone(estimator).fit(DATA[data])


def results(estimator, X):
    """Every fitted attribute, and what every method that gives numbers returns."""
    names = [name for name in dir(estimator) if re.fullmatch(r"[a-z]\w*_", name)]
    found = {name: getattr(estimator, name) for name in names}
    if inner := found.pop("variance_estimator_", None):
        found["variance_estimator_.long_run_variance_"] = inner.long_run_variance_
    calls = {
        "intervals": [0.2],
        "adjusted_pvalues": [],
        "shape_pvalue": ["linear"],
        "autocovariance": [3],
        "slope": [],
        "get_feature_names_out": [],
        "evaluate": [getattr(X, "index", [0, 1, 2])[:3]],
    }
    # Other values than the fitted ones, so that no stored answer can serve.
    calls |= dict.fromkeys(
        ["predict", "transform", "inverse_transform", "whiten"], [X * 1.1]
    )
    for method, arguments in calls.items():
        if hasattr(estimator, method):
            found[method] = getattr(estimator, method)(*arguments)
    return found


def members(estimator):
    """The public names of a fitted estimator, and those of its variance estimator.

    The latter's parameters are left out: they are settings of a method, not results.
    """
    inner = getattr(estimator, "variance_estimator_", None)
    settings = {
        f"variance_estimator_.{name}" for name in (inner.get_params() if inner else ())
    }
    return {
        prefix + name
        for prefix, item in (("", estimator), ("variance_estimator_.", inner))
        for name in dir(item)
        if not name.startswith("_")
    } - settings


def displays(estimator, X):
    """Every kind of plot that an estimator has."""
    if not hasattr(estimator, "plot"):
        return []
    options = [{}]
    if hasattr(estimator, "pairwise_pvalues_"):
        options.append({"pair": tuple(estimator.rejected_pairs_.iloc[0, :2])})
        options[1]["pair"] = tuple(
            name if isinstance(name, str) else int(name) for name in options[1]["pair"]
        )
        options += [{"kind": "trends"}] * hasattr(estimator, "labels_")
    elif X.ndim == 2 and not getattr(estimator, "joint", False):
        options = [{"series": X.columns[0]}]
    return [estimator.plot(**own, ax=Figure().subplots()) for own in options]


def surface():
    """Each public name and method, with its arguments' names, kinds and defaults."""
    found = {}
    for part in MODULES:
        module = importlib.import_module(f"skmultiscale{part}")
        for name in module.__all__:
            item = getattr(module, name)
            found[f"{part}.{name}"] = _arguments(item)
            for member in dir(item) if inspect.isclass(item) else ():
                if not member.startswith("_"):
                    found[f"{part}.{name}.{member}"] = _arguments(getattr(item, member))
    return found


def _arguments(item):
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    return [(p.name, p.kind.name, p.default is p.empty) for p in parameters]


def remembered(folder, seed):
    """Nulls of one shape, so that one could be taken for another."""
    settings = {"memory": str(folder), "random_state": seed}
    return [
        clone(CASES[name][0]).set_params(**settings).fit(DATA["array"]).critical_value_
        for name in ("test", "test_bootstrap", "kink")
    ]


def write(folder):
    warnings.simplefilter("ignore")
    folder, expected, drawn = Path(folder), {}, {}
    for name, (unfitted, data) in CASES.items():
        estimator = fitted(name)
        (folder / f"{name}.unfitted").write_bytes(pickle.dumps(unfitted))
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(estimator))
        expected[name] = results(estimator, DATA[data])
        expected[f"members of {name}"] = members(estimator)
        # By now it holds the tables that it builds on first use.
        joblib.dump(estimator, folder / f"{name}.joblib")
        if name in ("test", "band", "jump", "relevant", "local", "clustering"):
            drawn[name] = displays(estimator, DATA[data])
    drawn["pairs"] = displays(fitted("counts"), DATA["counts"])
    pipeline = clone(PIPELINE).fit(DATA["gappy"])
    joblib.dump(pipeline, folder / "pipeline.joblib")
    expected["pipeline"] = {"transform": pipeline.transform(DATA["gappy"])}
    expected["memory"] = [remembered(folder / "memory", seed) for seed in (1, 2)]
    joblib.dump(
        Test(memory=str(folder / "memory"), **GAUSSIAN).fit(DATA["array"]),
        folder / "with_memory.joblib",
    )
    expected["surface"], expected["source"] = surface(), ms.__file__
    (folder / "displays.pickle").write_bytes(pickle.dumps(drawn))
    (folder / "expected.pickle").write_bytes(pickle.dumps(expected))
