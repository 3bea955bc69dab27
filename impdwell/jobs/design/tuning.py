"""Constant gains by search: tune against cycles, add those that were missed, round, prove."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.jobs.design.rounding import DIGITS, Proved, first_proved, short
from impdwell.jobs.design.structure import Start, Structure
from impdwell.jobs.design.tuner import Tuner
from impdwell.jobs.evidence.prover import Prover
from impdwell.model.exact.numbers import rounded
from impdwell.model.results import Controller

ROUNDS = 8
ROOM = (1.2, 1.6, 3.0)  # the aims, as multiples of a rate that is asked for
PROVED_SHARES = (0.75, 0.3, 0.03)  # of the decay that was found, where no rate is asked for
ROUNDINGS = 2  # that keep the decay, and for which a proof is sought


class Tuning:
    """`fastest` is the best decay rate that the search has seen, for a note on a failure."""

    def __init__(self, structure: Structure, prover: Prover) -> None:
        self.structure, self.prover = structure, prover
        self.fastest: float | None = None

    def design(self) -> Proved | None:
        asked = self.structure.problem.options.decay_rate
        aims = [room * float(asked) for room in ROOM] if asked else [self.structure.usual_rate()]
        starts = self.structure.starts(aims[0])
        if not starts:
            return None
        tuner = Tuner(self.structure, starts[len(starts) // 2], self.prover.timer)
        for aim in aims:
            gains = self._tuned(tuner, aim, float(asked))
            self.fastest = decay = tuner.decay(gains)
            if decay <= asked:
                return None
            usable = min(decay, 2 * aim)
            for rate in [asked] if asked else [rounded(usable * it, 1, -1) for it in PROVED_SHARES]:
                if proved := first_proved(self._roundings(tuner, gains, rate), rate, self.prover):
                    return proved
            if decay < 0.95 * aim:
                break
        return None

    def _tuned(self, tuner: Tuner, aim: float, least: float) -> Array:
        """Where no rate is asked for and the aim is out of reach, half of the best will do."""
        kept: list[Start] = []
        for _ in range(ROUNDS):
            best = tuner.fastest([*self.structure.starts(aim), *kept], aim)
            if (decay := tuner.decay(best.gains)) <= least:
                break
            if decay < aim and not least:
                aim = decay / 2
                best = tuner.fastest([*self.structure.starts(aim), best], aim)
            kept = [best]
            best = tuner.smallest(best, aim) if tuner.decay(best.gains) >= aim else best
            if not tuner.finds_slower_cycle(best.gains):
                break
        return best.gains

    def _roundings(self, tuner: Tuner, gains: Array, rate: Fraction) -> Iterator[Controller]:
        """The shortest that keep most of the room above the rate."""
        structure, found = self.structure, 0
        needed = (float(rate) + 3 * min(tuner.decay(gains), 2 * float(rate))) / 4
        for digits in DIGITS[2:]:
            vector = np.array(short(gains[None], digits)[0], dtype=float)
            peak = float(np.abs(vector[structure.are_gains()]).max())
            most = structure.problem.options.max_gain or np.inf
            if tuner.decay(vector) >= needed and peak <= most and found < ROUNDINGS:
                found += 1
                exact = {name: short(M, digits) for name, M in structure.unpacked(gains).items()}
                closed = replace(structure.closed(exact), expect=(), origin=None)
                yield Controller(exact, peak, 0.0, closed)
