"""Data and tolerances that many tests use."""

import inspect
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skmultiscale
from skmultiscale.exceptions import MultiscaleWarning

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

#: For tests whose subject is not the warnings.
quiet = pytest.mark.filterwarnings("ignore::skmultiscale.exceptions.MultiscaleWarning")


def reference_data(name):
    """A real record that is not shipped with the project, indexed by its first column."""
    if not DATA.is_dir():
        pytest.skip("the folder of reference data is absent")
    frame = pd.read_csv(DATA / f"{name}.csv", index_col=0)
    if frame.index.name == "month":
        frame.index = pd.PeriodIndex(frame.index, freq="M")
    return frame.squeeze("columns")


def assert_rate(outcomes, expected, expected_runs=np.inf):
    """A simulated share lies within 3.5 Monte Carlo standard errors of ``expected``.

    There must be so many runs that neither none nor all of them would pass.
    """
    error = np.sqrt(expected * (1 - expected) * (1 / len(outcomes) + 1 / expected_runs))
    assert 3.5 * error < min(expected, 1 - expected), "too few runs to fail"
    assert abs(np.mean(outcomes) - expected) <= 3.5 * error, np.mean(outcomes)


def caught(function, *args):
    """The package's warnings that a call gives."""
    with warnings.catch_warnings(record=True) as record:
        warnings.simplefilter("always", MultiscaleWarning)
        function(*args)
    return [warning.message for warning in record]


def traced_peak(function, *args):
    """The most bytes that a call holds at once."""
    tracemalloc.start()
    try:
        function(*args)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def quick(kind):
    """An estimator with its defaults, but for few draws and what it requires."""
    settings = {"n_simulations": 99, "threshold": 0.5, "duration": 0.2, "covariates": 0}
    names = inspect.signature(kind).parameters
    return kind(**{name: value for name, value in settings.items() if name in names})


ESTIMATORS = [quick(getattr(skmultiscale, name)) for name in skmultiscale.__all__]


def name_of(estimator):
    return type(estimator).__name__
