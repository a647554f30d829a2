"""Work is split by the workers, and long fits show their progress."""

import time

import joblib
import numpy as np
import pytest

from skmultiscale import MultiscaleTrendComparison, MultiscaleTrendTest
from skmultiscale._nulls.simulation import NULLS
from skmultiscale._utils import tasks
from skmultiscale._utils.tasks import reporting, run_tasks

from ..support import quiet
from ..ugly import red

NOISE = red(np.random.default_rng(0), (100, 700), 0.3)


@quiet
@pytest.mark.parametrize(
    ("estimator", "X", "function"),
    [
        (MultiscaleTrendTest(), NOISE[:, 0], "_draw_batches"),
        (MultiscaleTrendTest(n_simulations=19), NOISE, "_fit_task"),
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
