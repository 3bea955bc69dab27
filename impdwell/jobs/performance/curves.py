"""The responses to the step and to the load, as a picture shows them."""

from collections.abc import Iterable, Mapping

import numpy as np

from impdwell.dynamics.responses.timings import Array
from impdwell.jobs.performance.proving import Proved
from impdwell.jobs.performance.reaching import Runs
from impdwell.model.evidence.measures import Envelope, Reach
from impdwell.model.performance.signals import SOURCES
from impdwell.model.problem import Problem
from impdwell.model.results import Curves, Measure
from impdwell.proof.performance.envelope import Tube
from impdwell.proof.performance.measures import tube_of

SHOWN = ("overshoot", "peak_input", "load_peak")


def curves_of(
    problem: Problem, measures: Mapping[str, Measure], proved: Mapping[str, Proved]
) -> dict[str, Curves]:
    """For each measure of a peak: its signal in the first of its channels."""
    runs, found = Runs(problem), {}
    for name in (it for it in SHOWN if it in measures and measures[it].run):
        run, source = measures[name].run, SOURCES[name]
        assert run is not None
        plain = runs.responses(source, None)
        row = plain.timings.system.rows(name)[0]
        times, values = plain.signals(plain.seeds[0])
        proofs = {id(it.parts): it for key, it in proved.items() if SOURCES[key] == source}.values()
        found[name] = Curves(
            (times, values[:, row]),
            _continued(runs, source, run, row),
            _envelope(problem, proofs, row) if name in proved else None,
            runs.final() if name == "overshoot" else None,
        )
    return found


def _continued(runs: Runs, source: str, run: Reach, row: int) -> tuple[Array, Array]:
    """A run, and after it frames without faults."""
    responses = runs.responses(source, tuple(run.parameters.values()))
    timings = responses.timings
    index = {frame: k for k, frame in enumerate(timings.frames)}
    choices = [index[frame] for frame in run.frames]
    while len(choices) < responses.length:
        choices.append(timings.habits[0][timings.target[choices[-1]]])
    choices[0] += responses.count
    times, values = responses.signals(np.array(choices))
    return times, values[:, row]


def _envelope(problem: Problem, proofs: Iterable[Proved], row: int) -> tuple[Array, Array, Array]:
    """Times, and the least and the greatest value from each to the next; the last is for ever.

    Where intervals vary, a time may lie in any of several frames, and takes the widest of them.
    """
    covers = [
        [tube_of(problem, it) for it in proof.parts if isinstance(it, Envelope)] for proof in proofs
    ]
    tubes = [tube for cover in covers for tube in cover]
    slices, shortest = tubes[0].bounds.shape[2], float(problem.known_dwell_times[0].min)
    count, width = max(it.bounds.shape[1] for it in tubes) * slices, float(tubes[0].width)
    frame, part = np.divmod(np.arange(count), slices)
    times = np.arange(count) * width / slices

    def along(tube: Tube) -> Array:
        return tube.bounds[:, np.minimum(frame, tube.bounds.shape[1] - 1), part, row]

    bounds = np.min([np.max([*map(along, cover)], axis=0) for cover in covers], axis=0)
    if shortest < width:
        lasts = (
            np.minimum((times + width / slices) // (shortest or width / count) + 1, count) * slices
        )
        bounds = np.array([bounds[:, k : int(last)].max(axis=1) for k, last in enumerate(lasts)]).T
    bounds[:, -1] = bounds[:, -slices:].max(axis=1)
    return times + float(tubes[0].origin), -bounds[1], bounds[0]
