"""The unstable end of a bracket: the least claim that some cycle is shown to break."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from impdwell.dynamics.cycles.growth import Cycle, growth_rate
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.cycles.refine import refined
from impdwell.dynamics.cycles.runs import two_runs
from impdwell.dynamics.cycles.search import best_of, fastest_cycle, swept_cycle
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.bounds.families import ChangingCore, Family, SameCore, Trial
from impdwell.jobs.bounds.moving_bound import MovingBound, Restriction
from impdwell.jobs.evidence.learnt import Learnt, Place
from impdwell.jobs.evidence.refuter import VERY_SHORT, WIDTH, Refuter
from impdwell.jobs.evidence.worst_values import suspects, worst_parameters
from impdwell.jobs.timer import Timer
from impdwell.model.evidence.witness import Refutation, Witness
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import rounded

BEYOND = 1e3  # times the hint: how far to look at least
FEW_SAMPLES = 30
FURTHER = (1, 4, 30, BEYOND)  # times the guess: where to look for the worst parameters
SEARCHES = 6
DESCENTS = 30
LEAST_GAIN = 0.003  # of the limit, for which a long cycle is worth the search
RESONANCE, MOST_RESONANCES = 0.012, 12  # the spacing of the values at which to look, and how many
FASTEST_RATE = 200  # per dwell time: e^200 is as much as the floats can square


@dataclass(frozen=True)
class Limit:
    """A value that is unstable. `rules_out_all` if the checker extends that to every value."""

    value: Fraction
    refutation: Refutation
    rules_out_all: bool


class UnstableSide:
    """It looks at difficulties from `floor` to `ceiling`, and `limit` is the best found so far."""

    def __init__(
        self,
        moving: MovingBound,
        learnt: Learnt,
        timer: Timer,
        ceiling: float | None = None,
        uncontrollable: Matrix | None = None,
    ) -> None:
        self.moving, self.learnt, self.timer = moving, learnt, timer
        self.uncontrollable = uncontrollable
        self.limit: Limit | None = None
        self.periodic_limit: float | None = None
        self.refuter = partial(Refuter.of, learnt=learnt, uncontrollable=uncontrollable)
        typical = self.refuter(moving.typical()).system  # the first, which sets the units
        if not moving.keeps_core:
            self.floor, self.guess, self.ceiling = _span_of_values(moving, typical)
        self._look_at(())
        if moving.keeps_core:
            self.floor, self.guess, self.ceiling = _span_of_times(moving, self.system)
        self.restriction = moving.most
        if moving.most:
            self.ceiling = moving.difficulty(moving.most.value)
        self.ceiling = ceiling or self.ceiling

    def _look_at(self, place: Place) -> None:
        """From now on, with the constant parameters at this place in their ranges."""
        moving, self.place = self.moving, place
        self.refuter = partial(self.refuter, place=place)
        self.system = self.refuter(moving.unlimited() or moving.typical()).system
        self.family: Family = SameCore(moving, self.system, self.refuter)
        if not moving.keeps_core:
            self.family = ChangingCore(moving, self.refuter, self.guess, self.timer)

    def worst_parameters(self) -> dict[str, float] | None:
        witness = self.limit.refutation.witness if self.limit else None
        return worst_parameters(self.moving.problem, self.learnt, witness)

    @property
    def difficulty(self) -> float:
        return self.moving.difficulty(self.limit.value) if self.limit else math.inf

    @property
    def is_at_floor(self) -> bool:
        """Whether the easiest value that was looked at is unstable."""
        return self.difficulty <= self.floor * (1 + 1e-6)

    def scan(self) -> None:
        """The limit that constant periods set, at the worst values of the parameters."""
        self._scan_here()
        if not self.moving.problem.box or self.uncontrollable:
            return
        trials = (min(max(self.guess, self.floor) * factor, self.ceiling) for factor in FURTHER)
        for trial in trials:
            before = self.difficulty
            value = self.limit.value if self.limit else self.moving.snapped(trial)
            if self.is_at_floor or not self.moving.allows(value):
                return
            self._look_at(suspects(self.moving.at(value), self.learnt, self.timer)[0].place)
            self._scan_here()
            if self.limit and self.difficulty > before * (1 - 1e-4):
                return

    def _scan_here(self) -> None:
        moving = self.moving
        if self._has_state_at_rest():
            return
        if moving.bound == "rate":
            self._rate_limit(Periodic(self.system).worst())
            self.periodic_limit = float(self.limit.value) if self.limit else None
            return
        if moving.bound == "tmin" and not moving.easiest and self._refute_outright():
            return
        trial = self.family.first_growth(self.floor, self.ceiling)
        if isinstance(self.family, ChangingCore) and self.family.end:
            self.ceiling, reason = self.family.end
            self.restriction = Restriction(moving.snapped(self.ceiling, -1), reason)
        if trial:
            self._confirm(trial)
            if self.limit and not self.limit.rules_out_all and not self.is_at_floor:
                self.periodic_limit = float(rounded(moving.difficulty(trial.difficulty), 10))

    def _has_state_at_rest(self) -> bool:
        """A state that nothing moves leaves no bound."""
        moving = self.moving
        value = moving.least if moving.least is not None else moving.hint
        if value is None or not moving.allows(value):
            value = rounded(moving.difficulty(self.guess), 1)
        if not moving.allows(value):
            return False
        refuter = self.refuter(moving.at(value))
        witness = refuter.unmoved(Periodic(refuter.system).worst())
        if witness and moving.is_ruled_out_by(value, Refutation(refuter.problem, witness)):
            return self._offer(value, refuter, witness)
        return False

    def _refute_outright(self) -> bool:
        """With no longest dwell time, a flow that does not converge leaves no minimum."""
        value = self.moving.hint or rounded(self.moving.difficulty(self.guess), 1)
        refuter = self.refuter(self.moving.at(value))
        return self._offer(value, refuter, refuter.resting())

    def search(self, failed: float) -> None:
        """Lower the limit with longer cycles. `failed` is the least difficulty left unproved."""
        for place in dict.fromkeys([*self.learnt.hard_places[:1], self.place]):
            if place != self.place:
                self._look_at(place)
            self._search_here(failed)

    def _search_here(self, failed: float) -> None:
        if self.moving.bound == "rate":
            self._rate_limit(self._fastest_cycle(self.system))
            return
        for _ in range(SEARCHES):
            before = self.difficulty
            starts = (
                [before * (1 - 1e-5)] if self.limit else [failed * k for k in (1.05, 1.5, 4, 30)]
            )
            if self.moving.constant and 1.05 * failed < before:  # growth may come and go again
                starts = [failed * 1.001, failed * 1.05, *starts]
            any(self.search_at(min(max(start, self.floor), self.ceiling)) for start in starts)
            if not self.limit or self.is_at_floor or self.difficulty > before * (1 - 1e-4):
                return

    def sweep(self, gap: float) -> None:
        """Lower a limit that lies this far from the proof by the slower search, while it gains."""
        width = WIDTH[self.moving.problem.options.effort]
        self._scan_resonances(gap)
        for _ in range(SEARCHES):
            before = self.difficulty
            if not self.limit or self.is_at_floor:
                return
            self.timer.doing("growing cycles")
            start = max(before * (1 - min(gap / 3, LEAST_GAIN)), self.floor)
            if self.moving.bound != "rate":
                system = self.family.system_at(start)
                if cycle := swept_cycle(system, 0.0, width):
                    self._confirm(self._descend(Trial(start, system, cycle)))
            elif cycle := swept_cycle(self.system, -start, width):
                self._rate_limit(cycle)
            if self.difficulty > before * (1 - 3 * LEAST_GAIN):
                return

    def _scan_resonances(self, gap: float) -> None:
        """Two runs may grow only if a dwell time is well inside the range. The easiest first."""
        limit, count = self.difficulty, min(int(gap / RESONANCE), MOST_RESONANCES)
        if not self.limit or self.moving.bound == "rate" or not self.moving.keeps_core:
            return
        inside = limit * (1 - np.linspace(gap, 0, count + 2)[1:-1])
        for difficulty in (max(it, self.floor) for it in inside):
            self.timer.doing("growing cycles")
            system = self.family.system_at(difficulty)
            if runs := two_runs(system, 1, brief=True):
                trial = Trial(difficulty, system, best_of(system, runs))
                if trial.grows:
                    self._confirm(self._descend(trial))
                    return

    def search_at(self, difficulty: float) -> bool:
        """Whether a cycle grows there. If so, the limit falls to where that one stops growing."""
        self.timer.doing("growing cycles")
        system = self.family.system_at(difficulty)
        trial = Trial(difficulty, system, self._fastest_cycle(system))
        if trial.grows:
            self._confirm(self._descend(trial))
        return trial.grows

    def try_cycles(self, value: Fraction, cycles: Sequence[Cycle]) -> None:
        """Improve cycles that stood in the way of a proof at this value, and see if they grow."""
        if self.moving.problem.box or not cycles:
            return
        if self.moving.bound == "rate":
            self._rate_limit(best_of(self.system, cycles))
            return
        system = self.family.system_at(difficulty := self.moving.difficulty(value))
        if (trial := Trial(difficulty, system, best_of(system, cycles))).grows:
            self._confirm(self._descend(trial))

    def _fastest_cycle(self, system: FloatSystem) -> Cycle:
        width = WIDTH[self.moving.problem.options.effort]
        return fastest_cycle(system, self.learnt.guide(system), width)

    def _descend(self, trial: Trial) -> Trial:
        """In turn: narrow the range until the cycle barely grows, then improve the cycle."""
        for _ in range(DESCENTS):
            self.timer.tick()
            start, safe, growing = trial.difficulty, self.floor, trial
            for difficulty in self.floor + (start - self.floor) * (1 - np.geomspace(1, 1e-6, 13)):
                if (easier := self.family.moved(trial, float(difficulty))).grows:
                    growing = easier
                    break
                safe = float(difficulty)
            while (top := growing.difficulty) - safe > max(
                1e-10 * top, 1e-4 * (start - top), 1e-300
            ):
                middle = self.family.moved(trial, (safe + top) / 2)
                safe, growing = (safe, middle) if middle.grows else (middle.difficulty, growing)
            trial = replace(growing, cycle=refined(growing.system, growing.cycle))
            if trial.difficulty >= start * (1 - 3e-7):
                break
        return trial

    def _roundings(self, difficulty: float) -> list[Fraction]:
        """Decimals a little on the unstable side: the usual one, coarser ones, a finer one."""
        moving = self.moving
        usual = max(8, 3 - math.floor(math.log10(moving.problem.options.tolerance)))
        values = [
            rounded(moving.difficulty(difficulty * (1 + nudge)), digits, moving.sign)
            for digits, nudge in (
                (usual, 10.0 ** -(usual + 1)),
                (6, 1e-7),
                (15, 0),
                (4, 1e-4),
                (2, 0.01),
            )
        ]
        return [value for value in values if moving.allows(value)]

    def _confirm(self, trial: Trial) -> None:
        moving, values = self.moving, self._roundings(trial.difficulty)
        if trial.difficulty <= self.floor * (1 + 1e-12):
            first = rounded(moving.difficulty(self.floor), 15 if moving.easiest else 1, moving.sign)
            values.insert(0, first if moving.least is None else moving.least)
        if moving.most:
            values.append(moving.most.value)
        for value in filter(moving.allows, values):
            refuter, cycle = self.family.at_value(trial, value)
            if cycle and self._offer(value, refuter, refuter.witness(cycle)):
                return

    def _rate_limit(self, cycle: Cycle) -> None:
        """No decay is faster than that of the slowest cycle, or of a flow that may last."""
        lasting = [m.eigenvalues.real.max() for m in self.system.modes if m.high == math.inf]
        rate = -float(max([growth_rate(self.system, cycle), *lasting]))
        if rate > self.ceiling:
            return
        for value in [Fraction(0)] * (rate < 1e-9 * self.ceiling) + self._roundings(max(rate, 0)):
            refuter = self.refuter(self.moving.at(value))
            if self._offer(value, refuter, refuter.witness(cycle) or refuter.resting()):
                return

    def _offer(self, value: Fraction, refuter: Refuter, witness: Witness | None) -> bool:
        """Keep the witness if it lowers the limit. True where there is a witness."""
        if witness and not (self.limit and self.limit.rules_out_all):
            refutation = Refutation(refuter.problem, witness)
            rules_out_all = self.moving.is_ruled_out_by(value, refutation)
            if rules_out_all or self.moving.difficulty(value) < self.difficulty:
                self.limit = Limit(value, refutation, rules_out_all)
        return witness is not None


def _span_of_times(moving: MovingBound, system: FloatSystem) -> tuple[float, float, float]:
    """The least difficulty, a first guess and the greatest, from the time scales of the flows."""
    if moving.bound == "rate":
        ceiling = FASTEST_RATE / max(path.time for path in system.paths)
        return 0.0, float(moving.hint or ceiling / FASTEST_RATE), ceiling
    paths = [system.paths[i] for i in system.paths_of(moving.moved)] or system.paths
    guess = moving.difficulty(moving.hint or min(path.natural_time for path in paths))
    shortest = min(path.low or path.shortest * VERY_SHORT**0.5 for path in paths)
    ends = sorted(map(moving.difficulty, (shortest, max(path.longest for path in paths))))
    return moving.easiest or min(ends[0], guess), guess, max(ends[1], BEYOND * guess)


def _span_of_values(moving: MovingBound, system: FloatSystem) -> tuple[float, float, float]:
    """The same from the loop's period. Where each value needs a program, long delays are dear."""
    if moving.bound == "uncertainty":
        return 0.0, 1.0, math.inf
    period = min(path.time for path in system.paths)
    guess = moving.difficulty(period)
    far = BEYOND if system.has_one_map or moving.bound == "tmax" else FEW_SAMPLES
    return moving.easiest, guess, max(far * guess, 2 * moving.easiest)
