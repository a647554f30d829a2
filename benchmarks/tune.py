"""Set the constants in skmultiscale/_constants.py by simulation.

    python -m benchmarks.tune COSINE_PENALTY TAIL --runs 2000 --write

The objective is a sum over the cells of the constant's suite, in ``_cells.py``. A cell with
a nominal level adds ((share - level) / (level / 5)) ** 2, or a quarter of that if the share is
too low (nothing, for long memory). Any other cell takes off its power, in units of two points. So a size of 6% in one
cell costs as much as two points of power in another.

The search tries each number at 0.8 and 1.25 times its value, on the same simulated series,
and keeps a change that lowers the objective by two standard errors. It sweeps until nothing
changes. The seeds follow from ``SEED`` and the cell's name; no study or test uses them.
"""

import argparse
import ast
import copy
import subprocess
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from skmultiscale import _constants as constants
from skmultiscale._noise.adaptive import dictionary, family, sampling

from ._cells import SUITES
from ._noises import seeded
from ._tools import quietly

SEED, FACTORS = "tuning", (0.8, 1.25)
NAMES = [name for name in vars(constants) if name.isupper()]
#: Those of the maps are set by ``tune_maps.py``, and ``study_clustering.py`` varies its own.
_ELSEWHERE = "FIELD_", "SHORT_RECORD_", "CLUSTER_"
TUNED = [name for name in NAMES if not name.startswith(_ELSEWHERE)]
#: The suite of a constant, or of one of its entries, by the start of its name.
_SUITE_OF = {
    "short": ("SHORT_P", "SMOOTH_TREND", "short-memory"),
    "long": ("LONG_P", "LONG_C", "LONG_B", "long-memory"),
    "reference": ("REFERENCE_P", "reference"),
    "short panel": ("PANEL_SHRINKAGE",),
    "panel": ("PANEL_", "MAX_POOLED", "EQUAL_VARIANCES", "sum", "difference"),
    "jump": ("JUMP_",),
    "piecewise": ("PIECEWISE_",),
    "rate": ("RATE_",),
    "seasons": ("WORKING_", "CYCLE_LEVEL", "HARMONIC_", "STEP_SCREEN", "MIN_SEASONAL"),
    "values": ("REPEAT_", "WRAP_"),
    "tail": ("TAIL_",),
    "bootstrap": ("BOOTSTRAP_",),
    "band": ("BAND_WIDENING",),
    "warnings": (
        "UNIT_ROOT_",
        "SKEWNESS",
        "MISFIT_",
        "CYCLE_",
        "SMOOTH_C",
        "REFERENCE_T",
    ),
}


def suite_of(name, path=()):
    for suite, starts in _SUITE_OF.items():
        if any(str(part).startswith(starts) for part in (name, *path)):
            return suite
    return "trend"


@contextmanager
def changed(values):
    """Run with other values of some constants."""

    def forget():
        family.noise_family.cache_clear()
        dictionary.dictionary.cache_clear()
        sampling.DESIGNS.clear()

    forget()
    try:
        with mock.patch.multiple(constants, **values) if values else nullcontext():
            yield
    finally:
        forget()


def simulate(cells, runs, values, seed=SEED):
    """Which runs of each cell reject."""
    with changed(values):
        return [
            np.asarray(
                quietly(
                    cell.outcomes, seeded(seed, cell.name), round(runs / cell.cost)
                ),
                float,
            )
            for cell in cells
        ]


def loss(cell, share):
    if cell.level is None:
        return -share / 0.02
    excess = (share - cell.level) / (cell.level / 5)
    return excess**2 * np.where(excess > 0, 1, 0.25 * (not cell.at_most))


def improves(cells, old, new):
    """Whether the objective falls by two standard errors of a paired bootstrap."""
    rng, fall = np.random.default_rng(0), np.zeros(200)
    for cell, before, after in zip(cells, old, new, strict=True):
        picks = rng.integers(len(before), size=(len(fall), len(before)))
        fall += loss(cell, before[picks].mean(axis=1)) - loss(
            cell, after[picks].mean(axis=1)
        )
    return fall.mean() > 2 * fall.std()


def paths(value):
    """Where each number lies in a nest of tuples and dicts."""
    if not isinstance(value, tuple | dict):
        return [()]
    keys = value if isinstance(value, dict) else range(len(value))
    return [(key, *rest) for key in keys for rest in paths(value[key])]


def scaled(value, path, factor):
    """A copy with the number at ``path`` multiplied; a whole number stays whole."""
    if not path:
        return (
            round(value * factor)
            if isinstance(value, int)
            else float(f"{value * factor:.3g}")
        )
    out = copy.copy(value) if isinstance(value, dict) else list(value)
    out[path[0]] = scaled(value[path[0]], path[1:], factor)
    return out if isinstance(value, dict) else tuple(out)


def tune(names, runs, suites=SUITES):
    """The new values of those constants that change."""
    values, moving = {}, True
    while moving:
        moving, known = False, {}
        for name, path in [(n, p) for n in names for p in paths(getattr(constants, n))]:
            cells = suites[suite := suite_of(name, path)]
            if suite not in known:
                known[suite] = simulate(cells, runs, values)
            for factor in FACTORS:
                now = values.get(name, getattr(constants, name))
                trial = values | {name: scaled(now, path, factor)}
                if trial[name] == now:
                    continue
                if improves(cells, known[suite], new := simulate(cells, runs, trial)):
                    values, known, moving = trial, {suite: new}, True
                    print(name, *path, "times", factor, flush=True)
                    break
    return values


def rewritten(source, values):
    """The module's text with new values."""
    lines = source.splitlines()
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.Assign) and (name := node.targets[0].id) in values:
            lines[node.lineno - 1 : node.end_lineno] = [f"{name} = {values[name]!r}"]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "names",
        nargs="+",
        choices=["all", *TUNED],
        metavar="NAME",
        help="constants, or all",
    )
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument(
        "--write", action="store_true", help="put the result in the module"
    )
    arguments = parser.parse_args()
    with threadpool_limits(1):
        found = tune(
            TUNED if "all" in arguments.names else arguments.names, arguments.runs
        )
    print(found or "No change lowers the objective.")
    if arguments.write and found:
        module = Path(constants.__file__)
        module.write_text(rewritten(module.read_text("utf-8"), found), "utf-8")
        subprocess.run(["ruff", "format", module], check=True)
