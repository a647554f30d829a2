"""The only place that knows what a date is.

``labels`` parses what users hold, ``misread`` refuses what is unsound, ``clocks``
measures it, ``lattice`` finds its step, and ``axis`` puts these together.
"""

from .axis import TimeAxis, coordinates, steps_from, time_axis
from .clocks import DAY_NS, Clock, Dates, Days, clock_of, kind_of
from .labels import hides_times, is_dated, is_years, parse_labels, plain_times, when
from .lattice import best_ruler
from .misread import TimesError, date_code, separator_remedy
from .units import UNITS, duration_length, is_duration

__all__ = [
    "DAY_NS",
    "UNITS",
    "Clock",
    "Dates",
    "Days",
    "TimeAxis",
    "TimesError",
    "best_ruler",
    "clock_of",
    "coordinates",
    "date_code",
    "duration_length",
    "hides_times",
    "is_dated",
    "is_duration",
    "is_years",
    "kind_of",
    "parse_labels",
    "plain_times",
    "separator_remedy",
    "steps_from",
    "time_axis",
    "when",
]
