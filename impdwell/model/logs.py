"""A log of measured timing, and the lines of a problem file that cover it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from impdwell.model.display import Displayed

NANOSECONDS = 10**9  # in a second
KINDS = {
    "stamps": "time stamps",
    "intervals": "intervals",
    "latencies": "wake-up latencies",
    "delays": "round trips",
}
UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}  # in nanoseconds
MOST_BYTES = 200_000_000
MOST_LINES = 5_000_000


@dataclass(frozen=True)
class Log:
    """`values` are whole nanoseconds. For time stamps, they are the intervals between them.

    `source` says where in the file they were found. A histogram has `counts` beside its values.
    `losses` has the length of each run of lost packets, if the log can show any.
    """

    kind: str
    source: str
    values: Sequence[int] = field(repr=False)
    counts: Sequence[int] | None = field(default=None, repr=False)
    losses: Sequence[int] | None = field(default=None, repr=False)
    notices: tuple[str, ...] = ()

    @property
    def samples(self) -> int:
        return sum(self.counts) if self.counts else len(self.values) + (self.kind == "stamps")


@dataclass(frozen=True)
class Timing(Displayed):
    """Times are exact, in seconds, and None where they do not apply.

    `probability` is the share of the ticks that were missed. `entries` has the text of each key
    of a problem file, and `notes` what the report says of them.
    """

    file: str
    log: Log
    entries: Mapping[str, str]
    period: Fraction | None = None
    jitter: Fraction | None = None
    intervals: tuple[Fraction, Fraction] | None = None
    delay: tuple[Fraction, Fraction] | None = None
    in_a_row: int | None = None
    probability: float | None = None
    after_a_miss: float | None = None
    notes: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    @property
    def lines(self) -> str:
        """As they stand in a problem file."""
        inner = [f"  {key}: {text}" for key, text in self.entries.items() if key != "sampling"]
        outer = [f"{key}: {text}" for key, text in self.entries.items() if key == "sampling"]
        return "\n".join(["system:"] * bool(inner) + inner + outer)
