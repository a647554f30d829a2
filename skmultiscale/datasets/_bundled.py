"""The real series that come with the package."""

from importlib.resources import files
from typing import Any

import pandas as pd


def _read(name: str) -> pd.DataFrame:
    with (files(__package__) / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col=0).astype(float)


def _with_unit(series: pd.Series, unit: str) -> pd.Series:
    series.attrs["units"] = unit
    return series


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
    return _with_unit(_read("global_temperature")["anomaly"], "°C")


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
    return _with_unit(_read("nile")["flow"], "10⁸ m³")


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


def load_pacific_wind() -> Any:
    """Load the annual mean wind over the tropical Pacific, 1991-2021.

    It is the wind at 10 m in the reanalysis of the US National Centers for Environmental
    Prediction, on a grid of 5 degrees; public domain. This needs xarray.

    Returns
    -------
    xarray.Dataset
        ``eastward`` and ``northward``, in metres a second, by year, latitude and longitude.

    Examples
    --------
    >>> from skmultiscale.datasets import load_pacific_wind
    >>> load_pacific_wind()["eastward"].shape
    (31, 11, 26)
    """
    frame = _read("pacific_wind").set_index(["lat", "lon"], append=True)
    frame.columns = frame.columns.astype(int).rename("year")
    winds = frame.stack(future_stack=True).unstack("wind").to_xarray()
    for wind in winds.values():
        wind.attrs["units"] = "m s-1"
    return winds.transpose("year", ...)
