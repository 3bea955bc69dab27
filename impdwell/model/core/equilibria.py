"""The states that no flow and no jump moves, and the core of what is left without them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from impdwell.model.core.form import Core, Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, add, diagonal, eliminated, multiply

KEY = ("converges_to",)


@dataclass(frozen=True)
class Quotient:
    """y = `rows` x is zero just at the equilibria. On the columns `kept`, the rows are I."""

    rows: Matrix
    kept: tuple[int, ...]

    @classmethod
    def of(cls, core: Core) -> "Quotient":
        """The last states are kept first, so that a held input stays one."""
        if any(mode.gain for mode in core.modes):
            raise ProblemError("converges_to: equilibrium does not go with a clock's gain", KEY)
        flows = {vertex.matrix for mode in core.modes for vertex in mode.flows}
        jumps = {vertex.matrix for jump in core.jumps for vertex in jump.vertices}
        moves = [*flows, *(add(J, diagonal(-1, core.states)) for J in jumps)]
        echelon = _echelon([row for M in moves for row in M])
        if not echelon:
            raise ProblemError("no flow and no jump moves any state", KEY)
        kept = tuple(sorted(echelon))
        return cls(tuple(echelon[j] for j in kept), kept)

    def core(self, whole: Core) -> Core:
        """The core of y. Each flow and jump maps equilibria to equilibria, so y moves by itself."""

        def reduced(vertex: Vertex) -> Vertex:
            columns = tuple(tuple(row[j] for j in self.kept) for row in vertex.matrix)
            return replace(vertex, matrix=multiply(self.rows, columns))

        modes = (replace(it, flows=tuple(map(reduced, it.flows))) for it in whole.modes)
        jumps = (replace(it, vertices=tuple(map(reduced, it.vertices))) for it in whole.jumps)
        held = sum(j >= whole.states - whole.held for j in self.kept)
        return Core(tuple(modes), tuple(jumps), whole.decay_rate, held)


def _echelon(rows: Sequence[Sequence[Fraction]]) -> dict[int, tuple[Fraction, ...]]:
    """The reduced row echelon form with its columns read from the right, by pivot."""
    found: dict[int, tuple[Fraction, ...]] = {}
    for row in dict.fromkeys(map(tuple, rows)):
        for pivot, other in found.items():
            row = eliminated(row, other, pivot)
        if any(row):
            pivot = max(j for j, entry in enumerate(row) if entry)
            unit = tuple(entry / row[pivot] for entry in row)
            found = {j: eliminated(it, unit, pivot) for j, it in found.items()} | {pivot: unit}
        if len(found) == len(row):
            break
    return found
