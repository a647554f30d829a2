"""Spread independent tasks over joblib's workers, and show the progress of long ones."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import Context, ContextVar, copy_context
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from .warn import deferred, warn

#: Under ``verbose="auto"``, a bar appears once a fit looks like taking this many seconds.
LONG_SECONDS = 10.0
#: About what it costs to start processes, and how long joblib keeps idle ones.
_START_SECONDS, _IDLE_SECONDS = 3.0, 300.0


@dataclass
class _Demand:
    """The recent work that processes would do faster than threads."""

    seconds: float = 0.0
    last: float = 0.0

    def repays_processes(self, seconds: float, in_python: float) -> bool:
        """Note work of this length on one core, and say whether to give it to processes.

        It may repay starting them alone. Otherwise it does so as part of a run of such
        work, in which they are started once.
        """
        if seconds < _START_SECONDS / 3:
            return False
        now = time.monotonic()
        earlier = self.seconds if now - self.last < _IDLE_SECONDS else 0.0
        self.seconds, self.last = earlier + seconds, now
        return max(seconds * in_python, earlier) > _START_SECONDS


_DEMAND = _Demand()


@dataclass
class _Fit:
    """The fit in progress."""

    verbose: Any
    started: float = field(default_factory=time.monotonic)
    #: Whether some tasks are running, so that any others are a part of them.
    busy: bool = False


_FIT: ContextVar[_Fit | None] = ContextVar("skmultiscale.fit", default=None)
#: A task runs its own tasks in turn. Under Dask, a second layer of workers would hang.
_IN_TASK = ContextVar("skmultiscale.in task", default=False)


@contextmanager
def reporting(verbose: Any) -> Iterator[None]:
    """Let the tasks run in this block show their progress as ``verbose`` says."""
    token = _FIT.set(_FIT.get() or _Fit(verbose))
    try:
        yield
    finally:
        _FIT.reset(token)


def run_tasks(
    function: Callable[..., Any],
    arguments: Iterable[tuple[Any, ...]],
    count: int,
    n_jobs: int | None = None,
    label: str = "Working",
    in_python: float = 0.0,
) -> Iterator[Any]:
    """The function's result for each of ``count`` lists of arguments, in order.

    ``in_python`` is roughly the share of its time that needs the interpreter's lock.
    A task may run in another process, so it must return its results, not store them.
    """
    if count > 1 and not _IN_TASK.get() and effective_n_jobs(n_jobs) > 1:
        results = _spread(function, iter(arguments), count, n_jobs, in_python)
    else:
        results = starmap(function, arguments)
    fit = _FIT.get()
    if fit is None or fit.busy or not count:
        return results
    return _with_progress(results, count, label, fit, alone=count == 1)


def _spread(
    function: Callable[..., Any],
    arguments: Iterator[tuple[Any, ...]],
    count: int,
    n_jobs: int | None,
    in_python: float,
) -> Iterator[Any]:
    prefer = "threads"
    if in_python and count > 4:  # The first task tells how long the rest will take.
        started = time.monotonic()
        first = function(*next(arguments))
        if _DEMAND.repays_processes((time.monotonic() - started) * count, in_python):
            prefer = "processes"
        yield first
    # A user's settings may rule out processes, and some backends can only return a list.
    for options in ({"prefer": prefer}, {"prefer": "threads"}):
        with suppress(ValueError):
            parallel = Parallel(n_jobs, return_as="generator", **options)
            break
    else:
        parallel = Parallel(n_jobs, prefer="threads")
    tasks = (delayed(_apart)(function, item) for item in arguments)
    for result, heard in parallel(tasks):
        for message, category in heard:
            warn(message, category)
        yield result


def _apart(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    """A task's result and its warnings, which a worker could not give to the user."""

    # A backend may run it in the caller's thread, whose settings must not act twice. Those
    # of other libraries stay: Dask finds its worker through one.
    foreign = [
        item
        for item in copy_context().items()
        if not item[0].name.startswith("skmultiscale.")
    ]

    def run() -> tuple[Any, Any]:
        for variable, value in foreign:
            variable.set(value)
        _IN_TASK.set(True)
        with reporting(False), deferred() as heard:
            return function(*arguments), heard

    return Context().run(run)


def _with_progress(
    results: Iterator[Any], count: int, label: str, fit: _Fit, alone: bool
) -> Iterator[Any]:
    if alone and fit.verbose == "auto":  # Let the tasks within it show theirs.
        yield from results
        return
    started, bar, fit.busy = time.monotonic(), None, True
    try:
        for done, result in enumerate(results, start=1):
            if bar is not None:
                bar.update()
            elif _wants_bar(fit, started, done, count):
                from tqdm.auto import tqdm

                bar = tqdm(
                    desc=label, total=count, initial=done, leave=fit.verbose != "auto"
                )
            yield result
    finally:
        fit.busy = False
        if bar is not None:
            bar.close()


def _wants_bar(fit: _Fit, started: float, done: int, count: int) -> bool:
    if fit.verbose != "auto":
        return bool(fit.verbose)
    now = time.monotonic()
    # The first moments, spent on setting up, say little of the pace.
    left = (
        (now - started) / done * (count - done)
        if now - started > LONG_SECONDS / 10
        else 0
    )
    return now - fit.started + left > LONG_SECONDS and _is_watched()


def _is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw a bar in."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
