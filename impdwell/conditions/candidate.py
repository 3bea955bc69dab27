"""What a search for a Lyapunov function gives back."""

from dataclasses import dataclass

from impdwell.dynamics.arrays import Array
from impdwell.model.certificates import LyapunovFunction

# Below this, a positive margin is the solver's rounding and is not worth the checker's time.
LEAST_MARGIN = 1e-11


@dataclass(frozen=True)
class Candidate:
    """`function` is None where none was found.

    For a quadratic rung, `quadratic` is the mean of the best normalised matrices, and `at_jumps`
    has for each mode the function just before a jump, both in the frame that was used.
    """

    function: LyapunovFunction | None = None
    margin: float | None = None
    quadratic: Array | None = None
    at_jumps: Array | None = None
