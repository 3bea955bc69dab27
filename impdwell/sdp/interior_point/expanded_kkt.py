"""The linear algebra of CVXOPT's steps, for inequalities with a coefficient for each variable.

CVXOPT's own treats every variable as present in every inequality. This eliminates, group by group,
the variables that one group alone uses, such as Gram blocks, so time grows linearly with the number
of vertices and pieces. Groups of one shape are handled as one stack.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.interior_point.fronts import Fronts
from impdwell.sdp.interior_point.kkt import Step
from impdwell.sdp.interior_point.stack import Member, Stack
from impdwell.sdp.programs.program import Group


class ExpandedSteps:
    """For these inequalities, in this order, with x holding the `unknowns`."""

    def __init__(self, groups: Sequence[Group], unknowns: Array) -> None:
        self.A = np.zeros((0, len(unknowns)))
        used = [np.unique(np.concatenate([F.variables for F in group])) for group in groups]
        used = [np.searchsorted(unknowns, variables[variables > 0]) for variables in used]
        is_shared = np.bincount(np.concatenate(used)) > 1
        self.fronts = _fronts([places[is_shared[places]] for places in used])
        shapes: dict[tuple[int, ...], list[Member]] = defaultdict(list)
        block = self.length = 0
        for group, places in zip(groups, used, strict=True):
            own, shared = places[~is_shared[places]], places[is_shared[places]]
            member = Member(group, np.concatenate([own, shared]), block, self.length)
            shapes[len(own), len(places), *(F.size for F in group)].append(member)
            block += len(group)
            self.length += sum(F.size**2 for F in group)
        self.stacks = [Stack(members, shape[0], unknowns) for shape, members in shapes.items()]
        self.in_schur = [self.fronts.places(stack.shared) for stack in self.stacks]
        self.in_z = _joined([stack.in_z for stack in self.stacks])
        self.weights = _joined([np.broadcast_to(it.weights, it.in_z.shape) for it in self.stacks])
        ends = np.cumsum([stack.in_z.size for stack in self.stacks]).tolist()
        self.parts = [slice(a, b) for a, b in zip([0, *ends], ends, strict=False)]

    def _forward(self, x: Array, G: Sequence[Array]) -> Array:
        return _joined([x[it.in_x][:, None] @ M for it, M in zip(self.stacks, G, strict=True)])

    def _backward(self, packed: Array, G: Sequence[Array]) -> Array:
        x = np.zeros(self.A.shape[1])
        for stack, M, part in zip(self.stacks, G, self.parts, strict=True):
            np.add.at(x, stack.in_x.ravel(), (M @ packed[part].reshape(len(M), -1, 1)).ravel())
        return x

    def _write(self, packed: Array, z: Array) -> None:
        z[self.in_z] = packed / self.weights

    def times(self, x: Array) -> Array:
        z = np.zeros(self.length)
        self._write(self._forward(x, [stack.G for stack in self.stacks]), z)
        return z

    def transposed_times(self, z: Array) -> Array:
        return self._backward(z[self.in_z] * self.weights, [stack.G for stack in self.stacks])

    def factor(self, scalings: list[Any], shift: float) -> Step:
        self.fronts.entries[:] = 0
        for stack, places in zip(self.stacks, self.in_schur, strict=True):
            np.add.at(self.fronts.entries, places.ravel(), stack.factor(scalings, shift).ravel())
        self.fronts.factor(shift)
        scaled = [stack.scaled for stack in self.stacks]
        return Step(
            lambda z: _joined([stack.read(z) for stack in self.stacks]),
            self._write,
            lambda x: self._forward(x, scaled),
            lambda packed: self._backward(packed, scaled),
            self._reduced,
        )

    def _reduced(self, b: Array, nothing: Array) -> tuple[Array, Array]:
        x = b.copy()
        for stack in self.stacks:
            stack.eliminate(x)
        x = self.fronts.solve(x)
        for stack in self.stacks:
            stack.substitute(x)
        return x, nothing


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([part.ravel() for part in parts])


def _fronts(shared: Sequence[Array]) -> Fronts:
    """From the shared variables of each group. Those with the same users make one node."""
    sets = list(dict.fromkeys(tuple(places.tolist()) for places in shared))
    users, nodes = defaultdict(list), defaultdict(list)
    for k, places in enumerate(sets):
        for place in places:
            users[place].append(k)
    for place, holders in users.items():
        nodes[tuple(holders)].append(place)
    members = defaultdict(list)
    for node, key in enumerate(nodes):
        for k in key:
            members[k].append(node)
    edges = {pair for together in members.values() for pair in combinations(together, 2)}
    return Fronts([np.array(places) for places in nodes.values()], edges)
