"""The controller as it runs: in state space, and discretised where it asks for that."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import reduce
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import (
    Matrix,
    add,
    block,
    diagonal,
    inverse,
    is_zero,
    multiply,
    scaled,
)
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.polynomials import ONE, ZERO
from impdwell.model.loops.ratios import Factors, Ratio
from impdwell.model.loops.realization import (
    StateSpace,
    first_order,
    from_table,
    side_by_side,
    signals,
)
from impdwell.model.loops.system import LoopController
from impdwell.model.parameters.expressions import Expression

# The weight of the new sample in s = (z - 1) / (T (weight z + 1 - weight)).
WEIGHTS = {"euler": Fraction(0), "tustin": Fraction(1, 2), "backward": Fraction(1)}
ZOH_DIGITS = 15
KEY = ("system", "controller")
PID_TIMES = ("ti", "td", "n", "tf", "filter")
INTERVAL: Any = Expression("the measured interval")


@dataclass(frozen=True)
class Pid:
    """kp + ki / s + kd s / (tf s + 1), whichever way it was typed, after a lag of `filter` on e.

    The P and the D term see the shares `setpoint` of the set point.
    """

    kp: Matrix
    ki: Matrix
    kd: Matrix
    tf: Fraction
    filter: Fraction
    setpoint: tuple[Fraction, ...]

    @classmethod
    def of(cls, gains: Mapping[str, Matrix]) -> "Pid":
        times = {name: gains[name][0][0] for name in PID_TIMES if name in gains}
        for name, time in times.items():
            if isinstance(time, Fraction) and (time < 0 or (not time and name in ("ti", "n"))):
                least = "above 0; drop it to have none" if name in ("ti", "n") else "0 or more"
                raise ProblemError(
                    f"{name} is {exact_text(time)}; it must be {least}", (*KEY, name)
                )
        kp = gains["kp"]
        return cls(
            kp,
            scaled(kp, 1 / times["ti"]) if "ti" in times else gains["ki"],
            scaled(kp, times["td"]) if "td" in times else gains["kd"],
            times["td"] / times["n"] if "n" in times else times["tf"],
            times.get("filter", ZERO),
            gains["setpoint"][0] if "setpoint" in gains else (ONE, ONE),
        )


def is_discrete(controller: LoopController) -> bool:
    """Whether its state moves at the ticks. Otherwise it flows between them, with e held."""
    return any(it.sample_time or it.discretize or it.measured for it in controller.leaves)


def method_of(block: LoopController) -> str | None:
    """How one block is discretised. None if it is in z already, or is not discrete."""
    in_s = "kp" in block.gains or block.variable == "s" or block.measured
    return block.discretize or ("backward" if in_s and is_discrete(block) else None)


def lag_of_numerator(controller: LoopController) -> int:
    """The samples by which a transfer function in z is late, since num is shorter than den."""
    gains = controller.gains
    if "num" not in gains or controller.discretize or not controller.sample_time:
        return 0
    return len(gains["den"][0]) - len(gains["num"][0])


def running_form(
    controller: LoopController, period: Fraction | None, set_point: bool = False
) -> StateSpace:
    """u = C xc + D e, and A xc + B e is the next xc or the derivative of xc.

    With `set_point`, the inputs are -y and then r, in place of e = r - y. Where the interval is
    measured and there is no period, the entries are expressions in INTERVAL.
    """
    steps = is_discrete(controller)

    def block_form(block: LoopController, weighted: bool) -> StateSpace:
        form = _block_form(block, _method(block, period), weighted)
        if form.A and steps and not is_discrete(block):
            raise ProblemError(
                "one block of the controller is discretised and another is not; put `discretize` "
                "or `sample_time` beside the list",
                KEY,
            )
        return form

    return _composed(controller, block_form, set_point)


def typed_form(controller: LoopController) -> StateSpace:
    """Before any discretisation."""
    return _composed(controller, lambda it, weighted: _block_form(it, _Method(), weighted), False)


def _composed(
    law: LoopController, form_of: Callable[[LoopController, bool], StateSpace], set_point: bool
) -> StateSpace:
    if not law.blocks:
        return form_of(law, set_point)
    first, *rest = law.blocks
    forms = [_composed(first, form_of, set_point)]
    forms += [_composed(block, form_of, bool(law.cascade)) for block in rest]
    if law.series:
        return reduce(StateSpace.then, forms)
    *states, e, r = signals([*(len(it.A) for it in forms), len(forms), int(set_point)])
    moves: Matrix = ()
    for form, x, own in zip(forms, states, e, strict=True):
        move, r = form.step(x, (own, *r))
        moves += move
    return StateSpace.of_rows(moves, r)


@dataclass(frozen=True)
class _Method:
    """What becomes of a continuous system. With no name, it stays as it is."""

    name: str | None = None
    T: Any = ZERO

    @property
    def weight(self) -> Fraction | None:
        return WEIGHTS.get(self.name or "")

    def __call__(self, system: StateSpace) -> StateSpace:
        if self.name is None or not system.A:
            return system
        if self.weight is None:
            return _held(system, self.T)
        if self.T is INTERVAL:
            return _over_last_interval(system, self.weight)
        return _bilinear(system, self.weight, self.T)

    def integral(self, ki: Matrix) -> StateSpace:
        """1 / s is T (weight + 1 / (z - 1))."""
        if self.weight is None or self.T is INTERVAL:
            return self(first_order(ki, ZERO, ONE, ZERO))
        return first_order(ki, ONE, self.T, self.T * self.weight)

    def derivative(self, kd: Matrix, tf: Fraction) -> StateSpace:
        """s / (tf s + 1) is (1 + (a - 1) / (z - a)) / lag."""
        T, weight = self.T, self.weight
        if is_zero(kd):
            return StateSpace.static(kd)
        if tf and (weight is None or T is INTERVAL):
            return self(first_order(kd, -1 / tf, -1 / tf**2, 1 / tf))
        if not (lag := tf + (weight or 0) * T) or (T is INTERVAL and weight != 1):
            raise ProblemError(
                "the controller is improper: kd needs a filter time tf here; give tf, or "
                f"discretise it by backward{' or tustin' * (T is not INTERVAL)}",
                (*KEY, "kd"),
            )
        if T is INTERVAL:
            return first_order(kd, ZERO, -1 / T, 1 / T)
        return first_order(kd, 1 - T / lag, -T / lag**2, 1 / lag)


def _method(block: LoopController, period: Fraction | None) -> _Method:
    name, time = method_of(block), block.sample_time or period
    if name == "zoh" or block.prewarp:
        what = "prewarp" if block.prewarp else "zoh"
        if block.measured:
            raise ProblemError(f"{what} does not go with `sample_time: measured`", KEY)
        if isinstance(time, Expression):
            raise ProblemError(f"{what} does not go with a range of periods", KEY)
    if name and time is None and not block.measured:
        raise ProblemError(
            "discretize alone needs a constant period; with varying intervals, give the "
            "sample_time that the controller is discretised for",
            (*KEY, "discretize"),
        )
    if block.prewarp is not None and time:
        return _Method(name, _prewarped(block.prewarp, time))
    return _Method(name, time or INTERVAL) if name else _Method()


def _block_form(block: LoopController, method: _Method, set_point: bool) -> StateSpace:
    gains = block.gains
    if "kp" in gains:
        pid = Pid.of(gains)
        if set_point and pid.setpoint != (ONE, ONE):
            return _pid_form(pid, method, pid.setpoint)
        form = _pid_form(pid, method, ())
    elif "K" in gains:
        form = StateSpace.static(gains["K"])
    elif "A" in gains:
        form = method(StateSpace(*(gains[name] for name in "ABCD")))
    else:
        form = side_by_side([_transfer_form(block, method)] * block.channels)
    return _error(form.inputs, ONE).then(form) if set_point else form


def _error(size: int, share: Fraction) -> StateSpace:
    """From -y and r to share r - y."""
    return StateSpace.static(block([[diagonal(1, size), diagonal(share, size)]]))


def _pid_form(pid: Pid, method: _Method, shares: tuple[Fraction, ...]) -> StateSpace:
    """With the `shares` of the set point that P and D see, it has the inputs -y and r."""
    if method.name == "zoh":  # the hold is on e, before the filter
        return method(_pid_form(pid, _Method(), shares))
    size = len(pid.kp[0])
    terms = [StateSpace.static(pid.kp), method.integral(pid.ki), method.derivative(pid.kd, pid.tf)]
    if shares:
        seen = zip((shares[0], ONE, shares[1]), terms, strict=True)
        terms = [_error(size, share).then(term) for share, term in seen]
    total = terms[0] + terms[1] + terms[2]
    if not pid.filter:
        return total
    lag = first_order(diagonal(1, total.inputs), -1 / pid.filter, 1 / pid.filter, ZERO)
    return method(lag).then(total)


def _transfer_form(block: LoopController, method: _Method) -> StateSpace:
    """A numerator may have one degree too many, as that of a PID has."""
    in_z, table = is_discrete(block) and not method_of(block), block.table
    if any(it.dead_time for row in table for it in row):
        raise ProblemError("a controller has no dead time; give it as `delay`, or in z", KEY)
    excess = max(it.above.degree - it.below.degree for row in table for it in row)
    if excess <= 0:
        return method(from_table(table, in_z))
    if excess > 1 or not method.weight:
        raise ProblemError(
            "the controller is improper: a numerator has a higher degree than its denominator; add "
            "a pole" + ", or discretise it by backward or tustin" * (excess == 1 and not in_z),
            KEY,
        )
    parts = [[_without_derivative(it) for it in row] for row in table]
    proper = from_table(tuple(tuple(it for _, it in row) for row in parts), in_z)
    return method(proper) + method.derivative(
        tuple(tuple(k for k, _ in row) for row in parts), ZERO
    )


def _without_derivative(ratio: Ratio) -> tuple[Fraction, Ratio]:
    """kd and the proper rest, of kd s + rest."""
    num, den = ratio.above.expanded, ratio.below.expanded
    if len(num) <= len(den):
        return ZERO, ratio
    kd = num[0] / den[0]
    rest = tuple(a - kd * b for a, b in zip(num[1:], (*den[1:], ZERO), strict=True))
    return kd, Ratio(Factors.of(rest), ratio.below)


def _prewarped(omega: Fraction, T: Fraction) -> Fraction:
    """2 tan(omega T / 2) / omega, by Lambert's continued fraction. It is its rounding that runs."""
    if not isinstance(omega, Fraction) or not 0 < omega * T < math.pi:
        raise ProblemError(
            "prewarp must be a fixed frequency above 0, and below half the sampling frequency "
            f"({math.pi / T:.6g} rad/s)",
            (*KEY, "prewarp"),
        )
    square, tail = (omega * T / 2) ** 2, Fraction(41)
    for k in range(39, 0, -2):
        tail = k - square / tail
    time = T / tail
    return Fraction(Context(prec=ZOH_DIGITS).divide(time.numerator, time.denominator))


def _over_last_interval(system: StateSpace, weight: Fraction) -> StateSpace:
    """xc moves by h ((1 - weight) xc' before + weight xc' now), and then u is set.

    Unless the weight is 1, the last e is a state too.
    """
    h, n, p = INTERVAL, len(system.A), system.inputs
    x, last, e = signals([n, p * (weight != 1), p])
    mean = add(scaled(e, weight), scaled(last, 1 - weight)) if last else e
    known = add(x, scaled(system.step(scaled(x, 1 - weight), mean)[0], h))
    new = multiply(inverse(add(diagonal(1, n), scaled(system.A, -weight * h))), known)
    return StateSpace.of_rows(new + e * bool(last), system.step(new, e)[1])


def _bilinear(system: StateSpace, weight: Fraction, T: Fraction) -> StateSpace:
    one = diagonal(1, len(system.A))
    try:
        solved = inverse(add(one, scaled(system.A, -weight * T)))
    except ZeroDivisionError:
        raise ProblemError(
            "this method sends a pole of the controller to infinity at this sample time; choose "
            "another",
            (*KEY, "discretize"),
        ) from None
    A = multiply(solved, add(one, scaled(system.A, (1 - weight) * T)))
    B = multiply(solved, scaled(system.B, T))
    D = add(system.D, scaled(multiply(system.C, B), weight))
    return StateSpace(A, B, multiply(system.C, solved), D)


def _held(system: StateSpace, T: Fraction) -> StateSpace:
    """The zero-order hold. Its coefficients are irrational, so it is their rounding that runs."""
    n, m = len(system.A), len(system.B[0])
    whole = block([[system.A, system.B], [diagonal(0, m, n + m)]])
    if not all(isinstance(entry, Fraction) for row in whole for entry in row):
        raise ProblemError(
            "zoh rounds its coefficients, so the controller's poles and input gains cannot hold "
            "an uncertain parameter; use tustin",
            (*KEY, "discretize"),
        )
    rows = _exponential(scaled(whole, T))[:n]
    A, B = tuple(row[:n] for row in rows), tuple(row[n:] for row in rows)
    return StateSpace(A, B, system.C, system.D)


def _exponential(M: Matrix) -> Matrix:
    """In decimal arithmetic, so that the digits are the same on every machine."""
    halvings = int(max(sum(map(abs, row)) for row in M)).bit_length() + 1
    with localcontext(Context(prec=60 + halvings, Emin=-100, traps=[])):
        small = [[Decimal(x.numerator) / x.denominator / 2**halvings for x in row] for row in M]
        total = [[Decimal(i == j) for j in range(len(M))] for i in range(len(M))]
        for k in range(45, 0, -1):
            total = [
                [(i == j) + x / k for j, x in enumerate(row)]
                for i, row in enumerate(_times(small, total))
            ]
        for _ in range(halvings):
            total = _times(total, total)
    if not all(x.is_finite() and x.adjusted() < 100 for row in total for x in row):
        raise ProblemError("the controller grows beyond all bounds within one sample time", KEY)
    short = Context(prec=ZOH_DIGITS)
    return tuple(tuple(Fraction(short.plus(x)) for x in row) for row in total)


def _times(M: list[list[Decimal]], N: list[list[Decimal]]) -> list[list[Decimal]]:
    columns = list(zip(*N, strict=True))
    return [[sum(map(Decimal.__mul__, row, col), Decimal(0)) for col in columns] for row in M]
