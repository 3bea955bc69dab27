"""From a core whose entries are expressions to one of numbers, at real values of the parameters.

These are the cores in which witnesses run. Those that enclose a range are the checker's own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from impdwell.model import limits
from impdwell.model.core.form import Core, Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.loops.ticks import TICKS
from impdwell.model.parameters.expressions import (
    expressions_in,
    is_affine,
    mapped,
    names_in,
    substitution,
)
from impdwell.model.parameters.ranges import Range

Polytope = tuple[Vertex, ...]
# How many values a varying parameter takes, by how many vary, where its ends are not all it needs.
LEVELS = {1: 5, 2: 3}


def with_polytopes(
    core: Core, of_flow: Callable[[Polytope], Polytope], of_jump: Callable[[Polytope], Polytope]
) -> Core:
    """The core with each polytope replaced, once however many modes or jumps share it."""
    flows = {id(mode.flows): mode.flows for mode in core.modes}
    jumps = {id(jump.vertices): jump.vertices for jump in core.jumps}
    flows = {key: of_flow(polytope) for key, polytope in flows.items()}
    jumps = {key: of_jump(polytope) for key, polytope in jumps.items()}
    return replace(
        core,
        modes=tuple(replace(mode, flows=flows[id(mode.flows)]) for mode in core.modes),
        jumps=tuple(replace(jump, vertices=jumps[id(jump.vertices)]) for jump in core.jumps),
    )


def core_at(core: Core, ranges: Mapping[str, Range], values: Mapping[str, Fraction]) -> Core:
    """Constant parameters take these values. Varying ones give a vertex for each of some values."""
    varying = {name: it for name, it in ranges.items() if it.varies}
    if not varying:
        return mapped(core, substitution(values))
    in_flows = _choices([mode.flows for mode in core.modes], varying)
    in_jumps = _choices([jump.vertices for jump in core.jumps], varying)
    ticks = {id(jump.vertices) for jump in core.jumps if set(jump.actions) & set(TICKS)}

    def spread(polytope: Polytope, choices: list[dict[str, Fraction]]) -> Polytope:
        """All of a loop's ticks get the same vertices, so that a witness can name them."""
        if not _varying_in([polytope], varying) and id(polytope) not in ticks:
            return mapped(polytope, substitution(values))
        if len(polytope) * len(choices) > limits.VERTICES:
            raise ProblemError(
                f"the parameters that vary give more than the limit of {limits.VERTICES} vertices",
                ("parameters",),
            )
        return tuple(
            replace(
                mapped(V, substitution({**values, **chosen})), label=(*V.label, *chosen.items())
            )
            for V in polytope
            for chosen in choices
        )

    return with_polytopes(core, lambda it: spread(it, in_flows), lambda it: spread(it, in_jumps))


def _varying_in(polytopes: Sequence[Polytope], varying: Mapping[str, Range]) -> list[str]:
    used = frozenset[str]().union(*map(names_in, expressions_in(tuple(polytopes))))
    return [name for name in varying if name in used]


def _choices(
    polytopes: Sequence[Polytope], varying: Mapping[str, Range]
) -> list[dict[str, Fraction]]:
    names, expressions, levels = (
        _varying_in(polytopes, varying),
        expressions_in(tuple(polytopes)),
        [],
    )
    for name in names:
        affine = all(is_affine(expression, name) for expression in expressions)
        count = 2 if affine else LEVELS.get(len(names), 2)
        levels.append([varying[name].at(Fraction(2 * k, count - 1) - 1) for k in range(count)])
    return [dict(zip(names, values, strict=True)) for values in product(*levels)]
