"""Problems, bounds and witnesses in words."""

import math
from collections.abc import Mapping
from fractions import Fraction

from impdwell.model.evidence.moments import Moments
from impdwell.model.evidence.witness import Step, Witness, step_data, vertex_labels
from impdwell.model.exact.matrices import shape
from impdwell.model.exact.numbers import exact_float, exact_text, rounded
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.results import Analysis, Bracket, Run, Value
from impdwell.model.systems.dwell import ANY_TIME, DwellTime
from impdwell.model.systems.kinds import SwitchedSystem
from impdwell.report.documents.loops import listed, loop_words, tick_words, timing_words

BOUND_NAMES = {"tmin": "T_min", "tmax": "T_max", "both": "range", "rate": "decay rate"}
BOUND_NAMES |= {name: name for name in ("delay", "jitter", "misses", "uncertainty", "probability")}
BOUND_NAMES |= {name: name.replace("-", " ") for name in ("gain", "least-gain", "added-delay")}
MOST_STEPS = 8
MEAN_SQUARE = "in the mean square"


def number(value: Value | Fraction, digits: int | None = None) -> str:
    """With every digit, unless `digits` is given: a proved bound is never rounded in print."""
    if isinstance(value, tuple):
        return f"[{number(value[0], digits)}, {number(value[1], digits)}]"
    if value is None or not math.isfinite(value):
        return "-" if value is None else "inf"
    return f"{float(value):.{digits}g}" if digits else exact_text(exact_float(value))


def percent(gap: float | None) -> str:
    """Rounded up."""
    return (
        "-"
        if gap is None
        else f"{float(rounded(100 * gap, 2, +1)):.10f}".rstrip("0").rstrip(".") + " %"
    )


def decibels(factor: float, direction: int = 0) -> str:
    """Rounded down for -1, and up for +1."""
    tenths = 200 * math.log10(factor)
    tenths = direction * math.ceil(direction * tenths) if direction else round(tenths)
    return f"{tenths / 10:.1f} dB"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def system_words(problem: Problem) -> str:
    system = problem.system
    if isinstance(system, LoopSystem):
        system = problem.fixed_system
        assert isinstance(system, LoopSystem)
        vertices = len(system.plant.matrices.vertices("A", "B", "C"))
        return loop_words(system) + f"; {vertices} vertices" * (vertices > 1)
    problem = problem.at_values().with_options(converges_to="zero")
    core = problem.completed().core
    switched = isinstance(system, SwitchedSystem)
    matrices = system.modes[0].matrices if isinstance(system, SwitchedSystem) else system.matrices
    vertices = max(math.prod(map(len, vertex_labels(problem, i))) for i in range(len(core.modes)))
    parts = [f"{system.kind.capitalize()} system", counted(shape(matrices.first("A"))[0], "state")]
    parts += [counted(len(core.modes), "mode")] * switched + [f"{vertices} vertices"] * (
        vertices > 1
    )
    return ", ".join(parts)


def named_dwell_times(problem: Problem) -> list[tuple[str | None, DwellTime]]:
    """Those of each mode, with its name in a switched system."""
    system, dwells = problem.system, [dwell or ANY_TIME for dwell in problem.dwell_times]
    if isinstance(system, SwitchedSystem):
        return [(mode.name, dwell) for mode, dwell in zip(system.modes, dwells, strict=True)]
    return [(None, dwells[0])]


def claim_words(problem: Problem) -> str:
    """The dwell times, and the decay rate if there is one."""
    named = named_dwell_times(problem)
    if isinstance(problem.system, LoopSystem):
        text = timing_words(problem.system, named[0][1])
    elif len({str(dwell) for _, dwell in named}) == 1:
        dwell = named[0][1]
        text = f"{'the constant period' if dwell.min == dwell.max else 'dwell times'} {dwell}"
    else:
        text = "dwell times " + ", ".join(f"{dwell} in mode {name}" for name, dwell in named)
    if isinstance(problem.system, SwitchedSystem):
        orders = [f"{it.name} to {' or '.join(it.next)}" for it in problem.system.modes if it.next]
        text += f" (switching only from {'; '.join(orders)})" * bool(orders)
    ranges = [
        f"{name} {'varying ' * it.varies}in [{exact_text(it.min)}, {exact_text(it.max)}]"
        for name, it in problem.ranges.items()
    ]
    text += f", and {listed(ranges)}" if ranges else ""
    text += ", towards an equilibrium" * (problem.options.converges_to == "equilibrium")
    rate = problem.options.decay_rate
    text += f", with decay rate {exact_text(rate)}" * bool(rate)
    return text + f", {MEAN_SQUARE}" * problem.is_random


def dwell_words(choice: str) -> str:
    return "worst-found" if choice == "worst" else choice


def refuted(result: Analysis | Bracket) -> Problem:
    """The problem in whose terms a result's witness speaks."""
    return result.refutation.problem if result.refutation else result.problem


def values_words(values: Mapping[str, float | Fraction]) -> str:
    return listed([f"{name} = {number(value)}" for name, value in values.items()])


def witness_words(problem: Problem, witness: Witness) -> str:
    place = f"At {values_words(witness.parameters)}. " if witness.parameters else ""
    if not witness.moments:
        return place + _cycle_words(problem, witness)
    count, step = len(witness.moments.cycle), "tick" if problem.system.kind == "loop" else "jump"
    factor = f"by a factor of {growth_words(witness.spectral_radius)}"
    factor += " or more" * bool(witness.moments.horizon)
    verb = "falls behind the decay rate" if witness.decay_rate else "grows"
    when = f"every {count} {step}s" if count > 1 else f"from {step} to {step}"
    timing = choices_words(problem, witness.moments)
    return (
        f"{place}The expected square of the state {verb} {factor} {when}{timing and ', ' + timing}."
    )


def choices_words(problem: Problem, moments: Moments) -> str:
    """What the worst case picks beside the draws; nothing, if it has no choice."""
    missed = [str(k) for k, it in enumerate(moments.cycle) if "miss" in it.actions]
    parts = [f"misses at tick {listed(missed)} of {len(moments.cycle)}"] if missed else []
    ranges = filter(None, (problem.known_dwell_times[0], getattr(problem.system, "delay", None)))
    is_picked = any(it.min != it.max and not it.distribution for it in ranges)
    if is_picked or any(it.times for it in moments.cycle):
        parts.append("the worst-case times that --json gives")
    return f"with {listed(parts)}" if parts else ""


def _cycle_words(problem: Problem, witness: Witness) -> str:
    steps = [_step_words(problem, step) for step in witness.cycle]
    if witness.equilibrium or witness.conserved:
        return _unmoved_words(problem, witness)
    if witness.jumps_stop:
        where = _where(problem, witness.cycle[0])
        held = " with the input held" * (problem.system.kind in ("sampled-data", "loop"))
        goal = "tend to an equilibrium" if problem.quotient else "converge to zero"
        goal = (
            f"keep up the decay rate {exact_text(witness.decay_rate)}"
            if witness.decay_rate
            else goal
        )
        return f"The jumps may stop, and the flow{held} does not {goal}{where}."
    if isinstance(problem.system, LoopSystem):
        vertices = " The plant's vertices take part (see --json)." * bool(
            _where(problem, witness.cycle[0])
        )
        return f"With {tick_words(witness)}.{vertices}"
    if len(steps) > MOST_STEPS:
        steps[MOST_STEPS:] = [f"{len(steps) - MOST_STEPS} more steps (see --json)"]
    factor = growth_words(witness.spectral_radius)
    effect = f"the state grows by a factor of {factor}"
    if witness.decay_rate:
        rate = exact_text(witness.decay_rate)
        effect = f"the state falls behind the decay rate {rate} by a factor of {factor}"
    if witness.spectral_radius == 1:
        effect = "the state does not decay, as an eigenvalue lies exactly on the unit circle"
    return f"Cycle: dwell {', then '.join(steps)}, and repeat. In each round {effect}."


def _unmoved_words(problem: Problem, witness: Witness) -> str:
    core = problem.completed().core
    several = len(core.modes) > 1 or any(len(it) > 1 for it in vertex_labels(problem, 0))
    when = " in the cycle that --json gives" * several
    if problem.quotient:
        return f"Some runs keep their distance from the equilibria{when}."
    vector = f"[{', '.join(map(exact_text, witness.equilibrium or witness.conserved or ()))}]"
    where = " of the part that no input reaches" if witness.uncontrollable else ""
    vector += where or " (x, then u)" * (problem.system.kind == "sampled-data")
    advice = " If any such state will do, ask for --converges-to equilibrium."
    advice *= not several and not problem.ranges and not witness.uncontrollable
    if problem.system.kind == "loop":  # whose states the user did not choose
        return f"The closed loop has a pole at z = 1, so it can rest away from zero.{advice}"
    if witness.conserved:
        return f"Nothing{when} changes the sum of the states with the weights {vector}."
    return f"Nothing{when} moves the state {vector}, so it does not go to zero.{advice}"


def growth_words(radius: float) -> str:
    """Enough digits to show that it is above 1."""
    if radius > 1e300:
        return "more than floating point holds"
    return f"{radius:.{max(5, 3 - math.floor(math.log10(max(radius - 1, 1e-14))))}g}"


def _step_words(problem: Problem, step: Step) -> str:
    return (
        exact_text(step.dwell_time)
        + f" ({step.repeat} times)" * (step.repeat > 1)
        + _where(problem, step)
    )


def _where(problem: Problem, step: Step) -> str:
    data = step_data(problem, step)
    parts = [f"jump at {_label(data['jump'])}"] if data.get("jump") else []
    for part in (part for part in data.get("flow", ()) if part["vertex"]):
        time = f" for {exact_text(part['duration'])}" * (len(step.flow) > 1)
        parts.append(f"flow at {_label(part['vertex'])}{time}")
    return f" in mode {data.get('mode')}" * ("mode" in data) + f" [{'; '.join(parts)}]" * bool(
        parts
    )


def _label(label: dict[str, int | Fraction]) -> str:
    if values := {name: it for name, it in label.items() if isinstance(it, Fraction)}:
        others = {name: it for name, it in label.items() if name not in values}
        return f"{_label(others)} {values_words(values)}".strip()
    return " ".join(
        f"vertex {i}" if name == "vertices" else f"{name}#{i}" for name, i in label.items()
    )


def run_words(run: Run) -> str:
    cut = {
        None: "",
        "time limit": " Cut short by the time limit.",
        "interrupted": " Cut short by Ctrl-C.",
    }
    solves = counted(run.solves, "solve")
    return f"Solver {run.solver}, {solves}, {run.seconds:.2f} s in all.{cut[run.cut_short]}"
