"""The methods: one record for each kind of Lyapunov function that is looked for."""

from impdwell.conditions.method import Method
from impdwell.conditions.methods.clock import Clock
from impdwell.conditions.methods.countdown import Countdown
from impdwell.conditions.methods.discrete import Discrete
from impdwell.conditions.methods.gain import OwnGain
from impdwell.conditions.methods.mean_square import MeanSquare
from impdwell.conditions.methods.planar import Planar
from impdwell.conditions.methods.polygon import Polygon
from impdwell.conditions.methods.split import Split
from impdwell.model.evidence.certificates import LyapunovFunction

# The first that is offered for a core is its plain method, with which every search begins.
METHODS: tuple[type[Method], ...] = (
    MeanSquare,
    OwnGain,
    Discrete,
    Split,
    Polygon,
    Countdown,
    Clock,
    Planar,
)


def method_of(function: LyapunovFunction) -> type[Method]:
    return next(it for it in METHODS if isinstance(function, it.function))
