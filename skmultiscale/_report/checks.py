"""The table of checks of the data themselves. Each gives at most one warning for a fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._input.table import SeriesTable
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import (
    CalibrationWarning,
    MissingValueCodeWarning,
    MultiscaleWarning,
    OutlierWarning,
    RepeatedValuesWarning,
    SeasonalityWarning,
    UnitRootWarning,
)
from . import records, residuals, values
from .record import Finding, Record
from .wording import subject


class Check(NamedTuple):
    """A test of some columns, which gives those that fail it and what to say of them."""

    find: Callable[[Record, Array], Finding | None]
    category: type[Warning]
    #: Whether the fault would set off later checks too, which then skip these series.
    explains: bool = True


CODES = [
    Check(values.missing_value_code, MissingValueCodeWarning),
    Check(values.lost_thousands, MultiscaleWarning),
]
#: These need no fit, and also serve the transformers.
VALUES = [
    Check(records.misplaced_dates, MultiscaleWarning, explains=False),
    *CODES,
    Check(values.wrapping, MultiscaleWarning),
    Check(records.running_total, UnitRootWarning),
    Check(records.empty_periods, MissingValueCodeWarning),
    Check(records.change_of_unit, MultiscaleWarning),
    Check(records.unfinished_period, OutlierWarning),
    Check(values.repeated_values, RepeatedValuesWarning, explains=False),
    Check(records.running_mean, CalibrationWarning, explains=False),
]
ALL = [
    *VALUES,
    Check(residuals.repeated_visits, CalibrationWarning, explains=False),
    Check(residuals.cycle, SeasonalityWarning, explains=False),
    Check(residuals.outlier, OutlierWarning),
]


def check_data(
    table: SeriesTable,
    columns: Array,
    n_jobs: int | None = None,
    raw: SeriesTable | None = None,
    checks: list[Check] = ALL,
) -> None:
    """Give every warning that the given series deserve, whatever the method.

    ``raw`` is the input, if the table holds ranks or adjusted values.
    """
    record = Record(raw or table, table, columns, n_jobs)
    for check in checks:
        if len(columns) and (finding := check.find(record, columns)):
            found, text = finding
            if len(found):
                text = f"{subject(table, np.sort(found))} {text}"
            warn(text, check.category)
            columns = np.setdiff1d(columns, found) if check.explains else columns
