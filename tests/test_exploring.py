"""Simulation, the map, pictures, Dask, and the Python API with real arrays and plants."""

import csv
import json
import math
import threading
from pathlib import Path

import control
import numpy as np
import pytest
from reference import EXAMPLE_3, MOTOR, MOTOR_GAIN, case, clock_gain, data, integrate, motor, scalar
from scipy.linalg import expm as scipy_expm

import impdwell
from impdwell import Problem, ProblemError, dwell_time, impulsive, sampled_data, simulate
from impdwell.dynamics.arrays import expm


def test_our_exponential_is_scipys():
    random = np.random.default_rng(0)
    stack = random.normal(size=(40, 5, 5)) * np.geomspace(1e-8, 20, 40)[:, None, None]
    for ours, M in zip(expm(stack), stack, strict=True):
        assert np.linalg.norm(ours - scipy_expm(M)) < 1e-11 * np.linalg.norm(ours)


def test_a_scalar_trajectory_is_its_closed_form_and_jumps_take_two_rows():
    run = simulate(scalar(-1, 2, period=1), dwell="periodic", x0=[3], jumps=4, decay_rate=0.1)
    t, x = np.array(run.times), np.array(run.states)[:, 0]
    jumps = np.cumsum(np.diff(t, prepend=-1) == 0)
    assert jumps[-1] == 3
    assert x == pytest.approx(3 * np.exp(-t) * 2.0**jumps)


def test_a_sampled_loop_holds_its_input(cli):
    cli("simulate", case("example4_sampled"), "--x0", "1,-1", "--seed", 3, "--csv", "run.csv")
    rows = list(csv.DictReader(Path("run.csv").read_text().splitlines()))
    assert list(rows[0]) == ["t", "x1", "x2", "u1", "V"]
    assert float(rows[0]["u1"]) == float(rows[1]["u1"]) == pytest.approx(-3.75 + 11.5)
    assert len({round(float(row["u1"]), 14) for row in rows}) == 20


def test_a_seed_repeats_and_another_differs():
    first, again, other = (
        simulate(motor(min=0.1, max=1), seed=seed).dwell_times for seed in (1, 1, 2)
    )
    assert first == again != other
    assert all(0.1 <= T <= 1 for T in first)


def test_a_loop_with_a_clock_gain_matches_scipy():
    design = impdwell.synthesize(case("example3_design"))
    run = simulate(design.controller.closed_loop, x0=[1, -1], jumps=3)
    Kc, (A, J), x = (
        clock_gain(data(design)["controller"]["Kc"]),
        map(np.array, EXAMPLE_3.values()),
        np.array([1, -1]),
    )
    for k, T in enumerate(run.dwell_times):
        x = integrate(lambda t: A + np.array([[1], [0]]) @ Kc(t), 0, T) @ (J @ x if k else x)
    assert run.states[-1] == pytest.approx(x, rel=1e-5)
    assert run.inputs["uc1"][-1] == pytest.approx((Kc(run.dwell_times[-1]) @ x)[0], rel=1e-4)
    assert (np.diff(run.lyapunov) < 0).all()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("example2_minimum", {}),
        ("example2_minimum", {"degree": 4}),
        ("reset_controller", {"lyapunov_degree": 4}),
        ("uncertain_sampled", {}),
        ("uncertain_0_3", {}),
        ("mode_dependent", {}),
    ],
    ids=str,
)
def test_the_lyapunov_function_falls_along_a_run(name, options):
    V = np.array(simulate(case(name), **options).lyapunov)
    V = V[np.isfinite(V)]
    assert len(V) >= 20
    assert (np.diff(V) <= 1e-12 * V[:-1]).all()


def test_the_worst_dwell_times_diverge_where_random_ones_do_not():
    problem = Problem(impdwell.load(case("example5_sampled")).system, dwell_time(min=0.4, max=1.95))
    assert simulate(problem, dwell="worst").growth > 5 > 1 > simulate(problem).growth


def test_the_map_of_example_1_is_its_closed_form():
    result = impdwell.stability_map(case("example1_ranged"), points=30, span=(0, 0.75))
    for low, row in zip(result.times, result.cells, strict=True):
        for high, cell in zip(result.times, row, strict=True):
            stable = math.log(1.2) < low and high < math.log(2) / 1.2
            assert cell == (None if high < low else "proved" if stable else "unstable")
    assert result.run.solves <= 30  # of 465 cells


def test_the_map_leaves_undecided_what_the_method_cannot_prove(cli):
    """From T_min = 0.4, quadratic functions reach 1.8276 and the truth is 1.8889."""
    flags = "--range", 0.4, 1.9, "--points", 31, "--lyapunov-degree", 2, "--csv", "m.csv", "--json"
    result = json.loads(cli("map", case("example5_sampled"), *flags).stdout)
    assert result["cells"][0][-3:] == ["proved", "undecided", "unstable"]
    assert "0.4,1.85,undecided" in Path("m.csv").read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        ["analyze", case("uncertain_jump")],
        ["bisect", case("example1_ranged"), "--bound", "both"],
        ["bisect", case("example2_minimum"), "--bound", "rate"],
        ["bisect", case("mode_dependent"), "--bound", "tmax", "--mode", "unstable"],
        ["synthesize", case("example3_design")],
        ["simulate", case("two_oscillators")],
        ["map", case("example1_ranged"), "--points", 6],
    ],
    ids=lambda arguments: arguments[0],
)
def test_each_picture_is_drawn(cli, arguments):
    cli(*arguments, "--plot", "picture.png")
    assert Path("picture.png").read_bytes().startswith(b"\x89PNG")


def test_a_picture_has_its_labels_and_its_bands(tmp_path):
    bracket = impdwell.bisect(case("example1_ranged"), "tmax", degree=2)
    figure = impdwell.plot(bracket, tmp_path / "a.pdf")
    (panel,) = figure.axes
    assert "dwell time" in panel.get_xlabel()
    assert "spectral radius" in panel.get_ylabel()
    starts = {patch.get_label().split()[0]: patch.get_x() for patch in panel.patches}
    assert starts == {"proved": 0.19, "undecided": bracket.proved, "unstable": bracket.unstable_at}
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_a_python_control_plant_and_gain():
    plant = control.ss(MOTOR["A"], MOTOR["B"], np.eye(2), 0)
    assert sampled_data(plant, K1=np.array(MOTOR_GAIN)) == motor().system
    K = control.lqr(plant, np.eye(2), 1)[0]
    bracket = impdwell.bisect(Problem(sampled_data(plant, K1=-K), dwell_time(period=1)), "tmax")
    for T, stable in ((bracket.proved, True), (bracket.unstable_at, False)):
        held = control.c2d(plant, T)
        assert (np.abs(np.linalg.eigvals(held.A - held.B @ K)).max() < 1) == stable
    assert impulsive(plant, 0.5).missing_gains == ("Kc",)
    for wrong, cause in (
        (control.c2d(plant, 1), "discrete time"),
        (control.tf(1, [1, 1]), "state space"),
    ):
        with pytest.raises(ProblemError, match=cause):
            sampled_data(wrong)


@pytest.mark.parametrize(
    "A",
    [np.array([[np.nan]]), np.array([[1j]]), np.array([[True]]), np.zeros((2, 2, 2)), object()],
)
def test_arrays_that_are_no_real_matrix_are_refused(A):
    with pytest.raises(ProblemError):
        impulsive(A, 1)


def test_results_read_well_in_a_notebook_and_the_library_never_prints(capfd):
    problem = Problem(motor().system, dwell_time(min=0.1, max=1), name="<b>motor</b>")
    bracket = impdwell.bisect(problem, "tmax")
    assert "<td>1.7294</td>" in bracket._repr_html_()
    assert "&lt;b&gt;motor" in bracket._repr_html_()
    assert "Proved T_max = 1.7294" in str(bracket)
    assert capfd.readouterr() == ("", "")


def test_the_public_names_exist_and_are_typed():
    assert all(getattr(impdwell, name) for name in impdwell.__all__)
    assert (Path(impdwell.__file__).parent / "py.typed").exists()


def test_dask_loses_a_worker_and_no_result(cli):
    from distributed import Client, LocalCluster

    files = [case(name) for name in ("example1_ranged", "uncertain_jump", "mixed_units")]
    expected = [(line.status, line.found) for line in impdwell.check(files).lines]
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        before, lost = set(client.nthreads()), threading.Event()

        def lose_a_worker(_, done, total):
            if done == 3:
                cluster.workers[0].process.process._process.kill()
                lost.set()

        result = impdwell.check(files, scheduler=cluster.scheduler_address, progress=lose_a_worker)
        assert lost.is_set()
        assert before - set(client.nthreads())
        assert [(line.status, line.found) for line in result.lines] == expected
        arguments = "map", files[0], "--points", 6, "--format", "csv"
        assert (
            cli(*arguments, "--scheduler", cluster.scheduler_address).stdout
            == cli(*arguments).stdout
        )
