"""Root finding for step functions too, and without the time that `scipy.optimize` takes to load."""

from collections.abc import Callable

EVERY_DIGIT = 60  # halvings, for a float


def bisect(
    is_too_low: Callable[[float], bool], low: float, high: float, steps: int = EVERY_DIGIT
) -> float:
    """Return the least value between `low` and `high` that is not too low, by bisection."""
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return high
