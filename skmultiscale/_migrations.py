"""Open what earlier releases pickled. Nothing else knows of their formats.

A pickle holds an estimator's parameters and fitted attributes, ``_format``, and
``_results`` as the records of :mod:`._utils.codec`. Each step in ``_STEPS`` turns such
plain data into that of the next format. Format 1 had no records: it pickled the
private classes, which are read here as bags of attributes.
"""

import importlib
import inspect
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from ._utils.codec import TAG, rebuild

#: Raise this in a release that adds or changes a tag or a field, so that earlier
#: releases refuse its pickles. Only a change needs a step.
FORMAT = 4

#: Parameters added since the first release, with the value that means what it did.
#: Any other parameter that a pickle lacks gets its default.
_FORMER_BEHAVIOUR: dict[str, dict[str, Any]] = {
    "JumpTest": {"method": "published", "seasons": None},
    "PiecewiseTrend": {"min_segment": 1},
    "TrendBand": {"weighting": "equal", "seasons": None},
    "MultiscaleTrendTest": {"seasons": None},
    "MultiscaleTrendComparison": {"seasons": None},
    "MultiscaleTrendClustering": {"seasons": None},
}

State = dict[str, Any]


def upgrade(kind: type, state: State) -> State:
    """The pickled state of an estimator of this class, in today's format."""
    state = dict(state)
    version = state.pop("_format", 1)
    if version > FORMAT:
        raise ValueError(
            f"This {kind.__name__} was stored by a later release of skmultiscale, in "
            f"format {version}; this one reads formats up to {FORMAT}. Upgrade "
            "skmultiscale to open it."
        )
    # A user's subclass is stored as the estimator that it derives from.
    lineage = [base for base in kind.__mro__ if base.__module__ == "skmultiscale"]
    for old in range(version, FORMAT):
        if old in _STEPS and lineage:
            _STEPS[old](lineage[0].__name__, state)
    for base in lineage:
        former = _FORMER_BEHAVIOUR.get(base.__name__, {})
        for name, parameter in inspect.signature(base).parameters.items():
            if parameter.default is not parameter.empty:
                state.setdefault(name, former.get(name, parameter.default))
    return state


# Format 1

#: The estimators and displays, by the module that its pickles name.
_PUBLIC = {
    "panel._clustering": "MultiscaleTrendClustering",
    "panel._comparison": "MultiscaleTrendComparison",
    "panel._counts": "MultiscaleCountComparison",
    "plotting._band": "BandDisplay",
    "plotting._clusters": "ClusterTrendsDisplay DendrogramDisplay",
    "plotting._jump": "JumpDisplay",
    "plotting._local_variance": "LocalVarianceDisplay",
    "plotting._multiscale": "MultiscaleDisplay",
    "plotting._pairs": "PairwiseDisplay",
    "plotting._relevant": "RelevantChangeDisplay",
    "preprocessing._seasonal": "SeasonalAdjuster",
    "trend._band": "TrendBand",
    "trend._jump": "JumpTest",
    "trend._multiscale": "MultiscaleTrendTest",
    "trend._relevant": "RelevantChangeTest",
    "trend._sizer": "SiZer",
    "variance._ar": "LongRunVarianceAR",
    "variance._block": "LongRunVarianceBlock",
    "variance._hvk": "LongRunVarianceHVK",
    "variance._local": "LocalLongRunVariance",
}
#: The private classes: their tag in format 2, then the attributes to keep, as
#: ``new=old`` if renamed. Those without a tag are dropped or converted by hand.
_PRIVATE = {
    "_core.autoregression.NoiseFit": "autoregressive_noise long_run_variance coef",
    "_core.blocks.BlockContrast": "block_contrast length order overlapping",
    "_core.boxes.BoxBank": "",
    "_core.breaks.Break": "break time size statistic gradual",
    "_core.design.Extent": "",
    "_core.excess.Evidence": (
        "excess_evidence excess standard_error clearance cleared resolution"
    ),
    "_core.excess.Hypothesis": (
        "excess_hypothesis threshold duration signs smoothing critical_value"
    ),
    "_core.nulls.MaximumNull": "maximum_null draws",
    "_core.nulls.RowwiseNull": "rowwise_null windows draws",
    "_core.nulls.StepDownNull": "step_down_null draws adjusted",
    "_core.pairs.PairGroup": "",
    "_core.simulation.MonteCarlo": (
        "monte_carlo n_simulations seed n_jobs verbose memory"
    ),
    "_core.sizer.SiZerNull": "sizer_null windows n_independent",
    "_core.windows.Windows": "windows n_times centers half_widths",
    "_input.screening.Screening": "",
    "_input.table.SeriesTable": (
        "table values times names one_d epsilon labelled transposed"
    ),
    "_input.times.TimeAxis": "time_axis labels parsed rows",
    "panel._base.PanelResult": "panel_results scan statistics null alpha",
    "panel._clusters.ClusterResult": "",
    "panel._counts._CountPairs": (
        "count_pairs table screening first second windows dispersion=_dispersion"
    ),
    "panel._trend_pairs.TrendPairs": (
        "trend_pairs table screening first second windows kernel noise exact "
        "pair_estimator pair_noise"
    ),
    "preprocessing._cycles.Cycle": "cycle period unit",
    "trend._calibration.Calibration": (
        "calibration aggregation step_down refit monte_carlo"
    ),
    "trend._relevant_fit.Analysis": (
        "excess_analysis table screening noise bandwidths hypothesis start relative "
        "joint trend change baseline evidence expected_sojourn sojourn_probability"
    ),
    "trend._relevant_fit.Noise": (
        "variance_over_time variance estimator local stationary"
    ),
    "trend._scan.Group": "scan_group columns scorer null",
    "trend._scan.Scan": (
        "scan table screening noise windows kernel derivative alpha groups"
    ),
    "trend._scan.Scorer": "scorer bank exact corrected omitted",
    "trend._studentised.SeriesNulls": (
        "series_nulls screening noise monte_carlo alpha draws"
    ),
    "variance._ar.TwoStageFit": (
        "two_stage_estimates long_run_variance coef order innovation_variance "
        "pilot_coef"
    ),
    "variance._base.AutoregressiveFit": (
        "autoregressive_estimates long_run_variance coef order innovation_variance"
    ),
    "variance._block.BlockFit": "block_estimates long_run_variance block_length",
    "variance._checks.Detrended": "",
    "variance._local.LocalFit": (
        "local_estimates long_run_variance block_length bandwidth"
    ),
    "variance._plugin.FittedNoise": "fitted_noise model=fit estimator refit",
    "variance._plugin.NoiseEstimator": "refitter estimator",
}
_LAYOUTS = {path.rpartition(".")[2]: text.split() for path, text in _PRIVATE.items()}


def install_old_paths() -> None:
    """Let pickle find everything under the path that it had in format 1."""
    _module("_core")
    _provide("_core.bank", "filter_bank", _bank)
    for path in _PRIVATE:
        module, _, name = path.rpartition(".")
        _provide(module, name, type(name, (), {"__module__": __name__}))
    for module, names in _PUBLIC.items():
        home = "skmultiscale.plotting" if "plotting" in module else "skmultiscale"
        for name in names.split():
            _provide(module, name, getattr(importlib.import_module(home), name))


def _module(path: str) -> ModuleType:
    """The module at a path, or an empty one if it is gone."""
    path = f"skmultiscale.{path}"
    try:
        return importlib.import_module(path)
    except ModuleNotFoundError:
        return sys.modules.setdefault(path, ModuleType(path))


def _provide(module: str, name: str, item: Any) -> None:
    # A class that is still there will do, as pickle only fills in its attributes.
    vars(_module(module)).setdefault(name, item)


def _record(tag: str, **fields: Any) -> State:
    return {TAG: tag} | fields


def _bank(windows: Any, kernel: Any, derivative: int, observed: Any) -> State:
    return _record(
        "filter_bank",
        windows=windows,
        kernel=kernel,
        derivative=derivative,
        observed=observed,
    )


def _as_record(item: Any, visit: Callable[[Any], Any]) -> Any:
    """An object of a private class as a record; anything else as it is."""
    if type(item) is dict:
        return {name: visit(value) for name, value in item.items()}
    kind = type(item)
    if not kind.__module__.startswith("skmultiscale.") or kind.__name__ not in _LAYOUTS:
        return item
    old = vars(item)
    if kind.__name__ == "Screening":
        positions = np.arange(len(old["usable"]))
        faults = {
            cause: np.isin(positions, columns)
            for cause, columns in old["causes"].items()
        }
        return _record(
            "screening", table=visit(old["_table"]), min_points=1, faults=faults
        )
    tag, *names = _LAYOUTS[kind.__name__]
    pairs = (name.split("=") for name in names)
    return _record(tag, **{pair[0]: visit(old[pair[-1]]) for pair in pairs})


def _verdict(state: State) -> State:
    names = ("statistic", "critical_value", "pvalue")
    return _record("verdict", **{name: _flat(state[f"{name}_"]) for name in names})


def _flat(attribute: Any) -> Any:
    return np.array(attribute, float, ndmin=1)


def _sizer(state: State) -> State:
    return _record(
        "window_results",
        scan=state.pop("_results"),
        verdict=_verdict(state),
        variance_estimator=state["variance_estimator_"],
    )


def _multiscale(state: State) -> State:
    del state["_names"], state["_n_draws"]
    return _sizer(state) | _record(
        "multiscale_results", **_take(state, "calibration", "grid")
    )


def _band(state: State) -> State:
    del state["_names"]
    return _record(
        "band_results",
        bandwidths=_flat(state["bandwidth_"]),
        critical_values=_flat(state["critical_value_"]),
        **_take(state, "table", "nulls", "kernel", "trend", "scale"),
    )


def _jump(state: State) -> State:
    return _record(
        "jump_results",
        max_difference=_flat(state["max_difference_"]),
        verdict=_verdict(state),
        **_take(state, "table", "nulls", "contrast", "breaks"),
    )


def _relevant(state: State) -> State:
    del state["_tests"], state["_periods"]
    settings = state.pop("_settings")
    return _record("relevant_results", **_take(state, "analysis"), **settings)


def _counts(state: State) -> Any:
    del state["_n_draws"]
    return state.pop("_results")


def _comparison(state: State) -> State:
    del state["_scan"]
    old = vars(_counts(state))
    return _record(
        "comparison_results",
        **{name: old[name] for name in ("scan", "statistics", "null", "alpha")},
        **_take(state, "noise", "variance"),
    )


def _clustering(state: State) -> State:
    del state["_n_features_out"]
    return _record(
        "cluster_results",
        comparison=_comparison(state),
        labels=state["labels_"],
        trends=state["cluster_trends_"],
        tree=state["linkage_matrix_"],
        offset=state["linkage_offset_"],
        **_take(state, "linkage", "fixed_number"),
    )


def _variance(state: State) -> State:
    return _record(
        "variance_results",
        estimates=state.pop("_fit"),
        one_d=np.ndim(state["long_run_variance_"]) == 0,
        **_take(state, "names", "summary"),
    )


def _local_variance(state: State) -> State:
    return _record(
        "local_variance_results",
        estimates=state.pop("_fit"),
        **_take(state, "table", "screening"),
    )


def _seasonal(state: State) -> State:
    return _record(
        "seasonal_results",
        seasonal=state["seasonal_"],
        names=state.pop("_names"),
        seasons=_record("seasons", **_take(state, "times", "cycles", "effects")),
    )


def _take(state: State, *names: str) -> State:
    """Remove private attributes from the state, and give them as fields."""
    return {name: state.pop(f"_{name}") for name in names}


#: For each estimator: a private attribute that a fitted one has, and how to gather
#: its private attributes into results.
_GATHER: dict[str, tuple[str, Callable[[State], State]]] = {
    "JumpTest": ("_nulls", _jump),
    "LocalLongRunVariance": ("_fit", _local_variance),
    "LongRunVarianceAR": ("_fit", _variance),
    "LongRunVarianceBlock": ("_fit", _variance),
    "LongRunVarianceHVK": ("_fit", _variance),
    "MultiscaleCountComparison": ("_n_draws", _counts),
    "MultiscaleTrendClustering": ("_scan", _clustering),
    "MultiscaleTrendComparison": ("_scan", _comparison),
    "MultiscaleTrendTest": ("_calibration", _multiscale),
    "RelevantChangeTest": ("_analysis", _relevant),
    "SeasonalAdjuster": ("_effects", _seasonal),
    "SiZer": ("_results", _sizer),
    "TrendBand": ("_nulls", _band),
}


def _from_format_1(estimator: str, state: State) -> None:
    if estimator in _GATHER and _GATHER[estimator][0] in state:
        state["_results"] = rebuild(_GATHER[estimator][1](state), _as_record)


# Format 2

_NOISE_FIELDS = {
    "spread": "uncertainty",
    "inside": "retained",
    "plain_gap": "log_reduction",
    "sizes": "relative_variances",
    "size_bandwidth": "variance_bandwidth",
    "wander": "unit_root_log_odds",
}


def _as_format_3(item: Any, visit: Callable[[Any], Any]) -> Any:
    if type(item) is not dict:
        return item
    record = {name: visit(value) for name, value in item.items()}
    if record[TAG] == "adaptive_noise":
        return {_NOISE_FIELDS.get(name, name): value for name, value in record.items()}
    if record[TAG] == "series_nulls":
        stretch = record.pop("stretch", {})
        record["by_series"] = {
            column: _record("rescaled_null", draws=draws, statistics=stretch[column])
            if column in stretch
            else _record("maximum_null", draws=draws)
            for column, draws in record.pop("draws").items()
        }
    return record


def _from_format_2(estimator: str, state: State) -> None:
    if "_results" in state:
        state["_results"] = rebuild(state["_results"], _as_format_3)


#: For each format, what turns the state of the named estimator into the next.
_STEPS: dict[int, Callable[[str, State], None]] = {1: _from_format_1, 2: _from_format_2}
