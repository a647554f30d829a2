"""What is scanned: the adjusted values, or the normal scores of their mid-ranks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from ..._input.screening import Screening
from ..._input.table import SeriesTable
from ..._utils.columns import chunks, gap_groups
from ..._utils.typing import Array
from ...preprocessing._regressors import Regression, Regressors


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
    return replace(table, values=scores)


def score_errors(errors: Array) -> Array:
    """The relative standard deviations of the normal scores of Gaussian values with these."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    out = np.empty(errors.shape)
    for column, own in enumerate(errors.T):
        mixture = np.quantile(own, (np.arange(40) + 0.5) / 40)
        grid = np.geomspace(own.min(), 1.001 * own.max(), 20)
        tails = ndtr(-np.abs(np.outer(grid, nodes))[..., None] / mixture).mean(axis=2)
        squares = ndtri(tails.clip(0.5 / len(own))) ** 2 @ weights
        out[:, column] = np.exp(
            np.interp(np.log(own), np.log(grid), np.log(squares)) / 2
        )
    return out / np.sqrt(np.mean(out**2, axis=0))


@dataclass(frozen=True)
class Prepared:
    """What is scanned; the adjusted values, if that holds their ranks; and what was removed."""

    table: SeriesTable
    unranked: SeriesTable | None
    regression: Regression | None


def prepare(
    data: SeriesTable, screening: Screening, regressors: Regressors | None, ranks: bool
) -> Prepared:
    """Remove seasons and covariates, and take ranks if asked."""
    if regressors is None:
        return (
            Prepared(ranked(data), data, None) if ranks else Prepared(data, None, None)
        )
    adjusted, regression = regressors.remove(data, screening)
    if not ranks:
        return Prepared(adjusted, None, regression)
    # The scores are fitted too. That gives the cost of the terms on their scale.
    if regressors.errors is not None:
        regressors = replace(regressors, errors=score_errors(regressors.errors))
    table, of_scores = regressors.remove(
        ranked(adjusted), screening, regression.counts if regression else None
    )
    if of_scores is not None:
        first = regression or replace(of_scores, raw=data)
        regression = replace(
            first, fitted=of_scores.fitted, changing=of_scores.changing
        )
    return Prepared(table, replace(adjusted, adjustment=None), regression)
