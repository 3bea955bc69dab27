"""For two states: a norm whose unit ball is a polygon with a corner on each of many fixed rays.

With V linear between rays, V(d) = max over maps M of (cost + V(Md)) is a Markov decision problem.
Policy iteration solves it with sparse linear systems, and no SDP. As the rays grow in number, the
bound tends to the true limit, which no polynomial of modest degree need come near.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from impdwell.conditions.maps import PathMaps
from impdwell.conditions.method import Candidate, Method, Setting, Stretch, cover_cost, in_basis
from impdwell.conditions.methods.discrete import Discrete
from impdwell.dynamics.arrays import Array
from impdwell.model.core.form import Core
from impdwell.model.core.paths import has_one_map
from impdwell.model.evidence.certificates import PolygonFunction
from impdwell.model.exact.matrices import matrix
from impdwell.model.options import Options
from impdwell.model.pulse import pulse
from impdwell.model.results import Rung

CORNERS = (2048, 16384)
DWELL_SAMPLES = 300
MOST_MAPS = 2_000
ITERATIONS = 80
KEPT_SHARE = 0.8  # of each map's cost, by which V must fall for the iteration to stop


@dataclass(frozen=True)
class _Moves:
    """Map m takes ray r to `near` times ray `first` plus `far` times ray `second`, at [r, m]."""

    first: Array
    second: Array
    near: Array
    far: Array
    cost: Array

    def values(self, V: Array) -> Array:
        return np.asarray(self.near * V[self.first] + self.far * V[self.second] + self.cost)


@dataclass(frozen=True)
class Polygon(Method):
    function = PolygonFunction
    corners: int

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        suits = core.has_known_flows and len(core.seen_states) == 2 and not has_one_map(core)
        if not suits or options.lyapunov_degree or core.corners:
            return []
        return [cls(corners) for corners in CORNERS]

    @property
    def rung(self) -> Rung:
        return Rung("discrete", function="polygon", corners=self.corners, patient=True)

    @property
    def quadratic(self) -> Method:
        return Discrete(patient=True)

    def cost(self, core: Core) -> float:
        return cover_cost(core, 2e-5 * self.corners)

    def find(self, setting: Setting) -> Candidate:
        if len(setting.frame.seen) != 2:
            return Candidate()
        maps = PathMaps(setting.core, setting.system, setting.frame, patient=True)
        return _by_policy_iteration(maps, self.corners)

    @staticmethod
    def values(core: Core, function: PolygonFunction, stretch: Stretch) -> Array:
        values = stretch.tau * np.nan
        if stretch.node is not None:
            y = in_basis(function, stretch.x[-1:])[0, list(core.seen_states)]
            corners = np.array(function.corners[stretch.node], dtype=float)
            angles = np.arctan2(corners[:, 1], corners[:, 0]) % np.pi
            radii = np.linalg.norm(corners, axis=1)
            radius = np.interp(np.arctan2(y[1], y[0]) % np.pi, angles, radii, period=np.pi)
            values[-1] = y @ y / radius**2
        return values


def _by_policy_iteration(maps: PathMaps, corners: int) -> Candidate:
    count = corners // 2
    angles = np.pi * np.arange(count) / count
    rays = np.array([np.cos(angles), np.sin(angles)])
    moves = [_moves(maps, i, rays) for i in range(len(maps.graph.nodes))]
    if not all(np.isfinite(m.near).all() for m in moves):
        return Candidate()
    V = np.ones(count * len(moves))
    for iteration in range(ITERATIONS):
        pulse(sum(m.near.size for m in moves) // 30)
        values = [m.values(V) for m in moves]
        tops = V.reshape(len(moves), count, 1)
        if iteration and all(
            (value - (1 - KEPT_SHARE) * m.cost <= top).all()
            for value, m, top in zip(values, moves, tops, strict=True)
        ):
            polygons = tuple(matrix((rays.T * (V.max() / top)).tolist()) for top in tops)
            basis = maps.frame.basis(maps.system.scale)
            return Candidate(PolygonFunction(basis, polygons, maps.strides), 1 / float(V.max()))
        V = _evaluate(moves, [value.argmax(axis=1) for value in values])
        if not (np.isfinite(V).all() and V.min() > 0):
            break
    return Candidate()


def _moves(maps: PathMaps, i: int, rays: Array) -> _Moves:
    stacks, targets, costs = [np.zeros((1, 2, 2))], [np.full(1, i)], [np.ones(1)]
    if i in maps.lasting_nodes():
        stacks = [maps.stride_map(i)[None]]
    for link in (link for link in maps.links if link.source == i):
        times = maps.grid(link, DWELL_SAMPLES)
        for stack in maps.at(link, times):
            stacks.append(stack)
            targets.append(np.full(len(times), link.target))
            costs.append(maps.weights(link, times[:, -1]))
    kept = slice(None, None, 1 + sum(map(len, stacks)) // MOST_MAPS)
    x, y = (np.concatenate(stacks)[kept] @ rays).transpose(1, 2, 0)
    count, target = rays.shape[1], np.concatenate(targets)[kept]
    step = np.pi / count
    place = np.nan_to_num(np.arctan2(y, x) / step)
    ray, length = np.floor(place), np.hypot(x, y) / np.sin(step)
    first = ray.astype(int) % count
    return _Moves(
        first=first + count * target,
        second=(first + 1) % count + count * target,
        near=length * np.sin((ray + 1 - place) * step),
        far=length * np.sin((place - ray) * step),
        cost=np.concatenate(costs)[kept],
    )


def _evaluate(moves: list[_Moves], policy: list[Array]) -> Array:
    """V = cost + V(Md) with one map for each ray. It is positive just when these contract."""
    from scipy.sparse import csc_array, eye_array  # slow to import, and rarely needed
    from scipy.sparse.linalg import MatrixRankWarning, spsolve

    chosen = [(m, (np.arange(len(p)), p)) for m, p in zip(moves, policy, strict=True)]
    weights = np.concatenate([m.near[at] for m, at in chosen] + [m.far[at] for m, at in chosen])
    columns = np.concatenate([m.first[at] for m, at in chosen] + [m.second[at] for m, at in chosen])
    cost = np.concatenate([m.cost[at[1]] for m, at in chosen])
    size = len(cost)
    T = csc_array((weights, (np.tile(np.arange(size), 2), columns)), shape=(size, size))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MatrixRankWarning)
        return np.asarray(spsolve(eye_array(size, format="csc") - T, cost))
