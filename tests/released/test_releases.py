"""What was written against a release, or stored with it, keeps working."""

import json
import shutil
from functools import cache
from pathlib import Path

import pytest

import impdwell
from released import surface

HERE = Path(__file__).parent
RECORDED = {
    it.parent.name: json.loads(it.read_text()) for it in sorted(HERE.glob("*/surface.json"))
}
KINDS = {"0.1.0": {"discrete", "polygon", "clock", "gain"}}
KINDS["0.2.0"] = KINDS["0.1.0"] | {"split", "planar", "settling", "countdown", "blend", "cells"}
# Whether a solver is installed, and why it cannot be used, depends on the machine.
OF_THE_MACHINE = {".solvers[].version: text", ".solvers[].obstacle: text"}


def each(part):
    items = [(release, it) for release in RECORDED for it in RECORDED[release].get(part, ())]
    return pytest.mark.parametrize(("release", "item"), items)


@pytest.fixture(autouse=True)
def _among_the_stored_files(release, tmp_path, monkeypatch):
    for part in ("problems", "written"):
        shutil.copytree(HERE / release / part, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@cache
def exported():
    return surface.exported()


def holds(old, new):
    """Whether the new JSON says all that the old one did."""
    if isinstance(old, dict):
        return all(key in new and holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


@each("exported")
def test_an_exported_name_keeps_its_arguments_and_attributes(release, item):
    old, new = RECORDED[release]["exported"][item], exported()[item]
    positional = [it for it in old["arguments"] if it[1] == "POSITIONAL_OR_KEYWORD"]
    assert [it[:2] for it in new["arguments"][: len(positional)]] == [it[:2] for it in positional]
    defaults = {argument: default for argument, _, default in new["arguments"]}
    for argument, _, default in old["arguments"]:
        assert default in (defaults.pop(argument), None)
    added = [it for it in new["arguments"] if it[0] in defaults]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    for part in ("attributes", "bases"):
        assert set(old.get(part, ())) <= set(new.get(part, ()))


@pytest.mark.parametrize("release", RECORDED)
def test_results_keep_their_attributes(release):
    old = set(RECORDED[release]["results"])
    names = {path.split(".")[0].split("[")[0] for path in old}
    assert old - set(surface.result_attributes(names)) == set()


@each("flags")
def test_a_command_keeps_its_flags_and_their_choices(release, item):
    flags = surface.flags()[item]
    for flag, choices in RECORDED[release]["flags"][item].items():
        assert set(choices) <= set(flags[flag])


@each("runs")
def test_a_run_keeps_its_exit_status_and_json_keys(release, item):
    old, new = RECORDED[release]["runs"][item], surface.outcome(item)
    assert new["status"] == old["status"]
    assert set(old["keys"]) - set(new["keys"]) - OF_THE_MACHINE == set()


@each("claims")
def test_stored_evidence_shows_the_same_claim(release, item):
    old, new = RECORDED[release]["claims"][item], surface.claim(item)
    assert new["accepted"], new["reason"]
    assert holds(old, new["dwell_times"] if isinstance(old, list) else new)


@each("exports")
def test_exported_c_keeps_its_names_and_signatures(release, item):
    # A tuned loop has an integrator, and so one more state. A rate alone asks for the old design.
    as_before = " --decay-rate 0.2" * item.startswith("synthesize pendulum_two_sensors")
    assert surface.run(item + as_before).exit_code == 0
    declared = surface.declarations(Path(item.split()[-1]).read_text())
    assert set(RECORDED[release]["exports"][item]) <= set(declared)


@pytest.mark.parametrize("release", RECORDED)
def test_each_kind_of_certificate_is_stored(release):
    files = [json.loads(Path(name).read_text()) for name in RECORDED[release]["claims"]]
    assert {it["function"]["kind"] for it in files if "function" in it} == KINDS[release]


@pytest.mark.parametrize(
    ("release", "name"), [(it.parts[-3], it.name) for it in sorted(HERE.glob("*/written/*.yaml"))]
)
def test_a_stored_closed_loop_or_starter_is_still_stable_and_saves_whole(release, name):
    problem = impdwell.load(name)
    assert impdwell.analyze(problem).verdict == "stable"
    impdwell.save(problem, "again.yaml")
    again = impdwell.load("again.yaml")
    assert (again.system, again.dwell_times) == (problem.system, problem.dwell_times)
