"""The kinds of Lyapunov function."""

from impdwell.conditions.kind import Kind
from impdwell.conditions.kinds.blend import BlendKind
from impdwell.conditions.kinds.clock import ClockKind
from impdwell.conditions.kinds.countdown import CountdownKind
from impdwell.conditions.kinds.discrete import DiscreteKind
from impdwell.conditions.kinds.gain import GainKind
from impdwell.conditions.kinds.planar import PlanarKind
from impdwell.conditions.kinds.polygon import PolygonKind
from impdwell.conditions.kinds.split import SplitKind
from impdwell.model.evidence.certificates import LyapunovFunction
from impdwell.model.results import Rung

KINDS: tuple[Kind, ...] = (
    GainKind(),
    DiscreteKind(),
    BlendKind(),
    SplitKind(),
    PolygonKind(),
    PlanarKind(),
    CountdownKind(),
    ClockKind(),
)


def kind_of(item: Rung | LyapunovFunction) -> Kind:
    if isinstance(item, Rung):
        return next(kind for kind in KINDS if kind.owns(item))
    return next(kind for kind in KINDS if isinstance(item, kind.function))
