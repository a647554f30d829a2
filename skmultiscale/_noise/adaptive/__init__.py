"""The adaptive noise model: a weighted family of models, fitted beside the trend.

``family`` lists the models and ``bands`` reduces a series to the power in some
frequency bands, which ``posterior`` weighs them by. ``terms`` takes out a trend that
would otherwise pass for noise, and ``size`` follows noise that grows or shrinks.
``fit`` puts these together into the ``model`` that the tests use.
"""

from .family import RANDOM_WALK, SLOW_SHARE
from .fit import MIN_POINTS, fit_adaptive
from .model import AdaptiveNoise

__all__ = ["MIN_POINTS", "RANDOM_WALK", "SLOW_SHARE", "AdaptiveNoise", "fit_adaptive"]
