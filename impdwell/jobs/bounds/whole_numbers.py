"""A bound that moves in whole steps: missed deadlines, or the delay of a plant in discrete time."""

from impdwell.jobs.analysis.stability import decide
from impdwell.jobs.bounds.bracket import relative_gap
from impdwell.jobs.bounds.moving_bound import MovingBound
from impdwell.jobs.evidence.advice import next_steps
from impdwell.jobs.evidence.causes import causes
from impdwell.jobs.evidence.ladder import rungs_for
from impdwell.jobs.evidence.prover import Attempt, Prover
from impdwell.jobs.evidence.worst_values import suspects, worst_parameters
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.witness import Refutation
from impdwell.model.results import Bracket, Row, Rung, verdict_of


def whole_bracket(moving: MovingBound, prover: Prover) -> Bracket:
    search = _WholeSearch(moving, prover)
    with prover.timer.running():
        search.run()
    return search.result()


class _WholeSearch:
    """It counts grains. `best` is the greatest count that is proved, `limit` the least unstable."""

    def __init__(self, moving: MovingBound, prover: Prover) -> None:
        assert moving.grain is not None
        self.moving, self.prover, self.grain = moving, prover, moving.grain
        self.first = int((moving.least or 0) / self.grain)
        self.last = int(moving.most.value / self.grain) if moving.most else None
        self.reason = moving.most.reason if moving.most else None
        easiest = moving.at(self.first * self.grain)
        self.rung = rungs_for(easiest)[0]
        self.best: tuple[int, Rung, Attempt] | None = None
        self.limit: tuple[int, Refutation] | None = None

    def run(self) -> None:
        count = self.first
        if self.moving.constant:  # each value stands alone, so all are decided in turn
            while self._is_proved(count):
                count += 1
            return
        while self._within(count) and not self._grows(count):
            count = count + 1 if count < 8 or count == self.last else min(2 * count, self.last or 0)
        good, bad = self.first - 1, self.limit[0] if self.limit else (self.last or 0) + 1
        count = bad - 1
        while bad - good > 1:
            good, bad = (count, bad) if self._is_proved(count) else (good, count)
            count = (good + bad) // 2

    def _within(self, count: int) -> bool:
        """Whether that problem can be stated, and its program is within the limits."""
        if self.last is not None and count > self.last:
            return False
        try:
            problem = self.moving.at(count * self.grain)
            rungs_for(problem)
        except ProblemError as error:
            self.last, self.reason = count - 1, error.cause.split(";")[0]
            return False
        return True

    def _grows(self, count: int) -> bool:
        self.prover.timer.doing(f"growing cycles at {float(count * self.grain):g}")
        problem = self.moving.at(count * self.grain)
        refuter = suspects(problem, self.prover.learnt, self.prover.timer)[0]
        if witness := refuter.periodic() or refuter.witness(refuter.fastest_cycle()):
            self.limit = count, Refutation(refuter.problem, witness)
        return witness is not None

    def _is_proved(self, count: int) -> bool:
        if not self._within(count):
            return False
        problem = self.moving.at(count * self.grain)
        rung, attempt, witness = decide(problem, rungs_for(problem), self.prover)
        if witness:
            self.limit = count, Refutation(problem, witness)
        if attempt:
            self.best = count, rung, attempt
        return bool(attempt)

    def result(self) -> Bracket:
        moving, best, limit = self.moving, self.best, self.limit
        proved = float(best[0] * self.grain) if best else None
        unstable_at = float(limit[0] * self.grain) if limit else None
        gap = None
        if best and limit:  # nothing lies between neighbours
            gap = 0.0 if limit[0] == best[0] + 1 else relative_gap(best[0], limit[0])
        ruled_out = limit and moving.is_ruled_out_by(limit[0] * self.grain, limit[1])
        certificate, run = best[2].certificate if best else None, self.prover.run()
        verdict = verdict_of(certificate, limit[1] if limit and ruled_out else None)
        witness = limit[1].witness if limit else None
        at_the_end = bool(best and best[0] == self.last)
        open_above = verdict != "unstable" and not (gap == 0 or at_the_end or run.cut_short)
        notes = causes(limit[1]) if limit and not best else ()
        return Bracket(
            problem=moving.problem,
            bound=moving.bound,
            verdict=verdict,
            rung=best[1] if best else self.rung,
            run=run,
            proved=proved,
            unstable_at=unstable_at,
            gap=gap,
            rows=(Row(best[1], proved, gap, best[2].variables, run.seconds),) if best else (),
            certificate=certificate,
            witness=witness,
            notes=notes or (next_steps(moving.problem),) * open_above,
            refutation=limit[1] if limit else None,
            start=0.0 if best and moving.constant else None,
            covered=proved if moving.constant else None,
            worst_parameters=worst_parameters(moving.problem, self.prover.learnt, witness),
            limited_by=self.reason if at_the_end else None,
        )
