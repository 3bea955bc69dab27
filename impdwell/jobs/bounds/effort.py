"""How hard a bracket tries with each rung. It counts sizes and no seconds, so results repeat."""

from collections.abc import Sequence

from impdwell.conditions.kinds import kind_of
from impdwell.jobs.bounds.stable_side import MILESTONES, Aim
from impdwell.jobs.evidence.ladder import variables, work
from impdwell.jobs.evidence.prover import Attempt
from impdwell.model.core.form import Core
from impdwell.model.core.paths import path_graph
from impdwell.model.options import Options
from impdwell.model.problem import Problem
from impdwell.model.results import Rung

# A rung that `auto` chose is pursued to within this share of the gap that it leaves.
ROUGH, COARSE, FINE = 0.25, 0.05, 0.02
FEW_VARIABLES, MANY_VARIABLES = 100, 800
CHEAP_WORK = 1e8
# About the milliseconds for the rungs after the first, beyond which `auto` begins no attempt.
BUDGET = {"normal": 9_000, "high": 200_000}
FEW_SOLVES = 2  # for which a rung must have budget, to be begun
CLOCK_SHARE = 1.4  # of the budget for the time since the last jump, which needs many pieces
WIDE_GAP = 0.08  # at which that gets twice as much again
FAR = 0.15  # a gap that a coarse degree 4 narrows more than a blend of countdowns does
REFINING = 0.15  # at most the share of their last gain that more pieces of a countdown bring
CAUTION = 0.5  # the share of an attempt for which there must be budget, if the gap is narrow
CLOSED = {"normal": 10, "high": 2}  # the gap, in tolerances, that no further rung tries to narrow
DEAR_GAP = 5e-4  # below which the dear rungs wait for a high effort


class Effort:
    """A gap of None means that nothing is proved yet."""

    def __init__(self, problem: Problem, rungs: Sequence[Rung]) -> None:
        self.problem, self.core, self.options = problem, problem.core, problem.options
        self.rungs, self.spent = rungs, 0.0
        self._gaps: dict[Rung, float | None] = {}  # with which each rung began
        self._last: Rung | None = None  # to have made an attempt
        self._latest = 0.0  # what that cost

    def was_asked_for(self, rung: Rung) -> bool:
        fixed = self.options.method == "sos" or bool(self.options.lyapunov_degree)
        return fixed and rung is self.rungs[-1]

    def closed_gap(self, rung: Rung | None = None) -> float:
        """The gap that is not worth narrowing with this rung, or with any."""
        options = self.options
        closed = CLOSED[options.effort] * options.tolerance
        if rung is None:
            return closed
        small = rung.method == "discrete" or variables(self.core, rung) <= FEW_VARIABLES
        usual = options.effort == "normal" and options.tolerance >= Options.tolerance
        asked = options.method == "sos" or options.lyapunov_degree
        waits = usual and not asked and not (rung.is_quadratic and small)
        return max(closed, DEAR_GAP * waits, kind_of(rung).least_gap(rung))

    def aim(self, rung: Rung) -> Aim:
        first, closed = rung is self.rungs[0], self.closed_gap(rung)
        large = variables(self.core, rung) > MANY_VARIABLES
        large = large or (rung.patient and not rung.is_quadratic)
        if self.was_asked_for(rung):
            return Aim(0.0, closed, probes=not large)
        doubts = self._counts(rung)
        if kind_of(rung).least_gap(rung):
            return Aim(2 * ROUGH, closed, modest=True, probes=False)
        if not first and (large or rung.forms or (rung.pieces or 1) > 1):
            dear = not rung.is_quadratic and rung.function != "polygon"
            return Aim(ROUGH, closed, modest=True, probes=False, dear=dear, doubts=doubts)
        if first and rung.method == "discrete" and self._is_cheap(rung):
            events = any(not jump.resets for jump in self.core.jumps)  # they slow the checker
            return Aim(FINE * events, closed, probes=not large)
        if self._is_slow(rung):
            return Aim(ROUGH, closed, probes=False, doubts=doubts)
        return Aim(COARSE, closed, probes=not large, doubts=doubts)

    def _is_slow(self, rung: Rung) -> bool:
        """Though its program is small: for its many inequalities, or for the checker's cells."""
        if rung.is_quadratic:
            return rung.patient and len(self.core.jumps) > 2 and rung is not self.rungs[-1]
        return any(path.free_times > 1 for path in path_graph(self.core).paths)

    def _is_cheap(self, rung: Rung) -> bool:
        return work(self.core, rung) < CHEAP_WORK and not self.problem.box

    def should_begin(self, rung: Rung, gap: float | None) -> bool:
        ahead = self._expense(rung, FEW_SOLVES) if rung.method == "sos" else 0
        ahead += _caution(gap) * kind_of(rung).search_expense(self.core, rung)
        lacks = gap is not None and self.spent + ahead > self._budget(rung, gap)
        if self._counts(rung) and (lacks or self._is_futile(rung, gap)):
            return False
        self._gaps[rung] = gap
        return True

    def is_spent(self, rung: Rung, gap: float | None) -> bool:
        """While nothing is proved, each rung has at least one attempt."""
        if not self._counts(rung) or (gap is None and rung is not self._last):
            return False
        ahead = _caution(gap) * self._latest if rung is self._last else 0
        return self.spent + ahead > self._budget(rung, gap or 0)

    def charge(self, core: Core, rung: Rung, attempt: Attempt, solves: int, unknowns: int) -> None:
        if self._counts(rung):
            solving = kind_of(rung).expense(core, rung, unknowns, solves, bool(attempt))
            self._last, self._latest = rung, solving + attempt.expense
            self.spent += self._latest

    def _counts(self, rung: Rung) -> bool:
        quick = rung.method == "discrete" and rung.is_quadratic and not self._is_slow(rung)
        plain = rung.corners or quick
        return self.options.method != "sos" and rung is not self.rungs[0] and not plain

    def _budget(self, rung: Rung, gap: float) -> float:
        by_clock = rung.method == "sos" and rung.function == "polynomial"
        share = CLOCK_SHARE * (1 + (WIDE_GAP < gap < 1)) if by_clock else 1
        return BUDGET[self.options.effort] * share

    def _expense(self, rung: Rung, solves: int) -> float:
        return kind_of(rung).expense(self.core, rung, 0, solves, False)

    def _is_futile(self, rung: Rung, gap: float | None) -> bool:
        """Whether a later rung, or other pieces of the same function, would serve as well."""
        if rung.function == "blend" and rung.method == "sos" and self.options.effort == "normal":
            quartic = any(not it.is_quadratic and it.function == "countdown" for it in self.rungs)
            return quartic and (gap is None or gap > FAR)
        if not rung.is_quadratic or not rung.pieces or gap == 1:
            return False
        alike = [it for it in self.rungs if it.is_quadratic and it.degree == rung.degree]
        before = [self._gaps.get(it) for it in alike[1 : alike.index(rung)]]
        richer = rung.function == "countdown" and not self.rungs[-1].is_quadratic
        if gap is None:  # even at the easiest values, where the pieces matter least
            return richer and bool(before) and self.options.effort == "normal"
        if rung.function == "countdown":
            return richer and any(it and REFINING * (it - gap) < ROUGH * gap / 2 for it in before)
        # Here the gap falls like one over the pieces, so a wide one calls for the finest in reach.
        finer = (it for it in alike if (it.pieces or 0) > rung.pieces)
        budget = self._budget(rung, 0) - self.spent
        return gap > WIDE_GAP / 2 and any(self._expense(it, 4) <= budget for it in finer)


def _caution(gap: float | None) -> float:
    return CAUTION if gap is not None and gap <= MILESTONES[0] else 0.0
