"""
From a gridded field to a map
=============================

Has the wind over the Pacific changed? Every cell of a (year, lat, lon) cube is one series. One call
tests them all, and controls the false discovery rate across the map.
"""

# %%
# Each cell alone, and pooled
# ---------------------------
# A record of 31 years says little about its own noise. ``pool=1`` tests the mean of each
# 3 by 3 cells instead, and learns the noise from the whole field. The results are datasets
# on the cube's own coordinates. A cube that Dask reads from disk gives the same maps, lazily.

import matplotlib.pyplot as plt

from skmultiscale import MultiscaleTrendTest
from skmultiscale.datasets import load_pacific_wind
from skmultiscale.fields import map_trends

winds, test = load_pacific_wind(), MultiscaleTrendTest(rate_unit="decade")
maps = {
    f"{name.capitalize()} wind, {cells}": map_trends(wind, test, pool=pool)
    for name, wind in winds.items()
    for cells, pool in (("each cell alone", None), ("means of 3 by 3 cells", 1))
}

# %%
# The maps
# --------
# Small dots mark the slopes with a p-value below 0.05, which many cells have by chance.
# Large dots mark those that pass at a false discovery rate of 5%. Pooling shows regions in
# which the northward wind changed. The eastward wind has steeper slopes, but it varies so much
# from year to year that hardly any of them is established.

figure, axes = plt.subplots(2, 2, figsize=(10, 5.6), layout="constrained")
for ax, (title, result) in zip(axes.flat, maps.items(), strict=True):
    image = result.slope.plot(ax=ax, vmax=0.8, center=0, add_colorbar=False)
    for kept, size in ((result.slope_pvalue < 0.05, 2), (result.slope_reject, 8)):
        cells = kept.to_series().loc[lambda found: found].reset_index()
        ax.plot(cells["lon"], cells["lat"], "k.", markersize=size)
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", title=title)
figure.colorbar(image, ax=axes, label="Slope, m/s per decade", extend="both")
plt.show()
