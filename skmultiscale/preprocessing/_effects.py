"""Fit the terms of seasons and covariates to the series of an array."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._noise.adjustment import Adjustment, TermFit
from .._utils.columns import chunks, gap_groups, times_in_steps
from .._utils.jit import may_compile
from .._utils.typing import Array
from ._effect_design import EffectDesign
from ._terms import Terms

#: So many series with the same gaps repay a design of their own.
_OWN_DESIGN = 4
#: Designs with so many times in all repay loading Numba.
_NUMBA_VALUES = 2**18


@dataclass
class Effects:
    """Arrays are (times, series) unless stated."""

    #: What the seasons and covariates add; the trend beside them; and its abrupt part.
    removed: Array
    trend: Array
    steps: dict[int, Array]
    #: The blocks used of each group, as (groups, series).
    counts: Array
    #: The covariates' effects and their margins, as (2, covariates, series).
    estimates: Array
    which: Array
    fits: list[TermFit] = field(default_factory=list)
    #: The noise's relative standard deviation, for the series in which it follows the seasons.
    scales: dict[int, Array] = field(default_factory=dict)
    faults: dict[str, list[int]] = field(default_factory=dict)

    def adjustment(self, terms: Terms, errors: Array | None) -> Adjustment | None:
        """What the noise model must know; None if that is nothing."""
        if errors is not None:
            return Adjustment(
                terms.values, self.fits, self.which, errors, self.trend, True
            )
        if not self.scales:
            return (
                Adjustment(terms.values, self.fits, self.which) if self.fits else None
            )
        scales = np.ones(self.trend.shape)
        scales[:, list(self.scales)] = np.transpose(list(self.scales.values()))
        return Adjustment(terms.values, self.fits, self.which, scales, self.trend)


def fit_effects(
    values: Array,
    columns: Array,
    positions: Array | None,
    terms: Terms,
    errors: Array | None = None,
    alpha: float = 0.05,
    least: Array | None = None,
) -> Effects:
    """Fit some columns. ``least`` gives the fewest blocks of each group that each must use."""
    n_series = values.shape[1]
    out = Effects(
        np.zeros(values.shape),
        np.zeros(values.shape),
        {},
        np.zeros((len(terms.groups), n_series), np.intp)
        + (0 if least is None else least),
        np.full((2, len(terms.units), n_series), np.nan),
        np.full(n_series, -1),
    )
    times, regular = times_in_steps(len(values), positions), positions is None
    per_series = min(len(values) // 2, 512 + len(values) // 32)
    sets = list(_alike(values, columns, terms, regular, errors))
    compiled = sum(rows.size for rows, *_ in sets) >= _NUMBA_VALUES and may_compile()
    for rows, alike, sizes in sets:
        for design, which in EffectDesign.each(
            terms, rows, times, regular, sizes, alpha, compiled
        ):
            if design.fault:
                out.faults.setdefault(design.fault, []).extend(alike[which].tolist())
                continue
            for chunk in chunks(alike[which], per_series):
                design.fit(values[design.rows, chunk[:, None]], chunk, out)
    return out


def _alike(
    values: Array, columns: Array, terms: Terms, regular: bool, errors: Array | None
) -> Iterator[tuple[Array, Array, Array | None]]:
    """The observed rows, the columns and the errors of each set that is fitted at once.

    Series with rare patterns of gaps go together if they have one length and span, and
    then have a list of rows each.
    """
    rare: dict[tuple[int, int], list[tuple[Array, int]]] = {}
    for group in gap_groups(values, columns):
        rows = np.flatnonzero(group.observed)
        if errors is not None:
            for alike in (
                group.columns[:, None] if errors.shape[1] > 1 else [group.columns]
            ):
                yield rows[None], alike, errors[rows, alike[0] % errors.shape[1]]
        elif regular and len(group.columns) < _OWN_DESIGN:
            pairs = [(rows, column) for column in group.columns.tolist()]
            rare.setdefault((len(rows), rows[-1] - rows[0]), []).extend(pairs)
        else:
            yield rows[None], group.columns, None
    size = terms.values.size // 4 + len(values)
    for pairs in rare.values():
        all_rows, alike = map(np.array, zip(*pairs, strict=True))
        for chunk in chunks(np.arange(len(alike)), size):
            yield all_rows[chunk], alike[chunk], None
