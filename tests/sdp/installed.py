"""The solvers that the tests can run on this machine."""

import pytest

from impdwell.sdp.solvers.availability import obstacle

LICENSED = pytest.mark.skipif(obstacle("mosek") is not None, reason="no MOSEK licence")
SOLVERS = ["cvxopt", pytest.param("mosek", marks=LICENSED)]
