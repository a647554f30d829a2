"""
Is global warming a straight line?
==================================

:class:`~skmultiscale.TrendBand` draws a band that holds the whole trend at once. A
shape that cannot be drawn inside the band is ruled out.
"""

# %%
# The bandwidth and the autocorrelation of the noise are estimated from the record.
import matplotlib.pyplot as plt

from skmultiscale import TrendBand
from skmultiscale.datasets import load_global_temperature

temperature = load_global_temperature()
band = TrendBand().fit(temperature)
band.plot()
plt.show()

# %%
# The band is simultaneous, so we may read it at as many years as we like, and choose
# them after seeing the plot.
print(band.evaluate([1900, 1950, 2000, 2023]).round(2))

# %%
# Each p-value tries every curve of its shape. No straight line fits, but a trend that
# never falls does.
for shape in ("linear", "quadratic", "increasing"):
    print(f"{shape}: p = {band.shape_pvalue(shape):.3f}")

# %%
# How fast, and since when? Wherever the band of the rate is above zero, it was warming.
# The band is that of the smoothed rate, here at a bandwidth of about a decade.
rate = TrendBand(derivative=1, rate_unit="decade").fit(temperature)
print(rate.summary())
rate.plot()
plt.show()

# %%
# Had the years 1935 to 1954 been lost, the band would widen there, and stop where
# too few values are near. Nothing is imputed.
TrendBand().fit(temperature.drop(range(1935, 1955))).plot()
plt.show()
