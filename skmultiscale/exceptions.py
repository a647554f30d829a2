"""The warnings of skmultiscale. Each message names its remedy."""

__all__ = [
    "CalibrationWarning",
    "CorrelatedSeriesWarning",
    "InflatedVarianceWarning",
    "MissingValueCodeWarning",
    "MultiscaleWarning",
    "NonCausalWarning",
    "OutlierWarning",
    "RepeatedValuesWarning",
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
    """Some series, or pairs of series, cannot be analysed and have no verdict.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import SkippedSeriesWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SkippedSeriesWarning)
    """


class SeasonalityWarning(MultiscaleWarning):
    """A regular cycle is left in the data, and distorts the noise estimate.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import SeasonalityWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SeasonalityWarning)
    """


class UnitRootWarning(MultiscaleWarning):
    """The noise is close to a random walk, which no test can tell from a trend.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import UnitRootWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", UnitRootWarning)
    """


class CalibrationWarning(MultiscaleWarning):
    """The sample is too short or too persistent for the calibration in use.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import CalibrationWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", CalibrationWarning)
    """


class InflatedVarianceWarning(MultiscaleWarning):
    """The trend has leaked into the variance estimate, so the test loses power.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import InflatedVarianceWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InflatedVarianceWarning)
    """


class MissingValueCodeWarning(MultiscaleWarning):
    """A value such as -99.9 or -9999 looks like a code for a missing value.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import MissingValueCodeWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", MissingValueCodeWarning)
    """


class CorrelatedSeriesWarning(MultiscaleWarning):
    """The series of a panel share noise, but were assumed independent.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import CorrelatedSeriesWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", CorrelatedSeriesWarning)
    """


class NonCausalWarning(MultiscaleWarning):
    """A fitted autoregression is not causal, so its variance is unreliable.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import NonCausalWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", NonCausalWarning)
    """


class OutlierWarning(MultiscaleWarning):
    """One value lies so far from the rest that it alone can pass for a change.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import OutlierWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", OutlierWarning)
    """


class RepeatedValuesWarning(MultiscaleWarning):
    """Values are held, interpolated or coarsely rounded, which gives false trends.

    Examples
    --------
    >>> import warnings
    >>> from skmultiscale.exceptions import RepeatedValuesWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", RepeatedValuesWarning)
    """
