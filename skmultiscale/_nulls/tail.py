"""P-values beyond the last few draws, from the shape that the tail must have.

The largest of many normal scores exceeds a high level x about as often as they do one by
one, times the share of those exceedances that are separate events. That share grows about
in proportion to the level, as exceedances come in smaller clusters. One constant is left,
and the top draws give it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from .. import _constants as constants
from .._utils.codec import stored
from .._utils.typing import Array

#: No smaller p-value is given. The noise model is not known that well.
LEAST_PVALUE = 1e-12


@stored("tail")
@dataclass(frozen=True)
class Tail:
    """The p-values of the scores above one of the last draws."""

    #: Ascending from that draw, and the logs of their p-values.
    scores: Array
    log_pvalues: Array
    #: The counted p-value just above that draw, which none of these exceeds.
    start_pvalue: float

    def threshold(self, alpha: float) -> Array:
        """The score beyond which the p-value is at most ``alpha``."""
        return np.array(np.interp(-np.log(alpha), -self.log_pvalues, self.scores))

    def continuing(self, scores: Array, counted: Array) -> Array:
        """The ``counted`` p-values of some scores, with those of the tail replaced."""
        fitted = np.exp(np.interp(scores, self.scores, self.log_pvalues))
        fitted = fitted.clip(LEAST_PVALUE, self.start_pvalue)
        return np.where(scores > self.scores[0], fitted, counted)


def fit_tail(draws: Array, penalties: Array) -> Tail:
    """The tail of the largest of normal scores less their ``penalties``."""
    penalties, counts = np.unique(penalties, return_counts=True)

    def shape(scores: Array) -> Array:
        levels = (scores[:, None] + penalties).clip(1)
        terms = log_ndtr(-levels) + constants.TAIL_CLUSTERING * np.log(levels)
        return logsumexp(terms, axis=1, b=counts)

    n, ordered = len(draws), np.sort(draws)[::-1]
    fitted, beyond = (round(share * n) for share in constants.TAIL_SHARES)
    fitted, beyond = min(max(fitted, 5), n), max(beyond, 1)
    scores = ordered[beyond - 1] + np.linspace(0, 8, 161)
    logs = shape(scores) - shape(ordered[[fitted - 1]]) + np.log(fitted / (n + 1))
    start = beyond / (n + 1)
    return Tail(scores, np.minimum(logs, np.log(start) - 1e-9 * np.arange(161)), start)
