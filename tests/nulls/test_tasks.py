"""Work is split by the workers, and long fits show their progress."""

import time

import joblib
import numpy as np
import pytest

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest
from skmultiscale._nulls.simulation import NULLS
from skmultiscale._utils import tasks
from skmultiscale._utils.tasks import reporting, run_tasks
from skmultiscale.panel._pairs.search import FILTERING_IN_PYTHON

from ..support import quiet
from ..ugly import red

NOISE = red(np.random.default_rng(0), (100, 700), 0.3)


@quiet
@pytest.mark.parametrize(
    ("estimator", "X", "function"),
    [
        (MultiscaleTrendTest(), NOISE[:, 0], "_draw_batches"),
        (MultiscaleTrendTest(n_simulations=19), NOISE, "_fit_task"),
        (MultiscaleTrendTest(n_simulations=19), np.tile(NOISE, 4), "_examine"),
        (
            MultiscaleTrendTest(calibration="bootstrap", n_simulations=19),
            NOISE[:, :4],
            "_null",
        ),
        (MultiscaleTrendComparison(n_simulations=300), NOISE.T[:5], "_draw_batches"),
    ],
)
def test_ordinary_fits_have_work_for_two_workers(estimator, X, function, monkeypatch):
    spread, seen = tasks._spread, set()

    def recording(work, *rest):
        seen.add(getattr(work, "func", work).__name__)
        return spread(work, *rest)

    NULLS.clear()
    monkeypatch.setattr(tasks, "_spread", recording)
    with joblib.parallel_config("threading"):
        estimator.set_params(n_jobs=2).fit(X)
    assert function in seen


@pytest.mark.parametrize(
    ("jobs", "in_python", "expected"),
    [
        ([4], 1, [True]),
        ([4], 0.2, [False]),
        ([20], 0.2, [True]),
        ([2, 2, 2, 0.1], 0.2, [False, False, True, False]),
        ([0.5] * 10, 1, [False] * 10),
    ],
)
def test_processes_start_when_they_repay_it(jobs, in_python, expected):
    demand = tasks._Demand()
    assert [demand.repays_processes(job, in_python) for job in jobs] == expected


def test_work_is_forgotten_once_the_processes_would_have_closed():
    demand = tasks._Demand()
    assert demand.repays_processes(100, 1)
    demand.last -= tasks._IDLE_SECONDS + 1
    assert not demand.repays_processes(2, 1)


@quiet
@pytest.mark.parametrize("n_series", [20, 60])
def test_a_panel_that_moves_to_processes_gets_the_same_null(n_series, monkeypatch):
    test, asked = MultiscaleTrendComparison(n_simulations=10_000), []
    X = NOISE.T[:n_series]
    alone = test.fit(X).critical_value_
    NULLS.clear()
    monkeypatch.setattr(
        tasks._DEMAND, "repays_processes", lambda _, share: asked.append(share) or True
    )
    assert test.set_params(n_jobs=2).fit(X).critical_value_ == alone
    assert FILTERING_IN_PYTHON in asked


@pytest.mark.parametrize(
    ("verbose", "watched", "limit", "shown"),
    [
        ("auto", True, 0.01, True),
        ("auto", True, 600, False),
        ("auto", False, 0.01, False),
        (False, True, 0.01, False),
        (True, False, 600, True),
    ],
)
def test_when_a_bar_shows(verbose, watched, limit, shown, monkeypatch, capsys):
    monkeypatch.setattr(tasks, "LONG_SECONDS", limit)
    monkeypatch.setattr(tasks, "_is_watched", lambda: watched)
    with reporting(verbose):
        assert (
            list(run_tasks(time.sleep, [(0.01,)] * 3, 3, label="Waiting")) == [None] * 3
        )
    assert ("Waiting" in capsys.readouterr().err) == shown


@quiet
def test_a_long_default_fit_shows_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(tasks, "LONG_SECONDS", 0)
    monkeypatch.setattr(tasks, "_is_watched", lambda: True)
    MultiscaleTrendTest(n_simulations=19).fit(NOISE)
    assert "%|" in capsys.readouterr().err
