"""The jackknife trend of a series with gaps, and the relative width of its band."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._filters.convolution import Correlator
from ..._filters.design import margin
from ..._filters.shape import stencil
from ..._filters.smoother import Smoother
from ..._utils.typing import Array
from ...kernels import Kernel


@dataclass(frozen=True)
class BandFilter:
    """A smoother, and the factor by which its band is wider at each time."""

    smoother: Smoother
    #: NaN where the trend is not defined.
    widening: Array

    @classmethod
    def build(
        cls,
        kernel: Kernel,
        bandwidth: float,
        observed: Array,
        derivative: int = 0,
        step: float = 1.0,
        precision: bool = False,
    ) -> "BandFilter":
        """The filter at a rescaled bandwidth, for a series observed at these times.

        The band follows the length of the weights: over that in the middle of the
        sample if ``precision``, and otherwise over that without gaps.
        """
        jackknife = partial(
            Smoother.jackknife,
            kernel,
            len(observed),
            bandwidth,
            derivative=derivative,
            step=step,
        )
        smoother = jackknife(observed)
        widening = np.where(smoother.defined, 1.0, np.nan)
        if not observed.all():
            # Beyond the data a local line is an extrapolation, whose bias is unknown.
            times = np.flatnonzero(observed)
            widening[: times[0]] = widening[times[-1] + 1 :] = np.nan
        if precision and (defined := ~np.isnan(widening)).any():
            widening *= np.sqrt(_white_variance(smoother))
            widening /= widening[middle(defined, np.arange(len(defined)))]
        elif not observed.all():
            widening *= np.sqrt(
                _white_variance(smoother) / _white_variance(jackknife())
            )
        return cls(smoother, widening)

    @property
    def defined(self) -> Array:
        """The times that get a trend."""
        return ~np.isnan(self.widening)

    @property
    def null_dtype(self) -> str:
        """The cheapest precision that is ample for simulated noise."""
        return np.result_type(*(bank.null_dtype for bank in self.smoother.banks)).name

    def trend(self, values: Array) -> Array:
        """The trend of each column, as (times, columns); NaN where not defined."""
        # The weights sum to one or zero, so a huge origin can be kept out of the sums.
        origin = values[self.smoother.banks[0].mask.argmax()]
        trend = self.smoother.apply(values - origin)
        trend += origin * (self.smoother.banks[0].derivative == 0)
        trend[~self.defined] = np.nan
        return trend

    def peaks(self, values: Array) -> Array:
        """The half-width that each column's band needs to hold zero throughout."""
        sizes = np.abs(self.smoother.apply(values))
        sizes /= self.widening[:, None].astype(sizes.dtype)
        return np.asarray(np.fmax.reduce(sizes))


def middle(defined: Array, times: Array) -> int:
    """The row with a trend that is nearest to the middle of the sample."""
    distances = np.abs(times - (times[0] + times[-1]) / 2)
    return int(np.where(defined, distances, np.inf).argmin())


def _white_variance(jackknife: Smoother) -> Array:
    """The sum of the squared weights at each time, without forming the weights."""
    (narrow, wide), (a, b) = jackknife.banks, jackknife.factors
    sampled = stencil(narrow.kernel, narrow.windows, np.arange(len(narrow.windows)))
    ratio = narrow.windows.half_widths[0] / wide.windows.half_widths[0]
    mask = Correlator(narrow.mask[:, None] * 1.0, margin(narrow.kernel, narrow.windows))
    taps = sampled.taps(3) * wide.kernel(ratio * sampled.x)
    sums = mask.at(taps, sampled.starts)[..., 0]
    cosine = sum(
        narrow.design.coefficients[:, i]
        * wide.design.coefficients[:, j]
        * (ratio**j * sums[i + j])
        for i in range(2)
        for j in range(2)
    )
    first, second = a * narrow.design.norm, b * wide.design.norm
    return np.asarray(first**2 + second**2 + 2 * cosine * first * second)
