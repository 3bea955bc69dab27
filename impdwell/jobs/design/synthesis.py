"""Design: a tuned controller or moderate gains, proved as they are printed."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from impdwell.jobs.design.controllability import hidden_poles, uncontrollable_words
from impdwell.jobs.design.convex import ConvexDesign
from impdwell.jobs.design.criterion import Criterion
from impdwell.jobs.design.examiner import design_methods
from impdwell.jobs.design.gain_scale import huge_gain_note
from impdwell.jobs.design.load_tuning import UNTUNED, LoadTuning
from impdwell.jobs.design.loop_structures import loop_structure, nominal_loop, timed_controller
from impdwell.jobs.design.mode_gains import ModeGains, clock_gains
from impdwell.jobs.design.rounding import Proved
from impdwell.jobs.design.tuning import Tuning
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.refuter import Refuter, uncontrollable_part
from impdwell.jobs.performance.measuring import performance
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.witness import Refutation
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.random.draws import A_DESIGN, refusal
from impdwell.model.results import Design, Performance, Rung, verdict_of
from impdwell.model.systems.kinds import ImpulsiveSystem, SwitchedSystem

COMPARED = ("overshoot", "settling", "peak_input", "load_peak")
SEARCHED = Rung("discrete")  # stands for the method, where a search has found nothing to prove


def synthesize(problem: Problem, timer: Timer) -> Design:
    problem = _opened(problem) if problem.options.redesign else problem
    require_open_loop(problem)
    prover, options = Prover(problem, timer), problem.options
    if not isinstance(problem.system, LoopSystem):
        design = _state_feedback(problem, prover)
    elif options.decay_rate and not (problem.requirements or options.max_sensitivity):
        design = _loop_design(problem, prover)
    else:
        design = _tuned_design(problem, prover)
    return _measured(design, timer)


def _measured(design: Design, timer: Timer) -> Design:
    """With the verdict on its requirements; for a loop's redesign, the performance of both."""
    if not design.controller:
        return design
    old, new = design.problem, design.controller.closed_loop
    before, after, runs = None, design.performance, [design.run]

    def measured(problem: Problem, names: tuple[str, ...]) -> Performance:
        found = performance(problem.with_options(decay_rate=0), names, timer)
        runs.append(found.run)
        return found

    if new.requirements and not after:
        after = measured(new, (*new.requirements,))
    if isinstance(old.system, LoopSystem) and not old.system.missing_gains:
        criterion, laws = Criterion(old), (nominal_loop(it).controller for it in (old, new))
        with np.errstate(all="ignore"):
            first, second = map(criterion.rejection, laws)
        design = replace(design, rejection_before=first, rejection=second)
        with suppress(ProblemError):  # a very long delay has no measures
            before, more = measured(old, COMPARED), measured(new, COMPARED)
            after = replace(after, measures={**more.measures, **after.measures}) if after else more
    return replace(design, run=timer.combined(runs), performance=after, performance_before=before)


def _state_feedback(problem: Problem, prover: Prover) -> Design:
    timer = prover.timer
    switched = isinstance(problem.system, SwitchedSystem)
    rungs = [SEARCHED] if switched else [it.rung for it in design_methods(problem)]
    job, proved, witness, part = ConvexDesign(problem, prover), None, None, None
    with timer.running():
        part = uncontrollable_part(problem.core)
        refuter = part and Refuter.of(problem, None, part)
        witness = refuter.periodic() if refuter else None
        if not witness:
            proved = _mode_gains(problem, prover) if switched else job.design(rungs)
        if refuter and not witness and not proved:
            witness = refuter.witness(refuter.fastest_cycle())
    if proved := proved or job.best:
        return _stable(problem, proved, prover)
    verdict = verdict_of(None, Refutation(problem, witness) if witness else None)
    if witness and part:
        note = f"No gain can help: the cycle acts on {uncontrollable_words(part)}. Add an input."
        note += " This is with the gains that the file gives." * _has_gains(problem)
        return Design(problem, verdict, rungs[0], prover.run(), witness=witness, notes=(note,))
    return Design(problem, verdict, rungs[0], prover.run(), notes=job.why_not(part))


def _stable(problem: Problem, proved: Proved, prover: Prover) -> Design:
    idle = "The plant needs no feedback for this; ask for a faster decay_rate."
    notes = huge_gain_note(problem, proved.controller) if proved.controller.peak else (idle,)
    found = proved.certificate, None, proved.variables, notes, proved.controller
    return Design(problem, verdict_of(proved.certificate, None), proved.rung, prover.run(), *found)


def _mode_gains(problem: Problem, prover: Prover) -> Proved | None:
    """A degree asks for gains of that degree in the clock."""
    constant = None if problem.options.degree else Tuning(ModeGains(problem), prover).design()
    return constant or clock_gains(problem, prover)


def _loop_design(problem: Problem, prover: Prover) -> Design:
    tuning, proved = Tuning(loop_structure(problem), prover), None
    with prover.timer.running():
        proved = tuning.design()
    if proved:
        return _stable(problem, proved, prover)
    notes = ("The work ended before a design was proved.",)
    why = notes if prover.timer.cut_short else _why_no_controller(problem, tuning.fastest)
    return Design(problem, verdict_of(None, None), SEARCHED, prover.run(), notes=why)


def _tuned_design(problem: Problem, prover: Prover) -> Design:
    """Where no guess leads to a proof, a design for stability alone is the start."""
    timer, tuning, plain = prover.timer, LoadTuning(problem, prover.timer), None
    with timer.running():
        tuning.tune()
    if not tuning.designs:
        plain = _loop_design(_with_filter(problem), prover)
    with timer.running():
        if plain and plain.controller:
            start, plain = plain.controller, replace(plain, notes=(UNTUNED,))
            tuning.tune_from(start)
        if not tuning.designs:
            tuning.consider_given()
    design = tuning.chosen() or plain
    assert design is not None
    return replace(design, problem=problem, run=timer.combined([prover.run(), *tuning.runs]))


def _with_filter(problem: Problem) -> Problem:
    loop, law = problem.system, timed_controller(problem)
    assert isinstance(loop, LoopSystem)
    if law.design not in ("pd", "pid") or law.filter_time or not law.sample_time:
        return problem
    filtered = replace(loop.controller, filter_time=law.sample_time / 2)
    return replace(problem, system=replace(loop, controller=filtered))


def _why_no_controller(problem: Problem, fastest: float | None) -> tuple[str, ...]:
    loop, options = nominal_loop(problem), problem.options
    said = "The search found no such controller, which does not show that there is none."
    if fastest is None or abs(fastest) * float(problem.known_dwell_times[0].max or 1) < 1e-9:
        fastest = 0  # a pole at 1 that no gain moves seems to decay, by rounding
    if fastest > options.decay_rate:
        said = "The search found a controller under which no cycle is too slow, but no proof."
    elif fastest > 0:
        said += f" The best that it saw decays at about {fastest:.3g}."
    if hidden := hidden_poles(loop, float(options.decay_rate)):
        return said, hidden
    tips = ["a lower decay_rate"] * bool(options.decay_rate)
    tips += ["a higher max_gain"] * bool(options.max_gain)
    tips += ["`design: full`"] * ((loop.controller.design or "full") != "full" or options.redesign)
    tips += ["narrower ranges"] * bool(problem.ranges)
    return said, f"Try {', or '.join([*tips, 'faster and more regular timing'])}."


def _has_gains(problem: Problem) -> bool:
    return _opened(problem).system.missing_gains != problem.system.missing_gains and (
        problem.system.kind != "sampled-data"
    )


def _opened(problem: Problem) -> Problem:
    """Without its gains. A loop keeps its controller, as the search starts from it."""
    system = problem.system
    if isinstance(system, LoopSystem):
        return problem
    if isinstance(system, SwitchedSystem):
        opened = system.with_gains({mode.gain_name: None for mode in system.modes})
        return replace(problem, system=opened)
    return replace(problem, system=type(system)(system.matrices.without("K1", "K2", "Kc", "Kd")))


def require_open_loop(problem: Problem) -> None:
    system, options = problem.system, problem.options
    if problem.is_random:
        raise refusal(A_DESIGN)
    if options.converges_to != "zero":
        raise ProblemError(
            "converges_to: equilibrium does not go with a design, which would move the equilibria",
            ("converges_to",),
        )
    if isinstance(system, LoopSystem):
        if not system.missing_gains and not options.redesign:
            raise ProblemError(
                "the loop has its controller; improve it with --redesign, or replace it by "
                "`controller: {design: pid}`",
                ("system", "controller"),
            )
        if options.method != "auto" or options.lyapunov_degree:
            raise ProblemError(
                "the design of a loop picks its own proof; drop method, degree, pieces and "
                "lyapunov_degree",
                ("method",),
            )
        return
    if options.max_sensitivity:
        raise ProblemError("max_sensitivity goes with `type: loop`", ("max_sensitivity",))
    switched = isinstance(system, SwitchedSystem)
    parts = system.modes if isinstance(system, SwitchedSystem) else (system,)
    if not system.missing_gains:
        closed = any(B in part.matrices for part in parts for B in ("B", "Bc", "Bd"))
        remedy = "give a mode an input matrix B" if switched else "add Bc or Bd"
        remedy = "remove one, or replace them all with --redesign" if closed else remedy
        raise ProblemError(f"there is no gain to design; {remedy}", ("system",))
    if isinstance(system, ImpulsiveSystem) and system.clock_gain:
        raise ProblemError(
            "Kd cannot be designed around a given Kc(tau); remove Kc, to design both",
            ("system", "Kc"),
        )
    if isinstance(system, SwitchedSystem) and any(mode.clock_gain for mode in system.modes):
        raise ProblemError(
            "no gain can be designed around a given K(tau); use --redesign, to design them all",
            ("system", "modes"),
        )
