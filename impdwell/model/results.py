"""What the jobs return. Tables, JSON and plots are all made from these."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from impdwell.model.display import Displayed
from impdwell.model.evidence.certificates import Certificate
from impdwell.model.evidence.measures import MeasureBounds, Reach, Reaches
from impdwell.model.evidence.witness import Refutation, Witness
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import exact_float, rounded
from impdwell.model.problem import Claiming, Expectation, Problem
from impdwell.model.systems.kinds import ClockGain

# Told what is being done, how much is done, and how much there is (None where that is unknown).
Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True)
class Rung:
    """One kind of Lyapunov function to look for.

    `function` is "polynomial", "countdown" (one of the time until the next jump), "split" (the
    largest of up to so many quadratic `forms`), "polygon" or "planar" (with so many `corners`) or
    "gain" (the S of Kc(tau)).
    `patient` lets the function rise for a while in a mode with no longest dwell time. Without
    `gram`, positivity on a piece is asked of the Bernstein coefficients.
    """

    method: str
    lyapunov_degree: int = 2
    degree: int | None = None
    pieces: int | None = None
    function: str = "polynomial"
    corners: int | None = None
    patient: bool = False
    gram: bool = True
    forms: int | None = None

    @property
    def is_quadratic(self) -> bool:
        return self.lyapunov_degree == 2 and self.function in ("polynomial", "countdown", "gain")

    def __str__(self) -> str:
        if self.function == "envelope":
            return f"bounds on the measures, way {self.degree}"
        if self.function == "mean_square":
            return "second moments"
        if self.function == "polygon":
            return f"discrete, polygon of {self.corners} corners"
        if self.function == "planar":
            return f"polygon of {self.corners} corners, by the clock"
        if self.function == "split":
            return f"discrete, up to {self.forms} quadratics"
        if self.method == "frequency":
            return "frequency response"
        if self.function == "gain":
            return "sos, the gain's own S(tau)"
        words = [self.method] + ["countdown"] * (self.function == "countdown")
        if self.degree is not None:
            words += [f"degree {self.degree}"] + [f"{self.pieces} pieces"] * (self.pieces != 1)
        if self.degree is None or self.lyapunov_degree > 2:
            words += [
                "quadratic" if self.lyapunov_degree == 2 else f"V of degree {self.lyapunov_degree}"
            ]
        return ", ".join(words + ["patient"] * self.patient)


@dataclass(frozen=True)
class Run:
    """How a job went. `cut_short` is None, "time limit" or "interrupted"."""

    solver: str
    seconds: float
    solves: int = 0
    solve_seconds: float = 0.0
    proof_seconds: float = 0.0
    cut_short: str | None = None
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Controller:
    """Designed gains, with exactly the digits that were proved: for u = +K x, or of a loop.

    `peak` is the largest magnitude of an entry; for Kc(tau), over 1,001 even values of tau.
    """

    gains: Mapping[str, Matrix | ClockGain]
    peak: float
    decay_rate: float
    closed_loop: Problem = field(repr=False)


def verdict_of(certificate: Certificate | None, refutation: Refutation | None) -> str:
    """The one source of each verdict, and so of each headline and exit status.

    Both arguments have passed the checker, and the refutation rules out all that was asked for.
    """
    if certificate and isinstance(certificate.function, MeasureBounds):
        return "met"
    if not certificate and refutation and isinstance(refutation.witness, Reaches):
        return "violated"
    return "stable" if certificate else "unstable" if refutation else "inconclusive"


@dataclass(frozen=True)
class Analysis(Claiming, Displayed):
    """A verdict: "stable" with its certificate, "unstable" with its witness, or "inconclusive"."""

    problem: Problem = field(repr=False)
    verdict: str
    rung: Rung
    run: Run
    certificate: Certificate | None = field(default=None, repr=False)
    witness: Witness | None = None
    variables: int | None = None
    notes: tuple[str, ...] = ()
    worst_parameters: Mapping[str, float] | None = field(default=None, kw_only=True)

    @property
    def refutation(self) -> Refutation | None:
        """The witness with its problem, which `save` writes and `verify` checks."""
        return Refutation(self.problem, self.witness) if self.witness else None


@dataclass(frozen=True)
class LoadRejection:
    """Of a loop under its longest delay, in floating point. It is no proof.

    After the load, `error` is the integral of |y|, `peak` its largest value and `offset` its last.
    `sensitivity` is the peak, over some corners of the tolerances too. All are infinite where the
    loop is unstable. `curves` has times, y and u after the step, and y after the load.
    """

    error: float
    peak: float
    offset: float
    sensitivity: float
    curves: tuple[Any, Any, Any, Any] = field(repr=False, compare=False)


@dataclass(frozen=True)
class Design(Analysis):
    """The verdict of a synthesis: "stable" comes with a controller, "unstable" rules any out.

    A loop that was tuned has its `rejection`, and the `max_sensitivity` that it was held to.
    `performance` has the verdict on any requirements. The redesign of a loop has both, and the
    margins, for the old controller too.
    """

    controller: Controller | None = None
    _: KW_ONLY
    max_sensitivity: float | None = None
    rejection: LoadRejection | None = None
    rejection_before: LoadRejection | None = field(default=None, repr=False)
    performance: "Performance | None" = field(default=None, repr=False)
    performance_before: "Performance | None" = field(default=None, repr=False)
    margins_before: "Margins | None" = field(default=None, repr=False)
    margins_after: "Margins | None" = field(default=None, repr=False)

    @property
    def requirements(self) -> str | None:
        """The verdict on them with this controller: "met", "violated" or "inconclusive"."""
        return self.performance.verdict if self.performance and self.problem.requirements else None

    @property
    def outcome(self) -> str:
        """The verdict, but "inconclusive" where a limit that the problem states is not kept."""
        limit = self.problem.options.max_sensitivity
        is_above = limit and not (self.rejection and self.rejection.sensitivity <= float(limit))
        is_unmet = self.problem.requirements and self.requirements != "met"
        return "inconclusive" if self.controller and (is_above or is_unmet) else self.verdict


# One end of a dwell range, or a decay rate; both ends for the bound "both". No limit is infinity.
Value = float | tuple[float | None, float | None] | None


def relative_gap(proved: float, unstable_at: float) -> float:
    return abs(unstable_at - proved) / max(proved, unstable_at)


@dataclass(frozen=True)
class Row:
    """What one rung reached. `inherited` names a lower rung whose certificate did better."""

    rung: Rung
    proved: Value
    gap: float | None
    variables: int | None
    seconds: float
    inherited: Rung | None = None


@dataclass(frozen=True)
class Bracket(Claiming, Displayed):
    """A bound from both sides. The certificate covers `proved`; the witness keeps to `unstable_at`.

    `verdict` is "stable" where a bound is proved, "unstable" where none can exist, and otherwise
    "inconclusive". `periodic_limit` comes from eigenvalues in floating point, and is no proof.
    `refutation` is `witness` with the problem at `unstable_at`.

    Where the bound is one constant value, such as a period, the certificate is for that value
    alone. The search began at `start`, and each value from there to `covered` is proved too.
    `limited_by` says why the problem cannot be stated beyond `proved`, where the search met that.

    Under `criterion: requirements` the verdict is "met" or "violated", and the failing side is
    `violated_at`, whose run is in the `refutation`.
    """

    problem: Problem = field(repr=False)
    bound: str
    verdict: str
    rung: Rung
    run: Run
    mode: str | None = None
    proved: Value = None
    unstable_at: Value = None
    periodic_limit: Value = None
    gap: float | None = None
    unbounded: bool = False
    rows: tuple[Row, ...] = ()
    certificate: Certificate | None = field(default=None, repr=False)
    witness: Witness | None = None
    lower_witness: Witness | None = None
    controller: Controller | None = None
    notes: tuple[str, ...] = ()
    refutation: Refutation | None = field(default=None, repr=False)
    start: float | None = None
    covered: float | None = None
    limited_by: str | None = None
    worst_parameters: Mapping[str, float] | None = None
    violated_at: float | None = None

    @property
    def fails_at(self) -> Value:
        return self.unstable_at if self.violated_at is None else self.violated_at


@dataclass(frozen=True)
class SolverStatus:
    """`obstacle` says why the solver cannot be used; `chosen` marks the one that `auto` takes."""

    name: str
    version: str | None
    obstacle: str | None
    chosen: bool


@dataclass(frozen=True)
class CheckedLine:
    """One `expect` line, or a file that could not be read. `status` is pass, fail or error."""

    file: str
    expectation: Expectation | None
    status: str
    found: str
    seconds: float = 0.0
    faults: tuple[str, ...] = ()


@dataclass(frozen=True)
class Regression(Displayed):
    lines: tuple[CheckedLine, ...]
    run: Run
    skipped: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(line.status == "pass" for line in self.lines)


@dataclass(frozen=True)
class Comparison:
    """A published value beside ours. `mark` is agrees, better or worse."""

    table: str
    case: str
    published: str
    ours: str
    truth: str
    mark: str


@dataclass(frozen=True)
class Reproduction(Displayed):
    rows: tuple[Comparison, ...]
    run: Run

    @property
    def passed(self) -> bool:
        return all(row.mark != "worse" for row in self.rows)


@dataclass(frozen=True)
class StabilityMap(Displayed):
    """`cells[i][j]` is for the range [times[i], times[j]]: None where j < i, else "proved",
    "unstable" or "undecided"."""

    problem: Problem = field(repr=False)
    times: tuple[float, ...]
    cells: tuple[tuple[str | None, ...], ...] = field(repr=False)
    method: str
    run: Run
    mode: str | None = None


@dataclass(frozen=True)
class Simulation(Displayed):
    """A trajectory, a row an instant. A jump takes two rows, before and after, at one time.

    A loop also has `outputs`, and `events`: each a time, and "tick", "miss" or "output".
    A run from rest has its `response`, "step" or "load".
    """

    problem: Problem = field(repr=False)
    dwell: str
    dwell_times: tuple[float, ...] = field(repr=False)
    times: tuple[float, ...] = field(repr=False)
    states: tuple[tuple[float, ...], ...] = field(repr=False)
    inputs: Mapping[str, tuple[float, ...]] = field(repr=False)
    modes: tuple[str, ...] | None = field(repr=False)
    lyapunov: tuple[float, ...] | None = field(repr=False)
    analysis: Analysis = field(repr=False)
    growth: float
    run: Run
    outputs: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False)
    events: tuple[tuple[float, str], ...] = field(default=(), repr=False)
    parameters: Mapping[str, float] | None = None
    response: str | None = None


@dataclass(frozen=True)
class Margin:
    """How far one quantity may move, with all else as it is. `obstacle` says why it cannot.

    Where the problem is unstable as it is, `change` leads from `now` to the value that is proved.
    """

    name: str
    now: float | None
    bracket: Bracket | None = None
    obstacle: str | None = None
    change: float | None = None


@dataclass(frozen=True)
class ClassicalMargin:
    """Phase margin over crossover frequency, of the loop without its delay. It is no proof.

    `model` is "continuous" or "sampled". `delay` is infinite where the gain never crosses 1.
    """

    delay: float
    model: str


@dataclass(frozen=True)
class FrequencyMargins:
    """Of the sampled loop under its nominal timing, in floating point. They are no proof.

    Gains are factors, the phase margin is in degrees and frequencies are in rad/s. What has no
    crossover is None, and so is everything where that loop is not stable.
    """

    stable: bool
    gain_margin: float | None = None
    gain_margin_frequency: float | None = None
    least_gain: float | None = None
    least_gain_frequency: float | None = None
    phase_margin: float | None = None
    phase_margin_frequency: float | None = None
    peak_sensitivity: float | None = None
    peak_sensitivity_frequency: float | None = None


@dataclass(frozen=True)
class Margins(Claiming, Displayed):
    """`verdict` is that of the problem as it stands."""

    problem: Problem = field(repr=False)
    verdict: str
    rows: tuple[Margin, ...]
    run: Run
    analysis: Analysis = field(repr=False)
    classical: ClassicalMargin | None = None
    frequency: FrequencyMargins | None = None


@dataclass(frozen=True)
class Measure:
    """`nominal` is no proof, `run` has `reached`, and no timing exceeds `proved`.

    With a `limit`, the verdict is "met", "violated" or "inconclusive". Without, it is "proved",
    "infinite", "inconclusive" or "no meaning". `note` says why a value is missing.
    """

    name: str
    nominal: float | None = None
    reached: float | None = None
    proved: float | None = None
    limit: float | None = None
    verdict: str = "inconclusive"
    note: str | None = None
    has_meaning: bool = True
    run: Reach | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        if self.proved is None or self.reached is None:
            return None
        return self.proved and relative_gap(self.proved, self.reached)


@dataclass(frozen=True)
class Curves:
    """Times and values of one signal. The `envelope` has times, lows and highs."""

    nominal: tuple[Any, Any]
    worst: tuple[Any, Any]
    envelope: tuple[Any, Any, Any] | None
    final: float | None


@dataclass(frozen=True)
class Performance(Displayed):
    """`verdict` is about the requirements; where there are none, it is that of the `analysis`.

    `certificate` has every proved bound. `curves()` computes the responses that `plot` draws.
    """

    problem: Problem = field(repr=False)
    verdict: str
    measures: Mapping[str, Measure]
    run: Run
    analysis: Analysis = field(repr=False)
    certificate: Certificate | None = field(repr=False)
    curves: Callable[[], Mapping[str, Curves]] = field(repr=False, compare=False)

    @property
    def largest_step(self) -> float | None:
        """The largest step, of either sign, with which no input is proved to reach its `limits`."""
        limits = getattr(self.problem.at_values().system, "limits", None)
        peak = self.measures.get("peak_input")
        if not limits or peak is None or not peak.proved:
            return None
        room = min(abs(end) for row in limits for end in row)
        size = room * abs(self.problem.signals.step) / exact_float(peak.proved)
        return float(size and rounded(size, 5, -1))

    @property
    def refutation(self) -> Refutation | None:
        """The run of each reached value; for an unstable system, its growing cycle."""
        runs = {name: it.run for name, it in self.measures.items() if it.run}
        if not runs:
            return self.analysis.refutation
        return Refutation(self.problem, Reaches(runs))  # type: ignore[arg-type]
