"""A loop with one input, cut open at its newest output, so that a long delay costs nothing."""

from dataclasses import dataclass, replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError
from impdwell.model.loops.equations import Equations
from impdwell.model.loops.schedule import passes_directly, schedule
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import DwellTime


@dataclass(frozen=True)
class OpenLoop:
    """`core` has one map for each `period`, and is the loop's but for the whole samples of delay.

    At the end of a period, its state `cut` holds the newest output. The loop reads that state
    `samples` - 1 periods later than the core does. The state `held` is the plant's input.
    """

    core: Core
    period: Fraction
    cut: int
    held: int
    samples: int


def delay_of(problem: Problem) -> Delay:
    return getattr(problem.system, "delay", None) or Delay()


def is_open_to_frequency(problem: Problem) -> bool:
    """Whether it is one linear loop that does not change in time, but for its delay."""
    loop, dwell = problem.fixed_system, problem.dwell_times[0]
    if not isinstance(loop, LoopSystem) or not dwell or not dwell.periodic or loop.missing_gains:
        return False
    if problem.is_random:
        return False
    plant, delay = loop.plant, delay_of(problem)
    known = not problem.ranges and len(plant.matrices.vertices("A", "B", "C")) == 1
    misses = loop.misses and loop.misses.at_most
    regular = dwell.min == dwell.max and not loop.jitter and not misses
    if not (known and regular and plant.inputs == 1 and problem.options.converges_to == "zero"):
        return False
    smooth = not plant.sample_time and plant.has_one_dead_time and not passes_directly(loop)
    return smooth or delay.min == delay.max


def total_delay(problem: Problem) -> Fraction:
    """The longest of a loop with a period, with its whole samples and its dead time."""
    loop, delay = problem.fixed_system, delay_of(problem)
    assert isinstance(loop, LoopSystem)
    return delay.max + delay.samples * problem.known_dwell_times[0].min + loop.dead_time


def opened(problem: Problem, delay: Fraction) -> OpenLoop:
    """Under this one of its delays."""
    constant, dwell = problem.at_delays(delay, delay), problem.known_dwell_times[0]
    loop, short = constant.fixed_system, constant.sketch
    assert isinstance(loop, LoopSystem)
    assert isinstance(short.system, LoopSystem)
    if total_delay(problem) > limits.DELAY_SAMPLES * dwell.min:
        raise ProblemError(
            f"the delay is more than the limit of {limits.DELAY_SAMPLES:,} periods; sample more "
            "slowly",
            ("system", "delay"),
        )
    sizes = Equations(short.system, dwell, 0, copies=False).sizes
    return OpenLoop(
        short.core, dwell.min, sum(sizes.values()), sizes["x"], schedule(loop, dwell).lag
    )


def nominal(problem: Problem) -> Problem | None:
    """A loop with no misses and no jitter, at the middle of each range; None without a period."""
    problem = problem.at_values().with_options(decay_rate=0, converges_to="zero")
    loop, dwell, delay = problem.system, problem.known_dwell_times[0], delay_of(problem)
    if not isinstance(loop, LoopSystem) or not (dwell.max or dwell.mean):
        return None
    period, middle = dwell.middle, (delay.min + delay.max) / 2
    if step := loop.plant.sample_time:
        middle = step * (middle // step)
    regular = replace(loop, jitter=Fraction(0), misses=None)
    steady = DwellTime(period, period, periodic=True)
    return replace(problem, system=regular, dwell_time=steady).at_delays(middle, middle)
