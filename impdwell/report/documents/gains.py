"""A controller in print. The digits are the ones that were proved."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from impdwell.dynamics.modes import FloatGain
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import exact_text
from impdwell.model.exact.times import time_text
from impdwell.model.loops.read_controller import PID_KEYS
from impdwell.model.loops.system import LoopController, LoopSystem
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
    gains = law.gains
    if not law.sample_time or not (gains.keys() & {"kp", "K"} or _is_in_z(law)):
        return "The controller is as the file gives it."
    when = f"At each tick, with e = {sign}y and a sample_time of {time_text(law.sample_time)}"
    if "kp" not in gains:
        return f"{when}: " + ("u = K e." if "K" in gains else "u = C xc + D e, xc+ = A xc + B e.")
    times = {name: exact_text(gains[name][0][0]) for name in ("tf", "n", "filter") if name in gains}
    lag = f" / (td s / {times['n']} + 1)" if "n" in times else f" / ({times['tf']} s + 1)"
    lag *= times.get("tf") != "0"
    terms = {"kp": "kp", "ki": "ki / s", "ti": "kp / (ti s)", "kd": "kd s", "td": "kp td s"}
    total = " + ".join(
        term + lag * name.endswith("d")
        for name, term in terms.items()
        if name in gains and not is_zero(gains[name])
    )
    lag = f" / ({times['filter']} s + 1)" if "filter" in times else ""
    return f"{when}: u = ({total or 0}){lag} e, discretised by {law.discretize or 'backward'}."


def _is_in_z(law: LoopController) -> bool:
    return "A" in law.gains and not law.discretize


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
    if name in PID_KEYS and len(M) == len(M[0]) == 1:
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
