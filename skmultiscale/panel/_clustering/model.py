"""How near a series is to each cluster: distances, probabilities and new series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..._noise.adaptive.bands import transform
from ..._utils.columns import chunks
from ..._utils.typing import Array
from .cosines import Cosines, band_of_each_cosine
from .homogeneity import least_distances
from .means import deviations
from .noise import TINY, PanelNoise
from .partition import Distances


@dataclass(frozen=True)
class ClusterModel:
    """The clusters of some series, which are the rows of ``values``."""

    values: Array
    labels: Array
    #: The mean curves, as (clusters, times), unsmoothed and without gaps.
    centres: Array
    #: The weight of each cosine in a distance, and the times on which series are centred.
    weights: Array
    baseline: Array
    noise: PanelNoise

    def squared_distances(self, values: Array) -> Array:
        """As (series, clusters)."""
        # What all share is removed first, as it may dwarf the differences.
        shared, parts = self.centres.mean(axis=0), [np.empty((0, len(self.centres)))]
        for rows in chunks(np.arange(len(values)), values.shape[1] // 8):
            to_centres = Distances(
                deviations(values[rows], shared), self.weights, self.baseline
            )
            parts.append(to_centres.to(self.centres - shared))
        return np.concatenate(parts)

    @cached_property
    def fitted_squares(self) -> Array:
        return self.squared_distances(self.values)

    @cached_property
    def distances(self) -> Array:
        """Of each series from its own cluster."""
        return np.sqrt(self.fitted_squares[np.arange(len(self.labels)), self.labels])

    def probabilities(self) -> Array:
        """That each series has the trend of its cluster, if it has that of some cluster.

        The gap between two squared distances is linear in the noise. Its log likelihood
        ratio is that gap over twice the noise's variance along the centres' difference.
        """
        out, n_times = np.empty(len(self.labels)), self.values.shape[1]
        cosines = transform(self.centres)
        for label, size in enumerate(np.bincount(self.labels)):
            apart = self.weights * (cosines - cosines[label]) ** 2
            shares = apart * self.weights / (apart.sum(axis=1, keepdims=True) + TINY)
            for rows in chunks(np.flatnonzero(self.labels == label), n_times):
                members = Cosines.of(deviations(self.values[rows], self.centres[label]))
                spectra = self.noise.spectra(members)[:, band_of_each_cosine(n_times)]
                # A series drew its own centre towards it, and the centres are noisy.
                inflation = size / max(size - 1, 1)
                squares = self.fitted_squares[rows]
                gaps = squares - squares[:, [label]] * inflation
                gaps[:, label] = 0
                variances = spectra @ shares.T * inflation**2
                variances += (
                    1e-12 * np.abs(gaps) + TINY
                )  # A lone series shows no noise.
                odds = -gaps * (members.counts[:, None] + 1) / (2 * variances)
                out[rows] = softmax(odds, axis=1)[:, label]
        return out

    def predict(self, values: Array, alpha: float, tolerance: float) -> Array:
        """The nearest cluster of each series; -1 if it fits none.

        A series fits a cluster unless its trend is found to lie further from the
        cluster's than both the tolerance and the farthest member.
        """
        squares = self.squared_distances(values)
        radii = np.full(len(self.centres), float(tolerance))
        np.maximum.at(radii, self.labels, self.distances)
        misfits = np.flatnonzero((np.sqrt(squares) > radii * (1 + 1e-6)).all(axis=1))
        for centre, radius in zip(self.centres, radii, strict=True):
            series = deviations(values[misfits], centre)
            misfits = misfits[
                least_distances(series, self.noise.spectra, alpha) > radius
            ]
        labels = squares.argmin(axis=1)
        labels[misfits] = -1
        return labels
