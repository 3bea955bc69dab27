"""x' S(tau)^-1 x for a loop closed by Kc(tau) = U S^-1. The gain brings it: nothing is solved."""

import numpy as np

from impdwell.conditions.kind import Candidate, Kind, Setting, Stretch
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import GainFunction
from impdwell.model.options import Options
from impdwell.model.results import Rung


class GainKind(Kind):
    function = GainFunction

    def owns(self, rung: Rung) -> bool:
        return rung.function == "gain"

    def rungs(self, core: Core, options: Options) -> list[Rung]:
        return [Rung("sos", function="gain")] if all(mode.gain for mode in core.modes) else []

    def stage(self, core: Core, rung: Rung) -> int:
        return 0

    def find(self, setting: Setting, rung: Rung) -> Candidate:
        return Candidate(GainFunction())

    def values(self, core: Core, function: GainFunction, stretch: Stretch) -> Array:
        gain, x = core.modes[stretch.mode].gain, stretch.x
        assert gain is not None
        S = FloatGain.of(gain).parts(stretch.tau)[1]
        return np.asarray(np.einsum("ki,ki->k", x, np.linalg.solve(S, x[:, :, None])[:, :, 0]))
