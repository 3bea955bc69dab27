"""The reached side of the measures: the worst runs found, and the checker's word on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import islice, product
from math import ceil

import numpy as np

from impdwell.dynamics.responses.energy import Gains, noisy_cycles
from impdwell.dynamics.responses.peaks import Responses
from impdwell.dynamics.responses.timings import Timings
from impdwell.model.evidence.measures import Reach
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.driven import Driven, driven_at, nominal
from impdwell.model.performance.signals import SOURCES
from impdwell.model.problem import Problem
from impdwell.proof.checker import value_reached
from impdwell.proof.performance.measures import final_value
from impdwell.proof.performance.runs import cycle_rms

MOST_CORNERS = 8  # of the parameters' ranges
PARTS = 4, 24  # of a frame: the fewest and the most
DIGITS = 6


@dataclass(frozen=True)
class Found:
    """A run, and its value in floating point. `for_ever` is a cycle that may never settle."""

    value: float
    run: Reach
    for_ever: Reach | None = None


def timings_of(system: Driven) -> Timings:
    """A frame has more parts where the flow is fast beside it."""
    core = system.core
    flows = {id(it.flows): np.array(it.flows[0].matrix, float) for it in core.modes}
    speed = max(abs(np.linalg.eigvals(A)).max() for A in flows.values())
    frame = max(float(it.max or it.min) for it in core.dwells)
    fewest = PARTS[0] * (2 if len(core.jumps) < 3 else 1)
    return Timings(system, min(max(ceil(speed * frame), fewest), PARTS[1]))


class Runs:
    """For one problem. A place has the constant parameters' values, or is None for nominal."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.timings = cache(self._timings)
        self.responses = cache(lambda source, place: Responses(self.timings(source, place)))
        self.final = cache(lambda: float(final_value(problem).mid()))
        ends = product(*((it.min, it.max) for it in problem.box.values()))
        self.places = list(islice(ends, 0, None, max(2 ** len(problem.box) // MOST_CORNERS - 1, 1)))

    def values(self, place: tuple[Fraction, ...]) -> Mapping[str, Fraction]:
        return dict(zip(self.problem.box, place, strict=True))

    def _timings(self, source: str, place: tuple[Fraction, ...] | None) -> Timings:
        if place is None:
            return timings_of(nominal(self.problem, source))
        return timings_of(driven_at(self.problem, source, self.values(place)))

    def worst(self, measure: str) -> Found:
        return max((self.at(measure, place) for place in self.places), key=lambda it: it.value)

    def at(self, measure: str, place: tuple[Fraction, ...] | None) -> Found:
        if measure == "load_gain":
            found = Found(*Gains(self.timings("signal", place)).worst())
        elif measure.startswith("rms"):
            found = self._rms(measure, self.timings("signal", place))
        else:
            found = self._peak(measure, self.responses(SOURCES[measure], place))
        return replace(
            found, run=replace(found.run, parameters=self.values(place) if place else {})
        )

    def _rms(self, measure: str, timings: Timings) -> Found:
        cycles = list(dict.fromkeys(noisy_cycles(timings)))
        values = np.nan_to_num(cycle_rms(timings.system, measure, cycles, self.problem.signals))
        return Found(float(values.max()), Reach(Fraction(0), cycles[values.argmax()], {}))

    def _peak(self, measure: str, responses: Responses) -> Found:
        system = responses.timings.system
        if measure in ("peak_input", "load_peak"):
            peak = responses.highest(responses.aims(system.rows(measure), (1, -1)))
            seen = responses.signals(peak.choices)[1][:, : system.outputs]
            size = np.linalg.norm(seen, axis=1).max() if measure == "load_peak" else peak.value
            return Found(float(size), responses.reach(peak))
        final = self.final()
        if measure == "overshoot":
            peak = responses.highest(responses.aims(range(1), (1 / final,), final))
            return Found(max(peak.value, 0), responses.reach(peak))
        aims = responses.aims(range(1), (1 / final, -1 / final), final)
        peak = responses.latest(aims, float(self.problem.signals.band))
        time = peak.value + float(system.origin)
        return Found(time, responses.reach(peak), responses.for_ever(peak))

    def confirmed(self, measure: str, found: Found) -> Reach | None:
        """The run with the value that the checker finds in it, rounded down."""
        for run in filter(None, (found.for_ever, found.run)):
            run = replace(run, parameters=found.run.parameters)
            if (value := value_reached(self.problem, measure, run)) is not None:
                return replace(run, value=rounded(value, DIGITS, -1) if value > 0 else Fraction(0))
        return None
