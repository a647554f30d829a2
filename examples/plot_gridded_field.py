"""
From a gridded field to a map
=============================

Every cell of a (time, lat, lon) cube is one series. One fit tests them all against one
simulated null, and the false discovery rate is controlled across the map. The field is
simulated: one region warms throughout, and another cools until 1970 and then recovers.
"""

# %%
# A masked single-precision cube
# ------------------------------

import warnings

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.exceptions import SkippedSeriesWarning

axes = {
    "time": np.arange(1871, 2021),
    "lat": np.arange(30, 70.0),
    "lon": np.arange(-60, 0.0),
}
noise = make_trend(150, ar=0.1, noise=0.4, n_series=40 * 60, random_state=0)
cube = xr.DataArray(noise.reshape(150, 40, 60), axes)
time, lat, lon = cube.time, cube.lat, cube.lon


def patch(north, east, radius):
    return np.exp(-((lat - north) ** 2 + (lon - east) ** 2) / radius**2)


cube += 1.2 * (time - 1871) / 150 * patch(42, -18, 10)
cube -= 1.1 * np.exp(-(((time - 1970) / 25) ** 2)) * patch(57, -36, 8)
cube = cube.where(patch(68, -58, 12) < 0.4).astype("float32")

# %%
# One fit
# -------
# The masked cells cost one warning, which we expect here, and get a NaN p-value.

cells = cube.stack(cell=("lat", "lon"))
warnings.simplefilter("ignore", SkippedSeriesWarning)
test = MultiscaleTrendTest().fit(cells.drop_vars(["cell", "lat", "lon"]))
adjusted = test.adjusted_pvalues()
print(
    f"{np.sum(adjusted <= 0.05)} of {np.isfinite(adjusted).sum()} cells have a trend."
)

# %%
# The map
# -------
# For the cells that pass at a false discovery rate of 5%, the minimal intervals say
# which way the trend moved.

found = test.minimal_intervals_
rose, fell = (
    np.isin(np.arange(cells.sizes["cell"]), found["series"][found["direction"] == word])
    for word in ("increase", "decrease")
)
kind = np.where(adjusted <= 0.05, np.where(rose | fell, rose + 2 * fell, 4), 0)
field = cells.isel(time=0, drop=True).copy(
    data=np.where(np.isnan(adjusted), np.nan, kind)
)

words = ["no finding", "rose", "fell", "both", "undetermined"]
colours = ListedColormap(["#E3E3E3", "#D55E00", "#0072B2", "#009E73", "#555555"])
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
image = field.unstack().plot(ax=ax, cmap=colours, vmin=-0.5, vmax=4.5)
image.colorbar.set_ticks(range(5), labels=words)
ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", title="Trends, 1871-2020")
plt.show()
