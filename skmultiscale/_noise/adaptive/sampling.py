"""The sampling design: what follows from the times at which a series is observed."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ..._family import ADAPTIVE, Assumption
from ..._utils.cache import BoundedCache, fingerprint
from ..._utils.columns import gap_groups, observed_in, times_in_steps
from ..._utils.typing import Array
from .bands import Bands, frequency_bands
from .family import family_table
from .lags import kept_lags, to_every_lag
from .posterior import Likelihood
from .standard_windows import band_shares, standard_half_widths

#: Up to this length, a design of its own would cost a series more than all of its fit.
_MAX_SCATTERED = 1024
#: This bounds the memory that the random trends of a long series take.
_MAX_CORNERS = 9


@dataclass(frozen=True)
class SamplingDesign:
    """What the noise models expect of series with like times."""

    n_times: int
    #: The time of every row, in steps from 1; None where that is its number.
    positions: Array | None
    n_values: int
    assumption: Assumption
    max_timescale: float
    likelihood: Likelihood
    #: Each standard window's weight on each band.
    shares: Array

    @property
    def lags(self) -> Array:
        """The lags at which autocovariances are kept."""
        return kept_lags(self.n_times, self.positions is None)

    @property
    def times(self) -> Array:
        """The time of every row."""
        return times_in_steps(self.n_times, self.positions)

    def irregularity(self, times: Array) -> float:
        """The factor by which irregular times make red noise's largest changes larger."""
        if self.positions is None:
            return 1.0
        waits = np.diff(times).clip(max=5 * usual_spacing(times))
        return float(np.mean(waits**2) / np.mean(waits) ** 2)


DESIGNS: BoundedCache[SamplingDesign] = BoundedCache(64, 2**21, lambda r: r.n_times)


def usual_spacing(times: Array) -> float:
    """The median distance between neighbours, unless most are repeats of one visit."""
    usual, wide = np.quantile(np.diff(times), [0.5, 0.9])
    return float(max(usual, wide / 5))


def values_to_a_visit(times: Array) -> float:
    """The mean length of the runs of times that have next to no distance."""
    return len(times) / float(1 + np.sum(np.diff(times) > usual_spacing(times) / 20))


def is_scattered(observed: Array, positions: Array | None) -> Array:
    """Whether the gaps in each column are as chance would place so many."""
    n_times, n = len(observed), observed.sum(axis=0)
    kept = n / n_times
    possible = (kept > 0.55) & (kept < 1)
    if positions is not None or n_times > _MAX_SCATTERED or not possible.any():
        return np.zeros(len(n), bool)
    excess = (observed[1:] & observed[:-1]).sum(axis=0) - kept * (n - 1)
    rows = np.arange(1, n_times + 1, dtype=np.int16)[:, None]
    longest = (rows - np.maximum.accumulate(rows * observed)).max(axis=0)
    return (
        possible
        & (np.abs(excess) <= 4 * np.sqrt(n_times) * kept * (1 - kept))
        & (n_times * (1 - kept) ** longest > 1e-3)
    )


def design_groups(
    values: Array, columns: Array, positions: Array | None
) -> list[Array]:
    """The columns that share a design: those with the same gaps, or as many by chance."""
    observed = observed_in(values, columns)
    scattered, counts = is_scattered(observed, positions), observed.sum(axis=0)
    return [
        *(group.columns for group in gap_groups(values, columns[~scattered])),
        *(columns[scattered & (counts == n)] for n in np.unique(counts[scattered])),
    ]


def sampling_design(
    observed: Array, positions: Array | None, assumption: Assumption = ADAPTIVE
) -> SamplingDesign:
    """The design of series with these gaps."""
    n_times, rows = len(observed), np.flatnonzero(observed)
    times = times_in_steps(n_times, positions)[rows]
    spacing = usual_spacing(times)
    span = float(times[-1] - times[0] + spacing)
    if positions is not None:
        spacing = assumption.spacing(spacing, span / len(rows))
    if scattered := is_scattered(observed[:, None], positions)[0]:
        spacing, span = 1.0, float(n_times)

    def build() -> SamplingDesign:
        lattice, bands = positions is None, frequency_bands(len(rows))
        scales = span, spacing
        if assumption.log_prior is not None:
            # All series must then have the same models.
            usual = usual_spacing(times_in_steps(n_times, positions))
            scales = n_times - 1 + usual, usual
        family = family_table(assumption, n_times, lattice, *scales)
        if scattered:
            transfer = _mean_transfer(bands, n_times)
        else:
            transfer = bands.at_times(times, kept_lags(n_times, lattice))
        shares = band_shares(standard_half_widths(n_times), bands.edges, span)
        trends = _random_trends(bands.edges) if assumption.has_random_trend else None
        likelihood = Likelihood(family, bands, transfer, trends)
        limit = assumption.limit(*scales)
        return SamplingDesign(
            n_times, positions, len(rows), assumption, limit, likelihood, shares
        )

    pattern = (n_times, len(rows)) if scattered else observed
    return DESIGNS.get(str(fingerprint((pattern, positions, assumption))), build)


def _random_trends(edges: Array) -> Array:
    """Spectra of random trends over that of unit white noise, as (trends, bands).

    The first is no trend. The others are flat up to some cosine, and then fall steeply.
    """
    k, top = np.arange(edges[-1]), max(edges[-1] / 8, 2)
    corners = 1.5 * 1.6 ** np.arange(np.log(top / 1.5) / np.log(1.6) + 0.5)
    if len(corners) > _MAX_CORNERS:
        corners = np.geomspace(1.5, corners[-1], _MAX_CORNERS)
    shapes = [
        np.add.reduceat(1 / (1 + (k / corner) ** power), edges[:-1]) / np.diff(edges)
        for corner in corners
        for power in (4, 8)
    ]
    gains = np.geomspace(4, 4e8, 13)
    return np.vstack([0 * shapes[0], *(np.outer(gains, shape) for shape in shapes)])


def _mean_transfer(bands: Bands, n_times: int) -> Array:
    """``bands.at_times``, averaged over all ways to choose the observed times.

    Of the absent times, a beta-binomial number lie between values k places apart.
    """
    n, logs = int(bands.edges[-1]), gammaln(np.arange(n_times + 1) + 1.0)
    places, absent = kept_lags(n)[1:, None].astype(np.intp), np.arange(n_times - n + 1)

    def log_ways(a: Array | int, b: Array | int) -> Array:
        return logs[a + b] - logs[a] - logs[b]

    log_chances = log_ways(absent, places - 1) + log_ways(absent[::-1], n - places)
    chances = np.zeros((len(places) + 1, n_times))
    chances[0, 0] = 1
    np.put_along_axis(
        chances[1:],
        places + absent,
        np.exp(log_chances - log_ways(n, n_times - n)),
        axis=1,
    )
    return bands.transfer @ (chances @ to_every_lag(n_times))
