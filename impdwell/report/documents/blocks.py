"""A loop's blocks as they were understood, in their order, so that a misreading shows at once."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import rounded
from impdwell.model.exact.times import time_text
from impdwell.model.loops.controller import Pid, is_discrete, method_of, running_form
from impdwell.model.loops.forms import polynomials_of
from impdwell.model.loops.plant import Block
from impdwell.model.loops.polynomials import Polynomial, polynomial_text, sum_text
from impdwell.model.loops.realization import transfer_of
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.problem import Problem

WIDTH = 66  # of a line of the difference equation
SHORT_ORDER = 4  # of a difference equation that is shown
MOST_COEFFICIENTS = 24  # of a transfer function that is shown
MOST_ENTRIES = 9  # of a matrix that is shown


def block_lines(problem: Problem) -> list[str]:
    """With 7 digits, and each parameter at the middle of its range."""
    loop, dwell = problem.at_values().system, problem.dwell_times[0]
    if not isinstance(loop, LoopSystem):
        return []
    rows = [("controller", line) for line in _controller(loop.controller)]
    with suppress(ProblemError):  # as where the period is still to be found
        period = dwell.min if dwell and dwell.periodic else None
        rows += [("controller", line) for line in _difference_equation(loop.controller, period)]
    for low, high in dict.fromkeys(loop.limits or ()):
        rows.append(
            ("limits", f"[{_number(low)}, {_number(high)}] on u; no proof covers the clamp")
        )
    for name, block in loop.plant.blocks.items():
        rows += [(name, line) for line in _block(block)]
    if not is_zero(loop.plant.direct):
        rows.append(("", "a sample sees the input as it was just before"))
        if loop.plant.sample_time:
            pair = loop.plant.as_sampled
            proved = _fraction(*pair, "z") if pair else "G(z) - D + D/z"
            rows.append(("", f"so it acts as {proved}"))
    if problem.ranges:
        rows.append(("", "(each parameter at the middle of its range)"))
    before = ["", *(name for name, _ in rows)]
    return [
        f"  {name * (name != last):<11}{line}"
        for (name, line), last in zip(rows, before, strict=False)
    ]


def _number(x: Fraction) -> str:
    return sum_text([(x, "")])


def _time(time: Fraction) -> str:
    return time_text(rounded(time, 7))


def _matrix(M: Matrix) -> str:
    if len(M) * len(M[0]) > MOST_ENTRIES:
        return f"a {len(M)}x{len(M[0])} matrix"
    text = "; ".join(" ".join(map(_number, row)) for row in M)
    return f"[{text}]" if " " in text else text


def _fraction(num: Polynomial, den: Polynomial, variable: str) -> str:
    if sum(map(bool, num + den)) > MOST_COEFFICIENTS:
        return f"a transfer function of order {len(den) - 1} in {variable}"
    above, below = (polynomial_text(it, variable) for it in (num, den))
    if below == "1":
        return above
    above = f"({above})" if sum(map(bool, num)) > 1 else above
    return f"{above} / ({below})" if " " in below else f"{above} / {below}"


def _entries(block: Block | LoopController, variable: str) -> dict[tuple[int, int], str]:
    """Each transfer function that is not 0, by its output and input."""
    numbers = block.numbers if isinstance(block, Block) else block.gains
    if pair := polynomials_of(numbers):
        return {(0, 0): _fraction(*pair, variable)}
    rows = enumerate(block.table)
    found = {(i, j): it for i, row in rows for j, it in enumerate(row) if it.above.gain}
    texts = {
        k: _fraction(it.above.expanded, it.below.expanded, variable) for k, it in found.items()
    }
    return texts or {(0, 0): "0"}


def _labelled(block: Block | LoopController, entries: dict[tuple[int, int], str]) -> list[str]:
    if len(entries) > MOST_ENTRIES:
        return [f"a {len(block.table)}x{len(block.table[0])} matrix of transfer functions"]
    if len(block.table) == len(block.table[0]) == 1:
        return [*entries.values()]
    return [f"in {j + 1} to out {i + 1}: {text}" for (i, j), text in entries.items()]


def _block(block: Block) -> list[str]:
    def late(time: Fraction | None) -> str:
        return f", dead time {_time(time)}" if time else ""

    if block.matrices:
        (outputs, inputs), order = block.shape, len(block.matrices.first("A"))
        return [
            f"state space of order {order}, {inputs} in, {outputs} out{late(block.least_dead_time)}"
        ]
    entries = _entries(block, "z" if block.sample_time else "s")
    return _labelled(block, {k: it + late(block.dead_times.get(k)) for k, it in entries.items()})


def _controller(law: LoopController, in_list: bool = False) -> list[str]:
    if law.blocks:
        return [*_listed(law)]
    if not law.is_given:
        return []
    if "K" in law.gains:
        return [f"K = {_matrix(law.gains['K'])}"]
    if "kp" in law.gains:
        lines = [_pid(Pid.of(law.gains))]
    elif "A" in law.gains:
        lines = [f"state space of order {len(law.gains['A'])}"]
    else:
        in_z = is_discrete(law) and not method_of(law)
        lines = _labelled(law, _entries(law, "z" if in_z else "s"))
    notes = [method_of(law) or ""] if in_list else []
    notes += [f"prewarped at {_number(law.prewarp)} rad/s"] if law.prewarp else []
    return [*lines[:-1], lines[-1] + f" ({', '.join(notes)})" * any(notes)]


def _listed(law: LoopController) -> Iterator[str]:
    for k, block in enumerate(law.blocks, 1):
        label = f"on y{k}: " if law.cascade else "then " * (k > 1)
        for line in _controller(block, in_list=True):
            yield label + line
            label = " " * len(label)


def _pid(pid: Pid) -> str:
    gains = {"kp": pid.kp, "ki": pid.ki, "kd": pid.kd}
    parts = [f"{name} = {_matrix(M)}" for name, M in gains.items() if not is_zero(M)] or ["0"]
    times = {"tf": pid.tf * (not is_zero(pid.kd)), "filter": pid.filter}
    parts += [f"{name} = {_time(time)}" for name, time in times.items() if time]
    shares = zip("PD", pid.setpoint, strict=True)
    parts += [f"{term} sees {_number(x)} of the set point" for term, x in shares if x != 1]
    return ", ".join(parts)


def _difference_equation(law: LoopController, period: Fraction | None) -> list[str]:
    if not law.is_given or not is_discrete(law) or (law.measured and period is None):
        return []
    form = running_form(law, period)
    if not 0 < len(form.A) <= SHORT_ORDER or len(form.D) > 1 or form.inputs > 1:
        return []
    num, den = transfer_of(form)
    outputs = [(-c, f"u[k-{k}]") for k, c in enumerate(den) if k]
    errors = [(c, f"e[k-{k}]" if k else "e[k]") for k, c in enumerate(num)]
    lines = ["u[k] ="]
    for term in re.split(r" (?=[-+] )", sum_text(outputs + errors)):
        lines += [" " * 6] * (len(lines[-1]) + len(term) >= WIDTH)
        lines[-1] += f" {term}"
    return lines
