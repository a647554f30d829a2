"""Values below detection limits, each with its own: their distribution and their scores."""

import numpy as np
from scipy.special import ndtri

from .._utils.typing import Array


def censored_scores(values: Array, below: Array) -> Array:
    """Normal scores under the Kaplan-Meier distribution. Where ``below``, a value is its limit.

    Such a value gets the mean score of all that lie below its limit. So the scores have the
    mean zero at every time, however the limits change.
    """
    levels, counts = np.unique(values[~below], return_counts=True)
    # A value is certainly at most a level if it, or its limit, is.
    at_most = np.searchsorted(np.sort(values), levels, "right")
    # The share of the distribution under each level, and last that under infinity.
    under = np.append(np.cumprod((1 - counts / at_most)[::-1])[::-1], 1)
    place = np.searchsorted(levels, values)
    share = under[place].clip(0.5 / len(values))
    mean_below = -np.exp(-(ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi) / share
    middle = (under[place] + under[np.minimum(place + 1, len(levels))]) / 2
    return np.where(below, mean_below, ndtri(np.where(below, 0.5, middle)))
