"""Method `sos` for bounded ranges of dwell times: a form z'R(s)z, s before the next jump."""

import numpy as np

from impdwell.conditions.countdown_program import CountdownProgram
from impdwell.conditions.method import Stretch, form_value, in_basis
from impdwell.conditions.methods.clock import Clock, counts_down, value_at
from impdwell.dynamics.arrays import Array
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import ClockFunction, CountdownFunction


class Countdown(Clock):
    function = CountdownFunction
    program = CountdownProgram
    name = "countdown"
    quadratic_shapes = ((4, 1), (4, 4), (4, 12))
    lifted_shapes = ((8, 1), (6, 4))

    @classmethod
    def suits(cls, core: Core, lyapunov_degree: int) -> bool:
        return counts_down(core, lyapunov_degree)

    def suited_to(self, core: Core) -> Clock:
        """With no longest dwell time, there may be no next jump to count to."""
        return self if self.suits(core, self.lyapunov_degree) else Clock(**vars(self))

    @staticmethod
    def values(core: Core, function: ClockFunction, stretch: Stretch) -> Array:
        R = function.R[stretch.mode]
        to_go = np.clip(stretch.tau[-1] - stretch.tau, 0, float(R.knots[-1]))
        pairs = zip(to_go, in_basis(function, stretch.x), strict=True)
        return np.array([form_value(value_at(R, s), y, function.degree) for s, y in pairs])
