"""The timing that takes a response farthest, by sweeps forwards and backwards.

Going back, each node takes the choice that is best for the state of the last run. Its costate then
says exactly what that rest of a run gives, from any state.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import permutations

import numpy as np

from impdwell.dynamics.responses.timings import Array, Timings
from impdwell.model.evidence.measures import Reach
from impdwell.model.pulse import pulse

SWEEPS, STARTS = 6, 3
OPENINGS, MOST_OPENINGS = (1, 2, 3), 18  # the frames that a run begins with by another habit
HORIZON = 9.0, 40, 5_000  # time constants, and the fewest and the most frames
MOST_EXTENSIONS = 12  # of the time at which y is still outside its band


@dataclass(frozen=True)
class Peak:
    """The largest value of a run, and the frame and the point in it at which that is."""

    value: float
    choices: Array
    frame: int
    point: int


class Responses:
    """For a step or a load. The second half of an array by choice is for the first frame."""

    def __init__(self, timings: Timings) -> None:
        self.timings, self.count = timings, len(timings.frames)
        ways = [timings.along(it) for it in timings.frames]
        onset = timings.system.onset
        ways += [timings.along(it, onset) for it in timings.frames] if onset else ways
        longest = max(map(len, ways))
        ways = [way + way[-1:] * (longest - len(way)) for way in ways]
        self.legs = [[leg for leg, _ in way] for way in ways]
        self.maps = np.array([way[-1][1] for way in ways])
        self.rows = timings.watched @ np.array([[M for _, M in way] for way in ways])
        self.length = timings.horizon(*HORIZON)
        self.starts = np.unique(timings.table[timings.system.rested])
        self.seeds = [self._from_rest(timings.run([it], self.length)) for it in timings.habits]
        # One early fault shifts a whole response in time, which no sweep would find.
        turns = [(a, k, b) for k in OPENINGS for a, b in permutations(timings.habits, 2)]
        for pick in np.random.default_rng(0).permutation(len(turns))[:MOST_OPENINGS]:
            a, k, b = turns[pick]
            self.seeds.append(
                self._from_rest(timings.run([a] * k + [b] * self.length, self.length))
            )

    def _from_rest(self, choices: Array) -> Array:
        return np.concatenate([choices[:1] + self.count, choices[1:]])

    def states(self, choices: Array) -> Array:
        """At the start of each frame."""
        pulse(3 * len(choices))
        states = np.zeros((len(choices), self.timings.n))
        states[0, 0] = 1
        for k, choice in enumerate(choices[:-1]):
            states[k + 1] = self.maps[choice] @ states[k]
        return states

    def signals(self, choices: Array) -> tuple[Array, Array]:
        """The times since the step or the load, and what is watched at each."""
        system, ends = (
            self.timings.system,
            np.array([[float(it.end) for it in way] for way in self.legs]),
        )
        starts = np.cumsum(ends[choices, -1]) - ends[choices, -1]
        values = np.einsum("kprn,kn->kpr", self.rows[choices], self.states(choices))
        times = starts[:, None] + ends[choices] + float(system.origin)
        return times.ravel(), values.reshape(times.size, -1)

    def aims(self, rows: range, signs: tuple[float, ...], level: float = 0) -> Array:
        """By choice and point, the rows that give each sign times (signal - level)."""
        picked = self.rows[:, :, rows.start : rows.stop].copy()
        picked[..., 0] -= level
        return np.concatenate([picked * sign for sign in signs], axis=2)

    def _values(self, aims: Array, choices: Array) -> Array:
        values = np.einsum("kprn,kn->kpr", aims[choices], self.states(choices)).max(axis=2)
        return np.nan_to_num(values, nan=-np.inf)

    def _peak(self, aims: Array, choices: Array, first: int) -> Peak:
        values = self._values(aims, choices)[first:]
        frame, point = np.unravel_index(values.argmax(), values.shape)
        return Peak(float(values.max()), choices, first + int(frame), int(point))

    def highest(self, aims: Array, first: int = 0, seeds: tuple[Array, ...] = ()) -> Peak:
        """From the frame `first` on."""
        peaks = (self._peak(aims, it, first) for it in seeds or self.seeds)
        starts = sorted(peaks, key=lambda it: -it.value)[: 1 if first else STARTS]
        return max((self._climbed(aims, it, first) for it in starts), key=lambda it: it.value)

    def _climbed(self, aims: Array, best: Peak, first: int) -> Peak:
        for _ in range(SWEEPS * (self.count > 1)):
            count = min(self.length, 2 * best.frame + 30) if not first else self.length
            found = self._peak(aims, self._swept(aims, best.choices[:count], first), first)
            if not found.value > best.value + 1e-7 * abs(best.value):
                break
            best = found
        return best

    def _swept(self, aims: Array, choices: Array, first: int) -> Array:
        timings, count, states = self.timings, self.count, self.states(choices)
        flat, nodes = aims.reshape(2 * count, -1, timings.n), np.arange(len(timings.table))
        plan, costates = np.zeros((len(choices), len(nodes)), int), None
        pulse(len(choices) * (40 + flat.size // 1_000))
        for k in reversed(range(len(choices))):
            half = slice(0, count) if k else slice(count, None)
            rows = flat[half] if k >= first else flat[half, :0]
            if costates is not None:
                rows = np.concatenate([rows, costates[timings.target, None] @ self.maps[half]], 1)
            values = rows @ states[k]
            plan[k] = timings.table[nodes, values.max(axis=1)[timings.table].argmax(axis=1)]
            costates = rows[plan[k], values[plan[k]].argmax(axis=1)]
        start = self.starts[values[self.starts].max(axis=1).argmax()]
        found = [start]
        for k in range(1, self.length):
            habit = plan[k] if k < len(plan) else timings.habits[0]
            found.append(habit[timings.target[found[-1]]])
        return self._from_rest(np.array(found))

    def latest(self, aims: Array, band: float) -> Peak:
        """The last point at which some run is found above the band."""

        def last(choices: Array) -> Peak:
            outside = np.argwhere(self._values(aims, choices) > band * (1 + 1e-9))
            frame, point = map(int, outside[-1] if len(outside) else (0, 0))
            time = self.timings.duration[choices[:frame] % self.count].sum()
            return Peak(time + float(self.legs[choices[frame]][point].end), choices, frame, point)

        best = max(map(last, self.seeds), key=lambda it: it.value)
        for _ in range(MOST_EXTENSIONS * (self.count > 1)):
            if best.frame + 1 >= self.length:
                break
            found = last(
                self.highest(aims, best.frame + 1, (best.choices, *self.seeds[:4])).choices
            )
            if not found.value > best.value:
                break
            best = found
        return best

    def reach(self, peak: Peak) -> Reach:
        """Its value is for the checker to find."""
        choices, leg = (
            peak.choices[: peak.frame + 1],
            self.legs[peak.choices[peak.frame]][peak.point],
        )
        frames = tuple(self.timings.frames[it % self.count] for it in choices)
        return Reach(Fraction(0), frames, {}, leg.stage, leg.end)

    def for_ever(self, peak: Peak) -> Reach | None:
        """The end of a run as a cycle, if it is outside its band until near the horizon."""
        choices = peak.choices[: peak.frame + 1] % self.count
        closes = np.flatnonzero(self.timings.source[choices] == self.timings.target[choices[-1]])
        if peak.frame < 0.8 * self.length or not len(closes):
            return None
        run = self.reach(peak)
        return replace(run, frames=run.frames[closes[len(closes) // 2] :], never_settles=True)
