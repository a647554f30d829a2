"""The adaptive noise model: a Bayesian average of many models, fitted beside the trend.

``family`` tabulates the models, and ``bands`` reduces a series to its power in some frequency
bands, by which ``posterior`` weighs them. ``search``, ``shapes`` and ``candidates`` remove a
trend that would otherwise pass for noise, and ``heteroscedasticity`` follows a changing variance.
``fit`` puts these together, through the posterior ``moments``, into the ``model``.
doc/methods/noise.md has every formula.
"""

from .fit import MIN_POINTS, fit_adaptive
from .learning import learn_prior
from .model import AdaptiveNoise
from .reference import Reference, fit_reference

__all__ = [
    "MIN_POINTS",
    "AdaptiveNoise",
    "Reference",
    "fit_adaptive",
    "fit_reference",
    "learn_prior",
]
