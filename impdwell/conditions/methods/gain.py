"""x' S(tau)^-1 x for a loop closed by Kc(tau) = U S^-1. The gain brings it: nothing is solved."""

from dataclasses import dataclass

import numpy as np

from impdwell.conditions.method import Candidate, Method, Setting, Stretch
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import GainFunction
from impdwell.model.options import Options
from impdwell.model.results import Rung


@dataclass(frozen=True)
class OwnGain(Method):
    function = GainFunction

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        return [cls()] if all(mode.gain for mode in core.modes) else []

    @property
    def rung(self) -> Rung:
        return Rung("sos", function="gain")

    def find(self, setting: Setting) -> Candidate:
        return Candidate(GainFunction())

    @staticmethod
    def values(core: Core, function: GainFunction, stretch: Stretch) -> Array:
        gain, x = core.modes[stretch.mode].gain, stretch.x
        assert gain is not None
        S = FloatGain.of(gain).parts(stretch.tau)[1]
        return np.asarray(np.einsum("ki,ki->k", x, np.linalg.solve(S, x[:, :, None])[:, :, 0]))
