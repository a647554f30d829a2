"""The distance between a series and a trend, and the partitions that make it small."""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist
from sklearn.cluster import kmeans_plusplus

from ... import _constants as constants
from ..._noise.adaptive.bands import transform
from ..._nulls.simulation import generator
from ..._utils.columns import chunks, gap_groups
from ..._utils.typing import Array
from .cosines import Cosines, band_of_each_cosine
from .means import centred_rows, centres_of, without_gaps
from .noise import TINY, PanelNoise

#: Ward's tree is built on at most so many series.
_TREE_SERIES = 1000
#: The starts from k-means++, beside that from Ward's tree, and the most series in all.
_N_STARTS, _START_SERIES = 5, 1500
_MAX_ITERATIONS = 30


def sample_rows(n_series: int, most: int) -> Array:
    """Evenly spaced rows, the first and the last among them."""
    return np.linspace(0, n_series - 1, min(n_series, most)).round().astype(int)


def cosine_weights(series: Array, noise: PanelNoise) -> Array:
    """Each cosine's weight in a distance: its squared share of signal between series.

    ``series`` are residuals from the panel's mean curve.
    """
    n_series, n_times = series.shape
    cosines = Cosines.of(series)
    spectra = noise.short_term_spectra(cosines)
    scales = spectra[:, 1:].mean(axis=1, keepdims=True) + TINY
    power = (transform(np.nan_to_num(series)) ** 2 / scales).mean(axis=0)
    expected = (cosines.counts[:, None] + 1) / n_times * spectra / scales
    expected = expected.mean(axis=0)[band_of_each_cosine(n_times)]
    shares = 1 - expected * (1 + np.sqrt(2 / n_series)) / (power + TINY)
    weights = shares[1:].clip(1e-9) ** 2
    # The more the series differ beyond their noise, the less there is to filter.
    overall = max(1 - expected[1:].sum() / (power[1:].sum() + TINY), 0)
    least = max(overall**2, constants.CLUSTER_LEAST_WEIGHT)
    weights = (weights / weights.max()).clip(least)
    return np.append(1, weights)  # The mean counts only if there is a baseline.


class Distances:
    """Mean squared distances of some series from any curves.

    The difference is taken at the series' own times, centred there on the baseline, and
    its cosines are weighted: distance = |A (series - curve)|^2 / number of values.
    """

    def __init__(self, values: Array, weights: Array, baseline: Array) -> None:
        self.values, self.weights, self.baseline = values, weights, baseline
        groups = gap_groups(values.T)
        #: The patterns of gaps, as (patterns, times), and the pattern of each series.
        self._observed = np.array([group.observed for group in groups])
        self._pattern = np.empty(len(values), int)
        for number, group in enumerate(groups):
            self._pattern[group.columns] = number
        self.counts = self._observed.sum(axis=1)[self._pattern]
        #: |A series|^2 and A'A series.
        self.squares, self._adjoints = np.empty(len(values)), np.empty(values.shape)
        for rows in chunks(np.arange(len(values)), values.shape[1]):
            features = self.features(values[rows])
            observed = self._observed[self._pattern[rows]]
            back = fft.idct(features * np.sqrt(weights), norm="ortho") * observed
            shares = (observed & baseline) / (observed & baseline).sum(axis=1)[:, None]
            self.squares[rows] = (features**2).sum(axis=1)
            self._adjoints[rows] = back - shares * back.sum(axis=1, keepdims=True)

    def features(self, values: Array) -> Array:
        """A times each row."""
        centred = np.nan_to_num(centred_rows(values, self.baseline), copy=False)
        return transform(centred) * np.sqrt(self.weights)

    def to(self, curves: Array) -> Array:
        """As (series, curves)."""
        curve_squares = np.empty((len(self._observed), len(curves)))
        for part in chunks(np.arange(len(self._observed)), curves.size):
            masked = np.where(self._observed[part, None], curves, np.nan)
            curve_squares[part] = (self.features(masked) ** 2).sum(axis=2)
        squares = self._adjoints @ (-2 * curves.T)
        squares += self.squares[:, None]
        squares += curve_squares[self._pattern]
        return squares.clip(0) / self.counts[:, None]


class Partitions:
    """Finds centres by Lloyd's algorithm. A series belongs to the nearest."""

    def __init__(self, distances: Distances, seed: int) -> None:
        self.distances, self.seed = distances, seed
        self._sample = distances.values[
            sample_rows(len(distances.values), _TREE_SERIES)
        ]

    @cached_property
    def _features(self) -> Array:
        return self.distances.features(self._sample)

    @cached_property
    def _tree(self) -> Array:
        return linkage(pdist(self._features), "ward")

    def labels(self, centres: Array) -> Array:
        return self.distances.to(centres).argmin(axis=1)

    def squares(self, centres: Array) -> float:
        """The sum of squares within the clusters."""
        return self.distances.to(centres).min(axis=1) @ self.distances.counts

    def best(self, n_clusters: int) -> Array:
        """The centres with the least sum of squares, of those from several starts."""
        values = self.distances.values
        if n_clusters == 1 or n_clusters >= len(self._sample):
            one = centres_of(values, np.zeros(len(values), int))
            return self._refined(one, n_clusters)
        cut = fcluster(self._tree, n_clusters, "maxclust") - 1
        starts = [centres_of(self._sample, cut)]
        rng = generator(self.seed, n_clusters)
        for seed in rng.integers(
            2**31, size=min(_N_STARTS, _START_SERIES // len(values))
        ):
            rows = kmeans_plusplus(self._features, n_clusters, random_state=seed)[1]
            starts.append(np.array([without_gaps(row) for row in self._sample[rows]]))
        found = [self._refined(start, n_clusters) for start in starts]
        return min(found, key=self.squares) if len(found) > 1 else found[0]

    def split(self, centres: Array, label: int) -> Array:
        """One centre more, found by dividing one cluster in two."""
        distances = self.distances
        members = distances.values[self.labels(centres) == label]
        halves = Partitions(
            Distances(members, distances.weights, distances.baseline), self.seed
        )
        start = np.vstack([np.delete(centres, label, axis=0), halves.best(2)])
        return self._refined(start, len(centres) + 1)

    def _refined(self, centres: Array, n_clusters: int) -> Array:
        """The centres at which the labels stop changing."""
        values, previous = self.distances.values, np.empty(0)
        for iteration in range(_MAX_ITERATIONS + 1):
            centres, squares = self._completed(centres, n_clusters)
            labels = squares.argmin(axis=1)
            if iteration == _MAX_ITERATIONS or np.array_equal(labels, previous):
                break
            centres, previous = centres_of(values, labels), labels
        return centres

    def _completed(self, centres: Array, n_clusters: int) -> tuple[Array, Array]:
        """Centres that all have members, and the distances from them.

        The farthest series becomes a centre while too few are left, unless it is a copy.
        """
        squares, values = self.distances.to(centres), self.distances.values
        rounding = 1e-14 * (self.distances.squares / self.distances.counts).max()
        for _ in range(2 * n_clusters):
            used = np.unique(squares.argmin(axis=1))
            centres, squares = centres[used], squares[:, used]
            nearest = squares.min(axis=1)
            if len(used) == n_clusters or nearest.max() <= rounding:
                break
            centres = np.vstack([centres, without_gaps(values[nearest.argmax()])])
            squares = np.hstack([squares, self.distances.to(centres[-1:])])
        return centres, squares
