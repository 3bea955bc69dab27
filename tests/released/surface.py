"""What a release offers to programs: names, arguments, attributes, flags, JSON keys and statuses.

`python tests/released/surface.py FOLDER` records it for the installed release, with files that
the release wrote. A recorded folder is never changed.
"""

import dataclasses
import inspect
import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

import impdwell
from impdwell.cli.main import main

PROBLEMS = Path(__file__).resolve().parents[2] / "problems"
# The files that a release writes, by the command that writes each.
WRITTEN = [
    "analyze example1_ranged.yaml --certificate discrete.json",
    "analyze example4_sampled.yaml --lyapunov-degree 4 --certificate discrete_degree_4.json",
    "analyze uncertain_jump.yaml --lyapunov-degree 4 --certificate discrete_vertices.json",
    "bisect two_oscillators.yaml --bound tmin --certificate discrete_patient.json",
    "bisect three_states.yaml --bound tmin --certificate discrete_modes.json",
    "bisect mild.yaml --bound tmax --certificate discrete_finite.json",
    "analyze from_zero.yaml --certificate discrete_from_zero.json",
    "analyze near_limit.yaml --certificate polygon.json",
    "analyze uncertain_0_3.yaml --certificate clock_modes.json",
    "analyze example2_minimum.yaml --degree 4 --lyapunov-degree 4 --certificate clock_slacks.json",
    "analyze from_zero.yaml --degree 3 --pieces 2 --certificate clock_from_zero.json",
    "synthesize example3_design.yaml --certificate gain.json -o closed_clock_gain.yaml",
    "synthesize example4_design_10.yaml -o closed_sampled.yaml",
    "synthesize example6_robust_5_10.yaml -o closed_uncertain.yaml",
    "synthesize jump_design.yaml -o closed_jump_gain.yaml",
    "init starter_sampled.yaml",
    "init starter_impulsive.yaml --type impulsive",
    "init starter_switched.yaml --type switched",
    "init starter_loop.yaml --type loop",
    "bisect reset_controller.yaml --bound tmax --certificate split.json --witness cycle.json",
    "bisect uncertain_1_3.yaml --bound tmin --certificate planar.json --witness vertices.json",
    "bisect uncertain_no_limit.yaml --bound tmax --certificate settling.json",
    "analyze uncertain_sampled.yaml --certificate countdown.json",
    "analyze two_jumps.yaml --certificate blend.json",
    "analyze spring_varying.yaml --witness varying_parameters.json",
    "analyze tolerant_loop.yaml --certificate cells.json",
    "bisect tolerant_loop.yaml --bound uncertainty --tolerance 0.01 --witness parameters.json",
    "analyze starter_loop.yaml --certificate loop_delay.json --export pid.c",
    "analyze quadrotor_jitter.yaml --certificate loop_jitter.json",
    "analyze weakly_hard_skip.yaml --certificate loop_misses.json",
    "analyze held_controller.yaml --certificate loop_zoh.json --export held.c",
    "analyze consensus.yaml --converges-to equilibrium --certificate equilibria.json",
    "analyze two_rates.yaml --certificate set_of_values.json",
    "analyze late_loop.yaml --witness ticks.json",
    "analyze jumps_may_stop.yaml --witness jumps_stop.json",
    "analyze at_rest.yaml --witness equilibrium.json",
    "synthesize nothing_to_control.yaml --witness uncontrollable.json",
    "synthesize pendulum_two_sensors.yaml -o closed_loop.yaml --export designed.c",
    "synthesize full_design.yaml -o closed_full.yaml",
    "synthesize switched_minimum.yaml -o closed_switched.yaml --export modes.c",
    "synthesize example3_design.yaml --export by_clock.c",
    "analyze example4_sampled.yaml --export sampled.c",
]
RUNS = [
    "analyze example1_ranged.yaml --json",
    "analyze barely_growing.yaml --json",
    "analyze uncertain_growth.yaml --json",
    "analyze fast_switching.yaml --json",
    "analyze marginal_rotation.yaml --lyapunov-degree 2 --json",
    "analyze missing.yaml",
    "analyze example1_ranged.yaml --degree x",
    "bisect example1_ranged.yaml --bound both --json",
    "bisect example1_ranged.yaml --bound rate --json",
    "bisect example2_minimum.yaml --bound tmin --degree 2,4 --jobs 1 --json",
    "bisect example2_minimum.yaml --bound tmin --time-limit 1e-9 --json",
    "bisect mode_dependent.yaml --bound tmax --mode unstable --json",
    "bisect mild.yaml --bound tmax --json",
    "bisect uncertain_growth.yaml --bound tmax --json",
    "bisect jump_design.yaml --bound tmax --tolerance 0.01 --json",
    "synthesize example3_design.yaml --json",
    "synthesize example4_design_10.yaml --json",
    "synthesize nothing_to_control.yaml --json",
    "verify discrete.json --json",
    "verify forged.json --json",
    "simulate example4_sampled.yaml --jumps 2 --json",
    "simulate two_oscillators.yaml --dwell worst --jumps 2 --json",
    "map example1_ranged.yaml --points 3 --jobs 1 --json",
    "check example2_minimum.yaml --jobs 1 --json",
    "check wrong_expectation.yaml --jobs 1 --json",
    "reproduce --table 2 --jobs 1 --json",
    "solvers --json",
    "analyze tolerant_loop.yaml --json",
    "analyze tolerant_loop.yaml --set g=50 --json",
    "analyze late_loop.yaml --json",
    "analyze held_controller.yaml --json",
    "analyze at_rest.yaml --json",
    "analyze at_rest.yaml --converges-to equilibrium --json",
    "analyze two_rates.yaml --json",
    "bisect integrator_loop.yaml --bound delay --json",
    "bisect integrator_loop.yaml --bound jitter --json",
    "bisect integrator_loop.yaml --bound misses --json",
    "bisect tolerant_loop.yaml --bound uncertainty --tolerance 0.01 --jobs 1 --json",
    "margins integrator_loop.yaml --jobs 1 --json",
    "margins example1_ranged.yaml --jobs 1 --json",
    "synthesize integrator_loop.yaml --redesign --json",
    "synthesize switched_minimum.yaml --json",
    "simulate integrator_loop.yaml --jumps 2 --json",
    "verify ticks.json --show --json",
]


def run(command):
    return CliRunner().invoke(main, command.split())


def json_keys(value, path=""):
    """Each key's path, with the type of its value where that is not null."""
    if isinstance(value, dict):
        paths = {f"{path}.{key}" for key in value}
        return paths.union(*(json_keys(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return set().union(*(json_keys(item, f"{path}[]") for item in value))
    kind = {str: "text", bool: "flag", int: "number", float: "number"}.get(type(value))
    return {f"{path}: {kind}"} if kind and not path.endswith(("notices[]", "notes[]")) else set()


def outcome(command):
    result = run(command)
    keys = json_keys(json.loads(result.stdout)) if "--json" in command else ()
    return {"status": result.exit_code, "keys": sorted(keys)}


def arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def attributes(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted({f.name for f in fields} | {n for n in dir(kind) if not n.startswith("_")})


def exported():
    """For each exported name its arguments, and for a class also its attributes and bases."""
    surface = {}
    for name in impdwell.__all__:
        item = getattr(impdwell, name)
        plain_error = isinstance(item, type) and item.__init__ is Exception.__init__
        surface[name] = {"arguments": [] if plain_error else arguments(item)}
        if isinstance(item, type):
            surface[name]["attributes"] = attributes(item)
            surface[name]["bases"] = [base.__name__ for base in item.__mro__]
    return surface


def reachable(value, path):
    """The attributes that a program can reach from a result, as paths."""
    if isinstance(value, tuple | list):
        return reachable(value[0], f"{path}[0]") if value else set()
    if not dataclasses.is_dataclass(value):
        return set()
    found = {f"{path}.{name}" for name in attributes(type(value))}
    derived = ("matrices", "transfer") * path.endswith(".plant")  # properties that were fields
    for name in (*(field.name for field in dataclasses.fields(value)), *derived):
        found |= reachable(getattr(value, name), f"{path}.{name}")
    return found


RESULTS = {
    "analysis": lambda: impdwell.analyze("uncertain_0_3.yaml"),
    "bracket": lambda: impdwell.bisect("example1_ranged.yaml", "both"),
    "design": lambda: impdwell.synthesize("example3_design.yaml"),
    "verification": lambda: impdwell.verify("discrete.json"),
    "simulation": lambda: impdwell.simulate("example4_sampled.yaml", jumps=2),
    "map": lambda: impdwell.stability_map("example1_ranged.yaml", points=2),
    "check": lambda: impdwell.check("wrong_expectation.yaml"),
    "reproduction": lambda: impdwell.reproduce(2),
    "solvers": impdwell.solvers,
    "margins": lambda: impdwell.margins("integrator_loop.yaml"),
    "cells": lambda: impdwell.analyze("tolerant_loop.yaml"),
    "refuted": lambda: impdwell.analyze("late_loop.yaml").refutation,
}


def result_attributes(names=tuple(RESULTS)):
    return sorted(set().union(*(reachable(RESULTS[name](), name) for name in names)))


def declarations(source):
    """What a C program can use of an export: constants, the state's type, and functions."""
    constants = re.findall(r"\w+_[A-Z]+ = \d+", source)
    types = re.findall(r"typedef struct \{[^}]*\} (\w+);", source)
    return sorted([*constants, *types, *re.findall(r"^void .*\)$", source, re.MULTILINE)])


def claim(name):
    """All that `verify` says of a stored file."""
    answer = json.loads(run(f"verify {name} --json").stdout)
    return {key: value for key, value in answer.items() if key != "seconds"}


def flags():
    """For each command its flags, each with its choices."""
    return {
        name: {
            spelling: list(getattr(p.type, "choices", ())) + ["(no value)"] * is_switch(p)
            for p in command.params
            for spelling in p.opts
            if spelling.startswith("-")
        }
        for name, command in main.commands.items()
    }


def is_switch(parameter):
    return getattr(parameter, "is_flag", False)


def record(folder):
    """`folder/problems` already holds the inputs that are not in problems/."""
    words = {word for command in WRITTEN + RUNS for word in command.split()}
    for path in (path for path in PROBLEMS.glob("*/*.yaml") if path.name in words):
        shutil.copy(path, folder / "problems")
    (folder / "written").mkdir()
    with tempfile.TemporaryDirectory() as work, chdir(work):
        shutil.copytree(folder / "problems", work, dirs_exist_ok=True)
        given = set(os.listdir())
        for command in WRITTEN:
            written = re.findall(r"\w+\.(?:json|c)\b", command)
            assert run(command).exit_code in (0, 1), command
            assert all(map(os.path.exists, written)), command
        for name in set(os.listdir()) - given:
            if not name.endswith(".c"):
                shutil.copy(name, folder / "written")
        forged = Path("discrete.json").read_text().replace('"0.49"', '"0.59"')
        for path in (Path("forged.json"), folder / "problems" / "forged.json"):
            path.write_text(forged)
        surface = {
            "exported": exported(),
            "results": result_attributes(),
            "flags": flags(),
            "runs": {command: outcome(command) for command in RUNS},
            "claims": {it.name: claim(it.name) for it in sorted(folder.glob("written/*.json"))},
            "exports": {
                command: declarations(Path(command.split()[-1]).read_text())
                for command in WRITTEN
                if command.endswith(".c")
            },
        }
    (folder / "surface.json").write_text(json.dumps(surface, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
