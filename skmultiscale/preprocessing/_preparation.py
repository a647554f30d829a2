"""The first steps of every fit: screen the series, remove seasons and covariates, take ranks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from .._input.screening import Screening
from .._input.table import SeriesTable
from .._utils.columns import chunks, gap_groups
from .._utils.typing import Array
from ._regressors import Regression, Regressors
from ._scores import censored_scores


def ranked(table: SeriesTable) -> SeriesTable:
    """The table with each value as the normal quantile of its rank in its series."""
    scores = np.full(table.values.shape, np.nan)
    for group in gap_groups(table.values):
        rows = np.flatnonzero(group.observed)
        for chunk in chunks(group.columns, table.n_times) if len(rows) else ():
            cells = np.ix_(rows, chunk)
            scores[cells] = ndtri(
                (rankdata(table.values[cells], axis=0) - 0.5) / len(rows)
            )
    below = np.zeros((0, 0), bool) if table.below is None else table.below
    for column in np.flatnonzero(below.any(axis=0)):
        rows = np.flatnonzero(~np.isnan(table.values[:, column]))
        scores[rows, column] = censored_scores(
            table.values[rows, column], below[rows, column]
        )
    return replace(table, values=scores, tied=None)


def score_errors(errors: Array) -> Array:
    """The relative standard deviations of the normal scores of Gaussian values with these."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    out = np.empty(errors.shape)
    for column, column_errors in enumerate(errors.T):
        mixture = np.quantile(column_errors, (np.arange(40) + 0.5) / 40)
        grid = np.geomspace(column_errors.min(), 1.001 * column_errors.max(), 20)
        tails = ndtr(-np.abs(np.outer(grid, nodes))[..., None] / mixture).mean(axis=2)
        squares = ndtri(tails.clip(0.5 / len(column_errors))) ** 2 @ weights
        out[:, column] = np.exp(
            np.interp(np.log(column_errors), np.log(grid), np.log(squares)) / 2
        )
    return out / np.sqrt(np.mean(out**2, axis=0))


@dataclass(frozen=True)
class Prepared:
    """The series as a method gets them."""

    #: The adjusted values, or the normal scores of their ranks.
    table: SeriesTable
    screening: Screening
    regressors: Regressors | None = None
    #: What was removed; None if nothing was.
    regression: Regression | None = None
    #: The adjusted values, if ``table`` holds their ranks.
    unranked: SeriesTable | None = None

    @property
    def raw(self) -> SeriesTable:
        """The input as it was read."""
        return self.regression.raw if self.regression else self.unranked or self.table


def prepare(
    table: SeriesTable,
    regressors: Regressors | None,
    screen: Callable[[SeriesTable], Screening],
    *,
    ranks: bool = False,
    same_terms: bool = False,
) -> Prepared:
    """``same_terms`` fits the same cycles to all series, so that shared noise still cancels."""
    table = regressors.masked(table) if regressors else table
    screening, adjusted, regression = screen(table), table, None
    if regressors:
        adjusted, regression = regressors.remove(table, screening)
        if same_terms and regression and np.ptp(regression.counts, axis=1).any():
            adjusted, regression = regressors.remove(table, screening, regression.most)
    if not ranks:
        return Prepared(adjusted, screening, regressors, regression)
    scores = ranked(adjusted)
    if (
        regressors
    ):  # The scores are fitted too, which gives the cost of the terms on their scale.
        errors = None if regressors.errors is None else score_errors(regressors.errors)
        scores, of_scores = replace(regressors, errors=errors).remove(
            scores, screening, regression.counts if regression else None
        )
        if of_scores:
            regression = replace(
                regression or replace(of_scores, raw=table),
                fitted=of_scores.fitted,
                changing=of_scores.changing,
            )
    unranked = replace(adjusted, adjustment=None)
    return Prepared(scores, screening, regressors, regression, unranked)
