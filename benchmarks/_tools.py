"""What the studies and timings share."""

import os
import platform
import time
import tracemalloc
import warnings
from dataclasses import dataclass
from unittest import mock

import numpy as np
from joblib import Parallel, cpu_count, delayed

from skmultiscale._filters.bank import BANKS
from skmultiscale._nulls.simulation import NULLS
from skmultiscale.exceptions import MultiscaleWarning
from skmultiscale.panel._clustering.rotation import _rotations


@dataclass(frozen=True)
class Rate:
    """A simulated share, shown in percent with its Monte Carlo standard error."""

    value: float
    runs: int

    @classmethod
    def of(cls, outcomes):
        return cls(float(np.mean(outcomes)), len(outcomes))

    def __str__(self):
        error = np.sqrt(self.value * (1 - self.value) / self.runs)
        return f"{100 * self.value:.1f} ± {100 * error:.1f}"

    def beside(self, published, published_runs):
        """Ours, then the paper's; starred if over three standard errors apart."""
        runs = self.runs + published_runs
        pooled = (self.value * self.runs + published * published_runs) / runs
        error = np.sqrt(pooled * (1 - pooled) * (1 / self.runs + 1 / published_runs))
        star = " \\*" if abs(self.value - published) > 3 * error else ""
        return f"{self} ({100 * published:.1f}){star}"


def table(header, rows):
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"


def quietly(function, *args, **kwargs):
    """Call ``function`` with the package's warnings off."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MultiscaleWarning)
        return function(*args, **kwargs)


def in_parallel(function, cells):
    """``function(*cell)`` for each cell, quietly, on all cores."""
    return Parallel(-1)(delayed(quietly)(function, *cell) for cell in cells)


def seconds(function):
    """The time of one quiet call, with nothing cached."""
    BANKS.clear()
    NULLS.clear()
    _rotations.cache_clear()
    start = time.perf_counter()
    quietly(function)
    return time.perf_counter() - start


def best_seconds(*functions, repeats=5):
    """The least time of each function. They take turns, so all meet the same load."""
    return np.min([[seconds(f) for f in functions] for _ in range(repeats)], axis=0)


def peak_megabytes(function):
    """The most memory that one uncached call holds at once, NumPy's arrays included."""
    tracemalloc.start()
    try:
        seconds(function)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def with_numba(function):
    """``function`` with the compiled loops allowed. Numba must be installed."""
    import numba  # noqa: F401

    return mock.patch.dict(os.environ, SKMULTISCALE_NUMBA="1")(lambda: function())


def normals(count):
    """The floor of any simulation: drawing its noise with NumPy's default sampler."""
    return np.random.default_rng(0).standard_normal(count)


def machine():
    """What the timings were taken on."""
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    wide = (
        "with" if any(own.startswith(("AVX512", "X86_V4")) for own in found) else "no"
    )
    return (
        f"Measured on {platform.machine()} {platform.system()} ({cpu_count()} cores, {wide} AVX-512), "
        f"Python {platform.python_version()} and NumPy {np.__version__}."
    )
