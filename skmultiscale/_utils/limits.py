"""The largest requests accepted, checked before anything large is allocated."""

MAX_TIMES = 5_000_000
MAX_WINDOWS = 10_000_000
MAX_SIMULATIONS = 10_000_000
MAX_PANEL_SERIES = 5_000
#: Values kept from one simulation, and window coefficients kept for one panel.
MAX_NULL_VALUES = 200_000_000
MAX_PANEL_WINDOWS = 10_000_000
MAX_UNEVEN_WEIGHTS = 2_000_000_000
#: A row takes about 250 bytes while its table is built.
MAX_TABLE_ROWS = 10_000_000
#: The gaps that are added to put all series on one time axis.
MAX_ADDED_GAPS = 20_000_000
#: A regional index solves a dense system for its sites or its times, whichever are fewer.
MAX_INDEX_EFFECTS = 5_000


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
        "Split the record, or keep fewer times, such as every tenth.",
    )


def check_n_windows(count: float) -> None:
    """Refuse a grid that is too large."""
    check_limit(
        count,
        MAX_WINDOWS,
        "windows",
        "Use grid='auto' or GeometricGrid(), or a larger step.",
    )


def check_n_weights(count: float) -> None:
    """Refuse windows on uneven times that hold too many values between them."""
    check_limit(
        count,
        MAX_UNEVEN_WEIGHTS,
        "weights on uneven times",
        "Split the record, or keep fewer times, such as every tenth.",
    )


def check_added_gaps(count: float, remedy: str) -> None:
    """Refuse input that grows too much when the times that it skips become gaps."""
    check_limit(
        count, MAX_ADDED_GAPS, "gaps to put all series on one time axis", remedy
    )
