"""
Has warming sped up since 1970?
===============================

:class:`~skmultiscale.PiecewiseTrend` finds when the slope of a trend changed. Warm and
cool years come in runs, which can look like a change of slope, and it allows for that.
"""

# %%
# Over the whole record there is one clear break. The shading is the interval of its date.
import matplotlib.pyplot as plt

from skmultiscale import PiecewiseTrend
from skmultiscale.datasets import load_global_temperature

temperature = load_global_temperature()
trend = PiecewiseTrend(rate_unit="decade").fit(temperature)
print(trend.summary())
trend.plot()
plt.show()

# %%
# Since 1970, one straight line is not rejected.
recent = temperature.loc[1970:]
print(PiecewiseTrend(rate_unit="decade").fit(recent).summary())

# %%
# That does not show that the rate is constant. Asking for one break gives the likeliest
# date, and shows how large a change of rate the record still allows.
one = PiecewiseTrend(1, rate_unit="decade").fit(recent)
print(one.breaks_.round(2))
one.plot()
plt.show()
