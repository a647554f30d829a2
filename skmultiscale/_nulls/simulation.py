"""Monte Carlo in seeded batches, spread by joblib and cached by content."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import DTypeLike

from .._utils.cache import BoundedCache, fingerprint
from .._utils.codec import stored
from .._utils.scratch import Scratch, borrowed
from .._utils.tasks import run_tasks
from .._utils.typing import Array
from .store import remembered
from .tail import fit_tail
from .verdicts import MaximumNull

#: Raise this whenever a change makes the same plan and seed give other draws.
_ENGINE_VERSION = 1
#: A task stops after about this many noise values, so Ctrl-C is never kept waiting.
_TASK_VALUES = 2**22
_NOISE_CHUNK = 2**16

NULLS: BoundedCache[Array] = BoundedCache(
    max_items=1024, max_size=2**26, size=lambda draws: draws.nbytes
)


_CARRIED: ContextVar[dict[str, Array] | None] = ContextVar(
    "skmultiscale.carried", default=None
)


@contextmanager
def carrying(nulls: dict[str, Array]) -> Iterator[dict[str, Array]]:
    """Take draws from this store, and add new ones to it, so that they can travel."""
    token = _CARRIED.set(nulls)
    try:
        yield nulls
    finally:
        _CARRIED.reset(token)


class Plan(Protocol):
    """A recipe for draws of a statistic: a small, picklable, frozen dataclass.

    Its fields are the cache key, so they must hold all that the draws depend on.
    """

    @property
    def batch_size(self) -> int:
        """Draws per call. It fixes the random stream, so only the plan may set it."""

    @property
    def values_per_draw(self) -> int:
        """Roughly how many noise values one draw takes."""

    def draw(self, rng: np.random.Generator, size: int, scratch: Scratch) -> Array:
        """``size`` draws along the first axis."""


@stored("monte_carlo")
@dataclass(frozen=True)
class MonteCarlo:
    """How to simulate. The result depends on the first two fields alone."""

    n_simulations: int
    seed: int
    n_jobs: int | None = None
    verbose: bool | str = False
    memory: Any = None

    def sample(self, plan: Plan) -> Array:
        """All draws of the plan, as a read-only array."""
        key = fingerprint(
            (_ENGINE_VERSION, np.__version__, plan, self.n_simulations, self.seed)
        )

        def compute() -> Array:
            return np.concatenate(list(self._run(plan, add=False)), dtype=float)

        carried = _CARRIED.get()
        if key is None:
            draws = compute()
        elif carried is not None and key in carried:
            draws = carried[key]
        elif self.memory is None:
            draws = NULLS.get(key, compute)
        else:
            draws = remembered(self.memory, key, lambda: NULLS.get(key, compute))
        if carried is not None and key is not None:
            carried[key] = draws
        draws.flags.writeable = False
        return draws

    def null(self, plan: Plan, penalties: Array | None = None) -> MaximumNull:
        """The null of the plan's statistic.

        If that is the largest of normal scores less their ``penalties``, a fitted tail
        gives the p-values beyond the draws.
        """
        draws = self.sample(plan)
        return MaximumNull(
            draws, tail=None if penalties is None else fit_tail(draws, penalties)
        )

    def total(self, plan: Plan) -> Array:
        """The sum of what each batch returns, for plans that count events."""
        return np.asarray(sum(self._run(plan, add=True)))

    def _run(self, plan: Plan, add: bool) -> Iterator[Array]:
        size = plan.batch_size
        batches = [
            (number, min(size, self.n_simulations - first))
            for number, first in enumerate(range(0, self.n_simulations, size))
        ]
        per_task = max(_TASK_VALUES // (size * plan.values_per_draw), 1)
        # However little there is to do, each worker gets its share.
        per_task = min(per_task, -(-len(batches) // effective_n_jobs(self.n_jobs)))
        tasks = [
            (plan, self.seed, batches[i : i + per_task], add)
            for i in range(0, len(batches), per_task)
        ]
        in_python = getattr(plan, "in_python", False)
        return run_tasks(
            _draw_batches, tasks, len(tasks), self.n_jobs, "Simulating", in_python
        )


def _draw_batches(
    plan: Plan, seed: int, batches: list[tuple[int, int]], add: bool
) -> Array:
    with borrowed() as scratch:
        draws = [
            plan.draw(generator(seed, number), size, scratch)
            for number, size in batches
        ]
    return np.sum(draws, axis=0) if add else np.concatenate(draws)


def generator(seed: int, *stream: int) -> np.random.Generator:
    """An independent random stream for each ``stream`` number."""
    sequence = np.random.SeedSequence(seed, spawn_key=stream)
    return np.random.Generator(np.random.SFC64(sequence))


def white_noise(
    rng: np.random.Generator, shape: tuple[int, ...], dtype: DTypeLike, scratch: Scratch
) -> Array:
    """Standard normal values in a scratch array. The stream ignores ``dtype``.

    The Box-Muller transform runs on vector instructions, at twice the speed of
    NumPy's own sampler. With 32 random bits each, values reach 6.7 at most.
    """
    size = math.prod(shape)
    noise = scratch.get("noise", (size + size % 2,), np.float32)
    for start in range(0, size, _NOISE_CHUNK):
        pair = noise[start : start + _NOISE_CHUNK].reshape(2, -1)
        bits = rng.bit_generator.random_raw(pair.shape[1]).view(np.int32).reshape(2, -1)
        pair[:] = bits
        radius = scratch.get("radius", pair.shape[1:], np.float32)
        np.add(pair[0], 0.5, out=radius)
        np.abs(radius, out=radius)
        radius *= 2.0**-31
        np.log(radius, out=radius)
        radius *= -2
        np.sqrt(radius, out=radius)
        pair[1] *= math.pi * 2.0**-31
        np.cos(pair[1], out=pair[0])
        np.sin(pair[1], out=pair[1])
        pair *= radius
    return noise[:size].reshape(shape).astype(dtype, copy=False)
