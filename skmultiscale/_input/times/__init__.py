"""The only place that knows what a date is.

``labels`` parses what users hold, ``misread`` refuses what is unsound, ``parts``
joins split dates, ``clocks`` measures them, ``lattice`` finds their step, and ``axis``
puts these together.
"""

from .axis import TimeAxis, coordinates, steps_from, time_axis
from .clocks import DAY_NS, Clock, Dates, Days, clock_of, kind_of
from .labels import (
    find_labels,
    hides_times,
    is_dated,
    is_years,
    parse_labels,
    plain_times,
    when,
)
from .lattice import best_ruler
from .misread import counts_back, date_code, names_age, negation, separator_remedy
from .parts import joined_dates, part_named, part_reaching
from .units import UNITS, duration_length, is_duration

__all__ = [
    "DAY_NS",
    "UNITS",
    "Clock",
    "Dates",
    "Days",
    "TimeAxis",
    "best_ruler",
    "clock_of",
    "coordinates",
    "counts_back",
    "date_code",
    "duration_length",
    "find_labels",
    "hides_times",
    "is_dated",
    "is_duration",
    "is_years",
    "joined_dates",
    "kind_of",
    "names_age",
    "negation",
    "parse_labels",
    "part_named",
    "part_reaching",
    "plain_times",
    "separator_remedy",
    "steps_from",
    "time_axis",
    "when",
]
