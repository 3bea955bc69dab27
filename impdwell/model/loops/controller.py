"""The controller as it runs: in state space, and discretised where it asks for that."""

from decimal import Context, Decimal, localcontext
from fractions import Fraction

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
from impdwell.model.loops.realization import StateSpace, first_order, from_transfer
from impdwell.model.loops.system import LoopController

# The weight of the new sample in s = (z - 1) / (T (weight z + 1 - weight)).
WEIGHTS = {"euler": Fraction(0), "tustin": Fraction(1, 2), "backward": Fraction(1)}
ZOH_DIGITS = 15
KEY = ("system", "controller")


def is_discrete(controller: LoopController) -> bool:
    """Whether its state moves at the ticks. Otherwise it flows between them, with e held."""
    return bool(controller.sample_time or controller.discretize)


def lag_of_numerator(controller: LoopController) -> int:
    """The samples by which a transfer function in z is late, since num is shorter than den."""
    gains = controller.gains
    if "num" not in gains or controller.discretize or not controller.sample_time:
        return 0
    return len(gains["den"][0]) - len(gains["num"][0])


def running_form(controller: LoopController, period: Fraction | None) -> StateSpace:
    """u = C xc + D e, and A xc + B e is the next xc or the derivative of xc."""
    method = controller.discretize or ("backward" if "kp" in controller.gains else None)
    time = controller.sample_time or period
    if method is None or not is_discrete(controller):
        return typed_form(controller)
    if time is None:
        raise ProblemError(
            "discretize alone needs a constant period; with varying intervals, give the "
            "sample_time that the controller is discretised for",
            (*KEY, "discretize"),
        )
    if "kp" in controller.gains and method != "zoh":
        return _discrete_pid(controller, WEIGHTS[method], time)
    if not (system := typed_form(controller)).A:
        return system
    return _held(system, time) if method == "zoh" else _bilinear(system, WEIGHTS[method], time)


def typed_form(controller: LoopController) -> StateSpace:
    gains = controller.gains
    if "K" in gains:
        return StateSpace.static(gains["K"])
    if "num" in gains:
        return from_transfer(gains["num"][0], gains["den"][0])
    if "A" in gains:
        return StateSpace(*(gains[name] for name in "ABCD"))
    zero, one, tf = Fraction(0), Fraction(1), gains["tf"][0][0]
    system = StateSpace.static(gains["kp"]) + first_order(gains["ki"], zero, one, zero)
    if is_zero(gains["kd"]):
        return system
    _require_proper(tf)
    return system + first_order(gains["kd"], -1 / tf, -1 / tf**2, 1 / tf)


def _require_proper(lag: Fraction) -> None:
    if not lag:
        raise ProblemError(
            "the controller is improper: kd needs a filter time tf here; give tf, or discretise "
            "it by backward or tustin",
            (*KEY, "kd"),
        )


def _discrete_pid(controller: LoopController, weight: Fraction, T: Fraction) -> StateSpace:
    """1 / s is T (weight + 1 / (z - 1)), and s / (tf s + 1) is (1 + (a - 1) / (z - a)) / lag."""
    gains = controller.gains
    system = StateSpace.static(gains["kp"]) + first_order(gains["ki"], Fraction(1), T, T * weight)
    if is_zero(gains["kd"]):
        return system
    _require_proper(lag := gains["tf"][0][0] + weight * T)
    return system + first_order(gains["kd"], 1 - T / lag, -T / lag**2, 1 / lag)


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
