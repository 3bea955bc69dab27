"""Checked constructors of systems, from lists, arrays, scalars and polytopes.

A matrix is an array, a list of rows, a flat list where one orientation fits, a scalar for a
multiple of the identity, or `{"vertices": [M1, M2, ...]}`. Files and the Python API share these.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import Key, ProblemError, inside
from impdwell.model.exact.matrices import is_zero
from impdwell.model.exact.numbers import exact, quoted
from impdwell.model.systems.dwell import DwellTime
from impdwell.model.systems.kinds import (
    ClockGain,
    ImpulsiveSystem,
    Matrices,
    SampledDataSystem,
    SwitchedMode,
    SwitchedSystem,
)
from impdwell.model.systems.shapes import Given, Sizes, given

MODE_KEYS = ("A", "B", "K", "J", "name", "dwell_time", "next", "vertices")
Joint = Sequence[Mapping[str, Any]]


def impulsive(
    A: Any = None,
    J: Any = None,
    *,
    Bc: Any = None,
    Bd: Any = None,
    Kc: Any = None,
    Kd: Any = None,
    vertices: Joint | None = None,
) -> ImpulsiveSystem:
    """x' = A x + Bc uc between jumps and x+ = J x + Bd ud at them, with uc = Kc x, ud = Kd x.

    A may be a state-space object, whose B then serves as Bc. Kc is a matrix, or the mapping
    `{"horizon": T, "U": [U0, ...], "S": [S0, ...]}` of a clock-dependent gain.
    """
    A, Bc = _state_space(A, Bc)
    clock = Kc if _by_clock(Kc) else None
    named = {"A": A, "J": J, "Bc": Bc, "Bd": Bd, "Kc": None if clock else Kc, "Kd": Kd}
    draft = Draft.of(named, vertices, required=("A", "J"))
    for B, K in (("Bc", "Kc"), ("Bd", "Kd")):
        _require_input(draft, B, K, K == "Kc" and bool(clock))
    if clock and "Kc" in draft.names:
        raise ProblemError("Kc is given twice, once among the vertices; keep one", ("Kc",))
    sizes = Sizes(draft.all())
    return ImpulsiveSystem(draft.fit(sizes), _clock_gain(clock, sizes) if clock else None)


def sampled_data(
    A: Any = None,
    B: Any = None,
    K1: Any = None,
    K2: Any = None,
    *,
    vertices: Joint | None = None,
) -> SampledDataSystem:
    """x' = A x + B u with u(t_k) = K1 x(t_k) + K2 u(t_{k-1}). Mind the sign: u = +K1 x.

    A may be a continuous-time state-space object, such as python-control's, in place of A and B.
    """
    A, B = _state_space(A, B)
    draft = Draft.of({"A": A, "B": B, "K1": K1, "K2": K2}, vertices, required=("A", "B"))
    matrices = draft.fit(Sizes(draft.all()))
    fixed_memory = (not is_zero(V["K2"]) for _, V in matrices.vertices("K2") if V)
    if "K1" not in matrices and any(fixed_memory):
        raise ProblemError("K2 is given without K1; add K1, or set K2 to 0 to design K1", ("K2",))
    return SampledDataSystem(matrices)


def switched(modes: Sequence[Mapping[str, Any]]) -> SwitchedSystem:
    """Modes with the keys A, B, K, J, name, dwell_time, next and vertices, all but A optional.

    A may be a state-space object. K acts as u = +K x, and may depend on the clock as Kc may.
    """
    if not 2 <= len(modes) <= limits.MODES:
        raise ProblemError(
            f"a switched system needs 2 to {limits.MODES} modes, not {len(modes)}", ("modes",)
        )
    drafts, names = [], []
    for i, mode in enumerate(modes):
        key = ("modes", i)
        if unknown := set(mode) - set(MODE_KEYS):
            raise ProblemError(f"a mode has no key {quoted(min(unknown))}", key)
        if not isinstance(mode.get("dwell_time"), DwellTime | None):
            raise ProblemError("make a mode's dwell_time with dwell_time(min=..., max=...)", key)
        drafts.append(_mode_draft(mode, key))
        name = str(mode.get("name", i + 1))
        if name in names:
            raise ProblemError(f"two modes are named {quoted(name)}; rename one", (*key, "name"))
        names.append(name)
    shared = [M for draft in drafts for M in draft.all() if M.name in ("A", "J")]
    built = []
    for i, (draft, mode) in enumerate(zip(drafts, modes, strict=True)):
        sizes = Sizes([*shared, *(M for M in draft.all() if M.name in ("B", "K"))])
        with inside("modes", i):
            clock = _clock_gain(mode["K"], sizes, "K") if _by_clock(mode.get("K")) else None
        rest = mode.get("dwell_time"), _next(mode, names, i), clock
        built.append(SwitchedMode(names[i], draft.fit(sizes), *rest))
    return SwitchedSystem(tuple(built))


def _by_clock(K: Any) -> bool:
    return isinstance(K, Mapping) and "vertices" not in K


def _mode_draft(mode: Mapping[str, Any], key: Key) -> "Draft":
    """The B of a state-space object counts only where there is a K for it."""
    (A, own), K = _state_space(mode.get("A"), None), mode.get("K")
    B = mode.get("B", None if K is None else own)
    named = {"A": A, "J": mode.get("J"), "B": B, "K": None if _by_clock(K) else K}
    draft = Draft.of(named, mode.get("vertices"), required=("A",), key=key)
    if _by_clock(K) and "K" in draft.names:
        raise ProblemError("K is given twice, once among the vertices; keep one", (*key, "K"))
    _require_input(draft, "B", "K", _by_clock(K), key)
    return draft


def _require_input(draft: "Draft", B: str, K: str, by_clock: bool, key: Key = ()) -> None:
    if (K in draft.names or by_clock) and B not in draft.names:
        pid = "; a PID's kd belongs to `type: loop`" * (K == "Kd")
        raise ProblemError(f"{K} is given without {B}; add the input matrix {B}{pid}", (*key, K))
    if draft.together and {B, K} <= set(draft.together[0]):
        raise ProblemError(
            f"{B} and {K} cannot vary together, as their product would leave the polytope; "
            f"give {K} its own vertices",
            (*key, "vertices"),
        )


def _next(mode: Mapping[str, Any], names: Sequence[str], i: int) -> tuple[str, ...] | None:
    listed, key = mode.get("next"), ("modes", i, "next")
    if listed is None:
        return None
    following = [str(listed)] if isinstance(listed, str | int) else [str(name) for name in listed]
    if not following:
        raise ProblemError(
            "next is empty; name the modes that may follow, or this one itself if none does", key
        )
    for name in following:
        if name not in names:
            raise ProblemError(
                f"next names {quoted(name)}, but the modes are {', '.join(names)}", key
            )
    return tuple(dict.fromkeys(following))


def _state_space(A: Any, B: Any) -> tuple[Any, Any]:
    """Unpack a state-space object by its attributes, so that no control package is needed."""
    if hasattr(A, "den"):
        raise ProblemError(
            "a transfer function has no states; convert it to state space, or use loop()", ("A",)
        )
    if not all(hasattr(A, name) for name in "ABCD"):
        return A, B
    if getattr(A, "dt", None):
        raise ProblemError(
            "the plant is in discrete time; give the continuous-time one, or use loop()", ("A",)
        )
    if B is not None:
        raise ProblemError("the state-space plant has its own B; give gains by name: K1=...")
    return A.A, A.B


@dataclass(frozen=True)
class Draft:
    """A system's matrices before their shapes are settled."""

    independent: dict[str, list[Given]]
    together: list[dict[str, Given]]

    @classmethod
    def of(
        cls, named: dict[str, Any], joint: Joint | None, required: Sequence[str], key: Key = ()
    ) -> "Draft":
        present = {name: value for name, value in named.items() if value is not None}
        counts = [len(v.get("vertices", ())) for v in present.values() if isinstance(v, Mapping)]
        if (count := math.prod(counts) * max(1, len(joint or ()))) > limits.VERTICES:
            raise ProblemError(
                f"the uncertain matrices combine to {count} vertices; the limit is "
                f"{limits.VERTICES}, so list those that vary together under `vertices`",
                key,
            )
        draft = cls(
            {name: _polytope(name, value, (*key, name)) for name, value in present.items()},
            [] if joint is None else _joint(joint, named, (*key, "vertices")),
        )
        for name in (name for name in required if name not in draft.names):
            raise ProblemError(f"the matrix {name} is missing; add it", key)
        return draft

    @property
    def names(self) -> set[str]:
        return {M.name for M in self.all()}

    def all(self) -> Iterator[Given]:
        yield from (M for polytope in self.independent.values() for M in polytope)
        yield from (M for joint in self.together for M in joint.values())

    def fit(self, sizes: Sizes) -> Matrices:
        return Matrices(
            {name: tuple(map(sizes.fit, Ms)) for name, Ms in self.independent.items()},
            tuple({name: sizes.fit(M) for name, M in joint.items()} for joint in self.together),
        )


def _polytope(name: str, value: Any, key: Key) -> list[Given]:
    if not isinstance(value, Mapping):
        return [given(name, value, key)]
    if set(value) != {"vertices"} or len(value["vertices"]) == 0:
        raise ProblemError(f"an uncertain {name} needs a list: {{vertices: [M1, M2]}}", key)
    return [given(name, M, (*key, "vertices", i)) for i, M in enumerate(value["vertices"])]


def _joint(joint: Joint, named: dict[str, Any], key: Key) -> list[dict[str, Given]]:
    if len(joint) == 0 or not all(isinstance(vertex, Mapping) and vertex for vertex in joint):
        raise ProblemError("vertices must be a list like [{A: ..., B: ...}, {A: ..., B: ...}]", key)
    for i, vertex in enumerate(joint):
        if set(vertex) != set(joint[0]):
            raise ProblemError(
                f"vertex {i + 1} gives {', '.join(vertex)} but vertex 1 gives "
                f"{', '.join(joint[0])}; all must give the same matrices",
                (*key, i),
            )
    for name in joint[0]:
        if name not in named:
            raise ProblemError(f"this system has no matrix {quoted(name)}", (*key, 0, name))
        if named[name] is not None:
            raise ProblemError(
                f"{name} is given twice, once among the vertices; keep one", (*key, 0, name)
            )
    return [{n: given(n, M, (*key, i, n)) for n, M in V.items()} for i, V in enumerate(joint)]


def _clock_gain(clock: Mapping[str, Any], sizes: Sizes, K: str = "Kc") -> ClockGain:
    if set(clock) != {"horizon", "U", "S"}:
        raise ProblemError(f"a clock-dependent {K} needs horizon, U and S", (K,))
    with inside(K, "horizon"):
        if (horizon := exact(clock["horizon"])) * limits.MAGNITUDE < 1:
            raise ProblemError(f"the horizon of {K} must be positive")
    for name in "US":
        if not 0 < len(clock[name]) <= limits.DEGREE + 1:
            raise ProblemError(
                f"{name} must list 1 to {limits.DEGREE + 1} coefficient matrices", (K, name)
            )
    U, S = (
        tuple(sizes.fit(given(name, M, (K, name, k)), like) for k, M in enumerate(clock[name]))
        for name, like in (("U", K), ("S", "S"))
    )
    for k, M in enumerate(S):
        if tuple(zip(*M, strict=True)) != M:
            raise ProblemError("each coefficient of S must be symmetric", (K, "S", k))
    return ClockGain(horizon, U, S)
