"""Where a function crosses zero."""

import math
from collections.abc import Callable

PRECISION = 1e-11  # relative
MOST_STEPS = 70


def crossing(function: Callable[[float], float], below: float, above: float) -> float:
    """A point next to a zero between these two, on the side on which the function is positive.

    It takes secants, and halves the interval whenever two of them have not done so. scipy's brentq
    does not say on which side its root lies, and takes longer to import than a small search.
    """
    low, high = function(below), function(above)
    widths = [math.inf, math.inf]
    for _ in range(MOST_STEPS):
        width, least = abs(above - below), PRECISION * max(abs(above), abs(below))
        if width <= least:
            break
        share = low / (low - high) if math.isfinite(low - high) and width < widths[-2] / 2 else 0.5
        share = min(max(share, 0.5 * least / width), 1 - 0.5 * least / width)
        widths.append(width)
        middle = below + share * (above - below)
        if (value := function(middle)) > 0:
            above, high, low = middle, value, low * _damping(value, high)
        else:
            below, low, high = middle, value, high * _damping(value, low)
    return above


def _damping(new: float, old: float) -> float:
    """Of the end that stays, so that it does not stay for ever (Anderson and Bjorck, 1973)."""
    return 1 - new / old if old and 0 <= new / old < 1 else 0.5
