"""The continuous piecewise-linear trend.

``selection`` chooses the breaks of one series, ``line`` gives their intervals and the
slopes, and ``counts`` turns counts into values that both can take.
"""
