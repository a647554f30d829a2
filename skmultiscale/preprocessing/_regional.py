"""One series from many sites that come and go."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._base import Estimator, SeriesTransformerMixin, fit_method, output_container
from .._input.parameters import is_default
from .._input.samples import FREQUENCY, SiteSamples, read_samples
from .._input.series import SeriesTable, listing
from .._input.times import when
from .._report.checks import CODES, check_data
from .._utils.codec import stored
from .._utils.limits import MAX_INDEX_EFFECTS, check_limit
from .._utils.rules import one_of
from .._utils.typing import Array
from .._utils.warn import warn
from ..exceptions import CalibrationWarning
from ._two_way import Cells, NormalEquations, fit_linear, fit_poisson

_NAME = "regional_index"
_BINS = "bin the times with a freq that is long enough, such as freq='Y' for dates"
#: A variance of the slope that is this many times what a test assumes turns a 5% level into 10%.
_MAX_INFLATION = (1.96 / 1.645) ** 2
#: No test takes fewer times.
_MIN_TESTED = 8


@stored("regional_results")
@dataclass(frozen=True)
class RegionalResults:
    """The index as a table of one series, its errors at those times, and the sites."""

    table: SeriesTable
    errors: Array
    names: pd.Index
    site_effects: Array
    log: bool
    freq: Any


class RegionalIndex(SeriesTransformerMixin, Estimator):
    """Make one series from many sites that come and go.

    The mean of the sites that reported changes whenever a high or a low site joins or
    leaves. This index does not: it holds the time effects of a model with an effect for
    each site and each time. Pass it to any trend estimator.

    The input has a column for each site, or is a long table of times, sites and values.
    A site may have any number of values, but must share a time with the rest.

    Parameters
    ----------
    scale : {"linear", "log"}, default="linear"
        "linear" fits value = index + site effect by least squares, and the index is in
        the unit of the values. "log" is for counts and concentrations, which may be zero.
        It fits mean = index * site effect by quasi-Poisson regression, so sites weigh in
        proportion to their level. The index is then a ratio, not a logarithm.
    freq : str or float, default=None
        Bins for sites that have their own dates: a pandas period such as "Y", "Q", "M",
        "W" or "10D", or a width for times that are numbers. Each bin is labelled by its
        first period, or its lower edge. None keeps the times. Several values of a site at
        one time, or in one bin, count as one value: their mean.

    Attributes
    ----------
    index_ : Series or ndarray of shape (n_times,)
        The index; NaN at a time without values. With ``scale="log"`` it is 0 where all
        values are, and 1 at the first other time.
    standard_errors_ : Series or ndarray of shape (n_times,)
        The sampling error of ``index_``, in its unit, for a trend estimator's
        ``standard_errors``. It is measured from the mean level of the sites, so the first
        time has an error like any other. It leaves out the noise that all sites share, and
        is NaN if the model fits exactly, as it does one site. With ``scale="log"`` it is
        the error that the index would have at its mean level, so that no value is weighted
        by its own noise. Pass it unchanged for the logarithm of the index too. Only
        ``PiecewiseTrend(scale="log")`` needs ``standard_errors_ * index_``.
    site_effects_ : Series of shape (n_sites,)
        Each site's distance from the index, with a mean of zero over all values. With
        ``scale="log"``, its expected value where the index is 1. NaN if it has no values.
    n_features_in_ : int
        The number of sites.

    Examples
    --------
    The counts halve at every site, while their mean rises.

    >>> import pandas as pd
    >>> from skmultiscale import RegionalIndex
    >>> counts = pd.DataFrame(
    ...     {"heath": [8, 4, 2], "dune": [None, 40, 20]}, index=[2001, 2002, 2003]
    ... )
    >>> RegionalIndex(scale="log").fit_transform(counts).round(2).tolist()
    [1.0, 0.5, 0.25]
    """

    _results: RegionalResults
    _rules = {"scale": one_of("linear", "log"), "freq": FREQUENCY}

    def __init__(self, scale: str = "linear", freq: str | float | None = None) -> None:
        self.scale = scale
        self.freq = freq

    @fit_method
    def fit(self, X: Any, y: Any = None) -> "RegionalIndex":
        """Estimate the effects of the sites and of the times.

        Parameters
        ----------
        X : array-like of shape (n_times, n_sites), or long table
            A long table has the times, the sites and one column of values. Its rows
            need not be sorted.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        samples, log = read_samples(self, X, self.freq), self.scale == "log"
        observed = _cell_means(samples, log)
        cells, times, sites = _comparable(observed, samples.names, log)
        unit = np.abs(cells.values).max() or 1.0  # Squares must not underflow.
        cells = replace(cells, values=cells.values / unit)
        try:
            found, residuals, equations = (fit_poisson if log else fit_linear)(cells)
        except np.linalg.LinAlgError as error:
            raise ValueError(
                "The sites are linked only by values that are next to zero beside the "
                f"others, so the fit failed. Check the largest values, or {_BINS}."
            ) from error
        effects = np.full(len(samples.names), np.nan)
        effects[observed.site] = 0  # For the sites that have nothing but zeros.
        effects[sites] = found * unit
        table = _index(samples, observed, effects, log)

        freedom = len(residuals) - len(times) - len(sites) + 1
        exact = not freedom or np.abs(residuals).max() < 1e-14
        dispersion = np.nan if exact else residuals @ residuals / freedom
        errors = np.full(table.n_times, np.nan)
        rows, variances = (
            _variances_at_mean(observed, effects, unit)
            if log
            else (times, equations.variances())
        )
        errors[rows] = np.sqrt(dispersion * variances) * (1 if log else unit)
        self._store(
            RegionalResults(table, errors, samples.names, effects, log, self.freq)
        )
        check_data(
            replace(table, values=samples.values[:, None]), np.arange(1), checks=CODES
        )
        spread = np.sqrt(dispersion) * (1 if log else unit)
        _check_links(table, times, equations, spread, log)
        return self

    def _set_attributes(self) -> None:
        results, table = self._results, self._results.table
        self.index_ = table.like_input(table.values)
        self.standard_errors_ = table.like_input(results.errors[:, None])
        self.site_effects_ = pd.Series(results.site_effects, results.names)

    def transform(self, X: Any) -> Any:
        """Give the index at the times of ``X``, with the site effects of the fit.

        On the fitted data this is ``index_``. Later data continue it on the same scale,
        and do not revise it.

        Parameters
        ----------
        X : array-like of shape (n_times, n_sites), or long table
            Values at any times. A wide table has the fitted columns, and a long one any
            of the fitted sites.

        Returns
        -------
        Series of shape (n_times,) or ndarray of shape (n_times, 1)
            The index, with a row for each time or bin: a Series, unless those are
            only row numbers.
        """
        check_is_fitted(self)
        results = self._results
        samples = read_samples(self, X, results.freq, reset=False)
        effects = results.site_effects
        if samples.long:
            effects = (
                pd.Series(effects, results.names).reindex(samples.names).to_numpy()
            )
        cells = _cell_means(samples, results.log)
        if len(new := np.unique(cells.site[np.isnan(effects[cells.site])])):
            raise ValueError(
                f"The sites {listing(samples.names[new])} had no values in fit, so their "
                "level is unknown. Leave their values out, or fit again on all the data."
            )
        table = _index(samples, cells, effects, results.log)
        if output_container(self) == "default" and not is_default(table.times.labels):
            return table.like_input(table.values)
        return self._output(X, table, table.by_row(table.values))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name the one column that ``transform`` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the sites, which are only checked against those seen in ``fit``.

        Returns
        -------
        ndarray of str
            The name "regional_index".
        """
        super().get_feature_names_out(input_features)
        return np.array([_NAME], object)


def _cell_means(samples: SiteSamples, log: bool) -> Cells:
    values = samples.values
    for wrong, remedy in (
        (np.abs(values) > 1e100, "Its square could overflow, so rescale the values."),
        (
            log & (values < 0),
            "scale='log' takes no negative values. If it marks a missing value, make it "
            "NaN. Otherwise use scale='linear'.",
        ),
    ):
        if wrong.any():
            k = wrong.argmax()
            raise ValueError(
                f"Site {listing(samples.names[[samples.site[k]]])} has the value "
                f"{values[k]:g} at {when(samples.times.labels[samples.time[k]])}. {remedy}"
            )
    return Cells.of_means(values, samples.time, samples.site)


def _comparable(cells: Cells, names: pd.Index, log: bool) -> tuple[Cells, Array, Array]:
    """The cells that inform the effects, with their times and sites. They must be connected."""
    # A site or a time with only zeros has the effect zero, and tells nothing of the others.
    positive = cells.values > 0 if log else np.ones(len(cells.values), bool)
    if not positive.any():
        raise ValueError(
            f"All values are missing{' or zero' * log}, so there is no index. Check how "
            "they were read."
        )
    kept = np.isin(cells.time, cells.time[positive])
    kept &= np.isin(cells.site, cells.site[positive])
    kept_cells, times, sites = cells.renumbered(kept)
    check_limit(
        min(len(times), len(sites)),
        MAX_INDEX_EFFECTS,
        "sites, and at least as many times",
        "Bin the times with freq, or split the region.",
    )
    groups = kept_cells.groups(positive[kept])
    if (apart := groups != np.bincount(groups[kept_cells.site]).argmax()).any():
        zeros = "" if positive.all() else ", or only times at which one side has zeros"
        raise ValueError(
            f"The sites {listing(names[sites[apart]])} share no time with the other "
            f"{(~apart).sum():,}{zeros}. A difference between the sites then cannot be told "
            f"from a change over time. Drop them, or {_BINS}."
        )
    return kept_cells, times, sites


def _variances_at_mean(
    cells: Cells, effects: Array, unit: float
) -> tuple[Array, Array]:
    """The times of a Poisson index, and its variances there if it stayed at its mean.

    Those at the fitted index would weight each value by its own noise, which biases a trend.
    """
    cells, times, sites = cells.renumbered(effects[cells.site] > 0)
    site_effects = effects[sites][cells.site]
    level = cells.values.sum() / site_effects.sum()
    return times, level**2 * NormalEquations(
        cells, level * site_effects / unit
    ).variances()


def _index(
    samples: SiteSamples, cells: Cells, effects: Array, log: bool
) -> SeriesTable:
    """The time effects, given those of the sites."""
    site_effects, n_times = effects[cells.site], len(samples.times)
    if log:
        above, below = cells.values * (site_effects > 0), site_effects
    else:
        above, below = cells.values - site_effects, np.ones(len(site_effects))
    above, below = (np.bincount(cells.time, part, n_times) for part in (above, below))
    index = above / np.where(below > 0, below, np.nan)
    return SeriesTable(
        index[:, None],
        samples.times,
        pd.Index([_NAME]),
        True,
        labelled=samples.labelled,
    )


def _check_links(
    table: SeriesTable,
    rows: Array,
    equations: NormalEquations,
    spread: float,
    log: bool,
) -> None:
    """Warn if the errors of the site effects add up to a drift that passes for a trend.

    ``rows`` are the times of the equations, and ``spread`` is the root of the dispersion.
    """
    if len(rows) < _MIN_TESTED:
        return
    positions = table.times.positions
    at = rows if positions is None else positions[rows]
    centred = at - at.mean()
    change = centred * np.ptp(at) / (centred @ centred)  # Of a line, from end to end.
    drift = spread * np.sqrt(equations.linking_variance(change))
    index = np.log(table.values[rows, 0]) if log else table.values[rows, 0]
    # Neighbours share much of their noise, so differences over a few steps measure it
    # better. Those over a year leave out the seasons, as a test will.
    year = round(table.times.steps_per_year or 1)
    lags = {3, year} if 1 < year <= len(rows) / 2 else {3}
    noise = min(np.std(index[lag:] - index[:-lag]) for lag in lags) / np.sqrt(2)
    if drift > np.sqrt((_MAX_INFLATION - 1) * (change @ change)) * noise:
        unit = " in its logarithm" if log else ""
        warn(
            "The sites overlap so little that the errors of their levels add up to a drift "
            f"of the index, with a standard error of {drift:.2g}{unit} from end to end. A "
            "test on the index does not allow for that, so its p-values may be too small. "
            "Give the test long_run_variance='long-memory', or analyse a shorter period "
            "that more sites span. If the sites have their own dates, set freq.",
            CalibrationWarning,
        )
