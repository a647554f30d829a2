"""Read and check the ``reference`` of the adaptive noise model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .. import _constants as constants
from .._family import LONG_MEMORY, REFERENCE
from .._filters.bank import filter_bank
from .._filters.windows import Windows
from .._input.parameters import is_default
from .._input.screening import Screening
from .._input.table import SeriesTable, listing, read_table
from .._input.times import TimeAxis
from .._noise.adaptive import (
    AdaptiveNoise,
    Reference,
    fit_adaptive,
    fit_reference,
)
from .._noise.base import Noise
from .._report.checks import check_data
from .._report.wording import subject
from .._utils.columns import gap_groups
from .._utils.typing import Array
from .._utils.warn import deferred, warn
from ..exceptions import CalibrationWarning, InflatedVarianceWarning
from ..kernels import Epanechnikov

MIN_VALUES = 20
#: A reference under this share of the record says little of the noise in wide windows.
_MIN_SHARE = 0.2


def read_reference(reference: Any) -> SeriesTable:
    """The reference as a table."""
    try:
        return read_table(reference)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"The reference cannot be read. Taken as X, it gives: {error}"
        ) from error


def references_by_name(source: Any, names: pd.Index) -> pd.DataFrame | None:
    """The reference with a column for each series, if its columns are named like them."""
    reference = read_reference(source)
    if (
        is_default(names)
        or is_default(reference.names)
        or not names.isin(reference.names).all()
    ):
        return None
    matched = reference.values[:, reference.names.get_indexer(names)]
    return pd.DataFrame(matched, reference.times.parsed, names)


@dataclass(frozen=True)
class MatchedReference:
    """A reference beside the data that it serves."""

    table: SeriesTable
    screening: Screening
    #: Whether column i is for series i alone. Otherwise all columns are pooled.
    by_name: bool
    #: The data's step, in steps of the reference.
    step: float

    def parts(self, columns: Array) -> Iterator[tuple[Array, Reference]]:
        """These series in groups, each with the records that it gets."""
        for members in columns[:, None] if self.by_name else [columns]:
            values = (
                self.table.values[:, members] if self.by_name else self.table.values
            )
            yield members, Reference(values, self.table.times.positions, self.step)


def match_reference(
    source: Any, table: SeriesTable, screening: Screening
) -> MatchedReference:
    """Read the reference, and exclude each series whose own reference cannot serve."""
    reference = read_reference(source)
    named = not (is_default(table.names) or is_default(reference.names))
    found = table.names.isin(reference.names) & named
    if matched := found.all():
        reference = reference.take(reference.names.get_indexer(table.names))
    elif found.any() and reference.n_series > 1:
        raise ValueError(
            "The reference has a column for some series, but none for "
            f"{listing(table.names[~found])}. Add it; or pass the reference without "
            "column names, to pool all its columns."
        )
    screened = Screening(reference, MIN_VALUES)
    if matched and not table.one_d:
        for cause, columns in screened.causes.items():
            screening.exclude(columns, f"its reference cannot serve: {cause}")
    elif not screened.usable.all():
        raise ValueError(
            f"The reference cannot serve: {screened.cause(int(screened.usable.argmin()))}."
            + f" See its column {listing(reference.names[~screened.usable])}."
            * (reference.n_series > 1)
        )
    step = _step(reference.times, table.times)
    return MatchedReference(reference, screened, bool(matched), step)


def noise_from_reference(
    reference: MatchedReference, table: SeriesTable, screening: Screening
) -> AdaptiveNoise:
    """The noise of the usable series, with every warning on the reference that applies."""
    positions = table.times.positions
    noise = AdaptiveNoise.blank(table.values.shape, positions is None, REFERENCE.name)
    for columns, part in reference.parts(screening.columns):
        data = table.values[:, columns]
        noise.put(
            columns, fit_reference(part, data, np.arange(len(columns)), positions)
        )
    _check_reference(
        reference.table, reference.screening, table.n_times * reference.step
    )
    _check_scale(table, screening.columns, noise)
    return noise


def _step(reference: TimeAxis, data: TimeAxis) -> float:
    """The data's step in steps of the reference; one unless both have a unit of time."""
    (reference_step, unit), (data_step, other) = (
        reference.step_length(),
        data.step_length(),
    )
    if unit != other and not (reference.steps_per_year and data.steps_per_year):
        return 1.0
    if reference.steps_per_year and data.steps_per_year:
        reference_step, data_step = (
            1 / reference.steps_per_year,
            1 / data.steps_per_year,
        )
    step, regular = (
        data_step / reference_step,
        reference.positions is None and data.positions is None,
    )
    if (regular and abs(np.log(step)) > 0.05) or step < 0.5:
        raise ValueError(
            f"The reference has a time step of {reference.duration(1)}, but the data one of "
            f"{data.duration(1)}. Noise depends on the step, so bring the reference to the "
            "data's, averaging or sampling as was done for the data."
        )
    return 1.0 if regular else step


def _check_reference(
    reference: SeriesTable, screened: Screening, length: float
) -> None:
    """Warn of faults in the reference's values, of a short one, and of a trend in it."""
    if not len(columns := screened.columns):
        return
    with deferred() as faults:
        check_data(reference, columns)
    for message, category in faults:
        warn(f"In the reference: {message}", category)
    if (longest := screened.n_observed.max()) < _MIN_SHARE * length:
        warn(
            f"The reference has {longest:,} values, too few to show how the noise behaves "
            f"over the {length:,.0f} steps of the record. Use a longer one, or "
            "long_run_variance='long-memory'.",
            CalibrationWarning,
        )
    # Slopes over all of it, its halves and its quarters, even if the noise has long memory.
    n, positions = reference.n_times, reference.times.positions
    centres = np.array([4, 2, 4, 6, 1, 3, 5, 7]) / 8
    windows = Windows.from_rescaled(
        n, centres, 1 / np.repeat([1, 4, 8], [1, 3, 4]), positions
    )
    noise = fit_adaptive(reference.values, columns, positions, LONG_MEMORY)
    scores = np.zeros(reference.n_series)
    for group in gap_groups(reference.values, columns):
        bank = filter_bank(windows, Epanechnikov(), 1, group.observed)
        local = noise.take(group.columns).standardise(
            bank, reference.values[:, group.columns]
        )
        scores[group.columns] = np.fmax.reduce(np.abs(local), initial=0)
    if (
        found := scores > -ndtri(constants.REFERENCE_TREND_LEVEL / 2 / len(columns))
    ).any():
        warn(
            f"In the reference: {subject(reference, found)} an evident trend, which counts as "
            "noise and can hide a trend in the data. Use a period without one, or remove it.",
            InflatedVarianceWarning,
        )


def whitened(table: SeriesTable, columns: Array, noise: Noise) -> Array:
    """The innovations of some series about their means.

    A level would leave a pattern: at the start, at gaps, and where the variance changes.
    """
    values = table.values[:, columns]
    values = values - np.nanmean(values, axis=0)
    return noise.take(columns).whiten(values, table.times.positions)


def _check_scale(table: SeriesTable, columns: Array, noise: AdaptiveNoise) -> None:
    """Warn of series whose short-term fluctuations are plainly not those of the reference."""
    white = whitened(table, columns, noise)
    # Differences of innovations have the variance two, and hardly feel a trend.
    ratio, count = np.ones(table.n_series), np.ones(table.n_series)
    for column, innovations in zip(columns, white.T, strict=True):
        changes = np.abs(np.diff(innovations[~np.isnan(innovations)])[1:])
        ratio[column], count[column] = np.quantile(changes, 0.7) / 1.466, len(changes)
    limit = np.log(1.3) + 4 / np.sqrt(count)
    if (found := np.abs(np.log(ratio + 1e-300)) > limit).any():
        first = ratio[found][0]
        fault = "small" if first > 1 else "large"
        warn(
            f"{subject(table, found)} short-term fluctuations {first:.2g} times as large as those "
            f"of the reference, so the p-values may be far too {fault}. "
            "Check that both have the same unit and measure the same quantity, or use "
            "long_run_variance='long-memory'.",
            CalibrationWarning,
        )
