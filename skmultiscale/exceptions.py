"""The warnings of skmultiscale. Each message names its remedy."""

__all__ = [
    "CalibrationWarning",
    "CorrelatedSeriesWarning",
    "InflatedVarianceWarning",
    "MissingValueCodeWarning",
    "MultiscaleWarning",
    "NonCausalWarning",
    "SeasonalityWarning",
    "SkippedSeriesWarning",
    "UnitRootWarning",
]


class MultiscaleWarning(UserWarning):
    """Base class of every warning of this package.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import MultiscaleWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MultiscaleWarning)  # stop at any doubt
    """


class SkippedSeriesWarning(MultiscaleWarning):
    """Some series, or pairs of series, cannot be analysed and have no verdict."""


class SeasonalityWarning(MultiscaleWarning):
    """A regular cycle is left in the data, and distorts the noise estimate."""


class UnitRootWarning(MultiscaleWarning):
    """The noise is close to a random walk, which no test can tell from a trend."""


class CalibrationWarning(MultiscaleWarning):
    """The sample is too short or too persistent for the calibration in use."""


class InflatedVarianceWarning(MultiscaleWarning):
    """The trend has leaked into the variance estimate, so the test loses power."""


class MissingValueCodeWarning(MultiscaleWarning):
    """A value such as -99.9 or -9999 looks like a code for a missing value."""


class CorrelatedSeriesWarning(MultiscaleWarning):
    """The series of a panel share noise, but were assumed independent."""


class NonCausalWarning(MultiscaleWarning):
    """A fitted autoregression is not causal, so its variance is unreliable."""
