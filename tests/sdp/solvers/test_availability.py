"""A MOSEK that is absent, unlicensed, or loses its licence."""

import json
import subprocess
import sys

import picos
import pytest
from picos.solvers.solver_mosek import MOSEKSolver
from reference import case

import impdwell

LICENCE_ERRORS = [1001, 1002, 1008]


def licence_error(mosek, code):
    return mosek.Error(mosek.rescode(code), "licence")


def fail_licence(mosek, monkeypatch, code, when):
    """MOSEK seems licensed and, in mid-search, gives two answers (CVXOPT's) before it fails."""
    calls, real = [], picos.Problem.solve

    def check_out(*_):
        if when == "start":
            raise licence_error(mosek, code)

    def solve(problem, **options):
        if options["solver"] == "mosek" and calls.append(1) is None and len(calls) <= 2:
            options["solver"] = "cvxopt"
        return real(problem, **options)

    def optimize(*_):
        raise licence_error(mosek, code)

    monkeypatch.setattr(mosek.Env, "checkoutlicense", check_out)
    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(picos.Problem, "solve", solve)
    assert MOSEKSolver.available()


@pytest.mark.parametrize("when", ["start", "mid-search"])
@pytest.mark.parametrize("code", LICENCE_ERRORS)
def test_a_licence_error_makes_auto_go_on_and_mosek_exit_4(cli, mosek, monkeypatch, code, when):
    arguments = "bisect", case("example2_minimum"), "--bound", "tmin", "--degree", 2
    fail_licence(mosek, monkeypatch, code, when)
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", "named.lic")
    result = cli(*arguments, "--json")
    assert json.loads(result.stdout)["solver"] == "cvxopt"
    assert 1.1882 < json.loads(result.stdout)["proved"] < 1.1884
    assert "CVXOPT" in result.stderr
    assert "licence" in result.stderr
    refused = cli(*arguments, "--solver", "mosek", status=4)
    assert f"error {code}" in refused.stderr
    assert "--solver cvxopt" in refused.stderr


def test_nothing_is_said_where_there_is_no_licence_file(cli, mosek, monkeypatch):
    fail_licence(mosek, monkeypatch, 1008, "start")
    monkeypatch.delenv("MOSEKLM_LICENSE_FILE", raising=False)
    result = cli("analyze", case("uncertain_0_3"))
    assert result.stderr == ""
    assert "cvxopt" in result.stdout
    assert "no MOSEK licence file" in cli("solvers", "--json").stdout


@pytest.mark.parametrize("code", [1001, 1002])
def test_a_broken_licence_in_the_usual_place_gets_its_notice(cli, mosek, monkeypatch, code):
    fail_licence(mosek, monkeypatch, code, "start")
    monkeypatch.delenv("MOSEKLM_LICENSE_FILE", raising=False)
    assert f"error {code}" in cli("analyze", case("uncertain_0_3")).stderr


def test_the_conic_feature_is_probed_in_the_one_env_that_solves(mosek, stand_in, monkeypatch):
    probes, owners = [], []
    make_task = mosek.Env.Task
    monkeypatch.setattr(mosek.Env, "checkoutlicense", lambda *probe: probes.append(probe))
    monkeypatch.setattr(mosek.Env, "Task", lambda env: owners.append(env) or make_task(env))
    impdwell.solvers()
    impdwell.analyze(case("uncertain_0_3"))
    (environment,) = set(owners)
    assert probes == [(environment, mosek.feature.pton)] * 2


def without_mosek(*arguments):
    script = "import sys; sys.modules['mosek'] = None; from impdwell.cli.main import main; main()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_commands_work_in_silence_without_mosek():
    result = without_mosek("analyze", case("uncertain_0_3"), "--json")
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout)["solver"] == "cvxopt"
    refused = without_mosek("analyze", case("uncertain_0_3"), "--solver", "mosek")
    assert refused.returncode == 4
    assert "mosek is not installed" in refused.stderr


def test_a_mosek_that_does_not_load_gets_a_notice(cli, tmp_path, monkeypatch):
    (tmp_path / "mosek.py").write_text("raise ImportError('no libmosek')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mosek", raising=False)
    assert "does not load: no libmosek" in cli("analyze", case("uncertain_0_3")).stderr
