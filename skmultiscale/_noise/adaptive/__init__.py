"""The adaptive noise model: a Bayesian average of many models, fitted beside the trend.

``family`` lists the models, and ``bands`` reduces a series to its power in some frequency
bands, by which ``posterior`` weighs them. ``search`` and ``candidates`` remove a trend that
would otherwise pass for noise, and ``heteroscedasticity`` follows a changing variance.
``fit`` puts these together, through the posterior ``moments``, into the ``model``.
doc/methods/noise.md has every formula.
"""

from .family import RANDOM_WALK
from .fit import MIN_POINTS, fit_adaptive
from .model import AdaptiveNoise

__all__ = ["MIN_POINTS", "RANDOM_WALK", "AdaptiveNoise", "fit_adaptive"]
