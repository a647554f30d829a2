"""
Which industries shared a trend in unemployment?
================================================

Fourteen monthly US unemployment rates, 2000-2010, are grouped by their trends.
"""

# %%
# The clusters
# ------------
# The seasons are fitted automatically, and what all industries share plays no part. What
# sets the clusters apart is how hard the recession hit. Unemployment rates wander almost like
# random walks, so no test can count their groups, and we ask for four.

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skmultiscale import MultiscaleTrendClustering
from skmultiscale.datasets import load_unemployment

rates = load_unemployment()
clustering = MultiscaleTrendClustering(4).fit(rates)
print(clustering.summary())
clustering.plot("trends")

# %%
# How sure is each member?
# ------------------------

print(clustering.members_.round(2))

# %%
# Alike enough
# ------------
# Suppose that trends within one percentage point of their cluster's count as the same.

print(MultiscaleTrendClustering(tolerance=1).fit(rates).clusters_.round(2))

# %%
# In a pipeline
# -------------
# Logarithms compare the relative changes instead.

pipeline = make_pipeline(FunctionTransformer(np.log), MultiscaleTrendClustering(3))
print(pipeline.fit_predict(rates))
pipeline[-1].plot("trends")
plt.show()
