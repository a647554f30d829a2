"""What gaps do to the relevant-change test: to its bandwidth, and to its noise."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from ..._filters.blocks import BlockContrast
from ..._utils.typing import Array
from ...variance._gaps import longest_gap
from .deviation import jackknife
from .noise import VarianceOverTime

#: The neighbours over which the effect of thinning is averaged, at least.
_NEIGHBOURS = 9


def bridges(observed: Array, bandwidth: float) -> bool:
    """Whether a trend of this bandwidth reaches across every gap, with values enough."""
    if observed.all():
        return True
    gap = longest_gap(observed)
    reaches = gap.stop - gap.start <= bandwidth * len(observed) + 1e-7
    return reaches and bool(jackknife(observed, bandwidth).defined.all())


def thinning(noise: VarianceOverTime, values: Array, columns: Array) -> Array:
    """What each value adds to the variance of a long sum, over the long-run variance.

    A value adds its covariances with the neighbours that are observed. So the result
    is one without gaps, and zero at them. ``values`` are those of ``columns``.
    """
    observed = ~np.isnan(values[:, 0])
    out = np.zeros_like(values)
    if observed.all():
        return out + 1
    for i, column in enumerate(columns):
        if noise.local is None:
            assert noise.stationary is not None
            model = noise.stationary.model.take(np.array([column]))
            taps = model.autocovariance(len(values) - 1)[:, 0] / model.long_run_variance
        else:
            # Blocks tell only the part of a value itself; the rest fades over a block.
            m = int(noise.local.block_length[column])
            scatter = 2 * BlockContrast(m).scatter(values[:, [i]], observed)[0] / m
            fading = np.arange(m - 1, 0, -1) / (m * (m - 1))
            taps = np.append(scatter, (1 - scatter) * fading)
        lost = fftconvolve(~observed * 1.0, np.append(taps[:0:-1], taps), "same")
        out[observed, i] = uniform_filter1d(1 - lost[observed], _NEIGHBOURS).clip(0.01)
    return out
