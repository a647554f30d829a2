"""What all displays share."""

from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from .._utils.typing import Array
from . import _style as style

D = TypeVar("D", bound="Display")


class Display:
    """Stores what it draws; ``plot`` draws it and sets ``ax_`` and ``figure_``."""

    ax_: Any
    figure_: Any
    #: What the legend calls the values, and the limit of each that lies below one.
    _values_name = "data"
    _limits: Array | None = None

    def _draw_values(
        self, ax: Any, scale: style.TimeScale, values: Array, **look: Any
    ) -> dict[str, Any]:
        """Draw the series, and give its entries for the legend."""
        keys = {}
        if self._limits is not None:
            values = np.where(np.isnan(self._limits), values, np.nan)
            (keys["below a limit"],) = ax.plot(
                scale.x,
                self._limits,
                "v",
                color=style.DATA,
                markersize=3.5,
                fillstyle="none",
            )
        return {self._values_name: style.draw_series(ax, scale, values, **look)} | keys

    @classmethod
    def from_estimator(
        cls: type[D], estimator: Any, *, ax: Any = None, **options: Any
    ) -> D:
        """Draw the results of a fitted estimator.

        Parameters
        ----------
        estimator : estimator
            A fitted estimator that has this kind of plot.
        ax : Axes, default=None
            Where to draw. None makes a new figure.
        **options
            What to show, as in the estimator's ``plot``, e.g. ``series``.

        Returns
        -------
        display
            What was drawn, with ``ax_`` and ``figure_``.
        """
        make = getattr(estimator, "_displays", {}).get(cls)
        if make is None:
            raise TypeError(
                f"{type(estimator).__name__} has no {cls.__name__}; call its plot() to "
                "see the display that it has."
            )
        # The copy keeps the display's attributes apart from the results.
        return deepcopy(getattr(estimator, make)(**options)).plot(ax=ax)
