"""A plant and a controller, checked, from each of the forms in which they can be given."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, is_zero, transpose
from impdwell.model.exact.numbers import exact_text, quoted
from impdwell.model.exact.times import has_unit, time_value
from impdwell.model.loops.foreign import as_mapping
from impdwell.model.loops.realization import from_transfer, trimmed
from impdwell.model.loops.system import DESIGNS, DISCRETIZATIONS, LoopController, Plant, Polynomial
from impdwell.model.systems.build import Draft
from impdwell.model.systems.kinds import Matrices
from impdwell.model.systems.shapes import Sizes, describe, given

PLANT_KEYS = ("A", "B", "C", "D", "num", "den", "vertices", "sample_time")
FORMS = (("K",), ("kp", "ki", "kd", "tf"), ("num", "den"), ("A", "B", "C", "D"))
CONTROLLER_KEYS = (
    *(name for form in FORMS for name in form),
    "sample_time",
    "discretize",
    "design",
)
NO_FEEDTHROUGH = (
    "a sample would depend on the very input that it sets; add the lag of the sensor or of the "
    "actuator as a state, or a pole"
)


def keys(value: Any, what: str, names: Sequence[str]) -> dict[str, Any]:
    """The entries of a mapping that are not None."""
    if not isinstance(value, Mapping):
        raise ProblemError(f"{what} must be a mapping with keys such as {', '.join(names[:4])}")
    for name in (name for name in value if name not in names):
        raise ProblemError(f"{what} has no key {quoted(name)}; use {', '.join(names)}")
    return {name: item for name, item in value.items() if item is not None}


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if (word := str(value).strip().lower()) not in choices:
        raise ProblemError(f"{name} is {quoted(value)}; use one of {', '.join(choices)}", (name,))
    return word


def plant_from(value: Any) -> Plant:
    found = keys(as_mapping(value), "the plant", PLANT_KEYS)
    step = _sample_time(found.pop("sample_time", None))
    if found.keys() & {"num", "den"}:
        if found.keys() != {"num", "den"}:
            raise ProblemError("give the plant either by num and den, or by A, B and C")
        num, den = _transfer(found)
        if len(num) >= len(den) or len(den) < 2:
            raise ProblemError(f"the plant is not strictly proper, so {NO_FEEDTHROUGH}", ("num",))
        form = from_transfer(num, den)
        return Plant(Matrices({"A": (form.A,), "B": (form.B,), "C": (form.C,)}), step, (num, den))
    if not is_zero(given("D", found.get("D", 0), ("D",)).rows):
        raise ProblemError(f"the plant's D is not 0, so {NO_FEEDTHROUGH}", ("D",))
    draft = Draft.of({n: found.get(n) for n in "ABC"}, found.get("vertices"), required=("A", "B"))
    matrices = draft.fit(Sizes(draft.all()))
    if step and matrices.together and {"B", "C"} <= matrices.together[0].keys():
        raise ProblemError(
            "B and C of a plant in discrete time cannot vary together, as their product would "
            "leave the polytope; give C its own vertices",
            ("vertices",),
        )
    whole_state = {} if "C" in matrices else {"C": diagonal(1, len(matrices.first("A")))}
    return Plant(matrices.adding(whole_state), step)


def controller_from(value: Any, plant: Plant, timing: Mapping[str, Any]) -> LoopController:
    found = keys({} if value is None else as_mapping(value), "the controller", CONTROLLER_KEYS)
    found |= {name: item for name, item in timing.items() if item is not None}
    step, method = _sample_time(found.pop("sample_time", None)), found.pop("discretize", None)
    if step and plant.sample_time and step != plant.sample_time:
        raise ProblemError(
            f"the controller's sample_time ({exact_text(step)}) contradicts the period, which is "
            f"the plant's sample_time ({exact_text(plant.sample_time)})",
            ("sample_time",),
        )
    method = method and choice("discretize", method, DISCRETIZATIONS)
    if "design" in found:
        return _to_design(found, step, method)
    forms = [form for form in FORMS if found.keys() & set(form)]
    if len(forms) > 1:
        first, second = (next(name for name in form if name in found) for form in forms[:2])
        raise ProblemError(
            f"the controller has both {first} and {second}; give one form: K, a PID's gains, num "
            "and den, or A, B, C and D",
            (second,),
        )
    gains = _GAINS[forms[0][0]](found, plant) if forms else {}
    return LoopController(gains, step, method)


def _to_design(
    found: Mapping[str, Any], step: Fraction | None, method: str | None
) -> LoopController:
    design = choice("design", found["design"], DESIGNS)
    for name in sorted(found.keys() - {"design", *["tf"] * design.endswith("d")}):
        raise ProblemError(
            f"a controller with `design: {design}` takes no {name}; to improve a controller that "
            "you have, drop design and use --redesign",
            (name,),
        )
    if method and not design.startswith("p"):
        raise ProblemError(f"a {design} design is discrete; drop discretize", ("discretize",))
    if (lag := time_value("tf", found.get("tf", 0))) < 0:
        raise ProblemError("tf must be one time, 0 or more", ("tf",))
    return LoopController({}, step, method, design, lag)


def _sample_time(value: Any) -> Fraction | None:
    step = None if value is None else time_value("sample_time", value, is_period=True)
    if step is not None and step <= 0:
        raise ProblemError(
            "sample_time must be positive; drop it for continuous time", ("sample_time",)
        )
    return step


def _transfer(found: Mapping[str, Any]) -> tuple[Polynomial, Polynomial]:
    polynomials = []
    for name in ("num", "den"):
        if name not in found:
            raise ProblemError(f"{name} is missing; a transfer function needs num and den")
        rows = given(name, found[name], (name,)).rows
        if len(rows) > 1 and len(rows[0]) > 1:
            raise ProblemError(
                f"{name} must be one list of coefficients, the highest power first; for several "
                "inputs or outputs give A, B and C",
                (name,),
            )
        polynomials.append(trimmed(rows[0] if len(rows) == 1 else transpose(rows)[0]))
    if not polynomials[1]:
        raise ProblemError("den is 0; it needs a coefficient that is not", ("den",))
    return polynomials[0] or (Fraction(0),), polynomials[1]


def _shaped(name: str, value: Any, rows: int, columns: int, plant: Plant) -> Matrix:
    M = given(name, value, (name,))
    if (fitted := M.fitted(rows, columns)) is None:
        hint = "; is it transposed?" * (M.fitted(columns, rows) is not None)
        raise M.refuse(
            f"the controller's {name} is {describe(M)}, but must be {rows}x{columns}, as the plant "
            f"has {plant.inputs} input{'s' * (plant.inputs > 1)} and {plant.outputs} "
            f"output{'s' * (plant.outputs > 1)}{hint}"
        )
    return fitted


def _static(found: Mapping[str, Any], plant: Plant) -> dict[str, Matrix]:
    return {"K": _shaped("K", found["K"], plant.inputs, plant.outputs, plant)}


def _pid(found: Mapping[str, Any], plant: Plant) -> dict[str, Matrix]:
    size = plant.inputs, plant.outputs
    gains = {name: _shaped(name, found.get(name, 0), *size, plant) for name in ("kp", "ki", "kd")}
    lag = found.get("tf", 0)
    if isinstance(lag, str) and has_unit(lag):
        lag = time_value("tf", lag)
    tf = given("tf", lag, ("tf",)).fitted(1, 1)
    if tf is None or (isinstance(tf[0][0], Fraction) and tf[0][0] < 0):
        raise ProblemError("tf must be one time, 0 or more", ("tf",))
    return gains | {"tf": tf}


def _fraction(found: Mapping[str, Any], plant: Plant) -> dict[str, Matrix]:
    num, den = _transfer(found)
    if (plant.inputs, plant.outputs) != (1, 1):
        raise ProblemError(
            f"num and den suit one input and one output, but the plant has {plant.inputs} and "
            f"{plant.outputs}; give the plant a C, or the controller A, B, C and D",
            ("num",),
        )
    if len(num) > len(den):
        raise ProblemError(
            "the controller is improper: num has a higher degree than den; add a pole, or write a "
            "derivative as kd",
            ("num",),
        )
    return {"num": (num,), "den": (den,)}


def _state_space(found: Mapping[str, Any], plant: Plant) -> dict[str, Matrix]:
    for name in (name for name in "ABC" if name not in found):
        raise ProblemError(f"the controller's {name} is missing; a gain alone is K")
    A = given("A", found["A"], ("A",))
    n, m, p = len(A.rows), plant.inputs, plant.outputs
    if A.fitted(n, n) is None:
        raise A.refuse(f"the controller's A is {describe(A)}; it must be square")
    shapes = {"A": (n, n), "B": (n, p), "C": (m, n), "D": (m, p)}
    return {name: _shaped(name, found.get(name, 0), *size, plant) for name, size in shapes.items()}


_GAINS = {"K": _static, "kp": _pid, "num": _fraction, "A": _state_space}
