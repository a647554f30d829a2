"""What a fit assumes about the noise: where noise ends and the trend begins."""

import math
from dataclasses import dataclass

from ... import _constants as constants


@dataclass(frozen=True)
class Assumption:
    """Its name picks the family of models, and the degrees-of-freedom correction."""

    #: "adaptive", "short-memory", "long-memory", "reference" or "random walk".
    name: str = "adaptive"
    #: In steps. None means the default of that assumption.
    max_timescale: float | None = None
    #: Log probabilities that replace the prior over the models of the complete record.
    log_prior: tuple[float, ...] | None = None

    def limit(self, span: float, spacing: float) -> float:
        """The longest correlation time of a weak slow component, in steps."""
        if self.max_timescale is not None:
            return self.max_timescale
        if self.name == "short-memory":
            return SHORT_TIMESCALE * spacing
        if self.name == "adaptive":
            return max(
                constants.TIMESCALE_SHARE * span, constants.MIN_TIMESCALE * spacing
            )
        return math.inf


#: In spacings. This is the definition of short memory, and not a tuned number.
SHORT_TIMESCALE = 2.0
ADAPTIVE, RANDOM_WALK = Assumption(), Assumption("random walk")
SHORT_MEMORY, LONG_MEMORY = Assumption("short-memory"), Assumption("long-memory")
