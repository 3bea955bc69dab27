"""Delays that are long, or that vary by more than a period, for which a core is dear."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from impdwell.dynamics.response import Response
from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Suspect
from impdwell.model.evidence.certificates import FrequencyResponse
from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import Refutation, Witness
from impdwell.model.exact.numbers import rounded
from impdwell.model.loops.opened import delay_of, is_open_to_frequency, opened, total_delay
from impdwell.model.problem import Problem
from impdwell.model.results import Rung
from impdwell.proof.checker import check_refutation

NOISE = 1e-14  # in the log of a pole


@dataclass(frozen=True)
class ByFrequency:
    """The method that has nothing to find: the checker follows the frequency response."""

    rung = Rung("frequency", function="frequency")
    least_gap = 0.0
    cost = 0.05

    @staticmethod
    def function(problem: Problem) -> FrequencyResponse:
        return FrequencyResponse((delay_of(problem).min + delay_of(problem).max) / 2)


def calls_for_frequency(problem: Problem) -> bool:
    options = problem.options
    if options.method != "auto" or options.lyapunov_degree or not is_open_to_frequency(problem):
        return False
    period = problem.known_dwell_times[0].min
    return problem.overtakes or total_delay(problem) > settings.LONG_DELAY * period


def at_longest_delay(problem: Problem) -> Problem:
    return problem.at_delays(delay_of(problem).max, delay_of(problem).max)


@dataclass(frozen=True)
class PoleSuspect:
    """The fastest pole of a loop under its longest delay."""

    problem: Problem

    @cached_property
    def pole(self) -> complex:
        return Response(opened(self.problem, delay_of(self.problem).max)).fastest_pole()

    @property
    def excess(self) -> float:
        return self.pole.real - NOISE

    def carried_to(self, problem: Problem) -> "PoleSuspect":
        return PoleSuspect(problem)

    def refutations(self) -> Iterator[Refutation]:
        if self.excess <= 0:
            return
        problem, period = self.problem, self.problem.known_dwell_times[0].min
        delay = delay_of(problem).max if getattr(problem.system, "delay", None) else None
        radius, rate = math.exp(min(self.pole.real, 600)), problem.options.decay_rate
        frequency = rounded(Fraction(self.pole.imag) / period, 12)
        witness = Witness((Step(period, delay=delay),), radius, rate, frequency=frequency)
        if check_refutation(refutation := Refutation(problem, witness)):
            yield refutation


@dataclass(frozen=True)
class ConstantDelaySuspect:
    """One of the loop under its longest delay alone, which the `problem` allows too."""

    problem: Problem
    inner: Suspect

    @property
    def excess(self) -> float:
        return self.inner.excess

    def carried_to(self, problem: Problem) -> "ConstantDelaySuspect":
        return ConstantDelaySuspect(problem, self.inner.carried_to(at_longest_delay(problem)))

    def refutations(self) -> Iterator[Refutation]:
        found = (Refutation(self.problem, it.witness) for it in self.inner.refutations())
        return filter(check_refutation, found)
