"""The part z = W x of a plant's state that no input moves, and so no gain."""

from dataclasses import replace

from impdwell.model.core.form import Core, Vertex
from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import fractions, rational, require
from impdwell.proof.work import spend_on, spend_on_elimination


def uncontrollable_core(core: Core, rows: Matrix) -> Core:
    """The core of z. For each flow or jump M and its input B: W M = N W for some N, and W B = 0."""
    fits = 0 < len(rows) <= core.states and all(len(row) == core.states for row in rows)
    require(fits, "the uncontrollable part does not fit")
    W = rational(rows)
    spend_on_elimination(W)
    require(W.rank() == len(rows), "the rows of the uncontrollable part are not independent")
    right_inverse = W.transpose() * (W * W.transpose()).inv()
    if core.held:
        held = (entry for row in rows for entry in row[-core.held :])
        require(not any(held), "the held input is no uncontrollable state")

    def on_part(vertex: Vertex) -> Vertex:
        image = W * rational(vertex.matrix)
        spend_on([image, right_inverse], 2)
        N = image * right_inverse
        require(image == N * W, "other states move the uncontrollable part")
        if vertex.input is not None:
            moved = (W * rational(vertex.input)).entries()
            require(all(entry == 0 for entry in moved), "an input moves the uncontrollable part")
        return Vertex(fractions(N), None, vertex.label)

    modes = (replace(m, flows=tuple(map(on_part, m.flows)), gain=None) for m in core.modes)
    jumps = (replace(j, vertices=tuple(map(on_part, j.vertices))) for j in core.jumps)
    return Core(tuple(modes), tuple(jumps), core.decay_rate)
