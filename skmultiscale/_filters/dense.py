"""Short series: all windows written out.

Each pattern of gaps has weights of its own. Setting up running moments for one series
costs far more than they save, while the kernel's samples serve every pattern.
"""

from dataclasses import dataclass

import numpy as np

from .._utils.cache import BoundedCache
from .._utils.typing import Array
from ..kernels import Kernel
from .design import Design, has_enough, solve_design
from .windows import Windows

_MAX_WEIGHTS = 2**18
_SAMPLES: BoundedCache["Samples"] = BoundedCache(4, 2**23, lambda s: s.taps.size)


@dataclass(frozen=True)
class Samples:
    """A kernel at every time of every window."""

    #: K x^j, then K^2 x^j, then whether K > 0, as (times, sums, windows).
    taps: Array
    #: Their sums without gaps.
    complete: Array
    n_terms: int

    def design(
        self, windows: Windows, kernel: Kernel, derivative: int, observed: Array
    ) -> Design:
        """As :func:`local_design`, but no window counts as whole."""
        absent = np.flatnonzero(~observed)
        if 2 * len(absent) < len(observed):
            sums = self.complete.copy()
            for time in absent.tolist():
                sums -= self.taps[time]
        else:
            sums = self.taps[observed].sum(axis=0)
        enough = has_enough(sums, self.complete, self.n_terms)
        whole = np.zeros(len(windows), bool)
        return solve_design(windows, kernel, derivative, observed, sums, enough, whole)

    def weights(self, design: Design, observed: Array) -> Array:
        """The weights as (observed times, windows); NaN where not tested."""
        coefficients = np.where(design.tested, design.coefficients.T, np.nan)
        return np.einsum(
            "jw,tjw->tw", coefficients, self.taps[observed, : self.n_terms]
        )


def is_small(windows: Windows) -> bool:
    """Whether all weights fit in the cache."""
    return windows.is_regular and 0 < len(windows) * windows.n_times <= _MAX_WEIGHTS


def samples(windows: Windows, kernel: Kernel, derivative: int, key: str) -> Samples:
    """The samples for banks of this ``key``, which leaves out their gaps."""

    def build() -> Samples:
        n_terms = max(derivative, 1) + 1
        distances = windows.times - windows.centers[:, None]
        inside = (
            np.abs(distances) <= kernel.support * windows.half_widths[:, None] + 1e-7
        )
        x = (distances / windows.half_widths[:, None]).clip(
            -kernel.support, kernel.support
        )
        weights = np.asarray(kernel(x.ravel()), float).reshape(x.shape) * inside
        powers = weights * x ** np.arange(2 * n_terms - 1)[:, None, None]
        taps = np.concatenate([powers, powers * weights, weights[None] > 0])
        return Samples(np.moveaxis(taps, 2, 0).copy(), taps.sum(axis=2), n_terms)

    return _SAMPLES.get(key, build)
