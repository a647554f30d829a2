"""
Did the Nile drop at once?
==========================

The flow of the Nile at Aswan was lower in the twentieth century than before. Wet and
dry years come in runs, so a change of level needs more evidence than it would among
independent values. :class:`~skmultiscale.JumpTest` allows for that.
"""

# %%
# The test compares the mean of each block of years with that of the next block. It
# finds one jump, and gives the first year at the new level.
import matplotlib.pyplot as plt

from skmultiscale import JumpTest
from skmultiscale.datasets import load_nile

flow = load_nile()
test = JumpTest().fit(flow)
print(test.summary())
print(test.jumps_)

# %%
# The lower panel shows every comparison. All that leave the grey strip span the same
# drop, so it is reported once.
test.plot()
plt.show()

# %%
# A steep but smooth fall would also make the test reject. Its block differences would
# shrink in step with the block length, whereas those of a jump do not.
for block_length in (10, 15, 25):
    other = JumpTest(block_length).fit(flow)
    print(
        f"blocks of {block_length}: largest difference {other.max_difference_:.0f}, "
        f"p = {other.pvalue_:.3f}"
    )
