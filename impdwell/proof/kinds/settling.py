"""Clock-dependent functions for an input that is held for any finite time, under uncertain flows.

The state then settles near an equilibrium that moves with the flow, and no function falls for
ever. So once the clock has ended, V = z'Rz need only fall for as long as it is above z'Hz, which
no flow changes, and which is below V as the mode begins. V thus ends below where it began.
"""

from flint import fmpq

from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import SettlingFunction
from impdwell.proof.balls import Exact, he, number, rational, require, symmetric
from impdwell.proof.kinds.clock import ClockCheck
from impdwell.proof.positivity import is_positive


def check(core: Core, function: SettlingFunction) -> None:
    require(function.degree == 2 and function.waits_at_end, "the function must be quadratic")
    sizes = {len(function.R), len(function.H), len(function.rates), len(core.modes)}
    require(len(sizes) == 1, "there must be one function for each mode")
    _SettlingCheck(core, function).run()


class _SettlingCheck(ClockCheck):
    function: SettlingFunction

    def tail(self, i: int, v: int, A: Exact) -> None:
        core, R, end = self.core, self.R[i], self.end(i)
        lasts = any(core.jumps[k].window.may_last for k in core.leaving[i])
        require(not lasts and not core.modes[i].gain, "the jumps may stop")
        require(all(it.resets for it in core.jumps if it.target == i), "an event enters the mode")
        basis, rate = rational(self.function.basis), number(self.function.rates[i])
        H = basis.transpose() * symmetric(self.function.H[i], core.states) * basis
        require(rate > 0 and H * fmpq(0) == H * A, "the flow changes the level of the function")
        require(is_positive([R.pieces[0][0] - H]), "the function starts below its level")
        last = R.on(end, end)[0]
        falls = is_positive([(H - last) * rate - he(last * A)])
        require(falls, "the function may rise during a long dwell time")
