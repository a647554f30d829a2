"""The largest requests accepted, checked before anything large is allocated."""

MAX_TIMES = 5_000_000
MAX_WINDOWS = 10_000_000
MAX_SIMULATIONS = 10_000_000
MAX_PANEL_SERIES = 5_000
#: Values kept from one simulation, and window coefficients kept for one panel.
MAX_NULL_VALUES = 200_000_000
MAX_PANEL_WINDOWS = 10_000_000
MAX_UNEVEN_WEIGHTS = 2_000_000_000
#: The adaptive jump test holds about 200 noise models at every time of a series.
MAX_JUMP_VALUES = 300_000
MAX_TABLE_ROWS = 50_000_000


def check_limit(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse ``count`` things when ``limit`` is the most that is supported."""
    if count > limit:
        raise ValueError(
            f"This request needs {int(count):,} {what}; the limit is {limit:,}. "
            f"{remedy}"
        )


def check_n_times(count: float) -> None:
    """Refuse a time axis that is too long."""
    check_limit(
        count,
        MAX_TIMES,
        "time points, gaps included",
        "Keep fewer times, as in y[::10], or split the record.",
    )


def check_n_windows(count: float) -> None:
    """Refuse a grid that is too large."""
    check_limit(
        count,
        MAX_WINDOWS,
        "windows",
        "Use grid='auto' or GeometricGrid(), or a larger step.",
    )
