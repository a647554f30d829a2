"""Give each kind of warning once for a cube, whichever thread or worker meets it."""

import threading

from .._utils.cache import BoundedCache
from .._utils.warn import warn

#: The warnings of the most recent cubes that this process has dealt with.
_GIVEN: BoundedCache[None] = BoundedCache(1024, 1024, lambda _: 1)
_LOCK = threading.Lock()


def warn_once(token: str, message: str, category: type[Warning]) -> None:
    """Warn, unless the cube with this token has had a warning of this class."""
    key = f"skmultiscale-{token}-{category.__name__}"
    if "SeasonalAdjuster(" in message:
        message += " For maps, put the adjuster in a pipeline before the test."
    message += " Other parts of the cube may have it too."
    with _LOCK:
        _GIVEN.get(key, lambda: _tell_user(key, message, category))


def _tell_user(key: str, message: str, category: type[Warning]) -> None:
    try:
        import distributed

        distributed.get_worker()
    except (ImportError, ValueError):
        warn(message, category)
        return
    # The scheduler remembers it for all workers, and passes it on to the client.
    if not (given := distributed.Event(key)).is_set():
        given.set()
        distributed.warn(message, category)
