"""`performance`: each measure from both sides, and the verdict on the requirements."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from impdwell.jobs.analysis.stability import analysis_of, verdict_goal
from impdwell.jobs.evidence.advice import require_gains
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.performance.curves import curves_of
from impdwell.jobs.performance.expected import proofs_for
from impdwell.jobs.performance.meaning import measures_of, obstacle, require_meaning
from impdwell.jobs.performance.proving import Proofs, Proved, Way, group_of
from impdwell.jobs.search import settings
from impdwell.jobs.search.loop import Move, search
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import ALONE, Workers
from impdwell.model.errors import InternalError
from impdwell.model.evidence.certificates import Certificate
from impdwell.model.evidence.measures import MeasureBounds, Reach
from impdwell.model.problem import Problem
from impdwell.model.results import Measure, Performance, relative_gap

UNSTABLE = "the system is unstable"


class Measuring:
    """The goal of one group of measures: first a run for each, then ever finer proofs."""

    def __init__(self, proofs: Proofs, group: str, names: list[str]) -> None:
        self.proofs, self.group, self.names = proofs, group, names
        self.nominal: dict[str, float] = {}
        self.reached: dict[str, Reach] = {}
        self.proved: dict[str, Proved] = {}
        self._unsought, self._promise = list(names), settings.CHANCE
        self._ways: list[tuple[Way, float]] = []

    def moves(self) -> Iterator[Move]:
        if self._unsought:
            name = self._unsought[0]
            yield Move(f"the worst {name}", partial(self._seek, name), needed=True)
        elif self._ways:
            gain = self._promise * max(map(self._open, self.names))
            yield Move(f"a bound for {self.group}", self._prove, self._ways[0][1], gain)

    def _open(self, name: str) -> float:
        """What a better bound is worth, in digits."""
        run, proved = self.reached.get(name), self.proved.get(name)
        limit = self.proofs.problem.requirements.get(name)
        if run and run.never_settles:
            return 0.0
        if proved is None or (limit and proved.bound > limit and not (run and run.value > limit)):
            return settings.FIRST_PROOF
        gap = (
            relative_gap(float(proved.bound), float(run.value) if run else 0) if proved.bound else 0
        )
        return settings.MEASURE_WEIGHT * math.log10(max(gap / settings.FINE_GAP, 1))

    def _seek(self, name: str) -> None:
        self._unsought.remove(name)
        runs = self.proofs.runs
        with suppress(ValueError, OverflowError):  # from a run that leaves floating point
            if run := runs.confirmed(name, runs.worst(name)):
                self.reached[name] = run
            self.nominal[name] = runs.at(name, None).value
        if not self._unsought:
            ways = self.proofs.ways(self.group)
            self._ways = [(way, self.proofs.cost(self.group, way)) for way in ways]

    def _prove(self) -> None:
        way, run = self._ways.pop(0)[0], self.reached.get(self.names[0])
        before, self._promise = sum(map(self._open, self.names)), self._promise / 6
        for name, found in self.proofs.attempt(
            self.group, way, float(run.value if run else 0)
        ).items():
            if name not in self.proved or found.bound < self.proved[name].bound:
                self.proved[name] = found
        if sum(map(self._open, self.names)) < 0.96 * before:  # about a sixth of a gap
            self._promise *= 6

    def measure(self, name: str) -> Measure:
        run, proved = self.reached.get(name), self.proved.get(name)
        reached = None if run is None else math.inf if run.never_settles else float(run.value)
        if proved and reached and reached > float(proved.bound):
            raise InternalError(
                f"{name} was proved to be at most {float(proved.bound)}, yet it reaches {reached}. "
                "This is a bug; please report it with the problem file."
            )
        note = None
        if reached == math.inf:
            note = "the faults or the tolerances keep y from staying in its band"
        elif proved is None and self.proved:
            note = "no bound was proved: the envelope does not come to stay in the band"
        elif proved is None:
            reason = self.proofs.reasons.get(self.group, "the time ran out; try `effort: high`")
            note = f"no bound was proved: {reason}"
        bound = float(proved.bound) if proved else None
        return Measure(name, self.nominal.get(name), reached, bound, note=note, run=run)


def certificate_of(problem: Problem, proved: Mapping[str, Proved]) -> Certificate | None:
    """It claims no decay rate."""
    if problem.options.decay_rate:
        problem = problem.with_options(decay_rate=0)
    parts = {id(part): part for it in proved.values() for part in it.parts}
    bounds = {name: it.bound for name, it in proved.items()}
    return Certificate(problem, MeasureBounds(bounds, tuple(parts.values()))) if proved else None


def performance(
    problem: Problem, asked: tuple[str, ...], timer: Timer, workers: Workers = ALONE
) -> Performance:
    require_gains(problem)
    problem = problem.with_options(criterion="stability")
    names = measures_of(problem, asked)
    require_meaning(problem)
    prover = Prover(problem, timer, workers)
    verdict = verdict_goal(problem, prover)
    search([verdict], timer, problem.options.effort, settings.STABILITY_SHARE)
    analysis = analysis_of(verdict, prover)
    unstable = analysis.verdict == "unstable" and not problem.options.decay_rate
    reasons = {name: UNSTABLE if unstable else obstacle(problem, name) for name in names}
    proofs, groups = proofs_for(problem, prover.solver), dict[str, list[str]]()
    for name in (name for name in names if not reasons[name]):
        groups.setdefault(group_of(name), []).append(name)
    goals = {group: Measuring(proofs, group, members) for group, members in groups.items()}
    search(list(goals.values()), timer, problem.options.effort, settings.MEASURES_SHARE)
    measures, proved = dict[str, Measure](), dict[str, Proved]()
    for name in names:
        if reason := reasons[name]:
            measures[name] = Measure(name, note=reason, has_meaning=False)
        else:
            goal = goals[group_of(name)]
            measures[name] = goal.measure(name)
            proved |= {name: goal.proved[name]} if name in goal.proved else {}
        measures[name] = _judged(measures[name], problem.requirements.get(name), proved.get(name))
    verdicts = {it.verdict for it in measures.values() if it.limit}
    word = analysis.verdict
    if verdicts:
        holds = verdicts == {"met"} and word == "stable"
        fails = "violated" in verdicts or word == "unstable"
        word = "met" if holds else "violated" if fails else "inconclusive"
    curves = partial(curves_of, problem, measures, proved)
    certificate = certificate_of(problem, proved)
    return Performance(problem, word, measures, prover.run(), analysis, certificate, curves)


def _judged(measure: Measure, limit: Fraction | None, proved: Proved | None) -> Measure:
    run, verdict = measure.run, "proved" if proved else "inconclusive"
    if not measure.has_meaning:
        verdict = "violated" if limit else "no meaning"
    elif run and (run.never_settles or (limit and run.value > limit)):
        verdict = "violated" if limit else "infinite"
    elif limit:
        verdict = "met" if proved and proved.bound <= limit else "inconclusive"
    return replace(measure, limit=float(limit) if limit else None, verdict=verdict)
