"""What all displays share."""

from copy import deepcopy
from typing import Any, TypeVar

D = TypeVar("D", bound="Display")


class Display:
    """Stores what it draws; ``plot`` draws it and sets ``ax_`` and ``figure_``."""

    ax_: Any
    figure_: Any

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
