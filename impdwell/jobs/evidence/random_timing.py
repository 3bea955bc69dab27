"""Second moments that grow, as a suspect."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from impdwell.conditions.methods.mean_square import in_matrices
from impdwell.dynamics.arrays import OVERFLOW
from impdwell.dynamics.moments import Cycle, SecondMoments, forms_that_fall, whitened
from impdwell.jobs.evidence.memory import Memory, Place, values_at
from impdwell.jobs.evidence.worst_values import Places
from impdwell.jobs.search import settings
from impdwell.model.evidence.moments import Choice, Moments
from impdwell.model.evidence.witness import Refutation, Witness
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.driven import Driven
from impdwell.model.problem import Problem
from impdwell.proof.checker import check_refutation

NOISE = 1e-11  # in the log of the growth
SHARES = (0.5, 0.95)  # of the growth, which a witness claims


@dataclass(frozen=True)
class MomentSuspect:
    """The fastest of some cycles, with the constant parameters at a `place`."""

    problem: Problem
    place: Place
    moments: SecondMoments = field(repr=False)
    cycle: Cycle

    @classmethod
    def at(cls, problem: Problem, place: Place, deep: bool = False) -> "MomentSuspect":
        moments = _moments(problem, place)
        cycle = max(moments.cycles(deep), key=lambda it: moments.growth(it) / len(it), default=())
        return cls(problem, place, moments, cycle)

    @cached_property
    def excess(self) -> float:
        return (self.moments.growth(self.cycle) if self.cycle else -math.inf) - NOISE

    def carried_to(self, problem: Problem) -> "MomentSuspect":
        """Each free time keeps its place in its range."""
        moments, cycle = _moments(problem, self.place), []
        for choice in self.cycle:
            old, new = (_free(it, choice) for it in (self.moments, moments))
            shares = [(t - a) / (b - a) for t, (a, b) in zip(choice.times, old, strict=True)]
            times = (a + (b - a) * share for share, (a, b) in zip(shares, new, strict=False))
            cycle.append(Choice(choice.actions, tuple(sorted(times))))
        if moments.nodes_of(tuple(cycle)):
            return MomentSuspect(problem, self.place, moments, tuple(cycle))
        return MomentSuspect.at(problem, self.place)

    def refutations(self) -> Iterator[Refutation]:
        if self.excess <= 0:
            return
        problem, radius = self.problem, math.exp(min(self.excess + NOISE, OVERFLOW))
        values, rate = values_at(problem, self.place) or None, problem.options.decay_rate
        for moments in self._evidence(radius):
            witness = Witness((), radius, rate, parameters=values, moments=moments)
            if check_refutation(refutation := Refutation(problem, witness)):
                yield refutation

    def _evidence(self, radius: float) -> Iterator[Moments]:
        """Each try has the coordinates that the last one has found."""
        moments, nodes = self.moments, self.moments.nodes_of(self.cycle)
        with suppress(np.linalg.LinAlgError):
            for share in SHARES:
                growth = 1 + rounded(share * (radius - 1), 3)
                with np.errstate(all="ignore"):
                    whole = moments.round_of(self.cycle, nodes)
                    forms = forms_that_fall(moments, whole, float(growth)) * float(growth)
                basis, P = in_matrices(moments, forms)
                yield Moments(self.cycle, nodes, basis, P, growth, self.moments.horizon)
                moments = moments.changed(whitened(moments, forms))


def _moments(problem: Problem, place: Place) -> SecondMoments:
    return SecondMoments(Driven.without_sources(problem.core_at(values_at(problem, place))))


def _free(moments: SecondMoments, choice: Choice) -> tuple[tuple[Fraction, Fraction], ...]:
    return next((it[choice.actions].free for it in moments.table if choice.actions in it), ())


def worst_moments(problem: Problem, memory: Memory, deep: bool = False) -> MomentSuspect:
    """At the places that were hard before. If there are none, or if `deep`, at corners too."""
    places = list(memory.hard_places(problem)) if problem.box else [()]
    if problem.box and (deep or not places):
        middle = (Fraction(0),) * len(problem.box)
        places += [middle, *Places(problem, memory).corners(4 * settings.OTHER_CORNERS)]
    found = (MomentSuspect.at(problem, place) for place in dict.fromkeys(places))
    worst = max(found, key=lambda it: it.excess / (len(it.cycle) or 1))
    memory.learn_hard_place(problem, worst.place)
    return MomentSuspect.at(problem, worst.place, deep) if deep else worst
