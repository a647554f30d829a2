"""The parameters that estimators share: their rules, and what they stand for."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_memory, check_random_state

from .. import _constants as constants
from .. import kernels
from .._filters.shape import probe
from .._filters.windows import Windows
from .._nulls.simulation import MonteCarlo
from .._nulls.verdicts import n_rejecting
from .._utils.limits import MAX_SIMULATIONS, check_n_weights, check_n_windows
from .._utils.rules import BOOLEAN, NONE, Rule, instance, integer, number, one_of
from .._utils.typing import Array
from ..grids import Grid, _AutoGrid
from .times import UNITS, is_duration

_KERNELS = {
    name.lower(): getattr(kernels, name) for name in kernels.__all__ if name != "Kernel"
}


def _is_variance(value: Any) -> bool:
    if hasattr(value, "fit"):
        return hasattr(value, "get_params") and not isinstance(value, type)
    known = np.asarray(list(value.values()) if isinstance(value, Mapping) else value)
    return bool(
        known.dtype.kind in "iuf"
        and known.ndim <= 1
        and (known > 0).all()
        and np.isfinite(known).all()
    )


def _are_periods(value: Any) -> bool:
    periods = value if isinstance(value, list | tuple) else [value]
    return len(periods) > 0 and all(
        is_duration(p) or (number(1).accepts(p) and p >= 2) for p in periods
    )


PERIODS = one_of("auto") | Rule(
    _are_periods, "a number >= 2, a duration such as '1 year', or a list of them"
)
DURATION = Rule(is_duration, "a length of time such as '5 years'")
BASELINE = NONE | Rule(
    lambda v: isinstance(v, list | tuple) and len(v) == 2, "a period (start, end)"
)
#: A parameter of one of these names means the same in every estimator.
COMMON_RULES = {
    "alpha": number(0, 1),
    "kernel": Rule(
        lambda v: isinstance(v, str) and v.lower() in _KERNELS,
        ", ".join(map(repr, _KERNELS)),
    )
    | instance(kernels.Kernel, "a Kernel instance"),
    "grid": one_of("auto") | instance(Grid, "a Grid instance"),
    "long_run_variance": NONE
    | one_of("short-memory", "long-memory")
    | Rule(_is_variance, "a variance estimator or positive finite numbers"),
    "seasons": NONE | PERIODS,
    "calibration": one_of("auto", "gaussian", "bootstrap"),
    "variance": one_of("auto", "separate", "pooled", "correlated"),
    "pairs": NONE | instance((list, tuple, np.ndarray), "a list of pairs"),
    "rate_unit": one_of("auto", "step", *UNITS),
    "time_axis": one_of("auto") | integer(0, 1),
    "n_simulations": integer(1, MAX_SIMULATIONS),
    "random_state": NONE
    | integer(0)
    | instance(
        (np.random.RandomState, np.random.Generator), "a NumPy random generator"
    ),
    "n_jobs": NONE
    | Rule(lambda v: isinstance(v, Integral) and v != 0, "a non-zero integer"),
    "verbose": one_of("auto") | BOOLEAN | integer(0),
    "memory": NONE
    | instance((str, PathLike), "a folder's path")
    | Rule(lambda v: hasattr(v, "cache"), "a joblib.Memory"),
}


def check_alpha(alpha: float, n_simulations: int | None = None) -> None:
    """Refuse a level that is invalid, or that so few draws can never reach."""
    COMMON_RULES["alpha"].check("alpha", alpha)
    if n_simulations is not None and not n_rejecting(alpha, n_simulations):
        raise ValueError(
            f"alpha={alpha} is too small for n_simulations={n_simulations}: it needs "
            f"at least {math.ceil(1 / alpha - 1e-9) - 1} simulations. Raise "
            "n_simulations."
        )


def resolve_kernel(kernel: str | kernels.Kernel) -> kernels.Kernel:
    """A private kernel object, checked to be a symmetric, non-negative function."""
    if isinstance(kernel, str):
        return _KERNELS[kernel.lower()]()
    number().check(f"{type(kernel).__name__}'s support", kernel.support)
    values = probe(kernel)
    if not (
        values.ndim == 1
        and np.isfinite(values).all()
        and values.max() > 0
        and values.min() >= -1e-12 * values.max()
        and np.abs(values - values[::-1]).max() <= 1e-9 * values.max()
    ):
        raise ValueError(
            f"{kernel!r} is not a valid kernel: called on an array it must return one "
            "finite, non-negative value for each element, symmetric about zero and "
            "not all zero."
        )
    return copy.deepcopy(kernel)


def resolve_windows(
    grid: str | Grid,
    n_times: int,
    support: float = 1.0,
    positions: Array | None = None,
    straight: bool = False,
) -> Windows:
    """The windows of a grid for a series of this length. There may be none."""
    automatic = isinstance(grid, str)
    uneven = positions is not None
    source = _AutoGrid(support, straight, uneven) if isinstance(grid, str) else grid
    u, h = (np.asarray(part, float) for part in source.windows(n_times))
    if u.ndim != 1 or u.shape != h.shape:
        raise ValueError(
            f"{type(source).__name__} must give one bandwidth for each location, as "
            f"two flat lists; got shapes {u.shape} and {h.shape}."
        )
    check_n_windows(len(u))
    if (
        not automatic
        and not ((u >= 0) & (u <= 1 + 1e-12) & (h > 0) & (h <= 0.5 + 1e-12)).all()
    ):
        raise ValueError(
            f"{type(source).__name__} must give locations in [0, 1] and bandwidths in "
            "(0, 0.5]. Divide positions and half-widths by the number of times."
        )
    windows = Windows.from_rescaled(n_times, u, h, positions)
    if automatic and straight:
        # Local windows can show little in a short record, so the line gets most of alpha.
        most, length = constants.SHORT_RECORD_PENALTY
        share = max(1 - n_times / length, 0)
        windows = replace(windows, local_penalty=float(most * share))
    if uneven:  # Before the noise is fitted, which would take long for nothing.
        first, last = windows.span(support)
        check_n_weights((last - first + 1).clip(0).sum())
    return windows


def match_series(value: Any, names: pd.Index, what: str) -> Array:
    """One number for each series, from one for all, a list, or labelled values.

    Labels of any type are matched with ``names``. Only pandas' default 0, 1, 2, ...
    count as no labels, and only if they do not name the series.
    """
    if isinstance(value, Mapping):
        value = pd.Series(dict(value))
    elif hasattr(value, "coords") and value.ndim == 1:
        value = value.to_pandas()
    if isinstance(value, pd.Series):
        labels = value.index.to_flat_index()
        if labels.is_unique and names.isin(labels).all():
            value = value.iloc[labels.get_indexer(names)]
        elif not (isinstance(labels, pd.RangeIndex) and is_default(labels)):
            raise ValueError(
                f"{what} is labelled, but not once with each series' name. Correct its "
                "labels, or pass plain numbers if they are in the order of the series."
            )
    known = np.asarray(value, float)
    if known.ndim and known.shape != names.shape:
        raise ValueError(
            f"{what} has {known.size} values for {len(names)} series. Give one "
            "number, or one for each series."
        )
    return np.broadcast_to(known, len(names)).copy()


def is_default(labels: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2, ..., as those of unlabelled input are."""
    return labels.equals(pd.RangeIndex(len(labels)))


def resolve_generator(random_state: Any) -> np.random.Generator:
    """The generator that a ``random_state`` stands for."""
    seed = _draw_seed(None) if random_state is None else random_state
    return np.random.default_rng(seed)


def _draw_seed(state: Any) -> int:
    """None means NumPy's global state, as in scikit-learn."""
    return int.from_bytes((state or check_random_state(None)).bytes(8), "little")


def resolve_monte_carlo(estimator: Any) -> MonteCarlo:
    """The simulation settings of an estimator, with one seed fixed for this fit."""
    check_alpha(estimator.alpha, estimator.n_simulations)
    state, memory = estimator.random_state, estimator.memory
    if not isinstance(state, Integral):
        state = _draw_seed(state)
    if memory is not None:
        memory = check_memory(
            fspath(memory) if isinstance(memory, PathLike) else memory
        )
    return MonteCarlo(
        int(estimator.n_simulations),
        int(state),
        estimator.n_jobs,
        estimator.verbose,
        memory if getattr(memory, "location", None) is not None else None,
    )
