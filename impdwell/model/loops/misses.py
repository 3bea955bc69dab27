"""The smallest automaton of a limit on missed deadlines.

At most m of any k ticks are missed just when k - m ticks or more are met between each miss and the
m-th after it. A node lists, for each of the next m misses, how many ticks must be met before it.
There are C(k, m) nodes. At most m in a row is the same as at most m of m + 1.
"""

from dataclasses import dataclass
from math import comb

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.loops.system import Misses

Node = tuple[int, ...]


@dataclass(frozen=True)
class MissAutomaton:
    misses: int
    hits: int  # that each run of ticks with one miss too many must hold
    endless: bool = False  # as random misses are, whose node at most recalls the last tick

    @classmethod
    def of(cls, misses: Misses | None) -> "MissAutomaton":
        if misses is None:
            return cls(0, 1)
        if misses.probability:
            return cls(int(misses.job == "skip"), 1, endless=True)
        m, k = misses.at_most, misses.out_of or misses.at_most + 1
        if m >= k:
            raise ProblemError(
                f"{m} out of {k} lets every deadline be missed, so the loop may never close; "
                "at_most must be below out_of",
                ("system", "misses"),
            )
        if m and (k > limits.MISS_NODES or comb(k, m) > limits.MISS_NODES):
            count = comb(k, m) if k <= limits.MISS_NODES else f"at least {k}"
            raise ProblemError(
                f"the automaton of {m} misses out of {k} has {count} nodes, and the limit is "
                f"{limits.MISS_NODES}; a proof for as many misses out of fewer ticks covers it",
                ("system", "misses"),
            )
        return cls(m, k - m)

    @property
    def rested(self) -> Node:
        return (0,) * self.misses

    def moves(self, node: Node) -> list[tuple[bool, Node]]:
        """Whether the next tick is missed, and the node after it; the tick that is met first."""
        met = (False, tuple(max(owed - 1, 0) for owed in node))
        if self.endless:
            return [met, (True, (self.hits,) * self.misses)]
        return [met, (True, (*node[1:], self.hits))] if node and node[0] == 0 else [met]

    def follows_a_miss(self, node: Node) -> bool:
        return bool(node) and node[-1] == self.hits
