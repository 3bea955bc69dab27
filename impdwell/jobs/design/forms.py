"""The numbers of a loop's controller as a search moves them, and where that search begins."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np
from scipy.linalg import schur

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.regulators import NominalPlant
from impdwell.dynamics.design.sampled import Linear
from impdwell.jobs.design.loop_structures import POWERS, TERMS
from impdwell.jobs.design.rounding import short
from impdwell.model.exact.matrices import Matrix, diagonal, is_zero, matrix
from impdwell.model.loops.controller import Pid, is_discrete, running_form
from impdwell.model.loops.system import LoopController

FILTER_RATIO = 10  # td over tf, unless the file gives the filter
# The least tf, in samples. Below it the pole is negative, or under zoh only kd / tf counts.
QUIET = {"tustin": 0.5, "euler": 1.0, "zoh": 0.5}
TIMES = {"ti": "ki", "td": "kd"}
BANDWIDTHS = 10
# At a bandwidth: the sizes of P, and those of I and of D beside it.
SHARES = (0.05, 0.6, 4.0), (0.05, 0.4, 3.0), (0.15, 0.8)
REGULATORS = (0.2, 1.0), (1.0, 10.0, 100.0)  # the weights of the integral and of the load


def running(law: LoopController, period: Fraction) -> Linear:
    """From e and the set points. One that flows between the ticks does what its hold does."""
    timed = law if is_discrete(law) else replace(law, discretize="zoh")
    return Linear.of(**vars(running_form(timed, period, set_point=True)))


@dataclass(frozen=True)
class Form:
    """`law` has the timing and the gains that stay. Of the `values`, those with a unit move.

    A PID's single numbers move by factors, and so keep their signs.
    """

    law: LoopController
    values: Mapping[str, Array]
    units: Mapping[str, Array]

    @property
    def size(self) -> int:
        return sum(map(np.count_nonzero, self.units.values()))

    @property
    def is_pid(self) -> bool:
        return "kp" in self.law.gains

    def moved(self, steps: Array) -> "Form":
        values = {}
        for name, M in self.values.items():
            change, free = np.zeros(M.shape), self.units[name] != 0
            change[free], steps = np.split(steps, [free.sum()])
            by_factor = self.is_pid and M.size == 1
            values[name] = (
                M * np.exp(change.clip(-9, 9)) if by_factor else M + change * self.units[name]
            )
        return replace(self, values=values)

    def gains(self, digits: int | None = None) -> dict[str, Matrix]:
        """With the filter of a derivative that has none."""
        values, kept = dict(self.values), self.law.gains
        if "kd" in values and "kp" in values and is_zero(kept["tf"]):
            td = np.abs(values["kd"]).max() / np.abs(values["kp"]).max()
            quiet = QUIET.get(self.law.discretize or "", 0) * float(self.law.sample_time or 0)
            values["tf"] = np.array([[max(td / FILTER_RATIO, quiet)]])
        if digits:
            return {name: short(M, digits) for name, M in values.items()}
        return {name: matrix(map(Fraction, row) for row in M) for name, M in values.items()}

    def controller(self, digits: int | None = None) -> LoopController:
        return replace(self.law, gains={**self.law.gains, **self.gains(digits)})

    def linear(self) -> Linear:
        if self.is_pid:
            return running(self.controller(), self.law.sample_time or Fraction(0))
        A, B, C, D = Linear.static(self.values["K"]) if "K" in self.values else self.values.values()
        return Linear(A, np.hstack([B, B]), C, np.hstack([D, D]))


def peak_gain(gains: Mapping[str, Array | Matrix]) -> float:
    """Times and the entries of A are no gains."""
    sizes = {name: float(np.abs(np.array(M, float)).max()) for name, M in gains.items()}
    kp = sizes.get("kp", 0.0)
    implied = kp / sizes.get("ti", np.inf), kp * sizes.get("td", 0)
    return max(*implied, *(size for name, size in sizes.items() if name in (*POWERS, *"BCD")))


class Starts:
    """For a controller that is asked for or given. It sums the errors of `controlled` outputs."""

    def __init__(self, law: LoopController, plant: NominalPlant, controlled: list[int]) -> None:
        self.plant, self.controlled = plant, controlled
        self.timing = LoopController(sample_time=law.sample_time)
        self.terms = TERMS.get(law.design or "") or ("K",) * ("K" in law.gains)
        zero = diagonal(0, plant.B.shape[1], len(plant.C))
        kept = {"kp": zero, "ki": zero, "kd": zero, "tf": diagonal(law.filter_time, 1)}
        if "kp" in law.gains:
            kept = dict(law.gains)
            used = [
                it for it in ("kp", "ki", "ti", "kd", "td") if it in kept and not is_zero(kept[it])
            ]
            needs_kp = not used or TIMES.keys() & used
            self.terms = tuple(dict.fromkeys(["kp", *used] if needs_kp else used))
            if "td" in self.terms and "tf" in kept and is_zero(kept["tf"]):
                kept["n"] = diagonal(FILTER_RATIO, 1)
                del kept["tf"]
            if self.terms[-1] == "kd" and "kp" not in self.terms and is_zero(kept["tf"]):
                kept["tf"] = diagonal(law.sample_time or 0, 1)
        self.pid = replace(law, gains=kept, design=None, filter_time=Fraction(0))

    def bandwidths(self) -> Array:
        sampled = self.plant.sampled
        return np.geomspace(sampled.lowest_bandwidth(), sampled.highest_bandwidth(), BANDWIDTHS)

    def fixed(self, omega: float, terms: tuple[str, ...]) -> Iterator[Form]:
        """Gains that put the crossover near omega."""
        guess, unit = self.plant.inverse_at(omega)
        names = [TIMES.get(it, it) for it in terms]
        sizes, *others = SHARES
        shares = [
            it if name in names else (0,) for name, it in zip(("ki", "kd"), others, strict=True)
        ]
        for sign, size, integral, derivative in product((1, -1), sizes, *shares):
            K, pick = sign * size * guess, np.eye(guess.shape[1])[self.controlled].sum(axis=0)
            gains = {
                "K": K,
                "kp": K,
                "ki": K * integral * omega * pick,
                "kd": K * derivative / omega,
            }
            yield self._form(gains, terms, unit)

    def _form(self, gains: Mapping[str, Array], terms: tuple[str, ...], unit: Array) -> Form:
        """From the gains of the parallel form. `unit` has the proportions of their entries."""
        values, units = {}, {}
        for name in terms:
            M = gains[TIMES.get(name, name)]
            values[name], units[name] = M, unit * (np.abs(M) / unit).max()
            if name in TIMES:
                ratio = np.abs(M).max() / np.abs(gains["kp"]).max()
                values[name] = units[name] = np.array([[1 / ratio if name == "ti" else ratio]])
            elif name == "ki":
                units[name] *= np.isin(range(M.shape[1]), self.controlled) | M.any(axis=0)
        return Form(self.timing if "K" in terms else self.pid, values, units)

    def regulators(self, omega: float, integral: bool) -> Iterator[Form]:
        for weight, load in product(REGULATORS[0] if integral else (0,), REGULATORS[1]):
            if found := self.plant.lqi(omega, self.controlled * integral, weight, load):
                yield self.in_state_space(found)

    def like(self, law: LoopController) -> Form:
        """A controller that has its gains."""
        if not self.terms:
            return self.in_state_space(running(law, self.timing.sample_time or Fraction(0)))
        named = law.gains if "K" in law.gains else vars(Pid.of(law.gains))
        gains = {name: np.array(named[name], float) for name in POWERS if name in named}
        return self._form(gains, self.terms, self.plant.inverse_at(self.bandwidths()[-3])[1])

    def in_state_space(self, controller: Linear) -> Form:
        """In Schur's form, with the integrators last. Their rows never move, so they stay exact."""
        p = len(self.plant.C)
        A, B, C, D = controller._replace(B=controller.B[:, :p], D=controller.D[:, :p]).balanced()
        if not len(A):
            return Form(self.timing, {"K": D}, {"K": np.abs(D) + np.abs(D).max() / 10})
        A, Q, k = schur(A, sort=lambda re, im: abs(complex(re - 1, im)) > 1e-7)
        B, C = Q.T @ B, C @ Q
        A[k:, k:] = np.eye(len(A) - k) + np.triu(A[k:, k:], 1)
        balance = np.sqrt((np.abs(C).max() + 1e-100) / (np.abs(B).max() + 1e-100))
        B, C = B * balance, C / balance
        for M in (A, B):
            M[np.abs(M) < 1e-11 * np.abs(M).max(axis=1, keepdims=True)] = 0
        moves, free = np.abs(A - np.eye(len(A))), (np.arange(len(A)) < k)[:, None]
        speeds = np.diag(moves) + 1e-9
        below = speeds[1:] * speeds[:-1] / (np.diag(moves, 1) + speeds[1:]) + np.diag(moves, -1)
        units = {
            "A": (np.diag(speeds) + np.diag(below, -1)) * free,
            "B": (np.abs(B) + np.abs(B).max(axis=1, keepdims=True) / 10) * free * (p > 1),
            "C": np.abs(C) + np.abs(C).max(axis=0) / 10,
            "D": np.abs(D) + np.abs(C) @ np.abs(B) / 10,
        }
        return Form(self.timing, {"A": A, "B": B, "C": C, "D": D}, units)
