"""Our linear algebra for CVXOPT, against its own."""

import pytest

from impdwell.sdp.solvers import interface


def test_the_structured_step_agrees_with_cvxopts_own(programs):
    for program in (it for it in programs if it.objective is it.margin):
        ours, theirs = (
            program.margin.value(program.completed(interface.run(program, options).point))
            for options in interface.ways_to_solve("cvxopt", program)
        )
        assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-8)
