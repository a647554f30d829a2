"""Seeds, workers, caches and interruptions."""

import pickle
import threading
import time
from dataclasses import dataclass, replace

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.base import clone

from skmultiscale import (
    LongRunVarianceAR,
    MultiscaleTrendComparison,
    MultiscaleTrendTest,
)
from skmultiscale._nulls.simulation import NULLS, MonteCarlo, generator, white_noise
from skmultiscale._utils.cache import BoundedCache
from skmultiscale._utils.scratch import Scratch
from skmultiscale.datasets import make_panel, make_trend
from skmultiscale.grids import RegularGrid
from skmultiscale.kernels import Kernel

from ..support import quiet

Y = make_trend(300, trend="linear", height=3, ar=0.2, random_state=0)


@pytest.fixture(autouse=True)
def _nothing_cached():
    NULLS.clear()


@pytest.fixture
def plans(monkeypatch):
    """The plans that are simulated, not served from a cache."""
    seen, run = [], MonteCarlo._run
    monkeypatch.setattr(
        MonteCarlo,
        "_run",
        lambda self, plan, add: seen.append(plan) or run(self, plan, add),
    )
    return seen


def fresh(estimator, X):
    NULLS.clear()
    return clone(estimator).fit(X)


def test_white_noise_is_standard_normal():
    z = white_noise(generator(0), (1_000_001,), float, Scratch())
    assert stats.kstest(z, "norm").pvalue > 0.001
    assert (
        stats.binomtest(
            int((np.abs(z) > 3.5).sum()), len(z), 2 * stats.norm.sf(3.5)
        ).pvalue
        > 0.001
    )
    # Box and Muller's two halves share a radius, and must be independent all the same.
    for lag in (1, 2**15):
        assert stats.pearsonr(z[lag:] ** 2, z[:-lag] ** 2).pvalue > 0.001


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize(
    ("estimator", "X"),
    [
        (
            MultiscaleTrendTest(n_simulations=500),
            make_trend(300, ar=0, n_series=2000, random_state=0),
        ),
        (
            MultiscaleTrendTest(
                calibration="bootstrap", step_down=True, n_simulations=500
            ),
            Y,
        ),
        (
            MultiscaleTrendComparison(n_simulations=200),
            make_panel(200, random_state=0)[0],
        ),
    ],
    ids=["many series", "bootstrap", "panel"],
)
@quiet
def test_every_backend_gives_the_same_result(estimator, X, backend):
    serial = fresh(estimator, X)
    with joblib.parallel_config(backend):
        parallel = fresh(clone(estimator).set_params(n_jobs=2), X)
    assert_array_equal(parallel.null_distribution_, serial.null_distribution_)
    assert_array_equal(parallel.statistic_, serial.statistic_)
    assert parallel.rejected_intervals_.equals(serial.rejected_intervals_)


@pytest.mark.parametrize("lose_a_worker", [False, True])
def test_a_dask_cluster_gives_the_same_result(lose_a_worker):
    distributed = pytest.importorskip("distributed")
    test = MultiscaleTrendTest(calibration="bootstrap", n_simulations=12_000)
    serial = fresh(test, Y)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        finished, closed_mid_run = threading.Event(), []

        def close_a_busy_worker():
            while not finished.is_set():
                for name, state in [
                    (w.name, w) for w in list(cluster.scheduler.workers.values())
                ]:
                    if state.processing:
                        closed_mid_run.append(not finished.is_set())
                        cluster.sync(cluster.workers[name].close)
                        return
                time.sleep(0.005)

        closer = threading.Thread(target=close_a_busy_worker if lose_a_worker else None)
        closer.start()
        try:
            with (
                distributed.get_task_stream(client) as stream,
                joblib.parallel_config("dask"),
            ):
                result = fresh(test.set_params(n_jobs=-1), Y)
        finally:
            finished.set()
            closer.join()
    assert stream.data and closed_mid_run == [True] * lose_a_worker
    assert_array_equal(result.null_distribution_, serial.null_distribution_)


def test_workers_get_plans_that_do_not_grow_with_the_draws(plans):
    test = MultiscaleTrendTest(calibration="bootstrap", n_simulations=1000).fit(Y)
    assert len(pickle.dumps(replace(plans[0]))) < 20 * len(test.windows_) + 2000


@quiet
def test_one_null_serves_all_series_and_fits_with_the_same_gaps(plans):
    X = make_trend(100, n_series=9, random_state=0)
    X[10:20, 3:7] = np.nan
    for data in (X, 2 * X, X[:, 0], X[:, 4]):
        MultiscaleTrendTest(n_simulations=99).fit(data)
    assert len(plans) == 2


def test_the_cache_is_bounded():
    cache = BoundedCache(3, 10, len)
    for key in ("a", "b", "a", "c", "d"):
        cache.get(key, lambda: "x")
    assert [cache.get(key, lambda: "new") for key in "ab"] == ["x", "new"]
    cache.get("large", lambda: "x" * 9)
    assert cache.get("a", lambda: "gone") == "gone"


class Power(Kernel):
    exponent = 1.5

    def __call__(self, x):
        return np.maximum(1 - x**2, 0) ** self.exponent


@quiet
def test_the_disk_key_covers_what_the_null_depends_on(tmp_path, plans, monkeypatch):
    base = MultiscaleTrendTest(n_simulations=99, memory=tmp_path)
    changes = [
        {},
        {"derivative": 0},
        {"kernel": "biweight"},
        {"kernel": Power()},
        {"grid": RegularGrid()},
        {"random_state": 1},
        {"n_simulations": 199},
        {"aggregation": "uncorrected"},
        {"aggregation": "rowwise"},
        {"calibration": "bootstrap"},
        {
            "calibration": "bootstrap",
            "long_run_variance": LongRunVarianceAR("aic", detrend=2),
        },
    ]
    cases = [(clone(base).set_params(**change), Y) for change in changes]
    cases += [(base, Y[1:]), (base, np.where(np.arange(300) < 70, np.nan, Y))]
    first = [fresh(*case).null_distribution_ for case in cases]
    assert len(plans) == len(cases)
    for case, draws in zip(cases, first, strict=True):
        assert_array_equal(fresh(*case).null_distribution_, draws)
    fresh(
        clone(base).set_params(
            alpha=0.1, n_jobs=2, memory=joblib.Memory(str(tmp_path), verbose=0)
        ),
        -Y,
    )
    assert len(plans) == len(cases)
    monkeypatch.setattr(Power, "exponent", 2.5)
    fresh(*cases[3])
    assert len(plans) == len(cases) + 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[: len(b) // 2],
        lambda b: b[:500] + bytes(16) + b[516:],
        lambda b: pickle.dumps(7),
    ],
    ids=["emptied", "cut", "overwritten", "replaced"],
)
def test_a_damaged_entry_is_computed_again(tmp_path, plans, damage):
    test = MultiscaleTrendTest(n_simulations=199, memory=str(tmp_path))
    expected = fresh(test, Y).null_distribution_
    (entry,) = tmp_path.rglob("output.pkl")
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        assert_array_equal(fresh(test, Y).null_distribution_, expected)
    assert len(plans) == 2


CALLS = []


@dataclass(frozen=True)
class Interrupted:
    batch_size = values_per_draw = 10

    def draw(self, rng, size, scratch):
        CALLS.append(size)
        if len(CALLS) == 3:
            raise KeyboardInterrupt
        time.sleep(0.002)
        return rng.random(size)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_stops_the_work_and_leaves_the_caches_sound(tmp_path, n_jobs):
    CALLS.clear()
    monte_carlo = MonteCarlo(
        2000, 0, n_jobs, memory=joblib.Memory(str(tmp_path), verbose=0)
    )
    with pytest.raises(KeyboardInterrupt):
        monte_carlo.sample(Interrupted())
    assert len(CALLS) < 100 and not list(tmp_path.rglob("output.pkl"))
    resumed = monte_carlo.sample(Interrupted())
    NULLS.clear()
    assert_array_equal(resumed, MonteCarlo(2000, 0).sample(Interrupted()))


def test_seeds():
    def draws(state):
        return (
            MultiscaleTrendTest(n_simulations=99, random_state=state)
            .fit(Y)
            .null_distribution_
        )

    for make in (np.random.default_rng, np.random.RandomState, np.int64):
        assert_array_equal(draws(make(3)), draws(make(3)))
        assert not np.array_equal(draws(make(3)), draws(make(4)))
    assert not np.array_equal(draws(None), draws(None))


@pytest.mark.parametrize("verbose", [False, True])
def test_a_progress_bar_shows_only_under_verbose(verbose, capsys):
    MultiscaleTrendTest(n_simulations=500, verbose=verbose).fit(Y)
    assert ("100%" in capsys.readouterr().err) == verbose


@quiet
@pytest.mark.parametrize(
    ("derivative", "aggregation", "n"),
    [(1, "multiscale", 1003), (0, "rowwise", 900), (1, "multiscale", 20_000)],
)
@pytest.mark.parametrize("gappy", [False, True])
def test_numba_and_numpy_give_the_same_draws(
    derivative, aggregation, n, gappy, monkeypatch, plans
):
    pytest.importorskip("numba")
    y = make_trend(n, random_state=0)
    y[100 : 100 + 50 * gappy] = np.nan
    test = MultiscaleTrendTest(derivative, aggregation=aggregation, n_simulations=150)
    draws = []
    for setting in "01":
        monkeypatch.setenv("SKMULTISCALE_NUMBA", setting)
        draws.append(test.fit(y).null_distribution_)
    assert [plan.compiled for plan in plans] == [False, True]
    # Only the rounding of single precision sets them apart, but it does.
    assert 0 < np.abs(np.nan_to_num(draws[0]) - np.nan_to_num(draws[1])).max() < 5e-3
