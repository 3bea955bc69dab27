"""The examples and the published figures of C. Briat, Automatica 49 (2013)."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from impdwell.model.problem import Problem
from impdwell.model.systems.build import impulsive, sampled_data
from impdwell.model.systems.dwell import dwell_time

_MOTOR: dict[str, Any] = {"A": [[0, 1], [0, -0.1]], "B": [[0], [0.1]]}
EXAMPLE_1 = Problem(
    impulsive([[-1, 0.1], [0, 1.2]], [[1.2, 0], [0, 0.5]]), dwell_time(min=0.19, max=0.49)
)
EXAMPLE_2 = Problem(impulsive([[-1, 0], [1, -2]], [[2, 1], [1, 3]]), dwell_time(min=1.2))
EXAMPLE_4 = Problem(sampled_data(**_MOTOR, K1=[[-3.75, -11.5]]), dwell_time(min=0.001, max=1.7))
EXAMPLE_5 = Problem(
    sampled_data([[0, 1], [-2, 0.1]], [[0], [1]], [[1, 0]]), dwell_time(min=0.4, max=1.6)
)


@dataclass(frozen=True)
class PublishedBound:
    """With no options the bound is that of the periodic case."""

    table: str
    case: str
    problem: Problem
    bound: str
    value: float
    options: dict[str, Any] | None = None


@dataclass(frozen=True)
class PublishedDesign:
    table: str
    case: str
    plant: Problem
    closed_loop: Problem


def _by_degree(
    table: str, name: str, problem: Problem, bound: str, values: dict[int, float]
) -> list[PublishedBound]:
    return [
        PublishedBound(table, f"{name}, degree {d}", problem, bound, value, {"degree": d})
        for d, value in values.items()
    ]


def _sampled(
    table: str, delta: int, longest: int, K1: list[float], K2: float, degree: int
) -> PublishedDesign:
    """The paper prints B = [0; 1] for Example 6, but its gains belong to B = [0; 0.1]."""
    plant, dwell = dict(_MOTOR), dwell_time(min=0.001, max=longest)
    if delta > 1:
        plant["A"] = {"vertices": [_MOTOR["A"], [[0, delta], [0, Fraction(-delta, 10)]]]}
    case = f"delta {delta}, " * (delta > 1) + f"T_max {longest}" + ", K2 = 0" * (K2 == 0)
    open_loop = Problem(sampled_data(**plant, K2=None if K2 else 0), dwell).with_options(
        degree=degree
    )
    return PublishedDesign(
        table, case, open_loop, Problem(sampled_data(**plant, K1=[K1], K2=K2), dwell)
    )


def _example_3() -> PublishedDesign:
    """The published gain is N(tau) / d(tau) with d < 0, so U = -N and S = -d I, in s = 10 tau."""
    plant: dict[str, Any] = {"A": [[1, 0], [1, 2]], "J": [[1, 1], [1, 3]], "Bc": [[1], [0]]}
    gain = {
        "horizon": 0.1,
        "U": [[[-1.4750481, -3.9063911]], [[-0.32714889, 0.16733059]], [[0.41011914, 0.37472443]]],
        "S": [0.19767438, -0.078454217, -0.076562219],
    }
    plants = (Problem(impulsive(**plant, Kc=Kc), dwell_time(min=0.1)) for Kc in (None, gain))
    return PublishedDesign("example3", "T_min 0.1", *plants)


PUBLISHED: tuple[PublishedBound | PublishedDesign, ...] = (
    *_by_degree("1", "T_min", EXAMPLE_1, "tmin", {2: 0.1834, 4: 0.1824, 6: 0.1824}),
    PublishedBound("1", "T_min, periodic case", EXAMPLE_1, "tmin", 0.1824),
    *_by_degree("1", "T_max", EXAMPLE_1, "tmax", {2: 0.4998, 4: 0.5768, 6: 0.5776}),
    PublishedBound("1", "T_max, periodic case", EXAMPLE_1, "tmax", 0.5776),
    *_by_degree("2", "T_min", EXAMPLE_2, "tmin", {2: 1.1883, 4: 1.1408, 6: 1.1406}),
    PublishedBound("2", "T_min, with e^{AT}J", EXAMPLE_2, "tmin", 1.1406, {"lyapunov_degree": 2}),
    PublishedBound(
        "2", "T_min, 28 linear pieces", EXAMPLE_2, "tmin", 1.1919, {"degree": 1, "pieces": 28}
    ),
    PublishedBound("2", "T_min, periodic case", EXAMPLE_2, "tmin", 1.1406),
    *_by_degree("3", "Example 4", EXAMPLE_4, "tmax", {4: 1.7279, 6: 1.7252}),
    PublishedBound(
        "3", "Example 4, auto / best cited", EXAMPLE_4, "tmax", 1.7294, {"method": "auto"}
    ),
    *_by_degree("3", "Example 5", EXAMPLE_5, "tmax", {4: 1.6316, 6: 1.8270}),
    PublishedBound(
        "3", "Example 5, auto / best cited", EXAMPLE_5, "tmax", 1.828, {"method": "auto"}
    ),
    _sampled("4", 1, 10, [-0.1145, -0.8088], -0.0024, 2),
    _sampled("4", 1, 50, [-0.0202, -0.1560], -0.0030, 2),
    _sampled("4", 1, 10, [-0.0310, -0.3222], 0, 3),
    _sampled("4", 1, 50, [-0.0259, -0.2726], 0, 4),
    _sampled("5", 5, 10, [-0.0757, -0.7306], -0.0006, 2),
    _sampled("5", 5, 20, [-0.0411, -0.3835], -0.0022, 2),
    _sampled("5", 20, 10, [-0.0578, -0.5560], -0.0025, 2),
    _sampled("5", 20, 20, [-0.0339, -0.3121], -0.0019, 2),
    _example_3(),
)
