"""A controller in print. The digits are the ones that were proved."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from impdwell.dynamics.modes import FloatGain
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import exact_text
from impdwell.model.exact.times import time_text
from impdwell.model.loops.system import LoopSystem
from impdwell.model.results import Controller
from impdwell.model.systems.kinds import ClockGain
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.words import number

LAWS = {
    "K1": "u(t_k) = +K1 x(t_k) + K2 u(t_{k-1})",
    "Kc": "uc = +Kc(tau) x, where tau is the time since the last jump",
    "Kd": "ud = +Kd x, with x just before the jump",
}
SHORT_FORMULA = 12  # lines
TABLE_ROWS = 6


def controller_document(controller: Controller) -> Document:
    system = controller.closed_loop.system
    laws = "; ".join(LAWS[name] for name in controller.gains if name in LAWS)
    said = f"Sign convention u = +Kx: {laws or 'each K acts while the mode of its name lasts'}."
    document: Document = [Paragraph(_law(system) if isinstance(system, LoopSystem) else said)]
    for name, K in controller.gains.items():
        document += (
            _clock_gain(name, K)
            if isinstance(K, ClockGain)
            else [Paragraph(matrix_words(name, K), "code")]
        )
    rate = number(controller.decay_rate)
    return [
        *document,
        Paragraph(f"Proved decay rate {rate}. Peak gain {number(controller.peak, 6)}."),
    ]


def _law(loop: LoopSystem) -> str:
    law, sign = loop.controller, "-" if loop.feedback == "negative" else "+"
    step = time_text(law.sample_time or Fraction(0))
    when = f"At each tick, with e = {sign}y and a sample_time of {step}"
    if "kp" not in law.gains:
        return f"{when}: " + (
            "u = K e." if "K" in law.gains else "u = C xc + D e, xc+ = A xc + B e."
        )
    derivative = f"kd s / ({exact_text(tf)} s + 1)" if (tf := law.gains["tf"][0][0]) else "kd s"
    terms = {"kp": "kp", "ki": "ki / s", "kd": derivative}
    total = " + ".join(term for name, term in terms.items() if not is_zero(law.gains[name]))
    lag = f" / ({exact_text(law.gains['filter'][0][0])} s + 1)" if "filter" in law.gains else ""
    return f"{when}: u = ({total or 0}){lag} e, discretised by {law.discretize or 'backward'}."


def gains_table(controller: Controller) -> Table:
    """One row an entry, with the exact digits."""
    named: dict[str, Matrix] = {}
    for name, K in controller.gains.items():
        if isinstance(K, ClockGain):
            named[f"{name}.horizon"] = ((K.horizon,),)
            named |= {
                f"{name}.{n}{k}": M for n, Ms in (("U", K.U), ("S", K.S)) for k, M in enumerate(Ms)
            }
        else:
            named[name] = K
    rows = [
        (name, str(i), str(j), exact_text(entry))
        for name, M in named.items()
        for i, row in enumerate(M, 1)
        for j, entry in enumerate(row, 1)
    ]
    return Table(("Gain", "Row", "Column", "Value"), rows, data_only=True)


def matrix_words(name: str, M: Matrix) -> str:
    if name in ("kp", "ki", "kd") and len(M) == len(M[0]) == 1:
        return f"{name} = {exact_text(M[0][0])}"
    rows = (", ".join(map(exact_text, row)) for row in M)
    return f"{name} = [[" + f"],\n{' ' * len(name)}    [".join(rows) + "]]"


def _polynomial(coefficients: Sequence[Fraction]) -> str:
    terms = [
        exact_text(c) + ("", " s", f" s^{k}")[min(k, 2)] for k, c in enumerate(coefficients) if c
    ]
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _formula(gain: ClockGain) -> Iterator[str]:
    for name, Ms in (("U", gain.U), ("S", gain.S)):
        for i, row in enumerate(Ms[0]):
            for j in range(i if name == "S" else 0, len(row)):
                yield f"{name}[{i + 1},{j + 1}] = {_polynomial([M[i][j] for M in Ms])}"


def _clock_gain(name: str, gain: ClockGain) -> Document:
    T = exact_text(gain.horizon)
    lines = list(_formula(gain))
    if len(lines) > SHORT_FORMULA:
        lines = ["U and S are too long to print; -o and --json give their coefficients."]
    head = f"{name}(tau) = U(s) S(s)^-1, with s = min(tau, {T}) / {T} and S symmetric:"
    tau = np.linspace(0, float(gain.horizon), TABLE_ROWS)
    K = FloatGain.of(gain).at(tau)
    rows = [
        (f"{name}[{i + 1},{j + 1}]", *(f"{v:.4g}" for v in K[:, i, j]))
        for i, j in np.ndindex(K.shape[1:])
    ]
    table = Table(("tau", *(f"{t:.4g}" for t in tau)), rows, "Values, to four digits")
    return [Paragraph("\n".join([head, *lines]), "code"), table]
