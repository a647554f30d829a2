"""The adaptive noise model: a Bayesian average of many models, fitted beside the trend.

``family`` lists the models, and ``bands`` reduces a series to its power in some frequency
bands, by which ``posterior`` weighs them. ``search``, ``shapes`` and ``candidates`` remove a
trend that would otherwise pass for noise, and ``heteroscedasticity`` follows a changing variance.
``fit`` puts these together, through the posterior ``moments``, into the ``model``.
doc/methods/noise.md has every formula.
"""

from .assumption import ADAPTIVE, LONG_MEMORY, RANDOM_WALK, SHORT_MEMORY, Assumption
from .fit import MIN_POINTS, fit_adaptive
from .learning import learn_prior
from .model import AdaptiveNoise
from .reference import Reference, fit_reference

__all__ = [
    "ADAPTIVE",
    "LONG_MEMORY",
    "MIN_POINTS",
    "RANDOM_WALK",
    "SHORT_MEMORY",
    "AdaptiveNoise",
    "Assumption",
    "Reference",
    "fit_adaptive",
    "fit_reference",
    "learn_prior",
]
