"""The one family of noise models, which every method of this package's own draws on.

``models`` describes a model, ``groups`` lists the members, and an ``assumption`` gives
them their prior weights.
"""

from .assumption import (
    ADAPTIVE,
    LONG_MEMORY,
    POWER_LAW,
    RANDOM_WALK,
    REFERENCE,
    SHORT_MEMORY,
    Assumption,
    assumption_named,
)
from .models import NoiseModels

__all__ = [
    "ADAPTIVE",
    "LONG_MEMORY",
    "POWER_LAW",
    "RANDOM_WALK",
    "REFERENCE",
    "SHORT_MEMORY",
    "Assumption",
    "NoiseModels",
    "assumption_named",
]
