"""One bracket as a goal of the search: its failing side, its proved side, and what lies between."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Examiner
from impdwell.jobs.search.failing_side import FailingSide, Limit
from impdwell.jobs.search.loop import Move, digits_open
from impdwell.jobs.search.proved_side import Proof, ProvedSide
from impdwell.jobs.search.quantity import Quantity
from impdwell.jobs.search.stretch import Stretch, stable_start
from impdwell.jobs.timer import Timer
from impdwell.model.errors import InternalError


class Bracketing:
    """Its digits have this `weight`. What the `verdict` shows holds at the problem's own value.

    If it `turns`, a constant value that fails now is approached from the nearest one that works.
    If it `needs_limit`, nothing is proved unless some value fails.
    """

    def __init__(
        self,
        quantity: Quantity,
        examiner: Examiner,
        timer: Timer,
        weight: float = 1.0,
        thorough: bool = False,
    ) -> None:
        self.examiner, self.timer = examiner, timer
        self.weight, self.thorough = weight, thorough
        self.turns = self.needs_limit = False
        self.verdict: Bracketing | None = None
        self.stretch: Stretch | None = None
        self._scanned = self._adopted = False
        self._offered: list[Move] | None = None
        self._begin(replace(quantity, start=quantity.typical) if quantity.constant else quantity)

    def _begin(self, quantity: Quantity) -> None:
        self.quantity = quantity
        self.failing = FailingSide(quantity, self.examiner, self.timer)
        self.proved = ProvedSide(self.failing, self.thorough)

    def moves(self) -> Iterator[Move]:
        if not self._scanned:
            yield Move("the simplest cycles", self._scan, needed=True)
            return
        if self.needs_limit and not self.failing.limit:
            return
        self._adopt_verdict()
        if self._offered is None:
            self._offered = [replace(it, run=partial(self._run, it)) for it in self._worked_out()]
        yield from self._offered

    def _run(self, move: Move) -> None:
        self._offered = None
        move.run()

    def _worked_out(self) -> Iterator[Move]:
        best, unproved = self.proved.best, self.proved.unproved
        good = best.difficulty if best else self.quantity.easiest
        moves, stake, weight = list(self.proved.moves()), settings.FIRST_PROOF, self.weight
        if self.proved.is_done:
            unproved, stake = [], 0.0
        elif best and self.failing.limit:
            stake = digits_open(good, self.failing.difficulty)
            weight *= max(1, stake / digits_open(1 - settings.WIDE_GAP, 1))
        if self.stretch and best and best.value is not None:
            moves += self.stretch.moves(best.value, self.proved.tracks[0].slowness)
            unproved = unproved + self.stretch.unproved
            stake += self.stretch.share(best.value, best.value) if self.stretch.unproved else 0
        moves += self.failing.moves(good, unproved, stake)
        yield from (replace(move, gain=move.gain * weight) for move in moves)

    def _scan(self) -> None:
        self._scanned = True
        if self.quantity.constant:
            holds_now = self.verdict and self.verdict.proved.best and self.quantity.now is not None
            start = self.quantity.start if holds_now else stable_start(self.quantity, self.examiner)
            if start is not None:
                self._begin(self.quantity.starting_at(start, self.turns))
                self.stretch = Stretch(self.quantity, self.examiner, self.timer)
        self.failing.scan()

    def _adopt_verdict(self) -> None:
        quantity, now = self.quantity, self.quantity.now
        if self._adopted or not self.verdict or now is None or not quantity.allows(now):
            return
        proof, limit = self.verdict.proved.best, self.verdict.failing.limit
        if not (plain := self.proved.tracks[0]).tried:
            plain.slowness = self.verdict.proved.tracks[0].slowness
        if proof:
            self.proved.proofs.append(Proof(now, quantity.difficulty(now), proof.attempt, track=0))
        elif limit and quantity.difficulty(now) >= quantity.easiest:
            self.failing.offer(now, limit.refutation)
        if proof or limit:
            self._adopted, self._offered = True, None

    def ends(self) -> tuple[Proof | None, Limit | None]:
        """The best proof and the best witness so far."""
        self._adopt_verdict()
        best, limit = self.proved.best, self.failing.limit
        if best and limit and (limit.rules_out_all or best.difficulty >= self.failing.difficulty):
            raise InternalError(
                f"{self.quantity.name} = {best.value} was proved, yet it fails at "
                f"{float(limit.value)}. This is a bug; please report it with the problem file."
            )
        return best, limit
