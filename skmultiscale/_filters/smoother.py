"""The local linear trend and its jackknife, as a filter bank at every time."""

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from ..kernels import Kernel
from .bank import FilterBank, filter_bank
from .convolution import Correlator
from .design import margin
from .shape import stencil
from .windows import Windows, snap


@dataclass(frozen=True)
class Smoother:
    """A weighted sum of local linear fits, at ascending centres in [0, T]."""

    banks: tuple[FilterBank, ...]
    factors: tuple[float, ...]

    @classmethod
    def local_linear(
        cls,
        kernel: Kernel,
        n_times: int,
        bandwidth: float,
        observed: Array | None = None,
        centers: Array | None = None,
        positions: Array | None = None,
        derivative: int = 0,
        step: float = 1.0,
    ) -> "Smoother":
        """The plain fit, or its slope where a step has the length ``step``.

        The bandwidth is rescaled; centres default to 1, ..., T.
        """
        at = np.arange(1.0, n_times + 1) if centers is None else snap(centers)
        widths = snap(np.full(len(at), bandwidth * n_times))
        windows = Windows(n_times, at, widths, positions)
        bank = filter_bank(windows, kernel, derivative, observed)
        return cls((bank,), (float(widths[0] * step) ** -derivative,))

    @classmethod
    def jackknife(
        cls,
        kernel: Kernel,
        n_times: int,
        bandwidth: float,
        observed: Array | None = None,
        centers: Array | None = None,
        positions: Array | None = None,
        derivative: int = 0,
        step: float = 1.0,
    ) -> "Smoother":
        """Twice the fit at ``bandwidth`` less the fit at sqrt(2) times it."""
        narrow, wide = (
            cls.local_linear(
                kernel, n_times, width, observed, centers, positions, derivative, step
            )
            for width in (bandwidth, np.sqrt(2) * bandwidth)
        )
        return cls(narrow.banks + wide.banks, (2 * narrow.factors[0], -wide.factors[0]))

    @property
    def defined(self) -> Array:
        """The centres with enough observed times around them."""
        return np.logical_and.reduce([bank.design.tested for bank in self.banks])

    def apply(self, values: Array) -> Array:
        """The trend of each column, as (centres, columns); NaN where not defined."""
        fits = [
            bank.apply(values)
            * (factor * bank.design.norm[:, None]).astype(values.dtype)
            for bank, factor in zip(self.banks, self.factors, strict=True)
        ]
        return sum(fits[1:], fits[0])

    def adjoint(self, loadings: Array) -> Array:
        """Each time's weight in ``loadings.T @ apply(values)``, as (times, columns).

        The centres must be distinct whole steps.
        """
        windows = self.banks[0].windows
        n_times = windows.n_times
        out = np.zeros((n_times, loadings.shape[1]))
        for bank, factor in zip(self.banks, self.factors, strict=True):
            sampled = stencil(bank.kernel, bank.windows, np.arange(len(windows)))
            local = bank.design.coefficients.T * np.nan_to_num(bank.design.norm)
            starts = np.arange(1, n_times + 1) - len(sampled.x) // 2
            for weights, taps in zip(local, sampled.taps(len(local)), strict=True):
                spread = np.zeros((n_times + 1, loadings.shape[1]))
                spread[windows.centers.astype(np.intp)] = weights[:, None] * loadings
                correlator = Correlator(spread, margin(bank.kernel, bank.windows))
                out += factor * correlator.at(taps[None, ::-1], starts)[0]
        observed = self.banks[0].observed
        return out if observed is None else out * observed[:, None]
