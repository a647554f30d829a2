"""
From a gridded field to a map
=============================

Every cell of a (time, lat, lon) cube is one series. One call tests them all against one
simulated null, and the false discovery rate is controlled across the map. The field is
simulated: one region warms throughout, and another cools until 1970 and then recovers.
"""

# %%
# A masked single-precision cube
# ------------------------------

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import make_trend
from skmultiscale.fields import map_trends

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
cube.attrs["units"] = "K"

# %%
# One call
# --------
# The result is a dataset on the cube's own coordinates. A cube that Dask reads from
# disk would give the same maps, lazily.

maps = map_trends(cube, MultiscaleTrendTest(rate_unit="century"))
print(f"{maps.reject.sum():d} of {maps.pvalue.count():d} cells have a trend.")

# %%
# The maps
# --------
# On the left is the overall slope of the cells that pass at a false discovery rate of
# 5%. For the northern region it hides the recovery, which the episodes show.

found = maps.where(maps.reject)
kind = found.rise_start.notnull() + 2 * found.fall_start.notnull()
words = ["no finding", "rose", "fell", "both"]
colours = ListedColormap(["#E3E3E3", "#D55E00", "#0072B2", "#009E73"])

_, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
found.slope.plot(ax=axes[0], cbar_kwargs={"label": "K per century"}, center=0)
image = kind.where(maps.pvalue.notnull()).plot(
    ax=axes[1], cmap=colours, vmin=-0.5, vmax=3.5
)
image.colorbar.set_ticks(range(4), labels=words)
image.colorbar.set_label("")
for ax, title in zip(axes, ["Slope, 1871-2020", "Episodes"], strict=True):
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", title=title)
plt.show()
