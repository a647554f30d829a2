"""
Did the Nile drop at once?
==========================

The flow of the Nile at Aswan was lower in the twentieth century than before. Wet and
dry years come in runs, so a change of level needs more evidence than it would among
independent values. :class:`~skmultiscale.JumpTest` allows for that.
"""

# %%
# The test tries a jump in every year, on top of a smooth trend. It finds one, and gives
# the first year at the new level, with intervals for that year and for the size.
import matplotlib.pyplot as plt

from skmultiscale import JumpTest
from skmultiscale.datasets import load_nile

flow = load_nile()
test = JumpTest().fit(flow)
print(test.summary())
print(test.jumps_)

# %%
# The upper panel shows the fit on each side, and shades the years in which the drop may
# lie. The lower one shows the evidence for a jump in each year.
test.plot()
plt.show()

# %%
# A steep trend neither makes a jump nor hides one, and years may be missing. Here the
# record is tilted, loses a decade, and gets a second jump in 1945.
year = flow.index.to_series()
altered = (flow + 15 * (year - 1871) + 600 * (year >= 1945)).drop(range(1915, 1925))
JumpTest().fit(altered.rename("altered flow")).plot()
plt.show()
