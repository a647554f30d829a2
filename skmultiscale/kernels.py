"""Kernels: the shape of the weights inside a window."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._utils.typing import Array

__all__ = ["Biweight", "Epanechnikov", "Gaussian", "Kernel", "Triangular", "Triweight"]


class Kernel(BaseEstimator, ABC):
    """Base class of kernels.

    A subclass defines ``__call__``, non-negative and symmetric, and ``support``
    if that is not 1. It need not integrate to one. A kernel that is a polynomial
    of degree at most 6 on each side of zero, and vanishes at the ends of its
    support, is recognised and takes the fast path.

    Attributes
    ----------
    support : float
        The kernel is taken as zero outside ``[-support, support]``. A window of
        bandwidth h, and the interval reported for it, reaches ``support * h``
        to each side.

    Examples
    --------
    >>> import numpy as np
    >>> from skmultiscale.kernels import Kernel
    >>> class Cosine(Kernel):
    ...     def __call__(self, x):
    ...         return np.where(np.abs(x) < 1, np.cos(np.pi * x / 2), 0.0)
    >>> Cosine()(np.array([0.0, 2.0]))
    array([1., 0.])
    """

    support: float = 1.0

    @abstractmethod
    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""


def _parabola(x: ArrayLike) -> Array:
    return np.maximum(1.0 - np.square(x), 0.0)


class Epanechnikov(Kernel):
    """The kernel 3/4 (1 - x²) on [-1, 1].

    Examples
    --------
    >>> from skmultiscale.kernels import Epanechnikov
    >>> Epanechnikov()([0, 1])
    array([0.75, 0.  ])
    """

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""
        return 0.75 * _parabola(x)


class Biweight(Kernel):
    """The kernel 15/16 (1 - x²)² on [-1, 1].

    Examples
    --------
    >>> from skmultiscale.kernels import Biweight
    >>> Biweight()([0, 1])
    array([0.9375, 0.    ])
    """

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""
        return 15 / 16 * _parabola(x) ** 2


class Triweight(Kernel):
    """The kernel 35/32 (1 - x²)³ on [-1, 1].

    Examples
    --------
    >>> from skmultiscale.kernels import Triweight
    >>> Triweight()([0, 1])
    array([1.09375, 0.     ])
    """

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""
        return 35 / 32 * _parabola(x) ** 3


class Triangular(Kernel):
    """The kernel ``1 - |x|`` on [-1, 1].

    Examples
    --------
    >>> from skmultiscale.kernels import Triangular
    >>> Triangular()([0, 0.5])
    array([1. , 0.5])
    """

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""
        return np.maximum(1.0 - np.abs(x), 0.0)


class Gaussian(Kernel):
    """The standard normal density, cut off at four standard deviations.

    The bandwidth is the standard deviation, so a window reaches four bandwidths
    to each side.

    Examples
    --------
    >>> from skmultiscale.kernels import Gaussian
    >>> Gaussian()([0, 5]).round(3)
    array([0.399, 0.   ])
    """

    support = 4.0

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the kernel at each element of ``x``."""
        density = np.exp(-0.5 * np.square(x)) / np.sqrt(2 * np.pi)
        return np.where(np.abs(x) <= self.support, density, 0.0)
