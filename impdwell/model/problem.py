"""A problem: a system, its dwell times, and the options to study it with."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from impdwell.model import limits
from impdwell.model.claims import Claim, Performs, Stabilisable, Stable, StableInTheMeanSquare
from impdwell.model.core.build import System, core_form
from impdwell.model.core.equilibria import Quotient
from impdwell.model.core.form import Core
from impdwell.model.errors import Key, ProblemError, inside
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.measured import is_range, samples
from impdwell.model.loops.reading import require_units_apart
from impdwell.model.loops.schedule import with_short_delay
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.loops.taps import require_harmless_copies
from impdwell.model.options import Options
from impdwell.model.parameters.cores import core_at
from impdwell.model.parameters.expressions import (
    FUNCTIONS,
    Expression,
    expressions_in,
    mapped,
    names_in,
    subexpressions,
    substitution,
)
from impdwell.model.parameters.ranges import Range, fixed_values, parameters_from, require_known
from impdwell.model.performance.signals import Signals, requirements_from, signals_from
from impdwell.model.random.draws import A_DESIGN, refusal
from impdwell.model.systems.dwell import ANY_TIME, DwellTime
from impdwell.model.systems.kinds import SwitchedSystem

BOUNDS: tuple[str, ...] = (
    "tmin",
    "tmax",
    "both",
    "rate",
    "delay",
    "jitter",
    "misses",
    "uncertainty",
)
BOUNDS += ("gain", "least-gain", "added-delay", "probability")
FALLING = ("tmin", "least-gain")  # the bounds that claim more as they get smaller
VERDICTS = ("stable", "unstable", "inconclusive", "met", "violated")
Interval = tuple[float, float]


@dataclass(frozen=True)
class Expectation:
    """One regression line: a command, its options, and what it must give.

    `proved` and `unstable_at` hold an interval for each end that the bisection moves.
    """

    run: str
    options: Mapping[str, Any] = field(default_factory=dict)
    bound: str | None = None
    mode: str | None = None
    verdict: tuple[str, ...] = ()
    proved: tuple[Interval, ...] = ()
    unstable_at: tuple[Interval, ...] = ()
    line: int | None = None
    measure: str | None = None
    reached: tuple[Interval, ...] = ()
    violated_at: tuple[Interval, ...] = ()


@dataclass(frozen=True)
class Origin:
    """The file that a problem came from, the line of each key, and the data files it read.

    `notices` tell what the user should know of how it was read, each with its file and line.
    """

    file: str
    lines: Mapping[Key, int]
    data_files: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give a ProblemError from the block this file, and the line of its key."""
        try:
            yield
        except ProblemError as error:
            if error.file is None:
                known = (error.key[:k] for k in range(len(error.key), -1, -1))
                lines = (self.lines[key] for key in known if key in self.lines)
                error.file, error.line = self.file, error.line or next(lines, 1)
            raise


@dataclass(frozen=True)
class Problem:
    """A system and its dwell times. A switched mode's own dwell time wins over the common one.

    `parameters` gives the names in the system's expressions their values or their ranges.
    `signals` and `requirements` take the mappings that a file has under those keys.
    """

    system: System
    dwell_time: DwellTime | None = None
    options: Options = field(default_factory=Options)
    name: str | None = None
    source: str | None = None
    expect: tuple[Expectation, ...] = field(default=(), repr=False)
    origin: Origin | None = field(default=None, compare=False, repr=False)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    signals: Signals = field(default_factory=Signals)
    requirements: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            raise ProblemError(
                "make the system with impulsive(), sampled_data(), switched() or loop()"
            )
        if not isinstance(self.dwell_time, DwellTime | None):
            raise ProblemError("make the dwell time with dwell_time(min=..., max=...)")

        with inside("parameters"):
            object.__setattr__(self, "parameters", parameters_from(self.parameters))
        with inside("signals"):
            object.__setattr__(self, "signals", signals_from(self.signals))
        with inside("requirements"):
            object.__setattr__(self, "requirements", requirements_from(self.requirements))
        if self.is_random and self.system.missing_gains:
            raise refusal(A_DESIGN)

    def __getstate__(self) -> dict[str, Any]:
        """Without the cores, which are quicker to build than to send."""
        return {it.name: getattr(self, it.name) for it in fields(self)}

    def with_options(self, **options: Any) -> "Problem":
        """Among them, `set` maps names of parameters to the values that replace theirs."""
        values = dict(options.pop("set", None) or {})
        for name in (name for name in values if name not in self.parameters):
            known = ", ".join(self.parameters) or "none"
            raise ProblemError(
                f"there is no parameter {quoted(name)} to set; the problem has {known}"
            )
        parameters = {**self.parameters, **values}
        return replace(self, options=self.options.overridden(**options), parameters=parameters)

    @property
    def claim(self) -> Claim:
        """What a verdict on it is about."""
        if self.system.missing_gains:
            return Stabilisable(self.options.decay_rate)
        if self.options.criterion == "requirements":
            return Performs(tuple(self.requirements.items()))
        if self.is_random:
            return StableInTheMeanSquare(self.options.decay_rate)
        return Stable(self.options.decay_rate, self.options.converges_to)

    @property
    def is_random(self) -> bool:
        """Whether some of its timing is drawn, so that all claims are in the mean square."""
        drawn = any(dwell and dwell.distribution for dwell in self.dwell_times)
        return drawn or (isinstance(self.system, LoopSystem) and self.system.is_random)

    @cached_property
    def fixed_system(self) -> System:
        """The system with each parameter in place, except those that have a range."""
        typed = expressions_in(self.system)
        definitions = [it for it in self.parameters.values() if isinstance(it, Expression)]
        require_known([*typed, *definitions], self.parameters)
        system = (
            mapped(self.system, substitution(fixed_values(self.parameters)))
            if typed
            else self.system
        )
        for part, whole in subexpressions(expressions_in(system) if typed else []):
            if part.head in FUNCTIONS and part.parts:
                raise ProblemError(
                    f"{part.head} applies to fixed values only, and {min(names_in(part))} has a "
                    "range; make the function's value a parameter of its own",
                    whole.key,
                )
        if isinstance(system, LoopSystem):
            require_units_apart(system, self.parameters)
            system.require_sense()
        return system

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The parameters that have a range and that the system depends on."""
        if not any(isinstance(it, Range) for it in self.parameters.values()):
            return {}
        used = frozenset[str]().union(*map(names_in, expressions_in(self.fixed_system)))
        if len(used) > limits.UNCERTAIN_PARAMETERS:
            raise ProblemError(
                f"{len(used)} parameters have a range, and the limit is "
                f"{limits.UNCERTAIN_PARAMETERS}; fix those that matter least",
                ("parameters",),
            )
        return {name: it for name, it in self.parameters.items() if name in used}

    def at_values(self, values: Mapping[str, Fraction] | None = None) -> "Problem":
        """With each parameter fixed at one of these values, or else at the middle of its range."""
        middles = {name: it.at(Fraction(0)) for name, it in self.ranges.items()}
        fixed = self.with_options(set=middles | dict(values or {})) if self.parameters else self
        return replace(fixed, system=fixed.fixed_system, parameters={}) if self.parameters else self

    @property
    def box(self) -> dict[str, Range]:
        """Those of the ranges whose parameters are constant."""
        return {name: it for name, it in self.ranges.items() if not it.varies}

    @property
    def dwell_times(self) -> tuple[DwellTime | None, ...]:
        """One for each mode."""
        if isinstance(self.system, SwitchedSystem):
            return tuple(mode.dwell_time or self.dwell_time for mode in self.system.modes)
        if isinstance(self.system, LoopSystem) and (period := self.system.sample_time):
            return (self.dwell_time or DwellTime(period, period, periodic=True),)
        return (self.dwell_time,)

    @property
    def known_dwell_times(self) -> list[DwellTime]:
        dwells = [dwell for dwell in self.dwell_times if dwell is not None]
        if len(dwells) < len(self.dwell_times):
            raise ProblemError(
                "dwell_time is missing; add a line like `dwell_time: {min: 0.1, max: 2}`, or use "
                "bisect to find one"
            )
        return dwells

    @cached_property
    def symbolic_core(self) -> Core:
        """The core form, in which parameters with a range are still names."""
        if self.system.missing_gains == ("controller",):
            raise ProblemError(
                "the loop has no controller; add one, or design it with `impdwell synthesize`",
                ("system",),
            )
        core = self.whole_core
        return self.quotient.core(core) if self.quotient else core

    @cached_property
    def whole_core(self) -> Core:
        """With any equilibria still in it."""
        rate, keeps_equilibria = self.options.decay_rate, self.options.converges_to != "zero"
        if isinstance(self.fixed_system, LoopSystem):
            require_harmless_copies(self.fixed_system, self.ranges, rate)
        return core_form(self.fixed_system, self.known_dwell_times, rate, keeps_equilibria)

    @cached_property
    def quotient(self) -> Quotient | None:
        """What is left of the state, where the runs may tend to any equilibrium."""
        if self.options.converges_to == "zero":
            return None
        if self.is_random:
            raise refusal("converges_to: equilibrium", ("converges_to",))
        if self.ranges or self.system.missing_gains:
            what = "parameters that have ranges" if self.ranges else "a design"
            raise ProblemError(
                f"converges_to: equilibrium does not go with {what}, which would move the "
                "equilibria",
                ("converges_to",),
            )
        return Quotient.of(self.whole_core)

    @property
    def encloses_intervals(self) -> bool:
        """Whether a controller measures intervals from a range.

        Then the core holds every run and more, which suits a proof and no witness.
        """
        dwell = self.dwell_times[0]
        measured = isinstance(self.system, LoopSystem) and self.system.controller.measured
        return measured and dwell is not None and is_range(dwell) and not self.is_random

    def at_intervals(self, times: Iterable[Fraction]) -> "Problem":
        """With just these dwell times."""
        values = tuple(sorted(set(times)))
        return replace(self, dwell_time=DwellTime(values[0], values[-1], values=values))

    @property
    def overtakes(self) -> bool:
        """Whether it is a loop whose outputs may overtake each other."""
        loop, dwell = self.system, self.dwell_times[0]
        if not isinstance(loop, LoopSystem) or dwell is None or not dwell.periodic:
            return False
        return loop.overtakes(dwell.min)

    def at_delays(self, low: Fraction, high: Fraction) -> "Problem":
        """A loop with just these delays, beyond its whole samples."""
        assert isinstance(self.system, LoopSystem)
        delay = Delay(low, high, (self.system.delay or Delay()).samples, low == high)
        return replace(self, system=replace(self.system, delay=delay))

    def with_range(self, low: Fraction, high: Fraction) -> tuple["Problem", Any]:
        """With one more constant parameter, and the expression for it."""
        name = "_" * (1 + max(map(len, self.parameters), default=0))
        return replace(self, parameters={**self.parameters, name: Range(low, high)}), Expression(
            name
        )

    @cached_property
    def sketch(self) -> "Problem":
        """With the same modes and vertices, and with a core however long a loop's delay is."""
        loop, dwell = self.fixed_system, self.dwell_times[0]
        if not isinstance(loop, LoopSystem) or not dwell or not dwell.periodic:
            return self.completed().runs
        return replace(self, system=with_short_delay(replace(loop, jitter=Fraction(0)), dwell.min))

    @property
    def runs(self) -> "Problem":
        """The problem, or else a part of it, whose core has only runs that can really happen."""
        return self._at_samples if self.encloses_intervals else self

    @cached_property
    def _at_samples(self) -> "Problem":
        return self.at_intervals(samples(self.known_dwell_times[0]))

    def core_at(self, values: Mapping[str, Fraction]) -> Core:
        """The core of the `runs`, for these values of the constant parameters."""
        return self.runs._core_at(values)

    def _core_at(self, values: Mapping[str, Fraction]) -> Core:
        return (
            core_at(self.symbolic_core, self.ranges, values) if self.ranges else self.symbolic_core
        )

    @cached_property
    def core(self) -> Core:
        """The core form, built once, at the middle of the box. The layers below see only cores."""
        return self._core_at({name: it.at(Fraction(0)) for name, it in self.box.items()})

    def completed(self) -> "Problem":
        """The problem with any dwell time allowed where it gives none."""
        return self if all(self.dwell_times) else replace(self, dwell_time=ANY_TIME)

    def with_dwell_times(self, ranges: Mapping[int, DwellTime]) -> "Problem":
        """The same problem with other dwell times for the modes of these indices."""
        if not isinstance(self.system, SwitchedSystem):
            return replace(self, dwell_time=ranges.get(0, self.dwell_time))
        modes = tuple(
            replace(mode, dwell_time=ranges.get(i, mode.dwell_time or self.dwell_time))
            for i, mode in enumerate(self.system.modes)
        )
        return replace(self, system=SwitchedSystem(modes), dwell_time=None)


class Claiming:
    """Evidence or a verdict, which is about the claim of its problem."""

    problem: Problem

    @property
    def claim(self) -> Claim:
        return self.problem.claim
