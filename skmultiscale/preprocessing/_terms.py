"""The columns that are fitted beside the trend: covariates, and the harmonics of cycles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input.times import TimeAxis
from .._noise.adjustment import N_TREND
from .._regression.bases import harmonics, polynomials
from .._utils.typing import Array
from ._cycles import Cycle, Spacing

#: A cycle must be seen this often to be fitted, and this often for its amplitude to change.
MIN_REPEATS, _CHANGING_REPEATS = 1.5, 4
#: The most harmonics of a cycle. Very long records get fewer, so that all terms fit in memory.
_MAX_HARMONICS, _MAX_VALUES = 25, 2**25
#: A changing amplitude is a harmonic times a polynomial in time. By harmonic and degree:
_MODULATIONS = ((1, 1), (2, 1), (1, 2), (3, 1), (2, 2), (1, 3))


@dataclass(frozen=True)
class TermGroup:
    """Blocks of terms of which a series uses the first few, or none."""

    cycle: int
    blocks: list[Array]
    #: Whether they are the changes of the cycle's amplitude, and not the cycle itself.
    changing: bool = False


@dataclass(frozen=True)
class Terms:
    """As (times, terms): a quadratic, the covariates, and then the groups."""

    values: Array
    #: The covariates were centred, and divided by these.
    units: Array
    #: Each cycle, the way to name it as a period, and the share of it passed at each time.
    cycles: list[Cycle]
    labels: list[Any]
    phases: list[Array]
    groups: list[TermGroup]
    #: Whether the cycles were asked for by name, and so are used whatever the data say.
    given: bool

    @property
    def covariates(self) -> Array:
        """Their positions among the terms."""
        return N_TREND + np.arange(len(self.units))


def build_terms(
    times: TimeAxis, seasons: Any, covariates: Array, always: bool = False
) -> Terms:
    """The terms for the ``seasons`` parameter, and covariates as (times, covariates).

    With neither there are no terms, not even the trend's, unless ``always``.
    """
    given = not (seasons is None or (isinstance(seasons, str) and seasons == "auto"))
    cycles, labels, phases = [], [], []
    if given or (
        seasons is not None and (times.steps_per_year or 0) >= 2 and len(times) > 2
    ):
        spacing = Spacing(times.clock)
        if given:
            periods = seasons if isinstance(seasons, list | tuple) else [seasons]
            named = {spacing.cycles(period)[0]: period for period in periods}
        else:
            named = {
                c: times.duration(c.period).replace("7 days", "1 week")
                for c in spacing.calendar() + spacing.hour()
            }
        cycles = sorted(named, key=lambda cycle: -cycle.period)
        cycles = [c for c in cycles if given or len(times) >= MIN_REPEATS * c.period]
        labels = [named[cycle] for cycle in cycles]
        phases = [
            cycle.phase(spacing.clock, spacing.clock, spacing.steps) for cycle in cycles
        ]
    if not (cycles or covariates.size or always):
        return Terms(np.empty((len(times), 0)), np.empty(0), [], [], [], [], given)

    at = times.in_steps
    curves, known = polynomials(at, 3), np.isnan(covariates).sum(axis=1) == 0
    covariates = np.where(
        known[:, None],
        covariates - covariates[known].sum(axis=0) / max(known.sum(), 1),
        0,
    )
    units = np.abs(covariates).max(axis=0).clip(1e-300)
    columns, groups = [curves[:, :N_TREND], covariates / units], []

    def block(pair: Array) -> Array:
        columns.append(pair)
        return sum(part.shape[1] for part in columns) - np.array([2, 1])

    room = max(_MAX_VALUES // (2 * len(times) * max(len(cycles), 1)), 1)
    for k, (cycle, phase) in enumerate(zip(cycles, phases, strict=True)):
        most = int(cycle.period / 2 + 1e-6) if times.is_regular else _MAX_HARMONICS
        waves = [
            harmonics(h * phase, 1)
            for h in range(1, max(min(most, _MAX_HARMONICS, room), 1) + 1)
        ]
        groups.append(TermGroup(k, [block(wave) for wave in waves]))
        if len(times) >= _CHANGING_REPEATS * cycle.period and room > _MAX_HARMONICS:
            changes = [
                waves[h - 1] * curves[:, [degree]]
                for h, degree in _MODULATIONS
                if h <= len(waves)
            ]
            groups.append(TermGroup(k, [block(change) for change in changes], True))
    return Terms(np.hstack(columns), units, cycles, labels, phases, groups, given)
