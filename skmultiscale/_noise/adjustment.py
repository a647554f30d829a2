"""What seasons, covariates and known errors change about the noise of adjusted series.

With effects estimated as A y on the terms Z, a window with weights w really has the weights
(I - Z A)' w. Let X hold the trend's terms B and then Z, and let V be the covariance of
their generalised least-squares coefficients. With x = X' w and b = B' w, the window's
variance is then w' G w - x' V x + b' V_BB b, where G is the noise's covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _constants as constants
from .._family import NoiseModels
from .._filters.bank import FilterBank
from .._filters.gappy import GappyBank
from .._utils.codec import stored
from .._utils.columns import centred
from .._utils.typing import Array
from .covariance import window_variances
from .exponentials import uneven_variances
from .gappy_variances import gappy_variances

#: The first terms are those of the trend: a quadratic.
N_TREND = 3


@stored("term_fit")
@dataclass(frozen=True)
class TermFit:
    """Shared by the series with the same times, terms and working model of the noise."""

    #: The positions of the terms, and the covariance of their coefficients.
    used: Array
    covariance: Array
    #: The terms of the working model, as in :class:`NoiseModels`.
    decay: Array
    share: Array
    spacing: float
    #: The degrees of freedom that the terms beyond the trend took from each frequency band.
    lost: Array

    @cached_property
    def model(self) -> NoiseModels:
        """The working model. Earlier releases stored one real term."""
        terms = (np.array(part, complex, ndmin=2) for part in (self.share, self.decay))
        return NoiseModels(next(terms), next(terms), np.zeros(1), self.spacing)


@stored("adjustment")
@dataclass(frozen=True)
class Adjustment:
    """Arrays by time are (times, series), or have one column for all series."""

    #: As (times, terms).
    terms: Array
    fits: list[TermFit]
    #: Each series' position in ``fits``; -1 if nothing was removed from it.
    which: Array
    #: The noise's relative standard deviation, and the trend that it multiplies nothing of.
    scales: Array | None = None
    trend: Array | None = None
    #: Whether the scales are known errors, by which the values are then weighted.
    known: bool = False

    def take(self, columns: Array) -> "Adjustment":
        """That of some of the series."""
        scales, trend = (
            a if a is None or a.shape[1] == 1 else a[:, columns]
            for a in (self.scales, self.trend)
        )
        if scales is not None and not self.known and (scales == 1).all():
            scales = trend = None
        return replace(self, which=self.which[columns], scales=scales, trend=trend)

    @staticmethod
    def join(
        parts: Sequence["Adjustment | None"], counts: Sequence[int]
    ) -> "Adjustment | None":
        """Those of sets of so many series, which have the same times and no known errors."""
        if not (present := [part for part in parts if part is not None]):
            return None
        terms, which, scales = present[0].terms, [], []
        fits: list[TermFit] = []
        for part, count in zip(parts, counts, strict=True):
            fit_numbers = np.full(count, -1) if part is None else part.which
            which.append(np.where(fit_numbers < 0, -1, fit_numbers + len(fits)))
            fits += [] if part is None else part.fits
            scale = 1.0 if part is None or part.scales is None else part.scales
            scales.append(np.broadcast_to(scale, (len(terms), count)))
        scaled = any(part.scales is not None for part in present)
        return Adjustment(
            terms, fits, np.concatenate(which), np.hstack(scales) if scaled else None
        )

    def standardised(self, values: Array) -> Array:
        """The values with noise of one variance about their trend.

        A season with next to no noise tells nothing of it, and becomes a gap.
        """
        if self.scales is None or self.trend is None:
            return values
        silent = (self.scales <= constants.MIN_SEASONAL_SCALE) & (not self.known)
        return np.where(
            silent, np.nan, self.trend + (values - self.trend) / self.scales
        )

    def lost(self, n_bands: int) -> Array:
        """The degrees of freedom taken from series of one length, as (series, bands).

        None are counted for a series whose silent seasons changed its bands.
        """
        ids, position = np.unique(self.which, return_inverse=True)
        lost = [self.fits[i].lost if i >= 0 else () for i in ids]
        return np.array(
            [part if len(part) == n_bands else np.zeros(n_bands) for part in lost]
        )[position]

    def factors(self, bank: FilterBank, lags: Array, centre: bool) -> Array:
        """The factor on each window's variance, as (windows, series).

        It is exact under the working model. ``lags`` serve for irregular times, and
        ``centre`` says that the windows run on centred series.
        """
        relative = None
        if self.scales is not None and bank.precision is None:
            relative = np.ones((len(bank.windows), self.scales.shape[1]))
            if len(scaled := np.flatnonzero((self.scales != 1).any(axis=0))):
                relative[:, scaled] = bank.take(scaled).apply_squared(
                    self.scales[:, scaled] ** 2
                )
        ids, first, position = np.unique(
            self.which, return_index=True, return_inverse=True
        )
        shares = np.zeros((len(ids), len(bank.windows)))
        if fits := [self.fits[i] for i in ids[ids >= 0]]:
            rows = np.flatnonzero(ids >= 0)
            # Series with gaps of their own never share a fit.
            sums = self._term_sums(bank, fits, first[rows], centre)
            plain = _working_variances(bank.take(first[rows]), lags, fits)
            for row, fit, x, variances in zip(rows, fits, sums, plain.T, strict=True):
                trend = fit.used < N_TREND
                form = fit.covariance * ~np.outer(trend, trend)
                shares[row] = np.einsum("wk,wk->w", x @ form, x) / variances
        if self.known and relative is not None:
            # The covariances are those of scaled noise.
            shares /= relative[:, first % relative.shape[1]].T
        out = (1 - shares).clip(0.02)[position].T
        return out if relative is None else out * relative

    def _term_sums(
        self, bank: FilterBank, fits: list[TermFit], columns: Array, centre: bool
    ) -> list[Array]:
        """The windows of the terms of each fit, as (windows, terms), in the bank of its column."""
        if isinstance(bank, GappyBank):
            alike: dict[bytes, list[int]] = {}
            for k, fit in enumerate(fits):
                alike.setdefault(fit.used.tobytes(), []).append(k)
            found: dict[int, Array] = {}
            for members in alike.values():
                part, used = bank.take(columns[members]), fits[members[0]].used
                sums = np.array([part.apply(self.terms[:, [j]]).T for j in used])
                found.update(zip(members, sums.transpose(1, 2, 0), strict=True))
            return [found[k] for k in range(len(fits))]
        used = np.concatenate([fit.used for fit in fits])
        terms = self.terms[:, (needed := np.unique(used))]
        sums = bank.apply(centred(terms, bank.mask) if centre else terms)
        return [sums[:, np.searchsorted(needed, fit.used)] for fit in fits]


def _working_variances(bank: FilterBank, lags: Array, fits: list[TermFit]) -> Array:
    """As (windows, fits). Many have the same working model, which is evaluated once."""
    keys = [(*np.ravel([f.share, f.decay]).tolist(), f.spacing) for f in fits]
    distinct = dict(zip(keys, fits, strict=True))
    models, position = (
        [f.model for f in distinct.values()],
        [*map(list(distinct).index, keys)],
    )
    if regular := bank.windows.is_regular:
        slowest = max(np.abs(model.decays).max() for model in models)
        lags = np.arange(min(bank.windows.n_times, -20 / np.log(max(slowest, 0.01))))
    gamma = np.vstack([model.correlations(lags) for model in models]).T
    if isinstance(bank, GappyBank):
        return gappy_variances(bank, gamma[:, position])
    found = (
        window_variances(bank, gamma)
        if regular
        else uneven_variances(bank, lags, gamma)
    )
    return found[:, position]
