"""The three kinds of system, as the user describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import ClassVar

from impdwell.model.exact.matrices import Matrix
from impdwell.model.systems.dwell import DwellTime

# Which vertex of each uncertain matrix is meant, from 1. "vertices" names the joint list.
# A parameter that varies has its value there.
Label = tuple[tuple[str, int | Fraction], ...]


@dataclass(frozen=True)
class Matrices:
    """Named matrices, each known or somewhere in a polytope, where it may move at any speed."""

    independent: Mapping[str, tuple[Matrix, ...]]
    together: tuple[Mapping[str, Matrix], ...] = ()

    def __contains__(self, name: str) -> bool:
        return name in self.independent or any(name in joint for joint in self.together)

    def vertices(self, *names: str) -> list[tuple[Label, dict[str, Matrix]]]:
        """Every combination of vertices of those named matrices that are present."""
        factors: list[tuple[str, list[dict[str, Matrix]]]] = [
            (name, [{name: M} for M in self.independent[name]])
            for name in names
            if name in self.independent
        ]
        if joint := [name for name in names if self.together and name in self.together[0]]:
            factors.append(("vertices", [{n: V[n] for n in joint} for V in self.together]))
        combinations: list[tuple[Label, dict[str, Matrix]]] = []
        for choice in product(*(enumerate(options, 1) for _, options in factors)):
            pairs = zip(factors, choice, strict=True)
            label = tuple((name, i) for (name, options), (i, _) in pairs if len(options) > 1)
            combinations.append((label, {n: M for _, part in choice for n, M in part.items()}))
        return combinations

    def first(self, name: str) -> Matrix:
        return self.independent[name][0] if name in self.independent else self.together[0][name]

    def without(self, *names: str) -> "Matrices":
        joint = ({n: M for n, M in V.items() if n not in names} for V in self.together)
        independent = {n: Ms for n, Ms in self.independent.items() if n not in names}
        return Matrices(independent, tuple(filter(None, joint)))

    def adding(self, known: Mapping[str, Matrix]) -> "Matrices":
        return replace(self, independent={**self.independent, **{n: (known[n],) for n in known}})


@dataclass(frozen=True)
class ClockGain:
    """Kc(tau) = U(s) S(s)^-1 with s = min(tau, horizon) / horizon.

    tau is the time since the last jump. U and S list the coefficients of 1, s, s^2, ...
    """

    horizon: Fraction
    U: tuple[Matrix, ...]
    S: tuple[Matrix, ...]


@dataclass(frozen=True)
class ImpulsiveSystem:
    """x' = A x + Bc uc between jumps and x+ = J x + Bd ud at them, with uc = Kc x, ud = Kd x."""

    kind: ClassVar[str] = "impulsive"
    matrices: Matrices
    clock_gain: ClockGain | None = None

    @property
    def missing_gains(self) -> tuple[str, ...]:
        pairs = [("Bd", "Kd")] if self.clock_gain else [("Bc", "Kc"), ("Bd", "Kd")]
        return tuple(K for B, K in pairs if B in self.matrices and K not in self.matrices)


@dataclass(frozen=True)
class SampledDataSystem:
    """x' = A x + B u, with u(t_k) = K1 x(t_k) + K2 u(t_{k-1}) held until the next sample."""

    kind: ClassVar[str] = "sampled-data"
    matrices: Matrices

    @property
    def missing_gains(self) -> tuple[str, ...]:
        if "K1" in self.matrices:
            return ()
        return ("K1",) if "K2" in self.matrices else ("K1", "K2")


@dataclass(frozen=True)
class SwitchedMode:
    """x' = A x + B u with u = K x while the mode lasts, after x+ = J x on entering it."""

    name: str
    matrices: Matrices
    dwell_time: DwellTime | None = None
    next: tuple[str, ...] | None = None
    clock_gain: ClockGain | None = None

    @property
    def gain_name(self) -> str:
        return f"K[{self.name}]"

    @property
    def lacks_gain(self) -> bool:
        return "B" in self.matrices and "K" not in self.matrices and not self.clock_gain

    def with_gain(self, K: Matrix | ClockGain | None) -> "SwitchedMode":
        matrices = self.matrices.without("K")
        if isinstance(K, ClockGain | None):
            return replace(self, matrices=matrices, clock_gain=K)
        return replace(self, matrices=matrices.adding({"K": K}), clock_gain=None)


@dataclass(frozen=True)
class SwitchedSystem:
    """Modes, each followed by one that its `next` names; by any other, where it has none."""

    kind: ClassVar[str] = "switched"
    modes: tuple[SwitchedMode, ...]

    @property
    def missing_gains(self) -> tuple[str, ...]:
        return tuple(mode.gain_name for mode in self.modes if mode.lacks_gain)

    def with_gains(self, gains: Mapping[str, Matrix | ClockGain | None]) -> "SwitchedSystem":
        """By `gain_name`. None removes a gain."""
        return SwitchedSystem(
            tuple(
                it.with_gain(gains[it.gain_name]) if it.gain_name in gains else it
                for it in self.modes
            )
        )

    def successors(self, i: int) -> list[int]:
        """The indices of the modes that may follow mode i."""
        names = self.modes[i].next
        if names is None:
            return [j for j in range(len(self.modes)) if j != i]
        return [j for j, mode in enumerate(self.modes) if mode.name in names]
