"""The geometry of a set of windows, in time steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils.cache import fingerprint
from .._utils.codec import stored
from .._utils.columns import times_in_steps
from .._utils.typing import Array

#: Beyond so many times, a statistic at every time is interpolated between this many
#: centres to a half-width.
_MAX_CENTRES, _CENTRES_A_WIDTH = 5000, 48


@stored("windows")
@dataclass(frozen=True)
class Windows:
    """Windows on the times 1, ..., ``n_times``, sorted by width, then by centre."""

    n_times: int
    centers: Array
    half_widths: Array
    #: For uneven times, that of each row; they too run from 1 to ``n_times``.
    positions: Array | None = None
    #: What is added to the penalty of every window but the widest.
    local_penalty: float = 0.0

    @classmethod
    def from_rescaled(
        cls, n_times: int, u: Array, h: Array, positions: Array | None = None
    ) -> "Windows":
        """Convert from rescaled time, dropping repeated windows."""
        centers, widths = snap(u * n_times), snap(h * n_times)
        order = np.lexsort((centers, widths))
        centers, widths = centers[order], widths[order]
        new = np.ones(len(order), bool)
        new[1:] = (np.diff(centers) != 0) | (np.diff(widths) != 0)
        return cls(n_times, centers[new], widths[new], positions)

    @classmethod
    def at_every_time(
        cls, n_times: int, half_widths: Array, positions: Array | None = None
    ) -> "Windows":
        """One window of each of the ascending ``half_widths`` around every time."""
        times = times_in_steps(n_times, positions)
        widths = np.repeat(snap(half_widths), n_times)
        return cls(n_times, np.tile(times, len(half_widths)), widths, positions)

    @classmethod
    def along(
        cls, n_times: int, half_widths: Array, positions: Array | None = None
    ) -> "Windows":
        """As :meth:`at_every_time`, but in a long series only enough for :meth:`to_times`.

        Each window's variance costs as much as its width, so all would cost T^2.
        """
        if n_times <= _MAX_CENTRES:
            return cls.at_every_time(n_times, half_widths, positions)
        rows = [
            np.append(
                np.arange(1.0, n_times, max(width // _CENTRES_A_WIDTH, 1)), n_times
            )
            for width in half_widths
        ]
        widths = np.repeat(snap(half_widths), [len(row) for row in rows])
        return cls(n_times, np.concatenate(rows), widths, positions)

    def to_times(self, values: Array) -> Array:
        """The (windows, series) values of :meth:`along`, as (widths, times, series)."""
        if self.n_times <= _MAX_CENTRES:
            return values.reshape(-1, self.n_times, values.shape[1])
        return np.stack(
            [
                np.column_stack(
                    [np.interp(self.times, self.centers[row], v) for v in values[row].T]
                )
                for row in self.by_scale
            ]
        )

    @property
    def is_regular(self) -> bool:
        """Whether the times are equally spaced."""
        return self.positions is None

    @property
    def times(self) -> Array:
        """The time of each row."""
        return times_in_steps(self.n_times, self.positions)

    def __len__(self) -> int:
        return len(self.centers)

    @cached_property
    def key(self) -> str | None:
        """A digest of the geometry."""
        geometry = self.n_times, self.centers, self.half_widths, self.positions
        return fingerprint(geometry + (self.local_penalty,) * bool(self.local_penalty))

    @cached_property
    def scale(self) -> Array:
        """For each window, the rank of its width among the distinct widths."""
        return np.cumsum(np.diff(self.half_widths, prepend=self.half_widths[:1]) > 0)

    @cached_property
    def scale_starts(self) -> Array:
        """The first window of each width."""
        return np.flatnonzero(np.diff(self.scale, prepend=-1))

    @property
    def by_scale(self) -> list[Array]:
        """The windows of each width."""
        return np.split(np.arange(len(self)), self.scale_starts[1:])

    @property
    def n_scales(self) -> int:
        """The number of distinct widths."""
        return len(self.scale_starts)

    @cached_property
    def rows(self) -> list[Array]:
        """Sets of windows that are whole-step shifts of each other."""
        phase = np.round(self.centers % 1, 9)
        order = np.lexsort((phase, self.scale))
        new = (np.diff(phase[order]) != 0) | (np.diff(self.scale[order]) != 0)
        return np.split(order, np.flatnonzero(new) + 1) if len(order) else []

    def penalty(self) -> Array:
        """The correction lambda(h) = sqrt(2 log(1 / 2h)) of each window, and any other."""
        ratio = self.n_times / (2 * self.half_widths)
        further = self.local_penalty * (self.scale < self.n_scales - 1)
        return np.sqrt(2 * np.log(np.maximum(ratio, 1))) + further

    def span(self, support: float = 1.0) -> tuple[Array, Array]:
        """First and last 0-based position of each window, clipped to the sample."""
        reach = support * self.half_widths
        if self.positions is not None:
            first = np.searchsorted(self.positions, self.centers - reach - 1e-7)
            last = np.searchsorted(self.positions, self.centers + reach + 1e-7) - 1
            return first.clip(max=self.n_times - 1), last.clip(0)
        first = np.ceil(snap(self.centers - reach)).astype(np.intp)
        last = np.floor(snap(self.centers + reach)).astype(np.intp)
        return np.maximum(first, 1) - 1, np.minimum(last, self.n_times) - 1


def snap(steps: Array) -> Array:
    """Undo rounding error around whole and half steps, so no edge moves."""
    nearest = np.round(2 * steps) / 2
    return np.where(np.abs(steps - nearest) < 1e-7, nearest, steps)
