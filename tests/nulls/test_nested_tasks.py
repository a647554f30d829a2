"""Tasks within tasks, and errors in them, under every kind of backend.

Each runs in a process of its own, so that a hang ends at the time limit.
"""

import subprocess
import sys

import pytest

PROGRAM = """
import contextlib, joblib, numpy as np, xarray as xr
from skmultiscale import MultiscaleTrendTest
from skmultiscale._utils import tasks
from skmultiscale.fields import _cells, map_trends

tasks._START_SECONDS, _cells._FIT_VALUES = 0, 120  # Ask for processes, and split the cube.
cube = xr.DataArray(np.random.default_rng(0).normal(size=(40, 6))).rename(dim_0="time")
test = MultiscaleTrendTest(n_simulations=999, n_jobs=2)
serial = map_trends(cube, test).pvalue

def outer(k):
    return sum(tasks.run_tasks(divmod, [(7, k)] * 6, 6, 2, in_python=True), ())

with contextlib.ExitStack() as stack:
    {setup}
    stack.enter_context(joblib.parallel_config({config}, n_jobs=2))
    assert map_trends(cube, test).pvalue.equals(serial)
    assert list(tasks.run_tasks(outer, [(2,)] * 6, 6, 2, in_python=True)) == [(3, 1) * 6] * 6
    try:
        list(tasks.run_tasks(outer, [(2,)] * 5 + [(0,)], 6, 2, in_python=True))
    except ZeroDivisionError:
        print("raised")
"""
CLUSTER = (
    "import distributed; stack.enter_context(distributed.Client(n_workers=2, processes=False, "
    "protocol='tcp', host='127.0.0.1', dashboard_address=None))"
)


@pytest.mark.parametrize(
    "config", ["'threading'", "'loky'", "require='sharedmem'", "'dask'"]
)
def test_nested_work_ends_and_an_error_reaches_the_caller(config):
    program = PROGRAM.format(
        config=config, setup=CLUSTER if "dask" in config else "pass"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=120
    )
    assert done.stdout.strip() == "raised", done.stderr[-2000:]
