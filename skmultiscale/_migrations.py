"""Open what earlier releases pickled."""

import importlib
import sys

#: Where the modules that the first release's pickles name are now.
_MOVED = {
    "_core.windows": "_filters.windows",
    "_core.design": "_filters.design",
    "_core.moments": "_filters.moments",
    "_core.bank": "_filters.bank",
    "_core.smoother": "_filters.smoother",
    "_core.shape": "_filters.shape",
    "_core.convolution": "_filters.convolution",
    "_core.blocks": "_filters.blocks",
    "_core.autoregression": "_noise.autoregression",
    "_core.covariance": "_noise.covariance",
    "_core.simulation": "_nulls.simulation",
    "_core.store": "_nulls.store",
    "_core.bootstrap": "_nulls.bootstrap",
    "_core.nulls": "_nulls.verdicts",
    "_core.intervals": "_nulls.intervals",
    "_core.scan": "_nulls.maxima",
    "_core.studentised": "_nulls.studentised",
    "trend._base": "trend._multiscale.window_test",
    "trend._scan": "trend._multiscale.scan",
    "trend._calibration": "trend._multiscale.calibration",
    "trend._sizer": "trend._multiscale.sizer",
    "_core.sizer": "trend._multiscale.sizer_null",
    "_core.band": "trend._band.filter",
    "_core.bandwidth": "trend._band.bandwidth",
    "_core.nearest": "trend._band.nearest",
    "_core.breaks": "trend._jump.breaks",
    "trend._relevant_checks": "trend._relevant.checks",
    "trend._relevant_fit": "trend._relevant.analysis",
    "_core.deviation": "trend._relevant.deviation",
    "_core.excess": "trend._relevant.excess",
    "_core.gcv": "trend._relevant.gcv",
    "_core.sojourn": "trend._relevant.sojourn",
    "trend._studentised": "trend._series_nulls",
    "_core.pairs": "panel._pair_search",
    "_core.panel_plans": "panel._plans",
    "_core.stretch": "panel._stretch",
    "_core.boxes": "panel._boxes",
}
#: Modules that became folders, with the estimator that they held.
_FOLDERS = {
    "trend._band": "TrendBand",
    "trend._jump": "JumpTest",
    "trend._multiscale": "MultiscaleTrendTest",
    "trend._relevant": "RelevantChangeTest",
}


def install() -> None:
    """Let pickle find classes under the paths that they had."""
    for old, new in _MOVED.items():
        sys.modules[f"skmultiscale.{old}"] = importlib.import_module(
            f"skmultiscale.{new}"
        )
    for folder, name in _FOLDERS.items():
        path = f"skmultiscale.{folder}"
        setattr(
            sys.modules[path], name, getattr(sys.modules[f"{path}.estimator"], name)
        )
