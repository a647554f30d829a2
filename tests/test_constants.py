"""The constants: their use, their table and their tuning."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from joblib import parallel_config

import skmultiscale
from benchmarks import tune
from benchmarks._cells import Cell
from benchmarks.study_corrections import SWITCHES, cells_of
from skmultiscale import _constants as constants

ROOT = Path(__file__).parents[1]


def test_each_is_used_and_in_the_manual():
    table = runpy.run_path(str(ROOT / "doc" / "constants_table.py"))[
        "constants_table"
    ]()
    assert re.findall(r"^\| `(\w+)`", table, re.MULTILINE) == tune.NAMES
    files = Path(skmultiscale.__file__).parent.rglob("*.py")
    source = "".join(path.read_text("utf-8") for path in files)
    assert set(re.findall(r"\bconstants\.([A-Z]\w+)", source)) == set(tune.NAMES)


def test_the_script_sets_just_those_that_the_manual_says():
    source = Path(constants.__file__).read_text("utf-8")
    section = source.partition("# Set by benchmarks/tune.py")[2].partition("\n\n# ")[0]
    assert re.findall(r"^(\w+) = ", section, re.MULTILINE) == tune.TUNED


def test_every_switch_has_cells_and_constants():
    for suite, switches in SWITCHES.items():
        for correction, (values, *_) in switches.items():
            assert cells_of(suite, correction) and set(values) <= set(tune.NAMES)


@pytest.mark.parametrize("best", [0.5, 1, 2])
def test_the_search_finds_a_known_optimum(best, capsys):
    start = constants.COSINE_PENALTY

    def outcomes(rng, runs):
        return rng.random(runs) < 0.05 * best * start / constants.COSINE_PENALTY

    with parallel_config("sequential"):
        found = tune.tune(["COSINE_PENALTY"], 50_000, [Cell("", 0.05, outcomes)])
    assert np.isclose(found.get("COSINE_PENALTY", start), best * start, rtol=0.1)
    assert start == constants.COSINE_PENALTY


def test_new_values_are_written_in_place():
    source, scope = Path(constants.__file__).read_text("utf-8"), {}
    values = {"TAIL": tune.scaled(constants.TAIL, ("slope", 0), 2), "SKEWNESS": 7.0}
    exec(text := tune.rewritten(source, values), scope)
    assert scope["TAIL"]["slope"][0] == 2 * constants.TAIL["slope"][0]
    for name in tune.NAMES:
        assert scope[name] == values.get(name, getattr(constants, name))
    assert text.count("#") == source.count("#")
