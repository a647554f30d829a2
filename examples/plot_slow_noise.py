"""
Trend or slow noise?
====================

The Nile fell around 1900. Whether that is more than the river's own slow variation
depends on what we assume about the noise.
"""

# %%
# Three assumptions at the first call
# -----------------------------------
# The fall is established under short memory and under the default, but not if the river
# may have long memory.

import matplotlib.pyplot as plt

from skmultiscale import LongRunVarianceAdaptive, MultiscaleTrendTest
from skmultiscale.datasets import load_nile

flow = load_nile()
test = MultiscaleTrendTest(rate_unit="decade").fit(flow)
print(test.summary())
test.plot()

# %%
# A reference
# -----------
# Suppose that the years from 1920 on show the river's own variation. The noise then comes
# from them alone, and the years before are tested against it.

noise = LongRunVarianceAdaptive(reference=flow.loc[1920:])
early = MultiscaleTrendTest(long_run_variance=noise).fit(flow.loc[:1919])
print(early.summary())

# %%
# No evidence, or no trend?
# -------------------------
# The years from 1899 on have no finding. They would probably have shown a change of this
# size for each decade, but could well have missed a smaller one.

later = MultiscaleTrendTest(rate_unit="decade").fit(flow.loc[1899:])
print(later.reject_, round(later.detectable_slope()))
plt.show()
