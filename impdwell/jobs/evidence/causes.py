"""Why a loop is unstable. A cause is named only if taking it away ends the growth."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import NOISE, duration, growth, round_map
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.jobs.evidence.long_delays import PoleSuspect, calls_for_frequency
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.witness import Refutation
from impdwell.model.exact.matrices import is_zero
from impdwell.model.loops.controller import Pid, is_discrete, lag_of_numerator, method_of
from impdwell.model.loops.plant import Block
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import SampledDataSystem

DECAYS = "no cycle that was tried grows"
FAULTS = {"delay": "the delay", "jitter": "the jitter", "misses": "the missed deadlines"}
NEAR = 1e-6  # relative, between a pole and the zero that hides it


def causes(refutation: Refutation) -> tuple[str, ...]:
    """In floating point, and at the parameters of the witness."""
    witness = refutation.witness
    problem = refutation.problem.at_values(witness.parameters).with_options(decay_rate=0)
    if isinstance(problem.system, SampledDataSystem):
        return _sign_of_gain(problem.system)
    if not isinstance(problem.system, LoopSystem) or witness.jumps_stop or witness.moments:
        return ()
    with np.errstate(all="ignore"):
        if witness.frequency is not None or problem.overtakes:  # whose core may be too large
            slow = refutation.problem.options.decay_rate > 0
            return () if slow else tuple(_loop_causes(problem, problem.system))
        if witness.spectral_radius == 1 and not (witness.equilibrium or witness.conserved):
            return _ringing(refutation)
        if _decays(problem, problem.system):  # so it is only too slow, or only just unstable
            return ()
        found = [*_hidden_poles(problem, problem.system)][:1]
        return tuple(found or _loop_causes(problem, problem.system))


def _ringing(refutation: Refutation) -> tuple[str, ...]:
    refuter = Refuter.behind(refutation)
    poles = np.linalg.eigvals(round_map(refuter.system, refuter.legs(refutation.witness)))
    pole = np.round(poles[np.argmax(np.abs(poles))], 5) + 0
    place = f"{pole.real:g} ± {abs(pole.imag):g}j" if pole.imag else f"{pole.real:g}"
    whose = "closed loop" if len(refutation.witness.cycle) == 1 else "map of one round"
    return (f"The {whose} has a pole at z = {place}, so an error never dies out.",)


def _sign_of_gain(system: SampledDataSystem) -> tuple[str, ...]:
    for _, V in system.matrices.vertices("A", "B", "K1", "K2"):
        if "K1" not in V or ("K2" in V and not is_zero(V["K2"])):
            return ()
        A, B, K = (np.array(V[name], dtype=float) for name in ("A", "B", "K1"))
        given, negated = (np.linalg.eigvals(A + s * B @ K).real.max() for s in (1, -1))
        if not negated < 0 <= given:
            return ()
    return (
        "Check the sign convention: impdwell uses u = +K1 x. A + B K1 is not Hurwitz but "
        "A - B K1 is, so if your gain is for u = -Kx (as from lqr or place), write -K1.",
    )


def _decays(problem: Problem, loop: LoopSystem) -> bool:
    changed = replace(problem, system=loop)
    try:
        if calls_for_frequency(changed):
            return PoleSuspect(changed).excess < -NOISE
        refuter = Refuter.of(changed)
    except ProblemError:
        return False
    if growth(refuter.system, Periodic(refuter.system).worst()) > -NOISE:
        return False
    return growth(refuter.system, refuter.fastest_cycle()) < -NOISE


def _loop_causes(problem: Problem, loop: LoopSystem) -> Iterator[str]:
    if lag := lag_of_numerator(loop.controller):
        gains = loop.controller.gains
        padded = {**gains, "num": (gains["num"][0] + (0 * gains["den"][0][0],) * lag,)}
        if _decays(problem, replace(loop, controller=replace(loop.controller, gains=padded))):
            yield (
                "Check the controller's num, which is shorter than its den and so delays the "
                f"output. Read in powers of z^-1, with zeros added at its end, {DECAYS}."
            )
            return
    faults = [name for name in FAULTS if getattr(loop, name)]
    ideal = replace(loop, delay=None, jitter=Fraction(0), misses=None)
    if faults and _decays(problem, ideal):
        without = {name: replace(loop, **{name: getattr(ideal, name)}) for name in faults}
        alone = [FAULTS[name] for name in faults if _decays(problem, without[name])]
        named = " or ".join(alone) or " and ".join(FAULTS[name] for name in faults)
        yield f"The timing is the cause: without {named}, {DECAYS}."
        return
    other = "positive" if loop.feedback == "negative" else "negative"
    if _decays(problem, replace(loop, feedback=other)):
        yield f"Check the sign: with `feedback: {other}`, {DECAYS}."


def _fractions(loop: LoopSystem) -> Iterator[tuple[str, Array, Array, bool]]:
    """The name, the zeros and the poles of each transfer function, and whether they are in z."""
    blocks = [(name, it, bool(it.sample_time)) for name, it in loop.plant.blocks.items()]
    laws = [
        ("controller", it, is_discrete(it) and not method_of(it)) for it in loop.controller.leaves
    ]
    if loop.plant.inputs > 1 or loop.plant.outputs > 1:
        return
    every: list[tuple[str, Block | LoopController, bool]] = [*blocks, *laws]
    for name, block, in_z in every:
        for it in block.table[0][:1] if block.table else ():
            zeros, poles = (np.roots(np.array(p.expanded, float)) for p in (it.above, it.below))
            yield name, zeros, poles, in_z
    for pid in (Pid.of(law.gains) for _, law, _ in laws if "kp" in law.gains):
        at_origin = np.zeros(1)
        if not is_zero(pid.ki):
            yield "controller", at_origin[:0], at_origin, False
        elif is_zero(pid.kp):
            yield "controller", at_origin, at_origin[:0], False


def _hidden_poles(problem: Problem, loop: LoopSystem) -> Iterator[str]:
    """A pole that does not decay, that has a zero on top of it, and that the closed loop keeps."""
    system = Refuter.of(problem).system
    cycle = Periodic(system).worst()
    closed = np.linalg.eigvals(np.nan_to_num(round_map(system, cycle)))
    for (owner, _, poles, in_z), (other, zeros, _, also) in product(_fractions(loop), repeat=2):
        if in_z != also:  # the two variables have only one point in common: s = 0 is z = 1
            zeros = np.full(int(np.isclose(zeros, also, NEAR, 0).any()), float(in_z))
        for pole in poles[[np.isclose(zeros, it, NEAR, 0).any() for it in poles]]:
            moved = complex(pole) ** len(cycle) if in_z else np.exp(pole * duration(cycle))
            if abs(moved) > 1 - NOISE and np.isclose(closed, moved, np.sqrt(NEAR), 0).any():
                yield _hidden_words(owner, other, "sz"[in_z], complex(pole))


def _hidden_words(owner: str, other: str, variable: str, pole: complex) -> str:
    place = f"{(pole if pole.imag else pole.real) + 0:.6g}"
    kept = "Its state is still there, and does not decay."
    if owner != other:
        return f"A zero of the {other} cancels the {owner}'s pole at {variable} = {place}. {kept}"
    factor = f"({variable} - ({place}))" if pole.imag else f"({variable} - {place})"
    factor = factor.replace("- -", "+ ")
    return (
        f"The {owner}'s num and den share the factor {factor if pole else variable}, so a zero "
        f"cancels the pole at {variable} = {place}. {kept} If it is no real state, divide it out."
    )
