"""Set the first section of skmultiscale/_constants.py by simulation.

    python -m benchmarks.tune all --write

The objective is a sum over the cells of the trend test's suite, in ``_cells.py``. A cell with
a nominal level adds ((share - level) / (level / 5)) ** 2, or a quarter of that if the share is
too low (nothing, for the hardest noises). Any other cell takes off its power, in units of two points. So a size of 6% in one
cell costs as much as two points of power in another.

The search tries each number at 0.8 and 1.25 times its value, and each prior weight at half
and twice its value, on the same simulated series,
and keeps a change that lowers the objective by two standard errors. It sweeps until nothing
changes. The seeds follow from ``SEED`` and the cell's name; no study or test uses them.
"""

import argparse
import ast
import copy
import itertools
import subprocess
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from skmultiscale import _constants as constants
from skmultiscale._family import assumption
from skmultiscale._noise.adaptive import dictionary, family, sampling, shapes

from ._cells import SUITES
from ._noises import seeded
from ._tools import in_parallel, quietly

SEED, FACTORS, PRIOR_FACTORS = "tuning", (0.8, 1.25), (0.5, 2)
NAMES = [name for name in vars(constants) if name.isupper()]
#: Any other constant is chosen, or set by ``tune_maps.py``.
TUNED = ["PRIOR", "LOW_FREQUENCIES", "COSINE_PENALTY", "SHAPE_PENALTY"]
#: The cell of the far tail is slow, and these constants hardly change it.
CELLS = [cell for cell in SUITES["trend"] if "alpha" not in cell.name]


@contextmanager
def changed(values):
    """Run with other values of some constants."""

    def forget():
        assumption._representatives.cache_clear()
        family.family_table.cache_clear()
        shapes._TABLES.clear()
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


def tune(names, runs, cells=CELLS):
    """The new values of those constants that change."""
    numbers = [
        (name, path) for name in names for path in paths(getattr(constants, name))
    ]
    values, known, unchanged = {}, simulate(cells, runs, {}), 0
    for name, path in itertools.cycle(numbers):
        now = values.get(name, getattr(constants, name))
        factors = PRIOR_FACTORS if name == "PRIOR" else FACTORS
        trials = [values | {name: scaled(now, path, factor)} for factor in factors]
        found = in_parallel(simulate, [(cells, runs, trial) for trial in trials])
        unchanged += 1
        for trial, new in zip(trials, found, strict=True):
            if improves(cells, known, new):
                values, known, unchanged = trial, new, 0
                print(name, trial[name], flush=True)
                break
        if unchanged == len(numbers):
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
    parser.add_argument("--runs", type=int, default=1000)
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
