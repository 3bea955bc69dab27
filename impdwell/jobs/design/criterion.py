"""What the tuning of a loop asks of a controller, in floating point. It proves nothing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.closed_loop import ClosedLoop, largest_gain
from impdwell.dynamics.design.descent import Score
from impdwell.dynamics.design.sampled import Linear, SampledPlant
from impdwell.jobs.design.forms import running
from impdwell.jobs.design.loop_structures import TERMS, nominal_loop
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.options import USUAL_SENSITIVITY
from impdwell.model.performance.signals import SOURCES
from impdwell.model.problem import Problem
from impdwell.model.pulse import pulse
from impdwell.model.results import LoadRejection, Performance
from impdwell.model.systems.dwell import DwellTime

MOST_CORNERS = 8
DENSITY, FINE_DENSITY = 30, 400  # of the angles: in the search, and for a figure that is reported
BIN = 6  # angles that share a limit
LOOSER, TIGHTEST = 4.0, 1.3  # the first and last factor on the limit, under other timings
ROOM = 0.98  # the share of a requirement that is aimed at
FAST = np.linspace(1, math.pi, 16)  # the angles at which the poles of a controller
RINGING = 2.5  # may raise its gain by at most this factor
DAMPING = 0.05  # the least of those poles, unless the plant is unstable
OFFSET = 100.0  # the cost of not bringing y back at all


def _corners(problem: Problem, period: float) -> Iterator[SampledPlant]:
    """Of the tolerances and the vertices. Where there are many, a sample of them."""
    ends = [(it.min, it.max) for it in problem.ranges.values()]
    vertices = len(nominal_loop(problem).plant.process.realised("input")[0])
    count = vertices * 2 ** len(ends)
    for pick in Random(0).sample(range(count), min(count, MOST_CORNERS) * (count > 1)):
        corner, vertex = divmod(pick, vertices)
        values = (it[corner >> k & 1] for k, it in enumerate(ends))
        fixed = problem.at_values(dict(zip(problem.ranges, values, strict=True)))
        yield SampledPlant.of(nominal_loop(fixed), period, 1, vertex)


def _other_timings(loop: LoopSystem, dwell: DwellTime) -> Iterator[SampledPlant]:
    """The earliest and the latest; and last, evenly spread misses, as a longer period."""
    shortest, longest = float(dwell.min), float(dwell.max or dwell.min)
    if shortest < longest or (loop.delay and loop.delay.min < loop.delay.max):
        yield SampledPlant.of(loop, shortest or longest / 4, 0)
    if shortest < longest:
        yield SampledPlant.of(loop, longest, 1)
    if (misses := loop.misses) and misses.at_most:
        met = 1 - Fraction(misses.at_most, misses.out_of or misses.at_most + 1)
        weaker = replace(loop, gain=loop.gain * met) if misses.input == "zero" else loop
        ticks = 1 if loop.plant.sample_time else float(1 / met)
        late = (ticks - 1) * longest * (misses.job == "skip")
        yield SampledPlant.of(weaker, longest, 1, ticks=ticks, added=late)


class Criterion:
    """Of the `plants`, the first is the nominal one under the longest delay. Its corners follow,
    and then other timings. The `real` ones have the responses that the loop can have.

    The search keeps the sensitivity below `limit`, each measure below its aim, and the peak of
    |(z - 1) T(z)| below `cap`. The lower that peak, the more a loop's timing may vary.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, loop, dwell = problem, nominal_loop(problem), problem.known_dwell_times[0]
        self.period = (dwell.min + (dwell.max or dwell.min)) / 2
        self.asked = float(problem.options.max_sensitivity or USUAL_SENSITIVITY)
        self.law, self.gain = loop.controller, float(loop.gain)  # a measure of u includes it
        self.sign = -1 if loop.feedback == "positive" else 1  # of the set point, in e
        self.reset()
        self.plants = [SampledPlant.of(loop, float(self.period), 1)]
        self.plants += _corners(problem, float(self.period))
        self.corners = len(self.plants)
        self.plants += _other_timings(loop, dwell)
        misses = loop.misses
        self.real = len(self.plants) - bool(misses and misses.at_most and misses.input == "zero")
        faults = loop.jitter or (misses and misses.at_most) or dwell.min != dwell.max
        self.is_regular = not faults and len(self.plants) == 1
        self.angles = self.plants[0].angles(DENSITY)
        self._responses = [it.at(self.angles) for it in self.plants]
        (outputs, self.loads), plant = loop.plant.process.shape, loop.plant
        self.watched = [k - 1 for k in problem.signals.output]
        most = min(plant.inputs, plant.outputs, outputs)
        self.controlled = list(dict.fromkeys([*self.watched, *range(outputs)]))[:most]

    def reset(self) -> None:
        """Back to what the problem asks, but without its requirements."""
        self.limit, self.looser, self.cap = self.asked, LOOSER, math.inf
        self.aims: dict[str, float] = {}
        self.eased: dict[str, float] = {}  # the factor on each requirement that is out of reach

    def loops(self, controller: Linear) -> list[ClosedLoop] | None:
        """None unless all are stable."""
        found = []
        for plant in self.plants:
            pulse(300 + 3 * (len(plant.system.A) + 2 * len(controller.A)) ** 2)
            found.append(ClosedLoop(plant, controller))
            if not found[-1].is_stable:
                return None
        return found

    def score(self, controller: Linear, peak: float) -> Score | None:
        """`peak` is the controller's largest gain."""
        if not all(np.abs(M).max(initial=0) < 1e30 for M in controller):
            return None
        if (loops := self.loops(controller)) is None:
            return None
        K, options = loops[0].feedback.at(np.exp(1j * self.angles)), self.problem.options
        S, agility = self._sensitivities(loops, K)
        bins, shape = np.arange(0, len(self.angles), BIN), np.log(S[0]) / math.sqrt(DENSITY)
        S = np.column_stack(
            [np.maximum.reduceat(S, bins, 1), [it.peak_sensitivity() for it in loops]]
        )
        S[self.corners :] /= self.looser
        agility = np.maximum.reduceat(agility, bins)
        firm = [*np.log(agility / self.cap + 0.01)] * (self.cap < math.inf)
        if rate := float(options.decay_rate):
            firm += [1 - it.decay / (1.2 * rate) for it in loops]
        if options.max_gain:
            firm.append(math.log(peak / options.max_gain + 1e-9))
        firm += self._wildness(controller)
        measures = self._measures(loops, K) if self.aims else {}
        needs = [math.log((measures[name] / aim + 0.5) / 1.5) for name, aim in self.aims.items()]
        error, peak, offset = self._errors(loops[0])
        cost = math.log(error) if error < math.inf else OFFSET + math.log(peak + offset)
        excesses = np.array(firm), 1 / self.limit - 1 / S.max(axis=0), np.array(needs)
        return Score(cost, excesses, shape)

    def _wildness(self, controller: Linear) -> list[float]:
        """Positive where the controller's own poles make u ring, or do what they need not."""
        poles, plant, found = np.linalg.eigvals(controller.A), self.plants[0], []
        if not self.law.integral:
            slowest = np.abs(poles - 1).min(initial=1)
            found.append(1 - slowest / (plant.lowest_bandwidth() * plant.period))
        poles = poles[np.abs(poles - 1) > 1e-9]
        chosen = "kp" not in self.law.gains and self.law.design not in TERMS
        if chosen:
            distances = np.abs(np.exp(1j * FAST)[:, None] - poles).clip(1e-9, 1)
            found += [*-np.log(RINGING * distances.prod(axis=1)) / 4]
        if not (plant.poles.real * plant.period > 1e-6).any():
            logs = np.log(poles + (1e-9 + 0j))
            found.append((logs.real / np.abs(logs)).max(initial=-1) + DAMPING * chosen)
        return found

    def _sensitivities(self, loops: list[ClosedLoop], K: Array) -> tuple[Array, Array]:
        """At each angle: |S| of each loop, and the largest of what `cap` limits."""
        pairs = zip(loops, self._responses, strict=True)
        both = np.array([it.sensitivity(self.angles, G, K) for it, G in pairs])
        return both[:, 0], both[:, 1].max(axis=0) * np.sin(self.angles / 2)

    def _errors(self, loop: ClosedLoop) -> tuple[float, float, float]:
        """The integral, the peak and the end of |y|, summed over the loads and the outputs."""
        times, signals = loop.responses()
        sizes = np.abs(signals[:, self.controlled, : self.loads]).sum(axis=(1, 2)) + 1e-300
        offset = float(np.abs(loop.ends[self.controlled, : self.loads]).sum())
        if offset > 1e-6 * sizes.max():
            return math.inf, float(sizes.max()), offset
        return float(np.trapezoid(sizes, times)), float(sizes.max()), 0.0

    def _measures(self, loops: list[ClosedLoop], K: Array) -> dict[str, float]:
        """The worst of each, over its limit. For `settling`, that of y after it, over the band."""
        signals, asked = self.problem.signals, self.problem.requirements
        limits = {name: float(it) * self.eased.get(name, 1) for name, it in asked.items()}
        settling = limits.get("settling", 0)
        first, load, m = self.watched[0], signals.input - 1, self.plants[0].inputs
        final, found = loops[0].ends[first, self.loads + first] or 1e-300, []
        for loop, G in zip(loops[: self.real], self._responses, strict=False):
            times, runs = loop.responses()
            step, loaded = runs[..., self.loads + first], runs[:, self.watched, load]
            beyond = step[:, first] / final - 1
            deadline = ROOM * (settling - loop.plant.period)
            late = np.append(beyond[times > deadline], np.interp(deadline, times, beyond))
            values = {
                "overshoot": max(beyond.max(), 0),
                "settling": np.abs(late).max() * settling / signals.band,
                "peak_input": np.abs(step[:, -m:]).max() * abs(signals.step) * self.gain,
                "load_peak": np.linalg.norm(loaded, axis=1).max() * abs(signals.load),
            }
            if any(SOURCES[name] == "signal" for name in limits):
                y, u = loop.transfers(G, K)
                values["load_gain"] = largest_gain(y[:, self.watched, load, None]).max()
                variances = np.full(y.shape[2], float(signals.sensor_noise) ** 2)
                intensity = float(signals.load_noise) / loop.plant.period
                variances[: self.loads] = np.eye(self.loads)[load] * intensity
                for name, it in (("rms", y[:, self.watched]), ("rms_input", u * self.gain)):
                    power = np.abs(it) ** 2 @ variances
                    values[name] = math.sqrt(np.trapezoid(power.sum(axis=1), self.angles) / math.pi)
            found.append(values)
        return {name: max(it[name] for it in found) / limit for name, limit in limits.items()}

    def sharpen(self, controller: Linear) -> bool:
        """Whether a peak between the angles exceeds the limit. From now on, it is watched."""
        missed = []
        for plant in self.plants[: self.corners]:
            loop, angles = ClosedLoop(plant, controller), plant.angles(FINE_DENSITY)
            S = loop.sensitivity(angles, plant.at(angles), loop.feedback.at(np.exp(1j * angles)))[0]
            missed += [angles[S.argmax()]] * bool(S.max() > self.limit * (1 - 1e-3))
        if missed:
            self.angles = np.union1d(self.angles, missed)
            self._responses = [it.at(self.angles) for it in self.plants]
        return bool(missed)

    def correct(self, controller: Linear, performance: Performance) -> None:
        """Lower the aims by what the proof found beyond this model."""
        loops = self.loops(controller)
        assert loops is not None
        own = self._measures(loops, loops[0].feedback.at(np.exp(1j * self.angles)))
        for name, it in performance.measures.items():
            if it.limit and it.verdict != "met" and name not in self.eased:
                excess = (it.proved or 2 * it.limit) / it.limit
                share = 0.5 if name == "settling" else ROOM / excess
                lower = own[name] - excess + ROOM if name == "overshoot" else own[name] * share
                self.aims[name] = max(min(lower, self.aims[name]), self.aims[name] / 3)

    def caution(self, controller: Linear, share: float) -> None:
        """Allow only this share of what makes the controller fragile under varying timing."""
        loops = [ClosedLoop(it, controller) for it in self.plants]
        S, agility = self._sensitivities(loops, loops[0].feedback.at(np.exp(1j * self.angles)))
        self.cap = min(share * float(agility.max()), 1.0)
        self.looser = max(share * S.max() / self.limit, TIGHTEST)

    def rejection(self, law: LoopController) -> LoadRejection:
        """The figures of a report, and the responses of a picture."""
        controller, signals = running(law, self.period), self.problem.signals
        loops = [ClosedLoop(plant, controller) for plant in self.plants[: self.corners]]
        first, nominal = self.watched[0], loops[0]
        growing = 5 / max(-nominal.decay, 1e-4 / float(self.period))
        times, runs = nominal.responses(None if nominal.is_stable else growing)
        step = runs[..., self.loads + first] * float(signals.step) * self.sign
        loaded = runs[:, first, signals.input - 1] * float(signals.load)
        curves = times, step[:, first], step[:, -nominal.plant.inputs] * self.gain, loaded
        if not all(it.is_stable for it in loops):
            return LoadRejection(math.inf, math.inf, math.inf, math.inf, curves)
        peak = max(it.peak_sensitivity(it.plant.angles(FINE_DENSITY)) for it in loops)
        error, highest, offset = (abs(float(signals.load)) * it for it in self._errors(nominal))
        return LoadRejection(error, highest, offset, peak, curves)
