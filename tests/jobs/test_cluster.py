"""A Dask cluster on loopback, which has no workers or is interrupted."""

import logging
import subprocess
import sys
import time

import pytest
from distributed import Client, LocalCluster
from reference import case

import impdwell
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import run_tasks

PROBLEM = case("example1_ranged")


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


@pytest.fixture(scope="module")
def address():
    with local_cluster(1) as cluster:
        yield cluster.scheduler_address


def ctrl_c_after(count):
    def progress(_, done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def test_it_says_that_there_is_no_worker_and_goes_on_when_one_comes():
    command = [sys.executable, "-m", "impdwell", "map", PROBLEM, "--points", "3", "--format", "csv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with local_cluster(0) as cluster:
        command += ["--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, **pipes) as process:
            try:
                assert "has no workers" in process.stderr.readline()
                cluster.scale(1)
                table, rest = process.communicate()
            finally:
                process.kill()
    assert "has no workers" not in rest
    assert table == impdwell.render(impdwell.stability_map(PROBLEM, points=3), "csv")


def test_the_time_limit_ends_the_wait_for_a_worker(caplog):
    with local_cluster(0) as cluster, caplog.at_level(logging.WARNING, "impdwell"):
        scheduler = cluster.scheduler_address
        result = impdwell.stability_map(PROBLEM, points=3, scheduler=scheduler, time_limit=1e-9)
    assert (result.run.cut_short, result.run.solves) == ("time limit", 0)
    assert "has no workers" in caplog.text


def test_ctrl_c_keeps_the_finished_rows_of_a_map(address):
    options = {"points": 4, "span": (0.25, 0.45)}
    whole = impdwell.stability_map(PROBLEM, **options)
    part = impdwell.stability_map(PROBLEM, **options, scheduler=address, progress=ctrl_c_after(1))
    assert part.run.cut_short == "interrupted"
    assert 0 < part.run.solves < whole.run.solves
    assert any("proved" in row for row in part.cells)
    for row, whole_row in zip(part.cells, whole.cells, strict=True):
        assert all(a in (b, "undecided") for a, b in zip(row, whole_row, strict=True))
    assert not Timer.interrupted()


def test_ctrl_c_stops_the_task_that_a_worker_is_running(address, tmp_path):
    ended, started = tmp_path / "ended", tmp_path / "started"

    def first_ends(_):
        endless = ended.exists()
        ended.touch()
        timer = Timer()
        with timer.running():
            while endless:
                timer.tick()
                started.touch()
                time.sleep(0.01)
        return timer.cut_short

    def progress(_, done, total):
        if done:
            while not started.exists():
                time.sleep(0.01)
            raise KeyboardInterrupt

    results = run_tasks(first_ends, [0, 1], Timer(progress=progress), 1, address, "tasks")
    assert set(results) == {None, "interrupted"}
    with Client(address, set_as_default=False) as client:
        # The worker's one thread is free again. The timeout only prevents a hang.
        assert client.submit(abs, -1).result(timeout=120) == 1


def test_a_scheduler_that_goes_away_costs_one_message_and_no_result(caplog):
    options = {"points": 4, "span": (0.25, 0.45)}
    with local_cluster(1) as cluster, caplog.at_level(logging.WARNING, "impdwell"):
        scheduler = cluster.scheduler_address

        def progress(_, done, total):
            if done == 1:
                cluster.close()

        result = impdwell.stability_map(PROBLEM, **options, scheduler=scheduler, progress=progress)
    assert result.cells == impdwell.stability_map(PROBLEM, **options).cells
    assert result.run.cut_short is None
    (message,) = (it.message for it in caplog.records if it.name == "impdwell")
    assert "has gone away" in message
