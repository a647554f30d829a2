"""The real series that come with the package."""

from importlib.resources import files

import pandas as pd


def _read(name: str) -> pd.DataFrame:
    with (files(__package__) / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=0).astype(float)


def load_global_temperature() -> pd.Series:
    """Load global annual temperature anomalies, 1880-2023.

    The GISTEMP land-ocean index of NASA's Goddard Institute for Space Studies; public domain.

    Returns
    -------
    Series
        Anomalies in degrees Celsius, indexed by year.

    Examples
    --------
    >>> from skmultiscale.datasets import load_global_temperature
    >>> float(load_global_temperature()[2023])
    1.17
    """
    return _read("global_temperature")["anomaly"]


def load_nile() -> pd.Series:
    """Load the annual flow of the Nile at Aswan, 1871-1970.

    From Cobb (1978), Biometrika 65, 243-251; public domain.

    Returns
    -------
    Series
        Flow in 10^8 cubic metres, indexed by year.

    Examples
    --------
    >>> from skmultiscale.datasets import load_nile
    >>> len(load_nile())
    100
    """
    return _read("nile")["flow"]


def load_unemployment() -> pd.DataFrame:
    """Load monthly US unemployment rates by industry, January 2000 to February 2010.

    From the Current Population Survey of the US Bureau of Labor Statistics; public
    domain. The rates are not seasonally adjusted.

    Returns
    -------
    DataFrame
        Rates in percent: one row for each month, one column for each industry.

    Examples
    --------
    >>> from skmultiscale.datasets import load_unemployment
    >>> load_unemployment().shape
    (122, 14)
    """
    frame = _read("unemployment")
    return frame.set_axis(pd.to_datetime(frame.index, format="%Y-%m"))
