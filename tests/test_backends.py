"""No result and no warning depends on joblib's backend."""

from contextlib import ExitStack
from functools import cache

import joblib
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.base import clone

from skmultiscale import MultiscaleTrendTest
from skmultiscale._nulls.simulation import NULLS
from skmultiscale._utils import columns
from skmultiscale.fields import _cells, map_trends

from .fields.test_maps import two_workers
from .support import ESTIMATORS, caught, name_of
from .test_every_estimator import FRAME, numbers

GAPPY = FRAME.round().mask(np.eye(160, 4, -50, bool))
CUBE = xr.DataArray(FRAME.assign(constant=1.0).to_numpy(), dims=("time", "x"))


@pytest.fixture(scope="module", params=["threading", "loky", "multiprocessing", "dask"])
def backend(request):
    with ExitStack() as stack:
        if request.param == "dask":
            distributed = pytest.importorskip("distributed")
            stack.enter_context(distributed.Client(stack.enter_context(two_workers())))
        yield request.param


def outcome(function, backend):
    """A call's result and the kinds of its warnings, with nothing cached here."""
    NULLS.clear()
    results = []
    with joblib.parallel_config(backend, n_jobs=1 if backend == "sequential" else 2):
        heard = caught(lambda: results.append(function()))
    return results[0], [str(m) for m in heard if "skmultiscale" in type(m).__module__]


@cache
def fitted(estimator, backend):
    return outcome(lambda: numbers(clone(estimator).fit(GAPPY)), backend)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_every_estimator(estimator, backend, monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK_VALUES", 320)  # Two series to a task.
    found, heard = fitted(estimator, backend)
    expected, said = fitted(estimator, "sequential")
    assert_allclose(found, expected, rtol=1e-9)
    assert heard == said


def test_maps(backend, monkeypatch):
    monkeypatch.setattr(_cells, "_FIT_VALUES", 160 * 3)
    (found, heard), (expected, said) = (
        outcome(lambda: map_trends(CUBE, MultiscaleTrendTest(n_simulations=99)), own)
        for own in (backend, "sequential")
    )
    xr.testing.assert_allclose(found, expected)
    assert found.pvalue[:4].notnull().all()
    assert heard == said and "constant" in heard[-1]
